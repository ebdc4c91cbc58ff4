"""sACN's own rules: sequence numbers, priorities, termination, preview and sync addresses.

ETC's receiver makes every new source wait 1.5 s: for the others at a start, and later for its own per-address
priorities. That would delay every show, so here a source waits only where there is a sign that it might flash.
"""

from dataclasses import replace
from itertools import chain, islice
from math import inf

from pixelspan.config.rig import Rig
from pixelspan.core.canvas import SLOTS, Canvas, Feed
from pixelspan.core.inputs.drops import Dropped
from pixelspan.core.inputs.merging.streams import Sender, Stream
from pixelspan.core.inputs.protocols.ingest import BatchedInput
from pixelspan.core.inputs.protocols.universes import LATE_WINDOW, RESTART_SILENCE, PacketShape
from pixelspan.core.inputs.strays import Strays
from pixelspan.core.inputs.views import InputView
from pixelspan_protocols import sacn

MAX_SYNC_GROUPS = 32
_SAMPLING_SECONDS = _WAIT_FOR_SLOT_PRIORITIES = 1.5
_FIRST_SEQUENCES = range(3)
_RESTART_RUN = 3
_MOST_COPIES = 2
_SHORTEST_DROPOUT = 0.2

Packet = sacn.Data | sacn.Sync | sacn.Discovery


