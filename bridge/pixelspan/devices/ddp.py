"""The `ddp` driver, which sends to another controller."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import whole
from pixelspan.devices.shared.network import NetworkDriver
from pixelspan.errors import Fault
from pixelspan_outputs.drivers.udp import UdpDevice
from pixelspan_protocols import ddp
from pixelspan_protocols.packetisers import DdpPacketiser


class Ddp(NetworkDriver):
    offset: Annotated[int, whole(0, ddp.MAX_OFFSET)] = 0

    usual_port = ddp.PORT
    start_key = "offset"

    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> UdpDevice:
        port = outputs[0].port
        return UdpDevice(port, self.destination, lambda: DdpPacketiser({self.offset: port.frame_bytes}, port.channels))

    def sent_range(self, output: RigOutput) -> range:
        return range(self.offset, self.offset + output.frame_bytes)

    def faults(self, output: RigOutput) -> Iterator[Fault]:
        yield from super().faults(output)
        if self.sent_range(output).stop - 1 > ddp.MAX_OFFSET:
            yield output.fault("offset", "puts the frame's end past the highest DDP offset", "Use a lower offset")


DRIVER = Ddp
