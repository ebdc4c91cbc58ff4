"""One file on its way into the library. It has a hidden name until it is whole, checked and on the card.

Everything here blocks. A change in `changes` then gives the file its name.
"""

import errno
import filecmp
import io
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

from pixelspan.errors import BadInput, Fault
from pixelspan.files import file_fault
from pixelspan.library import replaced
from pixelspan.library.folder import MAX_SEQUENCES, Library, newer_beside_config
from pixelspan_outputs.device import DOCTOR
from pixelspan_protocols.fseq import reader
from pixelspan_protocols.fseq.header import Header, Unreadable

MAX_BYTES = 4 * 2**30
MAX_UNPACKED_BYTES = 32 * 2**30
"""Every frame is unpacked to check it, and a small file can claim days of that."""
KEPT_FREE_BYTES = 64 * 2**20
"""For the config and its backups."""
_FLUSH_BYTES = 8 * 2**20
_PREFIX, _SUFFIX = ".upload-", ".part"
_MAKE_ROOM = 'Delete sequences that you no longer need, or send it as "V2 Sparse/zstd"'
_SEND_LESS = "Send a sparse file, with this controller's channels only"


class TooLarge(BadInput):
    pass


class NoRoom(BadInput):
    pass


class Unwritable(BadInput):
    pass


class Damaged(BadInput):
    pass


def room_in(folder: Path) -> int:
    """How many bytes uploads may still take, counting those of replaced sequences, which give way. Raises OSError."""
    return max(0, _spare_bytes(folder) + replaced.kept_bytes(folder))


def has_room(folder: Path, wanted: int) -> bool:
    """Raises OSError."""
    return wanted <= max(0, _spare_bytes(folder)) or wanted <= room_in(folder)


def make_room(folder: Path, wanted: int) -> bool:
    """Gives up replaced sequences if that is needed, and enough. Returns whether there is room. Raises OSError."""
    if wanted and (lacking := wanted - _spare_bytes(folder)) > 0:
        if lacking <= replaced.kept_bytes(folder):
            replaced.give_up(folder, lacking)
        return wanted <= _spare_bytes(folder)
    return True


def _spare_bytes(folder: Path) -> int:
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    return shutil.disk_usage(existing).free - KEPT_FREE_BYTES


def check_count(library: Library, name: str) -> None:
    """Raises BadInput unless the library can take a sequence of that name."""
    if not os.path.lexists(library.path(name)) and len(library.names()) >= MAX_SEQUENCES:
        cause = f"the library has {MAX_SEQUENCES} sequences, which is the limit"
        raise NoRoom(name, [Fault("", cause, "Delete some")])


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise TooLarge(name, [Fault("", f"is larger than the limit of {MAX_BYTES // 2**30} GB", _SEND_LESS)])


def check_sequence(name: str, file: BinaryIO, most_bytes: int | None = None) -> Header:
    """Unpacks all the frames, or their first `most_bytes`. Raises BadInput and OSError."""
    try:
        header = reader.read_header(file)
        if header.frames * header.channels > MAX_UNPACKED_BYTES:
            cause = f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**30} GB"
            raise TooLarge(name, [Fault("", cause, _SEND_LESS)])
        reader.verify(file, header, most_bytes)
    except Unreadable as error:
        raise Damaged(name, [Fault("", error.cause, error.fix)]) from None
    return header


def hidden_path(folder: Path) -> Path:
    """A new name that is no sequence's, and that `sweep` knows."""
    return folder / f"{_PREFIX}{secrets.token_hex(8)}{_SUFFIX}"


def make_folder(folder: Path) -> None:
    """Raises OSError."""
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        _give_to_owner_of_parent(folder)


def sweep(folder: Path) -> None:
    """Removes what a kill or a power cut left, and takes back a change that it cut short."""
    replaced.roll_back_unfinished(folder)
    with suppress(OSError):
        for leftover in folder.glob(f"{_PREFIX}*{_SUFFIX}"):
            with suppress(OSError):
                leftover.unlink()


