"""Keeps each channel of a fixture no higher than its desk has lately sent it.

While everything on the canvas is recent, a fixture is rendered straight from it, at no cost. Otherwise the fixture is
*capped*: it is rendered from the stand-by part, where each channel is the lower of the merged level and the highest
level that a source has sent on it within the loss timeout. So an old level can neither stay nor come back, however
the sources are merged.
"""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import PROTOCOLS, Protocol
from pixelspan.core.canvas import Canvas, Feed
from pixelspan.core.inputs.base import Input
from pixelspan.core.inputs.fixture_channels import Sent
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.render.loss import FADE_SECONDS, LossRules


class _Patch:
    """The fixtures that take one protocol. The arrays after `_firsts` have an entry for each of their channels."""

    def __init__(self, rig: Rig, canvas: Canvas, protocol: Protocol) -> None:
        fixtures = [fixture for fixture in rig.fixtures if getattr(fixture.config, protocol)]
        counts = [fixture.channels for fixture in fixtures]
        self.props = np.array([fixture.number for fixture in fixtures], np.intp)
        self._firsts = np.cumsum([0, *counts[:-1]])
        self.prop_of = self.props.repeat(counts)
        self.follows_master = np.repeat([fixture.config.follow_master for fixture in fixtures], counts)
        self.places = canvas.places(fixtures, Feed.of(protocol))
        self.columns = canvas.fixture_channels[protocol][0].searchsorted(self.places)
        self.standby_places = canvas.places(fixtures, Feed.STANDBY)

    def latest(self, sent: Sent) -> NDArray[np.float64]:
        return np.maximum.reduceat(sent.times.max(axis=0)[self.columns], self._firsts)

    def oldest(self, sent: Sent) -> NDArray[np.float64]:
        return np.minimum.reduceat(sent.oldest[self.columns], self._firsts)


class FailSafe:
    """Arrays have an entry for each prop."""

    def __init__(self, rig: Rig, canvas: Canvas, rules: LossRules) -> None:
        self._canvas, self._rules = canvas, rules
        taken = {protocol for protocol in PROTOCOLS for each in rig.fixtures if getattr(each.config, protocol)}
        self._patches = {protocol: _Patch(rig, canvas, protocol) for protocol in taken}
        self._strips = {
            protocol: (np.array([*strips]), canvas.fixture_channels[protocol][0].searchsorted([*strips.values()]))
            for protocol, strips in canvas.strips_at_risk.items()
            if strips
        }
        self._oldest = np.full((len(PROTOCOLS), len(rig.props)), inf)
        self._is_fixture = np.arange(len(rig.props)) >= len(rig.strips)
        self._protocols = np.zeros(len(rig.props), np.intp)
        self.capped = np.zeros(len(rig.props), bool)
        self.is_painting = False
        """Whether `paint` has work when there is new input."""
        self.is_moving = False
        """Whether it has work at every flush, since a level may grow too old at any time."""

    def heard(self, protocol: Protocol, source: Input[Any]) -> NDArray[np.float64] | None:
        """When each prop's own channels were last sent: infinity where its rows tell that, and None if all do."""
        if protocol not in self._patches and protocol not in self._strips:
            return None
        sent, heard = source.sent_to_fixtures(), np.full(len(self.capped), inf)
        if patch := self._patches.get(protocol):
            self._oldest[PROTOCOLS.index(protocol), patch.props] = patch.oldest(sent)
            heard[patch.props] = patch.latest(sent)
        if protocol in self._strips:
            strips, columns = self._strips[protocol]
            sending, earlier = sent.times[:-1, columns], sent.times[-1, columns]
            is_missed = (earlier > NEVER) & (sending == NEVER).all(axis=0)
            heard[strips[is_missed]] = earlier[is_missed]
        return heard

    def decide(self, now: float, protocols: NDArray[np.intp], shows_desk: NDArray[np.bool_]) -> float:
        """Call after `heard`. Caps the fixtures that need it, and returns when the next may."""
        if not self._patches:
            return inf
        rules, oldest = self._rules, self._oldest[protocols, np.arange(len(protocols))]
        doubt_at = np.minimum(oldest, now) + rules.lifetimes
        is_sound = (doubt_at > now) & (oldest > rules.dropped_until)
        was_capped, self.capped = self.capped, self._is_fixture & shows_desk & ~is_sound
        self._protocols = protocols
        self.is_painting = self.is_moving = bool((self.capped | was_capped).any()) or self.is_painting
        return float(doubt_at[self._is_fixture & shows_desk & is_sound].min(initial=inf))

    def paint(self, now: float, inputs: Mapping[Protocol, Input[Any]], new_input: bool) -> bool:
        """Call with the canvas up to date. Fixtures that are not capped get zeros. True if a level has changed."""
        if not (self.is_moving or (new_input and self.is_painting)):
            return False
        rules, standby = self._rules, self._canvas.part(Feed.STANDBY)
        painted = self._canvas.fixtures_part(Feed.STANDBY)
        before, painted[:] = painted.tobytes(), 0
        self.is_painting = self.is_moving = False
        for protocol, patch in self._patches.items():
            feed = Feed.of(protocol)
            chosen = np.flatnonzero((self.capped & (self._protocols == feed))[patch.prop_of])
            if not len(chosen):
                continue
            sent, props, columns = inputs[protocol].sent_to_fixtures(), patch.prop_of[chosen], patch.columns[chosen]
            times, fades = sent.times[:, columns], rules.fades[props]
            ends = times + rules.lifetimes[props] + FADE_SECONDS * fades
            counts = (ends > now) & (times > rules.dropped_until[props])
            caps = (sent.levels[:, columns] * counts).max(axis=0)
            levels = np.minimum(self._canvas.part(feed)[patch.places[chosen]], caps)
            # Only what follows the master fades, since pan and tilt must not drift.
            left = ((ends.max(axis=0) - now) / FADE_SECONDS).clip(0, 1)
            standby[patch.standby_places[chosen]] = np.where(
                fades & patch.follows_master[chosen], levels * left, levels
            )
            self.is_painting |= bool(counts.any())
            self.is_moving |= bool((counts & (ends < inf)).any())
        return painted.tobytes() != before
