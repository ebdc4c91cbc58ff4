"""What an owner may still have to do after a restore that went well, above all on a fresh card."""

import os
from collections.abc import Iterator
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.errors import BadInput, printable
from pixelspan.playback.library import Library
from pixelspan.system.privileges import find_needs

_NAMES_SHOWN = 5


def notes_on(before: Rig, after: Rig, left_out: list[str]) -> Iterator[str]:
    """Blocks."""
    old, new = before.config.web, after.config.web
    if not new.enabled:
        yield "The backup turns the dashboard off. Only the config file on the controller can turn it on again."
    elif (old.host, old.port) != (new.host, new.port):
        yield f"The dashboard moves to port {new.port}" + (f" of {new.host}." if new.host != old.host else ".")
    if missing := [name for name in after.config.playback.playlist if not _is_in(Library(after.library_folder), name)]:
        yield f"The playlist names sequences that the library lacks: {_some(missing)}. Upload them."
    if _privileges(after) - _privileges(before):
        yield (
            "The backup uses a kind of device, or a port below 1024, that this controller did not. If that fails, run"
            ' "sudo pixelspan doctor CONFIG --fix" and "sudo pixelspan install-service CONFIG --force" on it.'
        )
    if left_out:
        yield f"These files are no part of a backup, and were left out: {_some(left_out)}."


def _is_in(library: Library, name: str) -> bool:
    try:
        return os.path.lexists(library.path(name))
    except BadInput:
        return False


def _privileges(rig: Rig) -> set[str]:
    needs = find_needs(rig, Path(rig.folder.absolute(), "config"))
    return {*needs.devices, *needs.groups, *needs.capabilities}


def _some(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return printable(", ".join(names[:_NAMES_SHOWN])) + (f" and {more} more" if more > 0 else "")
