"""The `pio` driver. It needs a Pi 5, and for each output an overlay of the right length."""

import re
from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import FilePath
from pixelspan.devices.shared.driver import Driver, at_one_bit_rate, path_of, takes_usual_pulses, without_clock_line
from pixelspan.devices.shared.findings import (
    USE_SPI,
    add_to_config_txt,
    change_overlay,
    check_access,
    reboot_to_apply,
    title,
)
from pixelspan.devices.shared.pins import check_pin, check_pin_function
from pixelspan.errors import Fault
from pixelspan.host.accounts import WRITE
from pixelspan.host.bootfiles import Overlay, is_on
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.host.needs import Needs
from pixelspan_outputs.chips import Chip
from pixelspan_outputs.device import Port
from pixelspan_outputs.drivers.pio import PioDevice, PioOverlay, kernel_passes_through, read_overlays
from pixelspan_outputs.hats import pin_name

_UPGRADE = ("Update it:", ("sudo apt update && sudo apt full-upgrade", "sudo reboot"))
_MOST_OVERLAYS = 4
_SUGGESTED_PINS = (18, 19, 20, 21, 22, 23, 24, 25)
_GROUP = "gpio"


class Pio(Driver):
    device: Annotated[FilePath, Field(examples=['"/dev/leds0"'])]
    pass_through: Annotated[bool | None, Field(description="true or false, without quotes")] = None

    device_pattern = r"/dev/leds[\w-]*"

    @classmethod
    def drives(cls, chip: Chip) -> bool:
        return takes_usual_pulses(chip)

    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> PioDevice:
        return PioDevice(path_of(outputs[0]), outputs[0].port, self.pass_through)

    def connector(self, output: RigOutput, machine: Machine) -> str:
        line = _line_for(output, _overlay_lines(machine))
        return pin_name(_gpio(line)) if line else super().connector(output, machine)

    def faults(self, output: RigOutput) -> Iterator[Fault]:
        yield from without_clock_line(output)
        yield from at_one_bit_rate(output)

    def boot_faults(self, output: RigOutput, port: Port) -> Iterator[Fault]:
        device, line = path_of(output), "its dtoverlay=ws2812-pio line in /boot/firmware/config.txt"
        if not (overlays := [overlay for overlay in read_overlays() if overlay.may_be(device)]):
            return
        most = max((overlay.leds for overlay in overlays if overlay.channels == port.channels), default=0)
        if not most:
            change, order = ("Add rgbw to", "GRBW") if port.channels == 4 else ("Take rgbw out of", "GRB")
            cause = f"{device} is set up for {'RGBW'[: overlays[0].channels]} LEDs"
            yield output.fault("", cause, f"{change} {line}, give its strips an order such as {order}, and reboot")
        elif port.leds > most:
            yield output.fault("", f"{device} is set up for {most} LEDs", f"Raise num_leds on {line}, and reboot")

    @classmethod
    def misfits(cls, outputs: list[RigOutput], rig: Rig) -> Iterator[Fault]:
        if len(outputs) > _MOST_OVERLAYS:
            cause = f"{len(outputs)} outputs use pio, and no Pi has room for more than {_MOST_OVERLAYS}"
            fix = 'Use driver = "dpi", which has 24 lines, or chain some strips'
            yield outputs[_MOST_OVERLAYS].fault("driver", cause, fix)

    @classmethod
    def examine(cls, machine: Machine, outputs: list[RigOutput]) -> Iterator[Finding]:
        return _check_pio(machine, outputs)

    def add_needs(self, output: RigOutput, needs: Needs) -> None:
        needs.add_device(path_of(output), _GROUP)
        self.add_usual_needs(needs)

    @classmethod
    def add_usual_needs(cls, needs: Needs) -> None:
        needs.add_kind("ws2812-pio-rp1", "ws2812_pio_rp1")
        needs.modules.add("rp1_mailbox")  # the driver finds no PIO without it, and modprobe does not know that


DRIVER = Pio


