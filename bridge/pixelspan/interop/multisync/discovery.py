"""The pings by which FPP and xLights know of us."""

import socket
from contextlib import suppress
from ipaddress import IPv4Interface

from pixelspan import __version__
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import ANY_ADDRESS
from pixelspan.host.identity import service_name
from pixelspan.host.interfaces import address_seen_by
from pixelspan.interop.multisync.port import SyncPort
from pixelspan.playback.channels import places_of
from pixelspan_protocols import multisync

# FPP sends sync only to types below 0x80, and takes all of those but "unknown" for an FPP that it may upgrade.
_UNKNOWN_DEVICE = 0x00
_FPP_VERSION = (9, 0)


class Discovery:
    def __init__(self, rig: Rig) -> None:
        self._bind, self._port = rig.config.network.bind, rig.config.multisync.port
        self.ping = multisync.Ping(
            discover=False,
            device_type=_UNKNOWN_DEVICE,
            version=_FPP_VERSION,
            mode=multisync.REMOTE_MODE,
            host=service_name(rig),
            version_text="{}.{}-Pixelspan-{}".format(*_FPP_VERSION, __version__),
            model="Pixelspan",
            ranges=multisync.ranges_text(place.channels for place in places_of(rig)),
        )

    def answer(self, port: SyncPort, address: str, source_port: int) -> None:
        """FPP and xLights ask from any port, and listen on MultiSync's."""
        with suppress(OSError):  # no route back, or no room to send: the asker will ask again
            ours = address_seen_by(address) if self._bind == ANY_ADDRESS else self._bind
            to = address, multisync.PORT if self._port == multisync.PORT else source_port
            port.socket.sendto(multisync.build_ping(self.ping._replace(address=ours)), to)

    def announce(self, port: SyncPort) -> None:
        for each in port.interfaces:
            if each.running and not each.loopback:
                ping = multisync.build_ping(self.ping._replace(address=each.address))
                broadcast = IPv4Interface(f"{each.address}/{each.netmask}").network.broadcast_address
                with suppress(OSError):
                    port.socket.sendto(ping, (str(broadcast), self._port))
                with suppress(OSError):
                    port.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(each.address))
                    port.socket.sendto(ping, (multisync.GROUP, self._port))
