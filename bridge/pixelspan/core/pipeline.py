"""Inputs, routing, rendering and clocks, joined. It does no I/O: packets, writers and the time are handed in."""

import threading
from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import Protocol
from pixelspan.core.bank import Bank
from pixelspan.core.canvas import Feed
from pixelspan.core.inputs.base import Input
from pixelspan.core.inputs.framing.cadence import Cadence
from pixelspan.core.inputs.protocols.artnet import ArtnetInput
from pixelspan.core.inputs.protocols.ddp import DdpInput
from pixelspan.core.inputs.protocols.sacn import SacnInput
from pixelspan.core.inputs.protocols.universes import UniverseInput
from pixelspan.core.inputs.views import InputView
from pixelspan.core.plan import Plan
from pixelspan.core.priority import Priority
from pixelspan.core.render.faders import MasterLevel
from pixelspan.core.render.override import Override
from pixelspan.core.snapshot import DeviceView, LeftoverView, PropsView, Snapshot, SocketView
from pixelspan.core.writer import Writer

Tap = Callable[[float, bytes], None]
_REGROUP_INTERVAL, _REGROUPS_AT_ONCE = 0.2, 5
"""Regrouping walks every device, and a flood of new sources could ask for it at every frame."""
_FRAMES_IN_FLIGHT = 2
"""At a reload, one frame of a sequence may be waiting for this thread and another be on its way."""
_SHORTEST_PLAYER_STALL = 1.0
_STILL_SECONDS = 0.5
"""A picture that has not changed for so long is taken to be still."""


