"""DDP: senders write pieces of one flat array, which are held until a push. The last to write a byte has it."""

import ctypes
from bisect import bisect_right
from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig
from pixelspan.core.canvas import SLOTS, Canvas, Feed, Spans, rows_between
from pixelspan.core.inputs.base import MOST_RATES, Input
from pixelspan.core.inputs.batch import Batch
from pixelspan.core.inputs.drops import Dropped
from pixelspan.core.inputs.fixture_channels import Sent
from pixelspan.core.inputs.framing.gaps import QUIET
from pixelspan.core.inputs.protocols.ddp_sender import DdpSender, Pieces
from pixelspan.core.inputs.strays import Strays
from pixelspan.core.inputs.views import NEVER, InputView, SourceView
from pixelspan.core.kernel import load_kernel
from pixelspan_protocols import ddp

MAX_SENDERS = 32
_MOST_PIECES_HELD, _MOST_RUNS_HELD = 16384, 64


class DdpInput(Input[DdpSender]):
    protocol = "ddp"
    live_seconds = 2.5
    sync_timeout = 1.0

    def __init__(self) -> None:
        super().__init__()
        self.senders: dict[str | int, DdpSender] = {}
        """An address's first sender by that address, and any others by their numbers."""
        self.spans = Spans(())
        self._levels: NDArray[np.uint8] = np.zeros(0, np.uint8)
        self.written = bytearray()
        """1 for each place that any sender has written."""
        self._spills = Strays()
        self._edges = [0]
        self._kernel, self._gaps = load_kernel(), (ctypes.c_double * 2)(QUIET)
        self._changed = False

    def configure(self, rig: Rig, canvas: Canvas) -> None:
        self._spills.clear()
        spans, levels, edges = canvas.ddp, canvas.part(Feed.DDP), canvas.ddp_edges
        if (spans.starts, spans.ends, edges) == (self.spans.starts, self.spans.ends, self._edges):
            levels[:] = self._levels
        else:
            self._move_to(spans, levels, edges)
        self.spans, self._levels, self._edges = spans, levels, edges
        super().configure(rig, canvas)
        for sender in self.senders.values():
            sender.last_columns = self._fixture_columns(sender.last_shape)

    def _move_to(self, spans: Spans, levels: NDArray[np.uint8], edges: list[int]) -> None:
        before, written = [], bytearray(spans.size)
        for sender in self.senders.values():
            self.release(sender, sender.last_at)
            before.append((sender, sender.rows))
            sender.rows, sender.last_shape = set(), []
        heard_at = np.full(len(edges) - 1, NEVER)
        for start, end, place in zip(spans.starts, spans.ends, spans.places, strict=False):
            for first, last, old in self.spans.overlaps(start, end):
                new, length = place + first - start, last - first
                levels[new : new + length] = self._levels[old : old + length]
                written[new : new + length] = self.written[old : old + length]
                for row in rows_between(edges, new, new + length):
                    shared = max(edges[row], new) - new + old, min(edges[row + 1], new + length) - new + old
                    old_rows = rows_between(self._edges, *shared)
                    heard_at[row] = max(heard_at[row], *self.heard_at[old_rows])
                    for sender, rows in before:
                        if not rows.isdisjoint(old_rows):
                            sender.rows.add(row)
        self.written = written
        self.heard_at, self.live_until = heard_at, np.where(heard_at > NEVER, heard_at + self.live_seconds, NEVER)

    def feed_batch(self, batch: Batch) -> None:
        """Most of a frame is packets that each start where the last one ended. The kernel finds such a run."""
        row = runs_from = 0
        while row < batch.count:
            datagram, address, port, at = batch.unpack(row)
            self.packets += 1
            packet = self.read(datagram, address, port, at)
            sender = None if packet is None else self.handle(packet, address, port, at)
            if sender and row >= runs_from and packet.offset in sender.arrived:
                offset, length = packet.offset + len(packet.data), len(packet.data)
                span = bisect_right(self.spans.ends, packet.offset)
                room = (self.spans.ends[span] - offset) // length if self.spans.starts[span] <= offset else 0
                runs_from = self._kernel.scan_ddp(batch.struct, row, min(row + 1 + room, batch.count), self._gaps)
                offsets = range(offset, offset + (runs_from - row - 1) * length, length)
                if len(offsets) > 1 and self._hold_run(sender, offsets, span, batch, slice(row + 1, runs_from)):
                    row += len(offsets)
            row += 1

    def _hold_run(self, sender: DdpSender, offsets: range, span: int, batch: Batch, rows: slice) -> bool:
        """Holds them as one piece. False, with nothing changed, if one of them needs more thought than that."""
        size, times = len(offsets) * offsets.step, batch.times.data
        if not (
            len(sender.held.runs) < _MOST_RUNS_HELD
            and self._has_room(sender, len(offsets), size)
            and sender.members.issuperset(offsets)
            and (len(sender.arrived) == 1 or sender.arrived.isdisjoint(offsets))
            and sender.admit_run(offsets, times[rows.start], times[rows.stop - 1], self._gaps[1])
        ):
            return False
        place = self.spans.places[span] + offsets.start - self.spans.starts[span]
        data_at = batch.shape.datagram_at + ddp.DATA_AT
        sender.hold(place, data := batch.rows[rows, data_at : data_at + offsets.step].tobytes())
        sender.held.runs += ((place, place + size, offsets.step),)
        self.packets += len(offsets)
        if self.watched:
            self._watch(offsets.start, data, times[rows.stop - 1])
        if sender.complete:
            self.release(sender, sender.last_at)
        return True

    def _has_room(self, sender: DdpSender, pieces: int, size: int) -> bool:
        """A sender that never pushes and never repeats must not be able to pile up pieces."""
        return (
            len(sender.arrived) + pieces <= _MOST_PIECES_HELD
            and sender.held_bytes + size <= 2 * self.spans.size + 2**16
        )

    def _parse(self, datagram: bytes) -> object:
        return ddp.parse(datagram)

    def handle(self, packet: ddp.Data | ddp.Query | ddp.Other, address: str, port: int, at: float) -> DdpSender | None:
        """Returns the sender, if this was data after which its frame goes on."""
        if isinstance(packet, ddp.Data):
            sender = self._hold(packet.offset, packet.data, address, at) if packet.data else None
            if packet.push and (first := self.senders.get(address)):
                self._sync(first.siblings, at)
            elif sender and sender.complete:
                self.release(sender, at)
            else:
                return sender
        elif isinstance(packet, ddp.Query):
            self._ask(packet, address, port, at)
        return None

    def _hold(self, offset: int, data: bytes, address: str, at: float) -> DdpSender | None:
        if self.watched:
            self._watch(offset, data, at)
        spans, end = self.spans, offset + len(data)
        span = bisect_right(spans.ends, offset)
        if span == len(spans.ends) or spans.starts[span] >= end:
            self.dropped["unmapped"] += 1
            self.unmapped.note(address, offset, at, length=len(data))
            return None
        sender = self.senders.get(address) or self._add(address, offset, at)
        if sender is None:
            return None
        if offset not in sender.members:
            sender = next((each for each in sender.siblings if offset in each.members), sender)
        if spans.starts[span] <= offset and end <= spans.ends[span]:
            place = spans.places[span] + offset - spans.starts[span]
        else:  # the parts that strips use lie side by side on the canvas
            self._spills.note(address, offset, at, length=len(data), levels=data)
            parts = list(spans.overlaps(offset, end))
            place, data = parts[0][2], b"".join(data[first - offset : last - offset] for first, last, _ in parts)
        if sender.is_copy(offset, place, data, at, self._levels):
            self._drop(Dropped.OUT_OF_SEQUENCE, address, at)
            return sender
        if not self._has_room(sender, 1, len(data)):
            self.release(sender, at)
        if len(sender.members) >= _MOST_PIECES_HELD and offset not in sender.members:
            self.release(sender, at)
            sender.members.clear()
        self._admit(sender, offset, at)
        if offset not in sender.members:
            sender.join(offset)
        sender.hold(place, data)
        return sender

    def _add(self, address: str, offset: int, at: float) -> DdpSender | None:
        if len(self.senders) >= MAX_SENDERS:
            self.dropped["too_many_sources"] += 1
            self.crowded_out.note(address, offset, at)
            return None
        self._next_expiry = min(self._next_expiry, at + self.live_seconds)
        return self.senders.setdefault(address, DdpSender(address, at))

    def _siblings(self, sender: DdpSender) -> list[DdpSender]:
        return sender.siblings

    def _add_sibling(self, sender: DdpSender, now: float) -> DdpSender | None:
        if len(sender.siblings) >= MOST_RATES or len(self.senders) >= MAX_SENDERS:
            return None
        other = DdpSender(sender.address, now)
        other.siblings = sender.siblings
        other.siblings.append(other)
        return self.senders.setdefault(other.cadence.number, other)

    def _hand_over(self, sender: DdpSender, keys: set[int], other: DdpSender) -> None:
        sender.rows, sender.last_shape = set(), []
        self._forget_if_empty(sender)

    def _forget_if_empty(self, sender: DdpSender) -> None:
        if sender.members:
            return
        for place, each in enumerate(sender.siblings):
            del self.senders[each.cadence.number if place else each.address]
        sender.siblings.remove(sender)
        for place, each in enumerate(sender.siblings):
            self.senders[each.cadence.number if place else each.address] = each
        self.version += 1

    def _commit(self, sender: DdpSender, keys: set[int], at: float) -> None:
        levels, shape = self._levels.data, list(sender.held)
        for (start, end), data in sender.held.items():
            levels[start:end] = data
        sender.held, sender.held_bytes = Pieces(), 0
        if sender.unheard:
            sender.unheard -= keys
        self._changed = True
        if shape != sender.last_shape:
            rows = {row for start, end in shape for row in rows_between(self._edges, start, end)}
            sender.last_shape, sender.last_rows = shape, np.fromiter(rows, np.intp, len(rows))
            self.version += not rows <= sender.rows
            sender.rows |= rows
            for start, end in shape:
                self.written[start:end] = b"\1" * (end - start)
            sender.last_columns = self._fixture_columns(shape)
        heard_at = self.heard_at[sender.last_rows].min(initial=inf)
        self._hear(sender.last_rows, at)
        if len(columns := sender.last_columns):
            times = self._fixture_channels.times
            heard_at, times[columns] = min(heard_at, times[columns].min()), at
        self.has_woken |= bool(heard_at + self._silence <= at)

    def _fixture_columns(self, shape: list[tuple[int, int]]) -> NDArray[np.intp]:
        channels = self._fixture_channels
        is_written = np.zeros(len(channels.places), bool)
        for start, end in shape if len(is_written) else ():
            is_written[channels.between(start, end)] = True
        return is_written.nonzero()[0]

    def sent_to_fixtures(self) -> Sent:
        levels, times = self._levels[self._fixture_channels.places], self._fixture_channels.times
        return Sent(levels[None], times[None], np.where(levels > 0, times, inf))

    def _is_black(self, sender: DdpSender) -> bool:
        return all(data.count(0) == len(data) for data in sender.held.values())

    def _expire(self, now: float) -> float:
        for sender in list(self.senders.values()):
            if sender.last_at + self.live_seconds <= now:
                self.release(sender, now)
                sender.members.clear()
            elif sender.last_at - sender.swept_at >= self.live_seconds / 2:
                sender.members -= sender.unheard - sender.arrived
                sender.unheard, sender.swept_at = sender.members.copy(), now
            self._forget_if_empty(sender)
        return min((sender.last_at for sender in self.senders.values()), default=inf) + self.live_seconds

    def resolve(self) -> bool:
        changed, self._changed = self._changed, False
        return changed

    def row_senders(self) -> NDArray[np.int64]:
        numbers = np.zeros((len(self.heard_at), len(self.senders)), np.int64)
        for column, sender in enumerate(self.senders.values()):
            numbers[list(sender.rows), column] = sender.cadence.number
        return numbers

    def view(self, now: float) -> InputView:
        sources = [
            SourceView(
                first.cadence.number,
                first.address,
                [each.view() for each in first.siblings],
                pieces=[piece for each in first.siblings for piece in each.last_shape],
                reach=_reach(first.siblings),
            )
            for first in self.senders.values()
            if first is first.siblings[0]
        ]
        return replace(super().view(now), sources=sources, written=bytes(self.written), spills=self._spills.recent(now))

    def _watch(self, offset: int, data: bytes, at: float) -> None:
        for block, levels in list(self.watched.items()):
            start = block * SLOTS
            first, last = max(offset, start), min(offset + len(data), start + SLOTS)
            if first < last:
                levels = self.watched[block] = levels or bytearray(SLOTS)
                levels[first - start : last - start] = data[first - offset : last - offset]
                self.watched_at[block] = at


def _reach(senders: list[DdpSender]) -> tuple[int, int]:
    offsets = [edge(sender.members) for sender in senders if sender.members for edge in (min, max)]
    return min(offsets, default=0), max(offsets, default=0)
