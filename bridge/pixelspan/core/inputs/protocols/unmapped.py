"""The headers of packets for universes that no strip uses, so that the kernel can count the like of them unparsed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.core.inputs.strays import Strays

# As in the kernel's ingest.c.
_PLACES, _TRIES, _STRIDE = 4096, 4, 1031
_KEPT_SECONDS = 1.5


class UnmappedStream(NamedTuple):
    address: str
    universe: int
    name: str
    channels: int


class UnmappedHeaders:
    """A universe may be in any of a few places. A header keeps its place for as long as its packets come."""

    def __init__(self, header_bytes: int, strays: Strays) -> None:
        self.header = np.zeros((_PLACES, header_bytes), np.uint8)
        self.length = np.zeros(_PLACES, np.uint32)
        self.packets = np.zeros(_PLACES, np.int64)
        """Those that `strays` has not been told of."""
        self.last_at = np.zeros(_PLACES)
        self._strays = strays
        self._streams: dict[int, UnmappedStream] = {}
        """By place."""

    def learn(self, header: NDArray[np.uint8], length: int, stream: UnmappedStream, at: float) -> None:
        for place in _places(stream.universe):
            if self._streams.get(place, stream)[:3] == stream[:3] or at - self.last_at.item(place) > _KEPT_SECONDS:
                self._tell(place)
                self._streams[place] = stream
                self.header[place], self.length[place], self.last_at[place] = header, length, at
                return

    def forget(self, universe: int) -> None:
        for place in _places(universe):
            if place in self._streams and self._streams[place].universe == universe:
                self.length[place] = 0

    def clear(self) -> None:
        for place in self._streams:
            self.length[place] = self.packets[place] = 0
        self._streams = {}

    def tell_strays(self) -> None:
        for place in self.packets.nonzero()[0].tolist() if self._streams else ():
            self._tell(place)

    def _tell(self, place: int) -> None:
        if packets := self.packets.item(place):
            address, universe, name, channels = self._streams[place]
            self._strays.note(address, universe, self.last_at.item(place), name, packets, channels)
            self.packets[place] = 0


def _places(universe: int) -> list[int]:
    return [(universe + tried * _STRIDE) % _PLACES for tried in range(_TRIES)]
