"""The `dpi` driver: up to 24 outputs that are the lines of one display."""

import sys
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import FilePath, whole
from pixelspan.devices.dpi.findings import check_dpi
from pixelspan.devices.shared.driver import Driver, path_of, too_many, without_clock_line
from pixelspan.errors import Fault
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.host.needs import Needs
from pixelspan_outputs.chips import Chip
from pixelspan_outputs.drivers.dpi import pins
from pixelspan_outputs.drivers.dpi.device import DpiDevice
from pixelspan_outputs.drivers.dpi.mode import (
    MOST_ROWS,
    PINS,
    ROW_BYTES,
    least_refresh_seconds,
    mode_for,
    slots_of_a_one,
)

_DISPLAY = "the display interface"
_PIN_MEMORIES = ("/dev/gpiomem", *(f"/dev/gpiomem{chip}" for chip in range(5)))  # pinctrl maps all five of a Pi 5


class Dpi(Driver):
    gpio: Annotated[int, whole(0, 53), Field(examples=["18"])]
    """Only 4 to 27 can be used."""
    device: FilePath | None = None
    """It is the DRM card. Its number can change at a boot, so leave it out on a Pi."""

    device_pattern = r"/dev/dri/(card\d+|by-path/[\w.:-]+)"

    def shared_device(self) -> str:
        return _DISPLAY

    @classmethod
    def drives(cls, chip: Chip) -> bool:
        return slots_of_a_one(chip) is not None

    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> DpiDevice:
        ports = [output.port._replace(gpio=self.of(output).gpio) for output in outputs]
        return DpiDevice(ports, outputs[0].fps, _named_card(rig.outputs))

    def identity(self, output: RigOutput, rig: Rig) -> Hashable:
        return self.gpio, output.port, self.handover_key(output, rig)

    def handover_key(self, output: RigOutput, rig: Rig) -> Hashable:
        """A handover sets no mode, and a slow Pi 5's mode depends on the longest chain."""
        lines = (each.port for each in rig.lit_outputs if isinstance(each.config, Dpi))
        longest = max((least_refresh_seconds(port.chip, port.frame_bytes) for port in lines), default=0)
        return self.driver, _named_card(rig.outputs), output.fps, mode_for("pi5", output.fps, longest)

    def faults(self, output: RigOutput) -> Iterator[Fault]:
        yield from without_clock_line(output)
        if not output.chip.clocked and slots_of_a_one(output.chip) is None:
            yield output.fault("chip", f"the dpi driver cannot make the pulses of {self.chip}", 'Use driver = "spi"')
        if self.gpio not in PINS:
            fix = f"Use one from {PINS[0]} to {PINS[-1]}; these are GPIO numbers, not header pins"
            yield output.fault("gpio", f"{self.gpio} is not one of the display's data lines", fix)
        if path_of(output).is_relative_to("/dev") and self.device and not path_of(output).is_relative_to("/dev/dri"):
            yield output.fault("device", "is not a display card", "Leave it out, so that the card is found")
        if mode_for("pi4", output.fps).rows == MOST_ROWS:
            yield from too_many(output, MOST_ROWS * ROW_BYTES // output.channels_per_led, "the tallest display mode")

    @classmethod
    def conflicts(cls, outputs: list[RigOutput]) -> Iterator[Fault]:
        lit = [output for output in outputs if output.strips]
        rates = [output.fps for output in lit]
        for output in lit:
            if output.fps != (usual := max(rates, key=rates.count)):
                other = lit[rates.index(usual)]
                cause = f'{output.fps:g} is not the {usual:g} of output "{other.name}", on the same display'
                yield output.fault("fps", cause, "Give all dpi outputs the same, or set it once at the top of the file")
        naming = [output for output in outputs if cls.of(output).device]
        for output in naming:
            if path_of(output) != path_of(naming[0]):
                cause = f'is not that of output "{naming[0].name}", on the same display'
                yield output.fault("device", cause, "Leave it out, so that the card is found")

    @classmethod
    def misfits(cls, outputs: list[RigOutput], rig: Rig) -> Iterator[Fault]:
        takers = {gpio: other for other in rig.lit_outputs for gpio in Driver.of(other).side_pins(other)}
        for output in outputs:
            if other := takers.get(gpio := cls.of(output).gpio):
                cause = f'GPIO {gpio} is one of the pins of {path_of(other)}, which output "{other.name}" uses'
                yield output.fault("gpio", cause, "Use another pin, or make that output a dpi one too")

    def claims(self, output: RigOutput) -> Iterator[tuple[str, str]]:
        yield "gpio", f"GPIO {self.gpio}"

    def holds(self, output: RigOutput) -> set[Hashable]:
        return {*super().holds(output), _DISPLAY}

    @classmethod
    def examine(cls, machine: Machine, outputs: list[RigOutput]) -> Iterator[Finding]:
        return check_dpi(machine, {cls.of(output).gpio: output for output in outputs}, _named_card(outputs))

    def add_needs(self, output: RigOutput, needs: Needs) -> None:
        self.add_usual_needs(needs)
        needs.add_group("video")
        for memory in _PIN_MEMORIES:
            needs.add_device(Path(memory), "gpio")
        needs.after_stop.add((sys.executable, "-m", pins.__name__))

    @classmethod
    def add_usual_needs(cls, needs: Needs) -> None:
        needs.add_kind("drm", "drm")  # the card's number can change at each boot
        for memory in _PIN_MEMORIES:
            needs.allow(memory)


DRIVER = Dpi


def _named_card(outputs: Sequence[RigOutput]) -> Path | None:
    naming = (output for output in outputs if isinstance(output.config, Dpi) and output.config.device)
    return next((path_of(output).absolute() for output in naming), None)
