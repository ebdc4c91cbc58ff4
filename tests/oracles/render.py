"""What render.c does, in numpy."""

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.typing import NDArray

from pixelspan.core.render.blending import FULL_WEIGHT, Blender
from pixelspan.core.render.colour import DITHER_FRAMES, THRESHOLDS
from pixelspan.core.render.renderer import Renderer
from pixelspan.core.render.tables import WHITES
from tests.oracles.dimming import dim

_DITHERED = 2**32 - 1
_BLACK_CURVE_AT = 0
_FULL, _EXACT_VALUES, _KNOT_STEP = 65535, 1024, 32


class PlainRenderer(Renderer):
    def __init__(self, tables, canvas, controls, fuses):
        super().__init__(tables, canvas, controls, fuses)
        self._canvas, self._controls, self._fuses, self._kernel = canvas.levels, controls, fuses, None
        # For each wire byte: its prop, its place in that prop, and what kind of byte it is.
        self._prop_of, self._within = np.zeros((2, tables.wire_bytes), np.uint32)
        self._is_lit, self._is_led, self._dithered = np.zeros((3, tables.wire_bytes), bool)
        for number, (start, length, dithers) in enumerate(tables.props[["wire_at", "length", "dithers"]].tolist()):
            lit = slice(start, start + length)
            self._prop_of[lit], self._within[lit] = number, range(length)
            self._is_lit[lit], self._dithered[lit] = True, dithers
        for output in range(len(self.frames)):
            self._is_led[self._leds_of(output)] = True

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
        self._curve_of = np.where(has_curve, curve_of, _BLACK_CURVE_AT).astype(np.intp)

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


class PlainBlender(Blender):
    def _take_frame(self, group) -> bool:
        levels, copies = self._canvas.levels, group.copies.tolist()
        if all(np.array_equal(levels[to:][:length], levels[start:][:length]) for to, start, length in copies):
            return False
        for to, start, length in copies:
            levels[to + self._older_by :][:length] = levels[to:][:length]
            levels[to:][:length] = levels[start:][:length]
        return True


def raised(powers: NDArray[np.float64], values: NDArray[np.int64], *, are_wide: bool) -> NDArray[np.float64]:
    is_knot = (values < _EXACT_VALUES) | (values == _FULL)
    knots = np.where(values < _EXACT_VALUES, values, _EXACT_VALUES + (values - _EXACT_VALUES) // _KNOT_STEP)
    knots += 256 * are_wide + 2 * (values == _FULL)
    past = np.where(is_knot, 0, values % _KNOT_STEP) / _KNOT_STEP
    found: NDArray[np.float64] = powers[knots] + (powers[knots + 1] - powers[knots]) * past
    return found
