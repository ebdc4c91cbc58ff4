"""What the display hardware would put on each pin, worked out from the registers and the buffer that Linux programmed.

Nothing here comes from Pixelspan. The fields are those of Linux's `vc4_regs.h`, `vc4_dpi.c` and `clk-bcm2835.c`.
"""

from mmap import mmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vm.vc4.tree import CLOCKS, DPI, HVS, PI4, PIXEL_VALVE, RAM, RAM_ON_THE_BUS, Model

NEXT_LIST, SHOWN_LIST, GAMMA_ADDRESS, GAMMA_DATA = HVS + 0x20, HVS + 0x30, HVS + 0x78, HVS + 0xE0
_FIRST_GPIO = 4
_BITS_OF_FORMAT = {4: 18, 6: 24}


class Unsupported(Exception):
    """The registers ask for something that no strip could read, or for nothing at all."""


class Memory:
    """The guest's, by physical address."""

    def __init__(self, mapped: mmap) -> None:
        self.words = np.frombuffer(mapped, "<u4")

    def __getitem__(self, address: int) -> int:
        return int(self.words[(address - RAM) // 4])

    def __setitem__(self, address: int, value: int) -> None:
        self.words[(address - RAM) // 4] = value


class Timing(NamedTuple):
    width: int
    row_clocks: int
    rows: int
    all_rows: int
    divider: float
    """Cycles of the crystal for each pixel."""

    @property
    def refresh_cycles(self) -> float:
        return self.row_clocks * self.all_rows * self.divider


def timing(memory: Memory) -> Timing | None:
    """None while the pixel valve or its clock is off."""
    if not (memory[PIXEL_VALVE] & memory[PIXEL_VALVE + 4] & 1 and memory[CLOCKS + 0x68] & 0x10):
        return None
    across, down = (
        [half for at in pair for half in divmod(memory[PIXEL_VALVE + at], 0x10000)]
        for pair in ((0x0C, 0x10), (0x14, 0x18))
    )
    divider = _field(memory[CLOCKS + 0x6C], 15, 4) / 256
    uses_fraction = _field(memory[CLOCKS + 0x68], 9, 9)
    return Timing(across[3], sum(across), down[3], sum(down), divider if uses_fraction else int(divider))


def port_bits(memory: Memory) -> int | None:
    return _BITS_OF_FORMAT.get(_field(memory[DPI], 13, 11))


def waveforms(memory: Memory, model: Model, gamma: NDArray[np.uint8]) -> dict[int, NDArray[np.uint8]]:
    """One refresh of each GPIO, with a sample for each cycle of the crystal. `gamma` has a row for R, G and B."""
    mode = timing(memory)
    if not mode or not memory[DPI] & 1:
        raise Unsupported("the display is off")
    _expect("clock source", _field(memory[CLOCKS + 0x68], 3, 0), 1)
    _expect("pixel valve's format", _field(memory[PIXEL_VALVE], 23, 21), 0)
    _expect("pixel repeat", _field(memory[PIXEL_VALVE], 5, 4), 0)
    _expect("dither", _field(memory[HVS + 0x14], 29, 0), 0)
    _expect("colour matrix", _field(memory[HVS + 0x80], 25, 24), 0)
    _expect("port's colour order", _field(memory[DPI], 15, 14), 0)
    pixels = _plane(memory, model, mode)
    red, green, blue = (pixels >> shift & 0xFF for shift in (16, 8, 0))
    if _field(memory[HVS + 0x44], 29, 29):
        red, green, blue = (
            table[levels].astype(np.uint32) for table, levels in zip(gamma, (red, green, blue), strict=True)
        )
    if not (bits := port_bits(memory)):
        raise Unsupported(f"the port's control word is {memory[DPI]:#x}")
    each = bits // 3
    lines = red >> 8 - each << 2 * each | green >> 8 - each << each | blue >> 8 - each
    clocks = np.pad(lines, ((0, mode.all_rows - mode.rows), (0, mode.row_clocks - mode.width))).reshape(-1)
    cycles = clocks.repeat(np.diff((np.arange(len(clocks) + 1) * mode.divider).astype(int)))
    return {_FIRST_GPIO + bit: (cycles >> bit & 1).astype(np.uint8) for bit in range(24)}


def _plane(memory: Memory, model: Model, mode: Timing) -> NDArray[np.uint32]:
    """The display list must hold one plane of XRGB8888, which fills the screen just as it lies in memory."""
    first = HVS + (0x4000 if model is PI4 else 0x2000) + 4 * memory[SHOWN_LIST]
    words = [memory[first + 4 * at] for at in range(_field(memory[first], 29, 24) + 1)]
    if words[0] >> 30 != 1:
        raise Unsupported("no plane is shown")
    _expect("pixel format", _field(words[0], 3, 0), 7)
    _expect("plane's colour order", _field(words[0], 14, 13), 2 if model is PI4 else 3)
    _expect("tiling", _field(words[0], 21, 20), 0)
    if model is PI4:
        control, position, alpha, size, _, address, _, pitch = words[:8]
        _expect("unscaled flag", _field(control, 15, 15), 1)
        _expect("position, with its mirroring", position, 0)
        _expect("opacity", _field(alpha, 15, 4), 0xFFF)
    else:
        control, position, size, _, address, _, pitch = words[:7]
        _expect("unscaled flag", _field(control, 4, 4), 1)
        _expect("mirroring", _field(control, 16, 15), 0)
        _expect("position, with its opacity", position, 0xFF00_0000)
    _expect("plane's size", size & 0x0FFF_0FFF, mode.rows << 16 | mode.width)
    _expect("word after the first plane", words[-1], 1 << 31)
    start = (address - RAM_ON_THE_BUS) // 4
    return memory.words[start : start + mode.rows * pitch // 4].reshape(mode.rows, -1)[:, : mode.width].copy()


def _field(word: int, high: int, low: int) -> int:
    return word >> low & (1 << high - low + 1) - 1


def _expect(what: str, found: int, plain: int) -> None:
    if found != plain:
        raise Unsupported(f"the {what} is {found:#x}, not {plain:#x}")
