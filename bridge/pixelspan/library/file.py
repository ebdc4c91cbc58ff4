"""A sequence on disk, whose faults name it."""

import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from pixelspan.errors import BadInput, Fault
from pixelspan_protocols.fseq import reader
from pixelspan_protocols.fseq.header import MAX_HEADER_BYTES, Unreadable

# Enough to refuse most damaged files before a light comes on, and little enough for a small Pi to start promptly.
VERIFIED_BYTES = 32 * 2**20

Identity = tuple[int, ...]


class UnchangedFile(io.FileIO):
    """A file whose `read` raises Unreadable once something has been written into it.

    `cp` and `scp` write into the file that is there, so its reader would take the new bytes for the old layout.
    A file that is renamed over it, as an upload is, does no such harm.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.status = os.fstat(self.fileno())
        self.is_overwritten = False
        self._start = self._read_start()

    def read(self, size: int | None = -1) -> bytes:
        piece = super().read(size)
        # Linux updates the times before it changes a byte, so a look after the read cannot miss a write.
        status = os.fstat(self.fileno())
        if _identity(status) != _identity(self.status):
            self.is_overwritten = True
        elif status.st_ctime_ns != self.status.st_ctime_ns:
            # This may be a rename, or a copy that has put the old date back.
            self.is_overwritten |= self._read_start() != self._start
            self.status = status
        if self.is_overwritten:
            raise Unreadable("was overwritten while it was being read", "Start it again once the copy is done")
        return piece

    def _read_start(self) -> bytes:
        return os.pread(self.fileno(), MAX_HEADER_BYTES, 0)


class SequenceFile:
    """Everything here raises BadInput."""

    def __init__(self, path: Path, *, verify: bool = True) -> None:
        self.path = path
        with self._in_words():
            # Opening a FIFO would wait for a writer.
            if not stat.S_ISREG(path.stat().st_mode):
                raise Unreadable("is not an ordinary file", "Name an .fseq file")
            self._file = UnchangedFile(path)
            try:
                self.identity, file = _identity(self._file.status), cast(BinaryIO, self._file)
                self.header = reader.read_header(file)
                if verify:
                    reader.verify(file, self.header, VERIFIED_BYTES)
                self._cursor = reader.Cursor(file, self.header, keep_recent=False)
            except BaseException:
                self._file.close()
                raise

    def frame(self, number: int) -> bytes:
        with self._in_words():
            return self._cursor.frame(number)

    def has_changed(self) -> bool:
        """Whether the path now leads to something other than what was opened."""
        return self._file.is_overwritten or identity_of(self.path) != self.identity

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> "SequenceFile":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _in_words(self) -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            raise BadInput(self.path, [Fault("", error.cause, error.fix)]) from None
        except OSError as error:
            fix = "Check the path and its permissions"
            if isinstance(error, FileNotFoundError):
                fix = "Check the path, or upload a sequence of that name if it belongs in the library"
            fault = Fault("", f"cannot be read: {error.strerror}", fix)
            raise BadInput(self.path, [fault]) from None


def identity_of(path: Path) -> Identity | None:
    """It changes when the file does. None if there is no file."""
    try:
        return _identity(path.stat())
    except OSError:
        return None


def _identity(status: os.stat_result) -> Identity:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
