"""Reading text as people really save it, and writing so that a power cut leaves the old file or the new one."""

import errno
import fcntl
import hashlib
import os
import re
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path
from typing import BinaryIO

from charset_normalizer import CharsetMatch, from_bytes

from pixelspan.errors import BadInput, Fault

_MEGABYTE = 2**20
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_PLAINER: dict[type[OSError], Fault] = {
    FileNotFoundError: Fault("", "does not exist", "Check the path"),
    IsADirectoryError: Fault("", "is a folder", "Name a file in it"),
}
ALREADY_EXISTS = Fault("", "already exists", "Choose another name, or add --force to replace it")
_unfinished: set[Path] = set()


def file_fault(verb: str, error: OSError, fix: str = "Check the folder and its permissions") -> Fault:
    """Why a file cannot be read, written or the like."""
    if error.errno == errno.ELOOP:
        cause = f"cannot be {verb}: {error.filename} leads into a loop of symbolic links"
        return Fault("", cause, "Remove the link, or point it at a real file or folder")
    return Fault("", f"cannot be {verb}: {error.strerror}", fix)


def real_path(path: Path) -> Path:
    """Raises OSError for a loop of links, where `Path.resolve` raises RuntimeError or, from Python 3.13, nothing."""
    with suppress(FileNotFoundError):
        path.stat()
    return Path(os.path.realpath(path))


def named_path(path: Path) -> Path:
    """A config's path, as its unit and its id have it. A link stays one, so that it can be pointed elsewhere."""
    return path.absolute().parent.resolve() / path.name


def state_folder() -> Path:
    """Where this process keeps what outlasts it. Raises OSError for a user with no home."""
    if state := os.environ.get("STATE_DIRECTORY"):
        return Path(state.split(":")[0])
    try:
        return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "pixelspan"
    except RuntimeError:
        raise FileNotFoundError(errno.ENOENT, "this user has no home folder", "~/.local/state/pixelspan") from None


def state_name(kind: str, config: Path | None) -> str:
    """Each config's path has its own state. A config that is a link keeps it, wherever the link is pointed."""
    place = os.fsencode(Path(os.path.realpath(config.parent), config.name)) if config else b""
    return f"{kind}-{hashlib.sha256(place).hexdigest()[:16]}"


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        fault = file_fault("read", error, "Check the path and its permissions")
        raise BadInput(path, [_PLAINER.get(type(error), fault)]) from None
    if len(content) > limit:
        fault = Fault("", f"is larger than the limit of {limit // _MEGABYTE} MB", "Check that this is the right file")
        raise BadInput(path, [fault])
    return content


def decode_text(content: bytes, source: object) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with any line endings, as text with `\\n`. Raises BadInput."""
    # The threshold is off, since a config's punctuation counts as noise.
    readings = list(filter(_is_text, from_bytes(content, cp_isolation=_ENCODINGS, threshold=inf)))
    if not readings:
        fix = "Check that this is the right file, and save it as UTF-8"
        raise BadInput(source, [Fault("", "is not a text file", fix)])
    # The library's first choice would garble "Frozen™" in UTF-8.
    text = str(min(readings, key=lambda each: each.encoding != "utf_8"))
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _is_text(reading: CharsetMatch) -> bool:
    """Almost any damage can be read as UTF-16, but every file that we read starts in ASCII."""
    return "\0" not in str(reading) and (str(reading)[:1].isascii() or not reading.encoding.startswith("utf_16_"))


@contextmanager
def replacing(path: Path, mode: int | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole and on disk. Raises OSError.

    It keeps the old file's owner and, unless `mode` is given, its permissions.
    """
    path = real_path(path)
    old = path.stat() if path.exists() else None
    if old and not stat.S_ISREG(old.st_mode):
        raise OSError(0, "it is not an ordinary file", str(path))
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.", suffix=".tmp")
    temporary = Path(name)
    _unfinished.add(temporary)
    try:
        with os.fdopen(descriptor, "wb") as file:
            with suppress(OSError):  # not every file system has locks
                fcntl.flock(file, fcntl.LOCK_EX)
            yield file
            file.flush()
            if old:
                with suppress(PermissionError):
                    os.chown(temporary, old.st_uid, old.st_gid)
            temporary.chmod(mode if mode is not None else stat.S_IMODE(old.st_mode) if old else 0o644)
            os.fsync(file.fileno())
            temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
        _unfinished.discard(temporary)
    sync_folder(path.parent)


def write_state(path: Path, content: bytes) -> None:
    """Replaces a private file in the state folder, or in a folder of that, and makes the folders. Raises OSError."""
    state_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
    path.parent.mkdir(mode=0o700, exist_ok=True)
    with replacing(path, 0o600) as file:
        file.write(content)


def discard_unfinished() -> None:
    """For a process that ends in the middle of `replacing`. The old files stay."""
    for temporary in list(_unfinished):
        with suppress(OSError):
            temporary.unlink()


def sweep_temporary(folder: Path, prefix: str = "") -> None:
    """Removes what `replacing` left of the files whose names start with `prefix`, when a process was killed."""
    leftover = re.compile(rf"\.{re.escape(prefix)}.*\.\w{{8}}\.tmp", re.DOTALL)
    with suppress(OSError):
        for path in folder.iterdir():
            if leftover.fullmatch(path.name) and path.is_file():
                # Another process may share the folder, and holds a lock on a file that it is still writing.
                with suppress(OSError), path.open("rb") as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    path.unlink()


def sweep_state() -> None:
    """Sweeps every folder that `write_state` writes in."""
    with suppress(OSError):
        for folder in (state_folder(), *state_folder().iterdir()):
            sweep_temporary(folder)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # not every system lets a folder be opened
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_new(path: Path, text: str | Iterable[str], *, overwrite: bool) -> None:
    """Saves what a command made, over an existing file only if the user passed `--force`."""
    try:
        if path.is_dir():
            raise BadInput(path, [_PLAINER[IsADirectoryError]])
        if path.exists() and not overwrite:
            raise BadInput(path, [ALREADY_EXISTS])
        with replacing(path) as file:
            file.writelines(map(str.encode, [text] if isinstance(text, str) else text))
    except OSError as error:
        raise BadInput(path, [file_fault("written", error)]) from None
