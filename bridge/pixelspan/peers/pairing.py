"""Pairing two Pis, by the token of the one that is named.

The token itself is never sent. SPAKE2 gives both ends one key only if both know it, so whoever poses as a Pi, or
listens, learns nothing, and gets one guess for each attempt. That key seals the exchange of public keys and members.
"""

import asyncio
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

from aiohttp import web
from pydantic import Field
from spake2 import SPAKE2_A, SPAKE2_B

from pixelspan.peers.link import BROKEN, Link
from pixelspan.peers.models import MAX_PIS, Id, Member, Members, Tag
from pixelspan.peers.roster import Roster
from pixelspan.peers.sealing import Opener, Sealer, Unreadable
from pixelspan.web.server.access import PAIRING_ROUTE
from pixelspan.web.server.guesses import Guesses
from pixelspan.web.server.messages import Refusal, read_body

_SECONDS = 10
_START_BYTES, _NUMBER_BYTES = 33, 16
_OFFER_BYTES = 2**19
_MOST_STARTED = 8
_SECONDS_BETWEEN_STARTS = 0.25
_PURPOSE = b"pixelspan pairing"
_REFUSALS = {
    403: "That is not the token of the Pi at {}.",
    409: "The Pi at {} has no token yet. Open its page and claim it first.",
    429: "The Pi at {} has been offered too many wrong tokens. Check the token, and try again in a moment.",
}


class Offer(Members):
    """All that one end knows. The answer is one too."""

    own: Member
    runs: Annotated[dict[Id, Tag], Field(max_length=MAX_PIS)]
    """Of itself and the members that answer. A Pi that finds its id here with another run has a copy of their card."""
    must_start_over: bool = False
    refusal: Annotated[str, Field(max_length=200)] = ""


async def find_address(typed: str, usual_port: int) -> str:
    """As an owner types or pastes it. Raises Refusal."""
    host, _, port = typed.strip().removeprefix("http://").partition("/")[0].partition(":")
    with suppress(OSError, ValueError, OverflowError):
        if host and 0 < (number := int(port or usual_port)) < 2**16:
            async with asyncio.timeout(_SECONDS):
                found = await asyncio.get_running_loop().getaddrinfo(host, number, family=socket.AF_INET)
            return f"{found[0][4][0]}:{number}"
    raise Refusal(400, f'"{typed[:80]}" is no address that this Pi can find. Give one such as "192.168.1.20:8080".')


