"""What the dashboard draws: the rig, its picture, its recent past and the channels coming in."""

from typing import Any

from aiohttp import web

from pixelspan.config.model import MAX_OUTPUTS, MAX_STRIPS, PROTOCOLS, UNIVERSES
from pixelspan.config.rig import Prop, RigFixture, RigOutput, RigStrip
from pixelspan.config.store import ConfigStore
from pixelspan.diagnosis.pictures import pictures
from pixelspan.web.history import History
from pixelspan.web.http.messages import Refusal, json_response, whole_number
from pixelspan.web.preview import screen_colors
from pixelspan.web.roles import Reporter
from pixelspan_protocols import ddp

MAX_PREVIEW_STRIPS = 128
MAX_PREVIEW_WIDTH = 512
MAX_HISTORY_OUTPUTS = 16
_BLOCK = 512
_UNIVERSES = {**UNIVERSES, "ddp": range(ddp.MAX_OFFSET // _BLOCK + 1)}


class ViewRoutes:
    def __init__(self, config: ConfigStore, reports: Reporter, history: History) -> None:
        self._config = config
        self._reports = reports
        self._history = history

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/rig", self._rig),
            web.get("/api/preview", self._preview),
            web.get("/api/history", self._recent),
            web.get("/api/monitor/{protocol}/{universe}", self._monitor),
        ]

    async def _rig(self, _: web.Request) -> web.Response:
        rig = self._config.rig
        strips = [_describe_strip(strip, output.number) for output in rig.outputs for strip in output.strips]
        return json_response(
            {
                "outputs": [_describe_output(output) for output in rig.outputs],
                "strips": sorted(strips, key=lambda strip: strip["number"]),
                "fixtures": [
                    _describe_fixture(each, output.number) for output in rig.outputs for each in output.fixtures
                ],
                "master": rig.config.master.model_dump(exclude_none=True) or None,
            }
        )

    async def _preview(self, request: web.Request) -> web.Response:
        query = request.query
        first = whole_number(query.get("first", "0"), "first", range(MAX_STRIPS))
        count = whole_number(query.get("count", str(MAX_PREVIEW_STRIPS)), "count", range(1, MAX_PREVIEW_STRIPS + 1))
        width = whole_number(query.get("width", "256"), "width", range(1, MAX_PREVIEW_WIDTH + 1))
        strips = [
            {"name": strip.name, "leds": len(levels), "colors": screen_colors(levels, width).hex(), "sent": is_sent}
            for strip, levels, is_sent in pictures(await self._reports.snapshot(), first, count)
        ]
        return json_response({"strips": strips})

    async def _recent(self, request: web.Request) -> web.Response:
        asked = [number for number in request.query.get("outputs", "").split(",") if number]
        if len(asked) > MAX_HISTORY_OUTPUTS:
            raise Refusal(400, f"Ask for at most {MAX_HISTORY_OUTPUTS} outputs at a time.")
        return json_response(self._history.report(whole_number(text, "outputs", range(MAX_OUTPUTS)) for text in asked))

    async def _monitor(self, request: web.Request) -> web.Response:
        protocol = next((name for name in PROTOCOLS if name == request.match_info["protocol"].lower()), None)
        if protocol is None:
            raise Refusal(400, f"The protocol must be one of {', '.join(PROTOCOLS)}.")
        universe = whole_number(request.match_info["universe"], "The universe", _UNIVERSES[protocol])
        self._reports.watch(protocol, universe)
        levels = (await self._reports.snapshot()).monitor(protocol, universe)
        return json_response({"levels": None if levels is None else list(levels)})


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
        "pixels": config.pixels,
        "group": config.group,
        "null_end": config.null_end,
        "order": strip.order,
        "white": strip.white,
        "colours": strip.colours,
        "bits": config.bits,
        "channels": strip.channels,
        "inputs": _inputs(strip),
        "dimmer": config.dimmer.model_dump(exclude_none=True) if config.dimmer else None,
    }
