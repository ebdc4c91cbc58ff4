"""A stream is one source's data for one universe. What changes with every packet is kept in arrays."""

from dataclasses import dataclass, field
from math import inf

import numpy as np
from numpy.typing import NDArray

from pixelspan.core.canvas import SLOTS
from pixelspan.core.inputs.base import Selector
from pixelspan.core.inputs.framing.assembly import Assembler
from pixelspan.core.inputs.framing.cadence import Cadence, new_number
from pixelspan.core.inputs.views import NEVER, Standing

NO_STREAM = 0
"""An index that no stream has. Its header matches no packet."""
_UNKNOWN_LENGTH = 2**32 - 1


def as_selector(ascending: NDArray[np.intp]) -> Selector:
    """A slice where that selects the same, since it needs no copy."""
    first, last = ascending.item(0), ascending.item(-1)
    return slice(first, last + 1) if last - first < len(ascending) else ascending


@dataclass(eq=False)
class Source:
    cid: bytes
    address: str
    streams: dict[int, "Stream"] = field(default_factory=dict)
    """By universe."""
    senders: dict[int, list["Sender"]] = field(default_factory=dict)
    """By sync address: one for each rate."""
    missed: int = 0
    number: int = field(default_factory=new_number)


class Sender(Assembler):
    """The streams of one source that change together, with one sync address and rate. Its keys are their indexes."""

    def __init__(self, source: Source, sync_address: int, name: str, now: float) -> None:
        super().__init__(Cadence(source.address, name), now)
        self.number = self.cadence.number
        self.source = source
        self.sync_address = sync_address
        self.own_sync_until = -inf
        self.unshown: set[Stream] = set()
        self.whole_frame: bytes | None = None
        """The indexes of all its streams, for the kernel. None after they have changed."""


@dataclass(eq=False, slots=True)
class Stream:
    index: int
    source: Source
    universe: int
    born_at: float
    sender: Sender | None = None
    """None until it has sent levels."""
    name: str = ""
    priority: int = 0
    slots: int = -1
    most_slots: int = 0
    most_slots_at: float = -inf
    """When it last sent that many, if it now sends fewer."""
    has_frame: bool = False
    """Whether any of its levels have been released."""
    shown: bool = False
    """Whether it takes part in the merge: it has a frame, and is not waiting."""
    standing: Standing = "driving"
    rank: int = 0
    """Its priority, or the highest of its per-address ones."""
    slot_priorities_until: float = -inf
    restart: tuple[int, int, int] = (-1, 0, 0)
    """A run of late packets that may be a restart: the stream's serial then, the last sequence number, the count."""
    repeats: tuple[int, int] = (-1, 0)
    """For sACN: the last sequence number that came again, and how often it has."""
    last_late: tuple[int, float] = (0, -inf)
    """For Art-Net: the sequence number and time of the last packet that looked late."""


class StreamTable:
    def __init__(self, header_bytes: int) -> None:
        self.streams: dict[int, Stream] = {}
        self._free: list[int] = []
        self.pending = np.zeros((1, SLOTS), np.uint8)
        """The levels as they arrive, for a stream whose `serial` is not its `shown_serial`."""
        self.shown = np.zeros((1, SLOTS), np.uint8)
        """The levels as of the last released frame."""
        self.shown_at = np.zeros(1)
        self.shown_slots = np.zeros(1, np.intp)
        """When those were released, and how many of them their packet had. The rest are from earlier packets."""
        self.slot_priorities = np.zeros((1, SLOTS), np.uint8)
        self.row = np.zeros(1, np.intp)
        self.sender = np.zeros(1, np.int64)
        self.last_at = np.full(1, inf)
        self.timeout = np.zeros(1)
        """The silence after which it is forgotten."""
        self.sequence = np.zeros(1, np.uint8)
        self.serial = np.zeros(1, np.int64)
        """Orders packets across streams, for LTP."""
        self.shown_serial = np.zeros(1, np.int64)
        self.scanned = np.zeros(1, np.int64)
        """The last of the kernel's scans that met it."""
        self.slots = np.zeros(1, np.intp)
        self.header = np.zeros((1, header_bytes), np.uint8)
        self.length = np.full(1, _UNKNOWN_LENGTH, np.uint32)
        """With `header`, what the stream's last plainly parsed packet looked like."""
        self.first_of_universe = np.zeros(2**16, np.intp)
        self.next_of_universe = np.zeros(1, np.intp)

    def add(self, source: Source, universe: int, row: int, now: float) -> Stream:
        if not self._free:
            self._grow()
        index = self._free.pop()
        self.pending[index] = self.shown[index] = self.shown_slots[index] = self.shown_serial[index] = 0
        self.row[index], self.last_at[index], self.serial[index], self.shown_at[index] = row, now, 0, NEVER
        stream = self.streams[index] = source.streams[universe] = Stream(index, source, universe, now)
        return stream

    def remove(self, stream: Stream) -> None:
        del self.streams[stream.index], stream.source.streams[stream.universe]
        self.last_at[stream.index] = inf
        self.forget_header(stream.index)
        self._free.append(stream.index)

    def newest(self, index: int) -> NDArray[np.uint8]:
        levels: NDArray[np.uint8] = (self.shown if self.serial[index] == self.shown_serial[index] else self.pending)[
            index
        ]
        return levels

    def forget_header(self, index: int | slice) -> None:
        """Sends the stream's next packet to the plain parser."""
        self.length[index] = _UNKNOWN_LENGTH

    def link(self, universe: int, streams: list[Stream]) -> None:
        """Lets the kernel find a universe's streams, oldest first."""
        following = NO_STREAM
        for stream in reversed(streams):
            self.next_of_universe[stream.index], following = following, stream.index
        self.first_of_universe[universe] = following

    def _grow(self) -> None:
        size = len(self.row)
        larger = max(2 * size - 1, 17)
        for name, array in list(vars(self).items()):
            if isinstance(array, np.ndarray) and name != "first_of_universe":
                grown = np.zeros((larger, *array.shape[1:]), array.dtype)
                grown[:size] = array
                setattr(self, name, grown)
        self.last_at[size:] = inf
        self.forget_header(slice(size, None))
        self._free.extend(reversed(range(size, larger)))
