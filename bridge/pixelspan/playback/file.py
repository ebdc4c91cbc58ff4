"""A sequence on disk, whose faults name it."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pixelspan.errors import BadInput, Fault
from pixelspan_protocols.fseq import reader
from pixelspan_protocols.fseq.header import Unreadable

# Enough to refuse most damaged files before a light comes on, and little enough for a small Pi to start promptly.
VERIFIED_BYTES = 32 * 2**20

Identity = tuple[int, ...]


class SequenceFile:
    """Everything here raises BadInput."""

    def __init__(self, path: Path, *, verify: bool = True) -> None:
        self.path = path
        with self._in_words():
            # Opening a FIFO would wait for a writer.
            if not stat.S_ISREG(path.stat().st_mode):
                raise Unreadable("is not an ordinary file", "Name an .fseq file")
            self._file: BinaryIO = path.open("rb")
            try:
                self.identity = _identity(os.fstat(self._file.fileno()))
                self.header = reader.read_header(self._file)
                if verify:
                    reader.verify(self._file, self.header, VERIFIED_BYTES)
                self._cursor = reader.Cursor(self._file, self.header, keep_recent=False)
            except BaseException:
                self._file.close()
                raise

    def frame(self, number: int) -> bytes:
        with self._in_words():
            return self._cursor.frame(number)

    def has_changed(self) -> bool:
        """Whether the path now leads to something other than what was opened."""
        return identity_of(self.path) != self.identity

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
