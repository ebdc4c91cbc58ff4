"""Many datagrams in one array, a row each, so that one call can read them and one can take them.

A row holds the sender's key, then the datagram, placed so that its levels start on an 8-byte boundary. A key is only
ever compared: `key_of` and `sender_of` alone know that it is the system's `sockaddr_in`.
"""

import socket
from typing import NamedTuple

import numpy as np

from pixelspan.config.schema.model import Protocol
from pixelspan.core.kernel.arrays import addresses_of
from pixelspan_protocols import artnet, sacn

KEY_BYTES = 16


def key_of(address: str, port: int) -> bytes:
    return (bytes(2) + port.to_bytes(2) + socket.inet_aton(address)).ljust(KEY_BYTES, b"\0")


def sender_of(key: memoryview) -> tuple[str, int]:
    return socket.inet_ntoa(key[4:8]), key[2] << 8 | key[3]


class RowShape(NamedTuple):
    rows: int
    datagram_at: int
    room: int
    """Longer datagrams are cut to this, which loses nothing but DDP that would not fit a jumbo frame."""


_SHAPES = {
    "sacn": RowShape(1024, KEY_BYTES + -sacn.SLOTS_AT % 8, sacn.SLOTS_AT + sacn.MAX_SLOTS),
    "artnet": RowShape(1024, KEY_BYTES + -artnet.SLOTS_AT % 8, artnet.SLOTS_AT + artnet.MAX_SLOTS),
    "ddp": RowShape(512, KEY_BYTES, 9072),
}


def row_shape(protocol: Protocol) -> RowShape:
    return _SHAPES[protocol]


class Batch:
    """Reused for each read. Only the first `count` rows mean anything."""

    def __init__(self, protocol: Protocol) -> None:
        self.shape = row_shape(protocol)
        self._width = self.shape.datagram_at + self.shape.room
        self.rows = np.zeros((self.shape.rows, self._width), np.uint8)
        self.lengths = np.zeros(self.shape.rows, np.uint32)
        self.times = np.zeros(self.shape.rows)
        """When each datagram arrived, never decreasing."""
        self.count = 0
        self.struct = addresses_of(np.array([self._width], np.uint32), self.rows, self.lengths, self.times)
        """For the kernel."""
        self._bytes = self.rows.reshape(-1).data

    def append(self, datagram: bytes, address: str, port: int, at: float) -> None:
        start, datagram = self.count * self._width, datagram[: self.shape.room]
        self._bytes[start : start + KEY_BYTES] = key_of(address, port)
        start += self.shape.datagram_at
        self._bytes[start : start + len(datagram)] = datagram
        self.lengths[self.count] = len(datagram)
        self.times[self.count] = at
        self.count += 1

    def unpack(self, row: int) -> tuple[bytes, str, int, float]:
        """What `append` was given."""
        start, memory = row * self._width, self._bytes
        body = start + self.shape.datagram_at
        datagram = memory[body : body + self.lengths.item(row)].tobytes()
        return datagram, *sender_of(memory[start : start + KEY_BYTES]), self.times.item(row)