class Pairing:
    def __init__(self, roster: Roster, link: Link, offer: Callable[[], Offer]) -> None:
        self._roster = roster
        self._link = link
        self._offer = offer
        self._starting = asyncio.Lock()
        self._waiting = 0
        self._started: dict[str, bytes] = {}

    async def pair(self, address: str, token: str, on_start_over: Callable[[], None]) -> Offer:
        """What the other end knows, now merged. Raises Refusal."""
        theirs = await self._exchange(address, token)
        if theirs.must_start_over:
            self._roster.start_over()
            on_start_over()
            theirs = await self._exchange(address, token)
        if theirs.refusal or theirs.must_start_over:
            raise Refusal(409, theirs.refusal or "That Pi would not pair. Try again.")
        self._join(theirs, address)
        return theirs

    async def _exchange(self, address: str, token: str) -> Offer:
        try:
            side, start = await asyncio.to_thread(_begin, SPAKE2_A, token)
            async with self._link.post(address, PAIRING_ROUTE, start, _SECONDS) as response:
                _check_status(response.status, address)
                number = (await response.content.readexactly(_NUMBER_BYTES)).hex()
                key = await asyncio.to_thread(_finish, side, await response.content.readexactly(_START_BYTES))
            sealer = Sealer(key, b"offer")
            sealed = sealer.whole(b"{}", self._offer().to_bytes())
            async with self._link.post(address, f"{PAIRING_ROUTE}?number={number}", sealed, _SECONDS) as response:
                _check_status(response.status, address)
                opener = await Opener.start(key, sealer.salt, response.content)
                return Offer.model_validate_json(await opener.read(_OFFER_BYTES))
        except (*BROKEN, EOFError):
            raise _no_pixelspan(address) from None

    async def start(self, request: web.Request, token: str | None) -> web.Response:
        """Anyone may ask, and each answer takes a small Pi a good part of a second."""
        if token is None:
            raise Refusal(409, "This Pi has no token yet.")
        theirs = await read_body(request, _START_BYTES)
        if self._waiting >= _MOST_STARTED:
            raise Refusal(429, "Too many pairings have been started. Try again in a moment.")
        self._waiting += 1
        try:
            await self._starting.acquire()
        finally:
            self._waiting -= 1
        try:
            side, ours = await asyncio.to_thread(_begin, SPAKE2_B, token)
            key = await asyncio.to_thread(_finish, side, theirs)
        except Unreadable:
            raise Refusal(400, "This route is for other Pis. Pair with POST /api/peers.") from None
        finally:
            asyncio.get_running_loop().call_later(_SECONDS_BETWEEN_STARTS, self._starting.release)
        number = secrets.token_bytes(_NUMBER_BYTES)
        self._started[number.hex()] = key
        if len(self._started) > _MOST_STARTED:
            del self._started[next(iter(self._started))]
        return web.Response(body=number + ours)

    async def finish(self, request: web.Request, guesses: Guesses) -> tuple[Offer | None, web.Response]:
        """The other end's offer, if it was taken. Raises Refusal."""
        theirs = None
        if key := self._started.pop(request.query["number"], b""):
            with suppress(*BROKEN):
                opener = await Opener.start(key, b"offer", request.content)
                theirs = Offer.model_validate_json(await opener.read(_OFFER_BYTES))
        if not await guesses.judge(request, lambda: theirs is not None) or theirs is None:
            raise Refusal(403, "That is not this Pi's token.")
        ours = self._weigh(theirs)
        sealed = Sealer(key, opener.salt).whole(b"{}", ours.to_bytes())
        if ours.refusal or ours.must_start_over:
            return None, web.Response(body=sealed)
        self._join(theirs, f"{request.remote}:{theirs.own.address.partition(':')[2]}")
        return theirs, web.Response(body=sealed)

    def _weigh(self, theirs: Offer) -> Offer:
        """A Pi that the other side has removed leaves its old members, and comes back with a new key.

        If each has removed the other, the one with fewer answering members does so.
        """
        roster, ours = self._roster, self._offer()
        run = ours.runs[roster.id]
        if theirs.runs.get(theirs.own.id) == run:
            return ours.model_copy(update={"refusal": "That is this Pi. Name another."})
        is_smaller = (len(ours.runs), len(ours.members)) <= (len(theirs.runs), len(theirs.members))
        are_they_out = theirs.own.id in roster.removed or _is_copy(theirs, ours)
        if (roster.id in theirs.removed or _is_copy(ours, theirs)) and (is_smaller or not are_they_out):
            roster.start_over()
            ours = self._offer()
        elif are_they_out:
            ours.must_start_over = True
        everyone = {member.id for offer in (ours, theirs) for member in (offer.own, *offer.members)}
        if len(everyone - ours.removed - theirs.removed) > MAX_PIS:
            ours.refusal = f"At most {MAX_PIS} Pis can be paired. Remove one first."
        return ours

    def _join(self, theirs: Offer, address: str) -> None:
        if theirs.own.id not in self._roster.members:
            self._roster.add(theirs.own, via=set())
        self._roster.members.get(theirs.own.id, theirs.own).address = address
        self._roster.merge(theirs, theirs.own.id)


def _is_copy(offer: Offer, other: Offer) -> bool:
    return other.runs.get(offer.own.id) not in (None, offer.runs.get(offer.own.id))


def _begin(kind: type[SPAKE2_A] | type[SPAKE2_B], token: str) -> tuple[SPAKE2_A | SPAKE2_B, bytes]:
    side = kind(token.strip().encode(errors="replace"), idA=_PURPOSE, idB=_PURPOSE)
    return side, side.start()


def _finish(side: SPAKE2_A | SPAKE2_B, theirs: bytes) -> bytes:
    try:
        return bytes(side.finish(theirs))
    except Exception:  # the library has no one class for a bad message
        raise Unreadable from None


def _check_status(status: int, address: str) -> None:
    if status in _REFUSALS:
        raise Refusal(403 if status == 403 else 409, _REFUSALS[status].format(address))
    if status != 200:
        raise _no_pixelspan(address)


def _no_pixelspan(address: str) -> Refusal:
    fix = "Check that it is on, that the port is its dashboard's, and that it runs version 0.2 or later"
    return Refusal(502, f"No Pixelspan that can be paired answers at {address}. {fix}.")
