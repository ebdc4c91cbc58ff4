"""A change of the network is temporary until it is confirmed.

It is made by a job of its own, which outlives the request and the service, and which takes it back at its deadline.
Until it is confirmed all of it is under /run, so a power cut takes it back too.
"""

import logging
import sys
import time
from typing import Literal

from pydantic import BaseModel

from pixelspan.errors import Failure
from pixelspan_root.network.manager import Device, find_device, list_devices
from pixelspan_root.network.settings import SAVED_FOLDER, TEMPORARY_FOLDER, keyfile_name, profile_id
from pixelspan_root.system import RUN_FOLDER, System
from pixelspan_root.verb import Answer

JOB = "try-network"
_STATE, _KEYFILE = RUN_FOLDER / "network.json", RUN_FOLDER / "network.nmconnection"
_LOCK = "network"
_ANSWER_SECONDS = 1
"""Lets an answer leave from the address that is about to go."""
_POLL_SECONDS = 0.25
_WAIT_SECONDS = {"ethernet": 8, "wifi": 60}
_TIMED_OUT = 3  # nmcli's exit status
_UNCONFIRMED = "It was not confirmed in time."
log = logging.getLogger(__name__)


class Trial(BaseModel, defer_build=True):
    interface: str
    state: Literal["starting", "trying", "kept", "reverted"] = "starting"
    ends_at: float
    """By the monotonic clock, since a new network may bring the time."""
    previous: str | None
    """The profile that was active."""
    turns_off: bool
    reason: str = _UNCONFIRMED

    @property
    def is_open(self) -> bool:
        return self.state in ("starting", "trying")

    def describe(self) -> Answer:
        return {
            "interface": self.interface,
            "state": self.state,
            "seconds_left": max(0, round(self.ends_at - time.monotonic())) if self.is_open else 0,
            "reason": self.reason if self.state == "reverted" else None,
        }


def read_trial(system: System) -> Trial | None:
    text = system.read(_STATE)
    return Trial.model_validate_json(text) if text else None


def _note(system: System, trial: Trial, **changes: object) -> Trial:
    trial = trial.model_copy(update=changes)
    system.write(_STATE, trial.model_dump_json())
    return trial


def begin(system: System, device: Device, keyfile: str | None, seconds: int) -> Trial:
    """With no `keyfile`, Wi-Fi is switched off."""
    with system.lock(_LOCK):
        if (earlier := read_trial(system)) and earlier.is_open:
            if time.monotonic() >= earlier.ends_at:
                _revert(system, earlier)
            raise Failure("Another change of the network is being tried. Keep it or go back, and then try again.")
        environment = "--setenv=PIXELSPAN_ROOT_UNIT=1"
        job = (sys.executable, "-I", "-m", "pixelspan_root", JOB)
        system.run("systemd-run", "--collect", "--property=Restart=on-failure", environment, *job)
        system.write(_KEYFILE, keyfile or "", 0o600)
        ends_at = time.monotonic() + seconds
        return _note(
            system, Trial(interface=device.name, ends_at=ends_at, previous=device.profile, turns_off=not keyfile)
        )


def try_network(system: System) -> None:
    """The job. If it is killed, systemd starts it again, and it carries on."""
    with system.lock(_LOCK):
        trial = read_trial(system)
    if trial and trial.state == "starting":
        time.sleep(_ANSWER_SECONDS)
        _start(system, trial)
    while True:
        with system.lock(_LOCK):
            trial = read_trial(system)
            if trial is None or trial.state != "trying":
                return
            if time.monotonic() >= trial.ends_at:
                _revert(system, trial)
                return
        time.sleep(_POLL_SECONDS)


def _start(system: System, started: Trial) -> None:
    trouble = None
    try:
        _activate(system, started)
    except Failure as failure:
        trouble = str(failure)
    with system.lock(_LOCK):
        trial = read_trial(system)  # it may have been cancelled meanwhile
        if trial and trial.state == "starting":
            _note(system, trial, state="trying", **({"ends_at": 0.0, "reason": trouble} if trouble else {}))


