"""What the master has been told, and so how bright the pattern may be at each moment."""

import time
from bisect import bisect_right
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.harness import pattern

_SETTLE_NS = 1_500_000_000
"""For a command to arrive, and its fade of half a second to end."""
_ROUNDING = 0.51


class Move(NamedTuple):
    at_ns: int
    by: str | None
    level: float


class Levels:
    def __init__(self):
        self._moves = [Move(0, None, 1.0)]
        self._by_hand = self._desk = 1.0
        self._last_number = 0

    def note(self, by, *, by_hand=None, desk=None):
        """Call just before the command is sent. Levels are from 0 to 1."""
        self._by_hand, self._desk = by_hand or self._by_hand, desk or self._desk
        self._moves.append(Move(time.monotonic_ns(), by, self._by_hand * self._desk))

    def frame_number(self, levels, colour, first_pixel, at_ns):
        """As `pattern.frame_number`, for pixels that are all scaled by one level that the master may have had."""
        first, last = (bisect_right(self._moves, at, key=lambda move: move.at_ns) for at in (at_ns - _SETTLE_NS, at_ns))
        possible = [move.level for move in self._moves[first - 1 : last]]
        if min(possible) == 1:
            return pattern.frame_number(levels, colour, first_pixel)
        shown, bounds = np.frombuffer(levels, np.uint8), (min(possible), max(possible))
        near = (self._last_number + first_pixel + np.arange(3)) % pattern.CYCLE_PIXELS
        for starts in (near, np.arange(pattern.CYCLE_PIXELS)):
            if len(found := _fitting(shown, colour, starts, bounds)):
                self._last_number = int(found[0] - first_pixel) % pattern.CYCLE_PIXELS
                return self._last_number
        return None

    def verdicts(self, flushes):
        """A move counts if there were flushes once it had settled, and each was right at exactly its level."""
        ends = [*(move.at_ns for move in self._moves[2:]), flushes.times_ns[-1]]
        followed = {}
        for move, end in zip(self._moves[1:], ends, strict=True):
            settled = flushes.numbers[(flushes.times_ns > move.at_ns + _SETTLE_NS) & (flushes.times_ns < end)]
            followed.setdefault(move.by, []).append(len(settled) > 0 and settled.min() >= 0)
        for by, results in followed.items():
            yield f"the pixels follow the master by {by}", f"{sum(results)} times of {len(results)}", all(results)


@cache
def _unrounded(colour):
    return np.maximum(255 * (np.frombuffer(pattern.channels()[colour::3], np.uint8) / 255) ** pattern.GAMMA, 1e-9)


def _fitting(shown, colour, starts, bounds):
    """Those places in the pattern from which one level within `bounds` explains every pixel."""
    for length in (4, 16, len(shown)) if len(starts) > 3 else (len(shown),):  # a few pixels rule out most places
        full = _unrounded(colour)[starts[:, None] + np.arange(length)]
        least = ((shown[:length] - _ROUNDING) / full).max(axis=1, initial=bounds[0])
        most = ((shown[:length] + _ROUNDING) / full).min(axis=1, initial=bounds[1])
        starts = starts[least <= most]
    return starts
