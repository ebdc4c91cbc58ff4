"""Grids, and strips that have a `shape`, as flat pictures of what their LEDs are being sent."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.grids.points import read_points
from pixelspan.config.rig import Rig, RigGrid, RigStrip
from pixelspan.core.render.mapping import led_cells, led_pixels
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis.pictures import as_rgb, pictures_of


class Shape:
    def __init__(self, name: str, strips: list[RigStrip], grid: RigGrid | None = None) -> None:
        self.name = name
        self.strips = strips
        self.grid = grid
        self._blocks: dict[int, tuple[int, int, NDArray[np.intp]]] = {}

    @cached_property
    def _places(self) -> NDArray[np.int64]:
        """The column and row of each lit LED, strip after strip. They are negative for one that is not drawn."""
        if self.grid:
            rows, columns = np.divmod(np.concatenate(list(map(led_cells, self.strips))), self.grid.layout.width)
            return np.stack([columns, rows], axis=1)
        return np.concatenate(
            [read_points(strip.config.points or "", strip.config.pixels)[led_pixels(strip)] for strip in self.strips]
        )

    def _blocks_of(self, side: int) -> tuple[int, int, NDArray[np.intp]]:
        """Columns, rows, and each LED's block. LEDs that are not drawn get the block after the last."""
        if side not in self._blocks:
            places = self._places
            size = np.array(self.grid.layout[:2]) if self.grid else places.max(axis=0, initial=0) + 1
            step = -(-int(size.max()) // side)
            columns, rows = (-(-size // step)).tolist()
            blocks = places[:, 1] // step * columns + places[:, 0] // step
            self._blocks = {side: (columns, rows, np.where(places[:, 0] < 0, columns * rows, blocks))}
        return self._blocks[side]

    def draw(self, snapshot: Snapshot, side: int) -> tuple[int, bytes]:
        """How many columns, and R, G, B and opacity row by row. Each is the brightest LED of its block."""
        columns, rows, blocks = self._blocks_of(side)
        levels = np.concatenate(
            [as_rgb(each.levels) for each in pictures_of(snapshot, (s.number for s in self.strips))]
        )
        # Brightness in the high bits and colour in the low ones: one maximum then finds both.
        red, green, blue = levels.astype(np.int64).T
        ranked = np.zeros(columns * rows + 1, np.int64)
        np.maximum.at(ranked, blocks, (red + green + blue) << 32 | red << 24 | green << 16 | blue << 8 | 255)
        return columns, ranked[:-1].astype(">u4").tobytes()


_SHAPES: WeakKeyDictionary[Rig, list[Shape]] = WeakKeyDictionary()
"""The reference is weak, or a replaced rig would stay in memory until a page asked again."""


def shapes_of(rig: Rig) -> list[Shape]:
    """The grids, and then the others in the order of the file."""
    if rig not in _SHAPES:
        _SHAPES[rig] = _find_shapes(rig)
    return _SHAPES[rig]


def _find_shapes(rig: Rig) -> list[Shape]:
    named: dict[str, list[RigStrip]] = {}
    for strip in rig.strips:
        if strip.config.shape and not strip.grid:
            named.setdefault(strip.config.shape, []).append(strip)
    return [
        *(Shape(grid.name, rig.strips_of(grid), grid) for grid in rig.grids),
        *(Shape(*each) for each in named.items()),
    ]
