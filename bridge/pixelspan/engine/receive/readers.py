"""Fills a batch from a socket, in one `recvmmsg` call."""

import ctypes
import socket
import time
from typing import Any

import numpy as np

from pixelspan.core.inputs.batch import KEY_BYTES, Batch
from pixelspan.core.kernel import load_kernel
from pixelspan.core.kernel.arrays import addresses_of

_SO_TIMESTAMPNS = 35
_POINTER, _SIZE = np.uintp, np.uintp
_IOVEC = np.dtype([("base", _POINTER), ("length", _SIZE)], align=True)
_MSGHDR = np.dtype(
    [
        ("name", _POINTER),
        ("name_length", np.uint32),
        ("vectors", _POINTER),
        ("vector_count", _SIZE),
        ("control", _POINTER),
        ("control_length", _SIZE),
        ("flags", np.int32),
    ],
    align=True,
)
_MMSGHDR = np.dtype([("header", _MSGHDR), ("length", np.uint32)], align=True)
_STAMP = np.dtype([("length", _SIZE), ("level", "i"), ("type", "i"), ("seconds", "l"), ("nanos", "l")], align=True)


class BatchReader:
    """A batch's times are when its datagrams arrived, and not when they were read."""

    def __init__(self, listening: socket.socket, batch: Batch) -> None:
        self._batch = batch
        listening.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        rows = batch.shape.rows
        self._vectors, self._stamps = np.zeros(rows, _IOVEC), np.zeros(rows, _STAMP)
        self._messages = np.zeros(rows, _MMSGHDR)

        def addresses(array: np.ndarray) -> np.ndarray:
            return array.ctypes.data + np.arange(rows, dtype=_POINTER) * array.strides[0]

        self._vectors["base"] = addresses(batch.rows) + batch.shape.datagram_at
        self._vectors["length"] = batch.shape.room
        # Linux writes both lengths back unchanged, so the headers are filled in only once.
        header = self._messages["header"]
        header["name"], header["name_length"] = addresses(batch.rows), KEY_BYTES
        header["vectors"], header["vector_count"] = addresses(self._vectors), 1
        header["control"], header["control_length"] = addresses(self._stamps), _STAMP.itemsize
        bounds = np.zeros(3)
        self._bounds: Any = bounds.data
        self._struct = addresses_of(self._messages, self._stamps, bounds)
        self._read_stamps = load_kernel().read_stamps
        # PyDLL keeps the GIL: the call never waits, and getting the GIL back from a busy thread would.
        self._recvmmsg = ctypes.PyDLL(None).recvmmsg
        self._arguments = (listening.fileno(), ctypes.c_void_p(self._messages.ctypes.data), rows, 0, None)

    def read(self, not_before: float) -> None:
        batch = self._batch
        count = self._recvmmsg(*self._arguments)
        if count <= 0:
            batch.count = 0
            return
        # Stamps are on the wall clock, which a Pi steps when it first learns the time; hence the bounds.
        wall, now, bounds, batch.count = time.time(), time.monotonic(), self._bounds, count
        bounds[0], bounds[1], bounds[2] = now - wall, not_before, now
        self._read_stamps(batch.struct, self._struct, count)
