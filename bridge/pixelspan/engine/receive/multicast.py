"""Membership of any number of sACN groups, without root.

Linux lets a socket join 20 groups, but hands a socket bound to 0.0.0.0 every group that any socket has joined. So
unbound sockets hold the memberships, and the one listener gets each packet once.
"""

import errno
import socket
import sys
from collections.abc import Callable, Iterable, Set
from contextlib import suppress

from pixelspan.host.interfaces import Interface
from pixelspan_protocols import sacn


class Memberships:
    def __init__(self, listener: Callable[[], socket.socket]) -> None:
        """Other systems deliver a group only to the socket that joined it, so there `listener` joins them all."""
        self._listener = listener
        self._joined: dict[Interface, _Groups] = {}

    def update(self, interfaces: Iterable[Interface], universes: Set[int]) -> str | None:
        """Joins and leaves to match; a changed interface is joined afresh. Returns why any join failed."""
        wanted = {interface.index: interface for interface in interfaces}.values()
        for interface in self._joined.keys() - set(wanted):
            self._joined.pop(interface).close()
        trouble = None
        for interface in wanted:
            try:
                only_holder = None if sys.platform == "linux" else self._listener()
                self._joined.setdefault(interface, _Groups(interface, only_holder)).update(universes)
            except OSError as error:
                trouble = f"{interface.name}: {error.strerror}"
        return trouble

    def close(self) -> None:
        self.update((), frozenset())


class _Groups:
    """The memberships on one interface."""

    def __init__(self, interface: Interface, only_holder: socket.socket | None) -> None:
        self._interface = interface
        self._only_holder = only_holder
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
            is_new = not self._with_room
            if is_new:
                self._with_room.append(self._only_holder or self._open())
            try:
                self._with_room[-1].setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, self._request(universe))
            except OSError as error:
                if error.errno != errno.ENOBUFS or self._with_room[-1] not in self._holders.values():
                    raise
                self._with_room.pop()
                if is_new:
                    raise
            else:
                return self._with_room[-1]

    def _open(self) -> socket.socket:
        self._opened.append(socket.socket(type=socket.SOCK_DGRAM))
        return self._opened[-1]

    def _request(self, universe: int) -> bytes:
        return self._interface.membership(sacn.multicast_group(universe))

    def close(self) -> None:
        if self._only_holder:
            self.update(frozenset())
        for holder in self._opened:
            holder.close()
