"""Which of the library's sequences a backup would replace. The index at an archive's end is enough to tell.

Everything here blocks.
"""

import io
import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, cast

from pixelspan.config.rig import Rig
from pixelspan.config.schema.sequence_names import ALL_SUFFIXES
from pixelspan.errors import BadInput
from pixelspan.library.backup.contents import MAX_INDEX_BYTES, open_archive, read_index
from pixelspan.library.folder import Library, newer_beside_config, playback_file

END_BYTES = MAX_INDEX_BYTES + 2**17
"""The index, the records that follow it and the longest comment."""
_PIECE_BYTES = 2**18


def holds(path: Path, member: zipfile.ZipInfo) -> bool:
    """Whether the file has that member's content."""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size == member.file_size:
            checksum = 0
            with path.open("rb") as file:
                while piece := file.read(_PIECE_BYTES):
                    checksum = zlib.crc32(piece, checksum)
            return checksum == member.CRC
    return False


def is_there_already(path: Path, member: zipfile.ZipInfo, config_folder: Path) -> bool:
    """Whether putting the member at `path` in the library would change nothing."""
    return not newer_beside_config(config_folder, path) and holds(path, member)


def compare(end: bytes, size: int, rig: Rig) -> dict[str, list[str]]:
    """`end` is the last of an archive of `size` bytes. Raises BadInput."""
    with open_archive(cast(BinaryIO, _ArchiveEnd(end, size))) as archive:
        sequences = read_index(archive).sequences
    library, played = Library(rig.library_folder, ALL_SUFFIXES), None
    with suppress(BadInput):
        played = playback_file(rig)
    names: dict[str, list[str]] = {"replaced": [], "added": [], "unchanged": []}
    for name, member in sorted(sequences.items()):
        with suppress(BadInput):
            path = library.path(name)
            hidden = [played] if played and played == rig.folder / name else []
            present = [each for each in (path, *hidden) if os.path.lexists(each)]
            is_same = all(holds(each, member) for each in present)
            names["replaced" if not is_same else "unchanged" if path in present else "added"].append(name)
    return names


class _ArchiveEnd(io.BytesIO):
    """A file of which only the end can be read, at its true offsets."""

    def __init__(self, end: bytes, size: int) -> None:
        super().__init__(end)
        self._start = size - len(end)

    def tell(self) -> int:
        return self._start + super().tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._start + super().seek(offset - self._start if whence == io.SEEK_SET else offset, whence)
