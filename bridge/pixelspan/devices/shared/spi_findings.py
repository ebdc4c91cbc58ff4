"""Whether each `spi` output's bus exists, is enabled, has its pins to itself, and can send without pauses."""

import re
from collections.abc import Iterator

from pixelspan.config.rig import RigOutput
from pixelspan.devices.shared.driver import path_of
from pixelspan.devices.shared.findings import USE_VIRTUAL, add_to_config_txt, check_access, title
from pixelspan.devices.shared.pins import check_pin, check_pin_function
from pixelspan.devices.shared.spi_buses import Bus, buses_of, enabled_buses
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan_outputs.drivers.dpi.mode import PINS

GROUP = "spi"
_ONE_SELECT = "dtoverlay=spi0-1cs"
_SECOND_SELECT_PIN = 7
"""Bus 0 takes it unless told not to. It is also the clock of a Pi 4's bus 4 and a Pi 5's bus 3."""


def check_bus(machine: Machine, output: RigOutput, outputs: list[RigOutput]) -> Iterator[Finding]:
    """`outputs` are all that use SPI."""
    device, board, address = path_of(output), machine.board, _address(machine, output)
    if not board.family or not address:
        if machine.has(device):
            yield from check_access(machine, output, GROUP)
        elif address:
            yield Finding("fault", "device_missing", f"{title(output)}: {board.name} has no {device}.", *USE_VIRTUAL)
        else:
            fix = 'Name a device such as /dev/spidev0.0, with SPI enabled; without one, set driver = "virtual".'
            yield Finding("fault", "device_missing", f"{title(output)}: {board.name} has no {device}.", fix)
        return
    (number, select), buses = address, buses_of(board.family)
    if number not in buses or select > 1:
        lines = tuple(f'device = "/dev/spidev{each}.0"  # GPIO {bus.data}' for each, bus in buses.items() if each != 1)
        message = f"{title(output)}: {device} is not an SPI bus for strips on a {board.name}."
        yield Finding("fault", "spi_bus", message, "Use one of these:", lines)
        return
    bus, enabled = buses[number], enabled_buses(machine)
    pins = enabled[number].pins if number in enabled else bus.pins(select + 1)
    in_use = {each[0] for other in outputs if (each := _address(machine, other))}
    # A bus 0 that is still off would come on with both its chip selects.
    takes_second = _SECOND_SELECT_PIN in enabled[0].pins if 0 in enabled else 0 in in_use
    crowded = number != 0 and _SECOND_SELECT_PIN in pins and takes_second
    if machine.has(device):
        yield from check_access(machine, output, GROUP)
        for gpio in (bus.data, bus.clock) if output.chip.clocked else (bus.data,):
            yield from check_pin_function(machine, output, gpio)
    if crowded and number in enabled:
        message = f"{title(output)}: SPI bus {number} and bus 0 both take GPIO {_SECOND_SELECT_PIN}, so one will fail."
        yield Finding("fault", "pin_conflict", message, *add_to_config_txt(machine, _ONE_SELECT))
    elif not machine.has(device):
        yield _disabled(machine, output, number, select, crowded=crowded)
    if output.chip.latches_on_pause and not bus.has_dma:
        yield _no_dma(output, number, bus)
    yield from _check_pins(machine, output, number, pins)


def _address(machine: Machine, output: RigOutput) -> tuple[int, int] | None:
    """Its bus and chip select."""
    named = re.fullmatch(r"spidev([0-9]{1,3})\.([0-9])", machine.path(path_of(output)).resolve().name)
    return (int(named[1]), int(named[2])) if named else None


def _disabled(machine: Machine, output: RigOutput, number: int, select: int, *, crowded: bool) -> Finding:
    enabled = enabled_buses(machine).get(number)
    message = f"{title(output)}: SPI bus {number} is not enabled, so {path_of(output)} does not exist."
    if enabled and select < enabled.selects:
        path = machine.boot.config_path
        fix = f"{path} enables it. If a reboot does not help, take out the overlay that claims the bus."
        return Finding("fault", "spi_disabled", message, fix, ("sudo reboot",))
    if enabled and enabled.selects:
        message = f"{title(output)}: {enabled.line} leaves SPI bus {number} no {path_of(output)}."
        fix = "Use its first device, which has the same data pin:"
        return Finding("fault", "spi_disabled", message, fix, (f'device = "/dev/spidev{number}.0"',))
    suffix = "-pi5" if machine.board.family == "pi5" and number > 1 else ""
    line = f"dtoverlay=spi{number}-{select + 1}cs{suffix}" if number or enabled else "dtparam=spi=on"
    return Finding("fault", "spi_disabled", message, *add_to_config_txt(machine, *[_ONE_SELECT] * crowded, line))


def _no_dma(output: RigOutput, number: int, bus: Bus) -> Finding:
    message = f"{title(output)}: SPI bus {number} has no DMA on this board, and its pauses can garble a frame."
    if number == 1 or output.chip.clocked:
        return Finding("warning", "spi_no_dma", message, "Move the strip to bus 0:", ('device = "/dev/spidev0.0"',))
    fix = "Move the strip to bus 0 if that is free, or use this in place of the driver and its device:"
    return Finding("warning", "spi_no_dma", message, fix, ('driver = "dpi"', f"gpio = {max(bus.data, PINS[0])}"))


def _check_pins(machine: Machine, output: RigOutput, number: int, pins: set[int]) -> Iterator[Finding]:
    # SPI's own lines are counted below, where it is known which overlay has the last word.
    takers = {
        pin: [line for found in check_pin(machine, output, pin) for line in found.lines if "=spi" not in line]
        for pin in sorted(pins)
    }
    for other, enabled in enabled_buses(machine).items():
        for pin in pins & enabled.pins if other != number else ():
            if pin != _SECOND_SELECT_PIN or 0 not in (number, other):  # that has a cure of its own
                takers[pin].append(enabled.line)
    if taken := [str(pin) for pin, lines in takers.items() if lines]:
        message = f"{title(output)}: SPI bus {number} needs GPIO {', '.join(taken)}, which something else also takes."
        fix = f"Move the strip to another bus, or take this out of {machine.boot.config_path} and reboot:"
        lines = tuple(dict.fromkeys(line for lines in takers.values() for line in lines))
        yield Finding("fault", "pin_conflict", message, fix, lines)
