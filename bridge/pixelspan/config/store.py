"""What the rooms that read and change the running config may do with it."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple, Protocol

from pixelspan.config.hidden_token import PublicConfig
from pixelspan.config.history import ConfigHistory, Origin
from pixelspan.config.rig import Rig

Guard = Callable[[Rig], AbstractContextManager[object]]
"""Entered on a worker around the switch to a valid rig. It may refuse it, or do work that stands or falls with it."""


class Changed(NamedTuple):
    tag: str
    undo: int | None
    """The history's entry for the config as it was. None if nothing changed."""


class ConfigStore(Protocol):
    rig: Rig
    path: Path | None
    history: ConfigHistory
    token: str | None
    """The one in force, as `hide` was told."""

    async def read(self) -> str:
        """The file as it is on disk, which someone may have edited since it was loaded."""

    def public(self, text: str) -> PublicConfig:
        """Slow, and for any thread."""

    async def hide(self, token: str | None) -> None:
        """Names the token that is in force, which the config itself may not. Only while changes are locked out."""

    async def change(self, edit: Callable[[str], str], origin: Origin, guard: Guard = nullcontext) -> Changed:
        """Edits, applies and saves the config, or raises and changes nothing."""

    async def apply_file(self, check: Callable[[str], object], guard: Guard) -> Changed:
        """Runs the file as it is on disk, or raises and changes nothing. `check` sees its text first."""

    async def rehearse(self, rig: Rig | None) -> None:
        """Runs a variant of the rig without saving it. None goes back."""


def tag_of(public_text: str) -> str:
    """Of the public text alone: a hash that covered the token would let anyone try guesses against it."""
    return f'"{hashlib.sha256(public_text.encode()).hexdigest()[:32]}"'
