"""Listing, uploading and deleting the library's sequences."""

import asyncio
import logging
from contextlib import suppress
from typing import Any

from aiohttp import web

from pixelspan.config.file.store import Changed, ConfigStore
from pixelspan.config.rig import Rig
from pixelspan.errors import BadInput, printable
from pixelspan.library.changes import Deletion
from pixelspan.library.folder import Library, playback_file
from pixelspan.library.replaced import MAX_KEPT_BYTES, kept_bytes
from pixelspan.library.upload import MAX_BYTES, room_in
from pixelspan.web.routes.uploads import Transfers, as_refusal
from pixelspan.web.server.messages import Refusal, json_response
from pixelspan_protocols.fseq.header import Unreadable
from pixelspan_protocols.fseq.reader import read_header

_ONE = "/api/sequences/{name:.+}"
log = logging.getLogger(__name__)


class LibraryRoutes:
    def __init__(self, library: Library, config: ConfigStore) -> None:
        self._library = library
        self._config = config
        self._transfers = Transfers(library, config)
        # Anyone may ask for the list, and must not take every thread with it.
        self._one_reader = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/sequences", self._list),
            web.get("/api/library", self._state),
            web.put(_ONE, self._put),
            web.delete(_ONE, self._delete),
        ]

    async def _list(self, _: web.Request) -> web.Response:
        async with self._one_reader:
            return json_response({"sequences": await asyncio.to_thread(_describe_all, self._library)})

    async def _state(self, _: web.Request) -> web.Response:
        async with self._one_reader:
            return json_response(await asyncio.to_thread(_describe_library, self._library, self._config.rig))

    async def _put(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        transfer = self._transfers.new(name, request.content_length)
        try:
            await transfer.open()
            await transfer.take(request)
            header, changed = await transfer.finish("library")
        finally:
            await transfer.close()
        size = transfer.upload.received
        return answer_change({"name": name, "bytes": size, "frames": header.frames, "step_ms": header.step_ms}, changed)

    async def _delete(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        try:
            with as_refusal():
                changed = await self._config.commit_files("library", Deletion(self._library, name))
        except FileNotFoundError:
            raise await no_such_sequence(self._library, name) from None
        log.info('"%s" was deleted from the library', printable(name))
        return answer_change({"deleted": name}, changed)


async def no_such_sequence(library: Library, name: str) -> Refusal:
    nearest = await asyncio.to_thread(library.nearest, name)
    return Refusal(404, f'The library has no "{name}".' + (f' Did you mean "{nearest}"?' if nearest else ""))


def answer_change(content: dict[str, Any], changed: Changed | None) -> web.Response:
    if changed is None or changed.undo is None:
        return json_response(content)
    response = json_response(content | {"undo": changed.undo})
    response.headers["ETag"] = changed.tag
    return response


def _describe_library(library: Library, rig: Rig) -> dict[str, Any]:
    room, played = 0, None
    with suppress(OSError):
        room = room_in(library.folder)
    with suppress(BadInput, OSError):
        if (path := playback_file(rig)) and path.parent in (rig.folder, library.folder) and path.is_file():
            played = {"name": path.name, "in_library": path.parent == library.folder}
    return {
        "room_bytes": room,
        "max_bytes": MAX_BYTES,
        "kept_bytes": kept_bytes(library.folder),
        "max_kept_bytes": MAX_KEPT_BYTES,
        "playback_file": played,
        "playlist": rig.config.playback.playlist,
    }


def _describe_all(library: Library) -> list[dict[str, Any]]:
    described = []
    for name in library.names():
        entry: dict[str, Any] = {"name": name, "bytes": 0, "frames": 0, "step_ms": 0}
        try:
            path = library.path(name)
            entry["bytes"] = path.stat().st_size
            with path.open("rb") as file:
                header = read_header(file)
            entry |= {"frames": header.frames, "step_ms": header.step_ms}
        except (FileNotFoundError, BadInput):
            continue  # it has just gone
        except OSError as error:
            entry["error"] = f"It cannot be read: {error.strerror}."
        except Unreadable as error:
            entry["error"] = f"It {error.cause}. {error.fix}."
        described.append(entry)
    return described
