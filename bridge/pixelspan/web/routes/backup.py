"""Downloading a backup and restoring one, and saying beforehand what each would do."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from aiohttp import web

from pixelspan.config.file.secrets import mask, without_secrets
from pixelspan.config.file.store import Change, Changed, ConfigStore
from pixelspan.config.rig import Rig
from pixelspan.config.schema.sequence_names import is_map
from pixelspan.control.master import Master
from pixelspan.host.identity import service_name
from pixelspan.library.backup.layout import CONFIG
from pixelspan.web.routes.config import ConfigRoutes
from pixelspan.web.routes.uploads import as_refusal, pieces_of
from pixelspan.web.server.messages import Refusal, json_response, whole_number
from pixelspan_protocols.fseq.header import Unreadable

if TYPE_CHECKING:
    from pixelspan.library.backup.inventory import Checker, Inventory

MAX_DOWNLOADS = 2
_LONGEST_HEADER = 2000
_SIZES = range(2**48)
_ON_A_NEW_CARD = (
    f"Some settings can be made only on the controller itself. Unzip the backup, and either take them out of {CONFIG}"
    f" and zip it again; or copy {CONFIG} over the controller's config file, apply that, and restore again."
)
_NO_CONFIG = "No config runs, so there is nothing to back up. Set up or mend the config first, or restore a backup."
log = logging.getLogger(__name__)

_Step = Callable[[Callable[[], Any]], Awaitable[Any]]


class BackupRoutes:
    def __init__(self, config: ConfigStore, changes: ConfigRoutes, master: Master) -> None:
        self._config = config
        self._changes = changes
        self._master = master
        self._downloads = asyncio.Semaphore(MAX_DOWNLOADS)
        self._restoring = asyncio.Lock()
        self._comparing = asyncio.Lock()
        # Anyone may ask what a backup would hold, and must not take every thread with it.
        self._one_reader = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/backup", self._download, allow_head=False),
            web.get("/api/backup/contents", self._contents),
            web.put("/api/backup", self._restore),
            web.put("/api/backup/preview", self._preview),
        ]

    @cached_property
    def _checker(self) -> "Checker":
        from pixelspan.library.backup.inventory import Checker

        return Checker()

    async def _look(self, rig: Rig) -> tuple["Inventory", list[str]]:
        from pixelspan.library.backup.notes import notes_before

        async with self._one_reader:
            inventory = await asyncio.to_thread(self._checker.take_inventory, rig)
            notes: list[str] = await asyncio.to_thread(list, notes_before(rig, self._config.path))
        secrets = await self._changes.secrets()  # a config's name may have become the token
        return inventory, [mask(note, secrets) for note in notes]

    async def _contents(self, _: web.Request) -> web.Response:
        if self._config.is_stand_in:
            return json_response({"sequences": 0, "maps": 0, "bytes": 0, "lacks": [], "notes": [_NO_CONFIG]})
        inventory, notes = await self._look(self._config.rig)
        maps = sum(map(is_map, inventory.sequences))
        counts = {"sequences": len(inventory.sequences) - maps, "maps": maps, "bytes": inventory.size}
        return json_response({**counts, "lacks": inventory.lacks, "notes": notes})

    async def _download(self, request: web.Request) -> web.StreamResponse:
        from pixelspan.library.backup.contents import Manifest
        from pixelspan.library.backup.packing import pack

        if self._config.is_stand_in:  # restoring such a backup would put the stand-in in place of a real config
            raise Refusal(409, _NO_CONFIG)
        if self._downloads.locked():
            raise Refusal(503, f"{MAX_DOWNLOADS} backups are being downloaded, which is the limit. Try again later.")
        async with self._downloads:
            rig, master = self._config.rig, self._master
            text = await asyncio.to_thread(without_secrets, rig.text, [self._config.token])
            inventory, notes = await self._look(rig)
            if inventory.lacks:
                log.warning("A backup was made that is not whole. %s", " ".join(inventory.lacks)[:_LONGEST_HEADER])
            manifest = Manifest(
                inventory.playback_file, master.brightness_to_keep, inventory.lacks, master.look or None
            )
            headers = _download_headers(rig, inventory.size + len(text), [*inventory.lacks, *notes])
            response = web.StreamResponse(headers=headers)
            await response.prepare(request)
            archive = pack(text, inventory.sequences, manifest)
            with _own_thread(archive.close) as step:
                try:
                    while piece := await step(lambda: next(archive, None)):
                        await response.write(piece)
                except (OSError, Unreadable) as error:
                    if not isinstance(error, ConnectionError):
                        log.warning("A backup was cut short, since a sequence cannot be read: %s", error)
                    if request.transport:
                        request.transport.abort()  # so that nobody takes it for a whole one
            return response

    async def _preview(self, request: web.Request) -> web.Response:
        """The body is an archive, or only its end if `size` is given."""
        from pixelspan.library.backup.comparing import END_BYTES, compare

        size = whole_number(request.query.get("size", "0"), '"size"', _SIZES)
        async with self._comparing:
            end, received = bytearray(), 0
            async for piece in pieces_of(request, "the backup"):
                end += piece
                received += len(piece)
                del end[:-END_BYTES]
            with as_refusal():
                names = await asyncio.to_thread(compare, bytes(end), max(size, received), self._config.rig)
        return json_response(names)

    async def _restore(self, request: web.Request) -> web.Response:
        pieces = pieces_of(request, "the backup")
        changed, sequences, notes = await self.restore(pieces, request.content_length, request)
        log.info("A backup was restored, sent from %s", request.remote)
        return self._changes.answer(changed, sequences=sequences, notes=notes)

    async def restore(
        self, pieces: AsyncIterator[bytes | bytearray], length: int | None, request: web.Request | None = None
    ) -> tuple[Changed, int, list[str]]:
        """Returns the change, the number of sequences, and notes. Raises Refusal."""
        from pixelspan.library.backup.fitting import fit
        from pixelspan.library.backup.notes import notes_after, shortened
        from pixelspan.library.backup.unpacking import Unpacking

        if self._restoring.locked():
            raise Refusal(503, "Another backup is being restored. Try again when that is done.")
        async with self._restoring:
            before = self._config.rig
            unpacking = Unpacking(before)
            with _own_thread(unpacking.discard) as step, as_refusal():
                try:
                    await step(partial(unpacking.open, length))
                    async for piece in pieces:
                        await step(partial(unpacking.write, piece))
                    contents = await step(unpacking.read)
                    fitted = await step(partial(fit, contents, before, (await self._config.read()).shown))
                    change = Change("backup", fitted.text, maps=contents.maps)
                    with _explaining_limits():
                        await self._changes.check(request, change)  # before minutes of unpacking
                    files = await step(partial(unpacking.unpack, contents, fitted.needed))
                    changed = await self._changes.commit(request, change._replace(files=files))
                finally:
                    unpacking.abandon()
                    await step(unpacking.discard)
        notes = [
            *shortened([f"Not restored: {error}" for error in unpacking.left_out]),
            *(f"Not in the backup: {sentence}" for sentence in contents.manifest.lacks),
            *fitted.notes,
            *self._restore_master(contents.manifest.brightness, contents.manifest.look),
        ]
        notes += await asyncio.to_thread(list, notes_after(before, self._config.rig, contents.files.other_files))
        return changed, unpacking.restored, notes

    def _restore_master(self, brightness: int | None, look_name: str | None) -> list[str]:
        """A fresh card would otherwise run a dimmed show at full. A master that someone has set here stays theirs."""
        master, notes = self._master, []
        is_untouched = master.by is None
        if brightness not in (None, master.brightness):
            if is_untouched:
                master.set(brightness=brightness, by="a backup")
                notes.append(f"The master is set to {brightness} %, as it was in the backup.")
            else:
                notes.append(f"The master stays at {master.brightness} %. It was at {brightness} % in the backup.")
        if (look := self._config.rig.look(look_name or "")) and look.name != master.look:
            if is_untouched:
                master.set(look=look.name, by="a backup")
            outcome = "is chosen, as it was" if is_untouched else "is not chosen here. It was"
            notes.append(f'The look "{look.name}" {outcome} in the backup.')
        return notes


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


def _download_headers(rig: Rig, size: int, lacks: list[str]) -> dict[str, str]:
    name = "-".join(re.findall("[a-z0-9]+", service_name(rig).lower())) or "pixelspan"
    headers = {
        "Content-Type": "application/zip",
        "Content-Disposition": f'attachment; filename="{name}-backup-{date.today()}.zip"',
        "Backup-Bytes": str(size),
    }
    if lacks:
        headers["Backup-Lacks"] = " ".join(lacks).encode("ascii", "backslashreplace").decode()[:_LONGEST_HEADER]
    return headers
