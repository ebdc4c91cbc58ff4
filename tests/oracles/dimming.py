"""Scales a frame down to a budget of steps, as render.c does."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

_SCALE_STEPS = 1024
_LEAST_USED = 0.95
_BRIGHT_ENOUGH = 30
"""From this mean level, rounding down cannot cost more than _LEAST_USED allows."""
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def dim(frame: NDArray[np.uint8], total: int, allowed: int, channels_per_led: int) -> None:
    """Levels that add up to `total` come to add up to between 95 % and all of `allowed`."""
    if allowed >= _BRIGHT_ENOUGH * len(frame):
        frame[:] = frame * np.uint32(allowed * _SCALE_STEPS // total) // _SCALE_STEPS
        return
    levels, remainders = np.divmod(frame * np.int64(allowed), total)
    lacking = int(np.ceil(allowed * _LEAST_USED)) - int(levels.sum())
    if lacking > 0:
        # So dim that whole steps are too coarse: some LEDs, always the same and evenly spread, are rounded up.
        order = _spread(len(frame) // channels_per_led, channels_per_led)
        levels[order[remainders[order] > 0][:lacking]] += 1
    frame[:] = levels


@lru_cache(maxsize=32)
def _spread(leds: int, channels_per_led: int) -> NDArray[np.intp]:
    order = np.argsort(np.arange(leds) * _GOLDEN_RATIO % 1)
    return (order[:, None] * channels_per_led + np.arange(channels_per_led)).ravel()
