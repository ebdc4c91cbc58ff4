"""What the dashboard draws: the rig, its picture, its recent past and the channels coming in."""

import asyncio
from math import isqrt
from typing import Any

from aiohttp import web

from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Prop, Rig, RigFixture, RigOutput, RigStrip
from pixelspan.config.schema.model import MAX_OUTPUTS, MAX_STRIPS, PROTOCOLS, UNIVERSES
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis.pictures import Picture, pictures_of
from pixelspan.diagnosis.shapes import Shape, shapes_of
from pixelspan.roles import Reporter
from pixelspan.web.routes.preview import grid_colors, screen_colors
from pixelspan.web.routes.trends import Trends
from pixelspan.web.server.messages import Refusal, json_response, whole_number
from pixelspan_protocols import ddp

MAX_PREVIEW_STRIPS = 128
MAX_PREVIEW_WIDTH = 512
MAX_GRID_SIDE = 128
MAX_PREVIEW_SHAPES = 16
MAX_SHAPE_SIDE = 256
MAX_TREND_OUTPUTS = 16
_BLOCK = 512
_UNIVERSES = {**UNIVERSES, "ddp": range(ddp.MAX_OFFSET // _BLOCK + 1)}


class ViewRoutes:
    def __init__(self, config: ConfigStore, reports: Reporter, trends: Trends) -> None:
        self._config = config
        self._reports = reports
        self._trends = trends
        # Anyone may ask for the rig or its shapes, and must not take every thread with them.
        self._one_painter = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/rig", self._rig),
            web.get("/api/preview", self._preview),
            web.get("/api/preview/shapes", self._shapes),
            web.get("/api/history", self._recent),
            web.get("/api/monitor/{protocol}/{universe}", self._monitor),
        ]

    async def _rig(self, _: web.Request) -> web.Response:
        async with self._one_painter:
            return await asyncio.to_thread(lambda: json_response(_describe_rig(self._config.rig)))

    async def _preview(self, request: web.Request) -> web.Response:
        query = request.query
        first = whole_number(query.get("first", "0"), "first", range(MAX_STRIPS))
        count = whole_number(query.get("count", str(MAX_PREVIEW_STRIPS)), "count", range(1, MAX_PREVIEW_STRIPS + 1))
        width = whole_number(query.get("width", "256"), "width", range(1, MAX_PREVIEW_WIDTH + 1))
        listed = _listed(request, "strips", MAX_PREVIEW_STRIPS, range(MAX_STRIPS))
        numbers = listed or range(first, first + count)
        side = whole_number(query.get("grid", "0"), "grid", range(MAX_GRID_SIDE + 1))
        side = min(side, isqrt(MAX_PREVIEW_STRIPS * MAX_PREVIEW_WIDTH // len(numbers)))
        found = pictures_of(await self._reports.snapshot(), numbers)
        return json_response({"strips": [_describe_picture(picture, width, side) for picture in found]})

    async def _shapes(self, request: web.Request) -> web.Response:
        numbers = _listed(request, "shapes", MAX_PREVIEW_SHAPES, range(MAX_STRIPS)) or [0]
        side = whole_number(request.query.get("side", "128"), "side", range(1, MAX_SHAPE_SIDE + 1))
        side = min(side, isqrt(2 * MAX_SHAPE_SIDE**2 // len(numbers)))
        async with self._one_painter:
            snapshot = await self._reports.snapshot()
            return json_response({"shapes": await asyncio.to_thread(_draw_shapes, snapshot, numbers, side)})

    async def _recent(self, request: web.Request) -> web.Response:
        return json_response(self._trends.report(_listed(request, "outputs", MAX_TREND_OUTPUTS, range(MAX_OUTPUTS))))

    async def _monitor(self, request: web.Request) -> web.Response:
        protocol = next((name for name in PROTOCOLS if name == request.match_info["protocol"].lower()), None)
        if protocol is None:
            raise Refusal(400, f"The protocol must be one of {', '.join(PROTOCOLS)}.")
        universe = whole_number(request.match_info["universe"], "The universe", _UNIVERSES[protocol])
        self._reports.watch(protocol, universe)
        snapshot = await self._reports.snapshot()
        levels, silent_for = snapshot.monitor(protocol, universe), snapshot.silent_for(protocol, universe)
        if levels is None or silent_for is None:
            return json_response({"levels": None, "silent_for": None})
        return json_response({"levels": list(levels), "silent_for": round(silent_for, 1)})


def _listed(request: web.Request, name: str, most: int, allowed: range) -> list[int]:
    texts = [text for text in request.query.get(name, "").split(",") if text]
    if len(texts) > most:
        raise Refusal(400, f"Ask for at most {most} {name} at a time.")
    return list(dict.fromkeys(whole_number(text, name, allowed) for text in texts))


def _describe_rig(rig: Rig) -> dict[str, Any]:
    strips = [_describe_strip(strip, output.number) for output in rig.outputs for strip in output.strips]
    return {
        "outputs": [_describe_output(output) for output in rig.outputs],
        "strips": sorted(strips, key=lambda strip: strip["number"]),
        "fixtures": [_describe_fixture(each, output.number) for output in rig.outputs for each in output.fixtures],
        "looks": [look.model_dump() for look in rig.config.look],
        "shapes": [_describe_shape(shape) for shape in shapes_of(rig)],
        "master": rig.config.master.model_dump(exclude_none=True) or None,
    }


def _is_grid(strip: RigStrip) -> bool:
    return 1 < strip.config.zigzag < strip.config.lit_leds


def _describe_picture(picture: Picture, width: int, grid_side: int) -> dict[str, Any]:
    strip, levels, is_sent = picture
    described = {"name": strip.name, "leds": len(levels), "sent": is_sent}
    if grid_side and _is_grid(strip):
        columns, colors = grid_colors(levels, strip.config.zigzag, strip.config.reverse, grid_side)
        return described | {"columns": columns, "colors": colors.hex()}
    return described | {"colors": screen_colors(levels, width).hex()}


def _draw_shapes(snapshot: Snapshot, numbers: list[int], side: int) -> list[dict[str, Any]]:
    shapes = shapes_of(snapshot.rig)
    drawn = ((number, *shapes[number].draw(snapshot, side)) for number in numbers if number < len(shapes))
    return [
        {"number": number, "name": shapes[number].name, "columns": columns, "colors": colors.hex()}
        for number, columns, colors in drawn
    ]


def _describe_shape(shape: Shape) -> dict[str, Any]:
    grid = shape.grid and {
        **shape.grid.config.model_dump(include={"map"} if shape.grid.config.map else {"start", "wiring", "snake"}),
        "number": shape.grid.number,
        "width": shape.grid.layout.width,
        "height": shape.grid.layout.height,
    }
    return {"name": shape.name, "strips": [strip.number for strip in shape.strips], "grid": grid}


def _describe_output(output: RigOutput) -> dict[str, Any]:
    return {"name": output.name, "fps": output.fps, "chip": output.config.chip}


def _inputs(prop: Prop) -> dict[str, Any]:
    return prop.config.model_dump(include=set[str](PROTOCOLS), exclude_none=True)


def _describe_fixture(fixture: RigFixture, output: int) -> dict[str, Any]:
    return {
        "name": fixture.name,
        "output": output,
        "address": fixture.start + 1,
        "channels": fixture.channels,
        "inputs": _inputs(fixture),
    }


def _describe_strip(strip: RigStrip, output: int) -> dict[str, Any]:
    config = strip.config
    return {
        "number": strip.number,
        "name": strip.name,
        "output": output,
        "first_led": strip.first_led,
        "pixels": config.pixels,
        "group": config.group,
        "leds": config.leds,
        "null_end": config.null_end,
        "order": strip.order,
        "white": strip.white,
        "colours": strip.colours,
        "bits": config.bits,
        "grid": _is_grid(strip),
        "on_grid": strip.grid and strip.grid.name,
        "channels": strip.channels,
        "inputs": _inputs(strip),
        "dimmer": config.dimmer.model_dump(exclude_none=True) if config.dimmer else None,
    }
