"""Who is a member. Each Pi has its own list, and two lists are merged whenever they are found to differ.

A removal is for good, and always wins: a Pi that is paired again makes a new key. A removed Pi may still reach a member
that was off at the time, and introduce others there. So each entry lists the members that introduced it, and is
dropped when one of those is removed.
"""

import hashlib
from typing import Literal

from pixelspan.peers.folder import FORMAT, ROSTER, Folder
from pixelspan.peers.models import MAX_PIS, MAX_REMOVED, Key, Member, Members
from pixelspan.peers.sealing import id_of, new_private_key, pairing_key, public_key


class _Stored(Members):
    format: Literal[1]
    private_key: Key


class Roster:
    members: dict[str, Member]
    removed: set[str]

    def __init__(self, folder: Folder) -> None:
        """Blocks."""
        self._folder = folder
        stored = folder.load(ROSTER, _Stored)
        self.start_over(stored.private_key if stored else None)
        if stored:
            self.members, self.removed = {member.id: member for member in stored.members}, stored.removed

    def start_over(self, private_key: str | None = None) -> None:
        """With no members, and by default a new key."""
        self._private_key = private_key or new_private_key()
        self.key = public_key(self._private_key)
        self.id = id_of(self.key)
        self.members, self.removed = {}, set()

    def key_for(self, member: Member) -> bytes:
        return pairing_key(self._private_key, member.key)

    @property
    def digest(self) -> str:
        """The same on all the Pis that agree."""
        return hashlib.sha256(repr((sorted([self.id, *self.members]), sorted(self.removed))).encode()).hexdigest()[:16]

    def shared(self) -> Members:
        return Members(members=list(self.members.values()), removed=self.removed)

    def add(self, member: Member, via: set[str]) -> None:
        if len(self.members) + 1 < MAX_PIS:
            self.members[member.id] = member.model_copy(update={"via": via, "copy_tag": "", "copied_at": 0})

    def remove(self, pi: str) -> None:
        """The owner has seen the rest, so those that `pi` introduced stay."""
        self._strike({pi}, vouched_for=set(self.members))

    def merge(self, theirs: Members, teller: str) -> None:
        if self.id in theirs.removed:
            self.start_over()
            return
        removed = self.removed | theirs.removed
        vouched_for = {member.id: member for member in theirs.members if not member.via & removed}
        for pi, member in vouched_for.items():
            if pi != self.id and pi not in self.members and pi not in removed:
                self.add(member, {teller, *sorted(member.via)[: MAX_PIS - 1]})
        self._strike(theirs.removed, vouched_for={teller, *vouched_for})
        if not self.members:
            self.start_over()

    async def save(self) -> bool:
        """With no members there is no file, so the next start loads none of this."""
        stored = _Stored(format=FORMAT, private_key=self._private_key, **dict(self.shared()))
        return await self._folder.write(ROSTER, stored.to_bytes() if self.members else None)

    def _strike(self, removed: set[str], vouched_for: set[str]) -> None:
        for pi, member in list(self.members.items()):
            if pi in removed or (member.via & removed and pi not in vouched_for):
                del self.members[pi]
            member.via -= removed
        self.removed = set(sorted(self.removed | removed)[:MAX_REMOVED])
