"""Frames to an sACN receiver, or to each universe's multicast group."""

import socket
import struct
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Self

from pixelspan_outputs.device import DeviceError, Frames, Port
from pixelspan_outputs.drivers.udp import UdpDevice
from pixelspan_protocols import sacn
from pixelspan_protocols.packetisers import Datagram, Lengths, SacnPacketiser

_MULTICAST_HOPS = 64


class SacnDevice(UdpDevice):
    """Closing ends its stream, so that a backup takes over at once and the next may start at any sequence number."""

    _packetiser: SacnPacketiser

    def __init__(
        self,
        port: Port,
        destination: tuple[str, int],
        lengths: Lengths,
        source: sacn.Data,
        warnings: Sequence[str] = (),
    ) -> None:
        super().__init__(port, destination, lambda: SacnPacketiser(lengths, self._source), warnings)
        self._source = source
        self._discovery_due: float | None = None

    def write(self, frames: Frames) -> None:
        """As from ETC's sender, the first list of universes comes a whole interval after the first frame."""
        super().write(frames)
        now = time.monotonic()
        if self._discovery_due is None:
            self._discovery_due = now + sacn.DISCOVERY_SECONDS
        elif now >= self._discovery_due:
            self._discovery_due = now + sacn.DISCOVERY_SECONDS
            with suppress(OSError):  # the frame has gone out, and the next will meet any lasting trouble
                for page in self._packetiser.discovery():
                    self._socket.sendto(page, (self._discovery_address, self._udp_port))

    @property
    def _discovery_address(self) -> str:
        """Whoever chose unicast may have a network that multicast would harm."""
        return self._address

    def take_over(self, old: Self) -> None:
        self._discovery_due = old._discovery_due
        self._source = self._source._replace(cid=old._source.cid)
        super().take_over(old)

    def refit(self, twin: Self) -> None:
        """The CID stays, or receivers would take this for a second source."""
        if twin._source.name != self._source.name:
            self._source = self._source._replace(name=twin._source.name)
            self._packetiser.send_as(self._source)


class SacnMulticastDevice(SacnDevice):
    """The host of its destination is the interface to send from: a name, an address, or "" for the default route."""

    def _resolve(self) -> str:
        return self._host

    def _set_up(self) -> None:
        self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, _MULTICAST_HOPS)
        if not self._host:
            self._require_route(self._packetiser.groups[0])
            return
        try:
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, _interface_request(self._host))
        except OSError:
            fix = "Bring it up, or correct [network] interface"
            raise DeviceError(f'there is no interface "{self._host}" to send multicast from. {fix}') from None

    def _send(self, datagrams: Iterable[Datagram]) -> None:
        for datagram, group in zip(datagrams, self._packetiser.groups, strict=False):
            self._socket.sendto(datagram, (group, self._udp_port))

    @property
    def _discovery_address(self) -> str:
        return sacn.multicast_group(sacn.DISCOVERY_UNIVERSE)

    @property
    def _title(self) -> str:
        return "multicast"


def _interface_request(interface: str) -> bytes:
    try:
        return socket.inet_pton(socket.AF_INET, interface)
    except OSError:
        return struct.pack("8xi", socket.if_nametoindex(interface))  # struct ip_mreqn
