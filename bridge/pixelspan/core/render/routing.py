"""Decides what each prop shows: one of its protocols, a MultiSync song, the look or what `on_loss` asks for, or a test.

The first live protocol drives a prop; with none live, the last that was. All of this follows from when each
universe, or each of a fixture's channels, was last heard, so it comes through a reload unchanged.

A MultiSync song takes every prop that has no live input, so it never plays beside `on_loss`'s sequence, and the two
share a feed.
"""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Prop, Rig, RigStrip
from pixelspan.config.schema.model import PROTOCOLS, Protocol
from pixelspan.core.canvas import Canvas, Feed
from pixelspan.core.inputs.base import PROOF_OF_LIFE, Input
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.render.colour import with_white
from pixelspan.core.render.fail_safe import FailSafe
from pixelspan.core.render.loss import FADE_SECONDS, LossRules
from pixelspan.core.render.override import Override

_WAIT_BEFORE_LOOK = 2.5
"""The most that a strip which has never had data waits for some. A sender that is there has been heard by then."""

Painter = Callable[[float, Mapping[Protocol, Input[Any]], bool], bool]
"""Takes the time, the inputs and whether they have new levels. Returns whether it has changed the stand-by part."""


class Reach:
    """Which rows of one input each prop reads, in the form that `reduceat` takes."""

    def __init__(self, rows_by_prop: list[list[int]]) -> None:
        self.props = np.array([number for number, rows in enumerate(rows_by_prop) if rows], np.intp)
        self.rows = np.array([row for rows in rows_by_prop for row in rows], np.intp)
        self.readers = np.arange(len(rows_by_prop)).repeat([len(rows) for rows in rows_by_prop])
        """The prop that reads each of `rows`."""
        self._starts = np.cumsum([0, *(len(rows) for rows in rows_by_prop if rows)])[:-1]

    def latest(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.maximum.reduceat(times[self.rows], self._starts)


def _addresses(prop: Prop) -> tuple[object, ...]:
    return prop.config.sacn, prop.config.artnet, prop.config.ddp


def _loss_colour(strip: RigStrip, red: int, green: int, blue: int, white: int = 0) -> NDArray[np.uint8]:
    return with_white(strip, np.array([[red, green, blue]], np.uint8), white)[:, : len(strip.order)]


def _faded(strip: RigStrip, held: NDArray[np.uint8], left: float) -> NDArray[np.uint8]:
    kind = ">u2" if strip.config.bits == 16 else "u1"
    return np.asarray(held.view(kind) * left).astype(kind).view(np.uint8)


class Router:
    """Arrays have an entry for each prop."""

    def __init__(self, rig: Rig, canvas: Canvas, before: "Router | None", *, live: bool) -> None:
        self._rig = rig
        self._canvas = canvas
        known = (
            dict(zip(map(_addresses, before._rig.props), before.waiting_since.tolist(), strict=True)) if before else {}
        )
        self.waiting_since: NDArray[np.float64] = np.array([known.get(_addresses(prop), inf) for prop in rig.props])
        """When its addresses were first listened to."""
        self._rules: LossRules = LossRules(rig, before._rules if before else None, live=live)
        self.fail_safe = FailSafe(rig, canvas, self._rules)
        self.reach = {protocol: Reach(rows) for protocol, rows in canvas.prop_rows.items() if live and any(rows)}
        self.live_until = np.full((len(PROTOCOLS), len(rig.props)), -inf)
        for protocol, reach in self.reach.items():
            self.live_until[PROTOCOLS.index(protocol), reach.props] = NEVER
        self.has_protocol = self.live_until.max(axis=0) > -inf
        self._first_protocol = self.live_until.argmax(axis=0)
        self.protocols = self._first_protocol
        self.heard_at = np.full(len(rig.props), NEVER)
        self.lost = np.zeros(len(rig.props), bool)
        """Silent for its `loss_timeout`, counted from `waiting_since` for one that has never had data."""
        self.silent_from, self.silent_until = np.full((2, len(rig.props)), NEVER)
        self.silent_feeds = np.zeros(len(rig.props), np.intp)
        """Its last loss of data that has ended, and what it showed then. One may fall between two snapshots."""
        self.synced_until = -inf
        """When MultiSync last let go of the props, and infinity while it has them."""
        self.synced = self.was_synced = np.zeros(len(rig.props), bool)
        """Driven by MultiSync: now, and at any time since its last live input."""
        self._has_loss_colour = np.zeros(len(rig.props), bool)
        self._paint_loss_colours()
        self.feeds: NDArray[np.intp] = np.where(self.has_protocol, self.protocols, self._rules.feeds)
        """What each prop shows, test patterns apart."""
        self._lost_at = self._rules.timeouts
        self.fading: set[int] = set()
        """The strips that are."""
        self.look_again_at = -inf
        self._settled = False
        self.has_look = self.on_trial = False
        self._patterned = np.zeros(len(rig.props), bool)
        self._is_strip = np.arange(len(rig.props)) < len(rig.strips)
        self.is_overridden = False
        self._painted: tuple[Override | None, int] = (None, 0)

    def take_over(self, old: "Router", now: float) -> None:
        self.synced_until, self.has_look = old.synced_until, old.has_look
        self._rules.take_over(old._rules, now)

    def painters(self) -> list[Painter]:
        """Those that this rig has a use for."""
        in_use = {self._paint_fades: self._rules.fades.any(), self.fail_safe.paint: self._rig.fixtures}
        return [painter for painter, is_used in in_use.items() if is_used]

    @property
    def parts(self) -> NDArray[np.intp]:
        """The part of the canvas that holds what each prop shows, test patterns apart."""
        return np.where(self.fail_safe.capped, Feed.STANDBY, self.feeds)

    @property
    def overridden(self) -> NDArray[np.bool_]:
        """Whether it shows a test pattern or a trial."""
        return self._patterned | (self._is_strip & self.on_trial)

    def with_tests(self, parts: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.where(self._patterned, Feed.TEST, np.where(self.overridden, Feed.TRIAL, parts))

    @property
    def needs_no_desk(self) -> NDArray[np.bool_]:
        """Whether it shows a sequence, a look or a loss colour."""
        return np.where(self.feeds == Feed.STANDBY, self._has_loss_colour, self.feeds >= Feed.SEQUENCE)

    def _paint_loss_colours(self) -> None:
        for output in self._rig.outputs:
            if output.config.on_loss == "color" and (colour := output.config.loss_color):
                for strip in output.strips:
                    standby = self._canvas.prop_part(strip, Feed.STANDBY).reshape(-1, len(strip.order))
                    standby[:], self._has_loss_colour[strip.number] = _loss_colour(strip, *colour), True

    def update(self, now: float, inputs: Mapping[Protocol, Input[Any]], *, new_data: bool, has_news: bool) -> bool:
        """True if any prop's feed or part has changed. News is a change of senders, or channels that have woken."""
        if now < self.look_again_at and not has_news and (self._settled or not new_data):
            return False
        rules, strips, heard_before = self._rules, len(self._rig.strips), self.heard_at
        self._choose_protocols(now, inputs)
        np.minimum(self.waiting_since, now, out=self.waiting_since)
        heard = self.heard_at > NEVER
        self._lost_at = np.where(heard, self.heard_at, self.waiting_since) + rules.timeouts
        dropped = heard & (self.heard_at <= rules.dropped_until)
        was_lost, self.lost = self.lost, (self._lost_at <= now) | dropped
        if (is_back := was_lost & ~self.lost & ~self.was_synced & (heard_before > NEVER)).any():
            self.silent_from[is_back], self.silent_until[is_back] = heard_before[is_back], self.heard_at[is_back]
            self.silent_feeds[is_back] = self.feeds[is_back]
        fades = rules.fades & self.lost & ~dropped
        self.fading.update(np.flatnonzero((fades & ~was_lost)[:strips]).tolist())
        # More data can change nothing, unless a live backup has yet to prove that it outlasted the main, or a reload
        # has dropped the levels of a sender that still counts as live.
        is_live = self.live_until > now
        is_any_live = is_live.any(axis=0)
        self._settled = bool((is_live[self.protocols, np.arange(len(self.lost))] & ~dropped == is_any_live).all())
        feeds = np.where((self.lost & ~rules.holds) | dropped, rules.feeds, self.protocols)
        if self.synced_until > -inf:
            self._give_way_to_multisync(feeds, now)
        look_at = self._give_strips_to_look(feeds, now) if self.has_look else inf
        was_capped = self.fail_safe.capped
        doubt_at = self.fail_safe.decide(now, self.protocols, (feeds == self.protocols) | (fades & ~self.was_synced))
        timers = np.concatenate((self.live_until.ravel(), self._lost_at))
        self.look_again_at = timers[timers > now].min(initial=min(doubt_at, look_at))
        changed = not (np.array_equal(feeds, self.feeds) and np.array_equal(was_capped, self.fail_safe.capped))
        self.feeds = feeds
        return changed

    def _give_way_to_multisync(self, feeds: NDArray[np.intp], now: float) -> None:
        quiet_at = np.minimum(self._lost_at, self.live_until.max(axis=0))
        self.was_synced = taken = quiet_at <= min(now, self.synced_until)
        self.synced = taken & (self.synced_until > now)
        # A picture from before the song is not brought back, to be held or faded.
        feeds[taken] = self._rules.feeds[taken]
        feeds[self.synced] = Feed.SEQUENCE

    def _give_strips_to_look(self, feeds: NDArray[np.intp], now: float) -> float:
        """Returns when the next has waited long enough for its first data."""
        waits_until = np.where(self.heard_at > NEVER, inf, self.waiting_since + _WAIT_BEFORE_LOOK)
        feeds[self._is_strip & (self.lost | self.was_synced | (waits_until <= now)) & ~self.synced] = Feed.LOOK
        return float(waits_until[waits_until > now].min(initial=inf))

    def _choose_protocols(self, now: float, inputs: Mapping[Protocol, Input[Any]]) -> None:
        protocols, heard_at = self._first_protocol.copy(), np.full(len(self.lost), NEVER)
        chosen_until, proof = np.full(len(self.lost), -inf), np.full(len(self.lost), -inf)
        for protocol, reach in self.reach.items():
            source, props, number = inputs[protocol], reach.props, PROTOCOLS.index(protocol)
            heard, until = reach.latest(source.heard_at), reach.latest(source.live_until)
            if (channels_heard := self.fail_safe.heard(protocol, source)) is not None:
                heard = np.minimum(heard, channels_heard[props])
                until = np.minimum(until, channels_heard[props] + source.live_seconds)
            self.live_until[number, props] = until
            heard_at[props] = np.maximum(heard_at[props], heard)
            takes = (chosen_until[props] <= now) & (until > chosen_until[props]) & (heard > proof[props])
            was_ended = until < heard + source.live_seconds
            protocols[props[takes]], chosen_until[props[takes]] = number, until[takes]
            proof[props[takes]] = np.where(was_ended, -inf, heard + PROOF_OF_LIFE)[takes]
        self.protocols, self.heard_at = protocols, heard_at

    def _paint_fades(self, now: float, inputs: Mapping[Protocol, Input[Any]], new_input: bool) -> bool:
        if not self.fading:
            return False
        painted = set()
        for number in list(self.fading):
            strip = self._rig.strips[number]
            left = max(0.0, 1 - (now - self._lost_at[number]) / FADE_SECONDS) if self.lost[number] else 0.0
            left = 0.0 if self.was_synced[number] else left
            if (place := self._canvas.stretches(strip, Feed.STANDBY)[0]) not in painted:  # a grid's strips share one
                painted.add(place)
                held = np.concatenate(self._canvas.channels(strip, Feed(self.protocols[number])))
                self._canvas.prop_part(strip, Feed.STANDBY)[:] = _faded(strip, held, left)
            if not left:
                self.fading.discard(number)
        return True

    def paint_override(self, override: Override | None, now: float) -> bool:
        """Paints it on the test part, and marks its strips as overridden. True if that has changed anything."""
        moment = (override, int(now * override.steps_a_second) if override else 0)
        if moment == self._painted:
            return False
        self._painted, self.is_overridden = moment, override is not None
        self._patterned = np.zeros(len(self.lost), bool)
        for strip in self._rig.strips if override else ():
            if override and strip.name in override.strips:
                self._canvas.prop_part(strip, Feed.TEST)[:] = override.paint(strip, now).ravel()
                self._patterned[strip.number] = True
        return True
