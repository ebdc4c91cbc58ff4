"""Listing earlier configs, and going back to one."""

import asyncio

from aiohttp import web

from pixelspan.config.file.secrets import mask
from pixelspan.config.history import Entry
from pixelspan.config.store import Change, ConfigStore
from pixelspan.web.config_routes import ConfigRoutes
from pixelspan.web.http.messages import Refusal, json_response, whole_number

_NUMBERS = range(10**10)


class HistoryRoutes:
    def __init__(self, config: ConfigStore, changes: ConfigRoutes) -> None:
        self._config = config
        self._changes = changes
        # Anyone may ask for the list, and must not take every thread with it.
        self._one_reader = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/config/history", self._list),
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

    async def _restore(self, request: web.Request) -> web.Response:
        number = whole_number(request.match_info["number"], "The entry's number", _NUMBERS)
        text = await asyncio.to_thread(self._config.history.text, number)
        if text is None:
            raise Refusal(404, f"The history has no entry {number}. GET /api/config/history lists those that are kept.")
        return self._changes.answer(await self._changes.commit(request, Change("restore", text)))
