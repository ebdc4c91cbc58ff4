"""Gives each device a clock. Devices with the same rate and the same senders share one, and so change together."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from math import inf
from typing import NamedTuple

from pixelspan.config.rig import Rig
from pixelspan.core.bank import Bank
from pixelspan.core.inputs.framing.cadence import Cadence
from pixelspan.core.snapshot import ClockView
from pixelspan.core.timing.clocks import Clock, FixedClock, FollowClock
from pixelspan.core.writer import Writer

_RETRY_SECONDS = 0.001
_TOGETHER_SECONDS = 0.001
"""Wires that come free within this time of each other are flushed at one wake-up."""


class Pace(NamedTuple):
    fps: float
    senders: frozenset[Cadence]
    follows: bool
    capped: bool
    clearance: float


@dataclass(slots=True)
class ClockGroup:
    pace: Pace
    clock: Clock
    bank: Bank
    silent: list[int]
    """Devices of the bank that have no sender. They keep another's beat, which saves waking for their own."""


class Schedule:
    """Devices are numbered as in `Rig.devices`."""

    def __init__(self, rig: Rig, writers: Sequence[Writer], players: Collection[Cadence]) -> None:
        self._rig, self._config = rig, rig.config
        self._rates = [device.fps for device in rig.devices]
        self._names = [device.outputs[0].name for device in rig.devices]
        self._blends = [
            any(strip.config.interpolate for each in device.outputs for strip in each.strips) for device in rig.devices
        ]
        self._writers = writers
        self._players = players
        self.groups: list[ClockGroup] = []
        self._banks: dict[tuple[int, ...], Bank] = {}
        self._groups_of: dict[Cadence, list[ClockGroup]] = {}
        self._clock_of: dict[str, Clock] = {}
        """By the name of a device's first output."""
        self.owed: set[int] = set()
        """Devices whose beat came while their wire was busy."""
        self.is_resting = False
        """Set by whoever lets beats pass because every device repeats its frames."""

    def take_over(self, old: "Schedule") -> None:
        """Keeps the old schedule's clocks running. Call `regroup` next."""
        self.groups, self._clock_of = old.groups, old._clock_of
        owed = {old._writers[device] for device in old.owed}
        self.owed = {device for device, writer in enumerate(self._writers) if writer in owed}

    def regroup(self, senders: Sequence[frozenset[Cadence]], now: float) -> None:
        """Takes each device's senders. A new clock starts on the beat that its first device had."""
        members: dict[frozenset[Cadence], dict[float, list[int]]] = defaultdict(lambda: defaultdict(list))
        for device, (own, fps) in enumerate(zip(senders, self._rates, strict=True)):
            members[own][fps].append(device)
        clocks, clock_of = {group.pace: group.clock for group in self.groups}, self._clock_of
        old_banks, self._banks = self._banks, {}
        self.groups, self._groups_of, self._clock_of = [], {}, {}
        unclocked = members.pop(frozenset(), {})
        for own, by_rate in (*members.items(), (frozenset[Cadence](), unclocked)):
            for fps, devices in by_rate.items():
                if not own.isdisjoint(
                    self._players
                ):  # at the file's own rate, with no refreshes between its frames but to blend
                    wires = [self._writers[each].wire_seconds for each in devices if self._blends[each]]
                    pace = Pace(fps, own, True, False, max(wires, default=inf))
                elif self._config.clock == "follow":
                    longest_wire = max(self._writers[each].wire_seconds for each in chain(*by_rate.values()))
                    pace = Pace(fps, own, True, fps < self._config.fps, longest_wire)
                else:
                    pace = Pace(fps, own, False, False, 0)
                before = clock_of.get(self._names[devices[0]])
                clock = clocks.get(pace) or _new_clock(pace, min(before.beat, now + 1 / fps) if before else now)
                silent = unclocked.pop(fps, []) if own and not pace.follows else []
                key = tuple(sorted(devices + silent))
                bank = old_banks.pop(key) if key in old_banks else Bank(self._rig, self._writers, list(key))
                self._banks[key] = bank
                self.groups.append(ClockGroup(pace, clock, bank, silent))
                self._clock_of |= dict.fromkeys(map(self._names.__getitem__, bank.devices), clock)
                for sender in own:
                    self._groups_of.setdefault(sender, []).append(self.groups[-1])

    def views(self) -> Iterator[ClockView]:
        for group in self.groups:
            pace, senders = group.pace, [sender.number for sender in group.pace.senders]
            yield ClockView(group.bank.devices, pace.fps, pace.follows, pace.capped, group.clock.locked, senders)
            if group.silent:
                yield ClockView(group.silent, pace.fps, False, False, False, [])

    def frame(self, sender: Cadence, at: float) -> None:
        for group in self._groups_of.get(sender, ()):
            group.clock.frame(sender, at)

    def take_due(self, now: float) -> list[Bank]:
        """What to flush now. The clocks move on."""
        if self.is_resting:
            self._count_repeats(now)
        due, all_free = [], not self.owed
        for group in self.groups:
            clock, bank = group.clock, group.bank
            if clock.due_at <= now:
                clock.flushed(now)
                due.append(bank)
                all_free &= bank.is_free(now)
        return due if all_free else self._take_free(due, now)

    def _count_repeats(self, now: float) -> None:
        self.is_resting = False
        for group in self.groups:
            beats = max(int((now - group.clock.beat) * group.pace.fps), 0)
            group.clock.beat += beats / group.pace.fps
            for writer in group.bank.writers:
                writer.frames += beats

    def _take_free(self, banks: list[Bank], now: float) -> list[Bank]:
        writers, due = self._writers, {device for bank in banks for device in bank.devices}
        for device in self.owed & due:
            writers[device].late_frames += 1
        due |= self.owed
        self.owed = {device for device in due if writers[device].free_at > now}
        if len(self.owed) == len(due):
            return []
        free = sorted(due - self.owed)
        return [self._banks.get(tuple(free)) or Bank(self._rig, writers, free)]

    def put_off(self, devices: list[int], now: float) -> None:
        for device in devices:
            writer = self._writers[device]
            writer.free_at = max(writer.free_at, now + _RETRY_SECONDS)
        self.owed.update(devices)

    def next_flush(self, now: float) -> tuple[float, bool]:
        """When it is, and whether a frame that became whole now would bring it forward."""
        soonest, eager = inf, False
        for group in self.groups:
            clock = group.clock
            waits_past_beat = clock.wants_frames_at_once(now)
            eager |= waits_past_beat
            if (at := clock.due_at if waits_past_beat else clock.beat) < soonest:
                soonest = at
        if self.owed:
            times = [self._writers[device].free_at for device in self.owed]
            end = min(times) + _TOGETHER_SECONDS
            soonest = min(soonest, max(at for at in times if at <= end))
        return soonest, eager


def _new_clock(pace: Pace, beat: float) -> Clock:
    if pace.follows:
        return FollowClock(pace.fps, beat, pace.senders, pace.clearance, capped=pace.capped)
    return FixedClock(pace.fps, beat)
