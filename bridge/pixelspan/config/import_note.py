"""How `import-xlights --into` tells the service that an edit of the config was its own.

The command may run as another user, or while the service is stopped, so it cannot write to the history itself.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

from pixelspan.config.load import read_config_text
from pixelspan.config.save import backup_of
from pixelspan.errors import BadInput
from pixelspan.files import read_bytes, replacing


def leave_note(path: Path, text: str) -> None:
    with suppress(OSError), replacing(_note_of(path), path.stat().st_mode & 0o777) as note:  # as private as the token
        note.write(_digest(text))


def before_import(path: Path, text: str) -> str | None:
    """If an import wrote `text`, the config that it replaced. A note is read only once."""
    with suppress(BadInput):
        is_imported = read_bytes(_note_of(path), 2**10) == _digest(text)
        with suppress(OSError):
            _note_of(path).unlink()
        if is_imported:
            return read_config_text(backup_of(path))
    return None


def _note_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.imported")


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).hexdigest().encode()
