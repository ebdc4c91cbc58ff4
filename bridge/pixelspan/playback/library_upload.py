"""One file on its way into the library. It has a hidden name until it is whole, checked and on the card.

Everything here blocks. Short of `put_in_place` going well, the library stays as it was.
"""

import errno
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

from pixelspan.errors import BadInput, Fault
from pixelspan.files import file_fault, sync_folder
from pixelspan.playback.library import MAX_SEQUENCES, Library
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
    """How many bytes uploads may still take. Raises OSError."""
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    return max(0, shutil.disk_usage(existing).free - KEPT_FREE_BYTES)


def hidden_path(folder: Path) -> Path:
    """A new name that is no sequence's, and that `sweep` knows."""
    return folder / f"{_PREFIX}{secrets.token_hex(8)}{_SUFFIX}"


def make_folder(folder: Path) -> None:
    """Raises OSError."""
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        _give_to_owner_of_parent(folder)


def sweep(folder: Path) -> None:
    """Removes what a kill or a power cut left."""
    with suppress(OSError):
        for leftover in folder.glob(f"{_PREFIX}*{_SUFFIX}"):
            with suppress(OSError):
                leftover.unlink()


def delete(library: Library, name: str) -> bool:
    """Whether it was there. Raises BadInput."""
    path = library.path(name)
    with _in_words(name, library.folder):
        if not (path.is_file() or path.is_symlink()):
            return False
        path.unlink(missing_ok=True)
    sync_folder(path.parent)
    return True


class Upload:
    """Everything but `discard` raises BadInput."""

    def __init__(self, library: Library, name: str, length: int | None) -> None:
        """`length` is None if the sender does not say."""
        self.name = name
        self.length = length
        self.received = 0
        self._library = Library(library.folder)  # a reload may move the other
        self.hidden = hidden_path(library.folder)
        self._file: BinaryIO | None = None
        self._unflushed = 0
        self._abandoned = False

    def open(self) -> None:
        folder = self._library.folder
        path = self._library.path(self.name)
        if not os.path.lexists(path) and len(self._library.names()) >= MAX_SEQUENCES:
            cause = f"the library has {MAX_SEQUENCES} sequences, which is the limit"
            raise NoRoom(self.name, [Fault("", cause, "Delete some")])
        with _in_words(self.name, folder):
            self._check_room(self.length or 0)
            make_folder(folder)
            self._file = self.hidden.open("xb")
            _give_to_owner_of_parent(self.hidden)

    def write(self, piece: bytes | bytearray) -> None:
        assert self._file
        if self.length is not None and self.received + len(piece) > self.length:
            cause = f"is longer than the {self.length} bytes that were announced"
            raise Damaged(self.name, [Fault("", cause, "Send it again")])
        with _in_words(self.name, self._library.folder):
            self._check_room(len(piece))  # every time, since others write to the card too
            self._file.write(piece)
            self.received += len(piece)
            self._unflushed += len(piece)
            if self._unflushed >= _FLUSH_BYTES:
                self._flush(self._file)

    def put_in_place(self) -> Header:
        """A player that has the old file open reads on in it."""
        header = self.finish()
        with _in_words(self.name, self._library.folder):
            self.hidden.replace(self._library.path(self.name))
        sync_folder(self._library.folder)
        return header

    def finish(self) -> Header:
        """Leaves it whole and checked, under its hidden name."""
        assert self._file
        if self.length is not None and self.received < self.length:
            cause = f"is cut short: {self.received} of its {self.length} bytes arrived"
            raise Damaged(self.name, [Fault("", cause, "Send it again")])
        with _in_words(self.name, self._library.folder):
            self._flush(self._file)
            self._file.close()
            return self._check()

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

    def _check_room(self, more: int) -> None:
        if self.received + more > MAX_BYTES:
            raise TooLarge(self.name, [Fault("", f"is larger than the limit of {MAX_BYTES // 2**30} GB", _SEND_LESS)])
        if more > (room := room_in(self._library.folder)):
            cause = (
                f"is too large for the card, which has room for {(self.received + room) // 2**20} MB"
                f" beside the {KEPT_FREE_BYTES // 2**20} MB that are kept free for the config"
            )
            raise NoRoom(self.name, [Fault("", cause, _MAKE_ROOM)])

    def _flush(self, file: BinaryIO) -> None:
        """A little at a time: a card that has a gigabyte to write keeps the song that is playing waiting."""
        file.flush()
        os.fsync(file.fileno())
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        self._unflushed = 0

    def _check(self) -> Header:
        with _WhileWanted(self.hidden, self) as raw:
            file = cast(BinaryIO, raw)
            try:
                header = reader.read_header(file)
                if header.frames * header.channels > MAX_UNPACKED_BYTES:
                    cause = f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**30} GB"
                    raise TooLarge(self.name, [Fault("", cause, _SEND_LESS)])
                reader.verify(file, header)
            except Unreadable as error:
                raise Damaged(self.name, [Fault("", error.cause, error.fix)]) from None
        return header


class _WhileWanted(io.FileIO):
    def __init__(self, path: Path, upload: Upload) -> None:
        super().__init__(path)
        self._upload = upload

    def read(self, size: int | None = -1) -> bytes:
        self._upload.check_wanted()
        return super().read(size)


def _give_to_owner_of_parent(path: Path) -> None:
    """So that a service that runs as root leaves nothing that its user cannot remove."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            owner = path.parent.stat()
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


@contextmanager
def _in_words(name: str, folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise NoRoom(name, [Fault("", f"is too large for the card: {error.strerror}", _MAKE_ROOM)]) from None
        fault = file_fault(f"written in {folder}", error, 'Run "pixelspan doctor", which checks that folder')
        raise Unwritable(name, [fault]) from None
