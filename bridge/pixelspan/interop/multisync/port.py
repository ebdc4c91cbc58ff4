"""A socket on the event loop that hears MultiSync by unicast, broadcast and multicast, as interfaces come and go."""

import asyncio
import socket
import struct
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import ANY_ADDRESS
from pixelspan.host.interfaces import Interface, bind_even_if_absent, list_interfaces, watch_interfaces
from pixelspan_protocols import multisync

_MOST_BYTES = 1500
_BURST, _BURST_SECONDS = 200, 0.1
"""No more are read, so that a flood cannot keep the interpreter from the frames."""
_SO_ATTACH_FILTER = 26
_UDP_HEADER_BYTES = 8


def bound_socket(address: str, port: int) -> socket.socket:
    """Raises OSError. The port is not shared: a second program on it would silently take the unicast packets."""
    made = socket.socket(type=socket.SOCK_DGRAM)
    try:
        made.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        bind_even_if_absent(made, address, port)
    except OSError:
        made.close()
        raise
    return made


def overhearing_socket(address: str, port: int) -> socket.socket:
    """Gets a copy of what comes to a UDP port, and leaves the port free. Raises OSError without CAP_NET_RAW."""
    # Classic BPF: find the end of the IP header, load the destination port, and keep the packet only if it is ours.
    steps = [(0xB1, 0, 0, 0), (0x48, 0, 0, 2), (0x15, 0, 1, port), (0x06, 0, 0, _MOST_BYTES), (0x06, 0, 0, 0)]
    program = np.frombuffer(b"".join(struct.pack("HBBI", *step) for step in steps), np.uint8)
    made = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP)
    try:
        described = struct.pack("HP", len(steps), program.__array_interface__["data"][0])
        made.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, described)
        made.bind((address, 0))
    except OSError:
        made.close()
        raise
    return made


class SyncPort:
    def __init__(
        self,
        opened: socket.socket,
        rig: Rig,
        on_datagram: Callable[[bytes, str, int], None],
        on_interfaces: Callable[[], None] = lambda: None,
    ) -> None:
        self.socket = opened
        self.interfaces: list[Interface] = []
        """Those that the config lets it use."""
        self._network = rig.config.network
        self._on_datagram, self._on_interfaces = on_datagram, on_interfaces
        self._loop = asyncio.get_running_loop()
        self._is_raw = opened.type == socket.SOCK_RAW
        self._burst_ends, self._burst = 0.0, 0
        self._resume: asyncio.TimerHandle | None = None
        opened.setblocking(False)
        self._listen()
        self._watcher = None
        if self._is_raw:  # a service that follows no master asks the network for nothing
            return
        self._watcher = watch_interfaces()
        if self._watcher:
            self._loop.add_reader(self._watcher, self._on_change, self._watcher)
        self._join()

    def close(self) -> None:
        if self._resume:
            self._resume.cancel()
        for each in filter(None, (self.socket, self._watcher)):
            self._loop.remove_reader(each)
            each.close()

    def _listen(self) -> None:
        self._loop.add_reader(self.socket, self._read)

    def _read(self) -> None:
        if self._loop.time() >= self._burst_ends:
            self._burst_ends, self._burst = self._loop.time() + _BURST_SECONDS, 0
        while self._burst < _BURST:
            try:
                datagram, (address, port) = self.socket.recvfrom(_MOST_BYTES)
            except OSError:
                return
            self._burst += 1
            if self._is_raw:
                datagram = datagram[(datagram[0] & 15) * 4 + _UDP_HEADER_BYTES :]
            self._on_datagram(datagram, address, port)
        self._loop.remove_reader(self.socket)
        self._resume = self._loop.call_at(self._burst_ends, self._listen)

    def _on_change(self, watcher: socket.socket) -> None:
        with suppress(OSError):  # what changed does not matter, nor that messages were lost
            watcher.recv(1)
        if self._join():
            self._on_interfaces()

    def _join(self) -> bool:
        """True if the interfaces have changed."""
        name, bind, before = self._network.interface, self._network.bind, self.interfaces
        self.interfaces = [
            each
            for each in list_interfaces()
            if name in (None, each.name, each.address) and bind in (ANY_ADDRESS, each.address)
        ]
        if bind != ANY_ADDRESS or self.interfaces == before:
            return self.interfaces != before
        for option, interfaces in (
            (socket.IP_DROP_MEMBERSHIP, set(before) - set(self.interfaces)),
            (socket.IP_ADD_MEMBERSHIP, self.interfaces),
        ):
            for each in interfaces:
                with suppress(OSError):  # it is joined already, or has gone
                    self.socket.setsockopt(socket.IPPROTO_IP, option, each.membership(multisync.GROUP))
        return True
