"""Turns each universe's streams into one set of levels.

The highest priority wins outright. Equals merge by HTP (the highest level in each channel) or LTP (the latest
packet). Once any stream of a universe has per-address priorities, each channel is decided on its own, with HTP on ties.

Who takes part is planned when streams come, go or change priority. The levels of all universes are merged at once.
"""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelspan.core.inputs.base import Selector
from pixelspan.core.inputs.merging.streams import NO_STREAM, Stream, StreamTable


class Merger:
    def __init__(self, table: StreamTable, levels: NDArray[np.uint8], most_streams: int, *, ltp: bool) -> None:
        rows = len(levels)
        self.levels = levels
        self.stale_flags = bytearray(rows)
        """The memory of `stale`, which is quicker to search."""
        self.stale = np.frombuffer(self.stale_flags, bool)
        """Rows to merge again. One that has no streams keeps its last levels."""
        self.winners: NDArray[Any] = np.empty(rows, object)
        """For each row, a list of streams, which is replaced and never changed."""
        self.winners.fill([])
        self.by_slot = np.zeros(rows, bool)
        self._table = table
        self.ltp = ltp
        self.indexes = np.zeros((rows, most_streams), np.intp)
        self.counts = np.zeros(rows, np.intp)
        """With `indexes`, the same as `winners`."""

    def plan(self, row: int, streams: list[Stream]) -> bool:
        """True if the winners have changed."""
        shown = [stream for stream in streams if stream.shown]
        by_slot = any(stream.slot_priorities_until > -inf for stream in shown)
        highest = max((stream.priority for stream in shown), default=0)
        winners = [stream for stream in shown if by_slot or stream.priority == highest]
        for stream in shown:
            stream.standing = "outranked" if stream not in winners else "merging" if len(winners) > 1 else "driving"
            stream.rank = stream.priority
        if by_slot:
            self._rank_by_slot(shown)
        self.by_slot[row] = by_slot
        if winners == self.winners[row]:
            return False
        self.winners[row] = winners
        self.counts[row] = len(winners)
        self.indexes[row] = [stream.index for stream in winners] + [NO_STREAM] * (self.indexes.shape[1] - len(winners))
        return True

    def row_senders(self) -> NDArray[np.int64]:
        return self._table.sender[self.indexes[:, : self.counts.max(initial=0)]]

    def _rank_by_slot(self, streams: list[Stream]) -> None:
        for stream in streams:
            if stream.slot_priorities_until == -inf:
                self._table.slot_priorities[stream.index] = max(stream.priority, 1)
        claims = self._table.slot_priorities[[stream.index for stream in streams]]
        wins = claims == np.maximum(claims.max(axis=0), 1)
        ties = wins.sum(axis=0) > 1
        for stream, own_claims, own_wins in zip(streams, claims, wins, strict=True):
            stream.rank = int(own_claims.max())
            if len(streams) > 1:
                stream.standing = "merging" if (own_wins & ties).any() else "driving" if own_wins.any() else "outranked"

    def adopt(self, old: "Merger", old_rows: Selector, rows: Selector) -> None:
        self.levels[rows] = old.levels[old_rows]
        self.by_slot[rows] = old.by_slot[old_rows]
        self.indexes[rows], self.counts[rows] = old.indexes[old_rows], old.counts[old_rows]
        self.winners[rows] = old.winners[old_rows]

    def merge(self, rows: NDArray[np.intp]) -> None:
        """Takes the rows that the kernel leaves: those with no winner, with per-address priorities, or under LTP."""
        self.stale[rows] = False
        rows = rows[self.counts[rows] > 0]
        by_slot = self.by_slot[rows]
        if by_slot.any():
            self._merge_by_slot(rows[by_slot])
            rows = rows[~by_slot]
        if len(rows):
            self._merge_latest(rows)

    def _merge_latest(self, rows: NDArray[np.intp]) -> None:
        table, counts, indexes = self._table, self.counts[rows], self.indexes[rows]
        most = int(counts.max())
        serials = np.where(np.arange(most) < counts[:, None], table.shown_serial[indexes[:, :most]], -1)
        self.levels[rows] = table.shown.take(indexes[np.arange(len(rows)), serials.argmax(axis=1)], axis=0)

    def _merge_by_slot(self, rows: NDArray[np.intp]) -> None:
        table, counts = self._table, self.counts[rows]
        best = np.zeros((len(rows), self.levels.shape[1]), np.uint16)
        for place in range(counts.max()):
            some = np.flatnonzero(counts > place)
            indexes = self.indexes[rows[some], place]
            priorities = table.slot_priorities[indexes].astype(np.uint16)
            # With the priority above the level, one maximum picks by priority and then by HTP.
            best[some] = np.maximum(best[some], (priorities << 8 | table.shown[indexes]) * (priorities > 0))
        self.levels[rows] = best.astype(np.uint8)
