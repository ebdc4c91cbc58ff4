"""What an owner may still have to do for a restore, above all on a fresh card. Everything here blocks."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pixelspan.config.file.named import NamedConfigs
from pixelspan.config.file.save import text_on_disk
from pixelspan.config.parse import parse_toml
from pixelspan.config.rig import Rig
from pixelspan.devices.privileges import find_needs
from pixelspan.devices.remote_limits import remote_faults
from pixelspan.errors import BadInput, printable
from pixelspan.host.root_service import is_packaged
from pixelspan.library.backup.layout import CONFIG, MAX_LISTED
from pixelspan.library.folder import Library, playback_file
from pixelspan.phrases import first_few, first_sentences, plural

_NAMES_SHOWN = 5


def notes_before(rig: Rig, path: Path | None) -> Iterator[str]:
    """For the download: what the show needs, beside sequences, that no backup holds."""
    if path and text_on_disk(path) != rig.text:
        yield "The config file has an edit that is not applied. The backup holds the config that runs, without it."
    if edited := [name for name, content in rig.maps.items() if _map_in_library(rig, name) != content]:
        yield f"The library has lost or changed a grid's map: {_some(edited)}. The backup holds the one that runs."
    if named := [f'"{entry["name"]}"' for entry in NamedConfigs(path).entries(rig.text)]:
        yield (
            f"A backup holds only the config that runs, and not the named {plural('config', len(named))}"
            f" {_some(named)}. To keep one, apply it and download a backup of its own."
        )
    if rig.config.mqtt.password or rig.config.mqtt.password_file:
        yield "A backup holds no password. On another controller, type the MQTT password under Config."
    outputs, faults = rig.config.output, remote_faults(parse_toml(rig.text, CONFIG), [], rig.folder)
    if names := [f'"{outputs[int(fault.path[1])].name}"' for fault in faults if fault.path[0] == "output"]:
        yield (
            f"Only the config file can name the path of {plural('output', len(names))} {_some(names)}. On another"
            f" controller, first copy the backup's {CONFIG} over its config file by hand, and apply that."
        )


def _map_in_library(rig: Rig, name: str) -> bytes | None:
    from pixelspan.config.grids.maps import find_map  # few rigs have one

    with suppress(BadInput):
        return find_map(name, rig.library_folder, {})
    return None


def shortened(sentences: list[str]) -> list[str]:
    return first_sentences(sentences, MAX_LISTED)


def notes_after(before: Rig, after: Rig, other_files: list[str]) -> Iterator[str]:
    old, new = before.config.web, after.config.web
    if not new.enabled:
        yield "The backup turns the dashboard off. Only the config file on the controller can turn it on again."
    elif (old.host, old.port) != (new.host, new.port):
        yield f"The dashboard moves to port {new.port}" + (f" of {new.host}." if new.host != old.host else ".")
    if missing := [name for name in after.listed_sequences if not _is_in(Library(after.library_folder), name)]:
        yield f"A playlist names sequences that the library lacks: {_some(missing)}. Upload them."
    with suppress(BadInput):
        if (path := playback_file(after)) and not os.path.lexists(path):
            yield f"The [playback] file {printable(path.name)} is not here. Upload it."
    new_privileges = _privileges(after) - _privileges(before)
    if new_privileges and is_packaged():
        yield "The backup uses a kind of device that this controller did not. If that fails, see System."
    elif new_privileges:
        yield (
            "The backup uses a kind of device, or a port below 1024, that this controller did not. If that fails, run"
            ' "sudo pixelspan doctor CONFIG --fix" and "sudo pixelspan install-service CONFIG --force" on it.'
        )
    if other_files:
        yield f"These files are no part of a backup, and were left out: {_some(other_files)}."


def _is_in(library: Library, name: str) -> bool:
    try:
        return os.path.lexists(library.path(name))
    except BadInput:
        return False


def _privileges(rig: Rig) -> set[str]:
    needs = find_needs(rig, Path(rig.folder.absolute(), "config"))
    return {*needs.devices, *needs.groups, *needs.capabilities}


def _some(names: list[str]) -> str:
    return printable(first_few(names, _NAMES_SHOWN))
