"""Learns from the gaps between a sender's packets where its frames begin."""

from collections import deque
from math import inf
from statistics import median

QUIET = 0.008
STANDS_OUT, LEAST_LEAD = 1.3, 0.0003
"""A gap stands out from another if it is this many times as long, and then this much longer."""
_SHORTEST_QUIET, _LONGEST_INNER_GAP = 0.001, 0.05
_QUIET_OVER_INNER_GAP = 1.4
_TIGHT_QUIET = 0.003
_TIGHT_FRAMES_NEEDED, _COST_OF_A_WHOLE_FRAME, _FRAMES_TO_TRY_AGAIN = 24, 4, 400
_FRAMES_TO_CONVINCE, _FRAMES_TO_FORGET = 3, 8


class QuietGap:
    """Fits the quiet gap to senders that leave less than the usual one between frames, or more within them.

    In a round, where every member comes once, the widest gap is the frame boundary if it stands out from the rest.

    A sender that leaves out unchanged universes pays the quiet gap in nearly every frame, so its gap is short for as
    long as its bursts are tight.
    """

    def __init__(self) -> None:
        self.quiet = self._fitted = QUIET
        self._tight_frames = 0
        self._round: set[int] = set()
        self._round_gaps = [0.0, 0.0]
        self._rounds: deque[list[float]] = deque(maxlen=3)

    def shorten(self) -> None:
        self._fitted = min(self._fitted, QUIET)

    def observe(self, keys: set[int], members: int, gap_before: float, widest_gap: float) -> None:
        self._add_to_round(keys, members, gap_before, widest_gap)
        if gap_before < QUIET or widest_gap > _TIGHT_QUIET / _QUIET_OVER_INNER_GAP:
            was_short = self.quiet < self._fitted
            self._tight_frames = -_FRAMES_TO_TRY_AGAIN if was_short else min(self._tight_frames, 0)
        elif len(keys) < members:
            self._tight_frames = min(self._tight_frames + 1, 2 * _TIGHT_FRAMES_NEEDED)
        elif self._tight_frames > 0:
            self._tight_frames -= _COST_OF_A_WHOLE_FRAME
        self.quiet = min(self._fitted, _TIGHT_QUIET) if self._tight_frames >= _TIGHT_FRAMES_NEEDED else self._fitted

    def _add_to_round(self, keys: set[int], members: int, *gaps: float) -> None:
        if self._round and self._round.isdisjoint(keys):
            self._round |= keys
            self._round_gaps = sorted((*self._round_gaps, *gaps))[-2:]
        else:
            if self._round:
                self._rounds.clear()
            self._round = keys if len(keys) == members else set(keys)
            self._round_gaps = sorted(gaps)
        if len(self._round) >= members:
            self._round = set()
            self._rounds.append(self._round_gaps)
            if len(self._rounds) == self._rounds.maxlen:
                self._fit(*map(median, zip(*self._rounds, strict=True)))

    def _fit(self, inner: float, boundary: float) -> None:
        if inner < _LONGEST_INNER_GAP and boundary > 1.5 * inner + _SHORTEST_QUIET:
            self._fitted = max(min(max(QUIET, _QUIET_OVER_INNER_GAP * inner), (inner + boundary) / 2), _SHORTEST_QUIET)
        else:
            self._fitted = QUIET


class Opener:
    """The key that opens a sender's frames, and the least gap before it that ends a frame.

    A sender that spreads its packets over the whole period leaves a gap between frames that is no wider than the hole
    of one lost packet. But only the true gap comes before the same key each time.
    """

    def __init__(self) -> None:
        self.key: int | None = None
        self.gap = inf
        self.suspects: dict[int, float] = {}
        """Keys inside the open frame, with gaps before them that stand out from the one before the frame."""
        self._sightings: dict[int, tuple[int, float]] = {}
        """By key: in how many frames running it has followed such a gap, and the narrowest of them."""
        self._doubts = 0

    def observe(self, first_key: int, gap_before: float, widest_gap: float, *, is_whole: bool) -> None:
        found, self.suspects = self.suspects, {}
        if is_whole and gap_before > STANDS_OUT * widest_gap + LEAST_LEAD:
            found, self._doubts = {first_key: gap_before}, 0
        elif is_whole:
            self._doubts += 1
            if self._doubts >= _FRAMES_TO_FORGET:
                self.key, self.gap = None, inf
        if not found and not is_whole:
            return
        before, self._sightings = self._sightings, {}
        for key, gap in found.items():
            frames, narrowest = before.get(key, (0, inf))
            frames, narrowest = frames + 1, min(narrowest, gap)
            if frames < _FRAMES_TO_CONVINCE:
                self._sightings[key] = frames, narrowest
            else:
                self.key, self.gap, self._doubts = key, narrowest / STANDS_OUT, 0
