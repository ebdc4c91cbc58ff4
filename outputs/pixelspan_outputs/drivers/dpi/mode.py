"""The display modes whose scan-out is WS2812 data.

A bit is four slots. The first is high, the last is low, and a 1 stays high for one or both of the others. A row carries
96 bits, and horizontal blanking takes the place of its last two clocks, which are low anyway. Vertical blanking is the
reset.
"""

from math import ceil
from typing import NamedTuple

from pixelspan_outputs.board import Family
from pixelspan_outputs.chips import Chip

PINS = range(4, 28)
"""Bit n of a display pixel drives the nth of these GPIOs."""
SLOTS_PER_BIT = 4
ROW_BYTES = 12
BLANK_CLOCKS, BLANK_ROWS = 2, 3
MOST_ROWS = 2045
"""With the blanking, the most that a Pi 3 can scan."""
PI5_SLOWEST_HZ = 11
"""Linux waits only 100 ms for a Pi 5's next refresh, at each flip and when the display is switched off."""

_ROW_SLOTS = ROW_BYTES * 8 * SLOTS_PER_BIT
_SLOWEST_KHZ, _FASTEST_KHZ = 9500, 9700
"""How far a Pi 5's clock is moved to meet a frame rate. Slower, a 1 is too long for the oldest WS2812B."""


class Mode(NamedTuple):
    clock_khz: int
    clocks_per_slot: int
    rows: int = 0

    @property
    def row_clocks(self) -> int:
        return _ROW_SLOTS * self.clocks_per_slot

    @property
    def width(self) -> int:
        return self.row_clocks - BLANK_CLOCKS

    @property
    def row_seconds(self) -> float:
        return self.row_clocks / (self.clock_khz * 1000)

    @property
    def refresh_seconds(self) -> float:
        return (self.rows + BLANK_ROWS) * self.row_seconds


_USUAL = Mode(9600, 3)  # half of a 19.2 MHz crystal
_PI4 = Mode(12705, 4)  # a slot is 17 whole cycles of its 54 MHz crystal, so the divider's jitter cancels


def mode_for(family: Family | None, fps: float, chain_seconds: float = 0) -> Mode:
    """The one whose refresh rate is nearest to `fps`. Only a Pi 5 has a clock that can be tuned.

    `chain_seconds` is the longest chain's `least_refresh_seconds`.
    """
    hz = _pi5_refresh_hz(fps, chain_seconds) if family == "pi5" else fps
    mode = _PI4 if family == "pi4" else _USUAL
    mode = mode._replace(rows=min(max(round(1 / (hz * mode.row_seconds)) - BLANK_ROWS, 1), MOST_ROWS))
    if family != "pi5":
        return mode
    exact_khz = round(mode.clock_khz * mode.refresh_seconds * hz)
    return mode._replace(clock_khz=min(max(exact_khz, _SLOWEST_KHZ), _FASTEST_KHZ))


def _pi5_refresh_hz(fps: float, chain_seconds: float) -> float:
    """Quick enough for Linux's wait, if the chain allows. A multiple of `fps` is best: it keeps the frames even."""
    rates = (fps * ceil(PI5_SLOWEST_HZ / fps), PI5_SLOWEST_HZ)
    return next((hz for hz in rates if hz >= fps and hz * chain_seconds <= 1), fps)


def least_refresh_seconds(chip: Chip, frame_bytes: int) -> float:
    """On the board with the slowest rows, so that a config that fits one board fits them all."""
    reset_rows = max(BLANK_ROWS, ceil(chip.reset_seconds / _USUAL.row_seconds))
    return (ceil(frame_bytes / ROW_BYTES) + reset_rows) * _PI4.row_seconds


def slots_of_a_one(chip: Chip) -> int | None:
    """For how many slots a 1 is high on this chip's line. None if neither form is inside its windows."""
    if chip.timing is None:
        return None
    slots_ns = [_USUAL.clocks_per_slot * 1e6 / khz for khz in (_SLOWEST_KHZ, _FASTEST_KHZ)]
    for high in (3, 2):
        pulses = zip((1, SLOTS_PER_BIT - 1, high, SLOTS_PER_BIT - high), chip.timing, strict=True)
        if all(window.shortest <= slots * ns <= window.longest for slots, window in pulses for ns in slots_ns):
            return high
    return None