def _check_pio(machine: Machine, outputs: list[RigOutput]) -> Iterator[Finding]:
    if machine.board.family != "pi5":
        for output in outputs:
            message = f"{title(output)}: the pio driver needs a Raspberry Pi 5, and cannot run on {machine.board.name}."
            yield Finding("fault", "wrong_board", message, *USE_SPI)
        return
    lines = _overlay_lines(machine)
    free_pins = [pin for pin in _SUGGESTED_PINS if pin not in map(_gpio, lines)]
    overlays = machine.boot.config_path.with_name("overlays")
    if machine.has(overlays) and not machine.has(overlays / "ws2812-pio.dtbo"):
        yield Finding("fault", "pio_kernel", "This system has no ws2812-pio overlay.", *_UPGRADE)
    for output in outputs:
        line = _line_for(output, lines)
        gpio = _gpio(line) if line else free_pins.pop(0) if free_pins else _SUGGESTED_PINS[0]
        yield from _check_overlay(machine, output, line, gpio)
        if machine.has(path_of(output)):
            yield from check_access(machine, output, _GROUP, WRITE)
            yield from check_pin_function(machine, output, gpio) if line else ()
        if line:
            yield from check_pin(machine, output, gpio, "dtoverlay=ws2812-pio")
    yield from _check_kernel(machine, outputs)


def _overlay_lines(machine: Machine) -> list[Overlay]:
    return [overlay for overlay in machine.boot.overlays if overlay.name == "ws2812-pio"]


def _number(line: Overlay, name: str, default: int) -> int:
    value = line.parameters.get(name, "")
    return int(value) if re.fullmatch(r"[0-9]{1,9}", value) else default


def _gpio(line: Overlay) -> int:
    return _number(line, "gpio", 4)


def _as_booted(line: Overlay) -> PioOverlay:
    channels = 4 if is_on(line.parameters.get("rgbw")) else 3
    return PioOverlay(line.parameters.get("dev_name", "leds%d"), _number(line, "num_leds", 60), channels)


def _line_for(output: RigOutput, lines: list[Overlay]) -> Overlay | None:
    """Devices are numbered as the kernel finds them, which we take to be the file's order."""
    name = path_of(output).name.lower()
    names = (_as_booted(line).dev_name.replace("%d", str(number)) for number, line in enumerate(lines))
    return dict(zip(names, lines, strict=True)).get(name)


def _check_overlay(machine: Machine, output: RigOutput, line: Overlay | None, gpio: int) -> Iterator[Finding]:
    device, channels = path_of(output), output.channels_per_led
    wanted = (
        f"dtoverlay=ws2812-pio,gpio={gpio},num_leds={output.leds}{',rgbw' * (channels == 4)},dev_name={device.name}"
    )

    def fits(overlay: PioOverlay) -> bool:
        return overlay.leds >= output.leds and overlay.channels == channels

    running = [overlay for overlay in read_overlays(machine.root) if overlay.may_be(machine.path(device))]
    if not machine.has(device):
        message = f"{title(output)}: {device} does not exist."
    elif running and not any(map(fits, running)):
        have = f"{running[0].leds} {'RGBW'[: running[0].channels]} LEDs"
        message = f"{title(output)}: {device} is set up for {have}, not {output.leds} {'RGBW'[:channels]}."
    else:
        if len({overlay[1:] for overlay in running}) > 1:
            message = f"{title(output)}: several overlays may become {device}, in an order that can change."
            fix = f"Give each ws2812-pio line in {machine.boot.config_path} a dev_name, like this, and reboot:"
            yield Finding("warning", "pio_names", message, fix, (wanted,))
        return
    if line is None:
        yield Finding("fault", "pio_overlay", message, *add_to_config_txt(machine, wanted))
    elif fits(_as_booted(line)):
        yield Finding("fault", "pio_overlay", message, *reboot_to_apply(machine.boot.config_path))
    else:
        yield Finding("fault", "pio_overlay", message, *change_overlay(line, wanted, ("num_leds", "rgbw")))


def _check_kernel(machine: Machine, outputs: list[RigOutput]) -> Iterator[Finding]:
    release = machine.read("/proc/sys/kernel/osrelease").strip()
    if not release or kernel_passes_through(release):
        return
    forced = any(Pio.of(output).pass_through for output in outputs)
    effect = "pass_through = true may leave them black" if forced else "some brightness steps are lost"
    message = f"Kernel {release} is not one that is known to turn its gamma curve off for pio strips, so {effect}."
    yield Finding("fault" if forced else "warning", "pio_kernel", message, *_UPGRADE)
