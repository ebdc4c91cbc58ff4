"""Brightness, gamma and balance as tables, and the pattern of dithering."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import RigStrip
from pixelspan.core.render.mapping import COLOURS

_FULL, _EXACT_VALUES, _KNOT_STEP = 65535, 1024, 32
DITHER_FRAMES = 16
THRESHOLDS = np.array([int(f"{frame:04b}"[::-1], 2) * 16 + 8 for frame in range(DITHER_FRAMES)], np.uint16)
"""Added before rounding down, in 256ths of a step, so that over 16 frames a level is right to 1/32 of one.

They are in bit-reversed order, so that a half step flickers every other frame and not every eighth. Each LED starts at
its own point in the cycle, so that the strip as a whole does not pulse.
"""


def scales_of(strip: RigStrip) -> tuple[float, ...]:
    """The level of a full channel, for each byte of an LED."""
    config = strip.config
    if config.balance is None:
        return (255 * config.brightness / 100,) * len(strip.order)
    balance = (*config.balance, 100)
    return tuple(255 * (config.brightness * balance[COLOURS.index(colour)] / 100) / 100 for colour in strip.order)


def powers_of(gamma: float, bits: int) -> NDArray[np.float64]:
    """From 0 to 1: one for each byte, then for 16 bits one for each knot, and a last that is only weighed 0."""
    values = np.arange(256) / 255
    if bits == 16:
        knots = np.r_[:_EXACT_VALUES, _EXACT_VALUES : _FULL + 2 : _KNOT_STEP, _FULL]
        values = np.r_[values, knots / _FULL]
    powers: NDArray[np.float64] = np.r_[values, 1] ** gamma
    return powers


def curve_levels(gamma: float, scales: tuple[float, ...]) -> NDArray[np.uint8]:
    """256 for each scale."""
    return np.outer(scales, powers_of(gamma, 8)[:256]).round().astype(np.uint8).ravel()


def with_white(strip: RigStrip, colours: NDArray[np.uint8], white: int = 0) -> NDArray[np.uint8]:
    """Rows of R, G, B as rows of R, G, B, W, for a picture that reaches the strip's gamma curve with all four.

    White is worked out from the light that the colours give, so the curve is applied and then undone.
    """
    gamma = strip.config.gamma
    powers = _byte_powers(gamma)
    light = np.zeros((len(colours), 4))
    light[:, :3] = powers[colours]
    if strip.white in ("extract", "add"):
        light[:, 3] = light[:, :3].min(axis=1)
    if strip.white == "extract":
        light[:, :3] -= light[:, 3:]
    light[:, 3] = np.minimum(light[:, 3] + powers[white], 1)
    return np.asarray(255 * light ** (1 / gamma)).round().astype(np.uint8)


@lru_cache(maxsize=256)
def _byte_powers(gamma: float) -> NDArray[np.float64]:
    return powers_of(gamma, 8)
