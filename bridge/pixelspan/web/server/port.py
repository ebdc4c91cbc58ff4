"""Keeps a listener on its port, and keeps trying while the port cannot be had."""

import asyncio
import os
from collections.abc import Callable
from typing import NamedTuple

from pixelspan.web.server.listener import TcpListener

RETRY_SECONDS = 2


class Trouble(NamedTuple):
    address: str
    errno: int
    cause: str


class PortKeeper:
    def __init__(self, tell: Callable[[Trouble | None], None]) -> None:
        """`tell` hears how each attempt went."""
        self._tell = tell
        self._listener: TcpListener | None = None
        self._retrying: asyncio.Task[None] | None = None
        self.address: tuple[str, int] | None = None
        """The one that is wanted, whether or not it is open yet."""

    async def open(self, listener: TcpListener, host: str, port: int, *, retries: bool = True) -> None:
        """In place of any other address. Returns after the first attempt."""
        self.close()
        self._listener, self.address = listener, (host, port)
        if not await self._attempt(listener, host, port) and retries:
            self._retrying = asyncio.create_task(self._retry(listener, host, port))

    def close(self) -> None:
        """Open connections stay, so that the request which moved the port still gets its answer."""
        if self._retrying:
            self._retrying.cancel()
        if self._listener:
            self._listener.stop_accepting()
        self._listener = self._retrying = self.address = None

    async def _attempt(self, listener: TcpListener, host: str, port: int) -> bool:
        try:
            await listener.open(host, port)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else str(error)
            self._tell(Trouble(f"{host}:{port}", error.errno or 0, cause))
            return False
        self._tell(None)
        return True

    async def _retry(self, listener: TcpListener, host: str, port: int) -> None:
        await asyncio.sleep(RETRY_SECONDS)
        while not await self._attempt(listener, host, port):
            await asyncio.sleep(RETRY_SECONDS)
