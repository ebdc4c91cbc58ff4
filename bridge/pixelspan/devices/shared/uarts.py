"""Each Pi's UARTs: which reach the header, on which pins, and which lines of config.txt enable them.

Before the Pi 5, GPIO 14 and 15 carry either the full UART (ttyAMA0) or the mini UART (ttyS0), and Bluetooth has the
other. On a Pi 5 they carry ttyAMA0, and /dev/serial0 usually names a debug socket (ttyAMA10) instead.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pixelspan.host.bootfiles import is_on
from pixelspan.host.machine import Machine

FULL, MINI, DEBUG_SOCKET = "ttyAMA0", "ttyS0", "ttyAMA10"
SERIAL_PINS = (14, 15)

# For each UART that has an overlay, the GPIO on which it sends. It receives on the next, and CTS and RTS follow.
_SENDING_PINS = {"pi4": {2: 0, 3: 4, 4: 8, 5: 12}, "pi5": {0: 14, 1: 0, 2: 4, 3: 8, 4: 12}}
_OVERLAY = re.compile(r"uart([0-5])(-pi5)?")
_MOVES_BLUETOOTH = re.compile(r"(pi3-)?(disable|miniuart)-bt")
_WITHOUT_BLUETOOTH = re.compile(r"Pi Model|Pi 2 |Zero(?! W| 2)|Module(?! 4\b)")


class Uart(NamedTuple):
    """One that reaches the header."""

    gpio: int
    """On which it sends."""
    line: str
    """The line of config.txt that enables it."""


class EnabledUart(NamedTuple):
    line: str
    pins: tuple[int, ...]
    off: str = ""
    """The line that turns it off again, where there is one."""


def header_uarts(machine: Machine) -> dict[str, Uart]:
    """By their names in /dev, as of the next boot."""
    family = machine.board.family or ""
    suffix = "-pi5" if family == "pi5" else ""
    pins = _SENDING_PINS.get(family, {})
    uarts = {f"ttyAMA{number}": Uart(gpio, f"dtoverlay=uart{number}{suffix}") for number, gpio in pins.items()}
    if family == "pi5":
        return uarts | {FULL: Uart(SERIAL_PINS[0], "dtparam=uart0=on")}
    return uarts | {primary_uart(machine): Uart(SERIAL_PINS[0], "enable_uart=1")}


def primary_uart(machine: Machine) -> str:
    """What /dev/serial0 names after the next boot."""
    boot = machine.boot
    if machine.board.family == "pi5":
        # Firmware from 2025 also moves it for enable_uart=1, unless a cable is in the debug socket.
        moved = is_on(boot.parameters.get("uart0_console")) or is_on(boot.settings.get("enable_uart"))
        return FULL if moved else DEBUG_SOCKET
    has_bluetooth = machine.board.family != "pi2" and not _WITHOUT_BLUETOOTH.search(machine.board.name)
    return MINI if has_bluetooth and not _bluetooth_overlay(machine) else FULL


def enabled_uarts(machine: Machine) -> Iterator[EnabledUart]:
    """Those that a line of config.txt puts on the header."""
    boot, family = machine.boot, machine.board.family or ""
    if is_on(boot.settings.get("enable_uart")):
        yield EnabledUart("enable_uart=1", SERIAL_PINS, "enable_uart=0")
    elif family != "pi5" and "enable_uart" not in boot.settings and (overlay := _bluetooth_overlay(machine)):
        yield EnabledUart(f"dtoverlay={overlay}", SERIAL_PINS, "enable_uart=0")  # the full UART is on by default
    for name in ("uart0", "uart0_console") if family == "pi5" else ():
        if is_on(boot.parameters.get(name)):
            yield EnabledUart(f"dtparam={name}=on", SERIAL_PINS, f"dtparam={name}=off")
    for each in boot.overlays:
        named = _OVERLAY.fullmatch(each.name)
        if named and (first := _SENDING_PINS.get(family, {}).get(int(named[1]))) is not None:
            count = 4 if is_on(each.parameters.get("ctsrts")) else 2
            yield EnabledUart(f"dtoverlay={each.name}", tuple(range(first, first + count)))


def consoles_on(machine: Machine, uart: str) -> Iterator[str]:
    """The words of cmdline.txt that put a login console on it at the next boot."""
    names = {uart}
    if uart == primary_uart(machine):
        # Before the Pi 5, the firmware keeps a console on the header under whichever name it is given.
        names |= {"serial0"} if machine.board.family == "pi5" else {"serial0", FULL, MINI}
    return (word for word in machine.boot.cmdline if re.fullmatch(rf"console=({'|'.join(names)})(,.*)?", word))


def _bluetooth_overlay(machine: Machine) -> str | None:
    return next((each.name for each in machine.boot.overlays if _MOVES_BLUETOOTH.fullmatch(each.name)), None)
