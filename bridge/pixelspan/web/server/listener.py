"""A TCP listener that holds a bounded number of connections and unsent bytes.

A newcomer is never turned away, since that would let idle clients lock the owner out. Instead the address with the
most connections loses its least useful one.
"""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import cast

MAX_CONNECTIONS = 64
MAX_UNSENT_BYTES = 8 * 2**20
STUCK_SECONDS = 30
_MOST_BYTES_WHILE_STUCK = 2**16


class TcpListener:
    def __init__(self, make_protocol: Callable[[], asyncio.Protocol]) -> None:
        self._make_protocol = make_protocol
        self._server: asyncio.Server | None = None
        self._connections: set[Connection] = set()

    async def open(self, host: str, port: int) -> None:
        """Raises OSError."""
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(lambda: Connection(self, self._make_protocol()), host, port)

    def stop_accepting(self) -> None:
        if self._server:
            self._server.close()
            self._server = None

    def drop_connections(self) -> None:
        for connection in list(self._connections):
            connection.drop()

    def admit(self, newcomer: "Connection") -> None:
        if len(self._connections) >= MAX_CONNECTIONS:
            held = Counter(connection.address for connection in self._connections)
            min(self._connections, key=lambda other: (-held[other.address], other.working, other.last_used)).drop()
        self._connections.add(newcomer)

    def forget(self, connection: "Connection") -> None:
        self._connections.discard(connection)

    def limit_unsent_bytes(self) -> None:
        waiting = sorted((other for other in self._connections if other.unsent), key=lambda other: other.last_used)
        while len(waiting) > 1 and sum(other.unsent for other in waiting) > MAX_UNSENT_BYTES:
            waiting.pop(0).drop()


class Connection(asyncio.Protocol):
    """Stands between a transport and the HTTP protocol, to see how the client behaves."""

    _transport: asyncio.Transport

    def __init__(self, listener: TcpListener, inner: asyncio.Protocol) -> None:
        self._listener = listener
        self._inner = inner
        self._answering = False
        self._stuck: asyncio.TimerHandle | None = None
        self._bytes_while_stuck = 0
        self.address = ""
        self.last_used = time.monotonic()

    @property
    def working(self) -> bool:
        return self._answering and self._stuck is None

    @property
    def unsent(self) -> int:
        return self._transport.get_write_buffer_size()

    @contextmanager
    def answering(self) -> Iterator[None]:
        """Only a whole request counts as use, so a client gains nothing by dribbling bytes."""
        self._answering = True
        try:
            yield
        finally:
            self._answering = False
            self.last_used = time.monotonic()

    def drop(self) -> None:
        self._listener.forget(self)
        self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.address = (transport.get_extra_info("peername") or ("",))[0]
        self._listener.admit(self)
        self._inner.connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._listener.forget(self)
        self._unstick()
        self._inner.connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._stuck:
            self._bytes_while_stuck += len(data)
            if self._bytes_while_stuck > _MOST_BYTES_WHILE_STUCK:
                self.drop()
                return
        self._inner.data_received(data)

    def eof_received(self) -> bool | None:
        return self._inner.eof_received()

    def pause_writing(self) -> None:
        loop = asyncio.get_running_loop()
        self._stuck = loop.call_later(STUCK_SECONDS, self.drop)
        loop.call_soon(self._listener.limit_unsent_bytes)
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._unstick()
        self._inner.resume_writing()

    def _unstick(self) -> None:
        if self._stuck:
            self._stuck.cancel()
        self._stuck, self._bytes_while_stuck = None, 0
