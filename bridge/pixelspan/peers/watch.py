"""Asks each member for its summary: about once a minute, and often while a page is open."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from math import inf, isfinite

from pixelspan.peers.link import Ask, Link, Unreached
from pixelspan.peers.models import Hello, Member, Members, Summary
from pixelspan.peers.presence import PATIENCE_SECONDS, Presence
from pixelspan.peers.roster import Roster
from pixelspan.peers.tasks import Tasks

_WATCHED_SECONDS = 10
_QUESTIONS_A_SECOND = 10
"""To all members together, while a page is open."""
_LEAST_PAUSE = 0.25
_SOON, _SOME_TIME, _LONG_AGO = 2, 600, 6 * 3600


class Watch:
    def __init__(
        self,
        roster: Roster,
        link: Link,
        tasks: Tasks,
        note: Callable[[str, str], object],
        hello: Callable[[], Hello],
        on_summary: Callable[[Member, Summary], Awaitable[None]],
    ) -> None:
        self._roster = roster
        self._link = link
        self._tasks = tasks
        self._note = note
        self._hello = hello
        self._on_summary = on_summary
        self._watched_at = -inf
        self._following: dict[str, tuple[Member, asyncio.Task[None]]] = {}
        self._saving: asyncio.TimerHandle | None = None
        self._save_by = inf
        self.presences: dict[str, Presence] = {}

    def follow_roster(self, *, is_news: bool = True) -> None:
        """After each change of the members, before anything else runs."""
        members = self._roster.members
        for pi, (member, task) in list(self._following.items()):
            if members.get(pi) is not member:
                self._note("unpaired", f"{member.name} is no longer paired with this Pi")
                task.cancel()
                del self._following[pi], self.presences[pi]
                self._link.forget(pi)
        for pi in members.keys() - self._following.keys():
            if is_news:
                self._note("paired", f"{members[pi].name} at {members[pi].address} was paired with this Pi")
            self.presences[pi] = Presence()
            self._following[pi] = members[pi], self._tasks.start(self._follow(members[pi], self.presences[pi]))

    def answering(self) -> list[tuple[Member, Summary]]:
        found = ((self._following[pi][0], each) for pi, each in self.presences.items() if not each.is_failing)
        return [(member, each.summary) for member, each in found if each.summary]

    def wake_all(self) -> None:
        for presence in self.presences.values():
            presence.hurry()

    async def ask_all(self, seconds: float = PATIENCE_SECONDS + 2 * _LEAST_PAUSE) -> None:
        """By default it waits just long enough for one that hangs to count as failing."""
        self.wake_all()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                for presence in [each for each in self.presences.values() if not each.is_absent or each.is_stranger]:
                    await presence.is_fresh.wait()

    async def keep_fresh(self) -> None:
        was_watched, self._watched_at = self._is_watched, time.monotonic()
        if not was_watched:
            await self.ask_all()

    def hear_hello(self, member: Member, hello: Hello, host: str) -> None:
        """A member that has come back, moved, or changed its config or its members is asked at once."""
        if (presence := self.presences.get(member.id)) is None:
            return
        known, address = presence.summary, f"{host}:{hello.port}"
        told = hello.run, hello.config, hello.roster
        is_new = known is not None and (known.run, known.config, known.roster_digest) != told
        if is_new or presence.failure or address not in (member.address, presence.other_address):
            presence.hurry()
        presence.other_address = address

    async def take_roster(self, theirs: Members, teller: str) -> None:
        before = self._roster.digest
        self._roster.merge(theirs, teller)
        if self._roster.digest != before:
            self.follow_roster()
            await asyncio.shield(self._tasks.start(self.save()))  # this very task may just have been cancelled

    async def tell_roster(self, member: Member) -> None:
        with suppress(Unreached):
            await self._link.ask(member, Ask(route="roster", method="PUT"), self._roster.shared().to_bytes())

    def save_within(self, seconds: float = _SOON) -> None:
        if (due := time.monotonic() + seconds) < self._save_by:
            if self._saving:
                self._saving.cancel()
            self._save_by = due
            self._saving = asyncio.get_running_loop().call_later(seconds, lambda: self._tasks.start(self.save()))

    async def save(self) -> bool:
        if self._saving:
            self._saving.cancel()
        self._saving, self._save_by = None, inf
        return await self._roster.save()

    async def close(self) -> None:
        if self._roster.members:
            await self.save()

    @property
    def _is_watched(self) -> bool:
        return time.monotonic() - self._watched_at < _WATCHED_SECONDS

    async def _follow(self, member: Member, presence: Presence) -> None:
        while True:
            presence.wake.clear()
            await self._poll(member, presence)
            self._note_sighting(member, presence)
            if not presence.wake.is_set():
                presence.is_fresh.set()
            await asyncio.sleep(_LEAST_PAUSE)
            often = max(1, len(self.presences) / _QUESTIONS_A_SECOND)
            with suppress(TimeoutError):
                async with asyncio.timeout(presence.pause(often if self._is_watched else None) - _LEAST_PAUSE):
                    await presence.wake.wait()

    async def _poll(self, member: Member, presence: Presence) -> None:
        if (body := await self._say_hello(member, presence)) is None:
            return
        try:
            summary = Summary.model_validate_json(body)
        except ValueError:
            presence.summary = None
            return
        theirs = summary.roster
        if summary.songs is not None:
            presence.songs, presence.songs_digest = frozenset(summary.songs), summary.songs_digest
        presence.summary, summary.roster, summary.songs = summary, None, None
        if (member.name, member.version, member.controller) != (summary.name, summary.version, summary.controller):
            member.name, member.version, member.controller = summary.name, summary.version, summary.controller
            self.save_within(_SOME_TIME)
        if theirs:
            await self.take_roster(theirs, member.id)
            if member.id in self._roster.members and self._roster.digest != summary.roster_digest:
                await self.tell_roster(member)
        if member.id in self._roster.members:
            await self._on_summary(member, summary)

    async def _say_hello(self, member: Member, presence: Presence) -> bytes | None:
        hello = self._hello()
        hello.songs = presence.songs_digest if self._is_watched else None
        presence.asked_at, failures = time.monotonic(), []
        try:
            for address in dict.fromkeys([member.address, presence.other_address or member.address]):
                try:
                    there = member.model_copy(update={"address": address})
                    answer = await self._link.ask(there, Ask(route="hello"), hello.to_bytes())
                except Unreached as failure:
                    failures.append(failure.with_traceback(None))  # it would make a cycle through this frame
                    continue
                if address != member.address:
                    member.address = address
                    self.save_within()
                presence.hear()
                return answer.body
        finally:
            presence.asked_at = inf
        presence.failure, presence.failures = failures[0], presence.failures + 1
        return None

    def _note_sighting(self, member: Member, presence: Presence) -> None:
        if presence.failure is None:
            if time.time() - (member.seen_at or inf) > _LONG_AGO:
                self.save_within(_SOME_TIME)
            member.seen_at = time.time()
        elif presence.failures == 1 and isfinite(presence.heard_at):
            self.save_within(_SOME_TIME)
