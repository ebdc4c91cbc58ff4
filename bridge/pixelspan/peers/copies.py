"""Each member's config, for the day that its card dies. A copy is a backup with maps and no sequences."""

import asyncio
import time
from collections import defaultdict
from contextlib import suppress
from typing import Any

from pixelspan.config.file.edits import Edit, apply_edits
from pixelspan.config.file.secrets import without_secrets
from pixelspan.config.rig import Rig
from pixelspan.control.master import Master
from pixelspan.host.identity import service_name
from pixelspan.library.backup.contents import Manifest
from pixelspan.library.backup.packing import pack
from pixelspan.peers.folder import Folder
from pixelspan.peers.link import Answer, Ask, Link, Unreached
from pixelspan.peers.models import Member, Summary
from pixelspan.peers.parts import Parts
from pixelspan.peers.relay import Relay, content_of
from pixelspan.peers.roster import Roster
from pixelspan.rate_limit import RateLimit
from pixelspan.web.server.messages import Refusal

_SECONDS = 30


class Copies:
    def __init__(self, parts: Parts, folder: Folder, roster: Roster, link: Link) -> None:
        self._parts = parts
        self._folder = folder
        self._roster = roster
        self._link = link
        self._making = asyncio.Lock()
        self._fetching = asyncio.Semaphore(2)
        self._own = Answer()
        self._limits: defaultdict[str, RateLimit] = defaultdict(lambda: RateLimit(delay=0, burst=11, interval=60))

    async def own(self, tag: str) -> Answer:
        async with self._making:
            if tag and self._own.tag != tag:
                self._own = Answer(await asyncio.to_thread(self._pack), tag=tag)
        return self._own if tag and self._own.tag == tag else Answer(status=404)

    def _pack(self) -> bytes:
        rig, master = self._parts.config.rig, self._parts.master
        text = without_secrets(rig.text, [self._parts.config.token])
        if not rig.config.name:  # a new card has another host name
            text = apply_edits(text, [Edit(("name",), service_name(rig))])
        manifest = Manifest(brightness=master.brightness_to_keep, look=look_to_keep(rig, master))
        return b"".join(pack(text, rig.maps, manifest))

    async def keep_up(self, member: Member, summary: Summary) -> bool:
        """Whether a new copy was stored. After a burst, a config that keeps changing is copied once a minute."""
        limit, now = self._limits[member.id], time.monotonic()
        if summary.config in ("", member.copy_tag) or limit.seconds_to_wait(now):
            return False
        limit.count(now)
        with suppress(Unreached):
            async with self._fetching:
                answer = await self._link.ask(member, Ask(route="copy"), seconds=_SECONDS)
                if answer.status == 200 and await self._folder.write(_file_of(member.id), answer.body):
                    member.copy_tag, member.copied_at = answer.tag, time.time()
                    return True
        return False

    async def tidy(self) -> None:
        await self._folder.keep_only("config-*.zip", set(map(_file_of, self._roster.members)))

    async def kept(self, pi: str) -> Answer:
        """Its tag is when it was made."""
        if (member := self._roster.members.get(pi)) and member.copy_tag:
            with suppress(OSError):
                content = await asyncio.to_thread(self._folder.path(_file_of(pi)).read_bytes)
                return Answer(content, tag=f"{member.copied_at:020.3f}")
        return Answer(status=404)

    async def restore(self, dead: Member, others: list[Member], relay: Relay) -> dict[str, Any]:
        """Runs the newest copy that this Pi or any of `others` has. Raises Refusal."""
        newest = await self.kept(dead.id)
        for other in others:
            with suppress(Unreached):
                theirs = await self._link.ask(other, Ask(route=f"copy/{dead.id}"), seconds=_SECONDS)
                newest = max(newest, theirs, key=lambda answer: answer.tag)
        if newest.status != 200:
            fix = "Switch on a Pi that knew it, or restore a backup under System"
            raise Refusal(409, f"No Pi that answers has a copy of the config of {dead.name}. {fix}.")
        return content_of(await relay.ask_self(Ask(route="backup", method="PUT"), newest.body))


def look_to_keep(rig: Rig, master: Master) -> str | None:
    """A schedule chooses it again on a new card, and would have every member write a copy each evening."""
    return None if any(entry.look is not None for entry in rig.config.schedule) else master.look or None


def _file_of(pi: str) -> str:
    return f"config-{pi}.zip"
