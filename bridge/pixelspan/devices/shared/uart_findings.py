"""Whether an output on one of a Pi's own UARTs reaches the header, is enabled, and has its pin to itself."""

import re
from collections.abc import Iterator

from pixelspan.config.rig import RigOutput
from pixelspan.devices.shared.driver import path_of
from pixelspan.devices.shared.findings import add_to_config_txt, drop_from_cmdline_txt, reboot_to_apply, title
from pixelspan.devices.shared.pins import check_pin, check_pin_function
from pixelspan.devices.shared.uarts import (
    DEBUG_SOCKET,
    FULL,
    MINI,
    SERIAL_PINS,
    consoles_on,
    enabled_uarts,
    header_uarts,
    primary_uart,
)
from pixelspan.host.bootfiles import is_on
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine

_BUILT_IN = re.compile(r"serial[01]|ttyS0|ttyAMA\d+")


def uart_of(machine: Machine, output: RigOutput) -> str | None:
    """The name in /dev of the Pi's own UART that the output uses; None for any other port."""
    name = machine.path(path_of(output)).resolve().name
    if not machine.board.family or not _BUILT_IN.fullmatch(name):
        return None
    return primary_uart(machine) if name == "serial0" else name


def check_uart(machine: Machine, output: RigOutput, name: str, *, needs_two_stop_bits: bool) -> Iterator[Finding]:
    """`name` is from `uart_of`. Every change is offered at once, so that one reboot is enough."""
    device, is_pi5 = path_of(output), machine.board.family == "pi5"
    subject, on_header = f"{title(output)}: {device}", _primary_now(machine)
    if not is_pi5 and on_header == MINI and (name == FULL or (needs_two_stop_bits and device.name == "serial0")):
        if name == FULL:
            code, message = "uart_pins", f"{subject} is wired to Bluetooth, and reaches no pin."
        else:
            code, message = "dmx_uart", f"{subject} is the mini UART, which cannot send the two stop bits of DMX."
        is_off = not is_on(machine.boot.settings.get("enable_uart", "1"))
        fix = add_to_config_txt(machine, "dtoverlay=disable-bt", *["enable_uart=1"] * is_off)
        yield Finding("fault", code, message, *fix)
        yield from _check_console(machine, output, primary_uart(machine))
        return
    if name == MINI == on_header and needs_two_stop_bits:
        message = f"{subject} is the mini UART, which cannot send the two stop bits of DMX."
        fix_text = 'Change the output to this, and run "doctor" again:'
        yield Finding("fault", "dmx_uart", message, fix_text, ('device = "/dev/serial0"',))
        return
    uarts = header_uarts(machine)
    if not is_pi5:  # until the reboot, the header keeps the UART that it has
        uarts[on_header] = uarts.pop(primary_uart(machine))
    if name not in uarts:
        yield _off_the_header(machine, output, name)
        return
    gpio, line = uarts[name]
    if not machine.has(device):
        is_enabled = any(each.pins[0] == gpio for each in enabled_uarts(machine) if each.line != "enable_uart=1")
        fix = reboot_to_apply(machine.boot.config_path) if is_enabled else add_to_config_txt(machine, line)
        yield Finding("fault", "device_missing", f"{subject} does not exist.", *fix)
    else:
        yield Finding("ok", "uart_pins", f"{subject} sends on GPIO {gpio}.")
        yield from check_pin_function(machine, output, gpio)
    yield from _check_console(machine, output, primary_uart(machine) if gpio in SERIAL_PINS and not is_pi5 else name)
    yield from check_pin(machine, output, gpio, *(each.line for each in enabled_uarts(machine) if each.pins[0] == gpio))


def _primary_now(machine: Machine) -> str:
    link = machine.path("/dev/serial0")
    return link.resolve().name if link.is_symlink() else primary_uart(machine)


def _off_the_header(machine: Machine, output: RigOutput, name: str) -> Finding:
    device, is_pi5 = path_of(output), machine.board.family == "pi5"
    if name == DEBUG_SOCKET and is_pi5:
        message = f"{title(output)}: {device} is the three-pin debug socket, and reaches no pin of the header."
    else:
        message = f"{title(output)}: {device} reaches no pin of the header on a {machine.board.name}."
    lines = tuple(
        f'device = "/dev/{"serial0" if uart.gpio in SERIAL_PINS and not is_pi5 else each}"  # GPIO {uart.gpio}'
        for each, uart in sorted(header_uarts(machine).items(), key=lambda each: -each[1].gpio)
        if uart.gpio  # GPIO 0 is kept for a hat's EEPROM
    )
    is_meant = is_pi5 and device.name == DEBUG_SOCKET
    fix = f'Change the output to {"one of these" if lines[1:] else "this"}, and run "doctor" again:'
    return Finding("warning" if is_meant else "fault", "uart_pins", message, fix, lines)


def _check_console(machine: Machine, output: RigOutput, uart: str) -> Iterator[Finding]:
    for word in consoles_on(machine, uart):
        message = f"{title(output)}: a login console also writes to {path_of(output)}."
        yield Finding("fault", "serial_console", message, *drop_from_cmdline_txt(machine, word))
