"""Moves a show that `install-service` was running into the package's service. The package's install runs this.

The owner's folder stays as it is, and the old unit goes last, so that until then the old install still works.
"""

import logging
import os
import shutil
from contextlib import suppress
from pathlib import Path

from pixelspan.config.file.edits import Edit, apply_edits
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import Playback
from pixelspan.config.schema.sequence_names import ALL_SUFFIXES
from pixelspan.devices.privileges import find_needs
from pixelspan.errors import BadInput, Failure, printable
from pixelspan.files import state_name
from pixelspan.host.accounts import READ, Account
from pixelspan.host.machine import UNIT_FOLDER, UNIT_NAME, Machine
from pixelspan.install.doctor.host import installed_config
from pixelspan.install.unit import PACKAGED_CONFIG, beyond_the_package, same_id_as
from pixelspan.library.folder import Library, playback_file
from pixelspan.library.replaced import FOLDER as REPLACED_FOLDER
from pixelspan.loader import load_rig, parse_rig
from pixelspan_root.boot_partition import AS_ROOT
from pixelspan_root.system import BOOT_FOLDER, SERVICE_FOLDER, System

_LIBRARY = Playback().folder
_PASSWORD_FILE = "mqtt-password"
_AGAIN = "The earlier install still runs the show. Mend this, and install the package again."
log = logging.getLogger(__name__)


def take_over(system: System) -> None:
    machine = Machine(system.root)
    if (config := installed_config(machine)) is None:
        return
    system.execute(("systemctl", "stop", UNIT_NAME), 60)
    try:
        _move_in(system, config, load_rig(system.path(config)), machine.account)
    except (BadInput, Failure, OSError) as error:
        log.error("%s cannot be taken over.\n%s\n%s", printable(str(config)), error, _AGAIN)
        return
    system.remove(UNIT_FOLDER / "multi-user.target.wants" / UNIT_NAME)
    system.remove(UNIT_FOLDER / UNIT_NAME)
    log.info("The show has been copied from %s, and now runs from %s.", printable(str(config)), SERVICE_FOLDER)
    if system.path("/usr/local/bin/pixelspan").exists():
        log.info("The earlier command hides the package's. Remove it with: sudo rm /usr/local/bin/pixelspan")


def _move_in(system: System, config: Path, rig: Rig, account: Account) -> None:
    state = system.path(SERVICE_FOLDER)
    state.mkdir(mode=0o700, parents=True, exist_ok=True)
    files, edits = _files_of(rig)
    for source in files.values():
        if not account.may_reach(source.resolve(), READ):
            raise Failure(printable(f"{account.name} may not read {source}."))
    for name, source in files.items():
        _bring(source, state / name)
    text = apply_edits(rig.text, edits)
    needs = find_needs(parse_rig(text, config, SERVICE_FOLDER), PACKAGED_CONFIG)
    if config != PACKAGED_CONFIG:
        _copy_state(state, state_name("", config), state_name("", PACKAGED_CONFIG))
    with suppress(FileNotFoundError):
        system.path(PACKAGED_CONFIG).replace(state / f"{PACKAGED_CONFIG.name}.bak")
    system.write(PACKAGED_CONFIG, text, 0o600)
    lines = beyond_the_package(needs)
    system.write(
        UNIT_FOLDER / f"{UNIT_NAME}.d/taken-over.conf", "\n".join(["[Service]", same_id_as(config), *lines, ""])
    )
    if lines:
        log.info("The show names paths of its own. Check that the user pixelspan may use them: pixelspan doctor")
    if needs.root_for:
        system.write(BOOT_FOLDER / AS_ROOT, "")
    # systemd gives the service everything in a state folder that is not yet its own.
    os.chown(state, os.geteuid(), os.getegid())
    system.run("sync", seconds=600)


def _files_of(rig: Rig) -> tuple[dict[str, Path], list[Edit]]:
    """What the config reads, by its name in the state folder, and the edits that point the config there."""
    config, library = rig.config, Library(rig.library_folder, ALL_SUFFIXES)
    replaced = [
        path for path in (library.folder / REPLACED_FOLDER).rglob("*") if path.is_file() and not path.is_symlink()
    ]
    kept = [*map(library.path, library.names()), *replaced]
    files = {f"{_LIBRARY}/{path.relative_to(library.folder)}": path for path in kept}
    edits = [Edit(("playback", "folder"), None)] * (config.playback.folder != _LIBRARY)
    if played := playback_file(rig):
        if played not in kept and played.exists():
            files[played.name] = played
        edits += [Edit(("playback", "file"), played.name)] * (config.playback.file != played.name)
    if config.mqtt.password_file:
        files[_PASSWORD_FILE] = rig.folder / config.mqtt.password_file
        edits.append(Edit(("mqtt", "password_file"), _PASSWORD_FILE))
    return files, edits


def _bring(source: Path, destination: Path) -> None:
    """A sequence gets a second name where it can, since a library may fill most of the card."""
    if destination.exists() and destination.samefile(source):
        return
    destination.parent.mkdir(parents=True, exist_ok=True)
    destination.unlink(missing_ok=True)
    if source.resolve().suffix.lower() == ".fseq":
        with suppress(OSError):
            destination.hardlink_to(source.resolve())
            return
    if source.stat().st_size > shutil.disk_usage(destination.parent).free // 2:
        raise Failure(printable(f"The card has too little room for {source}."))
    shutil.copy2(source, destination)


def _copy_state(state: Path, old: str, new: str) -> None:
    """The names of the history and the master end in a hash of the config's path."""
    for source in [path for path in state.iterdir() if old in path.name]:
        copy = source.with_name(source.name.replace(old, new))
        if source.is_dir():
            shutil.rmtree(copy, ignore_errors=True)
            shutil.copytree(source, copy, symlinks=True)
        else:
            copy.unlink(missing_ok=True)
            shutil.copy2(source, copy, follow_symlinks=False)
