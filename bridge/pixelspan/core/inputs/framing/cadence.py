"""How often a sender's frames come."""

from collections import deque
from itertools import count
from math import inf
from operator import sub
from statistics import fmean

_SPAN = 8
_PAUSE = 1.0
_OFF_GRID, _SHARE_ON_GRID = 0.2, 0.75
"""An interval is on the grid if it is within so many periods of a multiple, and this share of them must be."""
_ASTRAY = 0.015
"""A grid period is kept only if it differs from the steady one by more than this share."""

new_number = count(1).__next__
"""Tells senders and sources apart, in arrays and in snapshots. None has 0."""


class Cadence:
    """Also stands for its sender wherever only the timing of frames matters."""

    def __init__(self, address: str = "", name: str = "") -> None:
        self.number = new_number()
        self.address = address
        self.name = name
        self.frames = 0
        self.last_at = -inf
        self.period: float | None = None
        """The median of the last few intervals: known from the second frame."""
        self.steady_period: float | None = None
        """Exact enough to lock a clock to, in spite of jitter and the odd lost frame: known from the 16th."""
        self.grid_period: float | None = None
        """Where frames are left out, lost or cut in two, so that their rate misleads: the period of their beat."""
        self._times: deque[float] = deque(maxlen=6 * _SPAN)
        self._run = 0

    def start_again(self) -> None:
        self._times.clear()
        self._run = 0
        self.period = self.steady_period = self.grid_period = None

    def mark(self, at: float, sent_at: float | None = None) -> None:
        """`sent_at` is a time that keeps the sender's beat better than `at`, which may follow a wait."""
        if at - self.last_at > _PAUSE:
            self.start_again()
        self.frames += 1
        self._run += 1
        self.last_at = at
        self._times.append(at if sent_at is None else sent_at)
        if 1 < self._run < _SPAN or self._run % _SPAN == 0:
            self._measure(list(self._times))

    def _measure(self, times: list[float]) -> None:
        intervals = _sorted_spans(times[-_SPAN:], 1)
        self.period = intervals[len(intervals) // 2] or None
        if len(times) >= 2 * _SPAN:
            spans = _sorted_spans(times, _SPAN)
            middle = spans[len(spans) // 4 : -(len(spans) // 4)]
            self.steady_period = sum(middle) / len(middle) / _SPAN or None
            is_even = not self.grid_period and intervals[-1] < 1.5 * intervals[0]
            grid = None if is_even else _grid_period(times)
            self.grid_period = grid if grid and abs((self.steady_period or 0) / grid - 1) > _ASTRAY else None


def _sorted_spans(times: list[float], frames: int) -> list[float]:
    return sorted(map(sub, times[frames:], times))


def _grid_period(times: list[float]) -> float | None:
    """The period of which nearly all the intervals are multiples, if there is one."""
    intervals = _sorted_spans(times, 1)
    short = intervals[len(intervals) // 6]
    if short <= 0:
        return None
    single = fmean(each for each in intervals if abs(each / short - 1) < _OFF_GRID)
    beats = [(each, round(each / single)) for each in intervals]
    fitting = [(each, number) for each, number in beats if number and abs(each / single - number) < _OFF_GRID]
    if len(fitting) < _SHARE_ON_GRID * len(intervals):
        return None
    return sum(each for each, _ in fitting) / sum(number for _, number in fitting)
