"""The kernel draws what the reference does, for any lines on any display."""

import random
from collections.abc import Iterator

from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import Port
from pixelspan_outputs.drivers.dpi.mode import PINS, slots_of_a_one
from tests.support.encode_twins import compare_dpi_encoders

MAX_BYTES = 2 + 3 * len(PINS)

_CHIPS = [chip for chip in CHIPS.values() if slots_of_a_one(chip)]


def seeds() -> Iterator[bytes]:
    return (random.Random(seed).randbytes(MAX_BYTES) for seed in range(4))


def check(data: bytes) -> None:
    """Two bytes pick the display, and each three after them a line."""
    display, padding, *lines = data.ljust(5, b"\0")
    ports = {
        pin % len(PINS): Port(_CHIPS[chip // 2 % len(_CHIPS)], 1 + leds % 80, 3 + chip % 2, PINS[pin % len(PINS)])
        for pin, chip, leds in zip(lines[::3], lines[1::3], lines[2::3], strict=False)
    }
    compare_dpi_encoders([*ports.values()], ("pi3", "pi4")[display % 2], display // 2 % 3, padding, data)
