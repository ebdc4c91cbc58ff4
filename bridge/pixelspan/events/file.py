"""The record's file: a line of JSON for each entry, of which a later one replaces an earlier with its id.

Writes are added at the end, so one that a power cut tears loses only itself.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import Field, TypeAdapter, ValidationError

from pixelspan.events.entries import Entry
from pixelspan.files import state_folder, state_name, write_state

FORMAT = 1
"""It is part of the file's name, so that a version which goes back leaves a later one's file alone."""
MAX_BYTES = 4 * 2**20
_SPARE_LINES = 1000


@cache
def _codec() -> TypeAdapter[Entry]:
    return TypeAdapter(Annotated[Entry, Field(discriminator="kind")])


class EventFile:
    """For one thread at a time. Every method blocks, and raises OSError."""

    def __init__(self, config: Path | None) -> None:
        self._name = f"{state_name('events', config)}.v{FORMAT}.jsonl"
        self._lines = 0

    @property
    def path(self) -> Path:
        return state_folder() / self._name

    def read(self) -> list[Entry]:
        """In the order of writing, without the lines that are damaged."""
        codec, entries = _codec(), []
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            lines = list(filter(None, file.read(MAX_BYTES).split(b"\n")))
            self._lines = len(lines)
            for line in lines:
                with suppress(ValidationError):
                    entries.append(codec.validate_json(line))
        return entries

    def write(self, changed: list[Entry], everything: list[Entry]) -> None:
        """Adds `changed`. Once much of the file is out of date, it writes `everything` in its place."""
        added = _encode(changed)
        is_outdated = self._lines + len(changed) > len(everything) + _SPARE_LINES
        if is_outdated or not self.path.exists() or self.path.stat().st_size + len(added) > MAX_BYTES:
            write_state(self.path, _encode(everything))
            self._lines = len(everything)
            return
        self._lines += len(changed)
        with self.path.open("ab") as file:
            file.write(added)
            file.flush()
            os.fdatasync(file.fileno())


def _encode(entries: Iterable[Entry]) -> bytes:
    """It starts on a new line, since the write before it may have been torn."""
    return b"".join([b"\n", *(_codec().dump_json(entry, exclude_none=True) + b"\n" for entry in entries)])
