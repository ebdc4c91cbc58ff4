"""What a backup made now would hold, and what it would lack. Only what a restore would take goes in.

Everything here blocks.
"""

import filecmp
import os
import stat
import unicodedata
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from pixelspan.config.grid_layout import MAX_MAP_BYTES, composed
from pixelspan.config.rig import Rig
from pixelspan.config.schema.sequence_names import ALL_SUFFIXES, SUFFIX, is_map, wrong_with_name
from pixelspan.errors import BadInput, Fault, printable
from pixelspan.files import file_fault, read_bytes
from pixelspan.library.backup.notes import shortened
from pixelspan.library.file import Identity, identity_of
from pixelspan.library.folder import MAX_SEQUENCES, Library, playback_file
from pixelspan.library.upload import TooLarge, check_sequence, check_size

MAX_SCANNED = 10 * MAX_SEQUENCES
CHECKED_BYTES = 256 * 2**20
"""Of frames, shared among the sequences. A small Pi would take minutes to unpack a whole library."""
_LONGEST_STEM = 50
_BY_HAND = "Copy it by hand"


class Inventory(NamedTuple):
    sequences: dict[str, Path | bytes]
    """With the maps, by their names in the backup. Those of the grids are as they run."""
    size: int
    playback_file: str | None
    lacks: list[str]
    """A sentence for each sequence that is left out, or that the config names in vain."""


class Checker:
    """Remembers its verdict on each file until that changes. For one thread at a time."""

    def __init__(self) -> None:
        self._verdicts: dict[Identity, list[Fault]] = {}

    def take_inventory(self, rig: Rig) -> Inventory:
        candidates, lacks = _library_files(rig)
        played = None
        with suppress(BadInput):  # a link that leads out, which has been named already
            if path := playback_file(rig):
                played = _name_in_backup(path, candidates)
                candidates = {played: path} | candidates
        earlier, self._verdicts = self._verdicts, {}
        sequences: dict[str, Path | bytes] = {**rig.maps}
        size, share = sum(map(len, rig.maps.values())), CHECKED_BYTES // max(len(candidates), 1)
        for name, path in candidates.items():
            try:
                if len(sequences) >= MAX_SEQUENCES:
                    raise BadInput(name, [Fault("", f"is past the limit of {MAX_SEQUENCES} sequences", _BY_HAND)])
                size += self._check(path, share, earlier)
                sequences[name] = path
            except BadInput as error:
                lacks.append(str(error))
        in_order = dict(sorted(sequences.items(), key=lambda item: (item[0].casefold(), item[0])))
        return Inventory(in_order, size, played if played in sequences else None, shortened(lacks))

    def _check(self, path: Path, most_bytes: int, earlier: dict[Identity, list[Fault]]) -> int:
        """Returns its size. Raises BadInput."""
        try:
            status, identity = path.stat(), identity_of(path) or ()
            if not stat.S_ISREG(status.st_mode):
                raise BadInput(path.name, [Fault("", "is not an ordinary file", "Put the sequence itself there")])
            with path.open("rb") as file:
                if (faults := earlier.get(identity)) is None:
                    faults = []
                    try:
                        if is_map(path.name):
                            read_bytes(path, MAX_MAP_BYTES)
                        else:
                            check_size(path.name, status.st_size)
                            check_sequence(path.name, file, most_bytes)
                    except TooLarge as error:
                        faults = [Fault("", error.faults[0].cause, _BY_HAND)]
                    except BadInput as error:
                        faults = error.faults
        except FileNotFoundError:
            raise BadInput(path.name, [Fault("", "does not exist", "Upload it")]) from None
        except OSError as error:
            raise BadInput(path.name, [file_fault("read", error, "Mend its permissions, or upload it again")]) from None
        self._verdicts[identity] = faults
        if faults:
            raise BadInput(path.name, faults)
        return status.st_size


def _library_files(rig: Rig) -> tuple[dict[str, Path], list[str]]:
    """The config's come first, in case there are too many. The sentences are about those that cannot go in."""
    library, lacks = Library(rig.library_folder, ALL_SUFFIXES), []
    names: list[str] = []
    try:
        with os.scandir(library.folder) as entries:
            names = sorted(entry.name for entry in islice(entries, MAX_SCANNED) if _looks_like_sequence(entry.name))
    except FileNotFoundError:
        pass
    except OSError as error:
        lacks.append(f"The library {printable(str(library.folder))} {file_fault('read', error)}")
    running = rig.maps
    names = [name for name in names if composed(name) not in running]
    files: dict[str, Path] = {}
    by_spelling: dict[str, Path] = {}
    for name in dict.fromkeys([*rig.listed_sequences, *names]):
        try:
            path = library.path(name)
            if by_spelling.setdefault(unicodedata.normalize("NFC", name), path) != path:
                raise BadInput(name, [Fault("", "differs from another only in how an accent is spelled", "Rename it")])
            files[path.name] = path
        except BadInput as error:
            lacks.append(str(error))
    return files, lacks


def _looks_like_sequence(name: str) -> bool:
    return name.lower().endswith(ALL_SUFFIXES) and not name.startswith(".")


def _name_in_backup(path: Path, library: dict[str, Path]) -> str:
    """The file's own name, unless a library cannot have it or this one has something else under it."""
    stem = "playback" if wrong_with_name(f"{path.stem}{SUFFIX}") else path.stem[:_LONGEST_STEM]
    taken = {unicodedata.normalize("NFC", name): each for name, each in library.items()}
    name = f"{stem}{SUFFIX}" if wrong_with_name(path.name) else path.name
    numbers = count(2)
    while other := taken.get(unicodedata.normalize("NFC", name)):
        with suppress(OSError):
            if other == path or filecmp.cmp(other, path, shallow=False):
                return other.name
        name = f"{stem} ({next(numbers)}){SUFFIX}"
    return name
