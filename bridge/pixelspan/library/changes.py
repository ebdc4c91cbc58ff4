"""The ways in which the library changes. Each is whole or not at all, and is a part of an entry in the history.

Everything here blocks.
"""

import os
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from pixelspan.config.file.history import ConfigHistory, Swapped
from pixelspan.config.grid_layout import MAX_MAP_BYTES, Staged, composed
from pixelspan.config.parse import parse_toml
from pixelspan.config.rig import Rig
from pixelspan.config.schema.sequence_names import ALL_SUFFIXES, is_map
from pixelspan.config.values import value_of
from pixelspan.errors import BadInput, Failure, printable
from pixelspan.files import file_fault, read_bytes, sync_folder
from pixelspan.library import replaced
from pixelspan.library.folder import Library, modified_at, newer_beside_config, playback_file
from pixelspan.library.replaced import Step
from pixelspan.library.upload import in_words, make_folder, make_room
from pixelspan_outputs.device import DOCTOR

_NOTHING = Swapped([], None)
_FAT_TICK_NS = 2 * 10**9


class _Move(NamedTuple):
    path: Path
    """In the library."""
    new: Path | None
    """The file that takes its place. None deletes it."""
    source: str | None = None
    """The change that has kept `new`."""


def _staged(files: Mapping[str, Path | None]) -> Staged:
    return {name: _map_content(path) for name, path in files.items() if is_map(name)}


def _map_content(path: Path | None) -> bytes | None:
    """One that is too large, or cannot be read, is of no more use to a grid than none."""
    with suppress(BadInput):
        return read_bytes(path, MAX_MAP_BYTES) if path else None
    return None


class PutUpload(NamedTuple):
    """One that replaces nothing leaves no entry, so going back never removes it."""

    library: Library
    name: str
    upload: Path

    def maps(self) -> Staged:
        return _staged({self.name: self.upload})

    @contextmanager
    def swap(self, rig: Rig) -> Iterator[Swapped]:
        """Raises BadInput."""
        path = self.library.path(self.name)
        hides_another = _hides_playback_file(rig, path)
        with in_words(self.name, self.library.folder):
            _make_newest(self.upload, rig.folder / self.name)
            if hides_another or os.path.lexists(path):
                with _moving(self.library.folder, [_Move(path, self.upload)]) as change:
                    yield Swapped([_line(path, "replaced")], change)
            else:
                self.upload.replace(path)
                sync_folder(self.library.folder)
                yield _NOTHING


class Deletion(NamedTuple):
    library: Library
    name: str

    def maps(self) -> Staged:
        """Raises BadInput."""
        return _staged({self.library.path(self.name).name: None})

    @contextmanager
    def swap(self, rig: Rig) -> Iterator[Swapped]:
        """Raises BadInput, or FileNotFoundError if there is no such sequence."""
        folder, path = self.library.folder, self.library.path(self.name)
        if not (os.path.isfile(path) or os.path.islink(path)):  # noqa: PTH113, PTH114 (which never raise)
            raise FileNotFoundError
        with in_words(self.name, folder):
            if make_room(folder, 1):
                with _moving(folder, [_Move(path, None)]) as change:
                    yield Swapped([_line(path, "deleted")], change)
            else:  # The card is full, and the config needs the room more than the history does.
                path.unlink()
                sync_folder(folder)
                yield _NOTHING


class PutBackup(NamedTuple):
    library: Library
    uploads: Mapping[str, Path]

    def maps(self) -> Staged:
        return _staged(self.uploads)

    @contextmanager
    def swap(self, rig: Rig) -> Iterator[Swapped]:
        """Raises Failure."""
        if rig.library_folder != self.library.folder:
            raise Failure("The config names another library than the one in use. Apply the edited config file first.")
        with _as_failure(self.library.folder):
            moves = [_Move(self.library.path(name), upload) for name, upload in sorted(self.uploads.items())]
            for name, upload in self.uploads.items():
                _make_newest(upload, rig.folder / name)
            lines = [_line(move.path, "replaced" if os.path.lexists(move.path) else "added") for move in moves]
            lines.sort(key=lambda line: line.endswith("added"))
            with _moving(self.library.folder, moves) as change:
                yield Swapped(lines, change)


