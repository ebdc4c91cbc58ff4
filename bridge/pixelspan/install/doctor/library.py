"""Whether the service can take uploads into its library."""

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.devices.privileges import library_to_write
from pixelspan.host.accounts import WRITE
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.library.folder import Library
from pixelspan.library.upload import KEPT_FREE_BYTES, room_in
from pixelspan.phrases import plural

_MOVE = 'Set folder under [playback] to one of its own, such as "/var/lib/pixelspan/sequences".'


def check_library(machine: Machine, rig: Rig) -> Iterator[Finding]:
    """The folder's path is the config's own, wherever the machine's root is. Silent while nothing uses it."""
    config, folder = rig.config, Path(os.path.realpath(rig.library_folder))
    in_use = config.multisync.enabled or config.xlights.upload_from or rig.listed_sequences
    if not (config.web.enabled or config.xlights.upload_from) or not (in_use or os.path.lexists(folder)):
        return
    existing = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    cannot = f"Sequences cannot be uploaded to {folder}"
    if not os.path.isdir(existing):  # noqa: PTH112 (which never raises)
        yield Finding("warning", "library", f"{cannot}: {existing} is not a folder.", _MOVE)
    elif library_to_write(rig) is None:
        yield Finding("warning", "library", f"{cannot}: the service may not write in a system folder.", _MOVE)
    elif not machine.account.may(existing, WRITE):
        message = f"{cannot}: {machine.account.name} may not write there."
        command = shlex.join(["sudo", "install", "-d", "-o", machine.account.name, str(folder)])
        yield Finding("warning", "library", message, "Give the folder to that user:", (command,))
    elif room := _room(folder):
        count = len(Library(folder).names())
        message = f"The library {folder} has {count} {plural('sequence', count)}, and room for {room // 2**20} MB."
        yield Finding("ok", "library", message)
    else:
        message = f"{cannot}: the card has no room beyond the {KEPT_FREE_BYTES // 2**20} MB kept for the config."
        yield Finding("warning", "library", message, "Delete sequences that you no longer need.")


def _room(folder: Path) -> int:
    with suppress(OSError):
        return room_in(folder)
    return 0
