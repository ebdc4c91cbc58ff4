"""What scales levels while the show runs: the master that is set by hand, and the channels of a desk."""

from collections import defaultdict
from collections.abc import Mapping
from math import inf

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import PROTOCOLS, Fader, Protocol
from pixelspan.core.canvas import SLOTS, Canvas, Feed
from pixelspan.core.inputs.base import PROOF_OF_LIFE
from pixelspan.core.inputs.protocols.universes import UniverseInput
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.snapshot import FaderView

NO_FADER = 0
_LOOK_SECONDS = 0.2
_WAIT_SECONDS = 2.5


class MasterLevel:
    """From 0 to 1. It outlives plans."""

    def __init__(self) -> None:
        self.level = np.ones(1)
        self.wanted = self.reached = (1.0, 0.0)
        """A level, and the seconds to take over getting there."""
        self._fade = self.wanted, 1.0, -inf

    def advance(self, now: float) -> None:
        """Call while `wanted` is not `reached`."""
        if self._fade[0] is not (wanted := self.wanted):
            self._move(now)  # or a master that is set anew for every frame would stand still
            self._fade = wanted, self.level.item(), now
        self._move(now)

    def _move(self, now: float) -> None:
        wanted, before, started_at = self._fade
        level, seconds = wanted
        if now - started_at < seconds:
            level = before + (level - before) * (now - started_at) / seconds
        else:
            self.reached = wanted
        self.level[0] = level


