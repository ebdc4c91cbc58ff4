"""What the service asks of a driver. Only `build` has no default."""

import os
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import ClassVar, Self

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import Output
from pixelspan.errors import Fault
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.host.needs import Needs
from pixelspan_outputs.chips import BIT_SECONDS, Chip
from pixelspan_outputs.device import Device, Port
from pixelspan_outputs.hats import pin_name


class Driver(Output):
    """An output's keys. A subclass's fields are its driver's own; give a required one `examples`, as TOML."""

    device_pattern: ClassVar[str | None] = None
    """The paths that only this driver's kind of device has. A config sent over HTTP may name no other `device`."""
    carries_fixtures: ClassVar[bool] = False
    """Whether its device takes plain channels after the LEDs'."""

    @classmethod
    def of(cls, output: RigOutput) -> Self:
        assert isinstance(output.config, cls)
        return output.config

    @classmethod
    def drives(cls, chip: Chip) -> bool:
        """Whether the dashboard offers the chip. `faults` says what is wrong with the others."""
        return True

    @abstractmethod
    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> Device:
        """The device with a port for each of `outputs`, which have no faults. These keys are the first one's."""

    def identity(self, output: RigOutput, rig: Rig) -> Hashable:
        """Equal before and after a reload exactly when the output's open device can carry on."""
        return self.driver, tuple(getattr(self, key) for key in self.driver_keys()), output.port, output.folder

    def handover_key(self, output: RigOutput, rig: Rig) -> Hashable:
        """Equal before and after a reload when a device with other ports can `take_over` the open one."""
        return None

    def faults(self, output: RigOutput) -> Iterable[Fault]:
        return ()

    def boot_faults(self, output: RigOutput, port: Port) -> Iterable[Fault]:
        """Why this machine, as it was booted, could not send the frames of `port` in place of the output's own."""
        return ()

    @classmethod
    def conflicts(cls, outputs: list[RigOutput]) -> Iterable[Fault]:
        """Between the driver's outputs, which are each in order. Claims are compared elsewhere."""
        return ()

    @classmethod
    def misfits(cls, outputs: list[RigOutput], rig: Rig) -> Iterable[Fault]:
        """What no board has room for, among those with props. `check` refuses it, but the service runs what it can."""
        return ()

    def side_pins(self, output: RigOutput) -> Iterable[int]:
        """The GPIOs, besides those that it claims, that its device takes when the boot files turn that on."""
        return ()

    def claims(self, output: RigOutput) -> Iterator[tuple[str, str]]:
        """What the output needs to itself, in words, each with the key that asks for it."""
        for key in {"device", "path"}.intersection(self.driver_keys()):
            if (path := os.path.realpath(path_of(output))) != os.devnull:
                yield key, path

    def wire(self, output: RigOutput) -> Hashable:
        """Where its LEDs hang: equal for outputs, of any two configs, that light the same chain. None if unknown."""
        return next((claim for _, claim in self.claims(output)), None)

    def connector(self, output: RigOutput, machine: Machine) -> str:
        """Where it is plugged in, for whoever wires the rig."""
        if (gpio := getattr(self, "gpio", None)) is not None:
            return pin_name(gpio)
        return str(getattr(self, "device", None) or getattr(self, "path", ""))

    def holds(self, output: RigOutput) -> set[Hashable]:
        """After a reload, a device opens only when those that held any of the same have closed."""
        return {self.wire(output), *(claim for _, claim in self.claims(output))} - {None}

    @classmethod
    def examine(cls, machine: Machine, outputs: list[RigOutput]) -> Iterable[Finding]:
        """For `doctor`. It gets those of the driver's outputs that have props, if there are any."""
        return ()

    def add_needs(self, output: RigOutput, needs: Needs) -> None:
        """What the systemd unit must allow."""

    @classmethod
    def add_usual_needs(cls, needs: Needs) -> None:
        """The kinds of device that any output of this driver may need, which the package's unit allows."""


def path_of(output: RigOutput) -> Path:
    """Its `device` or `path`."""
    return output.folder / (getattr(output.config, "device", None) or getattr(output.config, "path", ""))


def build_device(outputs: Sequence[RigOutput], rig: Rig) -> Device:
    return Driver.of(outputs[0]).build(outputs, rig)


def takes_usual_pulses(chip: Chip) -> bool:
    """One wire, at 800 kbit/s."""
    return chip.timing is not None and chip.timing.bit_seconds == BIT_SECONDS


def without_clock_line(output: RigOutput) -> Iterator[Fault]:
    if output.chip.clocked:
        cause = f"{output.config.chip} needs a clock line, and the {output.config.driver} driver has none"
        yield output.fault("chip", cause, 'Use driver = "spi"')


def at_one_bit_rate(output: RigOutput) -> Iterator[Fault]:
    if (timing := output.chip.timing) and timing.bit_seconds != BIT_SECONDS:
        rate = f"{1e-3 / timing.bit_seconds:.0f} kbit/s"
        cause = f"{output.config.chip} takes {rate}, and the {output.config.driver} driver sends only 800"
        yield output.fault("chip", cause, 'Use driver = "spi"')


def too_many(output: RigOutput, most: int, limited_by: str) -> Iterator[Fault]:
    if output.leds > most:
        cause = f"{output.leds} pixels are more than the {most} that fit in {limited_by}"
        yield output.fault("", cause, "Share them among several outputs")
