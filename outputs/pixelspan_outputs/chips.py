"""LED chips as data: bit timing, reset, colour order and current.

Where a source gives no current, the figure errs high, so that a limit built on it still protects a fuse.
"""

from dataclasses import dataclass
from typing import NamedTuple

BIT_SECONDS = 1.25e-6
"""One bit at the 800 kbit/s that nearly every one-wire chip takes."""

LEAST_RESET_US = 300
"""Parts sold under one name need from 50 to 300 µs, and an owner cannot tell which, so all get the longest."""

DEFAULT_CLOCK_HZ = 4_000_000
"""For chips with a clock line. They take more, but long chains and cables do not."""


class Window(NamedTuple):
    """The shortest and longest a pulse may be, in nanoseconds."""

    shortest: int
    longest: int


class Timing(NamedTuple):
    """The high and the low part of a 0 bit, then of a 1 bit."""

    t0h: Window
    t0l: Window
    t1h: Window
    t1l: Window

    @property
    def bit_seconds(self) -> float:
        """At the nominal rate: 400 kbit/s for a chip whose shortest 1 is too long for 800."""
        return BIT_SECONDS * (2 if self.t1h.shortest + self.t1l.shortest > BIT_SECONDS * 1e9 else 1)


@dataclass(frozen=True)
class Chip:
    name: str
    order: str
    timing: Timing | None
    """None for a chip with a clock line, which has no timing rules."""
    reset_us: int
    """As its source gives it; `reset_seconds` is the gap to leave."""
    ma_per_channel: float
    idle_ma: float
    source: str
    fastest_clock_hz: int | None = None

    @property
    def clocked(self) -> bool:
        return self.timing is None

    @property
    def latches_on_pause(self) -> bool:
        """Whether a quiet line ends a frame, which must then go in one piece. An APA102's ends with marker bytes."""
        return self.reset_us > 0

    @property
    def reset_seconds(self) -> float:
        return max(self.reset_us, LEAST_RESET_US) / 1e6

    def frame_seconds(self, leds: int, channels: int) -> float:
        """The wire time of a chain at the chip's nominal rate, reset included."""
        if not self.latches_on_pause:
            return clocked_frame_bytes(leds) * 8 / DEFAULT_CLOCK_HZ
        bit_seconds = self.timing.bit_seconds if self.timing else 1 / DEFAULT_CLOCK_HZ
        return leds * channels * 8 * bit_seconds + self.reset_seconds


def clocked_frame_bytes(leds: int) -> int:
    """Four zeros, four bytes an LED, four zeros that latch an SK9822, and half a clock an LED to reach the end."""
    return 4 + 4 * leds + 4 + (leds + 15) // 16


def _timing(*windows: tuple[int, int]) -> Timing:
    return Timing(*(Window(*window) for window in windows))


_WS2812 = _timing((200, 500), (650, 950), (550, 850), (450, 750))
_WS2812B = _timing((220, 380), (750, 1600), (750, 1600), (220, 420))
_WS2812B_LEGACY = _timing((250, 550), (700, 1000), (650, 950), (300, 600))
_WS2812_2020 = _timing((220, 380), (580, 1000), (580, 1000), (580, 1000))
_WS2812E = _timing((220, 380), (580, 1600), (580, 1600), (220, 420))
_WS2813 = _timing((300, 450), (300, 100_000), (750, 1000), (300, 100_000))
_SK6812 = _timing((150, 450), (750, 1050), (450, 750), (450, 750))
_UCS1903 = _timing((100, 400), (850, 1150), (850, 1150), (100, 400))
_UCS1903_400 = _timing((350, 650), (1850, 2150), (1850, 2150), (350, 650))

_SK6812_SOURCE = "SK6812 datasheet as quoted by others (±150 ns); currents from the Awesome LED List"
_CLOCKED_SOURCE = "framing as in OLA's SPI plugin; currents assumed"
_WS2814_SOURCE = "WS2814 datasheet as quoted by NeoPixelBus; the WS2814A's order; currents assumed"
_GS8208_SOURCE = "order, reset and 1:3 pulses from quotations of the GS8208 datasheet; windows and currents assumed"
_UCS1903_SOURCE = "high times and reset from the UCS1903 datasheet as quoted by ESPixelStick; the rest assumed"
_UCS1903_400_SOURCE = "FastLED's UCS1903 times; ±150 ns and currents assumed"
_UCS2904_SOURCE = "reported to NeoPixelBus to run as a WS2812B, whose windows and reset are assumed; currents assumed"
_WS2801_SOURCE = "framing as in FastLED; latch and top clock from quotations of the datasheet; currents assumed"

_CHIPS = (
    Chip("ws2812b", "GRB", _WS2812B, 300, 16, 0.7, "Worldsemi WS2812B datasheet; idle current from the WS2812E's"),
    Chip(
        "ws2812b-legacy", "GRB", _WS2812B_LEGACY, 50, 20, 1.0, "older WS2812B datasheet (LuxaLight); currents assumed"
    ),
    Chip("ws2812", "GRB", _WS2812, 50, 20, 1.0, "WS2812 datasheet as quoted by NeoPixelBus; currents assumed"),
    Chip("ws2812c", "GRB", _WS2812E, 280, 5, 0.3, "Worldsemi WS2812C datasheet"),
    Chip("ws2812c-2020", "GRB", _WS2812_2020, 280, 5, 0.5, "Worldsemi WS2812C-2020 datasheet"),
    Chip("ws2812e", "GRB", _WS2812E, 280, 16, 0.7, "Worldsemi WS2812E datasheet"),
    Chip("ws2811", "RGB", _WS2812E, 280, 20, 1.0, "newer WS2811 datasheet as quoted by NeoPixelBus; currents assumed"),
    Chip("ws2813", "GRB", _WS2813, 300, 18, 0.6, "Worldsemi WS2813 datasheet, grades A and B"),
    Chip("ws2814", "WRGB", _WS2812_2020, 280, 20, 1.0, _WS2814_SOURCE),
    Chip("ws2815", "GRB", _WS2812E, 300, 15, 2.1, "WS2815 datasheet as quoted by others; the WS2813-Mini's windows"),
    Chip("sk6812", "GRB", _SK6812, 80, 20, 1.0, _SK6812_SOURCE),
    Chip("sk6812-rgbw", "GRBW", _SK6812, 80, 20, 1.0, _SK6812_SOURCE),
    Chip("gs8208", "RGB", _WS2812B, 300, 20, 2.1, _GS8208_SOURCE),
    Chip("ucs1903", "RGB", _UCS1903, 24, 20, 1.0, _UCS1903_SOURCE),
    Chip("ucs1903-400", "RGB", _UCS1903_400, 24, 20, 1.0, _UCS1903_400_SOURCE),
    Chip("ucs2904", "RGBW", _WS2812B, 300, 20, 1.0, _UCS2904_SOURCE),
    Chip("ws2801", "RGB", None, 500, 20, 1.0, _WS2801_SOURCE, fastest_clock_hz=25_000_000),
    Chip("apa102", "BGR", None, 0, 20, 1.0, _CLOCKED_SOURCE),
    Chip("sk9822", "BGR", None, 0, 20, 1.0, _CLOCKED_SOURCE),
)
CHIPS = {chip.name: chip for chip in _CHIPS}
CHIPS["ws2812b-2020"] = CHIPS["ws2812c-2020"]  # its one datasheet uses both names

WITHOUT_WHITE = {"sk6812-rgbw": "sk6812", "ws2814": "sk6812", "ucs2904": "ws2811"}
"""For each RGBW chip, one with the same pulses and currents on which a three-letter order means three bytes."""
