"""The `spi` driver. It needs an enabled bus, a buffer that holds a frame, and a clock that stays put."""

import os
import re
from bisect import bisect_right
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from typing import Annotated

from pydantic import Field

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import FilePath, whole
from pixelspan.devices.shared.core_clock import check_core_clock, white_when_idle
from pixelspan.devices.shared.driver import Driver, path_of, too_many
from pixelspan.devices.shared.findings import reboot_to_apply, set_in_cmdline_txt
from pixelspan.devices.shared.spi_buses import bus_on_any_pi
from pixelspan.devices.shared.spi_findings import GROUP, check_bus
from pixelspan.errors import Fault
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.host.needs import Needs
from pixelspan_outputs.chips import DEFAULT_CLOCK_HZ, Timing
from pixelspan_outputs.device import DeviceError, Port
from pixelspan_outputs.drivers.spi import DEFAULT_BUFSIZ, MAX_TRANSFER, RAISE_BUFSIZ, SpiDevice, read_bufsiz
from pixelspan_outputs.hats import pin_name

_WANTED_BUFSIZ = 65536
_SPIDEV = re.compile(r"/dev/spidev(\d{1,9})\.\d+")


class Spi(Driver):
    device: Annotated[FilePath, Field(examples=['"/dev/spidev0.0"'])]
    clock_hz: Annotated[int, whole(100_000, 32_000_000)] = DEFAULT_CLOCK_HZ
    """A `ws2801` takes up to 25000000."""

    device_pattern = _SPIDEV.pattern

    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> SpiDevice:
        return self._device(outputs[0])

    def _device(self, output: RigOutput) -> SpiDevice:
        return _SpiOnSteadyClock(path_of(output), output.port, self.clock_hz)

    def faults(self, output: RigOutput) -> Iterator[Fault]:
        chip = output.chip
        if chip.clocked and output.channels_per_led != 3:
            yield output.fault("chip", f"{chip.name} has no white channel", "Give its strips an order of three letters")
        if chip.fastest_clock_hz and self.clock_hz > chip.fastest_clock_hz:
            cause = f"{self.clock_hz} is more than the {chip.fastest_clock_hz} that a {chip.name} takes"
            yield output.fault("clock_hz", cause, "Lower it")
        if not chip.clocked and "clock_hz" in self.model_fields_set:
            cause = f"is for chips with a clock line, and a {chip.name}'s timing sets its own"
            yield output.fault("clock_hz", cause, "Remove it")
        if not chip.latches_on_pause:
            return
        device = self._device(output)
        most = bisect_right(range(1, MAX_TRANSFER), MAX_TRANSFER, key=device.transfer_bytes)
        # A chain that is also too slow gets the lower limit of its frame rate instead.
        if device.frame_seconds(output.port._replace(leds=most)) < 1 / output.fps:
            yield from too_many(output, most, "one SPI transfer")

    def boot_faults(self, output: RigOutput, port: Port) -> Iterator[Fault]:
        device, bufsiz = SpiDevice(path_of(output), port, self.clock_hz), read_bufsiz() or MAX_TRANSFER
        # Past MAX_TRANSFER no setting helps, and `faults` says so.
        if port.chip.latches_on_pause and device.transfer_bytes(port.leds) > bufsiz and bufsiz < MAX_TRANSFER:
            most = bisect_right(range(1, bufsiz), bufsiz, key=device.transfer_bytes)
            cause = f"spidev takes {bufsiz} bytes at once, which is {most} {'RGBW'[: port.channels]} LEDs"
            yield output.fault("", cause, RAISE_BUFSIZ)

    def claims(self, output: RigOutput) -> Iterator[tuple[str, str]]:
        if (number := _bus_number(output)) is None:
            yield from super().claims(output)
            return
        yield "device", f"the data pin of SPI bus {number}"
        if output.strips and (bus := bus_on_any_pi(number)):
            yield "device", f"GPIO {bus.data}"
            if output.chip.clocked:
                yield "device", f"GPIO {bus.clock}"

    def side_pins(self, output: RigOutput) -> list[int]:
        number = _bus_number(output)
        return [bus.clock] if number is not None and (bus := bus_on_any_pi(number)) else []

    def connector(self, output: RigOutput, machine: Machine) -> str:
        if (number := _bus_number(output)) is None or not (bus := bus_on_any_pi(number)):
            return super().connector(output, machine)
        return pin_name(bus.data) + (f", clock on {pin_name(bus.clock)}" if output.chip.clocked else "")

    def wire(self, output: RigOutput) -> Hashable:
        """By its pin where that is known, as other drivers name theirs."""
        number = _bus_number(output)
        return f"GPIO {bus.data}" if number is not None and (bus := bus_on_any_pi(number)) else super().wire(output)

    @classmethod
    def examine(cls, machine: Machine, outputs: list[RigOutput]) -> Iterator[Finding]:
        for output in outputs:
            yield from check_bus(machine, output, outputs)
        unbroken = [output for output in outputs if output.chip.latches_on_pause]
        if unbroken and (machine.board.family or any(machine.has(path_of(output)) for output in unbroken)):
            sizes = ((cls.of(each)._device(each).transfer_bytes(each.leds), each.name) for each in unbroken)
            yield _check_bufsiz(machine, *max(sizes))
        if machine.board.family and not all(output.chip.clocked for output in outputs):
            yield check_core_clock(machine)

    def add_needs(self, output: RigOutput, needs: Needs) -> None:
        needs.add_device(path_of(output), GROUP)
        self.add_usual_needs(needs)

    @classmethod
    def add_usual_needs(cls, needs: Needs) -> None:
        needs.add_kind("spi", "spidev")


DRIVER = Spi


class _SpiOnSteadyClock(SpiDevice):
    def open(self) -> None:
        if (timing := self.ports[0].chip.timing) and (refusal := _clock_refusal(timing)):
            raise DeviceError(refusal)
        super().open()


@cache
def _clock_refusal(timing: Timing) -> str | None:
    """It is worked out once, since an edit of config.txt changes nothing until the reboot."""
    return white_when_idle(Machine(), timing)


def _bus_number(output: RigOutput) -> int | None:
    named = _SPIDEV.fullmatch(os.path.realpath(path_of(output)))
    return int(named[1]) if named else None


def _check_bufsiz(machine: Machine, needed: int, name: str) -> Finding:
    boot, setting = machine.boot, f"spidev.bufsiz={_WANTED_BUFSIZ}"
    written = boot.kernel_argument("spidev.bufsiz") or ""
    next_boot = int(written) if re.fullmatch(r"[0-9]{1,10}", written) else DEFAULT_BUFSIZ
    bufsiz = machine.number("/sys/module/spidev/parameters/bufsiz") or next_boot
    if bufsiz >= needed:
        return Finding("ok", "spi_bufsiz", f"spidev takes {bufsiz} bytes at once, and the longest frame is {needed}.")
    message = f'Output "{name}": a frame is {needed} bytes, and spidev takes only {bufsiz}.'
    if not machine.board.family:
        fix = "Add this to the kernel's command line, and reboot:"
        return Finding("fault", "spi_bufsiz", message, fix, (setting,))
    if next_boot >= needed:
        return Finding("fault", "spi_bufsiz", message, *reboot_to_apply(boot.cmdline_path))
    return Finding("fault", "spi_bufsiz", message, *set_in_cmdline_txt(machine, setting))
