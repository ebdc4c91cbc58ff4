"""The sequences that a change has replaced or deleted, which are kept so that the history can bring them back.

Each change has a folder under `.replaced` in the library. It holds the old files under their own names, and a record
of what was done to each name. Files only ever move within the library's file system, so keeping one copies nothing.
Everything here blocks.
"""

import json
import os
import re
import secrets
import shutil
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pixelspan.config.schema.sequence_names import ALL_SUFFIXES, wrong_with_name
from pixelspan.errors import BadInput
from pixelspan.files import read_bytes, replacing

FOLDER = ".replaced"
MAX_KEPT_BYTES = 2**30
"""The newest change keeps its files whatever their size."""
MAX_CHANGES = 300
"""More than the history has entries."""
_RECORD, _UNFINISHED_RECORD = ".change.json", ".unfinished.json"
_LARGEST_RECORD = 8 * 2**20
_CHANGE_NAME = re.compile(r"[0-9]{10}-[0-9a-f]{8}")

lock = threading.RLock()
"""Held while files move, since an upload may ask for room during a change."""


class Step(NamedTuple):
    """What a change did to one name."""

    existed: bool
    """If so, the old file went into the change's folder."""
    source: str | None
    """The earlier change from whose folder the new file came, if it was brought back."""


def folder_of(library: Path, change: str) -> Path:
    return library / FOLDER / change


def kept_path(library: Path, change: str, name: str) -> Path:
    """The same for both spellings of an accent."""
    return folder_of(library, change) / unicodedata.normalize("NFC", name)


def new_change(library: Path) -> str:
    """A name that sorts last. Its random part keeps an old history entry from matching it in another library."""
    newest = _changes(library)[-1:]
    return f"{int(newest[0].partition('-')[0]) + 1 if newest else 1:010}-{secrets.token_hex(4)}"


def begin(library: Path, change: str, steps: dict[str, Step]) -> None:
    """Notes the steps before any is taken, so that they can be rolled back after a power cut. Raises OSError."""
    with replacing(folder_of(library, change) / _UNFINISHED_RECORD) as file:
        file.write(json.dumps({name: step._asdict() for name, step in steps.items()}).encode())


def finish(library: Path, change: str) -> None:
    """Raises OSError."""
    folder = folder_of(library, change)
    (folder / _UNFINISHED_RECORD).replace(folder / _RECORD)


def steps_of(library: Path, change: str, record: str = _RECORD) -> dict[str, Step] | None:
    """None if the record is gone or damaged."""
    with suppress(BadInput, ValueError, TypeError, AttributeError, RecursionError):
        content = json.loads(read_bytes(folder_of(library, change) / record, _LARGEST_RECORD))
        steps = {name: Step(**step) for name, step in content.items()}
        changes = {change, *(step.source for step in steps.values() if step.source)}
        if all(map(_CHANGE_NAME.fullmatch, changes)) and not any(wrong_with_name(name, ALL_SUFFIXES) for name in steps):
            return steps
    return None


def roll_back(library: Path, change: str, steps: dict[str, Step]) -> None:
    """Takes back as many of the steps as were taken. If a file cannot be moved, the next start tries again."""
    is_complete = True
    for name, step in steps.items():
        path = library / name
        try:
            if step.source and not os.path.lexists(source := kept_path(library, step.source, name)):
                with suppress(FileNotFoundError):
                    path.replace(source)
            if os.path.lexists(old := kept_path(library, change, name)):
                old.replace(path)
            elif not step.existed:
                path.unlink(missing_ok=True)
        except OSError:
            is_complete = False
    if is_complete:
        _remove(library, change)


def roll_back_unfinished(library: Path) -> None:
    """For a start after a kill or a power cut."""
    with lock:
        for change in reversed(_changes(library)):
            if steps := steps_of(library, change, _UNFINISHED_RECORD):
                roll_back(library, change, steps)
            elif not os.path.lexists(folder_of(library, change) / _RECORD) and not any(_kept_files(library, [change])):
                _remove(library, change)  # It ended before its steps were noted.


def kept_bytes(library: Path) -> int:
    return sum(size for _, size in _kept_files(library, _changes(library)))


def give_up(library: Path, wanted_bytes: int) -> None:
    """Deletes the oldest files until that many bytes are freed, or none is left."""
    with lock:
        _delete_oldest(library, _changes(library), wanted_bytes)


def prune(library: Path) -> None:
    changes = _changes(library)
    for change in changes[:-MAX_CHANGES]:
        _remove(library, change)
    _delete_oldest(library, changes[:-1], kept_bytes(library) - MAX_KEPT_BYTES)


def _delete_oldest(library: Path, changes: list[str], wanted_bytes: int) -> None:
    """The records stay, so that the history can name what it cannot bring back."""
    for path, size in _kept_files(library, changes):
        if wanted_bytes <= 0:
            return
        with suppress(OSError):
            path.unlink()
            wanted_bytes -= size


def _changes(library: Path) -> list[str]:
    """Oldest first."""
    with suppress(OSError):
        return sorted(path.name for path in (library / FOLDER).iterdir() if _CHANGE_NAME.fullmatch(path.name))
    return []


def _kept_files(library: Path, changes: list[str]) -> Iterator[tuple[Path, int]]:
    for change in changes:
        with suppress(OSError):
            for path in folder_of(library, change).iterdir():
                if not path.name.startswith("."):
                    yield path, path.lstat().st_size


def _remove(library: Path, change: str) -> None:
    shutil.rmtree(folder_of(library, change), ignore_errors=True)
    with suppress(OSError):
        (library / FOLDER).rmdir()
