"""Has the kernel take a batch of sACN or Art-Net packets. The result is the plain parser's, only sooner.

A steady stream's packets differ only in their sequence number and levels. So a row whose sender, length and header
equal those of a packet that the plain parser accepted needs no parsing. The kernel sorts such rows into runs, each of
one sender and perhaps of one frame. Whether it is of one frame is the sender's to say. Any other row is parsed.
"""

import struct
from array import array
from itertools import islice
from math import inf
from typing import Any

import numpy as np

from pixelspan.config.rig import Rig
from pixelspan.core.canvas import Canvas
from pixelspan.core.inputs.batch import Batch, row_shape
from pixelspan.core.inputs.framing.gaps import QUIET
from pixelspan.core.inputs.merging.streams import Sender, Stream
from pixelspan.core.inputs.protocols.universes import UniverseInput
from pixelspan.core.inputs.protocols.unmapped import UnmappedHeaders, UnmappedStream
from pixelspan.core.inputs.views import InputView
from pixelspan.core.kernel import load_kernel
from pixelspan.core.kernel.arrays import addresses_of

# As in the kernel's ingest.c.
_MOST_ROWS, _MOST_RUNS = row_shape("sacn").rows, 32
_RUN = struct.Struct("=qiiddd")
_PACKETS_BEFORE, _RUNS, _UNMAPPED = 0, 2, 3

_LOOK_SECONDS, _MOST_LOOKED_AT = 0.9, 24
_MOST_RUNS_REFUSED = 32
"""In one batch. Each means another scan, so after that the rest is parsed."""


