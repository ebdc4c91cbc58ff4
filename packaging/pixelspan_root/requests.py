"""One request to one answer, by the table of all that the root service can do."""

import json
import logging

from pydantic import BaseModel, ConfigDict, JsonValue, ValidationError

from pixelspan.errors import BadInput, Failure, printable
from pixelspan_root import boot_changes, identify, power, settings
from pixelspan_root.network import verbs as network
from pixelspan_root.network import wifi
from pixelspan_root.system import System
from pixelspan_root.update import verbs as update
from pixelspan_root.verb import Answer, Verb

VERBS: dict[str, type[Verb]] = {
    "network": network.Read,
    "network_change": network.Change,
    "network_confirm": network.Confirm,
    "network_cancel": network.Cancel,
    "wifi_scan": wifi.Scan,
    "wifi_country": wifi.SetCountry,
    "reboot": power.Reboot,
    "shutdown": power.ShutDown,
    "identify": identify.Identify,
    "set_name": settings.SetName,
    "set_time": settings.SetTime,
    "show_boot_changes": boot_changes.ShowBootChanges,
    "make_boot_changes": boot_changes.MakeBootChanges,
    "update": update.Update,
    "roll_back": update.RollBack,
    "update_status": update.UpdateStatus,
}
MAX_REQUEST_BYTES = 4 * 2**20
log = logging.getLogger(__name__)


class _Request(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")
    verb: str
    arguments: dict[str, JsonValue] = {}


def answer(system: System, line: bytes) -> bytes:
    """`{"result": {...}}`, or `{"error": "...", "invalid": ...}`, where `invalid` blames the request."""
    return json.dumps(_answer(system, line)).encode() + b"\n"


def _answer(system: System, line: bytes) -> Answer:
    try:
        verb = _parse(line)
    except ValueError as error:
        return {"error": printable(str(error)), "invalid": True}
    try:
        return {"result": verb.run(system)}
    except (BadInput, Failure) as error:
        message = str(error)
    except OSError as error:
        message = printable(f"{error.filename or 'A file'} could not be used: {error.strerror}.")
    log.warning("%s: %s", type(verb).__name__, printable(message))
    return {"error": message, "invalid": False}


def _parse(line: bytes) -> Verb:
    if len(line) > MAX_REQUEST_BYTES:
        raise ValueError(f"The request is larger than the limit of {MAX_REQUEST_BYTES // 2**20} MB.")
    try:
        request = _Request.model_validate_json(line)
        if request.verb not in VERBS:
            raise ValueError(f'The root service has no verb "{request.verb[:40]}".')
        return VERBS[request.verb].model_validate_json(json.dumps(request.arguments))
    except ValidationError as error:
        # The value is left out, since it may be a password.
        first = error.errors()[0]
        entry = ".".join(map(str, first["loc"]))[:80]
        cause = first["msg"].removeprefix("Value error, ").rstrip(".")
        raise ValueError(f"{entry}: {cause}." if entry else f"{cause}.") from None
