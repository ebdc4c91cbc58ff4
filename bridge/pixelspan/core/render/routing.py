"""Decides what each prop shows: one of its protocols, a MultiSync song, what `on_loss` asks for, or a test pattern.

The first live protocol drives a prop; with none live, the last that was. All of this follows from when each
universe was last heard, so it comes through a reload unchanged.

A MultiSync song takes every prop that has no live input, so it never plays beside `on_loss`'s sequence, and the two
share a feed.
"""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.model import PROTOCOLS, Protocol
from pixelspan.config.rig import Prop, Rig, RigStrip
from pixelspan.core.canvas import Canvas, Feed
from pixelspan.core.inputs.base import PROOF_OF_LIFE, Input
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.render.colour import with_white
from pixelspan.core.render.override import Override

FADE_SECONDS = 1.0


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


def _faded(prop: Prop, held: NDArray[np.uint8], left: float) -> NDArray[np.uint8]:
    if isinstance(prop, RigStrip):
        kind = ">u2" if prop.config.bits == 16 else "u1"
    elif prop.config.follow_master:
        kind = "u1"
    else:  # pan and tilt must not drift, and a fog machine must not stay on
        return held if left else np.zeros_like(held)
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
        let_go, holding = before._fixtures_let_go() if before else ({}, set[str]())
        self._let_go_after = np.full(len(rig.props), -inf)
        """For a fixture that lost its levels before a reload, when they came. A save must not start fog again."""
        for fixture in rig.fixtures:
            if fixture.name not in holding:
                self._let_go_after[fixture.number] = let_go.get(_addresses(fixture), -inf)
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
        self.synced_until = -inf
        """When MultiSync last let go of the props, and infinity while it has them."""
        self.synced = self.was_synced = np.zeros(len(rig.props), bool)
        """Driven by MultiSync: now, and at any time since its last live input."""
        self._timeouts = np.zeros(len(rig.props))
        self._loss_feeds = np.full(len(rig.props), -1)
        self._fades = np.zeros(len(rig.props), bool)
        self._plan_for_loss(live=live)
        self.feeds: NDArray[np.intp] = np.where(self.has_protocol, self.protocols, self._loss_feeds)
        """What each prop shows, test patterns apart."""
        self._lost_at = self._timeouts
        self.fading: set[int] = set()
        self.look_again_at = -inf
        self._settled = False
        self.overridden = np.zeros(len(rig.props), bool)
        self.is_overridden = False
        self._painted: tuple[Override | None, int] = (None, 0)

    def _fixtures_let_go(self) -> tuple[dict[tuple[object, ...], float], set[str]]:
        """By address, to outlast a rename. Also the names of the rest, which may share such an address."""
        let_go = (self.feeds != self.protocols) & (self.heard_at > NEVER)
        numbers = {fixture.number for fixture in self._rig.fixtures if let_go[fixture.number]} - self.fading
        heard_at = {_addresses(self._rig.props[number]): self.heard_at.item(number) for number in numbers}
        return heard_at, {fixture.name for fixture in self._rig.fixtures if fixture.number not in numbers}

    def _plan_for_loss(self, *, live: bool) -> None:
        for output in self._rig.outputs:
            config = output.config
            for prop in output.props:
                waits = self.has_protocol[prop.number]
                self._timeouts[prop.number] = config.loss_timeout if waits else 0
                self._fades[prop.number] = config.on_loss == "fade" and waits
                if config.on_loss == "play" or not live:
                    self._loss_feeds[prop.number] = Feed.SEQUENCE
                elif config.on_loss != "hold" or not waits:
                    self._loss_feeds[prop.number] = Feed.STANDBY
                if config.on_loss == "color" and config.loss_color and isinstance(prop, RigStrip):
                    standby = self._canvas.prop_part(prop, Feed.STANDBY).reshape(-1, len(prop.order))
                    standby[:] = _loss_colour(prop, *config.loss_color)

    def update(self, now: float, inputs: Mapping[Protocol, Input[Any]], *, new_data: bool, has_news: bool) -> bool:
        """True if any prop's feed has changed. News is a change of senders, or a row that has woken."""
        if now < self.look_again_at and not has_news and (self._settled or not new_data):
            return False
        self._choose_protocols(now, inputs)
        np.minimum(self.waiting_since, now, out=self.waiting_since)
        self._lost_at = np.where(self.heard_at > NEVER, self.heard_at, self.waiting_since) + self._timeouts
        was_lost, self.lost = self.lost, self._lost_at <= now
        let_go = self.heard_at <= self._let_go_after
        self.fading.update(np.flatnonzero(self._fades & self.lost & ~was_lost & ~let_go).tolist())
        timers = np.concatenate((self.live_until.ravel(), self._lost_at))
        self.look_again_at = timers[timers > now].min(initial=inf)
        # More data can change nothing, unless a live backup has yet to prove that it outlasted the main.
        is_live = self.live_until > now
        self._settled = bool((is_live[self.protocols, np.arange(len(self.lost))] == is_live.any(axis=0)).all())
        feeds = np.where(let_go, Feed.STANDBY, self.protocols)
        feeds = np.where(self.lost & (self._loss_feeds >= 0), self._loss_feeds, feeds)
        if self.synced_until > -inf:
            self._give_way_to_multisync(feeds, now)
        changed = not np.array_equal(feeds, self.feeds)
        self.feeds = feeds
        return changed

    def _give_way_to_multisync(self, feeds: NDArray[np.intp], now: float) -> None:
        quiet_at = np.minimum(self._lost_at, self.live_until.max(axis=0))
        self.was_synced = taken = quiet_at <= min(now, self.synced_until)
        self.synced = taken & (self.synced_until > now)
        # A picture from before the song is not brought back, to be held or faded.
        feeds[taken] = np.where(self._loss_feeds >= 0, self._loss_feeds, Feed.STANDBY)[taken]
        feeds[self.synced] = Feed.SEQUENCE

    def _choose_protocols(self, now: float, inputs: Mapping[Protocol, Input[Any]]) -> None:
        protocols, heard_at = self._first_protocol.copy(), np.full(len(self.lost), NEVER)
        chosen_until, proof = np.full(len(self.lost), -inf), np.full(len(self.lost), -inf)
        for protocol, reach in self.reach.items():
            source, props, number = inputs[protocol], reach.props, PROTOCOLS.index(protocol)
            heard, until = reach.latest(source.heard_at), reach.latest(source.live_until)
            self.live_until[number, props] = until
            heard_at[props] = np.maximum(heard_at[props], heard)
            takes = (chosen_until[props] <= now) & (until > chosen_until[props]) & (heard > proof[props])
            was_ended = until < heard + source.live_seconds
            protocols[props[takes]], chosen_until[props[takes]] = number, until[takes]
            proof[props[takes]] = np.where(was_ended, -inf, heard + PROOF_OF_LIFE)[takes]
        self.protocols, self.heard_at = protocols, heard_at

    def paint_fades(self, now: float) -> None:
        for number in list(self.fading):
            prop = self._rig.props[number]
            left = max(0.0, 1 - (now - self._lost_at[number]) / FADE_SECONDS) if self.lost[number] else 0.0
            left = 0.0 if self.was_synced[number] else left
            held = np.concatenate(self._canvas.channels(prop, Feed(self.protocols[number])))
            self._canvas.prop_part(prop, Feed.STANDBY)[:] = _faded(prop, held, left)
            if not left:
                self.fading.discard(number)

    def paint_override(self, override: Override | None, now: float) -> bool:
        """Paints it on the test part, and marks its strips as overridden. True if that has changed anything."""
        moment = (override, int(now * override.steps_a_second) if override else 0)
        if moment == self._painted:
            return False
        self._painted, self.is_overridden = moment, override is not None
        self.overridden = np.zeros(len(self.lost), bool)
        for strip in self._rig.strips if override else ():
            if override and strip.name in override.strips:
                self._canvas.prop_part(strip, Feed.TEST)[:] = override.paint(strip, now).ravel()
                self.overridden[strip.number] = True
        return True
