"""Times the display's refreshes. Linux accepts a mode without saying whether the board scans it as asked.

A row that loses one clock in 1152 makes a pulse too short, and shows only as a refresh that is 870 ppm too quick.
"""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pixelspan_outputs.drivers.dpi.drm import Refresh

TOLERANCE = 300e-6
"""Above a Pi 4's rounded divider (69 ppm) with two crystals' error, and half of one clock in its row of 1536."""
_FEWEST_SECONDS, _FEWEST_REFRESHES = 0.2, 4
_ENOUGH_SECONDS, _ENOUGH_REFRESHES = 1.0, 16


class Period(NamedTuple):
    """The middle half of the measurements, in seconds. A late interrupt spoils only those outside it."""

    shortest: float
    median: float
    longest: float

    def agrees_with(self, seconds: float) -> bool:
        return seconds * (1 - TOLERANCE) <= self.shortest and self.longest <= seconds * (1 + TOLERANCE)

    def differs_from(self, seconds: float) -> bool:
        """Measurements that are scattered to both sides prove nothing, and must not darken a show."""
        return self.longest < seconds * (1 - TOLERANCE) or self.shortest > seconds * (1 + TOLERANCE)


def clock_correction() -> float:
    """How far time servers have moved the monotonic clock. After a boot they may change its speed by far more."""
    return time.monotonic() - time.clock_gettime(time.CLOCK_MONOTONIC_RAW)


def measure(next_refresh: Callable[[], Refresh], expected: float, correction: Callable[[], float]) -> Period:
    """Ends as soon as the period is seen to be the expected one, since the strips wait for it."""
    refreshes: list[Refresh] = []
    while True:
        number, at = next_refresh()
        refreshes.append(Refresh(number, at - correction()))
        seconds = max(refreshes[-1].at - refreshes[0].at, (len(refreshes) - 1) * expected)
        if len(refreshes) >= _FEWEST_REFRESHES and seconds >= _FEWEST_SECONDS:
            period = _period_of(refreshes)
            if period.agrees_with(expected) or (len(refreshes) >= _ENOUGH_REFRESHES and seconds >= _ENOUGH_SECONDS):
                return period


def _period_of(refreshes: Sequence[Refresh]) -> Period:
    """Each refresh of the first half is paired with one of the second, so that every pair lies far apart."""
    pairs = zip(refreshes, refreshes[(len(refreshes) + 1) // 2 :], strict=False)
    periods = sorted((last.at - first.at) / max(last.number - first.number, 1) for first, last in pairs)
    quarter = len(periods) // 4
    return Period(periods[quarter], periods[len(periods) // 2], periods[-1 - quarter])
