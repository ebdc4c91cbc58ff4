"""Membership of any number of sACN groups, without root.

Linux lets a socket join 20 groups, but hands a socket bound to 0.0.0.0 every group that any socket has joined. So
unbound sockets hold the memberships, and the one listener gets each packet once.
"""

import errno
import socket
from collections.abc import Iterable, Set
from contextlib import suppress

from pixelspan.host.interfaces import Interface
from pixelspan_protocols import sacn


class Memberships:
    def __init__(self) -> None:
        self._joined: dict[Interface, _Groups] = {}

    def update(self, interfaces: Iterable[Interface], universes: Set[int]) -> str | None:
        """Joins and leaves to match; a changed interface is joined afresh. Returns why any join failed."""
        wanted = {interface.index: interface for interface in interfaces}.values()
        for interface in self._joined.keys() - set(wanted):
            self._joined.pop(interface).close()
        trouble = None
        for interface in wanted:
            try:
                self._joined.setdefault(interface, _Groups(interface)).update(universes)
            except OSError as error:
                trouble = f"{interface.name}: {error.strerror}"
        return trouble

    def close(self) -> None:
        self.update((), frozenset())


class _Groups:
    """The memberships on one interface."""

    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self._holders: dict[int, socket.socket] = {}
        self._with_room: list[socket.socket] = []
        self._opened: list[socket.socket] = []

    def update(self, universes: Set[int]) -> None:
        for universe in self._holders.keys() - universes:
            holder = self._holders.pop(universe)
            with suppress(OSError):
                holder.setsockopt(socket.IPPROTO_IP, socket.IP_DROP_MEMBERSHIP, self._request(universe))
            if holder not in self._with_room:
                self._with_room.append(holder)
        for universe in sorted(universes - self._holders.keys()):
            self._holders[universe] = self._join(universe)

    def _join(self, universe: int) -> socket.socket:
        while True:
            if not self._with_room:
                self._with_room.append(self._open())
            try:
                self._with_room[-1].setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, self._request(universe))
            except OSError as error:
                if error.errno != errno.ENOBUFS or self._with_room[-1] not in self._holders.values():
                    raise
                self._with_room.pop()
            else:
                return self._with_room[-1]

    def _open(self) -> socket.socket:
        self._opened.append(socket.socket(type=socket.SOCK_DGRAM))
        return self._opened[-1]

    def _request(self, universe: int) -> bytes:
        return self._interface.membership(sacn.multicast_group(universe))

    def close(self) -> None:
        for holder in self._opened:
            holder.close()