class Upload:
    """Everything but `discard` raises BadInput."""

    def __init__(self, library: Library, name: str, length: int | None) -> None:
        """`length` is None if the sender does not say."""
        self.name = name
        self.length = length
        self.received = 0
        self.library = Library(library.folder, library.suffixes)  # a reload may move the other
        self.hidden = hidden_path(library.folder)
        self._file: BinaryIO | None = None
        self._unflushed = 0
        self._abandoned = False

    def open(self) -> None:
        folder = self.library.folder
        self.library.path(self.name)
        with in_words(self.name, folder):
            self._check_room(self.length or 0, has_room)
            make_folder(folder)
            self._file = self.hidden.open("xb")
            _give_to_owner_of_parent(self.hidden)

    def write(self, piece: bytes | bytearray) -> None:
        assert self._file
        if self.length is not None and self.received + len(piece) > self.length:
            cause = f"is longer than the {self.length} bytes that were announced"
            raise Damaged(self.name, [Fault("", cause, "Send it again")])
        with in_words(self.name, self.library.folder):
            self._check_room(len(piece), make_room)  # every time, since others write to the card too
            self._file.write(piece)
            self.received += len(piece)
            self._unflushed += len(piece)
            if self._unflushed >= _FLUSH_BYTES:
                self._flush(self._file)

    def close(self) -> None:
        """Leaves it whole, under its hidden name."""
        assert self._file
        if self.length is not None and self.received < self.length:
            cause = f"is cut short: {self.received} of its {self.length} bytes arrived"
            raise Damaged(self.name, [Fault("", cause, "Send it again")])
        with in_words(self.name, self.library.folder):
            self._flush(self._file)
            self._file.close()

    def finish(self) -> Header:
        """Closes and checks a sequence."""
        self.close()
        with in_words(self.name, self.library.folder), _WhileWanted(self.hidden, self) as file:
            return check_sequence(self.name, cast(BinaryIO, file))

    def is_there_already(self, config_folder: Path) -> bool:
        """Whether it would change nothing, as when FPP Connect sends a song again."""
        path = self.library.path(self.name)
        with suppress(OSError):
            return not newer_beside_config(config_folder, path) and filecmp.cmp(self.hidden, path, shallow=False)
        return False

    def abandon(self) -> None:
        """From any thread: ends a check that is under way."""
        self._abandoned = True

    def check_wanted(self) -> None:
        if self._abandoned:
            raise BadInput(self.name, [Fault("", "its upload was given up, or begun again", "Send it from the start")])

    def discard(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
            with suppress(OSError):
                self.hidden.unlink()

    def _check_room(self, more: int, fits: Callable[[Path, int], bool]) -> None:
        check_size(self.name, self.received + more)
        if not fits(self.library.folder, more):
            room = room_in(self.library.folder)
            cause = (
                f"is too large for the card, which has room for {(self.received + room) // 2**20} MB"
                f" beside the {KEPT_FREE_BYTES // 2**20} MB that are kept free for the config"
            )
            raise NoRoom(self.name, [Fault("", cause, _MAKE_ROOM)])

    def _flush(self, file: BinaryIO) -> None:
        """A little at a time: a card that has a gigabyte to write keeps the song that is playing waiting."""
        file.flush()
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        self._unflushed = 0


class _WhileWanted(io.FileIO):
    def __init__(self, path: Path, upload: Upload) -> None:
        super().__init__(path)
        self._upload = upload

    def read(self, size: int | None = -1) -> bytes:
        self._upload.check_wanted()
        return super().read(size)


def _give_to_owner_of_parent(path: Path) -> None:
    """So that a service that runs as root leaves nothing that its user cannot remove."""
    with suppress(OSError):
        owner = path.parent.stat()
        os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


@contextmanager
def in_words(name: str, folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise NoRoom(name, [Fault("", f"is too large for the card: {error.strerror}", _MAKE_ROOM)]) from None
        fault = file_fault(f"written in {folder}", error, f"Run {DOCTOR}, which checks that folder")
        raise Unwritable(name, [fault]) from None
