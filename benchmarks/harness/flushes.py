"""Reads what a show's probes flushed, and works out which of the sender's frames each flush held."""

from dataclasses import dataclass

import numpy as np

from benchmarks.harness import pattern
from benchmarks.harness.show import OUTPUT_UNIVERSES, UNIVERSE_PIXELS, probe_file

_WIRE_ORDER = (pattern.GREEN, pattern.RED, pattern.BLUE)
_UNKNOWN = -1


def _at_full(levels, colour, first_pixel, _at_ns):
    return pattern.frame_number(levels, colour, first_pixel)


@dataclass(frozen=True)
class Flushes:
    """One entry a flush, over all of a show's probes."""

    times_ns: np.ndarray
    """When the last probe was written."""
    numbers: np.ndarray
    """Shape (flushes, parts): the sender's frame that each colour of each universe showed."""

    @classmethod
    def read(cls, bridge, show, since_ns, until_ns, colours=pattern.ALL_COLOURS, frame_number=_at_full):
        """`frame_number` is for a pattern that may be dimmed. It also gets the time of the flush."""
        probes = [(first, bridge.frames(probe_file(first))) for first in show.probes]
        beats = np.array([frame.nanoseconds for frame in probes[0][1] if since_ns <= frame.nanoseconds <= until_ns])
        if len(beats) < 2:
            raise RuntimeError(f"the service flushed nothing:\n{bridge.log}")
        times, numbers = [], []
        for first, frames in probes:
            own_times = np.array([frame.nanoseconds for frame in frames])
            nearest = np.searchsorted((own_times[:-1] + own_times[1:]) // 2, beats)
            times.append(own_times[nearest])
            numbers.append([_identify(frames[index], first, colours, frame_number) for index in nearest])
        return cls(np.max(times, axis=0), np.hstack(numbers))

    @property
    def wrong(self):
        """How many flushes held pixels that were never sent."""
        return int((self.numbers == _UNKNOWN).any(axis=1).sum())

    @property
    def torn(self):
        """How many mixed two of the sender's frames."""
        return int((np.ptp(self.numbers, axis=1) > 0)[(self.numbers != _UNKNOWN).all(axis=1)].sum())

    @property
    def intervals_ms(self):
        return np.diff(self.times_ns) / 1e6

    @property
    def doubled_or_skipped(self):
        """As a share of the flushes."""
        steps = np.diff(self.numbers[:, 0])
        return float(np.abs(steps - 1).sum() / len(steps))

    def first_shown_ns(self):
        """When each of the sender's frames first came out whole, by its number."""
        shown = {}
        for time_ns, numbers in zip(self.times_ns.tolist(), self.numbers.tolist(), strict=True):
            if min(numbers) == max(numbers) != _UNKNOWN:
                shown.setdefault(numbers[0], time_ns)
        return shown

    def share_shown(self, sent):
        """Of the frames that a sender's log puts within these flushes, the share that came out whole."""
        due = np.flatnonzero((sent["first_ns"] > self.times_ns[0]) & (sent["last_ns"] < self.times_ns[-2]))
        return len(self.first_shown_ns().keys() & set(due.tolist())) / max(len(due), 1)


def _identify(flush, first_universe, colours, frame_number):
    numbers = []
    for colour in colours:
        levels = flush.data[_WIRE_ORDER.index(colour) :: 3]
        for universe in range(OUTPUT_UNIVERSES):
            part = levels[universe * UNIVERSE_PIXELS : (universe + 1) * UNIVERSE_PIXELS]
            number = frame_number(part, colour, (first_universe + universe) * UNIVERSE_PIXELS, flush.nanoseconds)
            numbers.append(_UNKNOWN if number is None else number)
    return numbers
