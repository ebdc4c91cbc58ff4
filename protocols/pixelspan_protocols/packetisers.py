"""From a frame's bytes to its datagrams, for every sender. The packets are built once, and then only refilled."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import cycle, repeat
from typing import Self

from pixelspan_protocols import artnet, ddp, sacn

Datagram = bytes | bytearray | memoryview
Lengths = Mapping[int, int]
"""For each universe or DDP offset in turn, how many of the frame's bytes it carries."""

_TERMINATIONS = 3  # as E1.31 asks, in case one is lost
_SYNC_SEQUENCE_AT, _DDP_SEQUENCE_AT = 44, 1
_DDP_DATA_TYPES = {3: 0x0B, 4: 0x1B}  # WLED takes four channels a pixel only if this says so


def split(total: int, sizes: Sequence[int]) -> Iterator[int]:
    """The lengths of the pieces that `total` bytes fall into. The last of `sizes` repeats."""
    step = 0
    while total > 0:
        size = sizes[min(step, len(sizes) - 1)]
        yield min(size, total)
        total, step = total - size, step + 1


class Packetiser(ABC):
    _sequences: Iterator[int]

    @abstractmethod
    def pack(self, frame: Datagram) -> list[Datagram]:
        """The frame's datagrams, its sync or push last. They are valid until the next call."""

    def farewell(self) -> list[list[Datagram]]:
        """What ends the stream, in rounds that are each addressed like a frame."""
        return []

    def count_on_from(self, old: Self) -> None:
        """Carries on its sequence numbers, since a receiver drops packets that seem to be old."""
        self._sequences = old._sequences

    def _prepare(self, packets: Iterable[bytes], lengths: Lengths, data_at: int) -> None:
        self._datagrams = [memoryview(bytearray(packet)) for packet in packets]
        self._parts, start = [], 0
        for datagram, length in zip(self._datagrams, lengths.values(), strict=True):
            self._parts.append((datagram[data_at : data_at + length], slice(start, start + length)))
            start += length

    def _fill(self, frame: Datagram, sequence_at: int, sequences: Iterator[int]) -> list[Datagram]:
        """A plain copy for each packet beats numpy, since most frames have only a few."""
        frame = memoryview(frame)
        for slots, part in self._parts:
            slots[:] = frame[part]
        for datagram in self._datagrams:
            datagram[sequence_at] = next(sequences)
        return [*self._datagrams]


class SacnPacketiser(Packetiser):
    def __init__(self, lengths: Lengths, source: sacn.Data) -> None:
        """`source` gives the CID, name, priority and sync address."""
        self.groups = [sacn.multicast_group(universe) for universe in (*lengths, source.sync_address) if universe]
        """Where each of a frame's datagrams goes by multicast."""
        self._lengths = lengths
        self._sequence: int | None = None
        self.send_as(source)

    def send_as(self, source: sacn.Data) -> None:
        self._source = source
        blanks = (source._replace(universe=number, slots=bytes(length)) for number, length in self._lengths.items())
        self._prepare(map(sacn.build_data, blanks), self._lengths, sacn.SLOTS_AT)
        self._sync = memoryview(bytearray(sacn.build_sync(sacn.Sync(source.cid, source.sync_address))))

    def pack(self, frame: Datagram) -> list[Datagram]:
        sequence = self._sync[_SYNC_SEQUENCE_AT] = self._next_sequence()
        datagrams = self._fill(frame, sacn.SEQUENCE_AT, repeat(sequence))
        return [*datagrams, self._sync] if self._source.sync_address else datagrams

    def discovery(self) -> list[bytes]:
        return sacn.build_discovery(self._source.cid, self._source.name, self._lengths)

    def farewell(self) -> list[list[Datagram]]:
        """It repeats the last levels, so that receivers that ignore the flag keep the picture."""
        ends = [
            self._source._replace(universe=universe, slots=bytes(slots), sync_address=0, terminated=True)
            for universe, (slots, _) in zip(self._lengths, self._parts, strict=True)
        ]
        sequences = [self._next_sequence() for _ in range(0 if self._sequence is None else _TERMINATIONS)]
        return [[sacn.build_data(end._replace(sequence=sequence)) for end in ends] for sequence in sequences]

    def count_on_from(self, old: Self) -> None:
        self._sequence = old._sequence

    def _next_sequence(self) -> int:
        self._sequence = ((self._sequence or 0) + 1) % 256
        return self._sequence


class ArtnetPacketiser(Packetiser):
    def __init__(self, lengths: Lengths, *, sync: bool) -> None:
        # The standard wants an even length, and some nodes insist.
        blanks = (artnet.Dmx(universe, bytes(length + length % 2)) for universe, length in lengths.items())
        self._prepare(map(artnet.build_dmx, blanks), lengths, artnet.SLOTS_AT)
        self._closing = [artnet.build_sync()] if sync else []
        self._sequences = cycle(range(1, 256))  # 0 means "not numbered"

    def pack(self, frame: Datagram) -> list[Datagram]:
        return [*self._fill(frame, artnet.SEQUENCE_AT, repeat(next(self._sequences))), *self._closing]


class DdpPacketiser(Packetiser):
    def __init__(self, lengths: Lengths, channels_per_pixel: int) -> None:
        """A length may be more than one packet holds."""
        lengths = {
            offset + start: min(length - start, ddp.DATA_PER_PACKET)
            for offset, length in lengths.items()
            for start in range(0, length, ddp.DATA_PER_PACKET)
        }
        last, data_type = max(lengths), _DDP_DATA_TYPES[channels_per_pixel]
        blanks = (ddp.Data(offset, bytes(length), push=offset == last) for offset, length in lengths.items())
        self._prepare((ddp.build_data(blank, data_type=data_type) for blank in blanks), lengths, ddp.DATA_AT)
        self._sequences = cycle(range(1, 16))

    def pack(self, frame: Datagram) -> list[Datagram]:
        return self._fill(frame, _DDP_SEQUENCE_AT, self._sequences)
