"""The route that gives a QLC+ workspace for the rig that runs: `export-qlcplus`, with no shell."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from aiohttp import web

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import UNIVERSE_PROTOCOLS
from pixelspan.errors import MAX_FAULTS_SHOWN
from pixelspan.interop.qlcplus.patch import MAX_PIXELS, patch_rig
from pixelspan.interop.qlcplus.route import choose_route
from pixelspan.interop.qlcplus.workspace import PARTS_AT_ONCE, workspace_parts
from pixelspan.web.server.messages import Refusal, whole_number


async def export_workspace(request: web.Request, rig: Rig) -> web.StreamResponse:
    """QLC+ will send to the address at which the request arrived."""
    line = whole_number(request.query["line"], "line", range(256)) if "line" in request.query else None
    priority = whole_number(request.query["priority"], "priority", range(201)) if "priority" in request.query else None
    host = request.get_extra_info("sockname", [None])[0]
    pieces = _as_json(*await asyncio.to_thread(_export, rig, host, line, priority))
    response = web.StreamResponse(headers={"Content-Type": "application/json"})
    with suppress(ConnectionError):
        await response.prepare(request)
        while piece := await asyncio.to_thread(next, pieces, b""):
            await response.write(piece)
    return response


def _as_json(workspace: Iterator[str], other_keys: dict[str, Any]) -> Iterator[bytes]:
    yield b'{"workspace": "'
    while text := "".join(islice(workspace, PARTS_AT_ONCE)):
        yield json.dumps(text)[1:-1].encode()
    yield f'", {json.dumps(other_keys)[1:]}'.encode()


def _export(rig: Rig, host: str | None, line: int | None, priority: int | None) -> tuple[Iterator[str], dict[str, Any]]:
    if (pixels := sum(strip.sent_pixels for strip in rig.strips)) > MAX_PIXELS:
        raise Refusal(422, f"The rig has {pixels} pixels, and the limit for a workspace is {MAX_PIXELS}.")
    patch = patch_rig(rig, UNIVERSE_PROTOCOLS)
    left_out = [str(fault) for fault in patch.faults[:MAX_FAULTS_SHOWN]]
    if not patch.fixtures:
        raise Refusal(422, "QLC+ can address none of the strips.", faults=[{"message": each} for each in left_out])
    route = choose_route(rig, patch.universes, host, line)
    if priority is not None and any(universe.protocol == "artnet" for universe in patch.universes):
        left_out.append(
            "the priority of the Art-Net universes, which have none. Name the main desk in [artnet] prefer."
        )
    return workspace_parts(rig, patch, route, priority), {"host": host, "line": route.line, "left_out": left_out}
