"""Downloading a backup, and restoring one."""

import asyncio
import logging
import re
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from datetime import date
from functools import partial
from typing import Any

from aiohttp import web

from pixelspan.config.file.secrets import without_secrets
from pixelspan.config.history import Swapped
from pixelspan.config.rig import Rig
from pixelspan.config.store import Change, ConfigStore
from pixelspan.errors import BadInput
from pixelspan.machine.identity import service_name
from pixelspan.playback.library import Library
from pixelspan.web.backup.layout import CONFIG
from pixelspan.web.config_routes import ConfigRoutes
from pixelspan.web.http.messages import Refusal
from pixelspan.web.uploads import as_refusal, pieces_of

MAX_DOWNLOADS = 2
_ON_A_NEW_CARD = (
    f"Some settings can be made only on the controller itself. Unzip the backup, and either take them out of {CONFIG}"
    f" and zip it again; or copy {CONFIG} over the controller's config file, apply that, and restore again."
)
log = logging.getLogger(__name__)

_Step = Callable[[Callable[[], Any]], Awaitable[Any]]


class _Sequences:
    def __init__(self, guard: Callable[[Rig], AbstractContextManager[None]]) -> None:
        self._guard = guard

    @contextmanager
    def swap(self, rig: Rig) -> Iterator[Swapped]:
        with self._guard(rig):
            yield Swapped([], None)


class BackupRoutes:
    def __init__(self, config: ConfigStore, changes: ConfigRoutes, library: Library) -> None:
        self._config = config
        self._changes = changes
        self._library = library
        self._downloads = asyncio.Semaphore(MAX_DOWNLOADS)
        self._restoring = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/backup", self._download, allow_head=False), web.put("/api/backup", self._restore)]

    async def _download(self, request: web.Request) -> web.StreamResponse:
        from pixelspan.web.backup.packing import pack, sequences_in

        if self._downloads.locked():
            raise Refusal(503, f"{MAX_DOWNLOADS} backups are being downloaded, which is the limit. Try again later.")
        async with self._downloads:
            rig = self._config.rig
            text = await asyncio.to_thread(without_secrets, rig.text, [self._config.token])
            try:
                sequences, size = await asyncio.to_thread(sequences_in, self._library)
            except BadInput as error:
                raise Refusal(409, f"No backup was made. {error}") from None
            response = web.StreamResponse(headers=_download_headers(rig, size + len(text)))
            await response.prepare(request)
            archive = pack(text, sequences)
            with _own_thread(archive.close) as step:
                try:
                    while piece := await step(lambda: next(archive, None)):
                        await response.write(piece)
                except OSError as error:
                    if not isinstance(error, ConnectionError):
                        log.warning("A backup was cut short, since a sequence cannot be read: %s", error)
                    if request.transport:
                        request.transport.abort()  # so that nobody takes it for a whole one
            return response

    async def _restore(self, request: web.Request) -> web.Response:
        from pixelspan.web.backup.notes import notes_on
        from pixelspan.web.backup.unpacking import Unpacking

        if self._restoring.locked():
            raise Refusal(503, "Another backup is being restored. Try again when that is done.")
        async with self._restoring:
            unpacking, before = Unpacking(self._library), self._config.rig
            with _own_thread(unpacking.discard) as step, as_refusal():
                try:
                    await step(partial(unpacking.open, request.content_length))
                    async for piece in pieces_of(request, "the backup"):
                        await step(partial(unpacking.write, piece))
                    contents = await step(unpacking.read)
                    change = Change("backup", contents.config, files=_Sequences(unpacking.guard))
                    with _explaining_limits():
                        await self._changes.check(request, change)  # before minutes of unpacking
                    await step(partial(unpacking.unpack, contents))
                    changed = await self._changes.commit(request, change)
                finally:
                    unpacking.abandon()
                    await step(unpacking.discard)
        log.info("A backup was restored, sent from %s", request.remote)
        notes: list[str] = await asyncio.to_thread(list, notes_on(before, self._config.rig, contents.left_out))
        return self._changes.answer(changed, sequences=len(contents.sequences), notes=notes)


@contextmanager
def _own_thread(last: Callable[[], object]) -> Iterator[_Step]:
    """So that steps keep their order, and a slow card holds up nothing else. `last` runs there whatever happens."""
    thread = ThreadPoolExecutor(1, "backup")
    try:
        yield lambda work: asyncio.wrap_future(thread.submit(work))
    finally:
        thread.submit(last)
        thread.shutdown(wait=False)


@contextmanager
def _explaining_limits() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        faults = refusal.details.get("faults", [])
        if any("over HTTP" in fault["cause"] for fault in faults):
            advice = f" {_ON_A_NEW_CARD}"
        else:
            advice = f" Unzip the backup, correct its {CONFIG}, and zip it again." if faults else ""
        raise Refusal(refusal.status, f"The backup was not restored. {refusal}{advice}", **refusal.details) from None


def _download_headers(rig: Rig, size: int) -> dict[str, str]:
    name = "-".join(re.findall("[a-z0-9]+", service_name(rig).lower())) or "pixelspan"
    return {
        "Content-Type": "application/zip",
        "Content-Disposition": f'attachment; filename="{name}-backup-{date.today()}.zip"',
        "Backup-Bytes": str(size),
    }
