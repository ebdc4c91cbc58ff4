"""Users, and what a file's permission bits let them do."""

import grp
import os
import pwd
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

READ, WRITE, ENTER = 4, 2, 1


class Account(NamedTuple):
    name: str
    uid: int
    groups: frozenset[int]

    def may(self, path: Path, rights: int) -> bool:
        """Looks at the file alone, not at the folders above it. Raises OSError."""
        found = path.stat()
        shift = 6 if found.st_uid == self.uid else 3 if found.st_gid in self.groups else 0
        return self.uid == 0 or found.st_mode >> shift & rights == rights

    def joining(self, names: Iterable[str]) -> "Account":
        return self._replace(groups=self.groups | {gid for gid in map(group_id, names) if gid is not None})

    def may_reach(self, path: Path, rights: int) -> bool:
        return all(self.may(folder, ENTER) for folder in path.parents) and self.may(path, rights)


def find_account(user: str | int) -> Account | None:
    try:
        entry = pwd.getpwuid(int(user)) if str(user).isdecimal() else pwd.getpwnam(str(user))
    except (KeyError, ValueError, OverflowError):
        return None
    return Account(entry.pw_name, entry.pw_uid, frozenset(os.getgrouplist(entry.pw_name, entry.pw_gid)))


def account_of(uid: int) -> Account:
    """Also for a number that has no name, as on a disk from another machine."""
    return find_account(uid) or Account(str(uid), uid, frozenset())


def group_name(gid: int) -> str:
    try:
        return grp.getgrgid(gid).gr_name
    except KeyError:
        return str(gid)


def group_id(name: str) -> int | None:
    try:
        return int(name) if name.isdecimal() else grp.getgrnam(name).gr_gid
    except KeyError:
        return None
