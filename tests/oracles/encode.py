"""What encode.c does, in numpy."""

from collections.abc import Sequence
from itertools import accumulate
from math import ceil

import numpy as np
from numpy.typing import NDArray

from pixelspan_outputs.chips import Chip
from pixelspan_outputs.device import Frame, Port
from pixelspan_outputs.drivers.dpi.mode import PINS, ROW_BYTES, SLOTS_PER_BIT, Mode, slots_of_a_one
from pixelspan_outputs.drivers.dpi.picture import Picture
from pixelspan_outputs.encode import reset_bytes
from pixelspan_outputs.waveform import TICKS_PER_BIT, SpiWaveform

_GROUPS = len(PINS) // 8
# The three exchanges that transpose a square of 8 by 8 bits: of single bits, of 2 by 2 blocks, and of 4 by 4 blocks.
_EXCHANGES = [
    (np.uint64(distance), np.uint64(mask))
    for distance, mask in ((7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0x00000000F0F0F0F0))
]


class SpiEncoder:
    def __init__(self, chip: Chip, waveform: SpiWaveform, frame_bytes: int) -> None:
        self._reset, self._table = bytes(reset_bytes(chip, waveform)), _tick_table(waveform)

    def encode(self, frame: Frame) -> bytes:
        return self._reset + self._table[np.frombuffer(frame, np.uint8)].tobytes() + self._reset


def _tick_table(waveform: SpiWaveform) -> NDArray[np.uint32]:
    """For each byte, its 32 ticks as they lie in memory."""
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    high_ticks = np.where(bits, waveform.one_ticks, waveform.zero_ticks)
    return np.packbits(np.arange(TICKS_PER_BIT) < high_ticks[:, :, None]).view(np.uint32)


class DpiEncoder:
    def __init__(self, ports: Sequence[Port], mode: Mode) -> None:
        lengths = {PINS.index(port.gpio): port.frame_bytes for port in ports}
        long_ones = sum(1 << PINS.index(port.gpio) for port in ports if slots_of_a_one(port.chip) == 3)
        rows = ceil(max(lengths.values()) / ROW_BYTES)
        longest = rows * ROW_BYTES
        self._bytes = np.zeros((_GROUPS, longest, 8), np.uint8)
        self._columns = [self._bytes[line // 8, :length, line % 8] for line, length in lengths.items()]
        self._ends = list(accumulate(lengths.values()))
        self._bits = np.zeros((longest, 8, 4), np.uint8)
        self._long_ones = np.uint32(long_ones)
        pixels = np.zeros((longest * 8, SLOTS_PER_BIT, mode.clocks_per_slot), "<u4")
        for line, length in lengths.items():
            pixels[: length * 8, 0] |= 1 << line  # past its chain's end, a line stays low
        self._second_slot, self._third_slot = list(pixels[:, 1].T), list(pixels[:, 2].T)
        self._rows = pixels.reshape(rows, mode.row_clocks)[:, : mode.width]

    def draw(self, frames: bytes, picture: Picture) -> None:
        picture.use_rows(len(self._rows))
        picture.pixels()[: len(self._rows)] = self._encode(frames)

    def _encode(self, frames: bytes) -> NDArray[np.uint32]:
        """As many rows as the longest port needs. They are valid until the next call."""
        levels = np.frombuffer(frames, np.uint8)
        if len(levels) != self._ends[-1]:
            raise ValueError(f"frames of {len(levels)} bytes, not {self._ends[-1]}")
        for column, end in zip(self._columns, self._ends, strict=True):
            column[:] = levels[end - len(column) : end]
        squares = self._bytes.view("<u8")
        for distance, mask in _EXCHANGES:
            moved = (squares ^ (squares >> distance)) & mask
            squares = squares ^ moved ^ (moved << distance)
        for group, square in enumerate(squares.byteswap().view(np.uint8)):  # the highest bit leaves first
            self._bits[:, :, group] = square
        ones = self._bits.view("<u4").reshape(-1)
        long_ones = ones & self._long_ones
        for second, third in zip(self._second_slot, self._third_slot, strict=True):
            second[:], third[:] = ones, long_ones
        return self._rows