class Pipeline:
    def __init__(self, rig: Rig, writers: Sequence[Writer], now: float, *, live: bool = True) -> None:
        self.live = live
        self.sacn, self.artnet, self.ddp = SacnInput(), ArtnetInput(), DdpInput()
        self.inputs: dict[Protocol, Input[Any]] = {"sacn": self.sacn, "artnet": self.artnet, "ddp": self.ddp}
        self.heard: list[Input[Any]] = []
        """The inputs that have had a packet. A frame costs the others nothing."""
        for source in self.inputs.values():
            source.on_first_packet = self._note_heard
        self._desks: dict[Protocol, UniverseInput] = {"sacn": self.sacn, "artnet": self.artnet}
        self.sequence, self._look = Cadence(), Cadence()
        self._players: dict[int, Cadence] = {Feed.SEQUENCE: self.sequence, Feed.LOOK: self._look}
        self.shows_look = False
        self.on_look_shown: Callable[[], None] = lambda: None
        """Called when the first strip comes to show the look."""
        self.sequence_wanted = threading.Event()
        """Set while any prop shows `on_loss`'s sequence."""
        self.sequence_failed = False
        """True while nothing that [playback] names can be played."""
        self._is_synced = self._shows_sequence = False
        self._doubtful_frames = 0
        self._player_stalls_at = inf
        self.master = MasterLevel()
        self.override: Override | None = None
        self.taps: tuple[Tap, ...] = ()
        self.on_rendered: Callable[[], None] = lambda: None
        """Called between rendering a new picture and flushing it."""
        self.has_news = False
        """Set when a device's senders change, for whoever takes snapshots to clear."""
        self._regroupings = 0
        self._tapped: tuple[Tap, ...] = ()
        self._frames: list[tuple[Cadence, float]] = []
        self._versions = 0
        self._regroup_at = inf
        self._regroups_paid_until = -inf
        self._new_input = True
        self._rerouted = True
        self._picture = 0
        """Grows when the canvas has changed."""
        self.still_from = inf
        self._tapped_channels: list[NDArray[np.uint8]] = []
        self.plan = Plan(rig, writers, None, self._players, self.master, live=live)
        self.switch(self.plan, now)

    def prepare(self, rig: Rig, writers: Sequence[Writer]) -> Plan:
        """The slow half of a reload. It changes nothing, and may run on any thread."""
        return Plan(rig, writers, self.plan, self._players, self.master, live=self.live)

    def switch(self, plan: Plan, now: float) -> None:
        if not plan.canvas.rows["sacn"].keys() <= self.sacn.rows.keys():
            self.sacn.start_sampling(now)
        for source in self.inputs.values():
            source.configure(plan.rig, plan.canvas)
        self._unheard_views: dict[Input[Any], InputView] = {}
        plan.schedule.take_over(self.plan.schedule)
        if self._shows_sequence or self._is_synced:
            plan.take_over(self.plan, Feed.SEQUENCE)
            if plan.moves_fixtures:
                self._doubtful_frames = _FRAMES_IN_FLIGHT
        if self.plan.router.has_look:
            plan.take_over(self.plan, Feed.LOOK)
        if plan is not self.plan:
            plan.router.take_over(self.plan.router, now)
        plan.router.update(now, self.inputs, new_data=True, has_news=True)
        plan.faders.take_over(self.plan.faders, plan.router.heard_at)
        plan.faders.update(self._desks, plan.router.heard_at, now, new_senders=True)
        self.plan = plan
        self._feeds_changed()
        self._regroup(now)

    def add_tap(self, tap: Tap) -> None:
        self.taps = (*self.taps, tap)

    def remove_tap(self, tap: Tap) -> None:
        self.taps = tuple(other for other in self.taps if other != tap)

    def show_sequence(
        self, channels: NDArray[np.uint8] | None, priority: Priority, heard_until: float, now: float
    ) -> None:
        """Takes a sequence's next frame, or None when its player lets go of the props."""
        if priority is Priority.TRIAL:
            self._show_trial(channels)
            return
        if priority is Priority.LOOK:
            self._show_look(channels, heard_until, now)
            return
        if priority is Priority.MULTISYNC and self._is_synced != (channels is not None):
            self._switch_multisync(heard_until, now)
        if channels is not None and (priority is Priority.MULTISYNC or self.sequence_wanted.is_set()):
            self._paint_sequence(channels, now)

    def step(self, heard_until: float, now: float) -> bool:
        """Flushes whatever is due, and returns whether anything was. Packets up to `heard_until` must have been fed."""
        plan, frames, versions, has_woken = self.plan, self._frames, 0, False
        for source in self.heard:
            source.tick(heard_until)
            versions += source.version
            if source.released:
                frames += source.released
                source.released.clear()
                has_woken, source.has_woken = has_woken or source.has_woken, False
        new_senders, self._versions = versions != self._versions, versions
        if plan.router.update(heard_until, self.inputs, new_data=frames != [], has_news=new_senders or has_woken):
            self._feeds_changed()
            new_senders = True
        if new_senders:
            self._regroup_at = self._regroups_paid_until - _REGROUPS_AT_ONCE * _REGROUP_INTERVAL
        if now >= self._regroup_at:
            self._regroup(now)
        for sender, at in frames:
            for take in plan.frame_takers:
                take(sender, at)
        if plan.has_faders:
            self._follow_faders(heard_until, new_senders=new_senders)
        if heard_until >= self._player_stalls_at:  # as on a dead disk, which must not leave fog running
            plan.canvas.fixtures_part(Feed.SEQUENCE).fill(0)
            self._new_input, self._player_stalls_at = True, inf
        due = plan.schedule.take_due(now)
        if due:
            self._flush(due, now)
        if self.taps:
            self._feed_taps(now, new_frame=bool(frames))
        frames.clear()
        return due != []

    def rest(self) -> float:
        """For just after a flush, from `still_from` on: until when beats may pass, if no packet or change comes."""
        plan = self.plan
        if not all(writer.is_repeating for writer in plan.writers) or plan.schedule.owed or plan.ledger.leftovers:
            return -inf
        if self._new_input or self.override or self.taps or plan.router.fail_safe.is_moving:
            return -inf
        plan.schedule.is_resting = True
        timers = self._regroup_at, self._player_stalls_at, plan.router.look_again_at, plan.faders.timer_at
        return min(*timers, *(each.deadline for each in self.inputs.values()))

    def activity(self, now: float) -> object:
        """It stays equal for as long as snapshots would differ only in their time and their counts of frames."""
        plan = self.plan
        return (
            [source.packets for source in self.heard],
            [(writer.state(now), writer.is_open, writer.late_frames) for writer in plan.writers],
            (self._picture, self._regroupings, self.override, self.sequence_failed),
            (plan.router.look_again_at, plan.faders.timer_at, len(plan.ledger.leftovers)),
        )

    def snapshot(self, now: float, sockets: Mapping[Protocol, SocketView]) -> Snapshot:
        plan = self.plan
        for source in self.heard:  # or a frame that waits for its flush would count as heard, and not be on the canvas
            self._new_input |= source.resolve()
        return Snapshot(
            now,
            plan.rig,
            plan.canvas.frozen(),
            {protocol: self._view(source, now) for protocol, source in self.inputs.items()},
            sockets,
            PropsView._make(getattr(plan.router, name).copy() for name in PropsView._fields),
            list(plan.schedule.views()),
            [
                DeviceView(
                    each.key,
                    *each.state(now),
                    each.is_open,
                    each.frames,
                    each.late_frames,
                    each.wire_seconds,
                    [*map(bytes, each.last)],
                    each.loads,
                    each.measured_hz,
                )
                for each in plan.writers
            ],
            *plan.flusher.wanted_and_allowed(),
            [
                LeftoverView(chain.name, chain.supplies, chain.amps, chain.writer.state(now)[0] != "ok")
                for chain in plan.ledger.leftovers
            ],
            self._regroupings,
            plan.faders.views(),
            self.master.level.item(),
            self.sequence_failed,
        )

    def _view(self, source: Input[Any], now: float) -> InputView:
        if source.parsed:
            return source.view(now)
        if source not in self._unheard_views:
            self._unheard_views[source] = source.view(now)
        return self._unheard_views[source]

    def _note_heard(self) -> None:
        self.heard[:] = (source for source in self.inputs.values() if source.parsed)

    def _follow_faders(self, now: float, *, new_senders: bool) -> None:
        faders = self.plan.faders
        if new_senders or now >= faders.timer_at or (self._frames and now >= faders.look_again_at):
            self._new_input |= faders.update(self._desks, self.plan.router.heard_at, now, new_senders=new_senders)

    def _paint_sequence(self, channels: NDArray[np.uint8], now: float) -> None:
        part = self.plan.canvas.part(Feed.SEQUENCE)
        if len(channels) == len(part):  # or it was mapped just before a reload
            if self._doubtful_frames:
                self._doubtful_frames -= 1
                before = self.plan.canvas.fixtures_part(Feed.SEQUENCE)
                strips = len(part) - len(before)
                channels = np.concatenate((channels[:strips], np.minimum(channels[strips:], before)))
            part[:] = channels
            self._player_stalls_at = now + max(self.plan.fixture_timeout, _SHORTEST_PLAYER_STALL)
            if self._shows_sequence:
                self._new_input = True
                self.sequence.mark(now)
                self._frames.append((self.sequence, now))

    def _switch_multisync(self, heard_until: float, now: float) -> None:
        self._is_synced, self.has_news = not self._is_synced, True
        self.plan.canvas.part(Feed.SEQUENCE).fill(0)
        self.plan.router.synced_until = inf if self._is_synced else heard_until
        self._route_again(heard_until, now)

    def _show_look(self, channels: NDArray[np.uint8] | None, heard_until: float, now: float) -> None:
        router, part = self.plan.router, self.plan.canvas.part(Feed.LOOK)
        if channels is not None and len(channels) == len(part):  # or it was made just before a reload
            part[:] = channels
        if router.has_look != (channels is not None):
            router.has_look, self.has_news = not router.has_look, True
            self._route_again(heard_until, now)
        if self.shows_look:
            self._new_input = True
            self._look.mark(now)
            self._frames.append((self._look, now))

    def _route_again(self, heard_until: float, now: float) -> None:
        self.plan.router.update(heard_until, self.inputs, new_data=True, has_news=True)
        self._feeds_changed()
        self._regroup(now)

    def _show_trial(self, channels: NDArray[np.uint8] | None) -> None:
        router, part = self.plan.router, self.plan.canvas.part(Feed.TRIAL)
        was_on_trial, router.on_trial = router.on_trial, False
        if channels is not None and len(channels) == len(part):  # or a reload is about to end it
            part[:], router.on_trial = channels, True
        self._new_input = True
        self._rerouted |= router.on_trial != was_on_trial

    def _feeds_changed(self) -> None:
        self._new_input = self._rerouted = True
        self._tapped_channels, self._tapped = [], ()
        self._shows_sequence = bool((self.plan.router.feeds == Feed.SEQUENCE).any())
        showed_look, self.shows_look = self.shows_look, bool((self.plan.router.feeds == Feed.LOOK).any())
        if self.shows_look and not showed_look:
            self.on_look_shown()
        if self._is_synced:
            self.sequence_wanted.clear()
        elif self._shows_sequence:
            self.sequence_wanted.set()
        elif self.sequence_wanted.is_set():
            self.sequence_wanted.clear()
            self.plan.canvas.part(Feed.SEQUENCE).fill(0)

    def _regroup(self, now: float) -> None:
        self.has_news |= self.plan.regroup(self.inputs, now)
        self._regroups_paid_until, self._regroup_at = max(self._regroups_paid_until, now) + _REGROUP_INTERVAL, inf
        self._regroupings += 1

    def _flush(self, due: list[Bank], now: float) -> None:
        plan, new_input = self.plan, self._new_input
        self._new_input = False
        for source in self.heard:
            new_input |= source.resolve()
        for paint in plan.painters:
            if paint(now, self.inputs, new_input):
                new_input, self._tapped = True, ()
        router = plan.router
        if self.override and now >= self.override.until:
            self.override = None
        if ((self.override or router.is_overridden) and router.paint_override(self.override, now)) or self._rerouted:
            plan.point()
            new_input, self._rerouted = True, False
        if self.master.wanted is not self.master.reached:
            self.master.advance(now)
            new_input = True
        if plan.blender.is_moving:
            plan.blender.advance(now)
            new_input = True
        if new_input:
            self._picture += 1
            self.still_from = now + _STILL_SECONDS if plan.can_rest else inf
        flusher = plan.flusher
        if flusher.render(due, self._picture):
            self.on_rendered()
        if put_off := flusher.flush(due, now):
            plan.schedule.put_off(put_off, now)

    def _feed_taps(self, now: float, *, new_frame: bool) -> None:
        """As frames come, and not as they are flushed: a slow or unlocked clock passes some over."""
        plan, all_taps = self.plan, self.taps
        taps = [tap for tap in all_taps if new_frame or tap not in self._tapped]
        self._tapped = all_taps
        if not taps:
            return
        for source in self.inputs.values():
            self._new_input |= source.resolve()
        self._new_input |= plan.router.fail_safe.paint(now, self.inputs, True)
        self._tapped_channels = self._tapped_channels or [
            part
            for prop, feed in zip(plan.rig.props, plan.router.parts.tolist(), strict=True)
            if prop.channels
            for part in plan.canvas.channels(prop, feed)
        ]
        channels = np.concatenate(self._tapped_channels).tobytes()
        for tap in taps:
            tap(now, channels)