def _activate(system: System, trial: Trial) -> None:
    device = find_device(system, trial.interface)
    if trial.turns_off:
        if device.profile:
            system.run("nmcli", "device", "disconnect", device.name)
        return
    system.write(TEMPORARY_FOLDER / keyfile_name(device.name), system.read(_KEYFILE), 0o600)
    system.run("nmcli", "connection", "reload")
    if (device.kind, device.state) == ("ethernet", "unavailable"):
        return  # it is used when a cable comes
    seconds = _WAIT_SECONDS[device.kind]
    ran = system.execute(_up(device.name, profile_id(device.name), seconds), seconds + 30)
    # A cable with no DHCP server stays "connecting", and yet has its other addresses.
    if ran.status and (ran.status, device.kind) != (_TIMED_OUT, "ethernet"):
        raise Failure(_explain(ran.errors, device))


def _explain(errors: str, device: Device) -> str:
    if "Secrets were required" in errors:
        return "The Wi-Fi password was not accepted."
    if "could not be found" in errors:
        return "The Wi-Fi network was not found."
    if "IP configuration could not be reserved" in errors and device.kind == "ethernet":
        return "Another device has that address."
    cause = errors.partition("Error: ")[2].partition("\n")[0] or errors.strip()
    return f"NetworkManager could not connect. {cause[:200]}"


def _up(interface: str, profile: str, seconds: int) -> tuple[str, ...]:
    return ("nmcli", "--wait", str(seconds), "connection", "up", "uuid", profile, "ifname", interface)


def _revert(system: System, trial: Trial) -> None:
    """No step may stop the next. Where none of these profiles is left, NetworkManager chooses for itself."""
    log.warning("The change of %s is taken back. %s", trial.interface, trial.reason)
    _drop_temporary(system, trial)
    for profile in filter(None, (trial.previous, profile_id(trial.interface))):
        if not system.execute(_up(trial.interface, profile, 0)).status:
            break
    _note(system, trial, state="reverted")


def _drop_temporary(system: System, trial: Trial) -> None:
    system.remove(TEMPORARY_FOLDER / keyfile_name(trial.interface))
    system.execute(("nmcli", "connection", "reload"))
    system.remove(_KEYFILE)


def cancel(system: System) -> Trial:
    with system.lock(_LOCK):
        ends_at = time.monotonic() + _ANSWER_SECONDS
        return _note(system, _open_trial(system), ends_at=ends_at, reason="It was cancelled.")


def confirm(system: System, reached_at: str) -> Trial:
    """A request that reaches the Pi under the new settings shows that its owner is not locked out."""
    with system.lock(_LOCK):
        trial = _open_trial(system)
        if trial.state == "starting":
            raise Failure("The new settings are not in use yet. Try again in a moment.")
        if trial.reason != _UNCONFIRMED:
            raise Failure(f"The change is being taken back. {trial.reason}")
        if not any(device.has(reached_at) for device in list_devices(system)):
            raise Failure(f"Confirm the change at the Pi's new address, and not at {reached_at}.")
        saved = SAVED_FOLDER / keyfile_name(trial.interface)
        if trial.turns_off:
            system.remove(saved)
            system.run("nmcli", "radio", "wifi", "off")  # or the profile that Imager wrote would connect at a boot
        else:
            # Not by nmcli: Raspberry Pi's build saves through netplan, whose files a power cut can leave empty.
            system.write(saved, system.read(_KEYFILE), 0o600)
        kept = _note(system, trial, state="kept")
        _drop_temporary(system, trial)
        log.info("The change of %s is kept", trial.interface)
        return kept


def _open_trial(system: System) -> Trial:
    trial = read_trial(system)
    if trial is None or not trial.is_open:
        outcome = f" The last one was taken back. {trial.reason}" if trial and trial.state == "reverted" else ""
        raise Failure(f"No change of the network is being tried.{outcome}")
    return trial
