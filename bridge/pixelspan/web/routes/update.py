"""Takes an update for the root service to check and install, and tells how the last one went."""

import asyncio
import logging
import shutil
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiohttp import web

from pixelspan import __version__
from pixelspan.config.file.store import ConfigStore
from pixelspan.config.schema.model import ANY_ADDRESS
from pixelspan.events.record import asker
from pixelspan.files import state_folder
from pixelspan.host.root_service import MAX_UPDATE_BYTES, NOT_PACKAGED, UPDATE_NAME, is_packaged
from pixelspan.library.upload import KEPT_FREE_BYTES
from pixelspan.roles import Reporter
from pixelspan.web.routes.root import ask_root
from pixelspan.web.routes.uploads import pieces_of
from pixelspan.web.server.messages import Refusal, json_response

_FRESH_SECONDS = 3
_CHECK_SECONDS = 500
log = logging.getLogger(__name__)


class UpdateRoutes:
    def __init__(self, config: ConfigStore, reports: Reporter) -> None:
        self._reports = reports
        self._config = config
        self._starting = asyncio.Lock()
        self._asking = asyncio.Lock()
        self._known: tuple[float, dict[str, Any]] | None = None

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/system/update", self._describe),
            web.put("/api/system/update", self._update),
            web.post("/api/system/update/rollback", self._roll_back),
        ]

    async def _describe(self, _: web.Request) -> web.Response:
        if not is_packaged():
            return json_response({"installed": __version__, "previous": None, "last": None})
        # Anyone may ask, and each answer costs a root process.
        async with self._asking:
            if not self._known or time.monotonic() - self._known[0] > _FRESH_SECONDS:
                status = await ask_root("update_status")
                self._known = time.monotonic(), status
            return json_response(self._known[1])

    async def _update(self, request: web.Request) -> web.Response:
        path = state_folder() / UPDATE_NAME
        async with self._one_at_a_time():
            try:
                _check_size(request.content_length, shutil.disk_usage(path.parent).free)
                with path.open("wb") as file:
                    async for piece in pieces_of(request, "the update"):
                        await asyncio.to_thread(file.write, piece)
                return await self._start("update")
            except OSError as error:
                raise Refusal(507, f"The update could not be stored: {error.strerror}.") from None
            finally:
                await asyncio.to_thread(path.unlink, missing_ok=True)

    async def _roll_back(self, _: web.Request) -> web.Response:
        async with self._one_at_a_time():
            return await self._start("roll_back")

    @asynccontextmanager
    async def _one_at_a_time(self) -> AsyncIterator[None]:
        if not is_packaged():
            raise Refusal(503, NOT_PACKAGED)
        if self._starting.locked():
            raise Refusal(409, "Another update is on its way. Try again when it is done.")
        async with self._starting:
            yield

    async def _start(self, verb: str) -> web.Response:
        page = self._config.rig.config.web
        place = {"host": "127.0.0.1" if page.host == ANY_ADDRESS else page.host, "port": page.port}
        try:
            answer = await ask_root(verb, place, seconds=_CHECK_SECONDS)
        except Refusal as refusal:
            log.warning("An update was refused. %s", refusal)
            raise
        async with self._asking:
            self._known = None
        log.info("Installing version %s", answer["version"])
        self._reports.events.note("update_started", f"An update to {answer['version']} was started by {asker.get()}")
        return json_response(answer)


def _check_size(size: int | None, free: int) -> None:
    if size is None:
        raise Refusal(411, "An update needs the header Content-Length.")
    if size > MAX_UPDATE_BYTES:
        raise Refusal(413, f"This file is no update: it is larger than the limit of {MAX_UPDATE_BYTES // 2**20} MB.")
    if 2 * size > free - KEPT_FREE_BYTES:  # root makes a copy of its own
        raise Refusal(507, "The card has no room for the update. Delete some sequences.")
