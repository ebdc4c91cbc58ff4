"""The files of the machine being checked. Nothing here writes, or opens a device."""

import os
import re
from functools import cached_property
from pathlib import Path

from pixelspan.host.accounts import Account, account_of, find_account
from pixelspan.host.bootfiles import BootFiles
from pixelspan_outputs.board import detect_board

UNIT_NAME = "pixelspan.service"
UNIT_FOLDER = Path("/etc/systemd/system")
PACKAGED_UNIT_FOLDER = Path("/usr/lib/systemd/system")
_MAX_BYTES = 16 * 2**20


class Machine:
    def __init__(self, root: Path = Path("/")) -> None:
        """`root` is the folder that holds `proc`, `sys`, `dev`, `etc` and `boot`."""
        self.root = root
        self.board = detect_board(root)
        self.unit = self.read(UNIT_FOLDER / UNIT_NAME).splitlines()
        """The installed unit's lines."""
        self.has_packaged_unit = not self.unit and self.has(PACKAGED_UNIT_FOLDER / UNIT_NAME)
        if self.has_packaged_unit:
            drop_ins = sorted(self.path(UNIT_FOLDER / f"{UNIT_NAME}.d").glob("*.conf"))
            for path in (PACKAGED_UNIT_FOLDER / UNIT_NAME, *(each.relative_to(root) for each in drop_ins)):
                self.unit += self.read(path).splitlines()

    def path(self, path: Path | str) -> Path:
        return self.root / str(path).lstrip("/")

    def has(self, path: Path | str) -> bool:
        return os.path.exists(self.path(path))  # noqa: PTH110 (Path.exists raises for a folder that we may not enter)

    def read(self, path: Path | str) -> str:
        return self.read_bytes(path).decode(errors="replace")

    def read_bytes(self, path: Path | str) -> bytes:
        """Empty for a file that is missing or unreadable."""
        try:
            with self.path(path).open("rb") as file:
                return file.read(_MAX_BYTES)
        except OSError:
            return b""

    def number(self, path: Path | str) -> int | None:
        text = self.read(path).strip()
        return int(text) if re.fullmatch(r"[0-9]{1,18}", text) else None

    def unit_values(self, key: str) -> list[str]:
        return [line.partition("=")[2].strip() for line in self.unit if line.startswith(f"{key}=")]

    @cached_property
    def boot(self) -> BootFiles:
        return BootFiles(self.root, self.board)

    @cached_property
    def account(self) -> Account:
        """Who runs the service: the installed unit's user, or else whoever typed the command."""
        if not self.unit:
            if os.geteuid() == 0 and (caller := find_account(os.environ.get("SUDO_UID", ""))):
                return caller
            return account_of(os.geteuid())._replace(groups=frozenset((os.getegid(), *os.getgroups())))
        account = find_account(["root", *self.unit_values("User")][-1]) or account_of(os.geteuid())
        return account.joining(" ".join(self.unit_values("SupplementaryGroups")).split())
