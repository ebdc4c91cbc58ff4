"""The pulses that carry a bit to a one-wire chip, and how to make them on an SPI data line.

SPI sends each LED bit as four ticks of its clock, of which the first few are high. Four, because a byte then ends in
the low part of an LED bit, where the pause that some Pis put between bytes does no harm; three would be corrupted.
"""

import math
from functools import cache
from itertools import combinations
from typing import NamedTuple

from pixelspan_outputs.chips import Chip, Timing

TICKS_PER_BIT = 4
SPI_SOURCES_HZ = (200_000_000, 250_000_000, 400_000_000, 500_000_000)
"""What SPI's clock is divided from: a Pi 5; a Pi 3 with its core fixed at either speed; a Pi 4."""

_REQUESTS_HZ = range(1_200_000, 4_000_001, 10_000)


class Pulses(NamedTuple):
    """The high and the low part of a 0 bit, then of a 1 bit, in nanoseconds."""

    t0h: float
    t0l: float
    t1h: float
    t1l: float

    def misses(self, timing: Timing) -> list[str]:
        """Each pulse outside its window, in words."""
        return [
            f"{name.upper()} is {pulse:.0f} ns, not {window.shortest}-{window.longest}"
            for name, pulse, window in zip(self._fields, self, timing, strict=True)
            if not window.shortest <= pulse <= window.longest
        ]


def waveform_warnings(whose: str, pulses: Pulses, chip: Chip) -> list[str]:
    """For a driver that cannot make every chip's pulses. Chips take more than they promise, so this is no fault."""
    if not chip.timing or not (misses := pulses.misses(chip.timing)):
        return []
    return [
        f"{whose} waveform is outside the {chip.name}'s datasheet: {'; '.join(misses)}."
        ' Most strips take it; if pixels flicker or show wrong colours, use driver = "spi"'
    ]


def delivered_hz(request_hz: int, source_hz: int) -> float:
    """A Pi divides its source by the smallest even number that does not overshoot the request."""
    return source_hz / (2 * math.ceil(source_hz / request_hz / 2))


class SpiWaveform(NamedTuple):
    request_hz: int
    zero_ticks: int
    """How many of a 0 bit's ticks are high."""
    one_ticks: int

    def pulses(self, source_hz: int) -> Pulses:
        tick = 1e9 / delivered_hz(self.request_hz, source_hz)
        zero, one = self.zero_ticks, self.one_ticks
        return Pulses(zero * tick, (TICKS_PER_BIT - zero) * tick, one * tick, (TICKS_PER_BIT - one) * tick)


@cache
def slowest_hz(request_hz: int) -> float:
    return min(delivered_hz(request_hz, source) for source in SPI_SOURCES_HZ)


@cache
def spi_waveform(timing: Timing) -> SpiWaveform:
    """The waveform nearest the nominal bit rate that lies inside all four windows on every Pi."""
    nominal_hz = TICKS_PER_BIT / timing.bit_seconds
    for request in sorted(_REQUESTS_HZ, key=lambda request: abs(slowest_hz(request) - nominal_hz)):
        for zero, one in combinations(range(1, TICKS_PER_BIT), 2):
            waveform = SpiWaveform(request, zero, one)
            if not any(waveform.pulses(source).misses(timing) for source in SPI_SOURCES_HZ):
                return waveform
    raise ValueError(f"no SPI waveform fits {timing}")
