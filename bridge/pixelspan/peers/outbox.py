"""Shows and sequences on their way to members. What an absent one misses waits here, on the card, until it is back.

Shows are numbered, and every member learns the latest number. So an old show that one Pi still holds never overwrites a
newer one that came from another.
"""

import asyncio
import time
from collections import defaultdict
from typing import Annotated, Literal, NamedTuple
from urllib.parse import quote, urlencode

from pydantic import Field

from pixelspan.errors import BadInput
from pixelspan.library.file import identity_of
from pixelspan.library.folder import Library
from pixelspan.peers.folder import FORMAT, Folder
from pixelspan.peers.link import Answer, Ask
from pixelspan.peers.models import Count, Id, Model, Tag, Waiting
from pixelspan.peers.relay import Relay, content_of
from pixelspan.peers.roster import Roster
from pixelspan.peers.tasks import Tasks
from pixelspan.web.routes.uploads import file_pieces
from pixelspan.web.server.messages import Refusal

MAX_DELIVERIES = 20_000
SHOW_IS_GONE = "That show is no longer here. Choose xLights' files again."
_FILE = "outbox.json"
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.5, 300
_HIGHEST_NUMBER = 2**40  # so that a member cannot use up the numbers by claiming a huge one
_AT_ONCE = 4
_WORTH_A_RETRY = (408, 502, 503)
_CHANGED = "Its config has changed since, so it was left alone. Choose xLights' files again."

ShowName = Annotated[str, Field(pattern="^show-[0-9a-f]{32}$")]


class ShowDelivery(Model):
    show: ShowName
    """The file that holds the request's body. It is the boundary of its parts too."""
    controller: Annotated[str, Field(max_length=300)]
    tag: Tag = ""
    """Of the config that it is meant for."""
    is_accepted: bool = False
    """The owner has seen what else it moves."""
    error: str | None = None


class _Stored(Model):
    format: Literal[1] = FORMAT
    latest_show: Count = 0
    shows: dict[Id, ShowDelivery] = Field(default_factory=dict)
    """All of them are from `latest_show`."""
    sequences: dict[Id, dict[str, str | None]] = Field(default_factory=dict)
    """By name, each with why it was refused."""


class Applied(NamedTuple):
    undo: int
    tag: str


