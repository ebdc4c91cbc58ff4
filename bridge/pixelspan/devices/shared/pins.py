"""Lines of the boot files that give a strip's data pin to something else."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

from pixelspan import phrases
from pixelspan.config.rig import RigOutput
from pixelspan.devices.shared.findings import add_to_config_txt, drop_from_cmdline_txt, title
from pixelspan.devices.shared.spi_buses import enabled_buses
from pixelspan.devices.shared.uarts import FULL, SERIAL_PINS, consoles_on, enabled_uarts, primary_uart
from pixelspan.host.bootfiles import Overlay, is_on
from pixelspan.host.finding import REBOOT, Finding
from pixelspan.host.machine import Machine

_I2S_PINS = (18, 19, 20, 21)
_SOUND_CARDS = re.compile(r"(hifiberry|iqaudio|justboom|allo|audioinjector|googlevoicehat|max98357a|i2s-dac|rpi-d).*")
# An overlay, with each parameter that names a pin and that pin's default.
_OVERLAY_PINS = {
    "w1-gpio": {"gpiopin": 4},
    "w1-gpio-pi5": {"gpiopin": 4},
    "gpio-fan": {"gpiopin": 12},
    "gpio-ir": {"gpio_pin": 18},
    "gpio-ir-tx": {"gpio_pin": 18},
    "gpio-poweroff": {"gpiopin": 26},
    "gpio-shutdown": {"gpio_pin": 3},
    "i2c-gpio": {"i2c_gpio_sda": 23, "i2c_gpio_scl": 24},
    "pps-gpio": {"gpiopin": 18},
    "pwm": {"pin": 18},
    "pwm-2chan": {"pin": 18, "pin2": 19},
    "ws2812-pio": {"gpio": 4},
}


class _Claim(NamedTuple):
    line: str
    pins: tuple[int, ...]
    off: str = ""
    """For a bare interface, the line that turns it off."""
    vital: tuple[int, ...] = ()
    """With a strip on one of these the interface cannot work, so turning it off loses nothing."""


def check_pin(machine: Machine, output: RigOutput, gpio: int, *own_lines: str) -> Iterator[Finding]:
    if lines := tuple(claim.line for claim in _claims(machine) if gpio in claim.pins and claim.line not in own_lines):
        message = f"{title(output)}: its data pin, GPIO {gpio}, is also given to something else."
        fix = f"Move the strip to another pin, or take this out of {machine.boot.config_path} and reboot:"
        yield Finding("fault", "pin_conflict", message, fix, lines)


def check_pin_function(machine: Machine, output: RigOutput, gpio: int) -> Iterator[Finding]:
    """For a device that exists. Linux connects its pins once, at boot, and never notices that a program has taken one.

    Only root may read the table of pins.
    """
    plain = re.compile(rf"^pin {gpio} .*\bfunction (gpio_in|gpio_out|\w+ \((gpio|none)\)) ", re.MULTILINE)
    with suppress(OSError):
        for table in machine.path("/sys/kernel/debug/pinctrl").glob("*.gpio*/pins"):
            if plain.search(table.read_text(errors="replace")):
                message = f"{title(output)}: a program has made GPIO {gpio} a plain pin, so no data leaves it."
                yield Finding("fault", "pin_conflict", message, "Keep that program from starting, and reboot:", REBOOT)


def check_pins(machine: Machine, outputs: dict[int, RigOutput]) -> Iterator[Finding]:
    """For many outputs, by GPIO: one finding for each line in their way. An overlay for other hardware stays advice."""
    claims = list(_claims(machine))
    with_hardware = {pin for claim in claims if not claim.off for pin in claim.pins}
    for claim in claims:
        if shared := outputs.keys() & claim.pins:
            message = f"{_whose(outputs, shared)} also given to something else by {claim.line}."
            if shared.intersection(claim.vital) and with_hardware.isdisjoint(claim.vital):
                yield Finding("fault", "pin_conflict", message, *add_to_config_txt(machine, claim.off))
            else:
                fix = f"Use other pins, or take this out of {machine.boot.config_path} and reboot:"
                yield Finding("fault", "pin_conflict", message, fix, (claim.line,))
    if shared := outputs.keys() & SERIAL_PINS:
        for word in consoles_on(machine, FULL if machine.board.family == "pi5" else primary_uart(machine)):
            message = f"{_whose(outputs, shared)} where a login console writes whenever the serial port is on."
            yield Finding("warning", "serial_console", message, *drop_from_cmdline_txt(machine, word))


def _whose(outputs: dict[int, RigOutput], gpios: set[int]) -> str:
    subject = title(outputs[min(gpios)])
    if len(gpios) == 1:
        return f"{subject}: its data pin, GPIO {min(gpios)}, is"
    return f"{subject} and {len(gpios) - 1} more: their data pins, GPIO {gpio_ranges(gpios)}, are"


def gpio_ranges(gpios: Collection[int]) -> str:
    """As config.txt writes them: 4-7,18."""
    return ",".join(phrases.span(run[0], run[-1]) for run in phrases.consecutive(gpios))


def pins_held_low(machine: Machine) -> set[int]:
    """Those that the gpio= lines, of which the later count, leave as low outputs."""
    functions: dict[int, str] = {}
    levels: dict[int, str] = {}
    for line in machine.boot.lines:
        listed, _, attributes = line.value.lower().replace(" ", "").partition("=")
        for span in re.finditer(r"\b([0-9]{1,2})(?:-([0-9]{1,2}))?\b", listed) if line.key == "gpio" else ():
            pins = range(int(span[1]), int(span[2] or span[1]) + 1)
            for attribute in attributes.split(","):
                if attribute in ("dl", "dh"):
                    levels |= dict.fromkeys(pins, attribute)
                elif re.fullmatch(r"ip|op|no|a\d", attribute):
                    functions |= dict.fromkeys(pins, attribute)
    return {pin for pin, function in functions.items() if function == "op" and levels.get(pin) == "dl"}


def _claims(machine: Machine) -> Iterator[_Claim]:
    boot = machine.boot
    buses = enabled_buses(machine)
    bus_pins = {bus.line: tuple(bus.pins) for bus in buses.values()}
    interfaces: dict[str, tuple[tuple[int, ...], tuple[int, ...]]] = {
        "i2c_arm": ((2, 3), ()),
        "i2c": ((2, 3), ()),
        "i2s": (_I2S_PINS, (18, 19)),
        "spi": (tuple(buses[0].pins) if 0 in buses else (), (10, 11)),
    }
    for uart in enabled_uarts(machine):
        yield _Claim(uart.line, uart.pins, uart.off, uart.pins if uart.off else ())
    for name, (pins, vital) in interfaces.items():
        if is_on(boot.parameters.get(name)):
            yield _Claim(f"dtparam={name}=on", pins, f"dtparam={name}=off", vital)
    for overlay in boot.overlays:
        line = f"dtoverlay={overlay.name}"
        yield _Claim(line, bus_pins.get(line) or _pins_of(overlay))


def _pins_of(overlay: Overlay) -> tuple[int, ...]:
    if _SOUND_CARDS.fullmatch(overlay.name):
        return _I2S_PINS
    values = (overlay.parameters.get(name, str(pin)) for name, pin in _OVERLAY_PINS.get(overlay.name, {}).items())
    return tuple(int(value) for value in values if re.fullmatch(r"[0-9]{1,2}", value))
