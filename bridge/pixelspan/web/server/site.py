"""An aiohttp application, with what happens around every one of its routes."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import nullcontext

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from pixelspan.events.record import asker
from pixelspan.web.server.errors import JsonErrorHandler
from pixelspan.web.server.listener import Connection, TcpListener
from pixelspan.web.server.messages import Refusal, json_response, who

_IDLE_SECONDS = 30
_MAX_HEADERS = 40
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self';"
        " base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Server": "Pixelspan",
}

log = logging.getLogger(__name__)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp logs each malformed request, quoting it. That would let anyone fill the log, and could quote a token."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError)


log.addFilter(_is_our_fault)


class GuardedSite(ABC):
    def __init__(self, routes: Iterable[web.RouteDef]) -> None:
        self.app = web.Application(middlewares=[self._guard])
        self.app.on_response_prepare.append(_add_headers)
        self.app.add_routes(routes)
        self._runner = web.AppRunner(self.app, shutdown_timeout=0.2)
        self.listener: TcpListener
        """Made by `start`, on no port yet."""

    async def start(self) -> None:
        await self._runner.setup()
        self.listener = TcpListener(self._new_handler)

    def _new_handler(self) -> JsonErrorHandler:
        assert self._runner.server
        return JsonErrorHandler(
            self._runner.server,
            loop=asyncio.get_running_loop(),
            access_log=None,  # type: ignore[arg-type]
            logger=log,
            keepalive_timeout=_IDLE_SECONDS,
            max_headers=_MAX_HEADERS,
            auto_decompress=False,
        )

    async def close(self) -> None:
        await self._runner.cleanup()
        self.listener.drop_connections()

    @abstractmethod
    async def admit(self, request: web.Request) -> None:
        """Runs before every route, so that a new one cannot forget it. Raises Refusal."""

    def refuse(self, request: web.Request, refusal: Refusal) -> web.Response:
        return json_response({"error": str(refusal), **refusal.details}, refusal.status)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        asker.set(who(request))
        connection = request.transport.get_protocol() if request.transport else None
        with connection.answering() if isinstance(connection, Connection) else nullcontext():
            try:
                await self.admit(request)
                return await handler(request)
            except Refusal as refusal:
                return self.refuse(request, refusal)


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
