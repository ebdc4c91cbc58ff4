"""This Pi among its members: it joins the parts of this package, and answers the members."""

import asyncio
from functools import partial
from typing import Any

from pixelspan.host.identity import run_id
from pixelspan.peers.copies import Copies
from pixelspan.peers.folder import ROSTER, Folder
from pixelspan.peers.link import Answer, Ask, Link, Unreached
from pixelspan.peers.models import Hello, Member, Members, Summary
from pixelspan.peers.outbox import Outbox
from pixelspan.peers.pairing import Offer, Pairing
from pixelspan.peers.parts import Parts
from pixelspan.peers.relay import Relay, as_answer, content_of
from pixelspan.peers.roster import Roster
from pixelspan.peers.sealing import Opener
from pixelspan.peers.shows import Shows
from pixelspan.peers.summary import Summariser
from pixelspan.peers.tasks import Tasks
from pixelspan.peers.watch import Watch
from pixelspan.web.server.messages import Refusal

_MESSAGE_BYTES = 2**19
_SPREAD_SECONDS = 8
_MASTER_SECONDS = 2


class Group:
    def __init__(self, parts: Parts, folder: Folder, roster: Roster) -> None:
        self.parts = parts
        self.folder = folder
        self.roster = roster
        self.tasks = Tasks()
        self.link = Link(roster)
        self.summariser = Summariser(parts)
        self.relay = Relay(parts.config, roster, self.link)
        self.outbox = Outbox(folder, roster, parts.library, self.relay, self.tasks)
        self.watch = Watch(
            roster,
            self.link,
            self.tasks,
            partial(parts.reports.events.note, folds=True),
            self._hello,
            self._follow_summary,
        )
        self.shows = Shows(folder, roster, self.relay, self.outbox, self.watch)
        self.pairing = Pairing(roster, self.link, self._offer)
        self._copies = Copies(parts, folder, roster, self.link)
        self._replaced: str | None = None
        self.watch.follow_roster(is_news=False)

    async def close(self) -> None:
        await self.tasks.close()
        await self.watch.close()
        await self.link.session.close()

    async def pair(self, address: str, token: str) -> Member:
        """Returns once the members that answer know each other. Raises Refusal."""
        await self.watch.ask_all()
        theirs = await self.pairing.pair(address, token, on_start_over=self.watch.follow_roster)
        if not await self.welcome(theirs):
            raise Refusal(507, f"They are paired only until this Pi restarts. {self.folder.troubles[ROSTER]}")
        await self.watch.ask_all(_SPREAD_SECONDS)
        return theirs.own

    async def welcome(self, theirs: Offer) -> bool:
        """Whether the members could be stored."""
        self.watch.follow_roster()
        for member in theirs.members:
            if presence := self.watch.presences.get(member.id):
                presence.other_address = member.address
        self.watch.wake_all()
        return await self.watch.save()

    async def remove(self, member: Member) -> None:
        """Its rights here end at once, and the other members hear before it does. Raises Refusal."""
        self.roster.remove(member.id)
        self.watch.follow_roster()
        is_saved = await self.watch.save()
        await self.watch.ask_all(_SPREAD_SECONDS)
        await self.watch.tell_roster(member)
        if not self.roster.members:
            self.roster.start_over()
        await self._copies.tidy()
        if not is_saved:
            raise Refusal(507, f"It is removed only until this Pi restarts. {self.folder.troubles.get(ROSTER, '')}")

    async def leave(self) -> None:
        self.roster.removed.add(self.roster.id)
        await asyncio.gather(*map(self.watch.tell_roster, list(self.roster.members.values())))
        self.roster.start_over()
        self.watch.follow_roster()
        await self.watch.save()
        await self._copies.tidy()

    async def become(self, dead: Member) -> dict[str, Any]:
        """Takes over its config and what waits for it, and removes it. Raises Refusal."""
        await self.watch.ask_all()
        if not ((presence := self.watch.presences.get(dead.id)) and presence.is_failing):
            raise Refusal(409, f"{dead.name} still answers, so it cannot be replaced. Switch it off first.")
        restored = await self._copies.restore(dead, [member for member, _ in self.watch.answering()], self.relay)
        self._replaced = dead.id
        await self.remove(dead)
        return {"name": dead.name, "address": dead.address, "notes": restored.get("notes", [])}

    async def set_master(self, body: bytes) -> list[dict[str, str]]:
        """The members that have not taken it. Nobody waits for those that are known to be away."""

        async def set_on(member: Member) -> str | None:
            try:
                content_of(await self.link.ask(member, Ask(route="master", method="PUT", length=len(body)), body))
            except Refusal as refusal:
                return str(refusal)
            return None

        members = list(self.roster.members.values())
        tasks = [self.tasks.start(set_on(member)) for member in members]
        expected = [task for task, each in zip(tasks, members, strict=True) if not self._is_timing_out(each)]
        if expected:
            await asyncio.wait(expected, timeout=_MASTER_SECONDS)
        errors = (task.result() if task.done() else "" for task in tasks)
        return [
            {"name": member.name, "error": error or str(Unreached(member.name))}
            for member, error in zip(members, errors, strict=True)
            if error is not None
        ]

    def _is_timing_out(self, member: Member) -> bool:
        presence = self.watch.presences[member.id]
        return presence.is_failing and not presence.wake.is_set()

    async def serve(self, member: Member, ask: Ask, opener: Opener, host: str) -> Answer:
        if ask.route == "hello":
            hello = Hello.model_validate_json(await opener.read(_MESSAGE_BYTES))
            self.watch.hear_hello(member, hello, host)
            return await self._answer_hello(hello)
        if (ask.method, ask.route) == ("PUT", "roster"):
            theirs = Members.model_validate_json(await opener.read(_MESSAGE_BYTES))
            if member.id in self.roster.members:
                await self.watch.take_roster(theirs, member.id)
                await self._copies.tidy()
            return Answer()
        if ask.route == "copy":
            return await self._copies.own(self.summariser.config_tag)
        if ask.route.startswith("copy/"):
            return await self._copies.kept(ask.route.removeprefix("copy/"))
        try:
            if ask.show is not None:
                await self.outbox.learn_of_show(ask.show)
                if ask.show < self.outbox.held.latest_show:
                    raise Refusal(409, "A newer show has come from another Pi.")
            return await self.relay.serve(member.name, ask, opener.pieces())
        except Refusal as refusal:
            return as_answer(refusal)

    async def _answer_hello(self, hello: Hello) -> Answer:
        summary = self.summariser.brief() if hello.songs is None else await self.summariser.full()
        summary.latest_show, summary.waiting = self.outbox.held.latest_show, self.outbox.waiting()
        summary.replaces, summary.roster_digest = self._replaced, self.roster.digest
        if hello.roster != summary.roster_digest:
            summary.roster = self.roster.shared()
        if hello.songs == summary.songs_digest:
            summary.songs = None
        return Answer(summary.to_bytes())

    def _hello(self) -> Hello:
        port = self.parts.config.rig.config.web.port
        return Hello(port=port, run=run_id(), config=self.summariser.config_tag, roster=self.roster.digest)

    def _offer(self) -> Offer:
        own, port = self.summariser.brief(), self.parts.config.rig.config.web.port
        runs = {member.id: summary.run for member, summary in self.watch.answering()}
        return Offer(
            own=Member(key=self.roster.key, address=f"0.0.0.0:{port}", name=own.name, version=own.version),
            runs={pi: run for pi, run in runs.items() if pi in self.roster.members} | {self.roster.id: run_id()},
            **dict(self.roster.shared()),
        )

    async def _follow_summary(self, member: Member, summary: Summary) -> None:
        await self.outbox.learn_of_show(summary.latest_show)
        if summary.replaces in self.roster.removed:
            await self.outbox.hand_over(str(summary.replaces), member.id)
        await self.outbox.forget_deleted(member.id)
        self.outbox.send_soon(member.id)
        if await self._copies.keep_up(member, summary):
            await self.watch.save()
