"""Reads an archive that anyone may have made. No name in it ever becomes a path. Everything here blocks."""

import io
import json
import re
import stat
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

from pixelspan.config.grid_layout import MAX_MAP_BYTES, NONE_STAGED, Staged, composed
from pixelspan.config.schema.model import MAX_FILE_BYTES
from pixelspan.config.schema.sequence_names import ALL_SUFFIXES, SUFFIX, is_map, wrong_with_name
from pixelspan.errors import BadInput, Fault, printable
from pixelspan.files import decode_text
from pixelspan.library.backup.layout import CONFIG, FORMAT, MANIFEST, MAX_LISTED, SEQUENCES
from pixelspan.library.changes import maps_named
from pixelspan.library.folder import MAX_SEQUENCES
from pixelspan.library.upload import Damaged, TooLarge

SOURCE = "the backup"
MAX_ENTRIES = 3 * MAX_SEQUENCES
"""A Mac adds one beside each file."""
MAX_INDEX_BYTES = 2 * 2**20
_MAX_MANIFEST_BYTES = 2**20
_MAX_NAMED_MAP_BYTES = 4 * MAX_MAP_BYTES
_PIECE_BYTES = 2**18
_LONGEST_SHOWN = 300
_LONGEST_SENTENCE = 1000
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_LEFT_BY_DESKTOPS = re.compile(r"(?:^|/)(?:__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_LEADS_OUT = re.compile(r"^/|^[a-zA-Z]:|(?:^|/)\.\.(?:/|$)")
_TAKE_IT_OUT = "Take it out of the archive"
_USE_A_BACKUP = "Use a file that System > Download backup gave, or download it again"
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, ValueError, OverflowError, NotImplementedError)


class Manifest(NamedTuple):
    """The first backups have none of these."""

    playback_file: str | None = None
    """The sequence that `[playback] file` played."""
    brightness: int | None = None
    lacks: Sequence[str] = ()
    look: str | None = None


class Index(NamedTuple):
    """What can be told without unpacking anything."""

    config: zipfile.ZipInfo
    manifest: zipfile.ZipInfo | None
    sequences: dict[str, zipfile.ZipInfo]
    """With the maps, by their names in the library."""
    unusable: list[BadInput]
    """Sequences that no library could take."""
    other_files: list[str]


class Contents(NamedTuple):
    config: str
    manifest: Manifest
    files: Index
    maps: Staged = NONE_STAGED
    """Those that the config may name."""


class _InPieces(io.FileIO):
    """zipfile reads an archive's whole index at once, however large that claims to be."""

    def read(self, size: int | None = -1) -> bytes:
        if size and size > MAX_INDEX_BYTES:
            raise _too_many()
        return super().read(size)


@contextmanager
def opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """Raises BadInput."""
    with _InPieces(path) as file, open_archive(cast(BinaryIO, file)) as archive:
        yield archive


def open_archive(file: BinaryIO) -> zipfile.ZipFile:
    """Raises BadInput."""
    try:
        return zipfile.ZipFile(file)
    except (*_ZIP_ERRORS, OSError):
        raise _damaged("", "is not a zip archive, or is cut short", _USE_A_BACKUP) from None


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
    index = read_index(archive)
    manifest = _parse_manifest(_text_of(archive, index.manifest, _MAX_MANIFEST_BYTES)) if index.manifest else Manifest()
    config = _text_of(archive, index.config, MAX_FILE_BYTES)
    return Contents(config, manifest, index, dict(_named_maps(archive, index, config)))


def _named_maps(archive: zipfile.ZipFile, index: Index, config: str) -> Iterator[tuple[str, bytes]]:
    named = maps_named(config) if any(map(is_map, index.sequences)) else set()
    members = {name: member for name, member in index.sequences.items() if is_map(name) and composed(name) in named}
    if sum(member.file_size for member in members.values()) > _MAX_NAMED_MAP_BYTES:
        cause = f"its grids' maps are larger than the limit of {_MAX_NAMED_MAP_BYTES // 2**20} MB in all"
        raise TooLarge(SOURCE, [Fault("", cause, _USE_A_BACKUP)])
    return ((name, b"".join(pieces(archive, member))) for name, member in members.items())


