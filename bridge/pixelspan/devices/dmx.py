"""The `dmx` driver: one DMX512 universe, through an Enttec Pro widget or a bare UART."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Annotated, Literal

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import AnyCase
from pixelspan.devices.shared.driver import path_of
from pixelspan.devices.shared.findings import title
from pixelspan.devices.shared.serial import SerialDriver
from pixelspan.devices.shared.uart_findings import uart_of
from pixelspan.errors import Fault
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan_outputs.drivers.dmx import MAX_CHANNELS, DmxDevice, EnttecProDevice, OpenDmxDevice


class Dmx(SerialDriver):
    adapter: Annotated[Literal["enttec-pro", "open"], AnyCase] = "enttec-pro"

    carries_fixtures = True
    plugged = "adapter"
    needs_two_stop_bits = True

    def default_order(self) -> str:
        return "RGBW"[: len(super().default_order())]  # a decoder does its own reordering

    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> DmxDevice:
        kind = OpenDmxDevice if self.adapter == "open" else EnttecProDevice
        return kind(path_of(outputs[0]), outputs[0].port, outputs[0].fps)

    def handover_key(self, output: RigOutput, rig: Rig) -> Hashable:
        return self.driver, path_of(output), self.adapter  # or each edit would send the moving heads home

    def faults(self, output: RigOutput) -> Iterator[Fault]:
        if output.led_bytes > MAX_CHANNELS:
            cause = f"its strips take {output.led_bytes} channels, and a DMX universe has {MAX_CHANNELS}"
            most = MAX_CHANNELS // output.channels_per_led
            yield output.fault("", cause, f"Use at most {most} pixels on this output, and another adapter for the rest")
            return
        for fixture in output.fixtures:
            if (last := fixture.start + fixture.channels) > MAX_CHANNELS:
                cause = f'ends at channel {last} of output "{output.name}", and a DMX universe has {MAX_CHANNELS}'
                highest = MAX_CHANNELS - fixture.channels + 1
                fix = f"Give it an address up to {highest}, or move it to" if highest > 0 else "Share its channels with"
                yield fixture.fault("", cause, f"{fix} another output")

    @classmethod
    def examine(cls, machine: Machine, outputs: list[RigOutput]) -> Iterator[Finding]:
        yield from super().examine(machine, outputs)
        for output in outputs:
            if machine.has(path_of(output)) or uart_of(machine, output):
                yield from cls.of(output)._check_adapter(machine, output)

    def _check_adapter(self, machine: Machine, output: RigOutput) -> Iterator[Finding]:
        device = path_of(output)
        node = machine.path(device).resolve()
        if self.adapter == "enttec-pro":
            if uart_of(machine, output) or node.name.startswith(("ttyAMA", "ttyS")):
                message = f"{title(output)}: {device} is a bare UART, and an Enttec Pro is a USB device."
                yield Finding("fault", "dmx_adapter", message, "Add this to the output:", ('adapter = "open"',))
        elif any(link.resolve() == node for link in machine.path("/dev/serial/by-id").glob("*DMX_USB_PRO*")):
            message = f"{title(output)}: {device} is an Enttec Pro, which takes no bare DMX."
            yield Finding("fault", "dmx_adapter", message, "Change the output to this:", ('adapter = "enttec-pro"',))


DRIVER = Dmx
