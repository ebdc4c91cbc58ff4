"""Writes a backup a piece at a time, to a reader who cannot seek. Everything here blocks."""

import io
import json
import zipfile
from collections.abc import Generator, Iterator
from datetime import UTC, datetime
from pathlib import Path

from pixelspan import __version__
from pixelspan.errors import BadInput
from pixelspan.files import file_fault
from pixelspan.playback.library import Library
from pixelspan.web.backup.layout import CONFIG, FORMAT, MANIFEST, SEQUENCES

_PIECE_BYTES = 2**18


class _Outbox(io.RawIOBase):
    def __init__(self) -> None:
        self._waiting: list[bytes] = []

    def write(self, piece: bytes) -> int:  # type: ignore[override]
        self._waiting.append(piece)
        return len(piece)

    def take(self) -> bytes:
        taken, self._waiting = b"".join(self._waiting), []
        return taken


def sequences_in(library: Library) -> tuple[dict[str, Path], int]:
    """Each by its name, and their bytes in all. Raises BadInput now for one that could not be read later."""
    paths, total = {}, 0
    for name in library.names():
        paths[name] = library.path(name)
        try:
            with paths[name].open("rb") as file:
                total += file.seek(0, io.SEEK_END)
        except OSError as error:
            raise BadInput(name, [file_fault("read", error, "Mend its permissions, or delete it")]) from None
    return paths, total


def pack(public_config: str, sequences: dict[str, Path]) -> Generator[bytes, None, None]:
    """Raises OSError. Nothing is compressed: sequences are already, and a small Pi has frames to draw."""
    outbox = _Outbox()
    manifest = {"format": FORMAT, "version": __version__, "time": datetime.now(UTC).isoformat(timespec="seconds")}
    with zipfile.ZipFile(outbox, "w") as archive:
        archive.writestr(MANIFEST, f"{json.dumps(manifest, indent=2)}\n")
        archive.writestr(CONFIG, public_config)
        for name, path in sequences.items():
            for _ in _copy(path, f"{SEQUENCES}/{name}", archive):
                yield outbox.take()
    yield outbox.take()


def _copy(path: Path, name: str, archive: zipfile.ZipFile) -> Iterator[None]:
    """Pauses after each piece."""
    try:
        member = zipfile.ZipInfo.from_file(path, name, strict_timestamps=False)
        file = path.open("rb")
    except FileNotFoundError:
        return  # it has just been deleted
    with file, archive.open(member, "w", force_zip64=member.file_size > 2**30) as packed:
        while piece := file.read(_PIECE_BYTES):
            packed.write(piece)
            yield
