"""What sACN and Art-Net share: sources that send streams of universes, which come, go and are merged."""

from abc import abstractmethod
from dataclasses import replace
from itertools import chain
from math import inf
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig
from pixelspan.core.canvas import SLOTS, Canvas, Feed
from pixelspan.core.inputs.base import MOST_RATES, PROOF_OF_LIFE, Input, Selector
from pixelspan.core.inputs.batch import row_shape
from pixelspan.core.inputs.fixture_channels import Sent
from pixelspan.core.inputs.merging.merge import Merger
from pixelspan.core.inputs.merging.streams import Sender, Source, Stream, StreamTable, as_selector
from pixelspan.core.inputs.views import (
    LENGTH_REMEMBERED_SECONDS,
    NEVER,
    InputView,
    SourceView,
    StreamFields,
    StreamView,
)

LATE_WINDOW = 20
RESTART_SILENCE = 0.5
MAX_SOURCES = 256
"""Past this, a new source is taken only for a universe that has none."""
_FORGOTTEN_AT_ONCE, _FORGETTING_PAUSE = 16, 0.024
_NEAR = 6
"""So many universes after a mapped one may hold the rest of a strip that is too short."""
_BURST_SECONDS = 0.005
"""The streams of one burst are given up together, and not at a wake-up each."""
_VIEWED = attrgetter(*StreamView._fields[:-2], "source.number", "source.address")


class PacketShape(NamedTuple):
    sequence_at: int
    universe_at: int
    slots_at: int