class SacnInput(BatchedInput):
    protocol = "sacn"
    feed_part = Feed.SACN
    shape = PacketShape(sacn.SEQUENCE_AT, sacn.UNIVERSE_AT, sacn.SLOTS_AT)
    most_streams = 8
    source_timeout = sync_timeout = live_seconds = 2.5

    def __init__(self) -> None:
        super().__init__()
        self.previews = Strays()
        self.sync_universe: int | None = None
        self._with_slot_priorities: set[Stream] = set()
        self._sampling_until = -inf

    def start_sampling(self, now: float) -> None:
        """Gives the main desk time to be heard before a backup is shown. Any thread may call it."""
        self._sampling_until = now + _SAMPLING_SECONDS

    def configure(self, rig: Rig, canvas: Canvas) -> None:
        super().configure(rig, canvas)
        self.sync_universe = rig.config.sacn.sync_universe

    def sync_groups(self) -> set[int]:
        """The sync addresses to listen on: the oldest in use, so that a flood of new ones displaces none."""
        named = (address for address in self.by_sync_address if address in sacn.UNIVERSES)
        return set(islice(named, MAX_SYNC_GROUPS))

    def view(self, now: float) -> InputView:
        return replace(super().view(now), previews=self.previews.recent(now))

    def _parse(self, datagram: bytes) -> object:
        return sacn.parse(datagram)

    def handle(self, packet: Packet, address: str, port: int, at: float) -> Stream | None:
        if isinstance(packet, sacn.Data):
            return self._handle_data(packet, address, at)
        if isinstance(packet, sacn.Sync):
            for senders in self._synced_by(packet, address, at):
                self._sync(senders, at, packet.sequence)
        return None

    def _handle_data(self, packet: sacn.Data, address: str, at: float) -> Stream | None:
        is_levels = packet.start_code == sacn.START_LEVELS
        if packet.universe not in self.rows:
            if is_levels and not packet.preview and not packet.terminated:
                self._note_unmapped(address, packet.universe, packet.slots, at, packet.name)
            else:
                self.dropped["unmapped"] += 1
            return None
        _, stream = self.find(packet.cid, address, packet.universe)
        if stream and not self.in_sequence(stream, packet.sequence, at):
            return None
        if packet.preview:
            self.dropped["preview"] += 1
            self.previews.note(address, packet.universe, at, packet.name)
        elif packet.terminated:
            if stream:
                self._end(stream, at, hand_over=True)
        elif not is_levels and packet.start_code != sacn.START_PRIORITIES:
            self._drop(Dropped.START_CODE, address, at, packet.universe, packet.name)
        elif stream := stream or self._add(packet.cid, address, packet.universe, at, packet.name):
            self.table.sequence[stream.index] = packet.sequence
            if not is_levels:
                self._take_slot_priorities(stream, packet.slots, at)
                return None
            is_new_priority = packet.priority != stream.priority
            if is_new_priority or packet.name != stream.name:
                stream.priority, stream.name = packet.priority, packet.name
                self.table.forget_header(stream.index)
                if stream.shown:
                    self._plan(stream.universe)
            if is_new_priority or stream.sender is None:
                self._decide_wait(stream, at)
            self._take_levels(stream, packet.slots, at, packet.sync_address)
            return None if packet.draft else stream
        return None

    def _decide_wait(self, stream: Stream, at: float) -> None:
        if stream.shown:
            return
        until = self._sampling_until if stream.priority < sacn.DEFAULT_PRIORITY else -inf
        rivals = self.streams_of[stream.universe]
        if stream not in self._with_slot_priorities and not self._with_slot_priorities.isdisjoint(rivals):
            until = max(until, stream.born_at + _WAIT_FOR_SLOT_PRIORITIES)
        self._wait(stream, until, at)

    def in_sequence(self, stream: Stream, sequence: int, at: float) -> bool:
        last = self.table.sequence.item(stream.index)
        step = (sequence - last + 128) % 256 - 128
        if -LATE_WINDOW < step <= 0 and not (
            self._has_restarted(stream, sequence, at) or _is_fixed(stream, sequence, step)
        ):
            self._drop(Dropped.OUT_OF_SEQUENCE, stream.source.address, at, name=stream.name)
            return False
        if step > 1 and (last, sequence) != (255, 1):  # QLC+ leaves out 0
            silence = at - self.table.last_at.item(stream.index)
            is_restart = sequence in _FIRST_SEQUENCES and silence > _SHORTEST_DROPOUT
            if not is_restart and (step < LATE_WINDOW or silence > _SHORTEST_DROPOUT):
                stream.source.missed += step - 1
        self.table.sequence[stream.index] = sequence
        return True

    def _has_restarted(self, stream: Stream, sequence: int, at: float) -> bool:
        """Whether a number that looks late is the sender counting from the start again."""
        serial = self.table.serial.item(stream.index)
        serial_then, previous, run = stream.restart
        if serial_then == serial and sequence == previous + 1:
            run += 1
        elif sequence in _FIRST_SEQUENCES:
            run = 1
        else:
            return False
        stream.restart = (serial, sequence, run)
        return run >= _RESTART_RUN or at - self.table.last_at.item(stream.index) > RESTART_SILENCE

    def _take_slot_priorities(self, stream: Stream, slots: bytes, at: float) -> None:
        known, slots = self.table.slot_priorities[stream.index].data, slots.ljust(SLOTS, b"\0")
        is_same, known[:] = known.tobytes() == slots, slots
        stream.slot_priorities_until = at + self.source_timeout
        self._next_expiry = min(self._next_expiry, stream.slot_priorities_until)
        if not is_same or stream not in self._with_slot_priorities:
            self._with_slot_priorities.add(stream)
            self._plan(stream.universe)
        if stream.index in self._waiting:
            self._decide_wait(stream, at)
        if stream.shown:
            self.merger.stale[self.rows[stream.universe]] = self._changed = True

    def _synced_by(self, packet: sacn.Sync, address: str, at: float) -> list[list[Sender]]:
        source, _ = self.find(packet.cid, address, 0)
        if not packet.sync_address:
            return []
        wanted = (packet.sync_address, 0) if packet.sync_address == self.sync_universe else (packet.sync_address,)
        if own := [source.senders[number] for number in wanted if source and number in source.senders]:
            for sender in chain(*own):
                sender.own_sync_until = at + self.sync_timeout
            return own
        # One machine may send the sync for others, but not for those that send their own.
        others = self.by_sync_address.get(packet.sync_address, ())
        return [[sender] for sender in others if sender.own_sync_until < at]

    def _remove(self, stream: Stream) -> None:
        self._with_slot_priorities.discard(stream)
        super()._remove(stream)

    def _expire(self, now: float) -> float:
        soonest = super()._expire(now)
        for stream in list(self._with_slot_priorities):
            if stream.slot_priorities_until <= now:
                stream.slot_priorities_until = -inf
                self._with_slot_priorities.discard(stream)
                self._plan(stream.universe)
            else:
                soonest = min(soonest, stream.slot_priorities_until)
        for index, until in list(self._waiting.items()):
            self._wait(self.table.streams[index], until, now)
        return min([soonest, *self._waiting.values()])


def _is_fixed(stream: Stream, sequence: int, step: int) -> bool:
    """Whether a number has come again more often than a network copies a packet: the sender does not count."""
    if step:
        return False
    repeated, times = stream.repeats
    times = min(times, _MOST_COPIES) + 1 if sequence == repeated else 1
    stream.repeats = sequence, times
    return times > _MOST_COPIES
