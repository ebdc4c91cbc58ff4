"""Saves the edits of `doctor --fix` with a backup of each file, and says how to undo them."""

import errno
import itertools
import os
import shlex
import stat
from contextlib import ExitStack, suppress
from pathlib import Path

from pixelspan.errors import Failure, printable
from pixelspan.files import replacing
from pixelspan.install.doctor.edits import Edit

_UNCHANGED = "Nothing was changed."


def check_writable(edits: list[Edit], with_sudo: str) -> None:
    """So that nobody is asked about what cannot be done. `with_sudo` is the command for that case. Raises Failure."""
    for edit in edits:
        folder = next(folder for folder in edit.path.parents if os.path.lexists(folder))
        if os.statvfs(folder).f_flag & os.ST_RDONLY:
            raise _failure(edit.path, OSError(errno.EROFS, ""), _UNCHANGED)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise Failure(printable(f"Changing {edit.path} needs root. {_UNCHANGED} Run: {with_sudo}"))


def save_edits(edits: list[Edit]) -> list[str]:
    """Gives the commands that undo them. No file is replaced until all are on disk. Raises Failure."""
    backups: dict[Path, Path] = {}
    try:
        with ExitStack() as stack:
            staged = []
            for edit in edits:
                if _content(edit.path) != edit.old:
                    raise Failure(printable(f"{edit.path} was edited meanwhile. {_UNCHANGED} Run this again."))
                edit.path.parent.mkdir(parents=True, exist_ok=True)
                if edit.old is not None:
                    backups[edit.path] = _free_name(edit.path)
                    with replacing(backups[edit.path], stat.S_IMODE(edit.path.stat().st_mode)) as file:
                        file.write(edit.old)
                staged.append(stack.enter_context(ExitStack()))
                file = staged[-1].enter_context(replacing(edit.path))
                file.write(edit.new)
                file.flush()
                os.fsync(file.fileno())
            for edit, replacement in zip(edits, staged, strict=True):  # noqa: B007 (an error names it)
                replacement.close()
    except OSError as error:
        undo = "; ".join(_undo([each for each in edits if _content(each.path) == each.new], backups))
        outcome = f"Other files were changed; to undo that, run: {undo}." if undo else _UNCHANGED
        raise _failure(edit.path, error, outcome) from None
    finally:
        for each in edits:
            if each.path in backups and _content(each.path) == each.old:
                with suppress(OSError):
                    backups[each.path].unlink()
    return _undo(edits, backups)


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def backup_name(path: Path, number: int) -> Path:
    """With an ending that the firmware, udev and modprobe pass over."""
    return path.with_name(f"{path.name}.pixelspan-{number}.bak")


def _free_name(path: Path) -> Path:
    names = (backup_name(path, number) for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _undo(edits: list[Edit], backups: dict[Path, Path]) -> list[str]:
    paths = (edit.path for edit in reversed(edits))
    commands = (("cp", backups[path], path) if path in backups else ("rm", path) for path in paths)
    return [shlex.join(["sudo", *map(str, command)]) for command in commands]


def _failure(path: Path, error: OSError, outcome: str) -> Failure:
    mount = next(folder for folder in path.parents if os.path.ismount(folder))
    if error.errno == errno.EROFS:
        cause, fix = f"{mount} is mounted read-only", f"First run: sudo mount -o remount,rw {shlex.quote(str(mount))}"
    elif error.errno in (errno.ENOSPC, errno.EDQUOT):
        cause, fix = f"{mount} is full", "Make room there, and run this again."
    elif isinstance(error, PermissionError) and os.geteuid() != 0:
        cause, fix = "that needs root", "Run this again with sudo."
    else:
        cause, fix = error.strerror or str(error), "Check the folder and its permissions."
    return Failure(printable(f"{path} cannot be written: {cause}. {outcome} {fix}"))