def read_index(archive: zipfile.ZipFile) -> Index:
    """Raises BadInput."""
    files = _files_of(archive)
    top = _top_folder([path for path, _ in files])
    by_path = dict(files)
    index = Index(by_path[f"{top}{CONFIG}"], by_path.get(f"{top}{MANIFEST}"), {}, [], [])
    seen: set[str] = set()
    for path, member in files:
        name = path.removeprefix(f"{top}{SEQUENCES}/")
        if member in (index.config, index.manifest):
            continue
        if not (path.lower().endswith(SUFFIX) or (is_map(name) and name != path and "/" not in name)):
            index.other_files.append(path[:_LONGEST_SHOWN])
        elif name == path or "/" in name:
            raise _damaged(path, f'is not in the folder "{SEQUENCES}" beside {CONFIG}', "Move it there")
        elif fault := _wrong_with_sequence(name, member, seen):
            index.unusable.append(BadInput(name[:_LONGEST_SHOWN], [fault]))
        else:
            index.sequences[name] = member
            seen.add(unicodedata.normalize("NFC", name))
    return index


def _wrong_with_sequence(name: str, member: zipfile.ZipInfo, seen: set[str]) -> Fault | None:
    if cause := wrong_with_name(name, ALL_SUFFIXES):
        return Fault("", f"has a name that {cause}", "Rename it, and upload it")
    if is_map(name) and member.file_size > MAX_MAP_BYTES:
        return Fault("", f"is larger than the limit of {MAX_MAP_BYTES // 2**20} MB for a map", _TAKE_IT_OUT)
    if stat.S_IFMT(member.external_attr >> 16) not in (0, stat.S_IFREG):
        return Fault("", "is a link, or not an ordinary file", "Upload the file itself")
    if unicodedata.normalize("NFC", name) in seen:
        return Fault("", "is in the archive twice", "Check that the first is the one that you want")
    return None


def _files_of(archive: zipfile.ZipFile) -> list[tuple[str, zipfile.ZipInfo]]:
    if len(archive.infolist()) > MAX_ENTRIES:
        raise _too_many()
    files = []
    for member in archive.infolist():
        name = _name_of(member)
        if _LEADS_OUT.search(name):
            raise _damaged(name, "has a name that leads out of the archive", _TAKE_IT_OUT)
        if not name or name.endswith("/") or _LEFT_BY_DESKTOPS.search(name):
            continue
        # Other methods are unpacked with no limit on memory.
        if member.flag_bits & _ENCRYPTED or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise _damaged(
                name, "has a password or an unusual compression", 'Zip it plainly, with "Deflate" or "Store"'
            )
        files.append((name, member))
    return files


def _name_of(member: zipfile.ZipInfo) -> str:
    """A Mac writes UTF-8 without saying so, PowerShell writes backslashes, and tar starts with "./"."""
    name = member.orig_filename
    if not member.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return name.replace("\\", "/").removeprefix("./")


def _top_folder(files: list[str]) -> str:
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


def _parse_manifest(text: str) -> Manifest:
    number = None
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        content = json.loads(text)
        number = content["format"]
    if type(number) is not int or number < 1:
        raise _damaged(MANIFEST, "does not say which format the backup has", _TAKE_IT_OUT)
    if number > FORMAT:
        raise _damaged("", "was made by a later version of Pixelspan", "Update Pixelspan on this controller first")
    playback_file, brightness, lacks, look = (content.get(key) for key in Manifest._fields)
    sentences = [each for each in lacks if isinstance(each, str)] if isinstance(lacks, list) else []
    return Manifest(
        playback_file if isinstance(playback_file, str) else None,
        brightness if type(brightness) is int and 0 < brightness <= 100 else None,
        [printable(each[:_LONGEST_SENTENCE]) for each in sentences[: MAX_LISTED + 1]],
        look if isinstance(look, str) else None,
    )


def _too_many() -> BadInput:
    cause = f"lists more than {MAX_ENTRIES} files or {MAX_INDEX_BYTES // 2**20} MB of names, which is the limit"
    return TooLarge(SOURCE, [Fault("", cause, _USE_A_BACKUP)])


def _damaged(name: str, cause: str, fix: str) -> BadInput:
    return Damaged(SOURCE, [Fault(name[:_LONGEST_SHOWN], cause, fix)])
