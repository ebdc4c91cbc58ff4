"""The divider of the PWM or PCM clock, and the pulses that it gives.

rpi_ws281x sends a bit as three ticks, of which a 0 has one high and a 1 has two. A tick is a whole number of cycles of
the board's crystal, so that number is all there is to choose.
"""

from functools import cache
from typing import NamedTuple

from pixelspan_outputs.board import Family
from pixelspan_outputs.chips import BIT_SECONDS, Timing, Window
from pixelspan_outputs.waveform import Pulses

TICKS_PER_BIT = 3


class Clock(NamedTuple):
    crystal_hz: int
    divider: int

    @property
    def bit_hz(self) -> int:
        """What to ask of the library, which rounds its divider down."""
        return self.crystal_hz // (TICKS_PER_BIT * self.divider)

    @property
    def pulses(self) -> Pulses:
        tick = 1e9 * self.divider / self.crystal_hz
        return Pulses(tick, 2 * tick, 2 * tick, tick)


@cache
def choose_clock(family: Family | None, timings: frozenset[Timing]) -> Clock:
    """The best for all the chips on one unit, and never slower than 800 kbit/s, which frame times are reckoned at.

    A chip reads a bit from the length of its high part, so those come first where no divider fits every window.
    """
    crystal_hz = 54_000_000 if family == "pi4" else 19_200_000

    def misses(clock: Clock) -> tuple[float, float]:
        t0h, t0l, t1h, t1l = (
            max(_share_outside(pulse, timing[part]) for timing in timings) for part, pulse in enumerate(clock.pulses)
        )
        return max(t0h, t1h), max(t0l, t1l)

    slowest = crystal_hz // round(TICKS_PER_BIT / BIT_SECONDS)
    return min((Clock(crystal_hz, divider) for divider in range(slowest, 0, -1)), key=misses)


def _share_outside(pulse: float, window: Window) -> float:
    return max(0, 1 - pulse / window.shortest, pulse / window.longest - 1)
