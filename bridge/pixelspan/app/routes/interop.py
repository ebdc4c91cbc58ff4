"""The dashboard's routes for other programs' files. Their code is loaded when it is first needed."""

import asyncio

from aiohttp import web

from pixelspan.config.file.store import ConfigStore
from pixelspan.web.routes.config import ConfigRoutes
from pixelspan.web.server.messages import Refusal


def interop_routes(config: ConfigStore, changes: ConfigRoutes) -> list[web.RouteDef]:
    importing, exporting = asyncio.Lock(), asyncio.Lock()  # each may take much of a small Pi's memory

    async def import_xlights(request: web.Request) -> web.Response:
        from pixelspan.interop.xlights.import_route import import_show

        if importing.locked():
            raise Refusal(503, "Another show is being read. Try again when that is done.")
        async with importing:
            return await import_show(request, config, changes)

    async def export_qlcplus(request: web.Request) -> web.StreamResponse:
        from pixelspan.interop.qlcplus.export_route import export_workspace

        async with exporting:
            return await export_workspace(request, config.rig)

    return [web.put("/api/xlights/import", import_xlights), web.post("/api/qlcplus/export", export_qlcplus)]