class Outbox:
    def __init__(self, folder: Folder, roster: Roster, library: Library, relay: Relay, tasks: Tasks) -> None:
        self._folder = folder
        self._roster = roster
        self._library = library
        self._relay = relay
        self._tasks = tasks
        self.held = folder.load(_FILE, _Stored) or _Stored()
        self._saved = self.held.to_bytes()
        self.applied: dict[str, Applied] = {}
        """What the latest show has changed, if it came from here."""
        self._sending: dict[str, asyncio.Task[None]] = {}
        self._retries: dict[str, tuple[float, float]] = {}
        """When to try a member again, and the pause that led there."""
        self._slots = asyncio.Semaphore(_AT_ONCE)
        self._importing: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    def waiting(self) -> list[Waiting]:
        found = []
        for pi in self._roster.members:
            if show := self.held.shows.get(pi):
                found.append(Waiting(pi=pi, what="the show", error=show.error))
            if names := self.held.sequences.get(pi):
                what = next(iter(names)) if len(names) == 1 else f"{len(names)} sequences"
                found.append(Waiting(pi=pi, what=what, error=next(filter(None, names.values()), None)))
        return found

    async def save(self) -> None:
        if (content := self.held.to_bytes()) != self._saved and await self._folder.write(_FILE, content):
            self._saved = content

    async def learn_of_show(self, number: int) -> None:
        if self.held.latest_show < number < _HIGHEST_NUMBER:
            self.held.latest_show, self.applied = number, {}
            if self.held.shows:
                self.held.shows = {}
                await self.save()

    async def hold_show(self, deliveries: dict[str, ShowDelivery]) -> None:
        """In place of any earlier one. The clock counts too, for Pis that have not heard of each other's."""
        self.held.latest_show = max(self.held.latest_show + 1, int(time.time()))
        self.held.shows, self.applied = deliveries, {}
        await self.save()

    async def hold_sequence(self, name: str, members: list[str]) -> None:
        """Raises Refusal."""
        held = self.held.sequences = {
            pi: names for pi, names in self.held.sequences.items() if pi in self._roster.members
        }
        if sum(map(len, held.values())) + len(members) > MAX_DELIVERIES:
            raise Refusal(409, f"{MAX_DELIVERIES} files wait to be sent, which is the limit. Remove an absent Pi.")
        for pi in members:
            held.setdefault(pi, {})[name] = None
        await self.save()

    async def hand_over(self, dead: str, successor: str) -> None:
        if show := self.held.shows.pop(dead, None):
            self.held.shows[successor] = show.model_copy(update={"tag": "", "error": None})
        if names := self.held.sequences.pop(dead, None):
            self.held.sequences.setdefault(successor, {}).update(dict.fromkeys(names))
        if show or names:
            await self.save()

    async def forget_deleted(self, pi: str) -> None:
        """A sequence that was refused is not tried again, so nothing else notices that it has gone."""
        names = self.held.sequences.get(pi, {})
        if refused := {name for name, error in names.items() if error}:
            for name in refused.difference(await asyncio.to_thread(self._library.names)):
                if names.get(name):
                    del names[name]
            await self.save()

    def send_soon(self, pi: str, *, at_once: bool = False) -> None:
        is_due = at_once or pi not in self._retries or time.monotonic() > self._retries[pi][0]
        if is_due and pi not in self._sending and (self._show_for(pi) or self._sequence_for(pi)):
            self._sending[pi] = self._tasks.start(self._send_all(pi))

    async def send_show(self, pi: str) -> None:
        """If it is refused, its `error` says why. Raises Refusal if another try may do."""
        async with self._importing[pi]:
            if delivery := self._show_for(pi):
                await self._send_show(pi, delivery)

    async def settle(self) -> None:
        """Waits for the imports that are under way."""
        for lock in list(self._importing.values()):
            async with lock:
                pass

    async def _send_show(self, pi: str, delivery: ShowDelivery) -> None:
        try:
            answer = await self.import_on(pi, delivery)
            if answer.status == 412:  # an earlier try may have got there, and its answer been lost
                if content_of(await self.import_on(pi, delivery, is_preview=True)).get("changes"):
                    raise Refusal(412, _CHANGED)
            elif isinstance(undo := content_of(answer).get("undo"), int) and self.held.shows.get(pi) is delivery:
                self.applied[pi] = Applied(undo, answer.tag)
        except Refusal as refusal:
            if refusal.status in _WORTH_A_RETRY:
                raise
            delivery.error = str(refusal)
        else:
            if self.held.shows.get(pi) is delivery:
                del self.held.shows[pi]

    async def import_on(self, pi: str, delivery: ShowDelivery, *, is_preview: bool = False) -> Answer:
        """Raises Refusal if there is no answer."""
        try:
            length = (path := self._folder.path(delivery.show)).stat().st_size
        except OSError:
            raise Refusal(409, SHOW_IS_GONE) from None
        query = {"controller": delivery.controller, "preview": int(is_preview), "accept": int(delivery.is_accepted)}
        ask = Ask(
            route=f"xlights/import?{urlencode(query)}",
            method="PUT",
            type=f"multipart/form-data; boundary={delivery.show}",
            tag="" if is_preview else delivery.tag,
            length=length,
            show=None if is_preview else self.held.latest_show,
        )
        return await self._relay.ask(pi, ask, file_pieces(path))

    def _show_for(self, pi: str) -> ShowDelivery | None:
        delivery = self.held.shows.get(pi)
        return delivery if delivery and not delivery.error else None

    def _sequence_for(self, pi: str) -> str | None:
        return next((name for name, error in self.held.sequences.get(pi, {}).items() if not error), None)

    async def _send_all(self, pi: str) -> None:
        try:
            async with self._slots:
                while self._show_for(pi):
                    await self.send_show(pi)
                while name := self._sequence_for(pi):
                    await self._send_sequence(pi, name)
            self._retries.pop(pi, None)
        except Refusal:
            pause = (
                min(2 * self._retries[pi][1], _LONGEST_RETRY_SECONDS) if pi in self._retries else _FIRST_RETRY_SECONDS
            )
            self._retries[pi] = time.monotonic() + pause, pause
        finally:
            del self._sending[pi]
        await self.save()

    async def _send_sequence(self, pi: str, name: str) -> None:
        names = self.held.sequences[pi]
        try:
            before = identity_of(path := self._library.path(name))
            ask = Ask(route=f"sequences/{quote(name, safe='')}", method="PUT", length=path.stat().st_size)
            content_of(await self._relay.ask(pi, ask, file_pieces(path)))
        except (OSError, BadInput):  # it has been deleted here
            pass
        except Refusal as refusal:
            if refusal.status in _WORTH_A_RETRY:
                raise
            names[name] = str(refusal)
            return
        else:
            if identity_of(path) != before:  # it was replaced meanwhile, and goes again
                return
        names.pop(name, None)
