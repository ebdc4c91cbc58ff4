"""Calls encode.c, having checked every size that it relies on."""

import ctypes
from collections.abc import Mapping
from ctypes import c_char_p, c_size_t, c_uint8, c_uint32, c_void_p

import numpy as np
from numpy.typing import NDArray

from pixelspan_outputs.kernel import load

_LINES, _ROW_BYTES, _ROW_SLOTS, _BLANK_CLOCKS = 24, 12, 12 * 8 * 4, 2


class SpiKernel:
    def __init__(self, zero: int, one: int, ticks: NDArray[np.uint32]) -> None:
        """`zero` and `one` are the four ticks of such a bit. `ticks` has a word for each byte of a frame."""
        self._function = load().encode_spi
        self._function.argtypes, self._function.restype = (c_char_p, c_size_t, c_uint8, c_uint8, c_void_p), None
        self._ticks, self._length = ticks, len(ticks)
        self._arguments = c_size_t(len(ticks)), c_uint8(zero), c_uint8(one), c_void_p(ticks.ctypes.data)

    def encode(self, frame: bytes) -> None:
        if len(frame) != self._length:
            raise ValueError(f"a frame of {len(frame)} bytes, not {self._length}")
        self._function(frame, *self._arguments)


class _DpiPlan(ctypes.Structure):
    _fields_ = (
        ("unfinished", c_void_p),
        ("long_ones", c_uint32),
        ("rows", c_uint32),
        ("clocks_per_slot", c_uint32),
        ("starts", c_uint32 * _LINES),
        ("lengths", c_uint32 * _LINES),
    )


class DpiKernel:
    def __init__(self, lengths: Mapping[int, int], long_ones: int, width: int, clocks_per_slot: int) -> None:
        """`lengths` has the bytes of each line that is used, in the order of their frames."""
        if clocks_per_slot not in (3, 4) or width != _ROW_SLOTS * clocks_per_slot - _BLANK_CLOCKS:
            raise ValueError(f"no row has {width} pixels at {clocks_per_slot} a slot")
        self._function = load().encode_dpi
        self._function.argtypes, self._function.restype = (c_void_p, c_char_p, c_void_p, c_size_t), None
        rows = -(-max(lengths.values()) // _ROW_BYTES)
        self._unfinished = np.zeros(rows * _ROW_BYTES, np.uint32)
        self._plan = _DpiPlan(self._unfinished.ctypes.data, long_ones, rows, clocks_per_slot)
        self._plan_address = ctypes.addressof(self._plan)
        self._length = 0
        for line, length in lengths.items():
            self._plan.starts[line], self._plan.lengths[line] = self._length, length
            self._unfinished[:length] |= 1 << line
            self._length += length

    def encode(self, frames: bytes, address: int, pitch: int) -> None:
        """`frames` are joined end to end. At `address` there must be room for the longest one's rows."""
        if len(frames) != self._length:
            raise ValueError(f"frames of {len(frames)} bytes, not {self._length}")
        self._function(self._plan_address, frames, address, pitch)
