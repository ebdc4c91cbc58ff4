"""Test patterns. They are painted as a sender would send them, so nulls, order and current limits all still apply."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from pixelspan.commission.wiring import arrow, first_leds
from pixelspan.config.grid_layout import rectangle
from pixelspan.config.rig import RigGrid, RigStrip
from pixelspan.config.schema.model import MAX_LEDS, Corner, Wiring

MAX_SECONDS = 3600
_CHASE_PIXELS_A_SECOND = 12
_BLINK_STEPS_A_SECOND = 4
_CHASE_SHAPE = np.array([0, 0, 0, 0, 0, 0, 0, 0, 0.08, 0.2, 0.5, 1])
_RULER_LEVEL = 48


class Pattern(BaseModel):
    """The body of `PUT /api/test`."""

    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", allow_inf_nan=False)

    pattern: Literal["solid", "blink", "chase", "pixel", "length", "order", "wiring", "arrow"]
    strip: str | None = None
    output: str | None = None
    grid: str | None = None
    color: Annotated[list[Annotated[int, Field(ge=0, le=255)]], Field(min_length=3, max_length=4)] = [128, 128, 128]
    pixel: Annotated[int, Field(ge=1, le=MAX_LEDS)] = 1
    byte: Annotated[int, Field(ge=1, le=4)] = 1
    channels: Literal[3, 4] | None = None
    start: Corner | None = None
    wiring: Wiring | None = None
    snake: bool | None = None
    seconds: Annotated[float, Field(gt=0, le=MAX_SECONDS)] = 120


GRID_PATTERNS = ("wiring", "arrow")


def _on_grid(pattern: Pattern, grid: RigGrid) -> NDArray[np.uint8]:
    """A colour for each of its LEDs. An arrow is drawn by the wiring that the pattern asks about, if it does."""
    layout, config, level = grid.layout, grid.config, max(pattern.color)
    if pattern.pattern == "wiring":
        return first_leds(layout, pattern.wiring, level)
    if not config.map:
        snake = config.snake if pattern.snake is None else pattern.snake
        layout = rectangle(
            layout.width, layout.height, pattern.start or config.start, pattern.wiring or config.wiring, snake
        )
    return arrow(layout, level)


class PatternPainter:
    """Paints `strips` as one chain, and any other strip black. It runs on the frame thread."""

    def __init__(self, pattern: Pattern, strips: Sequence[RigStrip]) -> None:
        self._pattern = pattern
        self.steps_a_second = {"chase": _CHASE_PIXELS_A_SECOND, "blink": _BLINK_STEPS_A_SECOND}.get(pattern.pattern, 0)
        starts = accumulate((strip.config.pixels for strip in strips), initial=0)
        self._starts = {strip.name: start for strip, start in zip(strips, starts, strict=False)}
        self._configured = strips[0].config
        self._color = np.array([*pattern.color, 0][:4], np.uint8)
        self._chase = (_CHASE_SHAPE[:, None] * self._color).astype(np.uint8)
        grid = strips[0].grid if pattern.pattern in GRID_PATTERNS else None
        self._grid_leds = _on_grid(pattern, grid) if grid else None

    def __call__(self, strip: RigStrip, now: float) -> NDArray[np.uint8]:
        frame = np.zeros((strip.config.pixels, 4), np.uint8)
        if (start := self._starts.get(strip.name)) is not None:
            self._paint(frame, start, strip.order, now)
            if self._pattern.pattern in ("length", "order", *GRID_PATTERNS):
                frame = _visible_levels(strip)[frame]
            if self._pattern.pattern == "length" and strip.config.null_end != self._configured.null_end:
                frame = self._around_nulls(frame)
        return frame[:, : len(strip.order)]

    def _around_nulls(self, pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """For a variant that has a pixel for each LED: the configured null LEDs stay dark, and are not counted."""
        config = self._configured
        leds = pixels[: -(-len(pixels) // config.group)].repeat(config.group, axis=0)
        end = config.pixels * config.group
        return np.concatenate([leds[:end], np.zeros((config.null_end, 4), np.uint8), leds[end:]])[: len(pixels)]

    def _paint(self, frame: NDArray[np.uint8], start: int, order: str, now: float) -> None:
        pattern = self._pattern
        chosen = pattern.pixel - 1 - start
        if self._grid_leds is not None:
            leds = self._grid_leds[start : start + len(frame)]
            frame[: len(leds)] = leds  # a save may lengthen the strip just before it ends the test
        elif pattern.pattern == "solid":
            frame[:] = self._color
        elif pattern.pattern == "blink":
            frame[:] = self._color * (int(now * _BLINK_STEPS_A_SECOND) % 2)
        elif pattern.pattern == "chase":
            places = np.arange(len(frame)) + (start - int(now * _CHASE_PIXELS_A_SECOND)) % len(self._chase)
            frame[:] = self._chase.take(places % len(self._chase), axis=0)
        elif pattern.pattern == "order":
            frame[:, "RGBW".index(order[min(pattern.byte, len(order)) - 1])] = max(pattern.color)
        elif 0 <= chosen < len(frame):
            if pattern.pattern == "length":
                frame[:chosen, 2] = _RULER_LEVEL
                frame[9:chosen:10] = (_RULER_LEVEL, 0, 0, 0)
            frame[chosen] = self._color


def _visible_levels(strip: RigStrip) -> NDArray[np.uint8]:
    """For each level, the one that the strip's gamma and brightness turn into it, or else the brightest that it has."""
    wanted = np.arange(256) / (2.55 * max(strip.config.brightness, 1))
    levels: NDArray[np.uint8] = np.rint(255 * np.minimum(wanted, 1) ** (1 / strip.config.gamma)).astype(np.uint8)
    return levels
