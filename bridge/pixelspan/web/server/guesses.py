"""Slows an address that keeps offering wrong tokens.

Its tokens then wait their turn before they are looked at, so the right one still gets in, and a guesser learns nothing
by hanging up early. Other addresses never wait, and nor does a connection that has shown the right token.
"""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from weakref import WeakSet

from aiohttp import web

from pixelspan.web.server.messages import Refusal

FREE_GUESSES = 5
SECONDS_TO_FORGIVE = 10
"""For each wrong token."""
TURN_SECONDS = 0.25
MAX_WAITING = 8
MAX_ADDRESSES = 1024
_TOO_MANY = "Too many wrong tokens have come from this address."


@dataclass
class _Record:
    forgiven_at: float = -inf
    next_turn: float = -inf


class Guesses:
    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self.records: dict[str, _Record] = {}
        self._proven: WeakSet[object] = WeakSet()

    async def judge(self, request: web.Request, is_right: Callable[[], bool]) -> bool:
        """The answer of `is_right`, in its turn. Raises Refusal in place of False for an address that is slowed."""
        address, connection = request.remote or "", request.protocol
        is_slowed = connection not in self._proven and await self._wait_for_turn(address)
        if is_right():
            self._proven.add(connection)
            return True
        self._proven.discard(connection)
        self._count(address)
        if is_slowed:
            raise Refusal(429, f"That is not the token. {_TOO_MANY}", wrong_token=True)
        return False

    async def _wait_for_turn(self, address: str) -> bool:
        record, now = self.records.get(address), self._now()
        if record is None or record.forgiven_at - now <= (FREE_GUESSES - 1) * SECONDS_TO_FORGIVE:
            return False
        turn = max(record.next_turn, now)
        if turn - now > MAX_WAITING * TURN_SECONDS:
            raise Refusal(429, f"{_TOO_MANY} Try again in a moment.")
        record.next_turn = turn + TURN_SECONDS
        await asyncio.sleep(turn - now)
        return True

    def _count(self, address: str) -> None:
        now = self._now()
        record = self.records[address] = self.records.pop(address, _Record())
        longest = now + 2 * FREE_GUESSES * SECONDS_TO_FORGIVE
        record.forgiven_at = min(max(record.forgiven_at, now) + SECONDS_TO_FORGIVE, longest)
        if len(self.records) > MAX_ADDRESSES:
            del self.records[next(iter(self.records))]
