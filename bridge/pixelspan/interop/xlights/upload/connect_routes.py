"""FPP Connect's routes: xLights finds us, asks what we have, and sends each file in chunks.

No request marks the end of a file, and after any answer but 200 xLights starts it again from zero.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import unquote_to_bytes

from aiohttp import web

from pixelspan.config.file.store import ConfigStore
from pixelspan.config.schema.sequence_names import MAX_NAME_BYTES
from pixelspan.errors import BadInput, printable
from pixelspan.host.identity import service_id
from pixelspan.interop.xlights.upload.connect_json import sequence_meta, system_info, systems
from pixelspan.library.folder import Library
from pixelspan.web.routes.uploads import Transfer, Transfers, pieces_of
from pixelspan.web.server.messages import Refusal, json_response, whole_number
from pixelspan_protocols.fseq.header import Unreadable
from pixelspan_protocols.names import decode_name

SEQUENCES = "/api/file/sequences"
SECONDS_BETWEEN_CHUNKS = 60
MAX_DECLINED_CHUNK_BYTES = 32 * 2**20
_SIZES = range(10**11)


class _Paused(NamedTuple):
    transfer: Transfer
    timer: asyncio.TimerHandle


class ConnectRoutes:
    def __init__(self, config: ConfigStore, library: Library, tell: Callable[[str, str | None], None]) -> None:
        """`tell` hears a sequence's name, with why it was dropped between chunks, or with None once it is in."""
        self._config = config
        self._library = library
        self._tell = tell
        self._transfers = Transfers(library, config)
        self._paused: dict[tuple[str | None, str], _Paused] = {}
        """By sender and name, oldest first."""

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/system/info", self._system_info),
            web.get("/api/fppd/multiSyncSystems", self._systems),
            web.get("/api/sequence/{name:.+}/meta", self._meta),
            web.patch(SEQUENCES, self._take_chunk),
            web.patch("/api/file/{kind:music|videos|effects|virtualdisplay_assets}", _decline_chunk),
        ]

    def close(self) -> None:
        for key in list(self._paused):
            self._drop(key)

    @cached_property
    def _uuid(self) -> str:
        return f"Pixelspan-{service_id(self._config.path or self._config.rig.folder)}"

    async def _system_info(self, _: web.Request) -> web.Response:
        return json_response(await asyncio.to_thread(system_info, self._config.rig, self._uuid))

    async def _systems(self, request: web.Request) -> web.Response:
        address = request.get_extra_info("sockname", ("",))[0]
        return json_response(await asyncio.to_thread(systems, self._config.rig, self._uuid, address))

    async def _meta(self, request: web.Request) -> web.Response:
        # aiohttp leaves an escape such as %e9 as it is, since it is not UTF-8.
        escaped = "/".join(request.rel_url.raw_parts[3:-1]).encode(errors="surrogateescape")
        if meta := await asyncio.to_thread(self._read_meta, decode_name(unquote_to_bytes(escaped))):
            return json_response(meta)
        raise Refusal(404, "The library has no such sequence that can be played.")

    def _read_meta(self, name: str) -> dict[str, Any] | None:
        with suppress(BadInput, OSError, Unreadable):
            if (path := self._library.path(name)).is_file():
                with path.open("rb") as file:
                    return {"Name": name, **sequence_meta(file)}
        return None

    async def _take_chunk(self, request: web.Request) -> web.Response:
        name = name_of_chunk(request)
        key = (request.remote, name)
        transfer = self._resume(key)
        try:
            offset = whole_number(request.headers.get("Upload-Offset", ""), "Upload-Offset", _SIZES)
            length = whole_number(request.headers.get("Upload-Length", ""), "Upload-Length", _SIZES)
            if offset == 0:
                if transfer:
                    await transfer.close()
                if self._transfers.full and self._paused:  # as is left by Cancel in xLights
                    self._drop(next(iter(self._paused)))
                transfer = self._transfers.new(name, length)
                await transfer.open()
            elif not transfer or (transfer.upload.received, transfer.upload.length) != (offset, length):
                cause = f"the part from byte {offset} does not follow what came before"
                raise Refusal(409, f"{printable(name)}: {cause}. Send it from the start.")
            await transfer.take(request)
            if transfer.upload.received < length:
                self._pause(key, transfer)
                transfer = None
            else:
                await transfer.finish("xlights")
                self._tell(name, None)
        finally:
            if transfer:
                await transfer.close()
        return json_response({"status": "OK"})

    def _pause(self, key: tuple[str | None, str], transfer: Transfer) -> None:
        self._drop(key)
        timer = asyncio.get_running_loop().call_later(SECONDS_BETWEEN_CHUNKS, self._give_up, key)
        self._paused[key] = _Paused(transfer, timer)

    def _resume(self, key: tuple[str | None, str]) -> Transfer | None:
        if paused := self._paused.pop(key, None):
            paused.timer.cancel()
            return paused.transfer
        return None

    def _drop(self, key: tuple[str | None, str]) -> None:
        if transfer := self._resume(key):
            transfer.close()

    def _give_up(self, key: tuple[str | None, str]) -> None:
        self._drop(key)
        address, name = key
        self._tell(
            name,
            f"An upload from xLights at {address} stopped part-way, and nothing changed: no more of"
            f' "{printable(name)}" came for {SECONDS_BETWEEN_CHUNKS} seconds. Send it again.',
        )


def name_of_chunk(request: web.Request) -> str:
    """Not escaped, unlike a name in a route. One that is too long stays so."""
    return decode_name(request.headers.get("Upload-Name", "").encode(errors="surrogateescape"))[: MAX_NAME_BYTES + 1]


async def _decline_chunk(request: web.Request) -> web.Response:
    """We play no media. A refusal would have xLights send it three more times, and then report a failure."""
    size = 0
    async for piece in pieces_of(request, name_of_chunk(request)):
        if (size := size + len(piece)) > MAX_DECLINED_CHUNK_BYTES:
            raise Refusal(413, f"The request is larger than the limit of {MAX_DECLINED_CHUNK_BYTES // 2**20} MB.")
    return json_response({"status": "OK"})
