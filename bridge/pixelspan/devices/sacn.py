"""The `sacn` driver, which sends to a receiver or by multicast, synchronized on its first universe."""

import socket
import uuid
from collections.abc import Hashable, Sequence
from typing import Annotated

from pydantic import Field

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import whole
from pixelspan.devices.shared.network import MULTICAST, Host, UniverseDriver
from pixelspan_outputs.drivers.sacn import SacnDevice, SacnMulticastDevice
from pixelspan_protocols import sacn


class Sacn(UniverseDriver):
    host: Annotated[Host, Field(examples=['"192.168.1.50"', f'"{MULTICAST}"'])]
    universe: Annotated[int, whole(sacn.UNIVERSES[0], sacn.UNIVERSES[-1]), Field(examples=["1"])]
    priority: Annotated[int, whole(0, sacn.MAX_PRIORITY)] = sacn.DEFAULT_PRIORITY

    usual_port = sacn.PORT
    has_multicast = True

    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> SacnDevice:
        [output], (host, udp_port) = outputs, self.destination
        # The same after a restart, so that a receiver does not merge the new stream with the old one's last frame.
        cid = uuid.uuid5(
            uuid.NAMESPACE_URL, ascii(("pixelspan", socket.gethostname(), str(output.folder), output.name))
        )
        source = sacn.Data(cid.bytes, 0, b"", 0, f"Pixelspan {output.name}", self.priority, self.universe * self.sync)
        lengths, warnings = self.lengths(output), self.split_fixtures(output)
        if host == MULTICAST:
            way_out = (rig.config.network.interface or "", udp_port)
            return SacnMulticastDevice(output.port, way_out, lengths, source, warnings)
        return SacnDevice(output.port, self.destination, lengths, source, warnings)

    def holds(self, output: RigOutput) -> set[Hashable]:
        return {*super().holds(output), ("CID", output.name)}

    def identity(self, output: RigOutput, rig: Rig) -> Hashable:
        return super().identity(output, rig), rig.config.network.interface


DRIVER = Sacn
