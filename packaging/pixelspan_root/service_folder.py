"""Files to and from the service's folder. Any name there may be a link, or be swapped while it is used."""

import os
import stat
from pathlib import Path

from pixelspan.errors import Failure
from pixelspan.files import replacing, sync_folder
from pixelspan_root.system import OWN_FOLDER, SERVICE_FOLDER, System

_PIECE_BYTES = 2**20


def take(system: System, name: str, target: Path, limit: int) -> None:
    """Copies a file to where only root writes, so that what is checked is what is used."""
    folder = system.path(SERVICE_FOLDER)
    # Without O_NONBLOCK, a FIFO would hold us for ever.
    descriptor = os.open(folder / name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY)
    try:
        found = os.fstat(descriptor)
        if not stat.S_ISREG(found.st_mode) or found.st_uid != folder.stat().st_uid or found.st_nlink != 1:
            raise Failure(f"{name} is not an ordinary file of the service's own.")
        if found.st_size > limit:
            raise Failure(f"The file is larger than the limit of {limit // 2**20} MB.")
        _copy(descriptor, system.path(target), found.st_size)
    finally:
        os.close(descriptor)


def give(system: System, source: Path, name: str, limit: int) -> None:
    """Hands over the first `limit` bytes. A rename replaces a link, and never follows it."""
    folder, staged = system.path(SERVICE_FOLDER), system.path(OWN_FOLDER / name)
    folder.mkdir(0o700, parents=True, exist_ok=True)  # systemd gives a new one to the service, with all that is in it
    with system.path(source).open("rb") as file:
        _copy(file.fileno(), staged, limit)
    try:
        owner = folder.stat()
        os.chown(staged, owner.st_uid, owner.st_gid)
        staged.replace(folder / name)
    finally:
        staged.unlink(missing_ok=True)
    sync_folder(folder)


def _copy(descriptor: int, target: Path, most: int) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target, 0o600) as file:
        while piece := os.read(descriptor, min(_PIECE_BYTES, most - file.tell())):
            file.write(piece)
