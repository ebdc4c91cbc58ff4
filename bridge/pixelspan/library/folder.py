"""The folder of sequences that MultiSync, the playlist and uploads share. Grids' maps lie in it too.

The folder is the only record, so a file that is copied in by hand counts at once. Whatever looks at it may block.
"""

import difflib
import os
import unicodedata
from contextlib import suppress
from itertools import islice
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.config.schema.sequence_names import MAX_NAME_BYTES, SUFFIX, wrong_with_name
from pixelspan.errors import BadInput, Fault

MAX_SEQUENCES = 2000


class Library:
    def __init__(self, folder: Path, suffixes: tuple[str, ...] = (SUFFIX,)) -> None:
        self.suffixes = suffixes
        """Of the files that it sees."""
        self.folder = folder
        """It need not exist. A reload may move it."""

    def path(self, name: str) -> Path:
        """Where the sequence is, or would be. Raises BadInput for a name, or a link, that leads anywhere else."""
        if cause := wrong_with_name(name, self.suffixes):
            example = "Opening Song.fseq" if SUFFIX in self.suffixes else "facade.csv"
            fault = Fault("", f"the name {cause}", f'Use a plain file name, such as "{example}"')
            raise BadInput(name[:MAX_NAME_BYTES], [fault])
        try:
            os.fsencode(name)
        except UnicodeEncodeError:
            cause = "the name has a letter that this machine's locale cannot put in a file name"
            raise BadInput(name, [Fault("", cause, "Rename it, or run Pixelspan with LC_ALL=C.UTF-8")]) from None
        # A Mac spells an accent as two characters where Windows has one, and they look the same.
        spellings = (self.folder / each for each in (name, *(unicodedata.normalize(f, name) for f in ("NFC", "NFD"))))
        path = next(filter(os.path.lexists, spellings), self.folder / name)
        if self._leads_out(path):
            raise BadInput(name, [Fault("", "is a link that leads out of the library", "Put the file itself there")])
        return path

    def existing(self, name: str) -> Path:
        """Raises BadInput for one that is not here, too."""
        if not os.path.lexists(path := self.path(name)):
            raise BadInput(path, [Fault("", "is not in the library", "Upload it, or check the name: capitals count")])
        return path

    def names(self) -> list[str]:
        """In order, and no more than MAX_SEQUENCES. Empty if the folder cannot be read."""
        with suppress(OSError), os.scandir(self.folder) as entries:
            found = (
                entry.name for entry in entries if not wrong_with_name(entry.name, self.suffixes) and self._holds(entry)
            )
            return sorted(islice(found, MAX_SEQUENCES), key=lambda name: (name.casefold(), name))
        return []

    def nearest(self, name: str) -> str | None:
        """The name here that is most like one that is missing, if any is like it at all."""
        by_stem = {_stem(each): each for each in self.names()}
        close = difflib.get_close_matches(_stem(name[:MAX_NAME_BYTES]), by_stem, n=1, cutoff=0.5)
        return by_stem[close[0]] if close else None

    def _holds(self, entry: os.DirEntry[str]) -> bool:
        return os.path.isfile(entry) and not self._leads_out(Path(entry))  # noqa: PTH113 (which never raises)

    def _leads_out(self, path: Path) -> bool:
        is_link = os.path.islink(path)  # noqa: PTH114 (which never raises)
        return is_link and Path(os.path.realpath(path)).parent != Path(os.path.realpath(self.folder))


def playback_file(rig: Rig) -> Path | None:
    """Where `[playback] file` is now. Raises BadInput.

    A plain name may be beside the config or in the library. If it is in both, the newer file plays, so that an upload
    and a copy by hand each take effect. If it is in neither, it is expected in the library, once there is one.
    """
    if (name := rig.config.playback.file) is None:
        return None
    path, library = rig.folder / name, Library(rig.library_folder)
    if wrong_with_name(path.name):
        return path
    if path.parent == library.folder:
        return library.path(path.name)
    if path.parent != rig.folder or not os.path.lexists(library.folder):
        return path
    return newer_beside_config(rig.folder, library.folder / path.name) or library.path(path.name)


def newer_beside_config(config_folder: Path, in_library: Path) -> Path | None:
    """The file of the same name that `[playback] file` would play in place of the library's, if there is one."""
    beside = config_folder / in_library.name
    is_newer = beside != in_library and os.path.lexists(beside) and modified_at(beside) >= modified_at(in_library)
    return beside if is_newer else None


def modified_at(path: Path) -> int:
    """In nanoseconds, or -1 if there is no such file."""
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return -1


def _stem(name: str) -> str:
    return name.casefold().removesuffix(SUFFIX)
