"""What the drivers on a serial port share."""

import os
import re
from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from pixelspan.config.rig import RigOutput
from pixelspan.config.schema.model import FilePath
from pixelspan.devices.shared.driver import Driver, path_of
from pixelspan.devices.shared.findings import check_access, title
from pixelspan.devices.shared.uart_findings import check_uart, uart_of
from pixelspan.devices.shared.uarts import SERIAL_PINS
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.host.needs import Needs

_BUILT_IN_SERIAL = ("serial0", "ttyAMA0", "ttyS0")
_SERIAL_KINDS = {"ttyUSB": "usbserial", "ttyACM": "cdc_acm", "ttyAMA": None, "ttyS": None, "pts": None}
"""Each with its kernel module."""
_USB_SERIAL = ("ttyUSB", "ttyACM")
_GROUP = "dialout"


class SerialDriver(Driver):
    device: Annotated[FilePath, Field(examples=['"/dev/ttyUSB0"'])]

    # Not every /dev/tty*: /dev/tty and /dev/tty1 are consoles.
    device_pattern = r"/dev/(tty[A-Z]+\d+|serial\d+|serial/by-(id|path)/\w[\w.:+#=@-]*)"
    plugged: ClassVar[str]
    """What the user plugs in, in a word."""
    needs_two_stop_bits: ClassVar[bool] = False

    def side_pins(self, output: RigOutput) -> tuple[int, ...]:
        return SERIAL_PINS if path_of(output).name in _BUILT_IN_SERIAL else ()

    @classmethod
    def examine(cls, machine: Machine, outputs: list[RigOutput]) -> Iterator[Finding]:
        for output in outputs:
            uart = uart_of(machine, output)
            if machine.has(path_of(output)):
                yield from check_access(machine, output, _GROUP)
            elif not uart:
                yield _unplugged(machine, output, cls.plugged)
            if uart:
                yield from check_uart(machine, output, uart, needs_two_stop_bits=cls.needs_two_stop_bits)

    def add_needs(self, output: RigOutput, needs: Needs) -> None:
        needs.add_device(path_of(output), _GROUP)
        named = re.match(rf"/dev/({'|'.join(_SERIAL_KINDS)})/?\d", os.path.realpath(path_of(output)))
        for kind in (named[1],) if named else _USB_SERIAL:
            needs.add_kind(kind, _SERIAL_KINDS[kind])

    @classmethod
    def add_usual_needs(cls, needs: Needs) -> None:
        for kind in _SERIAL_KINDS.keys() - {"pts"}:
            needs.add_kind(kind, _SERIAL_KINDS[kind])


def _unplugged(machine: Machine, output: RigOutput, plugged: str) -> Finding:
    lines = tuple(f'device = "{port}"' for port in _usb_serial_ports(machine))
    fix = f"Plug the {plugged} in" + (", or name a port that is here:" if lines else ".")
    return Finding("fault", "device_missing", f"{title(output)}: {path_of(output)} does not exist.", fix, lines)


def _usb_serial_ports(machine: Machine) -> list[str]:
    """By the names that stay the same, where there are such."""
    for pattern in ("serial/by-id/*", "tty[UA][SC][BM]*", "cu.usb*"):
        if ports := sorted(machine.path("/dev").glob(pattern)):
            return [f"/{port.relative_to(machine.root)}" for port in ports]
    return []
