"""The machine's health: its supply, heat, card, network and clock. The running service repeats these checks."""

import os
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.control.scheduler import EARLIEST
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.host.root_service import CLOCK_SET_MARK
from pixelspan.library.upload import KEPT_FREE_BYTES, has_room

SUPPLY_FIX = "Give the Pi its own official supply and a short cable, and never power strips through it."
_UNDER_VOLTAGE, _TOO_HOT, _SINCE_BOOT = 0x1, 0x8, 16
_THROTTLED = "/sys/devices/platform/soc/soc:firmware/get_throttled"
_THROTTLING_DEGREES = 80
_HEAT_FIX = "Add a heat sink or a vent."
_CLOCK_FIX = "Set the time under System, or let the Pi reach a time server."


def check_power(machine: Machine) -> Iterator[Finding]:
    flags = _power_flags(machine) if machine.board.family else None
    if flags is None:
        return
    if flags & _UNDER_VOLTAGE:
        yield Finding("fault", "under_voltage", "The Pi's supply voltage is too low now.", SUPPLY_FIX)
    elif flags >> _SINCE_BOOT & _UNDER_VOLTAGE:
        yield Finding(
            "warning", "under_voltage", "The Pi's supply voltage has been too low since it booted.", SUPPLY_FIX
        )
    else:
        yield Finding("ok", "under_voltage", "No under-voltage is reported.")
    if (flags | flags >> _SINCE_BOOT) & _TOO_HOT and not any(_check_heat(machine)):
        yield Finding("warning", "hot", "The Pi has slowed itself to stay cool.", _HEAT_FIX)


def _power_flags(machine: Machine) -> int | None:
    """The firmware's "throttled" bits, from whichever of three places this kernel and user have."""
    text = machine.read(_THROTTLED)
    if not text:
        with suppress(OSError, subprocess.TimeoutExpired):
            command = [str(machine.path("/usr/bin/vcgencmd")), "get_throttled"]
            text = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=5).stdout
    found = re.fullmatch(r"(?:throttled=0x)?([0-9a-f]{1,8})", text.strip())
    flags = int(found[1], 16) if found else None
    if alarm := voltage_alarm(machine):
        flags = (flags or 0) | bool(machine.number(alarm))
    return flags


def voltage_alarm(machine: Machine) -> str | None:
    """The file that reads 1 for two seconds after the supply has dipped."""
    folders = (f"/sys/class/hwmon/{monitor.name}" for monitor in machine.path("/sys/class/hwmon").glob("*"))
    alarms = (f"{folder}/in0_lcrit_alarm" for folder in folders if machine.read(f"{folder}/name").strip() == "rpi_volt")
    return next(alarms, None)


def check_health(machine: Machine, rig: Rig, config: Path | None) -> Iterator[Finding]:
    """Reads a few small files, and is silent while all is well."""
    folder = Path(os.path.realpath(config)).parent if config else rig.library_folder
    yield from _check_card(folder)
    yield from _check_overlay(machine, folder)
    if rig.config.schedule:
        yield from _check_clock(machine)
    if machine.board.family:
        yield from _check_heat(machine)
        yield from _check_network(machine)


def _check_heat(machine: Machine) -> Iterator[Finding]:
    degrees = (machine.number("/sys/class/thermal/thermal_zone0/temp") or 0) // 1000
    if degrees >= _THROTTLING_DEGREES:
        message = f"The Pi's processor is at {degrees} °C. From {_THROTTLING_DEGREES} °C it slows itself to stay cool."
        yield Finding("warning", "hot", message, _HEAT_FIX)


def _check_card(folder: Path) -> Iterator[Finding]:
    with suppress(OSError):
        if not has_room(folder, 1):
            message = (
                f"The card that holds {folder} has less than {KEPT_FREE_BYTES // 2**20} MB free."
                " Uploads are refused, and saves will fail when it is all used."
            )
            yield Finding("warning", "card_full", message, "Delete sequences that you no longer need.")


def _check_overlay(machine: Machine, folder: Path) -> Iterator[Finding]:
    if not re.search(r"(^|\s)(overlayroot=tmpfs|boot=overlay)\b", machine.read("/proc/cmdline")):
        return
    mounts = (line.split() for line in machine.read("/proc/self/mounts").splitlines())
    kinds = {Path(place.replace(r"\040", " ")): kind for _, place, kind, *_ in mounts}
    if next((kinds[each] for each in (folder, *folder.parents) if each in kinds), None) == "overlay":
        message = (
            "The overlay file system is on, which keeps all writes in memory."
            " Saved configs, uploads and updates are lost at the next reboot."
        )
        fix = "To keep changes, take overlayroot=tmpfs out of cmdline.txt on the card, or use raspi-config, and reboot."
        yield Finding("warning", "overlay_root", message, fix)


def _check_network(machine: Machine) -> Iterator[Finding]:
    """Every address brings a route. The table's first line is its heading."""
    table = machine.read("/proc/net/route").splitlines()
    if table and all(line.startswith("lo\t") for line in table[1:]):
        message = "The Pi has no network address, so no sender can reach it."
        yield Finding("warning", "no_network", message, "Check the cable and the switch, or the Wi-Fi.")


def _check_clock(machine: Machine) -> Iterator[Finding]:
    now = time.time()
    if now < EARLIEST:
        yield Finding("warning", "clock_unset", "The schedule waits, since the date is before 2020.", _CLOCK_FIX)
    elif not clock_is_set(machine):
        message = (
            "Nothing has set the clock since the Pi started, so it is behind by as long as the Pi was off."
            f" The schedule runs by it, and it says {time.strftime('%Y-%m-%d %H:%M')}."
        )
        yield Finding("warning", "clock_unset", message, _CLOCK_FIX)


def clock_is_set(machine: Machine) -> bool:
    now = time.time()
    return now >= EARLIEST and (not machine.board.family or _clock_is_known(machine, now))


def _clock_is_known(machine: Machine, now: float) -> bool:
    # Debian removes timesyncd when another time client is installed, and those leave no mark.
    if not machine.has("/usr/lib/systemd/systemd-timesyncd"):
        return True
    if machine.has("/run/systemd/timesync/synchronized") or machine.has(CLOCK_SET_MARK):
        return True
    # A clock chip without a battery, as on a Pi 5, starts at 1970.
    return abs((machine.number("/sys/class/rtc/rtc0/since_epoch") or 0) - now) < 60
