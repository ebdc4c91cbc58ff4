"""Which of a strip's pixels each of its LEDs shows."""

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import RigStrip

COLOURS = "RGBW"


def led_pixels(strip: RigStrip) -> NDArray[np.intp]:
    """For each of the strip's lit LEDs. The steps are group or leds, then zigzag, then reverse, as in xLights."""
    config = strip.config
    pixels = np.arange(config.lit_leds) * config.pixels // config.lit_leds
    if config.zigzag > 1:
        runs = pixels[: len(pixels) // config.zigzag * config.zigzag].reshape(-1, config.zigzag)
        runs[1::2] = runs[1::2, ::-1].copy()
    return pixels[::-1] if config.reverse else pixels


def led_cells(strip: RigStrip) -> NDArray[np.intp]:
    """For each of the strip's lit LEDs, the pixel that it shows of those that are sent."""
    pixels = led_pixels(strip)
    return strip.grid.layout.cells[strip.first_on_grid + pixels] if strip.grid else pixels


def lit_bytes(strip: RigStrip) -> slice:
    """Where the strip's lit LEDs are in its output's frame."""
    config, width = strip.config, len(strip.order)
    start = (strip.first_led + config.null_start) * width
    return slice(start, start + config.lit_leds * width)


def as_colours(strip: RigStrip, frame: bytes | bytearray | memoryview) -> NDArray[np.uint8]:
    """The strip's part of its output's frame: a row for each lit LED, in R, G, B (and W)."""
    leds = np.frombuffer(frame, np.uint8)[lit_bytes(strip)].reshape(-1, len(strip.order))
    return leds[:, [strip.order.index(colour) for colour in COLOURS[: len(strip.order)]]]
