"""Finds the members of a sender that keep a rate of their own, as when one host plays two shows.

They need a sender of their own: its frames are then whole at once, and a clock can lock to it. Universes that are sent
only on change also come at different rates, but unsteadily, or on the beats of one clock.
"""

from collections import Counter
from itertools import chain, pairwise
from math import inf

_WATCH_SECONDS, _LONGEST_REST = 0.7, 6.0
_FEWEST_FRAMES, _MOST_FRAMES, _MOST_KEYS = 8, 128, 2**16
_SLOWER = 0.87
_SHORT_INTERVAL, _SHARE_OF_SHORT_INTERVALS = 0.018, 0.1
_GAP_BETWEEN_BURSTS = 0.0025
_AGREEMENT = 0.72
_FRAMES_OVER_FASTEST = 1.12
_LONG_INTERVAL, _SHARE_OF_LONG_INTERVALS = 1.6, 0.12


class RateSorter:
    """It watches the frames for a while after one that lacks members, and rests longer each time it finds nothing.

    Chance can pass for a second rate once, so two watches running must agree.
    """

    def __init__(self) -> None:
        self.telling_gap = inf
        """Finite while it watches. One gap this wide in a frame may lie between bursts of two rates."""
        self._gaps: list[tuple[float, set[int]]] = []
        self.slower: set[int] = set()
        """What it has found. The reader empties it."""
        self._frames: list[tuple[float, set[int]]] = []
        self._keys = 0
        self._suspected: set[int] = set()
        self._rest = self._rests_until = 0.0

    def note_gap(self, before: set[int], until: float) -> None:
        if len(self._gaps) < 2:
            self._gaps.append((until, before.copy()))

    def note(self, keys: set[int], at: float) -> None:
        if at < self._rests_until:
            return
        gaps, self._gaps, self.telling_gap = self._gaps, [], _GAP_BETWEEN_BURSTS
        if len(gaps) == 1:
            [(later, before)] = gaps
            self._frames += [(at, before), (later, keys - before)]
        else:
            self._frames.append((at, keys))
        self._keys += len(keys)
        if at - self._frames[0][0] >= _WATCH_SECONDS or len(self._frames) >= _MOST_FRAMES or self._keys >= _MOST_KEYS:
            self._conclude(at)

    def _conclude(self, at: float) -> None:
        frames, self._frames, self._keys, self.telling_gap = self._frames, [], 0, inf
        suspected, found = self._suspected, _slower_keys(frames)
        self._suspected = found
        if len(found & suspected) > _AGREEMENT * len(found | suspected):
            self.slower, self._suspected = found & suspected, set()
        elif not found:
            self._rests_until, self._rest = at + self._rest, min(2 * self._rest + 0.1, _LONGEST_REST)


def _slower_keys(frames: list[tuple[float, set[int]]]) -> set[int]:
    short = sum(later - earlier < _SHORT_INTERVAL for (earlier, _), (later, _) in pairwise(frames))
    if short < _SHARE_OF_SHORT_INTERVALS * len(frames):  # two clocks would often tick close together
        return set()
    counts = Counter(chain.from_iterable(keys for _, keys in frames))
    (fastest, most), *others = counts.most_common()
    if len(frames) < _FRAMES_OVER_FASTEST * most or not _is_steady(fastest, frames):
        return set()
    apart = Counter(chain.from_iterable(keys for _, keys in frames if fastest not in keys))
    candidates = [key for key, count in others if _FEWEST_FRAMES <= count <= _SLOWER * most and apart[key] > 2]
    slow = max(candidates, key=apart.__getitem__, default=None)
    if slow is None or not _is_steady(slow, frames):
        return set()
    only_slow = Counter(chain.from_iterable(keys for _, keys in frames if slow in keys and fastest not in keys))
    only_fast = Counter(chain.from_iterable(keys for _, keys in frames if fastest in keys and slow not in keys))
    # A key that is in most of its show's frames goes by its rate, and any other by the company that it keeps.
    fewest, middle = _SLOWER * counts[slow], (counts[slow] + most) / 2
    return {
        key for key, count in counts.items() if (count < middle if count >= fewest else only_slow[key] > only_fast[key])
    }


def _is_steady(key: int, frames: list[tuple[float, set[int]]]) -> bool:
    intervals = [later - earlier for earlier, later in pairwise(at for at, keys in frames if key in keys)]
    longest = _LONG_INTERVAL * (frames[-1][0] - frames[0][0]) / max(len(intervals), 1)
    return sum(interval > longest for interval in intervals) <= _SHARE_OF_LONG_INTERVALS * len(intervals)
