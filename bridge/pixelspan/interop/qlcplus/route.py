"""How QLC+ reaches the bridge: from which of its interfaces, and to what address."""

from contextlib import suppress
from typing import NamedTuple

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import ANY_ADDRESS
from pixelspan.interop.qlcplus.patch import Universe
from pixelspan_protocols import sacn

_LOOPBACK = "127.0.0.1"
_HIGHEST_MULTICAST_UNIVERSE = 255  # QLC+ 4.12 can send to 239.255.0.x only


class Route(NamedTuple):
    host: str | None
    """None for multicast and broadcast."""
    line: int
    """The interface of the computer that runs QLC+, by its place in QLC+'s list, from 0."""


def choose_route(rig: Rig, universes: list[Universe], host: str | None, line: int | None) -> Route:
    """What is not given is guessed as if this were the Pi, on a network with QLC+'s only interface."""
    bind = rig.config.network.bind
    host = host or (None if bind == ANY_ADDRESS else bind)
    nearby = host or _own_address()
    if any(_needs_unicast(rig, universe) for universe in universes):
        host = nearby
    # QLC+ sorts its interfaces by their addresses as text, and loopback is among them.
    return Route(host, int(nearby > _LOOPBACK and not nearby.startswith("127.")) if line is None else line)


def _needs_unicast(rig: Rig, universe: Universe) -> bool:
    settings = rig.config.sacn
    can_multicast = settings.multicast and settings.port == sacn.PORT and universe.number <= _HIGHEST_MULTICAST_UNIVERSE
    return universe.protocol == "sacn" and not can_multicast


def _own_address() -> str:
    from pixelspan.host.interfaces import list_interfaces

    with suppress(OSError):
        for interface in list_interfaces():
            if interface.running and interface.address and not interface.loopback:
                return interface.address
    return _LOOPBACK