class UniverseInput(Input[Sender]):
    feed_part: ClassVar[Feed]
    shape: ClassVar[PacketShape]
    most_streams: ClassVar[int]
    """On one universe."""
    source_timeout: ClassVar[float]

    def __init__(self) -> None:
        super().__init__()
        self.table = StreamTable(row_shape(self.protocol).datagram_at + self.shape.slots_at)
        self.merger = Merger(self.table, np.zeros((0, SLOTS), np.uint8), self.most_streams, ltp=False)
        self.rows: dict[int, int] = {}
        self.streams_of: dict[int, list[Stream]] = {}
        """By universe, for those that have any."""
        self.senders: dict[int, Sender] = {}
        self.by_sync_address: dict[int, set[Sender]] = {}
        self._sources: dict[tuple[bytes, str], Source] = {}
        self._waiting: dict[int, float] = {}
        """By index, until when each new stream waits. Its frames are assembled, but its universe does not hear them."""
        self._changed = False
        self._viewed: StreamFields | None = None
        """The streams' fields for snapshots, until one changes."""

    def configure(self, rig: Rig, canvas: Canvas) -> None:
        if rig.config.network.allow != self._allow:
            self.table.forget_header(slice(None))  # known headers have skipped the list
        self.resolve()
        rows = canvas.rows[self.protocol]
        for universe in self.streams_of.keys() - rows.keys():
            for stream in list(self.streams_of[universe]):
                self._remove(stream)
        super().configure(rig, canvas)
        old_rows: Selector = slice(None)
        new_rows = old_rows
        if rows != self.rows:
            old, new = (np.fromiter(universes, np.intp, len(universes)) for universes in (self.rows, rows))
            _, old_rows, new_rows = np.intersect1d(old, new, assume_unique=True, return_indices=True)
            moved = np.zeros(len(old) + 1, np.intp)
            moved[old_rows] = new_rows
            self.table.row = moved.take(self.table.row, mode="clip")
            if len(old_rows):
                old_rows, new_rows = as_selector(old_rows), as_selector(new_rows)
        levels = canvas.part(self.feed_part).reshape(-1, SLOTS)
        ltp = getattr(rig.config, self.protocol).merge == "ltp"
        merger = Merger(self.table, levels, self.most_streams, ltp=ltp)
        merger.adopt(self.merger, old_rows, new_rows)
        heard_at, live_until = np.full(len(rows), NEVER), np.full(len(rows), NEVER)
        heard_at[new_rows], live_until[new_rows] = self.heard_at[old_rows], self.live_until[old_rows]
        self.rows, self.merger, self.heard_at, self.live_until = rows, merger, heard_at, live_until

    @abstractmethod
    def handle(self, packet: Any, address: str, port: int, at: float) -> Stream | None:
        """Returns the stream, if this was a packet of levels that the kernel may take the like of."""

    @abstractmethod
    def in_sequence(self, stream: Stream, sequence: int, at: float) -> bool:
        """Judges a packet's sequence number, and counts it as dropped if it is late."""

    def find(self, cid: bytes, address: str, universe: int) -> tuple[Source | None, Stream | None]:
        source = self._sources.get((cid, address))
        return source, source.streams.get(universe) if source else None

    def _note_unmapped(self, address: str, universe: int, slots: bytes, at: float, name: str = "") -> None:
        self.dropped["unmapped"] += 1
        is_near = not self.rows.keys().isdisjoint(range(universe - _NEAR, universe))
        self.unmapped.note(address, universe, at, name, length=len(slots), levels=slots if is_near else b"")
        if universe in self.watched:
            self.watched[universe] = bytearray(slots.ljust(SLOTS, b"\0"))
            self.watched_at[universe] = at

    def _add(self, cid: bytes, address: str, universe: int, at: float, name: str = "") -> Stream | None:
        """None if there is no room. Live streams are never pushed out."""
        rivals, source = self.streams_of.get(universe, []), self._sources.get((cid, address))
        if not self._has_room(rivals, address, is_new_source=not source):
            self.dropped["too_many_sources"] += 1
            self.crowded_out.note(address, universe, at, name)
            return None
        source = source or self._sources.setdefault((cid, address), Source(cid, address))
        stream = self.table.add(source, universe, self.rows[universe], at)
        self.table.timeout[stream.index] = self.source_timeout
        self.streams_of[universe] = [*rivals, stream]
        self.table.link(universe, self.streams_of[universe])
        self._viewed = None
        self._next_expiry = min(self._next_expiry, at + self.source_timeout)
        return stream

    def _has_room(self, rivals: list[Stream], address: str, *, is_new_source: bool) -> bool:
        return len(rivals) < self.most_streams and not (rivals and is_new_source and len(self._sources) >= MAX_SOURCES)

    def _take_levels(self, stream: Stream, slots: bytes, at: float, sync_address: int = 0) -> None:
        table, index = self.table, stream.index
        sender = stream.sender
        if sender is None or sender.sync_address != sync_address:
            sender = self._move(stream, sync_address, at)
        self._admit(sender, index, at)
        if index not in sender.members:
            sender.join(index)
            sender.whole_frame = None
            if not stream.shown:
                sender.unshown.add(stream)
        if len(slots) != stream.slots:
            table.pending[index] = table.newest(index)  # a short packet leaves the rest as it was
            if len(slots) < stream.slots and stream in self.merger.winners[self.rows[stream.universe]]:
                self._remember(stream, len(slots))
            if stream.slots == stream.most_slots or at - stream.most_slots_at > LENGTH_REMEMBERED_SECONDS:
                stream.most_slots = stream.slots
                stream.most_slots_at = at
            stream.slots = table.slots[index] = len(slots)
            stream.most_slots = max(stream.most_slots, len(slots))
            table.forget_header(index)
            self._viewed = None
        table.pending[index].data[: len(slots)] = slots
        table.last_at[index], table.serial[index] = at, self.packets
        if sender.complete:
            self.release(sender, at)

    def _move(self, stream: Stream, sync_address: int, at: float) -> Sender:
        self._leave_sender(stream)
        known = stream.source.senders.get(sync_address)
        sender = known[0] if known else self._add_sender(stream.source, sync_address, stream.name, at)
        self._assign(stream, sender)
        if stream in self.merger.winners[self.rows[stream.universe]]:
            self.version += 1
        return sender

    def _add_sender(self, source: Source, sync_address: int, name: str, at: float) -> Sender:
        sender = Sender(source, sync_address, name, at)
        self.senders[sender.number] = sender
        source.senders.setdefault(sync_address, []).append(sender)
        self.by_sync_address.setdefault(sync_address, set()).add(sender)
        return sender

    def _assign(self, stream: Stream, sender: Sender) -> None:
        stream.sender = sender
        self.table.sender[stream.index] = sender.number
        self.table.forget_header(stream.index)

    def _siblings(self, sender: Sender) -> list[Sender]:
        return sender.source.senders[sender.sync_address]

    def _add_sibling(self, sender: Sender, now: float) -> Sender | None:
        if len(self._siblings(sender)) >= MOST_RATES:
            return None
        return self._add_sender(sender.source, sender.sync_address, sender.cadence.name, now)

    def _hand_over(self, sender: Sender, keys: set[int], other: Sender) -> None:
        sender.whole_frame = other.whole_frame = None
        other.own_sync_until = sender.own_sync_until
        for index in keys:
            self._assign(self.table.streams[index], other)
        self._forget_if_empty(sender)

    def _leave_sender(self, stream: Stream) -> None:
        sender, stream.sender = stream.sender, None
        if sender is None:
            return
        sender.leave(stream.index)
        sender.unshown.discard(stream)
        sender.whole_frame = None
        if not sender.arrived:
            self._open.discard(sender)
        self._forget_if_empty(sender)

    def _forget_if_empty(self, sender: Sender) -> None:
        if sender.members:
            return
        del self.senders[sender.number]
        for groups in (sender.source.senders, self.by_sync_address):
            groups[sender.sync_address].remove(sender)
            if not groups[sender.sync_address]:
                del groups[sender.sync_address]

    def _commit(self, sender: Sender, keys: set[int], at: float) -> None:
        if self._waiting:
            waiting = self._waiting.keys() & keys
            self._keep_frame(np.fromiter(waiting, np.intp), at)
            keys = keys - waiting
        self._show(sender, keys, at)
        while sender.unshown:
            stream = sender.unshown.pop()
            stream.has_frame = True
            if stream.index not in self._waiting:
                stream.shown = True
                self._plan(stream.universe)
        self._changed = True

    def _is_black(self, sender: Sender) -> bool:
        table = self.table
        return not any(table.pending[index, : table.slots[index]].any() for index in sender.arrived)

    def _keep_frame(self, indexes: NDArray[np.intp], at: float) -> None:
        table = self.table
        table.shown[indexes], table.shown_serial[indexes] = table.pending[indexes], table.serial[indexes]
        table.shown_at[indexes], table.shown_slots[indexes] = at, table.slots[indexes]

    @abstractmethod
    def _show(self, sender: Sender, keys: set[int], at: float) -> None:
        """Releases these streams' pending levels, and marks their rows as heard, and as stale if they need a merge."""

    def _wait(self, stream: Stream, until: float, now: float) -> None:
        """Keeps a new stream out of the merge until then, or lets it in with its last whole frame."""
        if until > now:
            self._waiting[stream.index] = until
            self._next_expiry = min(self._next_expiry, until)
        elif self._waiting.pop(stream.index, None) is not None and stream.has_frame:
            stream.shown = True
            self._plan(stream.universe)
            self.merger.stale[row := self.rows[stream.universe]] = self._changed = True
            self._hear(np.array([row]), self.table.last_at.item(stream.index))

    def _plan(self, universe: int) -> None:
        self._viewed = None
        row, channels = self.rows[universe], self._fixture_channels
        before = self.merger.winners[row]
        self.version += self.merger.plan(row, self.streams_of.get(universe, []))
        for stream in before if len(channels.places) else ():
            if stream not in self.merger.winners[row]:
                self._remember(stream, 0)
                channels.left_after[channels.between(row * SLOTS, (row + 1) * SLOTS)] = self.heard_at[row]

    def _remember(self, stream: Stream, first_slot: int) -> None:
        """Keeps what a stream last sent to fixtures from that slot on. Of sources that go together, the highest."""
        table, channels, row = self.table, self._fixture_channels, self.rows[stream.universe]
        columns = channels.between(row * SLOTS + first_slot, row * SLOTS + table.shown_slots.item(stream.index))
        levels, at = table.shown[stream.index, channels.places[columns] % SLOTS], table.shown_at.item(stream.index)
        went_together = channels.left_after[columns] == self.heard_at[row]
        went_together &= channels.times[columns] > at - PROOF_OF_LIFE
        replaces = ~went_together | (levels >= channels.levels[columns])
        np.copyto(channels.levels[columns], levels, where=replaces)
        np.copyto(channels.times[columns], at, where=replaces)

    def sent_to_fixtures(self) -> Sent:
        table, merger, channels = self.table, self.merger, self._fixture_channels
        rows, slots = np.divmod(channels.places, SLOTS)
        counts = merger.counts[rows]
        winners = merger.indexes[rows, : counts.max(initial=0)].T
        levels = table.shown[winners, slots]
        times = np.where(slots < table.shown_slots[winners], table.shown_at[winners], NEVER)
        oldest = np.where(levels > 0, times, inf).min(axis=0, initial=inf)
        # The levels of a source that has left stay on the canvas until the universe's next frame.
        oldest[(counts == 0) | (channels.left_after == self.heard_at[rows])] = NEVER
        if (by_slot := merger.by_slot[rows]).any():
            claims = table.slot_priorities[winners, slots]
            levels[by_slot & (claims < claims.max(axis=0, initial=1))] = 0
        return Sent(np.vstack((levels, channels.levels)), np.vstack((times, channels.times)), oldest)

    def _remove(self, stream: Stream) -> None:
        source, universe = stream.source, stream.universe
        self._leave_sender(stream)
        self._waiting.pop(stream.index, None)
        self.table.remove(stream)
        if not source.streams:
            del self._sources[source.cid, source.address]
        rivals = self.streams_of[universe]
        rivals.remove(stream)
        self.table.link(universe, rivals)
        if not rivals:
            del self.streams_of[universe]
        self._plan(universe)

    def _end(self, stream: Stream, at: float, *, hand_over: bool) -> None:
        """Removes a stream, having shown the last that it sent."""
        if stream.sender and stream.index in stream.sender.arrived:
            self.release(stream.sender, at)
        row = self.rows[stream.universe]
        if self.merger.stale[row] and stream.shown:
            self._merge_stale(row, row + 1)
        self._remove(stream)
        if not stream.shown or not hand_over:
            return
        if not self.merger.winners[row]:
            self.live_until[row] = min(self.live_until[row], at)
        else:
            self.merger.stale[row] = self._changed = True

    def _expire(self, now: float) -> float:
        """The going of a stream that has no rival changes no picture, so a large sender's are forgotten bit by bit."""
        table = self.table
        silent = np.flatnonzero(table.last_at + table.timeout <= now)
        most = max(_FORGOTTEN_AT_ONCE, len(self.rows) // 32)
        if is_cut := len(silent) > most:
            rivalled = np.bincount(table.row[table.last_at < inf])[table.row[silent]] > 1
            waits = now - (table.last_at + table.timeout).min() < 2 * _FORGETTING_PAUSE  # a failover has work enough
            silent = np.concatenate((silent[rivalled], silent[~rivalled][: 0 if waits else most]))
        for index in silent.tolist():
            stream = table.streams[index]
            proof = self._last_sign_of_life(stream) + PROOF_OF_LIFE
            rivals = self.streams_of[stream.universe]
            self._end(stream, now, hand_over=any(table.last_at.item(rival.index) > proof for rival in rivals))
        return max(float((table.last_at + table.timeout).min()) + _BURST_SECONDS, now + _FORGETTING_PAUSE * is_cut)

    def _last_sign_of_life(self, stream: Stream) -> float:
        return float(self.table.last_at[stream.index])

    def resolve(self) -> bool:
        changed, self._changed = self._changed, False
        if changed and True in self.merger.stale_flags:
            self._merge_stale(0, len(self.rows))
        return changed

    @abstractmethod
    def _merge_stale(self, first: int, end: int) -> None:
        """Merges those of these rows that are stale."""

    def row_senders(self) -> NDArray[np.int64]:
        return self.merger.row_senders()

    def view(self, now: float) -> InputView:
        sources = [
            SourceView(
                each.number, each.address, [*map(Sender.view, chain(*each.senders.values()))], each.cid, each.missed
            )
            for each in self._sources.values()
        ]
        self._viewed = streams = self._viewed or StreamFields(map(_VIEWED, self.table.streams.values()))
        return replace(
            super().view(now),
            sources=sources,
            stream_fields=streams,
            stream_last_at=self.table.last_at.copy(),
            stream_sequence=self.table.sequence.copy(),
            stream_serial=self.table.serial.copy(),
        )

    def _drop_sync(self, sender: Sender, at: float) -> None:
        if sender.synced_until > at:
            self.release(sender, at)
        sender.synced_until = -inf
