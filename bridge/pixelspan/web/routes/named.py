"""Giving a config a name, and going back to it. The library stays as it is."""

import asyncio
from functools import lru_cache, partial
from typing import Annotated

from aiohttp import web

from pixelspan.config.file.named import NamedConfigs
from pixelspan.config.file.secrets import mask, remove_secrets
from pixelspan.config.file.store import Change, ConfigStore
from pixelspan.config.schema.model import Name, Switch, Table, whole
from pixelspan.web.routes.config import ConfigRoutes, table_from
from pixelspan.web.server.messages import Refusal, as_conflict, json_response, read_json, whole_number

_NUMBERS = range(10**10)


class _Naming(Table):
    name: Name
    entry: Annotated[int | None, whole(1, _NUMBERS[-1])] = None
    """Of the history. With none, the config that runs."""
    replace: Switch = False


class NamedRoutes:
    def __init__(self, config: ConfigStore, changes: ConfigRoutes) -> None:
        self._config = config
        self._changes = changes
        self._named = NamedConfigs(config.path)
        self._without_secrets = lru_cache(maxsize=1)(remove_secrets)
        # Anyone may ask for the list, and must not take every thread with it.
        self._one_reader = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/config/named", self._list),
            web.post("/api/config/named", self._add),
            web.delete("/api/config/named/{number}", self._forget),
            web.post("/api/config/named/{number}/restore", self._restore),
        ]

    def _running(self) -> str:
        return self._without_secrets(self._config.rig.text)

    async def _list(self, _: web.Request) -> web.Response:
        async with self._one_reader:
            secrets = await self._changes.secrets()
            entries = await asyncio.to_thread(lambda: self._named.entries(self._running()))
        return json_response({"named": [{**entry, "name": mask(entry["name"], secrets)} for entry in entries]})

    async def _add(self, request: web.Request) -> web.Response:
        naming = table_from(_Naming, await read_json(request))
        if self._config.path is None or self._config.setup != "done":
            raise Refusal(409, "There is no config file yet, so no config can be kept under a name.")
        if self._config.is_stand_in and not naming.entry:
            raise Refusal(409, "No config runs, so there is none to name. Mend the config file first.")
        text = await asyncio.to_thread(
            partial(self._config.history.text, naming.entry) if naming.entry else self._running
        )
        if text is None:
            raise Refusal(404, f"The history has no entry {naming.entry}.")
        with as_conflict():
            number = await asyncio.to_thread(self._named.add, naming.name.strip(), text, replace=naming.replace)
        return json_response({"number": number})

    async def _forget(self, request: web.Request) -> web.Response:
        number, _ = await self._find(request)
        with as_conflict():
            await asyncio.to_thread(self._named.forget, number)
        return json_response({"forgotten": number})

    async def _restore(self, request: web.Request) -> web.Response:
        _, text = await self._find(request)
        return self._changes.answer(await self._changes.commit(request, Change("restore", text)))

    async def _find(self, request: web.Request) -> tuple[int, str]:
        number = whole_number(request.match_info["number"], "The config's number", _NUMBERS)
        if (text := await asyncio.to_thread(self._named.text, number)) is None:
            raise Refusal(404, f"No named config has the number {number}. GET /api/config/named lists them.")
        return number, text
