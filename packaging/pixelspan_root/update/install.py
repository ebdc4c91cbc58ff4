"""The update's own unit. If it fails, systemd starts the one that takes the update back.

dpkg replaces this very code, so nothing of the package may be imported once it has started.
"""

import json
import sys
from contextlib import suppress
from typing import Any

from pixelspan.errors import Failure
from pixelspan_root.system import SERVICE_FOLDER, System
from pixelspan_root.update import debian
from pixelspan_root.update.record import MARKER, NEW, PREVIOUS, REPLACED, STATE_SAVED, Record, read_record, write_record

_SERVICE = "pixelspan.service"
_SAVED_STATE = ".before-update.tar"
_NOT_SAVED = ("*.fseq", "*.zip", "*.deb", "*.tmp", _SAVED_STATE)
_STEADY_SECONDS = 15
_MOST_POLLS, _POLL_SECONDS = 150, 2
_MOST_RESTARTS = 2


def install(system: System) -> None:
    record = read_record(system)
    assert record
    old, new = record["from"], record["to"]
    try:
        was_broken = _has_broken_config(_ask(system, record, "/api/status"))
        debian.repack(system, REPLACED)
        system.remove(STATE_SAVED)
        write_record(system, record, "rolled_back", f"The update to {new} was cut off, so {old} is back.", MARKER)
    except (Failure, OSError) as error:
        system.remove(NEW)
        write_record(system, record, "failed", f"Version {old} could not be kept, so nothing was changed. {error}")
        return
    try:
        system.run("systemctl", "stop", _SERVICE, seconds=120)
        system.execute(("systemctl", "reset-failed", _SERVICE))  # which counts its restarts from zero
        _save_state(system)
        system.run("dpkg", "--force-confold", "--install", str(system.path(NEW)), seconds=1800)
        system.run("systemctl", "start", "--no-block", _SERVICE)
        if _has_broken_config(_await_page(system, record)) and not was_broken:
            raise Failure("It cannot read the config.")
        system.run("sync", seconds=600)
    except (Failure, OSError) as error:
        write_record(system, record, "rolled_back", f"Version {new} did not work, so {old} is back. {error}", MARKER)
        sys.exit(str(error))
    system.remove(MARKER)
    system.path(REPLACED).replace(system.path(PREVIOUS))
    for path in (NEW, STATE_SAVED):
        system.remove(path)
    with suppress(OSError):
        system.remove(SERVICE_FOLDER / _SAVED_STATE)
    write_record(system, record, "installed", f"Version {new} is installed.")


def _save_state(system: System) -> None:
    """A new version may rewrite what is stored before it fails. Root must not follow the links in that folder."""
    folder = system.path(SERVICE_FOLDER)
    owner = folder.stat()
    as_owner = ("setpriv", f"--reuid={owner.st_uid}", f"--regid={owner.st_gid}", "--clear-groups")
    options = ("--ignore-failed-read", "--ignore-case", *(f"--exclude={pattern}" for pattern in _NOT_SAVED))
    system.run(*as_owner, "tar", *options, "-cf", str(folder / _SAVED_STATE), "-C", str(folder), ".", seconds=600)
    system.run("sync", seconds=600)
    system.write(STATE_SAVED, "")


def _await_page(system: System, record: Record) -> dict[str, Any]:
    """Gives the status. An output that has failed does not count, since its adapter may just be unplugged."""
    cause = "Its page did not answer."
    for _ in range(_MOST_POLLS):
        status = _ask(system, record, "/api/status")
        if status.get("uptime", 0) >= _STEADY_SECONDS and system.get(record["host"], record["port"], "/"):
            # That is answered by the new root service, without which no later update could be installed.
            if _ask(system, record, "/api/system/update"):
                return status
            cause = "Its root service did not answer."
        restarts = system.execute(("systemctl", "show", "--value", "--property=NRestarts", _SERVICE)).output.strip()
        if restarts.isdecimal() and int(restarts) > _MOST_RESTARTS:
            raise Failure("It stopped each time that it was started.")
        system.sleep(_POLL_SECONDS)
    raise Failure(cause)


def _ask(system: System, record: Record, route: str) -> dict[str, Any]:
    """Empty if there is no good answer."""
    with suppress(ValueError):
        if isinstance(answer := json.loads(system.get(record["host"], record["port"], route)), dict):
            return answer
    return {}


def _has_broken_config(status: dict[str, Any]) -> bool:
    return any(problem["code"] == "config_broken" for problem in status.get("problems", ()))
