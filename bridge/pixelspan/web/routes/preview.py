"""A strip's levels as a few screen colours. Each is the brightest LED of its part, so that a lone lit one shows."""

import numpy as np
from numpy.typing import NDArray

from pixelspan.diagnosis.pictures import as_rgb


def screen_colors(levels: NDArray[np.uint8], width: int) -> bytes:
    """At most `width` of R, G, B, along the wire."""
    if len(levels) > width:
        levels = levels[_brightest(levels, len(levels), 1, width)]
    return as_rgb(levels).tobytes()


def grid_colors(levels: NDArray[np.uint8], zigzag: int, reverse: bool, side: int) -> tuple[int, bytes]:
    """How many columns, and R, G, B row by row as the sender sees them. Neither way has more than `side`."""
    whole_rows = len(levels) // zigzag
    in_order = np.zeros((-(-len(levels) // zigzag) * zigzag, levels.shape[1]), np.uint8)
    in_order[: len(levels)] = levels[::-1] if reverse else levels
    turned = in_order.reshape(-1, zigzag, levels.shape[1])[1:whole_rows:2]  # a last row that is short never turns
    turned[:] = turned[:, ::-1].copy()
    rows, columns = min(len(in_order) // zigzag, side), min(zigzag, side)
    return columns, as_rgb(in_order[_brightest(in_order, zigzag, rows, columns)]).tobytes()


def _brightest(levels: NDArray[np.uint8], row_length: int, rows: int, columns: int) -> NDArray[np.int64]:
    """The place of the brightest LED in each of `rows` by `columns` blocks."""
    # Brightness in the high bits and place in the low ones: one maximum then finds both.
    ranked = ((levels.sum(axis=1, dtype=np.int64) << 32) | np.arange(len(levels))).reshape(-1, row_length)
    ranked = np.maximum.reduceat(ranked, np.arange(columns) * row_length // columns, axis=1)
    if len(ranked) > rows:
        ranked = np.maximum.reduceat(ranked, np.arange(rows) * len(ranked) // rows, axis=0)
    return np.ravel(ranked & 0xFFFFFFFF)
