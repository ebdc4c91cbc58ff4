"""The routes for many Pis. The rest of this package is loaded only if there are members, or when one is used."""

import asyncio
import importlib
from typing import TYPE_CHECKING, Any

from pixelspan.config.rig import Rig
from pixelspan.peers.folder import ROSTER, Folder
from pixelspan.peers.parts import Parts

if TYPE_CHECKING:
    from aiohttp import web
    from aiohttp.typedefs import Handler

    from pixelspan.peers.group import Group
    from pixelspan.peers.routes import Routes
    from pixelspan.web.server.guesses import Guesses


class Peers:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._folder = Folder(parts.config.path)
        self._loading: asyncio.Task[Routes] | None = None
        self._group: Group | None = None
        self._guesses: Guesses

    async def configure(self, rig: Rig) -> None:
        if not rig.config.web.enabled:
            await self.close()
        elif self._group:
            self._group.watch.wake_all()  # so that they copy the new config
        elif self._folder.has(ROSTER):
            self._loaded()

    async def close(self) -> None:
        if self._loading:
            self._loading.cancel()
        if self._group:
            await self._group.close()
        self._loading = self._group = None

    def routes(self, guesses: "Guesses") -> "list[web.RouteDef]":
        from aiohttp import web

        from pixelspan.web.server.access import MESSAGE_ROUTE, PAIRING_ROUTE

        self._guesses = guesses
        table = [
            ("GET", "/api/peers", "list_all"),
            ("POST", "/api/peers", "pair"),
            ("DELETE", "/api/peers/{name:[^/]+}", "remove"),
            ("POST", PAIRING_ROUTE, "be_paired"),
            ("POST", MESSAGE_ROUTE, "take_message"),
            *((method, "/api/peers/{id}/{route:.+}", "relay") for method in ("GET", "PUT", "POST")),
            ("POST", "/api/become", "become"),
            ("PUT", "/api/everywhere/show", "take_show"),
            ("POST", "/api/everywhere/show/preview", "preview_show"),
            ("POST", "/api/everywhere/show/apply", "apply_show"),
            ("POST", "/api/everywhere/show/undo", "undo_show"),
            ("POST", "/api/everywhere/sequence", "send_sequence"),
        ]
        return [web.route(method, path, self._handler(name)) for method, path, name in table]

    async def set_master(self, body: dict[str, Any]) -> list[dict[str, str]]:
        """On every member. Returns those that have not taken it."""
        return await (await self._loaded()).set_master(body) if self._loading else []

    def _handler(self, name: str) -> "Handler":
        from pixelspan.web.server.messages import json_response

        async def handle(request: "web.Request") -> "web.StreamResponse":
            if name == "list_all" and request.query.get("heard") == "0" and not self._loading:
                return json_response({"peers": []})
            host, port = request.get_extra_info("sockname") or (None, None)
            routes = await self._loaded()
            if self._group and host:
                self._group.relay.own_address = f"{host}:{port}"
            handler: Handler = getattr(routes, name)
            return await handler(request)

        return handle

    def _loaded(self) -> "asyncio.Future[Routes]":
        self._loading = self._loading or asyncio.create_task(self._load())
        return asyncio.shield(self._loading)

    async def _load(self) -> "Routes":
        # The import takes seconds on a small Pi, so it is kept off the event loop.
        await asyncio.to_thread(importlib.import_module, "pixelspan.peers.routes")
        from pixelspan.peers.group import Group
        from pixelspan.peers.roster import Roster
        from pixelspan.peers.routes import Routes

        self._group = Group(self._parts, self._folder, await asyncio.to_thread(Roster, self._folder))
        return Routes(self._group, self._guesses)
