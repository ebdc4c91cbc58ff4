"""An update's files, and the record of how the last one went."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pixelspan.errors import Failure
from pixelspan_root.system import OWN_FOLDER, System

NEW = OWN_FOLDER / "new.deb"
REPLACED = OWN_FOLDER / "replaced.deb"
"""The way back while an update is unproven."""
PREVIOUS = OWN_FOLDER / "previous.deb"
RECORD = OWN_FOLDER / "update.json"
MARKER = OWN_FOLDER / "unfinished.json"
"""It holds the record for the case that the update is taken back, so the script only has to rename it."""
STATE_SAVED = OWN_FOLDER / "state-saved"
UPDATE_UNIT = "pixelspan-update.service"
RECOVERY_UNIT = "pixelspan-recover.service"
_FORMAT = 1

Record = dict[str, Any]
"""`state`, `from`, `to` and `message`, and the `host` and `port` of the page."""


def read_record(system: System) -> Record | None:
    with suppress(ValueError):
        record = json.loads(system.read(RECORD))
        if isinstance(record, dict) and record.get("format") == _FORMAT:
            return record
    return None


def write_record(system: System, record: Record, state: str, message: str, path: Path = RECORD) -> None:
    system.write(path, json.dumps({**record, "format": _FORMAT, "state": state, "message": message}))


def is_updating(system: System) -> bool:
    states = system.execute(("systemctl", "is-active", UPDATE_UNIT, RECOVERY_UNIT)).output.split()
    return not {"active", "activating", "deactivating"}.isdisjoint(states)


def refuse_while_updating(system: System) -> None:
    if is_updating(system):
        raise Failure("An update is being installed. Try again when it is done.")
