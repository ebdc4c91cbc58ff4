"""The `adalight` driver, for a microcontroller on a serial port."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Annotated

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import whole
from pixelspan.devices.shared.driver import path_of, too_many
from pixelspan.devices.shared.serial import SerialDriver
from pixelspan.errors import Fault
from pixelspan_outputs.drivers.adalight import MAX_LEDS, AdalightDevice


class Adalight(SerialDriver):
    baud: Annotated[int, whole(300, 12_000_000)] = 115_200

    plugged = "controller"

    def default_order(self) -> str:
        return "RGB"  # the controller does its own reordering

    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> AdalightDevice:
        return AdalightDevice(path_of(outputs[0]), outputs[0].port, self.baud, outputs[0].fps)

    def handover_key(self, output: RigOutput, rig: Rig) -> Hashable:
        return self.driver, path_of(output), self.baud  # or each change of length would cost seconds of black

    def faults(self, output: RigOutput) -> Iterator[Fault]:
        if output.channels_per_led != 3:
            fix = "Give its strips an order of three letters, and let the controller work out white"
            yield output.fault("driver", "adalight carries no white channel", fix)
        yield from too_many(output, MAX_LEDS, "an Adalight frame")


DRIVER = Adalight
