"""What the parts of the service that read and change the running config may do with it."""

import hashlib
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple, Protocol

from pixelspan.config.file.edits import Edit
from pixelspan.config.file.history import ConfigHistory, Origin, Swapped
from pixelspan.config.grid_layout import NONE_STAGED, Staged
from pixelspan.config.rig import Rig
from pixelspan.status import Setup


class Files(Protocol):
    """Sequences and maps that change together with the config, and go back with it."""

    def maps(self) -> Staged:
        """Raises BadInput."""

    def swap(self, rig: Rig) -> AbstractContextManager[Swapped]:
        """Entered on a worker around the switch. It puts the old files back if the block raises. Raises Failure."""


class Change(NamedTuple):
    origin: Origin
    edit: str | Sequence[Edit] | Callable[[str], str] | None
    """A whole text; edits to the file; a function from the file's text to the new one; or None to run the file."""
    keep: bool = False
    """Writes out what would shift, so that the change moves only what it names."""
    ask: bool = False
    """Raises Unkept for what it moves all the same. A file edited by hand is always asked about its fixtures."""
    accept: bool = False
    """Someone has been told what it moves, and wants it anyway."""
    expected: Collection[str] | None = None
    """The file must have one of these tags."""
    files: Files | None = None
    maps: Staged = NONE_STAGED
    """Those that will come with `files`, for a check before there are any."""


class Changed(NamedTuple):
    tag: str
    undo: int | None
    """The history's entry for the config as it was. None if nothing changed."""
    notes: Sequence[str] = ()
    """What the change did beside what it named."""


class Preview(NamedTuple):
    """What a change would do."""

    tag: str
    """Of the file that it was worked out from."""
    changes: list[str]
    notes: list[str]
    risks: list[str]


class ConfigFile(NamedTuple):
    """The file as it is on disk, which someone may have edited since it was loaded."""

    shown: str
    """Its text, with no secret."""
    loads: bool
    secrets: Collection[object]
    """Its own and those in force, for `mask`."""
    has_password: bool


class ConfigStore(Protocol):
    rig: Rig
    path: Path | None
    history: ConfigHistory
    token: str | None
    """The one in force, as `hide` was told."""

    @property
    def is_stand_in(self) -> bool:
        """Whether `rig` only keeps the page up, until there is a config."""

    @property
    def is_unattended(self) -> bool:
        """Whether the service would start again with a file that is broken or missing."""

    @property
    def tag(self) -> str:
        """The ETag of the config that runs."""

    @property
    def setup(self) -> Setup: ...

    def offer_port(self, port: int | None) -> None:
        """Names a port that the service holds, and would give up to the dashboard."""

    async def claim(self, token: str) -> bool:
        """Stores the first token and puts it in force. False if someone was first. Raises OSError."""

    async def read(self) -> ConfigFile: ...

    async def hide(self, token: str | None) -> None:
        """Names the token that is in force, which the config itself may not. Only while changes are locked out."""

    async def commit(self, change: Change) -> Changed:
        """Applies, saves and records it, or raises BadInput, BadEdit or Failure and changes nothing."""

    async def check(self, change: Change) -> None:
        """Raises what `commit` would now, short of applying and saving it."""

    async def preview(self, change: Change) -> Preview:
        """Raises as `check` does."""

    async def commit_files(self, origin: Origin, files: Files, expected: Collection[str] | None = None) -> Changed:
        """Changes the library alone, with an entry in the history. Grids follow their maps. Raises Failure."""

    async def rehearse(self, rig: Rig | None) -> None:
        """Runs a variant of the rig without saving it. None goes back."""


def tag_of(shown: str) -> str:
    """Of the text as it is shown: a hash that covered a secret would let anyone try guesses against it."""
    return f'"{hashlib.sha256(shown.encode()).hexdigest()[:32]}"'
