"""Writes a backup a piece at a time, to a reader who cannot seek. Everything here blocks."""

import io
import json
import zipfile
from collections.abc import Generator, Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path

from pixelspan import __version__
from pixelspan.library.backup.contents import Manifest
from pixelspan.library.backup.layout import CONFIG, FORMAT, MANIFEST, SEQUENCES
from pixelspan.library.file import UnchangedFile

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


def pack(public_config: str, files: Mapping[str, Path | bytes], manifest: Manifest) -> Generator[bytes, None, None]:
    """Raises OSError and Unreadable. Nothing is compressed: sequences are already, and a small Pi is busy."""
    outbox = _Outbox()
    made = {"format": FORMAT, "version": __version__, "time": datetime.now(UTC).isoformat(timespec="seconds")}
    with zipfile.ZipFile(outbox, "w") as archive:
        archive.writestr(MANIFEST, f"{json.dumps(made | manifest._asdict(), indent=2, ensure_ascii=False)}\n")
        archive.writestr(CONFIG, public_config)
        for name, file in files.items():
            if isinstance(file, bytes):
                archive.writestr(f"{SEQUENCES}/{name}", file)
                continue
            for _ in _copy(file, f"{SEQUENCES}/{name}", archive):
                yield outbox.take()
    yield outbox.take()


def _copy(path: Path, name: str, archive: zipfile.ZipFile) -> Iterator[None]:
    """Pauses after each piece."""
    try:
        member = zipfile.ZipInfo.from_file(path, name, strict_timestamps=False)
        file = UnchangedFile(path)
    except FileNotFoundError:
        return  # it has just been deleted
    with file, archive.open(member, "w", force_zip64=member.file_size > 2**30) as packed:
        while piece := file.read(_PIECE_BYTES):
            packed.write(piece)
            yield
