"""Art-Net's own rules: a source is an address, two at most are merged, and preferred ones outrank the rest.

Senders are careless with sequence numbers, so these are used for one thing only: a Pi that is on one network by both
cable and Wi-Fi hears each broadcast twice, and the late copies would make the picture jump back.
"""

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import MAX_PREFERRED
from pixelspan.core.canvas import Canvas, Feed
from pixelspan.core.inputs.drops import Dropped
from pixelspan.core.inputs.framing.assembly import COPY_SECONDS
from pixelspan.core.inputs.merging.streams import Source, Stream
from pixelspan.core.inputs.protocols.ingest import BatchedInput
from pixelspan.core.inputs.protocols.universes import LATE_WINDOW, RESTART_SILENCE, PacketShape
from pixelspan_protocols import artnet

_MOST_MERGED = 2
_PREFERRED_TIMEOUT = 2.5

Packet = artnet.Dmx | artnet.Nzs | artnet.Sync | artnet.Poll | artnet.Other


class ArtnetInput(BatchedInput):
    protocol = "artnet"
    feed_part = Feed.ARTNET
    shape = PacketShape(artnet.SEQUENCE_AT, artnet.UNIVERSE_AT, artnet.SLOTS_AT)
    most_streams = _MOST_MERGED + MAX_PREFERRED
    source_timeout = 10.0
    sync_timeout = 4.0
    live_seconds = 5.0  # the standard's longest keep-alive is 4 s

    def __init__(self) -> None:
        super().__init__()
        self._priorities: dict[str, int] = {}
        """Of the preferred addresses. Any other has 0."""

    def configure(self, rig: Rig, canvas: Canvas) -> None:
        super().configure(rig, canvas)
        priorities = {address: number for number, address in enumerate(reversed(rig.config.artnet.prefer), 1)}
        if priorities != self._priorities:
            self._priorities = priorities
            for universe in self.streams_of:
                self._plan(universe)

    def _has_room(self, rivals: list[Stream], address: str, *, is_new_source: bool) -> bool:
        if address in self._priorities:
            return len(rivals) < self.most_streams
        others = sum(rival.source.address not in self._priorities for rival in rivals)
        return others < _MOST_MERGED and super()._has_room(rivals, address, is_new_source=is_new_source)

    def _plan(self, universe: int) -> None:
        """A preferred sender is given up sooner only while another waits, since a still look may come every 4 s."""
        streams, table = self.streams_of.get(universe, []), self.table
        for stream in streams:
            stream.priority = self._priorities.get(stream.source.address, 0)
            timeout = _PREFERRED_TIMEOUT if stream.priority and len(streams) > 1 else self.source_timeout
            table.timeout[stream.index] = timeout
            self._next_expiry = min(self._next_expiry, table.last_at.item(stream.index) + timeout)
        super()._plan(universe)

    def _expire(self, now: float) -> float:
        """A preferred sender that repeats some universes seldom is not silent while it sends others."""
        table = self.table
        for address in self._priorities:
            if source := self.find(b"", address, 0)[0]:
                streams = source.streams.values()
                heard_at = max(table.last_at.item(stream.index) for stream in streams)
                for stream in streams:
                    if table.timeout.item(stream.index) < self.source_timeout:
                        lag = heard_at - table.last_at.item(stream.index)
                        table.timeout[stream.index] = min(lag + _PREFERRED_TIMEOUT, self.source_timeout)
        return super()._expire(now)

    def _last_sign_of_life(self, stream: Stream) -> float:
        timeout = self.table.timeout.item(stream.index)
        return super()._last_sign_of_life(stream) + (timeout - _PREFERRED_TIMEOUT) * (timeout < self.source_timeout)

    def _parse(self, datagram: bytes) -> object:
        return artnet.parse(datagram)

    def handle(self, packet: Packet, address: str, port: int, at: float) -> Stream | None:
        if isinstance(packet, artnet.Dmx):
            return self._handle_dmx(packet, address, at)
        if isinstance(packet, artnet.Sync):
            if source := self.find(b"", address, 0)[0]:
                self._sync_source(source, at)
        elif isinstance(packet, artnet.Poll):
            self._ask(packet, address, port, at)
        elif isinstance(packet, artnet.Nzs):
            self._drop(Dropped.START_CODE, address, at)
        return None

    def _handle_dmx(self, packet: artnet.Dmx, address: str, at: float) -> Stream | None:
        if packet.universe not in self.rows:
            self._note_unmapped(address, packet.universe, packet.slots, at)
            return None
        stream = self.find(b"", address, packet.universe)[1] or self._add(b"", address, packet.universe, at)
        if stream is None or self._is_copy(stream, packet, at) or not self.in_sequence(stream, packet.sequence, at):
            return None
        self._take_levels(stream, packet.slots, at)
        return stream

    def _is_copy(self, stream: Stream, packet: artnet.Dmx, at: float) -> bool:
        """Whether it is the stream's last packet again, which would pass for the start of a frame. Counts it if so."""
        table, index, sender = self.table, stream.index, stream.sender
        if not sender or at - table.last_at.item(index) >= COPY_SECONDS or packet.sequence != table.sequence[index]:
            return False
        if not (packet.sequence or index in sender.arrived or at < sender.copies_until):
            return False
        if packet.slots != table.newest(index).data[: stream.slots]:
            return False
        self._drop(Dropped.OUT_OF_SEQUENCE, stream.source.address, at)
        return True

    def in_sequence(self, stream: Stream, sequence: int, at: float) -> bool:
        last = self.table.sequence.item(stream.index)
        if stream.sender and sequence and last and (last - sequence) % 256 < LATE_WINDOW:
            (late_before, then), stream.last_late = stream.last_late, (sequence, at)
            # Copies keep coming, and count up among themselves. A number that is fixed, or shared, does not.
            if at - then < RESTART_SILENCE and 0 < (sequence - late_before) % 256 < LATE_WINDOW:
                self._drop(Dropped.OUT_OF_SEQUENCE, stream.source.address, at)
                return False
        self.table.sequence[stream.index] = sequence
        return True

    def _sync_source(self, source: Source, at: float) -> None:
        senders = source.senders[0]
        has_rivals = len(self.table.streams) > len(self.streams_of)
        if has_rivals and any(map(self._is_merged, source.streams.values())):
            for sender in senders:
                self._drop_sync(sender, at)  # the standard has ArtSync ignored during a merge
        else:
            self._sync(senders, at)

    def _is_merged(self, stream: Stream) -> bool:
        return not stream.priority and sum(not rival.priority for rival in self.streams_of[stream.universe]) > 1

    def describe(self, universe: int) -> artnet.Port:
        streams = self.streams_of.get(universe, ())
        return artnet.Port(
            universe, receiving=len(streams) > 0, merging=any(each.standing == "merging" for each in streams)
        )
