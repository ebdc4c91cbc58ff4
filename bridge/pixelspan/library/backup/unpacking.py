"""A backup on its way onto the card. Its sequences keep hidden names until the config is applied.

A sequence that the library cannot take is left out and named. A card that fails or fills ends the whole restore.
Everything here blocks.
"""

import os
import zipfile
from collections.abc import Collection
from contextlib import ExitStack, suppress

from pixelspan.config.rig import Rig
from pixelspan.config.schema.sequence_names import ALL_SUFFIXES, is_map
from pixelspan.errors import BadInput, Fault
from pixelspan.library.backup.comparing import is_there_already
from pixelspan.library.backup.contents import SOURCE, Contents, opened, pieces, read_contents
from pixelspan.library.changes import PutBackup
from pixelspan.library.folder import MAX_SEQUENCES, Library
from pixelspan.library.upload import (
    Damaged,
    NoRoom,
    TooLarge,
    Upload,
    check_size,
    has_room,
    hidden_path,
    in_words,
    make_folder,
    make_room,
    room_in,
)

_FLUSH_BYTES = 8 * 2**20


class Unpacking:
    """Whoever makes one calls `discard`. The other steps raise BadInput."""

    def __init__(self, rig: Rig) -> None:
        self._library = Library(rig.library_folder, ALL_SUFFIXES)
        self._config_folder = rig.folder
        self._archive = hidden_path(self._library.folder)
        self._open = ExitStack()
        self._uploads: list[Upload] = []
        self._unflushed = 0
        self._abandoned = False
        self.left_out: list[BadInput] = []
        self.restored = 0
        """This counts the sequences that the library has already, too."""

    def open(self, length: int | None) -> None:
        """A zip archive is read from its end, so it has to lie on the card first."""
        with in_words(SOURCE, self._library.folder):
            if not has_room(self._library.folder, length or 0):
                raise self._no_room(length or 0)
            make_folder(self._library.folder)
            self._file = self._open.enter_context(self._archive.open("xb"))

    def write(self, piece: bytes | bytearray) -> None:
        with in_words(SOURCE, self._library.folder):
            if not make_room(self._library.folder, len(piece)):
                raise self._no_room(len(piece))
            self._file.write(piece)
            self._unflushed += len(piece)
            if self._unflushed >= _FLUSH_BYTES:  # a card that has much to write keeps a playing song waiting
                self._file.flush()
                os.fsync(self._file.fileno())
                self._unflushed = 0

    def read(self) -> Contents:
        with in_words(SOURCE, self._library.folder):
            self._file.close()
            self._zip = self._open.enter_context(opened(self._archive))
        return read_contents(self._zip)

    def unpack(self, contents: Contents, needed: Collection[str] = ()) -> PutBackup:
        """From the archive's end, which is cut off as it is used, so that the card need not hold everything twice.

        The `needed` names come first if the library cannot take them all.
        """
        self.left_out += contents.files.unusable
        unpacked = {}
        with in_words(SOURCE, self._library.folder):
            wanted = self._choose(contents.files.sequences, needed)
            more = sum(member.file_size for member in wanted.values()) - self._archive.stat().st_size
            if not has_room(self._library.folder, more):
                raise self._no_room(more)
            for name, member in sorted(wanted.items(), key=lambda item: -item[1].header_offset):
                self._uploads.append(upload := Upload(self._library, name, member.file_size))
                try:
                    self._unpack_one(upload, member)
                    unpacked[name] = upload.hidden
                except (Damaged, TooLarge) as error:
                    upload.discard()
                    self.left_out.append(BadInput(name, [Fault("", error.faults[0].cause, "Upload a good copy")]))
                # A damaged index may give any offset.
                os.truncate(self._archive, min(max(member.header_offset, 0), self._archive.stat().st_size))
            self._open.close()
            self._archive.unlink()
        self.restored += sum(not is_map(name) for name in unpacked)
        return PutBackup(self._library, unpacked)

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

    def _choose(self, sequences: dict[str, zipfile.ZipInfo], needed: Collection[str]) -> dict[str, zipfile.ZipInfo]:
        """Those that the library can take, and does not have already."""
        chosen, free_places = {}, MAX_SEQUENCES - len(self._library.names())
        for name, member in sorted(sequences.items(), key=lambda item: item[0] not in needed):
            try:
                path = self._library.path(name)
                if not self._abandoned and is_there_already(path, member, self._config_folder):
                    self.restored += not is_map(name)
                    continue
                check_size(name, member.file_size)
                if path.is_dir():
                    raise BadInput(name, [Fault("", "is the name of a folder in the library", "Rename that folder")])
                if not os.path.lexists(path) and (free_places := free_places - 1) < 0:
                    cause = f"would take the library past its limit of {MAX_SEQUENCES} sequences"
                    raise BadInput(name, [Fault("", cause, "Delete some, and restore again")])
                chosen[name] = member
            except BadInput as error:
                self.left_out.append(error)
        return chosen

    def _unpack_one(self, upload: Upload, member: zipfile.ZipInfo) -> None:
        if self._abandoned:
            upload.abandon()
        upload.open()
        for piece in pieces(self._zip, member):
            upload.check_wanted()
            upload.write(piece)
        if is_map(upload.name):
            upload.close()
        else:
            upload.finish()

    def _no_room(self, more: int) -> NoRoom:
        cause = (
            f"needs {-(-more // 2**20)} MB more, and the card has room for {room_in(self._library.folder) // 2**20} MB"
        )
        return NoRoom(SOURCE, [Fault("", cause, "Delete sequences that you no longer need, here or in the archive")])
