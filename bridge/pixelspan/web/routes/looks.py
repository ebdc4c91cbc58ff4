"""Making a look."""

import asyncio
from typing import Any

from aiohttp import web

from pixelspan.config.file.edits import Edit
from pixelspan.config.file.store import ConfigStore, Files
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import Look
from pixelspan.library.changes import PutBackup
from pixelspan.library.folder import Library
from pixelspan.phrases import first_few
from pixelspan.playback.channels import places_of, share_channels
from pixelspan.roles import Reporter
from pixelspan.web.routes.config import ConfigRoutes, table_from
from pixelspan.web.routes.library import no_such_sequence
from pixelspan.web.routes.uploads import as_refusal
from pixelspan.web.server.messages import Refusal, read_json

_MOST_NAMED = 3


class LookRoutes:
    def __init__(self, config: ConfigStore, changes: ConfigRoutes, reports: Reporter, library: Library) -> None:
        self._config = config
        self._changes = changes
        self._reports = reports
        self._library = library

    def routes(self) -> list[web.RouteDef]:
        return [web.post("/api/looks", self._add)]

    async def _add(self, request: web.Request) -> web.Response:
        body, rig = await read_json(request), self._config.rig
        is_capture = body.pop("capture", False)
        look = table_from(Look, body)
        if [is_capture is True, bool(look.color), bool(look.playlist)].count(True) != 1:
            raise Refusal(400, 'Send a "name", and one of "color", "playlist" and "capture": true.')
        if other := rig.look(look.name):
            raise Refusal(409, f'There is a look named "{other.name}" already. Choose another name.')
        if is_capture is True:
            return await self._capture(request, rig, look.name)
        if missing := await asyncio.to_thread(self._first_missing, look):
            raise await no_such_sequence(self._library, missing)
        content = {"color": f"#{bytes(look.color).hex()}"} if look.color else {"playlist": list(look.playlist)}
        return await self._save(request, rig, {"name": look.name, **content})

    def _first_missing(self, look: Look) -> str | None:
        with as_refusal():
            return next((name for name in look.playlist if not self._library.path(name).exists()), None)

    async def _capture(self, request: web.Request, rig: Rig, name: str) -> web.Response:
        from pixelspan.playback.looks.capture import capture
        from pixelspan.playback.looks.pictures import driven_strips

        snapshot = await self._reports.snapshot()
        if snapshot.rig is not rig:
            raise Refusal(409, "A search under Test, or a change of the config, is under way. Try again after it.")
        if not (driven := {strip.number for strip in driven_strips(snapshot)}):
            raise Refusal(409, "No sender drives a strip, so there is nothing to capture. Turn the desk's output on.")
        notes = []
        if dark := [f'"{strip.addressed.name}"' for strip in rig.patched_strips if strip.number not in driven]:
            notes.append(f"It is dark on {first_few(dark, _MOST_NAMED)}: no sender drives.")
        if share_channels(places_of(rig)[: len(rig.strips)]):
            notes.append("Strips that share sequence channels all get the picture of the first.")
        with as_refusal():
            upload = await asyncio.to_thread(capture, snapshot, self._library, name)
        try:
            files = PutBackup(upload.library, {upload.name: upload.hidden})  # so that an undo takes the file away too
            return await self._save(request, rig, {"name": name, "playlist": [upload.name]}, files, *notes)
        finally:
            await asyncio.to_thread(upload.discard)

    async def _save(
        self, request: web.Request, rig: Rig, look: dict[str, Any], files: Files | None = None, *notes: str
    ) -> web.Response:
        changed = await self._changes.edit(request, rig, [Edit(("look", len(rig.config.look)), look)], files)
        return self._changes.answer(changed, notes=notes, look=look)
