"""What `doctor --fix` may do for a finding, as data. Paths are as they are on the board."""

from dataclasses import dataclass
from pathlib import Path

from pixelspan.host.bootfiles import Line


@dataclass(frozen=True)
class AddLine:
    """To the end of config.txt, for every model."""

    path: Path
    text: str


@dataclass(frozen=True)
class CommentOut:
    """A line of config.txt or of a file that it includes."""

    line: Line
    instead: str = ""
    """Goes right below, and so stays in the same section and order."""

    @property
    def path(self) -> Path:
        return self.line.path


@dataclass(frozen=True)
class SetArgument:
    """A `name=value` of cmdline.txt, in place of any other of that name."""

    path: Path
    word: str


@dataclass(frozen=True)
class DropArgument:
    path: Path
    word: str


@dataclass(frozen=True)
class AddRule:
    """A line for udev or modprobe, in a file that need not exist yet."""

    path: Path
    text: str


@dataclass(frozen=True)
class InstallFile:
    path: Path
    content: bytes


Change = AddLine | CommentOut | SetArgument | DropArgument | AddRule | InstallFile
