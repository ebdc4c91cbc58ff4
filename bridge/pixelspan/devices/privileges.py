"""Adds up what a config needs from the system."""

import os
import sys
from pathlib import Path

import pixelspan
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import PROTOCOLS, Playback
from pixelspan.devices.shared.driver import Driver
from pixelspan.host.needs import Needs, is_system_folder

_FIRST_OPEN_PORT = 1024


def program_paths() -> set[Path]:
    return {Path(sys.prefix).resolve(), Path(sys.base_prefix).resolve(), Path(pixelspan.__file__).resolve().parent}


def library_to_write(rig: Rig) -> Path | None:
    """None for a system folder, and for the default in one, which nobody chose."""
    folder = Path(os.path.realpath(rig.library_folder))
    is_default = rig.config.playback.folder == Playback().folder
    return None if is_system_folder(folder) or (is_default and is_system_folder(folder.parent)) else folder


def find_needs(rig: Rig, path: Path) -> Needs:
    """`path` is the config's, and absolute."""
    config = rig.config
    needs = Needs(readable={path, path.resolve(), Path(sys.executable), *program_paths()})
    if config.playback.file:
        needs.readable.add(Path(os.path.realpath(rig.folder / config.playback.file)))
    if config.mqtt.password_file:
        password_file = rig.folder / config.mqtt.password_file
        needs.readable |= {Path(os.path.normpath(password_file)), Path(os.path.realpath(password_file))}
    if config.web.enabled or config.xlights.upload_from:
        needs.writable |= {file.parent for file in (path, path.resolve()) if not is_system_folder(file.parent)}
        if (library := library_to_write(rig)) and not any(map(library.is_relative_to, needs.writable)):
            needs.writable.add(library)
    if config.multisync.enabled or rig.listed_sequences or config.playback.file:
        needs.readable.add(Path(os.path.realpath(rig.library_folder)))
    ports = [getattr(config, protocol).port for protocol in PROTOCOLS]
    if config.web.enabled:
        ports.append(config.web.port)
    if config.xlights.upload_from:
        ports.append(config.xlights.port)
    if config.multisync.enabled:
        ports.append(config.multisync.port)
    if min(ports) < _FIRST_OPEN_PORT:
        needs.capabilities.add("CAP_NET_BIND_SERVICE")
    # Outputs without strips count too: an xLights upload or an edit may give them some.
    for output in rig.outputs:
        Driver.of(output).add_needs(output, needs)
    return needs