class BatchedInput(UniverseInput):
    def __init__(self) -> None:
        super().__init__()
        self._kernel = load_kernel()
        start, shape = row_shape(self.protocol).datagram_at, self.shape
        self._header_bytes = start + shape.slots_at
        self._unmapped_headers = headers = UnmappedHeaders(self._header_bytes, self.unmapped)
        self._just_unmapped: UnmappedStream | None = None
        self._whole_run: tuple[Batch, int] | None = None
        """One that is being released, and that `_show` takes straight from its batch."""
        self._next_look = -inf
        places = start + shape.sequence_at, start + shape.universe_at, self._header_bytes, self.protocol == "sacn"
        scan, runs = np.zeros(4, np.int64), np.zeros(_MOST_RUNS * _RUN.size // 8, np.int64)
        rows, streams = np.zeros((2, _MOST_RUNS * _MOST_ROWS), np.uint32)
        taken, times = np.zeros(_MOST_ROWS, np.int64), np.array([0, self.live_seconds, 0])
        self._own_arrays = (
            *(
                np.array([*places, self.most_streams], np.uint32),
                np.array([QUIET]),
                scan,
                runs,
                rows,
                streams,
                taken,
                times,
            ),
            *(headers.header, headers.length, headers.packets, headers.last_at),
        )
        self._scan, self._runs, self._run_rows, self._run_streams = scan.data, runs.data, rows.data, streams.data
        self._taken = taken.data
        self._show_times: Any = times.data
        self._bind()

    def configure(self, rig: Rig, canvas: Canvas) -> None:
        super().configure(rig, canvas)
        self._unmapped_headers.clear()
        self._show_times[2] = self._silence
        self._bind()

    def watch(self, numbers: list[int]) -> None:
        super().watch(numbers)
        for universe in numbers:
            self._unmapped_headers.forget(universe)

    def view(self, now: float) -> InputView:
        self._unmapped_headers.tell_strays()
        view = super().view(now)
        # The kernel only counts these. One packet a second is parsed, so that the diagnosis sees their levels.
        if now >= self._next_look:
            self._next_look = now + _LOOK_SECONDS
            for stray in islice((stray for stray in view.unmapped if stray.levels), _MOST_LOOKED_AT):
                self._unmapped_headers.forget(stray.number)
        return view

    def feed_batch(self, batch: Batch) -> None:
        scan, count, row, refusals = self._scan, batch.count, 0, 0
        scan[_PACKETS_BEFORE] = before = self.packets
        while row < count:
            end, refused = row, None
            if refusals < _MOST_RUNS_REFUSED:
                end = self._kernel.scan(self._struct, batch.struct, row, count)
                if scan[_UNMAPPED]:
                    self.dropped["unmapped"] += scan[_UNMAPPED]
                refused = self._take_runs(batch)
            if refused is not None:
                refusals += 1
                self._parse_row(batch, refused)
            elif end > row:
                row = end
            else:
                if self._taken[row] != before + row + 1:
                    self._parse_row(batch, row)
                row += 1
        self.packets = before + count

    def _take_runs(self, batch: Batch) -> int | None:
        """Stops at a run that its sender refuses, and returns that run's first row."""
        for run in range(self._scan[_RUNS]):
            number, count, missed, first_at, last_at, widest_gap = _RUN.unpack_from(self._runs, run * _RUN.size)
            sender, start = self.senders[number], run * _MOST_ROWS
            if not sender.admit_run(self._run_streams[start : start + count], first_at, last_at, widest_gap):
                return self._run_rows[start]
            if missed:
                sender.source.missed += missed
            is_complete = sender.complete
            if is_complete and count == len(sender.members) and not self._waiting:
                self._whole_run = batch, run
            else:
                self._kernel.store(self._struct, batch.struct, run)
            if is_complete:
                self.release(sender, last_at)
            else:
                self._open.add(sender)
        return None

    def _parse_row(self, batch: Batch, row: int) -> None:
        """Also learns its header."""
        self.packets = self._taken[row] = self._scan[_PACKETS_BEFORE] + row + 1
        datagram, address, port, at = batch.unpack(row)
        if (packet := self.read(datagram, address, port, at)) is None:
            return
        self._just_unmapped = None
        if stream := self.handle(packet, address, port, at):
            self.table.header[stream.index] = batch.rows[row, : self._header_bytes]
            self.table.length[stream.index] = len(datagram)
        elif self._just_unmapped and len(datagram) >= self.shape.slots_at:
            self._unmapped_headers.learn(batch.rows[row, : self._header_bytes], len(datagram), self._just_unmapped, at)

    def _note_unmapped(self, address: str, universe: int, slots: bytes, at: float, name: str = "") -> None:
        super()._note_unmapped(address, universe, slots, at, name)
        if universe not in self.watched:
            self._just_unmapped = UnmappedStream(address, universe, name, len(slots))

    def _add(self, cid: bytes, address: str, universe: int, at: float, name: str = "") -> Stream | None:
        places = len(self.table.row)
        stream = super()._add(cid, address, universe, at, name)
        if len(self.table.row) > places:
            self._bind()
        return stream

    def _show(self, sender: Sender, keys: set[int], at: float) -> None:
        self._show_times[0] = at
        if self._whole_run:
            (batch, run), self._whole_run = self._whole_run, None
            has_woken = self._kernel.store_and_show(self._struct, batch.struct, run)
        elif len(keys) < len(sender.members):
            has_woken = self._kernel.show(self._struct, array("I", keys).tobytes(), len(keys))
        else:
            sender.whole_frame = sender.whole_frame or array("I", sorted(keys)).tobytes()
            has_woken = self._kernel.show(self._struct, sender.whole_frame, len(keys))
        if has_woken:
            self.has_woken = True

    def _merge_stale(self, first: int, end: int) -> None:
        merger = self.merger
        if self._kernel.merge(self._struct, first, end, merger.ltp):
            merger.merge(first + np.flatnonzero(merger.stale[first:end]))

    def _bind(self) -> None:
        """Call whenever one of these arrays has been replaced."""
        table, merger = self.table, self.merger
        self._struct = addresses_of(
            *self._own_arrays,
            *(table.first_of_universe, table.next_of_universe, table.slots, table.row, table.header, table.length),
            *(table.sender, table.scanned, table.serial, table.shown_serial, table.sequence),
            *(table.pending, table.shown, table.last_at, table.shown_at, table.shown_slots),
            *(self.heard_at, self.live_until),
            *(merger.stale, merger.levels, merger.by_slot, merger.counts, merger.indexes),
        )
