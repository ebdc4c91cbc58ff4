"""Laying strips end to end in one step."""

import asyncio
from typing import Any

from aiohttp import web

from pixelspan.config.file.compare import Listeners, channels_of
from pixelspan.config.file.repatch import Repatch, from_offset, from_universe
from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Rig, RigStrip
from pixelspan.config.schema.model import MAX_NAME, PROTOCOLS, ArtnetAddress, DdpAddress, Protocol, SacnAddress
from pixelspan.phrases import first_few
from pixelspan.web.routes.config import ConfigRoutes, table_from
from pixelspan.web.server.messages import Refusal, read_json

_MOST_NAMED = 3
_USAGE = (
    'Send one of "sacn", "artnet" and "ddp", as a strip has it, and perhaps "strips" and "new_universes":'
    ' {"sacn": {"universe": 1}, "strips": ["roof", "door"], "new_universes": false}.'
)


def repatch_routes(config: ConfigStore, changes: ConfigRoutes) -> list[web.RouteDef]:
    async def post(request: web.Request) -> web.Response:
        body, rig = await read_json(request), config.rig
        named = [protocol for protocol in PROTOCOLS if protocol in body]
        if len(named) != 1 or body.keys() - {*named, "strips", "new_universes"}:
            raise Refusal(400, _USAGE)
        strips = _chosen(rig, body.get("strips"))
        edits, words = await asyncio.to_thread(_lay, strips, named[0], body)
        changed = await changes.edit(request, rig, edits)
        notes = await asyncio.to_thread(_overlaps, config.rig, {strip.name for strip in strips}, named[0])
        return changes.answer(changed, notes=notes, channels=words)

    return [web.post("/api/config/repatch", post)]


def _chosen(rig: Rig, names: object) -> list[RigStrip]:
    """In the order of `names`, or with none all in the file's."""
    if names is None and rig.strips:
        return list(rig.patched_strips)
    by_name: dict[str, list[RigStrip]] = {}
    for strip in rig.patched_strips:  # a grid and a strip may have the same name
        by_name.setdefault(strip.addressed.name, []).append(strip)
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise Refusal(400, '"strips" must be a list with the name of at least one strip or grid.')
    if len(set(names)) < len(names):
        raise Refusal(400, '"strips" has a name twice. List each once.')
    if unknown := [name for name in names if name not in by_name]:
        raise Refusal(404, f'No grid, or strip with inputs of its own, is named "{unknown[0][:MAX_NAME]}".')
    return [strip for name in names for strip in by_name[name]]


def _lay(strips: list[RigStrip], protocol: Protocol, body: dict[str, Any]) -> Repatch:
    if not isinstance(new_universes := body.get("new_universes", False), bool):
        raise Refusal(400, '"new_universes" must be true or false, without quotes.')
    if protocol == "ddp":
        return from_offset(strips, table_from(DdpAddress, body[protocol]).offset)
    start = table_from(SacnAddress if protocol == "sacn" else ArtnetAddress, body[protocol])
    if len(start.size) > 1:
        raise Refusal(400, '"size" must be one number, for all the universes.')
    try:
        return from_universe(strips, protocol, start, new_universes=new_universes)
    except ValueError as error:
        raise Refusal(400, f"{error} Start in the next universe, or raise the size.") from None


def _overlaps(rig: Rig, laid: set[str], protocol: Protocol) -> list[str]:
    listeners = Listeners((strip for strip in rig.strips if strip.name in laid), protocol)
    names = [
        f'{strip.addressed.table} "{strip.addressed.name}"'
        for strip in rig.patched_strips
        if strip.name not in laid and any(any(listeners.at(span)) for span in channels_of(strip, protocol))
    ]
    return [f"They share channels with {first_few(names, _MOST_NAMED)}."] if names else []
