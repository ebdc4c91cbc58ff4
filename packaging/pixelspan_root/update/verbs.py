"""Checks a package and starts its install, and tells how the last one went."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files
from ipaddress import IPv4Address
from typing import Annotated

from pydantic import Field

from pixelspan.errors import Failure
from pixelspan.files import sweep_temporary
from pixelspan.host.root_service import MAX_UPDATE_BYTES, UPDATE_NAME
from pixelspan_root import service_folder
from pixelspan_root.system import OWN_FOLDER, System
from pixelspan_root.update import debian, signature
from pixelspan_root.update.record import (
    MARKER,
    NEW,
    PREVIOUS,
    RECOVERY_UNIT,
    UPDATE_UNIT,
    is_updating,
    read_record,
    refuse_while_updating,
    write_record,
)
from pixelspan_root.verb import Answer, Verb

_START = (
    *("systemd-run", f"--unit={UPDATE_UNIT}", "--collect", f"--property=OnFailure={RECOVERY_UNIT}"),
    *("--setenv=PIXELSPAN_ROOT_UNIT=1", "/usr/lib/pixelspan/bin/python", "-I", "-m", "pixelspan_root", "update"),
)
_SPARE_BYTES = 64 * 2**20
_UNFINISHED = "The last update could not be taken back. Reboot, which tries that again."


class UpdateStatus(Verb):
    def run(self, system: System) -> Answer:
        is_busy = is_updating(system)  # asked first, since a unit writes its record before it ends
        installed, record, previous = debian.installed_fields(system)["Version"], read_record(system), None
        last = record and {key: record[key] for key in ("state", "from", "to", "message")}
        if last and last["state"] == "installing" and not is_busy:
            if system.path(MARKER).exists():
                last |= {"state": "failed", "message": _UNFINISHED}
            elif installed == last["to"]:
                last |= {"state": "installed", "message": f"Version {installed} is installed."}
            else:
                last |= {"state": "failed", "message": "The update was cut off before it changed anything."}
        if system.path(PREVIOUS).exists():
            with suppress(Failure):
                previous = debian.fields_of(system, PREVIOUS)["Version"]
        return {"installed": installed, "previous": previous, "last": last}


class _Install(Verb):
    host: IPv4Address
    port: Annotated[int, Field(ge=1, le=65535)]
    """Where the new version's page must answer."""

    @contextmanager
    def _preparing(self, system: System) -> Iterator[None]:
        with system.lock("update", busy="Another update is being checked. Try again when it is done."):
            refuse_while_updating(system)
            if system.path(MARKER).exists():
                raise Failure(_UNFINISHED)
            sweep_temporary(system.path(OWN_FOLDER))
            try:
                yield
            except Exception:
                system.remove(NEW)
                raise

    def _start(self, system: System) -> Answer:
        old, new = debian.installed_fields(system), debian.fields_of(system, NEW)
        _check(system, old, new)
        # The version that runs now supplies the way back, and the next one cannot spoil it.
        system.write(OWN_FOLDER / "recover.sh", files(__package__).joinpath("recover.sh").read_bytes())
        system.write(f"/etc/systemd/system/{RECOVERY_UNIT}", files(__package__).joinpath(RECOVERY_UNIT).read_bytes())
        system.run("systemctl", "enable", RECOVERY_UNIT, seconds=120)
        record = {"from": old["Version"], "to": new["Version"], "host": str(self.host), "port": self.port}
        write_record(system, record, "installing", f"Version {new['Version']} is being installed.")
        system.run(*_START)
        return {"version": new["Version"]}


class Update(_Install):
    def run(self, system: System) -> Answer:
        with self._preparing(system):
            service_folder.take(system, UPDATE_NAME, NEW, MAX_UPDATE_BYTES)
            signature.verify(system, NEW)
            return self._start(system)


class RollBack(_Install):
    def run(self, system: System) -> Answer:
        with self._preparing(system):
            if not system.path(PREVIOUS).exists():
                raise Failure("There is no earlier version to go back to.")
            system.remove(NEW)
            system.path(NEW).hardlink_to(system.path(PREVIOUS))
            return self._start(system)


def _check(system: System, old: debian.Fields, new: debian.Fields) -> None:
    version = new["Version"]
    if new["Package"] != debian.PACKAGE:
        raise Failure(f'This package is "{new["Package"]}", and not Pixelspan.')
    if new["Architecture"] != old["Architecture"]:
        cause = f"This package is for {new['Architecture']} machines, and this one is {old['Architecture']}"
        raise Failure(f'{cause}. Choose the file whose name ends in "_{old["Architecture"]}.deb".')
    if version == old["Version"]:
        raise Failure(f"Version {version} is installed already.")
    readable = _formats(new)
    if too_new := [name for name, number in _formats(old).items() if readable.get(name, 0) < number]:
        cause = f"Version {version} is too old to read what {old['Version']} has stored ({', '.join(too_new)})"
        raise Failure(f"{cause}. Choose a newer one.")
    if unmet := debian.unmet_dependencies(system, new):
        cause = f"Version {version} is for another release of the system: it needs {', '.join(unmet)}"
        raise Failure(f"{cause}. Download a backup, and flash a card with that version.")
    # The old files, their packed copy and the new files are all there at once.
    needed = sum(int(each.get("Installed-Size", 0)) * 1024 for each in (old, new)) + _SPARE_BYTES
    if (lacking := needed - shutil.disk_usage(system.path(OWN_FOLDER)).free) > 0:
        raise Failure(f"The card needs {lacking // 2**20 + 1} MB more room for an update. Delete some sequences.")


def _formats(fields: debian.Fields) -> dict[str, int]:
    return {name: int(number) for name, number in re.findall(r"([\w-]+)=(\d+)", fields.get("Pixelspan-Formats", ""))}