class Faders:
    """Says where on the canvas each fader's level is. They are numbered as in `Rig.faders`, from 1.

    A desk may repeat its faders only once a second. So until a packet is long enough to have its channel, a fader keeps
    live data dark for a moment, and is full after that. It holds whenever no sender's packets are long enough. Of two
    protocols it follows the first that is live, as a strip does.

    Each has a second number, past the last of the first, for sequences and loss colours. That one is full until the
    fader is heard and after it has gone, since nobody is then there to raise it.
    """

    def __init__(self, rig: Rig, canvas: Canvas) -> None:
        self.numbers = {fader: number for number, fader in enumerate(rig.faders, 1)}
        self.places = np.full(2 * len(self.numbers) + 1, canvas.held_at, np.uint32)
        self.places[: len(self.numbers) + 1] += np.arange(len(self.numbers) + 1, dtype=np.uint32)
        self.undecided = list(self.numbers)
        """Those that may move though no sender comes or goes."""
        self.look_again_at = -inf
        """When they are next looked at, if frames are coming."""
        self.timer_at = inf
        """When a fader may go, or the wait for one may end."""
        self._protocols: dict[Fader, Protocol] = {}
        self._heard_at = dict.fromkeys(self.numbers, NEVER)
        self._gone_after = max(_WAIT_SECONDS, rig.shortest_loss_timeout)
        self._dark_until = dict.fromkeys(self.numbers, inf)
        """For those that are waited for. It is infinite until a prop that the fader scales has data."""
        self._scaled = _scaled_props(rig)
        self._canvas = canvas
        canvas.levels[canvas.held_at + 1 :] = 0

    def take_over(self, old: "Faders", props_heard_at: NDArray[np.float64]) -> None:
        """A fader that a reload adds during a show is not waited for, since that would black the show out."""
        heard = {getattr(fader, view.protocol): (fader, view) for fader, view in old.views().items()}
        for fader, number in self.numbers.items():
            if known := heard.get(fader.sacn) or heard.get(fader.artnet):
                self._protocols[fader], self._canvas.levels[self.places[number]] = known[1].protocol, known[1].level
                self._heard_at[fader] = old._heard_at[known[0]]
                del self._dark_until[fader]
            elif fader in old._dark_until:
                self._dark_until[fader] = old._dark_until[fader]
            elif self._has_data(fader, props_heard_at):
                self._dark_until[fader] = -inf

    def views(self) -> dict[Fader, FaderView]:
        """Of those that have been heard."""
        canvas, found = self._canvas, {}
        for fader, protocol in self._protocols.items():
            place, second_place = self.places[self.numbers[fader] :: len(self.numbers)].tolist()
            found[fader] = FaderView(
                protocol, canvas.levels.item(place), place >= canvas.held_at, second_place != place
            )
        return found

    def update(
        self,
        inputs: Mapping[Protocol, UniverseInput],
        props_heard_at: NDArray[np.float64],
        now: float,
        *,
        new_senders: bool,
    ) -> bool:
        """Call before new senders' levels are merged onto the canvas. True if a level may have changed."""
        canvas, before, undecided = self._canvas, self.places.tobytes(), []
        if looks_at_all := new_senders or now >= self.timer_at:
            self.timer_at = inf
        for fader in self.numbers if looks_at_all else self.undecided:
            number, protocol = self.numbers[fader], self._choose(fader, inputs, now)
            place = held = canvas.held_at + number
            if protocol:
                self._protocols[fader], address, source = protocol, getattr(fader, protocol), inputs[protocol]
                self._dark_until.pop(fader, None)
                if _reaches(source, row := canvas.rows[protocol][address.universe], address.channel):
                    place = canvas.origin(Feed(PROTOCOLS.index(protocol))) + row * SLOTS + address.channel - 1
                if place != held or (self.places[number] != held and not source.merger.winners[row]):
                    self._heard_at[fader] = source.heard_at.item(row)
            if place != self.places[number]:
                canvas.levels[held] = canvas.levels[self.places[number]]
                self.places[number] = place
            gone_at = self._heard_at[fader] + self._gone_after
            self.places[number + len(self.numbers)] = place if now < gone_at else canvas.held_at
            if now < gone_at:
                self.timer_at = min(self.timer_at, gone_at)
            if place == held or now >= gone_at or (fader.sacn and fader.artnet):
                undecided.append(fader)
        self.undecided, self.look_again_at = undecided, now + _LOOK_SECONDS
        return self._end_waits(props_heard_at, now) or before != self.places.tobytes()

    def _end_waits(self, props_heard_at: NDArray[np.float64], now: float) -> bool:
        """True if any has ended."""
        waited_for = len(self._dark_until)
        for fader, until in list(self._dark_until.items()):
            if until == inf and self._has_data(fader, props_heard_at):
                until = self._dark_until[fader] = now + _WAIT_SECONDS
            if until <= now:
                self._canvas.levels[self._canvas.held_at + self.numbers[fader]] = 255
                del self._dark_until[fader]
            else:
                self.timer_at = min(self.timer_at, until)
        return len(self._dark_until) < waited_for

    def _has_data(self, fader: Fader, props_heard_at: NDArray[np.float64]) -> bool:
        return bool(props_heard_at[self._scaled[fader]].max(initial=NEVER) > NEVER)

    def _choose(self, fader: Fader, inputs: Mapping[Protocol, UniverseInput], now: float) -> Protocol | None:
        present, proof = self._protocols.get(fader), NEVER
        for protocol, source in inputs.items():
            if not (address := getattr(fader, protocol)):
                continue
            row = source.rows[address.universe]
            heard_at, live_until = source.heard_at.item(row), source.live_until.item(row)
            if protocol == present:
                if live_until > now:
                    return present
                proof = heard_at + PROOF_OF_LIFE * (live_until >= heard_at + source.live_seconds)
            elif live_until > now and heard_at > proof and _reaches(source, row, address.channel):
                return protocol
        return present


def _scaled_props(rig: Rig) -> dict[Fader, NDArray[np.intp]]:
    scaled: dict[Fader | None, list[int]] = defaultdict(list)
    for strip in rig.strips:
        scaled[strip.config.dimmer].append(strip.number)
    followers = (fixture.number for fixture in rig.fixtures if fixture.config.follow_master)
    scaled[rig.config.master] = [*range(len(rig.strips)), *followers]
    return {fader: np.array(scaled[fader], np.intp) for fader in rig.faders}


def _reaches(source: UniverseInput, row: int, channel: int) -> bool:
    return any(stream.slots >= channel for stream in source.merger.winners[row])
