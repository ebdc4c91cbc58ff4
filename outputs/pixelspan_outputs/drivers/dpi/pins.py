"""Connects pins to the display and takes them off it, with Raspberry Pi's `pinctrl`.

Run as a program, it takes them all off, unless a Pixelspan is using them. The systemd unit does that after every stop.
"""

import fcntl
import os
import re
import subprocess
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from pixelspan_outputs.board import Family
from pixelspan_outputs.device import DeviceError
from pixelspan_outputs.device_files import join_group
from pixelspan_outputs.drivers.dpi.mode import PINS

_SECONDS = 5
_LOW_OUTPUT = ("op", "dl")
_CONNECTED = re.compile(r"^\s*(\d+):.*= DPI_D", re.MULTILINE)
# Each line that it reads names the connected pins. When its input ends, so has the service.
_GUARD = (
    "trap '' HUP INT TERM; while read -r line; do pins=$line; done;"
    f' [ -z "$pins" ] || exec pinctrl set "$pins" {" ".join(_LOW_OUTPUT)}'
)


class Pins:
    """A small process takes them off if this one is killed. It holds the card until then, so nobody else can draw."""

    def __init__(self, family: Family | None, card: int) -> None:
        self._function = "a1" if family == "pi5" else "a2"
        self._connected: set[int] = set()
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD], 0, stdin=subprocess.PIPE, pass_fds=[card], start_new_session=True
        )

    def connect_only(self, gpios: Collection[int]) -> None:
        """Those that join must be low in the picture that is shown."""
        if leaving := self._connected.difference(gpios):
            _pinctrl("set", _listed(leaving), *_LOW_OUTPUT)
        joining, self._connected = set(gpios) - self._connected, set(gpios)
        assert self._guard.stdin
        with suppress(BrokenPipeError):  # systemd may have ended it, and then takes the pins off itself
            self._guard.stdin.write(f"{_listed(gpios)}\n".encode())
        if joining:
            _pinctrl("set", _listed(joining), self._function)

    def close(self) -> None:
        try:
            self.connect_only(())
        finally:
            with suppress(subprocess.TimeoutExpired):
                self._guard.communicate(timeout=_SECONDS)


def reserve(card: int) -> bool:
    """Keeps other Pixelspans off the pins for as long as `card` is open. False if one has done that already."""
    try:
        fcntl.flock(card, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def disconnect_all() -> None:
    """Whoever connected them. Pins that have another function are left alone."""
    if connected := _CONNECTED.findall(_pinctrl("get", f"{PINS[0]}-{PINS[-1]}")):
        _pinctrl("set", ",".join(connected), *_LOW_OUTPUT)


def _listed(gpios: Collection[int]) -> str:
    return ",".join(map(str, sorted(gpios)))


def _pinctrl(*arguments: str) -> str:
    try:
        done = subprocess.run(
            ["pinctrl", *arguments], capture_output=True, text=True, errors="replace", timeout=_SECONDS, check=False
        )
    except FileNotFoundError:
        raise DeviceError('pinctrl is not installed. Install it with "sudo apt install raspi-utils"') from None
    except subprocess.TimeoutExpired:
        raise DeviceError("pinctrl did not answer. If this lasts, reboot") from None
    if done.returncode:
        said = " ".join((done.stdout + done.stderr).split())[:200].rstrip(".")
        raise DeviceError(f"pinctrl cannot switch the pins ({said}). It needs /dev/gpiomem. {join_group('gpio')}")
    return done.stdout


def _after_stop(cards: str = "/dev/dri") -> None:
    for path in Path(cards).glob("card*"):
        with suppress(OSError):
            if not reserve(os.open(path, os.O_RDWR)):
                return
    try:
        disconnect_all()
    except DeviceError as error:
        sys.exit(f"{error}.")


if __name__ == "__main__":
    _after_stop(*sys.argv[1:])
