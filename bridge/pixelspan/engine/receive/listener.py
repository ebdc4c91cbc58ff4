"""One protocol's UDP socket, with a receive buffer sized for the rig."""

import errno
import socket
import struct
from contextlib import suppress

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import PROTOCOL_TITLES, Protocol
from pixelspan.core.inputs.batch import Batch
from pixelspan.engine.receive.readers import BatchReader
from pixelspan.errors import Failure
from pixelspan.host.interfaces import bind_even_if_absent
from pixelspan_protocols import ddp

USUAL_HOLDERS = {
    "sacn": "another Pixelspan, FPP (fppd), OLA (olad) or QLC+",
    "artnet": "another Pixelspan, QLC+, OLA (olad) or FPP (fppd)",
    "ddp": "another Pixelspan, FPP (fppd) or xLights",
}
KERNEL_BYTES_PER_PACKET = 2304
"""What a queued packet is charged against the buffer, with a network card's usual overhead."""

_FRAMES_BUFFERED = 4
_SMALLEST_BUFFER, LARGEST_BUFFER = 2**20, 64 * 2**20
_SO_RCVBUFFORCE, _SO_MEMINFO = 33, 55
_MEMINFO = struct.Struct("9I")


def packets_per_frame(rig: Rig, protocol: Protocol) -> int:
    if protocol != "ddp":
        return len(rig.universes(protocol))
    return -(-sum(prop.channels for prop in rig.props if prop.config.ddp) // ddp.DATA_PER_PACKET)


def wanted_buffer(rig: Rig, protocol: Protocol) -> int:
    """The SO_RCVBUF to ask for. Without CAP_NET_ADMIN, net.core.rmem_max caps it."""
    wanted = packets_per_frame(rig, protocol) * KERNEL_BYTES_PER_PACKET * _FRAMES_BUFFERED // 2  # Linux doubles it
    return min(max(wanted, _SMALLEST_BUFFER), LARGEST_BUFFER)


class UdpListener:
    def __init__(self, protocol: Protocol, address: str, port: int) -> None:
        """Raises Failure. The port is not shared: a second program on it would silently take the unicast packets."""
        self.protocol = protocol
        self.place = (address, port)
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        try:
            bind_even_if_absent(self.socket, address, port)
        except OSError as error:
            self.socket.close()
            raise Failure(_explain(protocol, address, port, error)) from None
        self.batch = Batch(protocol)
        self.reader = BatchReader(self.socket, self.batch)
        self.buffer_bytes = 0
        """What was granted, in the terms that it is asked for."""
        self.capacity = 0
        """How many packets the buffer holds."""

    def ask_for_buffer(self, size: int) -> None:
        for option in (socket.SO_RCVBUF, _SO_RCVBUFFORCE):
            with suppress(OSError):
                self.socket.setsockopt(socket.SOL_SOCKET, option, size)
        granted = self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
        self.buffer_bytes = granted // 2
        self.capacity = granted // KERNEL_BYTES_PER_PACKET

    def kernel_drops(self) -> int:
        """How many packets have found the buffer full."""
        with suppress(OSError, struct.error):
            return int(_MEMINFO.unpack(self.socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size))[8])
        return 0


def _explain(protocol: Protocol, address: str, port: int, error: OSError) -> str:
    start = f"Cannot listen for {PROTOCOL_TITLES[protocol]} on UDP port {port}"
    if error.errno == errno.EADDRINUSE:
        return (
            f"{start}: it is in use, usually by {USUAL_HOLDERS[protocol]}. Stop that program"
            f' ("sudo ss -ulpn sport = :{port}" names it), or set another port under [{protocol}].'
        )
    if error.errno == errno.EACCES:
        return f"{start}: ports below 1024 need root. Set a higher port under [{protocol}]."
    return f"{start} at {address}: {error.strerror}. Check bind under [network]."
