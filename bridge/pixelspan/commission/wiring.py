"""The patterns that find how a grid is wired. Each gives a colour for every LED, in wiring order."""

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.grid_layout import Layout
from pixelspan.config.schema.model import Wiring

_RED, _GREEN, _BLUE = np.eye(3, 4, dtype=np.uint8)


def first_leds(layout: Layout, wiring: Wiring | None, level: int) -> NDArray[np.uint8]:
    """Red at the first LED and blue along the start of its run. With `wiring`, green at the start of the second."""
    leds = np.zeros((len(layout.cells), 4), np.uint8)
    run = {"rows": layout.width, "columns": layout.height, None: min(layout.width, layout.height)}[wiring]
    corner = max(1, run // 8)
    leds[: max(2, run // 2)] = _BLUE * level
    leds[:corner] = _RED * level
    if wiring:
        leds[run : run + corner] = _GREEN * level
    return leds


def arrow(layout: Layout, level: int) -> NDArray[np.uint8]:
    """A green arrow that points up, and a red top left corner, if the LEDs are wired as `layout` says."""
    width, height = layout.width, layout.height
    rows, columns = np.divmod(layout.cells, width)
    aside, head = abs(columns - (width - 1) / 2) - 0.5, min(width, height) / 2
    is_arrow = (aside <= min(width, height) // 10) | ((rows < head) & (aside <= rows))
    leds = np.zeros((len(layout.cells), 4), np.uint8)
    leds[is_arrow] = _GREEN * level
    leds[np.maximum(rows, columns) < max(1, min(width, height) // 5)] = _RED * level
    return leds
