"""The `artnet` driver, which sends to a node."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import whole
from pixelspan.devices.shared.network import UniverseDriver
from pixelspan_outputs.drivers.udp import UdpDevice
from pixelspan_protocols import artnet
from pixelspan_protocols.packetisers import ArtnetPacketiser


class Artnet(UniverseDriver):
    universe: Annotated[int, whole(artnet.UNIVERSES[0], artnet.UNIVERSES[-1]), Field(examples=["0"])]

    usual_port = artnet.PORT

    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> UdpDevice:
        lengths, warnings = self.lengths(outputs[0]), self.split_fixtures(outputs[0])
        return UdpDevice(outputs[0].port, self.destination, lambda: ArtnetPacketiser(lengths, sync=self.sync), warnings)


DRIVER = Artnet
