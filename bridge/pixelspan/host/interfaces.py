"""The machine's IPv4 interfaces, as they are now."""

import fcntl
import socket
import struct
from contextlib import suppress
from ipaddress import IPv4Network
from typing import NamedTuple

import ifaddr

_SIOCGIFFLAGS, _IFF_RUNNING = 0x8913, 0x40
_SIOCGIFHWADDR = 0x8927
_RTMGRP_LINK, _RTMGRP_IPV4_IFADDR = 0x1, 0x10
_IP_FREEBIND = 15


class Interface(NamedTuple):
    """One address of one interface."""

    index: int  # type: ignore[assignment]
    name: str
    address: str
    netmask: str
    running: bool
    loopback: bool

    def membership(self, group: str) -> bytes:
        """What `setsockopt` takes to join or leave a multicast group here."""
        return socket.inet_aton(group) + socket.inet_aton(self.address) + struct.pack("i", self.index)


def list_interfaces() -> list[Interface]:
    try:
        adapters = list(ifaddr.get_adapters())
    except OSError:
        return []
    return [
        Interface(
            adapter.index or 0,
            adapter.name,
            found.ip,
            str(IPv4Network((0, found.network_prefix)).netmask),
            _is_running(adapter.name),
            found.ip.startswith("127."),
        )
        for adapter in adapters
        for found in adapter.ips
        if isinstance(found.ip, str)
    ]


def _is_running(name: str) -> bool:
    return bool(struct.unpack_from("H", _ask(name, _SIOCGIFFLAGS), 16)[0] & _IFF_RUNNING)


def mac_address(address: str) -> bytes:
    """Of the interface that has this IPv4 address. Zeros if there is none."""
    name = next((each.name for each in list_interfaces() if each.address == address), None)
    return _ask(name, _SIOCGIFHWADDR)[18:24] if name else bytes(6)


def _ask(name: str, request: int) -> bytes:
    """Linux's `struct ifreq` for an interface, or zeros."""
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        return fcntl.ioctl(probe, request, struct.pack("40s", name.encode()))
    return bytes(40)


def watch_interfaces() -> socket.socket | None:
    """A socket that becomes readable when a link or an address changes. None where a sandbox forbids it."""
    try:
        watcher = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.NETLINK_ROUTE)
    except OSError:
        return None
    watcher.bind((0, _RTMGRP_LINK | _RTMGRP_IPV4_IFADDR))
    return watcher


def bind_even_if_absent(unbound: socket.socket, address: str, port: int) -> None:
    """The address may come later, as after a power cut. Raises OSError."""
    unbound.setsockopt(socket.IPPROTO_IP, _IP_FREEBIND, 1)
    unbound.bind((address, port))


def is_local(address: str) -> bool:
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((address, 0))
        return True
    return False


def address_seen_by(peer: str) -> str:
    """Our address on the route to `peer`. Sends nothing. Raises OSError if there is no route."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect((peer, 9))
        return str(probe.getsockname()[0])
