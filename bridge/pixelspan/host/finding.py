"""What one check found."""

from typing import Literal, NamedTuple

from pixelspan.host.changes import Change

REBOOT = ("sudo reboot",)

Level = Literal["ok", "warning", "fault"]
"""A fault keeps lights dark or wrong. A warning may."""


class Finding(NamedTuple):
    level: Level
    code: str
    message: str
    fix: str = ""
    lines: tuple[str, ...] = ()
    """What `fix` says to type or add, exactly."""
    changes: tuple[Change, ...] = ()
    """What `doctor --fix` does about it."""
