"""Turns the canvas into each output's frame: gather, colour, add up, and dim or dither.

`Renderer` does it in numpy, and is the reference. `NativeRenderer` has the kernel do the same.
"""

from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.core.canvas import Canvas
from pixelspan.core.render.blending import FULL_WEIGHT
from pixelspan.core.render.colour import DITHER_FRAMES, THRESHOLDS, raised
from pixelspan.core.render.dimming import dim
from pixelspan.core.render.tables import BLACK_CURVE_AT, WHITES, Tables
from pixelspan_outputs import kernel
from pixelspan_outputs.kernel.arrays import addresses_of

_DITHERED = 2**32 - 1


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
        self._tables, self._canvas, self._controls, self._fuses = tables, canvas.levels, controls, fuses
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
        self._prepare()

    def point(self, feeds: NDArray[np.intp]) -> None:
        """Takes the part of the canvas that each prop is to show."""
        tables = self._tables
        tables.point(feeds)
        map_at, source_at, curve_at, curves = (
            tables.props[name].take(self._prop_of) for name in ("map_at", "source_at", "curve_at", "curves")
        )
        has_curve = self._is_lit & (curves > 0)
        self._places = (tables.maps.take((map_at + self._within) * has_curve) + source_at * has_curve).astype(np.intp)
        curve_of = curve_at + self._within % np.maximum(curves, 1) * 256
        self._curve_of = np.where(has_curve, curve_of, BLACK_CURVE_AT).astype(np.intp)

    def render(self, first: int, end: int) -> None:
        """Makes these outputs' frames anew, each within its fuse."""
        self._paint(first, end)
        for output in (first + np.flatnonzero(self.sums[first:end] > self._fuses[first:end])).tolist():
            self._dim(output, self._fuses.item(output))

    def fit(self, first: int, limits: Sequence[int], frame_number: int) -> None:
        """Brings rendered outputs to other limits. One that dithers does so if its limit leaves room for its peak."""
        for output, limit in enumerate(limits, first):
            total, steps = self.sums[output], self.steps[output]
            if self._tables.outputs[output]["dithers"] and limit >= self.peaks[output]:
                if steps < total:
                    self._paint(output, output + 1)
                self._dither(output, frame_number)
            elif steps != min(limit, total):
                if steps != total:
                    self._paint(output, output + 1)
                self._dim(output, limit)

    def _prepare(self) -> None:
        """For each wire byte: its prop, its place in that prop, and what kind of byte it is."""
        tables = self._tables
        self._prop_of, self._within = np.zeros((2, tables.wire_bytes), np.uint32)
        self._is_lit, self._is_led, self._dithered = np.zeros((3, tables.wire_bytes), bool)
        for number, (start, length, dithers) in enumerate(tables.props[["wire_at", "length", "dithers"]].tolist()):
            lit = slice(start, start + length)
            self._prop_of[lit], self._within[lit] = number, range(length)
            self._is_lit[lit], self._dithered[lit] = True, dithers
        for output in range(len(self.frames)):
            self._is_led[self._leds_of(output)] = True

    def _leds_of(self, output: int) -> slice:
        start, length = self._tables.outputs[["wire_at", "length"]][output].tolist()
        return slice(start, start + length)

    def _paint(self, first: int, end: int) -> None:
        """Most props need only their curves, and are done all at once."""
        tables, outputs = self._tables, self._tables.outputs[first:end]
        part = slice(outputs["wire_at"].item(0), outputs["wire_at"].item(-1) + len(self.frames[end - 1]))
        self._wire[part] = tables.curves.take(self._curve_of[part] + self._canvas.take(self._places[part], mode="clip"))
        props, faders = tables.props[outputs["first_prop"][0] : outputs["end_prop"][-1]], self._faders()
        gains = np.where(props["follows_master"], self._controls.master, 1)
        gains = gains * faders[props["master_fader"]] * faders[props["dimmer"]]
        for number in np.flatnonzero((props["curves"] == 0) | (gains != 1)).tolist():
            self._convert(dict(zip(props.dtype.names or (), props[number].tolist(), strict=True)), gains.item(number))
        starts, levels = outputs["wire_at"].astype(np.intp) - part.start, self._wire[part] * self._is_led[part]
        self.steps[first:end] = self.sums[first:end] = peaks = np.add.reduceat(levels, starts, dtype=np.uint32)
        if self.dithers:
            highest = np.where(self._dithered[part], (self._fine[part] + 255) >> 8, levels)
            peaks = np.add.reduceat(highest, starts, dtype=np.uint32)
        self.peaks[first:end] = peaks

    def _faders(self) -> NDArray[np.float64]:
        return self._canvas[self._controls.fader_places] / 255

    def _convert(self, prop: dict[str, int], gain: float) -> None:
        tables, width, part = self._tables, prop["width"], slice(prop["wire_at"], prop["wire_at"] + prop["length"])
        shape = prop["length"] // width, prop["colours"], prop["bytes"]
        places = prop["source_at"] + tables.maps[prop["map_at"] :][: prod(shape)].reshape(shape)
        controls = self._controls
        weight = controls.weights.item(controls.blend_groups[prop["number"]]) if prop["older_by"] else FULL_WEIGHT
        are_wide = prop["bytes"] == 2 or weight < FULL_WEIGHT
        if are_wide:
            newer, older = self._wide_values(places), self._wide_values(places + prop["older_by"])
            sent = (newer * weight + older * (FULL_WEIGHT - weight) + FULL_WEIGHT // 2) // FULL_WEIGHT
        else:
            sent = self._canvas[places[..., 0]]
        values = np.zeros((len(sent), 4), np.int64)
        values[:, : prop["colours"]] = sent
        if WHITES[prop["white"]] in ("extract", "add"):
            values[:, 3] = sent.min(axis=1)
        light = raised(tables.powers[prop["powers_at"] :], values, are_wide=are_wide)
        if WHITES[prop["white"]] == "extract":
            light[:, :3] -= light[:, 3:]
        order = [prop["order"] >> 2 * byte & 3 for byte in range(width)]
        exact = light[:, order] * (tables.scales[prop["number"], :width] * gain)
        self._wire[part] = exact.round().ravel()
        if prop["dithers"]:
            self._fine[part] = (exact * 256).round().ravel()

    def _wide_values(self, places: NDArray[np.uint32]) -> NDArray[np.int64]:
        """A single byte is widened by repeating it."""
        return self._canvas[places[..., 0]].astype(np.int64) << 8 | self._canvas[places[..., -1]]

    def _dim(self, output: int, allowed: int) -> None:
        if allowed < (total := self.sums.item(output)):
            dim(self._wire[self._leds_of(output)], total, allowed, int(self._tables.outputs[output]["width"]))
            self.steps[output] = allowed

    def _dither(self, output: int, frame_number: int) -> None:
        part = self._leds_of(output)
        phases = self._within[part] // self._tables.outputs[output]["width"] + frame_number % DITHER_FRAMES
        np.copyto(
            self._wire[part],
            (self._fine[part] + THRESHOLDS[phases % DITHER_FRAMES]) >> 8,
            "unsafe",
            self._dithered[part],
        )
        self.steps[output] = _DITHERED


class NativeRenderer(Renderer):
    def point(self, feeds: NDArray[np.intp]) -> None:
        self._tables.point(feeds)

    def render(self, first: int, end: int) -> None:
        self._render(self._struct, first, end)

    def fit(self, first: int, limits: Sequence[int], frame_number: int) -> None:
        self._limits[first : first + len(limits)] = limits
        self._fit(self._struct, first, first + len(limits), frame_number % DITHER_FRAMES)

    def _prepare(self) -> None:
        tables, self._limits = self._tables, self.sums.copy()
        library: Any = kernel.library
        self._render, self._fit = library.render, library.fit
        self._struct = addresses_of(
            *(self._canvas, tables.maps, tables.curves, tables.powers, tables.scales, THRESHOLDS),
            *(tables.props, tables.outputs, *self._controls),
            *(self._fuses, self._limits, self.sums, self.peaks, self.steps, self._wire, self._fine),
        )


def best_renderer() -> type[Renderer]:
    return NativeRenderer if kernel.library else Renderer
