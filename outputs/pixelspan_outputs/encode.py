"""From a frame in wire order to the bytes that a device takes. Each encoder fills one buffer of its own, in place."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pixelspan_outputs.chips import Chip, clocked_frame_bytes
from pixelspan_outputs.device import Frame
from pixelspan_outputs.kernel.encode import SpiKernel
from pixelspan_outputs.waveform import TICKS_PER_BIT, SpiWaveform


def reset_bytes(chip: Chip, waveform: SpiWaveform) -> int:
    """Zeros that last longer than a reset at the fastest clock, in whole 32-byte blocks to keep the data aligned."""
    return 32 * math.ceil(chip.reset_seconds * waveform.request_hz / 8 / 32)


def one_wire_frame_bytes(chip: Chip, waveform: SpiWaveform, frame_bytes: int) -> int:
    return frame_bytes * TICKS_PER_BIT + 2 * reset_bytes(chip, waveform)


class OneWireEncoder:
    """SPI bytes for a WS2812 and its kin. A reset goes before the data too, since the line may have idled high."""

    def __init__(self, chip: Chip, waveform: SpiWaveform, frame_bytes: int) -> None:
        padding = reset_bytes(chip, waveform)
        self._buffer = np.zeros(one_wire_frame_bytes(chip, waveform, frame_bytes), np.uint8)
        zero, one = (0xF0 >> high_ticks & 0xF for high_ticks in (waveform.zero_ticks, waveform.one_ticks))
        self._kernel = SpiKernel(zero, one, self._buffer[padding:-padding].view(np.uint32))

    def encode(self, frame: Frame) -> memoryview:
        self._kernel.encode(bytes(frame))
        return self._buffer.data


class WordEncoder:
    """Spreads a frame over four-byte words: an LED's nth byte goes to `columns[n]`, and the rest is left alone."""

    def __init__(self, words: NDArray[np.uint8], columns: tuple[int, ...]) -> None:
        self._encoded = words.data
        self._columns = [words[column::4] for column in columns]

    def encode(self, frame: Frame) -> memoryview:
        levels, step = np.frombuffer(frame, np.uint8), len(self._columns)
        for first, column in enumerate(self._columns):  # many times faster than a copy that goes by LED
            column[:] = levels[first::step]
        return self._encoded


class ClockedEncoder:
    """SPI bytes for an APA102 or SK9822, whose own 5-bit dimmer stays at full: below that an APA102 flickers."""

    def __init__(self, leds: int) -> None:
        self._buffer = np.zeros(clocked_frame_bytes(leds), np.uint8)
        words = self._buffer[4 : 4 + 4 * leds]
        words[::4] = 0xFF
        self._words = WordEncoder(words, (1, 2, 3))

    def encode(self, frame: Frame) -> memoryview:
        self._words.encode(frame)
        return self._buffer.data


@cache
def _kernel_gamma_inverse() -> bytes:
    """For each level, the lowest input that the ws2812-pio driver turns into the nearest level not above it."""
    shown = np.floor(255 * (np.arange(256) / 255) ** (1 / 0.45))
    nearest = shown[np.searchsorted(shown, np.arange(256), side="right") - 1]
    return np.searchsorted(shown, nearest).astype(np.uint8).tobytes()


class PioEncoder:
    """R, G, B, W words for the Pi 5's kernel driver, which sends G first. LEDs past the frame's end stay black."""

    def __init__(self, leds: int, channels: int, device_leds: int, *, undo_gamma: bool) -> None:
        self._buffer = np.zeros(device_leds * 4, np.uint8)
        self._words = WordEncoder(self._buffer[: leds * 4], (1, 0, 2, 3)[:channels])
        self._levels = _kernel_gamma_inverse() if undo_gamma else None

    def encode(self, frame: Frame) -> memoryview:
        self._words.encode(bytes(frame).translate(self._levels) if self._levels else frame)
        return self._buffer.data


def adalight_header(leds: int) -> bytes:
    high, low = divmod(leds - 1, 256)
    return b"Ada" + bytes((high, low, high ^ low ^ 0x55))
