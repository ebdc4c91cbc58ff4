"""rpi_ws281x's C functions, through ctypes.

Its Python wrapper is not used: that holds the GIL while it waits for the wire, cannot drive both PWM channels, and
crashes at exit after a failed start.
"""

import ctypes
import importlib.util
from collections.abc import Sequence
from functools import cache

import numpy as np

from pixelspan_outputs.board import Board, detect_board
from pixelspan_outputs.chips import BIT_SECONDS, Timing
from pixelspan_outputs.device import DOCTOR, DeviceError, Frames, Port
from pixelspan_outputs.encode import WordEncoder
from pixelspan_outputs.ws281x_clock import TICKS_PER_BIT, choose_clock
from pixelspan_outputs.ws281x_registers import PINS, reset_leftovers

_TAIL_TICKS = 132 + 64  # the library's 55 µs, and the most that it pads
# The shifts at which the library finds each colour. These make it send a word's bytes in the order they lie in memory.
_STRIP_TYPES = {3: 0x00000810, 4: 0x18000810}
_UNKNOWN_BOARD, _DMA_ERROR, _ILLEGAL_GPIO = -3, -10, -11
_NEEDS_ROOT = (-5, -6, -9)


class _Channel(ctypes.Structure):
    _fields_ = (
        ("gpionum", ctypes.c_int),
        ("invert", ctypes.c_int),
        ("count", ctypes.c_int),
        ("strip_type", ctypes.c_int),
        ("leds", ctypes.POINTER(ctypes.c_uint8)),
        ("brightness", ctypes.c_uint8),
        ("shifts", ctypes.c_uint8 * 4),
        ("gamma", ctypes.c_void_p),
    )


class _BoardFacts(ctypes.Structure):
    _fields_ = (("type", ctypes.c_uint32), ("hwver", ctypes.c_uint32), ("periph_base", ctypes.c_uint32))


class _State(ctypes.Structure):
    _fields_ = (
        ("render_wait_time", ctypes.c_uint64),
        ("device", ctypes.c_void_p),
        ("rpi_hw", ctypes.POINTER(_BoardFacts)),
        ("freq", ctypes.c_uint32),
        ("dmanum", ctypes.c_int),
        ("channel", _Channel * 2),
    )


def buffer_seconds(leds: int) -> float:
    """The library sizes its buffer for four colours and sends all of it, so an RGB pixel too takes up to 40 µs."""
    return (leds * 32 + _TAIL_TICKS / TICKS_PER_BIT) * BIT_SECONDS


def timings_of(ports: Sequence[Port]) -> frozenset[Timing]:
    return frozenset(port.chip.timing for port in ports if port.chip.timing)


class Hardware:
    """One started PWM or PCM unit. For one thread at a time."""

    def __init__(self, ports: Sequence[Port], dma: int) -> None:
        board = detect_board()
        if board.family == "pi5":
            raise _unsupported(board)
        self._functions = _load()
        self._state = _State(freq=choose_clock(board.family, timings_of(ports)).bit_hz, dmanum=dma)
        self._pointer = ctypes.byref(self._state)
        channels = [(self._state.channel[PINS[port.gpio].channel], port) for port in ports]
        for channel, port in channels:
            channel.gpionum, channel.count = port.gpio, port.leds
            channel.strip_type, channel.brightness = _STRIP_TYPES[port.channels], 255
        # After a failure there is nothing to undo, and ws2811_fini would crash.
        if code := self._functions.ws2811_init(self._pointer):
            raise _unsupported(board) if code == _UNKNOWN_BOARD else self._error(code)
        self._words = [
            WordEncoder(np.ctypeslib.as_array(channel.leds, (port.leds * 4,)), tuple(range(port.channels)))
            for channel, port in channels
        ]
        try:
            reset_leftovers(self._state.rpi_hw.contents.periph_base, [port.gpio for port in ports], dma)
        except OSError as error:
            self.stop()
            raise DeviceError(f"cannot map /dev/mem: {error.strerror}. Run {DOCTOR}, or reboot") from None

    def send(self, frames: Frames) -> None:
        """Starts every channel. The reset gap since the last frame is the caller's to keep."""
        for words, frame in zip(self._words, frames, strict=True):
            words.encode(frame)
        # The library's own pause counts from the last frame of any unit, so PWM and PCM would slow each other.
        self._state.render_wait_time = 0
        # Rendering overwrites the buffer before it waits, which would tear a frame that is still leaving.
        if code := self._functions.ws2811_wait(self._pointer) or self._functions.ws2811_render(self._pointer):
            raise self._error(code)

    def stop(self) -> None:
        """Waits for the last frame to leave. A second call would crash."""
        self._words.clear()
        self._functions.ws2811_fini(self._pointer)

    def _error(self, code: int) -> DeviceError:
        if code in _NEEDS_ROOT:
            fix = f'It needs /dev/mem: use driver = "spi", or have it run as root, as {DOCTOR} explains'
        elif code == _ILLEGAL_GPIO:
            fix = "Use another pin for this board, such as gpio = 18"
        elif code == _DMA_ERROR:
            fix = "Check that nothing else uses this DMA channel, and that on-board audio is off"
        else:
            fix = f"Run {DOCTOR}, or reboot"
        return DeviceError(f"rpi_ws281x failed: {self._functions.ws2811_get_return_t_str(code).decode()}. {fix}")


def _unsupported(board: Board) -> DeviceError:
    spi = 'driver = "spi" with device = "/dev/spidev0.0"'
    if board.family == "pi5":
        fix = f'Use driver = "pio" with device = "/dev/leds0", or {spi}'
    else:
        fix = f'Use {spi}, which works on every Pi, or driver = "pio" on a Pi 5'
    return DeviceError(f"the ws281x driver does not support {board.name}. {fix}")


@cache
def _load() -> ctypes.CDLL:
    spec = importlib.util.find_spec("_rpi_ws281x")
    if spec is None or spec.origin is None:
        fix = 'Install Pixelspan with its "pi" extra, or use driver = "spi"'
        raise DeviceError(f"the rpi_ws281x library is not installed. {fix}")
    functions = ctypes.CDLL(spec.origin)
    functions.ws2811_fini.restype = None
    functions.ws2811_get_return_t_str.restype = ctypes.c_char_p
    return functions
