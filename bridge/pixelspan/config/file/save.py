"""Saves a config so that at every moment, power cuts included, the file is the old one or the new one, whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pixelspan.config.parse import read_config_text
from pixelspan.errors import BadInput, Failure
from pixelspan.files import file_fault, replacing


class EditedMeanwhile(Failure):
    """Someone changed the file while it was being saved."""


def backup_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.bak")


def text_on_disk(path: Path) -> str | None:
    """None if there is none to read."""
    try:
        return read_config_text(path) if os.path.isfile(path) else None  # noqa: PTH113 (which never raises)
    except BadInput:
        return None


@contextmanager
def saving(path: Path, text: str, old: str | None) -> Iterator[None]:
    """Writes the new text aside, runs the block, and only then puts the text in place, keeping the old as `.bak`.

    So a full or read-only disk is found before the block changes the show. `old` is the `text_on_disk` that `text` was
    made from. Raises Failure, which may come after the block.
    """

    def check_unedited() -> None:
        if text_on_disk(path) != old:
            raise EditedMeanwhile(
                f"{path.name} was edited on the controller during the save, and that edit is kept."
                " Nothing else has changed. Read the config again, and redo the change."
            )

    try:
        with replacing(path) as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())  # now, so that little time passes between the last check and the renaming
            yield
            check_unedited()
            if path.exists():  # the backup may hold the token, so it is no more readable than the file
                with replacing(backup_of(path), path.stat().st_mode & 0o777) as backup:
                    backup.write(path.read_bytes())
            check_unedited()
    except OSError as error:
        fix = "Check that its folder can be written by the service's user, and that the disk is not full or read-only"
        fault = file_fault("saved", error, fix)
        raise Failure(f"{path} {fault.cause}. Nothing has changed. {fault.fix}.") from None
