"""Sets the registers that rpi_ws281x takes to be as a fresh boot leaves them. They outlive every program."""

import ctypes
import mmap
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Pin(NamedTuple):
    unit: str
    channel: int
    function: int
    """The three bits that connect it to its unit."""


_OUTPUT, _ALT0, _ALT2, _ALT5 = 0b001, 0b100, 0b110, 0b010
PINS = {
    12: Pin("PWM", 0, _ALT0),
    18: Pin("PWM", 0, _ALT5),
    13: Pin("PWM", 1, _ALT0),
    19: Pin("PWM", 1, _ALT5),
    21: Pin("PCM", 0, _ALT0),
    31: Pin("PCM", 0, _ALT2),
}

# From the start of the peripherals.
_FUNCTION_SELECT, _OUTPUT_CLEAR, _PWM_RANGE_2 = 0x200000, 0x200028, 0x20C020
_DMA_CHANNELS = (*range(0x7000, 0x7F00, 0x100), 0xE05000)
_DMA_DEBUG, _DMA_ERROR_FLAGS = 0x20, 0b111


def reset_leftovers(peripherals: int, gpios: Collection[int], dma: int) -> None:
    """For a unit that the library has just started on `gpios`. Raises OSError."""
    unit = PINS[min(gpios)].unit
    memory = os.open("/dev/mem", os.O_RDWR | os.O_SYNC)
    try:
        # The library clears these only after it has looked at them, so one old error would fail every frame.
        with _register(memory, peripherals + _DMA_CHANNELS[dma] + _DMA_DEBUG) as debug:
            debug.value = _DMA_ERROR_FLAGS
        if unit == "PWM":
            # The library sets only the first channel's word length, and the two channels take words in step.
            with _register(memory, peripherals + _PWM_RANGE_2) as bits_per_word:
                bits_per_word.value = 32
        for gpio, pin in PINS.items():
            if pin.unit == unit and gpio not in gpios:
                _disconnect(memory, peripherals, gpio)
    finally:
        os.close(memory)


def _disconnect(memory: int, peripherals: int, gpio: int) -> None:
    """A pin that an earlier config left connected would copy a strip's data to another, past that one's limits."""
    shift = gpio % 10 * 3
    with _register(memory, peripherals + _FUNCTION_SELECT + gpio // 10 * 4) as functions:
        if functions.value >> shift & 0b111 == PINS[gpio].function:
            with _register(memory, peripherals + _OUTPUT_CLEAR) as clear:
                clear.value = 1 << gpio
            functions.value = functions.value & ~(0b111 << shift) | _OUTPUT << shift


@contextmanager
def _register(memory: int, address: int) -> Iterator[ctypes.c_uint32]:
    """Valid only inside the block."""
    within = address % mmap.PAGESIZE
    with mmap.mmap(memory, mmap.PAGESIZE, offset=address - within) as page:
        yield ctypes.c_uint32.from_address(ctypes.addressof(ctypes.c_char.from_buffer(page)) + within)
