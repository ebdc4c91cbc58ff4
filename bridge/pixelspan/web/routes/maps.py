"""Listing, uploading and deleting the library's maps."""

import asyncio

from aiohttp import web

from pixelspan.config.file.store import Changed, ConfigStore
from pixelspan.config.grid_layout import MAX_MAP_BYTES, composed
from pixelspan.config.schema.sequence_names import MAP_SUFFIXES
from pixelspan.library.changes import Deletion, PutUpload
from pixelspan.library.folder import Library
from pixelspan.library.maps import MapList, store_map
from pixelspan.library.upload import Upload
from pixelspan.web.routes.library import answer_change
from pixelspan.web.routes.uploads import as_refusal, pieces_of
from pixelspan.web.server.messages import Refusal, as_conflict, json_response

_ONE = "/api/maps/{name:.+}"


class MapRoutes:
    def __init__(self, config: ConfigStore) -> None:
        self._config = config
        self._maps = MapList()
        # Anyone may ask for the list, and must not take every thread with it.
        self._one_reader = asyncio.Lock()
        self._one_upload = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/maps", self._list), web.put(_ONE, self._put), web.delete(_ONE, self._delete)]

    @property
    def _library(self) -> Library:
        return Library(self._config.rig.library_folder, MAP_SUFFIXES)

    async def _list(self, _: web.Request) -> web.Response:
        async with self._one_reader:
            found = await asyncio.to_thread(self._maps.read, self._library)
        maps = [{"name": name, "grids": self._users(name), **each} for name, each in found.items()]
        return json_response({"maps": maps})

    async def _put(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        async with self._one_upload:
            content, upload = await _body(request, name), Upload(self._library, name, None)
            try:
                with as_refusal():
                    facts, is_new = await asyncio.to_thread(store_map, upload, content)
                changed = await self._commit(PutUpload(upload.library, name, upload.hidden)) if is_new else None
            finally:
                await asyncio.to_thread(upload.discard)
        return answer_change({"name": name, **facts}, changed)

    async def _delete(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        try:
            return answer_change({"deleted": name}, await self._commit(Deletion(self._library, name)))
        except FileNotFoundError:
            raise Refusal(404, f'The library has no "{name}".') from None

    async def _commit(self, files: PutUpload | Deletion) -> Changed:
        with as_conflict(), as_refusal():
            return await self._config.commit_files("library", files)

    def _users(self, name: str) -> list[str]:
        return [grid.name for grid in self._config.rig.grids if composed(grid.config.map or "") == composed(name)]


async def _body(request: web.Request, name: str) -> bytes:
    content = bytearray()
    async for piece in pieces_of(request, name):
        content += piece
        if max(len(content), request.content_length or 0) > MAX_MAP_BYTES:
            raise Refusal(
                413, f"A map may have {MAX_MAP_BYTES // 2**20} MB at most. Check that this is the right file."
            )
    return bytes(content)
