"""Sends and receives the encrypted requests between members.

Each request spends a ticket that its receiver gave out, so a recorded one is of no use, whatever the clocks say and
whoever has restarted. Every answer brings the next ticket, and a request without a good one gets nothing else.
"""

import asyncio
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Annotated, NamedTuple

import aiohttp
from aiohttp import web
from aiohttp.http import HttpProcessingError
from pydantic import Field

from pixelspan.peers.models import Count, Member, Model, Tag
from pixelspan.peers.roster import Roster
from pixelspan.peers.sealing import Body, Opener, Sealer, Unreadable
from pixelspan.web.server.access import MESSAGE_ROUTE
from pixelspan.web.server.messages import Refusal

MAX_ANSWER_BYTES = 8 * 2**20
QUICK_SECONDS = 3.0
_MOST_TICKETS = 16
_FRESH_SECONDS = 10
_FROM = "Pixelspan-From"
_NO_TICKET = 409
BROKEN = (Unreadable, ValueError, OSError, aiohttp.ClientError, HttpProcessingError, web.RequestPayloadError)
"""What reading from the network may raise. OSError includes timeouts."""


class Unreached(Refusal):
    def __init__(self, name: str, *, is_stranger: bool = False) -> None:
        cause = "does not know this Pi, or another Pi has its address" if is_stranger else "does not answer"
        super().__init__(502, f"{name} {cause}.")
        self.is_stranger = is_stranger


class Ask(Model):
    """The head of a request."""

    route: Annotated[str, Field(pattern="^[!-~]{1,4000}$")]
    method: Tag = "GET"
    type: Annotated[str, Field(pattern="^[ -~]{0,200}$")] = ""
    tag: Tag = ""
    length: Count | None = None
    show: Count | None = None
    """The number of the show that it brings."""
    ticket: Tag = ""


class _Head(Model):
    status: Annotated[int, Field(ge=200, lt=600)]
    tag: Tag
    ticket: Tag
    is_served: bool


class Answer(NamedTuple):
    body: bytes = b""
    status: int = 200
    tag: str = ""


Serve = Callable[[Member, Ask, Opener, str], Awaitable[Answer]]


class Link:
    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        # An open connection for each member would crowd out the browsers.
        self.session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(force_close=True, limit=0),
            timeout=aiohttp.ClientTimeout(),
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
        )
        self._given: dict[str, dict[str, float]] = {}
        self._held: dict[str, str] = {}

    def forget(self, pi: str) -> None:
        self._given.pop(pi, None)
        self._held.pop(pi, None)

    async def ask(self, member: Member, ask: Ask, body: Body = b"", seconds: float = QUICK_SECONDS) -> Answer:
        """Raises Unreached. A change gets a new ticket first, so that it cannot be held up and made much later."""
        pi = member.id
        try:
            key = self._roster.key_for(member)
            if ask.method == "GET" and (ticket := self._held.pop(pi, None)):
                answer, self._held[pi] = await self._send(member, key, ask, ticket, body, seconds)
                if answer:
                    return answer
            _, ticket = await self._send(member, key, Ask(route="ticket"), "", b"", QUICK_SECONDS)
            answer, self._held[pi] = await self._send(member, key, ask, ticket, body, seconds)
        except BROKEN:
            answer = None
        if answer is None:
            raise Unreached(member.name)
        return answer

    @asynccontextmanager
    async def post(self, address: str, route: str, body: Body, seconds: float) -> AsyncIterator[aiohttp.ClientResponse]:
        url, headers = f"http://{address}{route}", {_FROM: self._roster.id}
        async with (
            asyncio.timeout(seconds),
            self.session.post(url, data=body, headers=headers, allow_redirects=False) as response,
        ):
            yield response

    async def _send(
        self, member: Member, key: bytes, ask: Ask, ticket: str, body: Body, seconds: float
    ) -> tuple[Answer | None, str]:
        sealer, head = Sealer(key, member.id.encode()), ask.model_copy(update={"ticket": ticket}).to_bytes()
        sealed = sealer.whole(head, body) if isinstance(body, bytes) else sealer.stream(head, body)
        async with self.post(member.address, MESSAGE_ROUTE, sealed, seconds) as response:
            if response.status == 403:
                raise Unreached(member.name, is_stranger=True)
            opener = await Opener.start(key, sealer.salt, response.content)
            told = _Head.model_validate_json(opener.head)
            answer = Answer(await opener.read(MAX_ANSWER_BYTES), told.status, told.tag)
        return answer if told.is_served else None, told.ticket

    async def take(self, request: web.Request, serve: Serve) -> web.Response:
        """Raises Refusal."""
        pi, stranger = request.headers.get(_FROM, ""), Refusal(403, "Only a Pi that is paired with this one may ask.")
        if (member := self._roster.members.get(pi)) is None:
            raise stranger
        try:
            key = self._roster.key_for(member)
            opener = await Opener.start(key, self._roster.id.encode(), request.content)
            ask = Ask.model_validate_json(opener.head)
            if pi not in self._roster.members:  # it was removed while its request was on the way
                raise stranger
            has_ticket = self._spend(pi, ask)
            answer = await serve(member, ask, opener, request.remote or "") if has_ticket else Answer()
        except BROKEN:
            raise stranger from None
        head = _Head(status=answer.status, tag=answer.tag, ticket=self._give(pi), is_served=has_ticket)
        sealed = Sealer(key, opener.salt).whole(head.to_bytes(), answer.body)
        return web.Response(body=sealed, status=200 if has_ticket else _NO_TICKET)

    def _give(self, pi: str) -> str:
        given, ticket = self._given.setdefault(pi, {}), secrets.token_hex(16)
        given[ticket] = time.monotonic()
        if len(given) > _MOST_TICKETS:
            del given[next(iter(given))]
        return ticket

    def _spend(self, pi: str, ask: Ask) -> bool:
        given_at = self._given.get(pi, {}).pop(ask.ticket, None)
        return given_at is not None and (ask.method == "GET" or time.monotonic() - given_at < _FRESH_SECONDS)
