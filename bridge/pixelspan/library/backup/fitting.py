"""Fits a backup's config to this controller.

A config that comes over HTTP may name no new path, and one from another controller may hold that one's addresses.
Rather than refuse the whole backup for such a key, a restore gives it a value that works here, and says so.
Everything here blocks.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from pixelspan.config.file.edits import Edit, apply_edits
from pixelspan.config.parse import parse_toml
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import Playback
from pixelspan.config.schema.sequence_names import SUFFIX, wrong_with_name
from pixelspan.config.schema.tables import KeyPath
from pixelspan.devices.remote_limits import remote_faults
from pixelspan.errors import BadInput, printable
from pixelspan.host.lockout import LockOut, check_reachable
from pixelspan.library.backup.comparing import holds
from pixelspan.library.backup.contents import SOURCE, Contents
from pixelspan.loader import parse_rig

_FOLDER, _FILE = ("playback", "folder"), ("playback", "file")


class Fitted(NamedTuple):
    text: str
    notes: list[str]
    needed: set[str]
    """The sequences that the config names."""


def fit(contents: Contents, running: Rig, on_disk: str) -> Fitted:
    """A config with faults stays as it is, for the commit to refuse."""
    try:
        rig = parse_rig(contents.config, SOURCE, running.folder, contents.maps)
    except BadInput:
        return Fitted(contents.config, [], set())
    parsed = cache(partial(parse_toml, source=SOURCE))  # the three texts are often the same
    trusted = [parsed(running.text)]
    with suppress(BadInput):
        trusted.append(parsed(on_disk))

    def refused(text: str) -> set[KeyPath]:
        return {fault.path for fault in remote_faults(parsed(text), trusted, running.folder)}

    changes = [*_paths(rig, running, refused(rig.text)), *_addresses(rig, running)]
    text = apply_edits(rig.text, [edit for edit, _ in changes]) if changes else rig.text
    notes = [note for _, note in changes]
    needed = {*rig.listed_sequences, *contents.maps}
    if file := rig.config.playback.file:
        needed.add(name := _name_in_library(file, contents))
        if _FILE in refused(text) or not _plays_it(file, name, contents, running):
            # A plain name could also mean a file beside the config, which a config sent over HTTP may not name.
            is_plain = not os.path.lexists(running.folder / name)
            new = name if is_plain else str(Path(running.config.playback.folder, name))
            text = apply_edits(text, [Edit(_FILE, new)])
            notes.append(printable(f'[playback] file was "{file}". It is "{new}" here, in the library.'))
    return Fitted(text, notes, needed)


def _paths(rig: Rig, running: Rig, refused: set[KeyPath]) -> Iterator[tuple[Edit, str]]:
    if _FOLDER in refused:
        own = running.config.playback.folder
        note = f'The library stays in "{own}". Only the config file can move it to "{rig.config.playback.folder}".'
        yield Edit(_FOLDER, None if own == Playback().folder else own), printable(note)
    if any(path[0] == "mqtt" for path in refused):
        note = (
            f'[mqtt] password_file = "{rig.config.mqtt.password_file}" was left out, since only the config file can'
            " name it. Type the MQTT password under Config."
        )
        yield Edit(("mqtt", "password_file"), None), printable(note)


def _addresses(rig: Rig, running: Rig) -> Iterator[tuple[Edit, str]]:
    web, own = rig.config.web, running.config.web
    for _ in ("host", "port"):
        try:
            check_reachable(web, own)
        except LockOut as error:
            key = str(error.fault.path[-1])
            key = "host" if getattr(web, key) == getattr(own, key) else key  # our port is taken on that host
            web = web.model_copy(update={key: getattr(own, key)})
            yield Edit(("web", key), getattr(own, key)), f"[web] {key} stays {getattr(own, key)}: {error.fault.cause}."
    bind, own_bind = rig.config.network.bind, running.config.network.bind
    if bind != own_bind and not _is_own(bind):
        note = f"[network] bind stays {own_bind}: {bind} is not one of this controller's addresses."
        yield Edit(("network", "bind"), own_bind), note


def _is_own(address: str) -> bool:
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as trial:
        trial.bind((address, 0))
        return True
    return False


def _name_in_library(file: str, contents: Contents) -> str:
    """Under which the backup holds `[playback] file`, or under which it can be uploaded."""
    if contents.manifest.playback_file in contents.files.sequences:
        return str(contents.manifest.playback_file)
    return f"playback{SUFFIX}" if wrong_with_name(Path(file).name) else Path(file).name


def _plays_it(file: str, name: str, contents: Contents, running: Rig) -> bool:
    """Whether `file`, as it is written, will play what it played when the backup was made."""
    path = running.folder / file
    if not wrong_with_name(path.name) and path.parent in (running.folder, running.library_folder):
        return path.name == name
    member = contents.files.sequences.get(contents.manifest.playback_file or "")
    return member is None or holds(path, member)
