"""Reads an archive that anyone may have made. No name in it ever becomes a path. Everything here blocks."""

import io
import json
import re
import stat
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from pixelspan.config.model import MAX_FILE_BYTES
from pixelspan.config.sequence_names import SUFFIX, wrong_with_name
from pixelspan.errors import BadInput, Fault
from pixelspan.files import decode_text
from pixelspan.playback.library import MAX_SEQUENCES
from pixelspan.playback.library_upload import Damaged, TooLarge
from pixelspan.web.backup.layout import CONFIG, FORMAT, MANIFEST, SEQUENCES

SOURCE = "the backup"
MAX_ENTRIES = 3 * MAX_SEQUENCES
"""A Mac adds one beside each file."""
MAX_INDEX_BYTES = 2 * 2**20
_MAX_MANIFEST_BYTES = 2**16
_PIECE_BYTES = 2**18
_LONGEST_SHOWN = 300
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_LEFT_BY_DESKTOPS = re.compile(r"(?:^|/)(?:__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_LEADS_OUT = re.compile(r"^/|^[a-zA-Z]:|(?:^|/)\.\.(?:/|$)")
_TAKE_IT_OUT = "Take it out of the archive"
_USE_A_BACKUP = "Use a file that System > Download backup gave, or download it again"
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, ValueError, OverflowError, NotImplementedError)


class Contents(NamedTuple):
    config: str
    sequences: dict[str, zipfile.ZipInfo]
    """By their names in the library."""
    left_out: list[str]


class _InPieces(io.FileIO):
    """zipfile reads an archive's whole index at once, however large that claims to be."""

    def read(self, size: int | None = -1) -> bytes:
        if size and size > MAX_INDEX_BYTES:
            raise _too_many()
        return super().read(size)


@contextmanager
def opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """Raises BadInput."""
    with _InPieces(path) as file:
        try:
            archive = zipfile.ZipFile(file)
        except (*_ZIP_ERRORS, OSError):
            raise _damaged("", "is not a zip archive, or is cut short", _USE_A_BACKUP) from None
        with archive:
            yield archive


def pieces(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Never more than the size that the index states. Raises BadInput."""
    try:
        with archive.open(member) as file:
            while piece := file.read(_PIECE_BYTES):
                yield piece
    except (*_ZIP_ERRORS, OSError):
        raise _damaged(_name_of(member), "is damaged in the archive", "Copy or download the backup again") from None


def read_contents(archive: zipfile.ZipFile) -> Contents:
    """Raises BadInput."""
    files = _files_of(archive)
    top = _top_folder(files)
    if manifest := files.pop(f"{top}{MANIFEST}", None):
        _check_format(_text_of(archive, manifest, _MAX_MANIFEST_BYTES))
    config = _text_of(archive, files.pop(f"{top}{CONFIG}"), MAX_FILE_BYTES)
    sequences, left_out = {}, []
    for path, member in files.items():
        name = path.removeprefix(f"{top}{SEQUENCES}/")
        if not path.lower().endswith(SUFFIX):
            left_out.append(path[:_LONGEST_SHOWN])
        elif name == path or "/" in name:
            raise _damaged(path, f'is not in the folder "{SEQUENCES}" beside {CONFIG}', "Move it there")
        elif cause := wrong_with_name(name):
            raise _damaged(path, f"has a name that {cause}", "Rename it")
        else:
            sequences[name] = member
    return Contents(config, sequences, left_out)


def _files_of(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    if len(archive.infolist()) > MAX_ENTRIES:
        raise _too_many()
    files, seen = {}, set()
    for member in archive.infolist():
        name = _name_of(member)
        if _LEADS_OUT.search(name):
            raise _damaged(name, "has a name that leads out of the archive", _TAKE_IT_OUT)
        if not name or name.endswith("/") or _LEFT_BY_DESKTOPS.search(name):
            continue
        if stat.S_IFMT(member.external_attr >> 16) not in (0, stat.S_IFREG):
            raise _damaged(name, "is a link, or not an ordinary file", "Put the file itself in the archive")
        # Other methods are unpacked with no limit on memory.
        if member.flag_bits & _ENCRYPTED or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise _damaged(
                name, "has a password or an unusual compression", 'Zip it plainly, with "Deflate" or "Store"'
            )
        if (spelling := unicodedata.normalize("NFC", name)) in seen:
            raise _damaged(name, "is in the archive twice", "Keep one of them")
        seen.add(spelling)
        files[name] = member
    return files


def _name_of(member: zipfile.ZipInfo) -> str:
    """A Mac writes UTF-8 without saying so, PowerShell writes backslashes, and tar starts with "./"."""
    name = member.orig_filename
    if not member.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return name.replace("\\", "/").removeprefix("./")


def _top_folder(files: dict[str, zipfile.ZipInfo]) -> str:
    """Whoever unzips a backup and zips it again often takes its folder along."""
    tops = [name.removesuffix(CONFIG) for name in files if name.rpartition("/")[2] == CONFIG]
    if not tops:
        raise _damaged("", f"has no {CONFIG}, so it is not a Pixelspan backup", _USE_A_BACKUP)
    if len(tops) > 1:
        raise _damaged("", f"has {len(tops)} files called {CONFIG}", "Zip one backup at a time")
    return tops[0]


def _text_of(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limit: int) -> str:
    if member.file_size > limit:
        cause = f"is larger than the limit of {limit // 1024} kB"
        raise TooLarge(SOURCE, [Fault(_name_of(member)[:_LONGEST_SHOWN], cause, _USE_A_BACKUP)])
    try:
        return decode_text(b"".join(pieces(archive, member)), SOURCE)
    except Damaged:
        raise
    except BadInput as error:
        raise _damaged(_name_of(member), error.faults[0].cause, error.faults[0].fix) from None


def _check_format(manifest: str) -> None:
    number = None
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        number = json.loads(manifest)["format"]
    if type(number) is not int or number < 1:
        raise _damaged(MANIFEST, "does not say which format the backup has", _TAKE_IT_OUT)
    if number > FORMAT:
        raise _damaged("", "was made by a later version of Pixelspan", "Update Pixelspan on this controller first")


def _too_many() -> BadInput:
    cause = f"lists more than {MAX_ENTRIES} files or {MAX_INDEX_BYTES // 2**20} MB of names, which is the limit"
    return TooLarge(SOURCE, [Fault("", cause, _USE_A_BACKUP)])


def _damaged(name: str, cause: str, fix: str) -> BadInput:
    return Damaged(SOURCE, [Fault(name[:_LONGEST_SHOWN], cause, fix)])
