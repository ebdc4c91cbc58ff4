"""Has the kernel turn the canvas into each output's frame: gather, colour, add up, and dim or dither."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.core.canvas import Canvas
from pixelspan.core.kernel import load_kernel
from pixelspan.core.kernel.arrays import addresses_of
from pixelspan.core.render.colour import DITHER_FRAMES, THRESHOLDS
from pixelspan.core.render.tables import Tables


class Controls(NamedTuple):
    """The arrays that may change from frame to frame."""

    master: NDArray[np.float64]
    fader_places: NDArray[np.uint32]
    blend_groups: NDArray[np.uint32]
    weights: NDArray[np.uint32]


class Renderer:
    """Outputs are numbered as in `Rig.lit_outputs`, and the arrays have an entry for each."""

    def __init__(self, tables: Tables, canvas: Canvas, controls: Controls, fuses: NDArray[np.uint32]) -> None:
        """`fuses` are the steps that each output may use at most."""
        self._tables, self._kernel = tables, load_kernel()
        self._wire = np.full(tables.wire_bytes, 0, np.uint8)  # written, or the frame thread would wait for each page
        wire, spans = self._wire.data, tables.outputs[["wire_at", "frame_length"]].tolist()
        self.frames = [wire[start : start + length] for start, length in spans]
        """Each output's bytes, which change in place."""
        self.sums = np.zeros(len(fuses), np.uint32)
        """What its LEDs' levels add up to before dimming."""
        self.peaks = self.sums.copy()
        """The most that they add up to in any frame of dithering."""
        self.steps = self.sums.copy()
        """The most that they add up to as they are."""
        self.dithers = bool(tables.outputs["dithers"].any())
        self._fine = np.zeros(tables.wire_bytes * self.dithers, np.uint16)
        self._limits = self.sums.copy()
        self._struct = addresses_of(
            *(canvas.levels, tables.maps, tables.curves, tables.powers, tables.scales, THRESHOLDS),
            *(tables.props, tables.outputs, *controls),
            *(fuses, self._limits, self.sums, self.peaks, self.steps, self._wire, self._fine),
        )

    def point(self, feeds: NDArray[np.intp]) -> None:
        """Takes the part of the canvas that each prop is to show."""
        self._tables.point(feeds)

    def render(self, first: int, end: int) -> None:
        """Makes these outputs' frames anew, each within its fuse."""
        self._kernel.render(self._struct, first, end)

    def fit(self, first: int, limits: Sequence[int], frame_number: int) -> None:
        """Brings rendered outputs to other limits. One that dithers does so if its limit leaves room for its peak."""
        self._limits[first : first + len(limits)] = limits
        self._kernel.fit(self._struct, first, first + len(limits), frame_number % DITHER_FRAMES)
