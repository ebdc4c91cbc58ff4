"""Listing earlier configs, and going back to one, with the sequences of that time."""

import asyncio

from aiohttp import web

from pixelspan.config.file.history import Entry
from pixelspan.config.file.secrets import mask
from pixelspan.config.file.store import Change, ConfigStore
from pixelspan.library.changes import GoingBack
from pixelspan.library.folder import Library
from pixelspan.web.routes.config import ConfigRoutes
from pixelspan.web.server.messages import Refusal, json_response, whole_number

_NUMBERS = range(10**10)


class HistoryRoutes:
    def __init__(self, config: ConfigStore, changes: ConfigRoutes, library: Library) -> None:
        self._config = config
        self._changes = changes
        self._library = library
        # Anyone may ask for the list, and must not take every thread with it.
        self._one_reader = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/config/history", self._list),
            web.get("/api/config/history/{number}", self._plan),
            web.post("/api/config/history/{number}/restore", self._restore),
        ]

    async def _list(self, _: web.Request) -> web.Response:
        async with self._one_reader:
            secrets = await self._changes.secrets()  # what was a name then may be the token now
            entries = await asyncio.to_thread(self._config.history.entries)
        masked: list[Entry] = [
            {**entry, "changes": [mask(line, secrets) for line in entry["changes"]]} for entry in entries
        ]
        return json_response({"history": masked, "warning": self._config.history.trouble})

    async def _plan(self, request: web.Request) -> web.Response:
        async with self._one_reader:
            _, entries, files = await self._way_back(request)
            await asyncio.to_thread(files.plan)
        plan = {"config": _changes_config(entries), "brought_back": files.brought_back, "removed": files.removed}
        library_changes = sum("kept" in entry for entry in entries)
        return json_response({**plan, "library_changes": library_changes, "notes": files.notes})

    async def _restore(self, request: web.Request) -> web.Response:
        text, entries, files = await self._way_back(request)
        if _changes_config(entries):
            changed = await self._changes.commit(request, Change("restore", text, files=files))
        else:
            changed = await self._changes.restore_files(request, files)
        return self._changes.answer(changed, notes=files.notes)

    async def _way_back(self, request: web.Request) -> tuple[str, list[Entry], GoingBack]:
        """The entry's config, the entries that are taken back, and their part in the library."""
        history = self._config.history
        number = whole_number(request.match_info["number"], "The entry's number", _NUMBERS)
        text = await asyncio.to_thread(history.text, number)
        if text is None:
            raise Refusal(404, f"The history has no entry {number}. GET /api/config/history lists those that are kept.")
        entries = [entry for entry in await asyncio.to_thread(history.entries) if entry["number"] >= number]
        return text, entries, GoingBack(self._library, history, number)


def _changes_config(entries: list[Entry]) -> bool:
    return not all(entry.get("library_only") for entry in entries)
