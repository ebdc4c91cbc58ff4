"""A backup on its way onto the card. Its sequences keep hidden names until the config is applied: all, or none.

Everything here blocks.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.errors import BadInput, Failure, Fault
from pixelspan.files import file_fault, sync_folder
from pixelspan.playback.library import MAX_SEQUENCES, Library
from pixelspan.playback.library_upload import NoRoom, Unwritable, Upload, hidden_path, make_folder, room_in
from pixelspan.web.backup.contents import SOURCE, Contents, opened, pieces, read_contents

_FLUSH_BYTES = 8 * 2**20


class Unpacking:
    """Whoever makes one calls `discard`. The steps before `guard` raise BadInput."""

    def __init__(self, library: Library) -> None:
        self._library = Library(library.folder)  # a reload may move the other
        self._archive = hidden_path(library.folder)
        self._open = ExitStack()
        self._uploads: list[Upload] = []
        self._unflushed = 0
        self._abandoned = False

    def open(self, length: int | None) -> None:
        """A zip archive is read from its end, so it has to lie on the card first."""
        with self._in_words():
            self._check_room(length or 0)
            make_folder(self._library.folder)
            self._file = self._open.enter_context(self._archive.open("xb"))

    def write(self, piece: bytes | bytearray) -> None:
        with self._in_words():
            self._check_room(len(piece))
            self._file.write(piece)
            self._unflushed += len(piece)
            if self._unflushed >= _FLUSH_BYTES:  # a card that has much to write keeps a playing song waiting
                self._file.flush()
                os.fsync(self._file.fileno())
                self._unflushed = 0

    def read(self) -> Contents:
        with self._in_words():
            self._file.close()
            self._zip = self._open.enter_context(opened(self._archive))
        return read_contents(self._zip)

    def unpack(self, contents: Contents) -> None:
        """From the archive's end, which is cut off as it is used, so that the card need not hold everything twice."""
        added = sum(not os.path.lexists(self._library.path(name)) for name in contents.sequences)
        if added and len(self._library.names()) + added > MAX_SEQUENCES:
            cause = f"would take the library past its limit of {MAX_SEQUENCES} sequences"
            raise NoRoom(SOURCE, [Fault("", cause, "Delete some, here or in the archive")])
        with self._in_words():
            self._check_room(sum(each.file_size for each in contents.sequences.values()), self._archive.stat().st_size)
            for name, member in sorted(contents.sequences.items(), key=lambda item: -item[1].header_offset):
                self._uploads.append(upload := Upload(self._library, name, member.file_size))
                if self._abandoned:
                    upload.abandon()
                upload.open()
                for piece in pieces(self._zip, member):
                    upload.check_wanted()
                    upload.write(piece)
                upload.finish()
                os.truncate(self._archive, member.header_offset)
        self._open.close()
        self._archive.unlink()

    @contextmanager
    def guard(self, rig: Rig) -> Iterator[None]:
        """Puts the sequences in place, and the old ones back unless the block goes well. Raises Failure."""
        folder = self._library.folder
        if rig.library_folder != folder:
            raise Failure("The config names another library than the one in use. Apply the edited config file first.")
        replaced: dict[Path, Path] = {}
        placed: list[Path] = []
        try:
            try:
                for upload in self._uploads:
                    path = self._library.path(upload.name)
                    if path.is_file() or path.is_symlink():
                        replaced[path] = _set_aside(path)
                    upload.hidden.replace(path)
                    placed.append(path)
            except OSError as error:
                fault = file_fault(f"put in {folder}", error, "Check what has that name there")
                raise Failure(str(BadInput(upload.name, [fault]))) from None
            sync_folder(folder)
            yield
        except BaseException:
            for path in {*placed, *replaced}:
                with suppress(OSError):
                    if path in replaced:
                        replaced[path].replace(path)
                    else:
                        path.unlink()
            raise
        finally:
            for path, old in replaced.items():
                with suppress(OSError):
                    if os.path.lexists(path):
                        old.unlink()

    def abandon(self) -> None:
        """From any thread: ends an `unpack` that is under way."""
        self._abandoned = True
        for upload in self._uploads[-1:]:
            upload.abandon()

    def discard(self) -> None:
        with suppress(OSError):
            self._open.close()
        with suppress(OSError):
            self._archive.unlink()
        for upload in self._uploads:
            upload.discard()

    def _check_room(self, more: int, freed: int = 0) -> None:
        if more > (room := room_in(self._library.folder) + freed):
            cause = f"needs {-(-more // 2**20)} MB more, and the card has room for {room // 2**20} MB"
            raise NoRoom(SOURCE, [Fault("", cause, "Delete sequences that you no longer need, here or in the archive")])

    @contextmanager
    def _in_words(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            fix = 'Make room on the card, or run "pixelspan doctor", which checks that folder'
            raise Unwritable(SOURCE, [file_fault(f"unpacked in {self._library.folder}", error, fix)]) from None


def _set_aside(path: Path) -> Path:
    """Under a second name where the file system has those, so that a power cut cannot lose the sequence."""
    aside = hidden_path(path.parent)
    try:
        os.link(path, aside, follow_symlinks=False)
    except OSError:
        path.replace(aside)
    return aside
