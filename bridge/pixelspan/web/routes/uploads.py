"""Streams request bodies into the library, for the dashboard's port and for xLights'."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeVar

from aiohttp import web
from aiohttp.http import HttpProcessingError

from pixelspan.config.file.history import Origin
from pixelspan.config.file.store import Changed, ConfigStore
from pixelspan.errors import BadInput, printable
from pixelspan.library.changes import PutUpload
from pixelspan.library.folder import Library
from pixelspan.library.upload import Damaged, NoRoom, TooLarge, Unwritable, Upload, check_count
from pixelspan.web.server.messages import Refusal
from pixelspan_protocols.fseq.header import Header

MAX_UPLOADS = 4
PIECE_BYTES = 2**18
PIECE_SECONDS = 30
_STATUSES: dict[type[BadInput], int] = {TooLarge: 413, Damaged: 422, Unwritable: 409, NoRoom: 507}

T = TypeVar("T")
log = logging.getLogger(__name__)


@contextmanager
def as_refusal() -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        raise Refusal(_STATUSES.get(type(error), 400), str(error)) from None


async def pieces_of(request: web.Request, name: str) -> AsyncIterator[bytearray]:
    """The body. Each piece has a time limit, so a sender gains nothing by dribbling bytes. Raises Refusal."""
    while not request.content.at_eof():
        piece = bytearray()
        try:
            async with asyncio.timeout(PIECE_SECONDS):
                while len(piece) < PIECE_BYTES and (more := await request.content.readany()):
                    piece += more
        except TimeoutError:
            cause = f"the upload stalled: less than {PIECE_BYTES // 1024} kB came in {PIECE_SECONDS} seconds"
            raise Refusal(408, f"{printable(name)}: {cause}. Check the network, and send it again.") from None
        except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
            raise Refusal(400, f"{printable(name)}: the upload was cut short. Send it again.") from None
        yield piece


async def file_pieces(path: Path) -> AsyncIterator[bytes]:
    """A file, in pieces like those of a request's body."""
    with await asyncio.to_thread(path.open, "rb") as file:
        while piece := await asyncio.to_thread(file.read, PIECE_BYTES):
            yield piece


class Transfer:
    """An upload with a thread of its own, so that its steps keep their order and a slow card holds up nothing else.

    Whoever opens one closes it. The other methods raise Refusal.
    """

    def __init__(self, library: Library, config: ConfigStore, name: str, length: int | None) -> None:
        self.upload = Upload(library, name, length)
        self._config = config
        self._thread = ThreadPoolExecutor(1, "upload")
        self.closed = False

    async def open(self) -> None:
        await self._step(partial(check_count, self.upload.library, self.upload.name))
        await self._step(self.upload.open)

    async def take(self, request: web.Request) -> None:
        async for piece in pieces_of(request, self.upload.name):
            await self._step(partial(self.upload.write, piece))

    async def finish(self, origin: Origin) -> tuple[Header, Changed | None]:
        """The change is None if the library has this very sequence already."""
        upload, changed = self.upload, None
        header = await self._step(upload.finish)
        if not await self._step(partial(upload.is_there_already, self._config.rig.folder)):
            with as_refusal():
                changed = await self._config.commit_files(origin, PutUpload(upload.library, upload.name, upload.hidden))
        log.info('"%s" was uploaded to the library', printable(upload.name))
        return header, changed

    def close(self) -> "asyncio.Future[None]":
        """Done once the card is clear, which happens whether or not anyone waits for it."""
        if not self.closed:
            self.closed = True
            self.upload.abandon()
            self._discarded = asyncio.wrap_future(self._thread.submit(self.upload.discard))
            self._thread.shutdown(wait=False)
        return asyncio.shield(self._discarded)

    async def _step(self, work: Callable[[], T]) -> T:
        with as_refusal():
            self.upload.check_wanted()
            return await asyncio.wrap_future(self._thread.submit(work))


class Transfers:
    def __init__(self, library: Library, config: ConfigStore) -> None:
        self._library = library
        self._config = config
        self._open: list[Transfer] = []

    @property
    def full(self) -> bool:
        self._open = [transfer for transfer in self._open if not transfer.closed]
        return len(self._open) >= MAX_UPLOADS

    def new(self, name: str, length: int | None) -> Transfer:
        if self.full:
            raise Refusal(503, f"{MAX_UPLOADS} uploads are under way, which is the limit. Try again when one is done.")
        self._open.append(Transfer(self._library, self._config, name, length))
        return self._open[-1]