class GoingBack:
    """Takes back what one entry of the history, and every later one, did to the library."""

    def __init__(self, library: Library, history: ConfigHistory, number: int) -> None:
        self._library = Library(library.folder, ALL_SUFFIXES)  # a reload may move the other
        self._history = history
        self._number = number
        self.brought_back: list[str] = []
        self.removed: list[str] = []
        self.notes: list[str] = []

    def maps(self) -> Staged:
        return _staged({move.path.name: move.new for move in self.plan()})

    def plan(self) -> list[_Move]:
        """Sets the attributes, and moves nothing."""
        folder, moves, lost = self._library.folder, [], []
        wanted, is_complete = self._earliest_files()
        for name, change in sorted(wanted, key=lambda each: each[0]):
            try:
                path = self._library.path(name)
            except BadInput:
                lost.append(name)
                continue
            if change is None:
                moves += [_Move(path, None)] if os.path.lexists(path) else []
            elif os.path.lexists(kept := replaced.kept_path(folder, change, name)):
                moves.append(_Move(path, kept, change))
            else:
                lost.append(name)
        if any(is_map(move.path.name) for move in moves):
            needed = maps_named(self._history.text(self._number) or "")
            moves = [move for move in moves if composed(move.path.name) not in needed or _gives_a_map(move)]
        self.brought_back = [move.path.name for move in moves if move.new]
        self.removed = [move.path.name for move in moves if not move.new]
        self.notes = [f"The earlier {printable(name)} is no longer kept, so it cannot come back." for name in lost]
        if not is_complete:
            self.notes.append("Some files from that time are not kept in this library, so they cannot come back.")
        return moves

    @contextmanager
    def swap(self, rig: Rig) -> Iterator[Swapped]:
        """Raises Failure."""
        with replaced.lock, _as_failure(self._library.folder):
            moves = self.plan()
            with _moving(self._library.folder, moves) as change:
                yield Swapped([_line(move.path, "brought back" if move.new else "removed") for move in moves], change)

    def _earliest_files(self) -> tuple[list[tuple[str, str | None]], bool]:
        """Each name with the change that keeps its earliest file, or None if it had none; and if all are known."""
        wanted: dict[str, tuple[str, str | None]] = {}
        is_complete = True
        for change in reversed(self._history.kept_since(self._number)):
            steps = replaced.steps_of(self._library.folder, change)
            is_complete &= steps is not None
            for name, step in (steps or {}).items():
                key = unicodedata.normalize("NFC", name)
                _, keeper = wanted.setdefault(key, (name, change if step.existed else None))
                # A file that was brought back stays in the library until a later change sets it aside again.
                if step.source and step.source == keeper:
                    del wanted[key]
        return list(wanted.values()), is_complete


def maps_named(config: str) -> set[str]:
    """In a text that need not load."""
    grids = None
    with suppress(BadInput):
        grids = value_of(parse_toml(config, ""), "grid")
    return {composed(str(value_of(grid, "map"))) for grid in grids} if isinstance(grids, list) else set()


def _gives_a_map(move: _Move) -> bool:
    """One that was broken or deleted by hand never ran, and would stand in the way of every earlier config."""
    from pixelspan.config.grids.maps import read_map  # few rigs have one

    with suppress(BadInput):
        return bool(move.new and read_map(move.path.name, read_bytes(move.new, MAX_MAP_BYTES)))
    return False


@contextmanager
def _moving(library: Path, moves: list[_Move]) -> Iterator[str | None]:
    """Gives the change's name, and rolls it back unless the block goes well. Raises OSError."""
    if not moves:
        yield None
        return
    with replaced.lock:
        change = replaced.new_change(library)
        folder = replaced.folder_of(library, change)
        steps = {move.path.name: Step(os.path.lexists(move.path), move.source) for move in moves}
        try:
            make_folder(folder.parent)
            make_folder(folder)
            replaced.begin(library, change, steps)
            for path, new, _ in moves:
                if steps[path.name].existed:
                    _set_aside(path, replaced.kept_path(library, change, path.name), stays=new is not None)
                if new:
                    new.replace(path)
            sync_folder(folder)
            sync_folder(library)
            yield change
        except BaseException:
            replaced.roll_back(library, change, steps)
            raise
        with suppress(OSError):  # The config has been saved, so it is too late to refuse.
            replaced.finish(library, change)
        sync_folder(folder)
        replaced.prune(library)


def _set_aside(path: Path, aside: Path, *, stays: bool) -> None:
    """With `stays`, a player finds a file under the name at every moment, where the file system has hard links."""
    if path.is_dir() and not path.is_symlink():
        raise IsADirectoryError(0, "a folder has that name", str(path))
    if stays:
        with suppress(OSError):
            os.link(path, aside, follow_symlinks=False)
            return
    path.replace(aside)


def _hides_playback_file(rig: Rig, path: Path) -> bool:
    with suppress(BadInput):
        return playback_file(rig) == newer_beside_config(rig.folder, path) is not None
    return False


def _make_newest(upload: Path, beside_config: Path) -> None:
    """The newer of the two plays, and a Pi's clock may be behind."""
    if (other := modified_at(beside_config)) >= modified_at(upload):
        os.utime(upload, ns=(other + _FAT_TICK_NS, other + _FAT_TICK_NS))


def _line(path: Path, what: str) -> str:
    return f'{"map" if is_map(path.name) else "sequence"} "{printable(path.name)}" {what}'


@contextmanager
def _as_failure(library: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fault = file_fault("changed", error, f"Make room on the card, or run {DOCTOR}")
        raise Failure(f"The library {printable(str(library))} {fault} Nothing was changed.") from None
