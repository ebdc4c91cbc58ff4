"""What each prop does when its data stops, and what a reload must remember of that."""

from collections.abc import Hashable, Iterator, Sequence
from math import inf

import numpy as np

from pixelspan.config.rig import Prop, Rig, RigFixture, RigOutput
from pixelspan.core.canvas import Feed
from pixelspan.core.inputs.views import NEVER

FADE_SECONDS = 1.0
_HOLD = -1


class LossRules:
    """Arrays have an entry for each prop."""

    def __init__(self, rig: Rig, before: "LossRules | None", *, live: bool) -> None:
        count = len(rig.props)
        self._rig = rig
        self.timeouts = np.zeros(count)
        feeds = np.zeros(count, np.intp)
        self.fades = np.zeros(count, bool)
        for output in rig.outputs:
            for prop in output.props:
                waits = live and bool(prop.config.sacn or prop.config.artnet or prop.config.ddp)
                feeds[prop.number] = feed = _loss_feed(prop, output, waits=waits) if live else Feed.SEQUENCE
                self.timeouts[prop.number] = output.config.loss_timeout if waits else 0
                self.fades[prop.number] = output.config.on_loss == "fade" and waits and feed != _HOLD
        self.holds = feeds == _HOLD
        self.feeds = np.where(self.holds, Feed.STANDBY, feeds)
        """What it shows once it has dropped its levels."""
        self.lifetimes = np.where(self.holds, inf, self.timeouts)
        """For how long a level may be shown after it came."""
        self.dropped_until = np.full(count, NEVER)
        """Levels that came up to then were dropped under an earlier config. A save must not bring them back."""
        self._earlier = np.full(count, -1)
        self._is_new = np.ones(count, bool)
        if before:
            self._find_earlier(before)

    def _find_earlier(self, before: "LossRules") -> None:
        """For each prop, the old one on its input that is most like it; of equals, the one that drops levels first."""
        lifetimes = before.lifetimes.tolist()
        old = sorted(before._rig.props, key=lambda prop: -lifetimes[prop.number])
        unmatched: Sequence[Prop] = self._rig.props
        for by_name, by_place in ((True, True), (False, True), (True, False), (False, False)):
            known = {key: prop.number for prop in old for key in _keys(prop, by_name=by_name, by_place=by_place)}
            for prop in unmatched:
                for key in _keys(prop, by_name=by_name, by_place=by_place):
                    if key in known:
                        self._earlier[prop.number], self._is_new[prop.number] = known[key], not (by_name or by_place)
                        break
            if not (unmatched := [prop for prop in unmatched if self._earlier.item(prop.number) < 0]):
                return

    def take_over(self, old: "LossRules", now: float) -> None:
        props = np.flatnonzero(self._earlier >= 0)
        earlier = self._earlier[props]
        fades_on = self.fades[props] & old.fades[earlier] & (self.timeouts[props] == old.timeouts[earlier])
        dropped_until = now - old.lifetimes[earlier] - FADE_SECONDS * fades_on
        self.dropped_until[props] = np.maximum(old.dropped_until[earlier], dropped_until)
        strips = len(self._rig.strips)
        self.dropped_until[:strips][self._is_new[:strips]] = NEVER
        # A fixture that is new on its channels takes nothing that is already old.
        new = strips + np.flatnonzero(self._is_new[strips:])
        self.dropped_until[new] = np.maximum(self.dropped_until[new], now - self.timeouts[new])


def _loss_feed(prop: Prop, output: RigOutput, *, waits: bool) -> int:
    on_loss = output.config.on_loss
    if isinstance(prop, RigFixture):
        holds = prop.holds and not (on_loss == "play" and prop.config.fseq)
    else:
        holds = on_loss == "hold"
    if holds and waits:
        return _HOLD
    return Feed.SEQUENCE if on_loss == "play" else Feed.STANDBY


def _keys(prop: Prop, *, by_name: bool, by_place: bool) -> Iterator[Hashable]:
    """What it may be known by after a reload: one key for each of its inputs."""
    config = prop.config
    place = config.output, prop.start if isinstance(prop, RigFixture) else prop.first_led
    marks = prop.kind, by_name and config.name, by_place and place
    if config.sacn:
        yield marks, "sacn", config.sacn.universe, config.sacn.channel
    if config.artnet:
        yield marks, "artnet", config.artnet.universe, config.artnet.channel
    if config.ddp:
        yield marks, "ddp", config.ddp.offset
