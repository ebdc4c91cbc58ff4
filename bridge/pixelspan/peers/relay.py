"""Using a member's own routes.

A Pi passes a member's request on to its own port, with its own token. So every route checks, limits and records it as
it would any other, and no token leaves the Pi.
"""

import asyncio
import json
import re
from typing import Any
from urllib.parse import quote

from yarl import URL

from pixelspan.config.file.store import ConfigStore
from pixelspan.errors import printable
from pixelspan.events.record import asker
from pixelspan.peers.link import BROKEN, MAX_ANSWER_BYTES, Answer, Ask, Link
from pixelspan.peers.roster import Roster
from pixelspan.peers.sealing import Body
from pixelspan.web.server.messages import ASKER_HEADER, Refusal

_ALLOWED = {
    "GET": "status|rig|master|test|preview|events|sheet|sequences|library|system|system/update"
    "|config/history(/[0-9]+)?",
    "PUT": "master|test|xlights/import|sequences/[^/?]+|system/update",
    "POST": "system/identify|config/history/[0-9]+/restore|everywhere/sequence|become",
}
"""What a member may do. It may not read the log or a backup, or change the network."""
UNREADABLE = "Its answers cannot be read. Update all Pis to one version."
_READ_SECONDS = 7
_CHANGE_SECONDS = 600
_LEAST_BYTES_A_SECOND = 50_000


class Relay:
    def __init__(self, config: ConfigStore, roster: Roster, link: Link) -> None:
        self._config = config
        self._roster = roster
        self._link = link
        self.own_address = ""
        """Where the latest request came in. The config's port might be another program's."""

    async def ask(self, pi: str, ask: Ask, body: Body = b"", seconds: float | None = None) -> Answer:
        """Of a member, or of this Pi. Raises Refusal if there is no answer."""
        if pi == self._roster.id:
            return await self.ask_self(ask, body)
        if (member := self._roster.members.get(pi)) is None:
            raise Refusal(404, "No member has that id. GET /api/peers lists them.")
        return await self._link.ask(member, ask, body, seconds or _seconds_for(ask))

    async def serve(self, name: str, ask: Ask, body: Body) -> Answer:
        if not re.fullmatch(rf"({_ALLOWED.get(ask.method, '(?!)')})(\?.*)?", ask.route):
            raise Refusal(403, "That cannot be asked through another Pi. Open this one's own page.")
        return await self.ask_self(ask, body if ask.method != "GET" else b"", by=f"the Pi {name}")

    async def ask_self(self, ask: Ask, body: Body = b"", *, by: str = "") -> Answer:
        headers = {"Content-Type": ask.type, "If-Match": ask.tag, ASKER_HEADER: quote((by or asker.get() or "")[:80])}
        if ask.method != "GET":  # anyone may read through a member, so it reads no more than anyone may
            if self._config.token is None:
                raise Refusal(409, "This Pi is read-only, since it has no token.")
            headers["Authorization"] = f"Bearer {self._config.token}"
        if ask.length is not None:
            headers["Content-Length"] = str(ask.length)
        url = URL(f"http://{self.own_address}/api/{ask.route}", encoded=True)
        headers = {name: value for name, value in headers.items() if value}
        data = None if ask.length == 0 else body or None
        try:
            async with (
                asyncio.timeout(_seconds_for(ask)),
                self._link.session.request(ask.method, url, data=data, headers=headers) as response,
            ):
                content = await response.read()
        except BROKEN:
            raise Refusal(502, "The request was cut short on its way.") from None
        if len(content) > MAX_ANSWER_BYTES:
            raise Refusal(502, "The answer is too large to pass on. Open that Pi's own page.")
        return Answer(content, response.status, response.headers.get("ETag", ""))


def _seconds_for(ask: Ask) -> float:
    return _READ_SECONDS if ask.method == "GET" else _CHANGE_SECONDS + (ask.length or 0) / _LEAST_BYTES_A_SECOND


def content_of(answer: Answer) -> dict[str, Any]:
    """Raises the Refusal that it holds, if any."""
    try:
        content = json.loads(answer.body)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise Refusal(409, UNREADABLE)
    if answer.status != 200:
        faults = content.get("faults")
        listed = [each for each in faults if isinstance(each, dict)][:3] if isinstance(faults, list) else []
        sentences = [content.get("error"), *(fault.get("message") for fault in listed)]
        raise Refusal(
            passed_on(answer.status), printable(" ".join(map(str, filter(None, sentences)))[:1000]) or UNREADABLE
        )
    return content


def passed_on(status: int) -> int:
    """A page takes 401 to mean that its own token is wrong."""
    return status if status == 200 or (status >= 400 and status != 401) else 502


def as_answer(refusal: Refusal) -> Answer:
    return Answer(json.dumps({"error": str(refusal)}).encode(), refusal.status)
