"""From strips' channels to the datagrams of one protocol. No sockets and no clock."""

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.cli.sender.patterns import Shape
from pixelspan.config.rig import Rig, pieces
from pixelspan.config.schema.model import PROTOCOLS, DdpAddress, Protocol, UniverseAddress
from pixelspan_protocols import sacn
from pixelspan_protocols.packetisers import ArtnetPacketiser, Datagram, DdpPacketiser, Packetiser, SacnPacketiser

Addressed = tuple[bytes, str]
"""A packet, and the address that it goes to."""
_ZERO, _FULL = -1, -2
_FIXED_LEVELS = np.array([255, 0], np.uint8)
"""They follow a frame's channels, where _FULL and _ZERO find them."""


class Target(NamedTuple):
    """A strip, as a sender sees it."""

    pixels: int
    colors: int
    address: UniverseAddress | DdpAddress
    bits: int = 8

    @property
    def shape(self) -> Shape:
        return Shape(self.pixels, self.colors, self.bits)

    @property
    def channels(self) -> int:
        return self.pixels * self.colors * self.bits // 8


@dataclass(frozen=True)
class Destination:
    host: str
    port: int
    sync: bool = False
    multicast: bool = False
    priority: int = sacn.DEFAULT_PRIORITY
    sync_universe: int = sacn.UNIVERSES[-1]
    source_name: str = "Pixelspan test pattern"


def rig_targets(rig: Rig, only: Protocol | None = None) -> dict[Protocol, list[Target]]:
    """Each strip under the first protocol that it takes, or under `only`."""
    targets: dict[Protocol, list[Target]] = {}
    for strip in rig.patched_strips:
        for protocol in (only,) if only else PROTOCOLS:
            if address := getattr(strip.config, protocol):
                target = Target(strip.sent_pixels, len(strip.colours), address, strip.config.bits)
                targets.setdefault(protocol, []).append(target)
                break
    return targets


class Addresser:
    def __init__(
        self, protocol: Protocol, targets: Sequence[Target], destination: Destination, rig: Rig | None = None
    ) -> None:
        """Where the packets reach the channels of `rig`'s faders they are full, and its fixtures' are zero."""
        self.destination = to = destination
        self.places = _ddp_places(targets) if protocol == "ddp" else _universe_places(targets)
        """For each universe or DDP offset, which channel fills each byte. _ZERO is for a byte that no strip takes."""
        self.holds_faders = bool(rig and _hold_faders(self.places, protocol, rig))
        self.holds_fixtures = bool(rig and _hold_fixtures(self.places, protocol, rig))
        self._index = np.concatenate(list(self.places.values()))
        self._hosts: Iterable[str] = repeat(to.host)
        lengths = {number: len(index) for number, index in self.places.items()}
        self._packetiser: Packetiser
        if protocol == "ddp":
            self._packetiser = DdpPacketiser(lengths, min(target.colors for target in targets))
        elif protocol == "artnet":
            self._packetiser = ArtnetPacketiser(lengths, sync=to.sync)
        else:
            source = sacn.Data(uuid.uuid4().bytes, 0, b"", 0, to.source_name, to.priority, to.sync_universe * to.sync)
            self._packetiser = SacnPacketiser(lengths, source)
            self._hosts = self._packetiser.groups if to.multicast else self._hosts

    def frame(self, channels: NDArray[np.uint8]) -> list[Addressed]:
        """`channels` holds those of every target, joined in order."""
        return self._addressed([self._packetiser.pack(np.append(channels, _FIXED_LEVELS).take(self._index).data)])

    def farewell(self) -> list[Addressed]:
        return self._addressed(self._packetiser.farewell())

    def _addressed(self, rounds: list[list[Datagram]]) -> list[Addressed]:
        return [(bytes(packet), host) for each in rounds for packet, host in zip(each, self._hosts, strict=False)]


def _hold_faders(places: dict[int, NDArray[np.intp]], protocol: Protocol, rig: Rig) -> bool:
    """Also those past the last pixel, since a packet that stops short of a fader counts as zero there."""
    addresses = [at for fader in rig.faders if (at := getattr(fader, protocol, None)) and at.universe in places]
    for at in addresses:
        index = places[at.universe]
        places[at.universe] = np.pad(index, (0, max(0, at.channel - len(index))), constant_values=_ZERO)
        places[at.universe][at.channel - 1] = _FULL
    return bool(addresses)


def _hold_fixtures(places: dict[int, NDArray[np.intp]], protocol: Protocol, rig: Rig) -> bool:
    """Even where a strip or a fader has the same channels: a test must not start a fog machine."""
    parts: list[NDArray[np.intp]] = []
    for fixture in rig.fixtures:
        if protocol != "ddp":
            found = (piece for piece in fixture.pieces(protocol) if piece.universe in places)
            parts += (places[piece.universe][piece.start :][: piece.length] for piece in found)
        elif ddp := fixture.config.ddp:
            runs = ((ddp.offset - offset, index) for offset, index in places.items())
            parts += (
                index[max(0, at) : at + fixture.channels] for at, index in runs if -fixture.channels < at < len(index)
            )
    for part in parts:
        part[:] = _ZERO
    return bool(parts)


def _universe_places(targets: Sequence[Target]) -> dict[int, NDArray[np.intp]]:
    universes: dict[int, NDArray[np.intp]] = {}
    done = 0
    for target in targets:
        assert isinstance(target.address, UniverseAddress)
        for piece in pieces(target.address, target.channels):
            if piece.universe not in universes:
                universes[piece.universe] = np.full(sacn.MAX_SLOTS, _ZERO)
            universes[piece.universe][piece.start : piece.start + piece.length] = np.arange(piece.length) + done
            done += piece.length
    return {number: index[: np.flatnonzero(index >= 0)[-1] + 1] for number, index in sorted(universes.items())}


def _ddp_places(targets: Sequence[Target]) -> dict[int, NDArray[np.intp]]:
    spans, done = [], 0
    for target in targets:
        assert isinstance(target.address, DdpAddress)
        spans.append((target.address.offset, done, target.channels))
        done += target.channels
    runs: dict[int, list[NDArray[np.intp]]] = {}
    start = end = -1
    for offset, first, length in sorted(spans):
        if offset > end:
            start = end = offset
        runs.setdefault(start, []).append(np.arange(first + end - offset, first + length))
        end = max(end, offset + length)
    return {offset: np.concatenate(parts) for offset, parts in runs.items()}
