"""A rig in QLC+'s terms: universes, fixtures that each lie in one universe, and the heads of each strip."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from pixelspan.config.rig import Piece, Prop, Rig, RigStrip
from pixelspan.config.schema.model import PROTOCOL_TITLES, UNIVERSE_PROTOCOLS, Fader, UniverseProtocol
from pixelspan.errors import Fault
from pixelspan_protocols import artnet

MAX_PIXELS = 200_000
_FADER_ROLE = 1


class Universe(NamedTuple):
    protocol: UniverseProtocol
    number: int


class Fixture(NamedTuple):
    """In QLC+'s sense: some of a strip's pixels, some of a [[fixture]]'s channels, or a fader."""

    id: int
    name: str
    universe: Universe
    address: int
    """From 0."""
    heads: int
    """Its pixels, or its plain channels."""
    colours: str = ""
    """Of a pixel. Empty for plain channels."""
    bits: int = 8

    @property
    def channels(self) -> int:
        return self.heads * max(1, len(self.colours)) * self.bits // 8


@dataclass
class Patch:
    universes: list[Universe] = field(default_factory=list)
    fixtures: list[Fixture] = field(default_factory=list)
    """All of them, the faders last."""
    rows: dict[str, list[Fixture]] = field(default_factory=dict)
    """The fixtures of each strip or grid, in pixel order. Strips that share channels share fixtures."""
    plain: list[str] = field(default_factory=list)
    """The name of each [[fixture]] that is patched."""
    faders: list[Fixture] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    """One for each strip, fixture or fader that is left out."""


Roles = dict[Universe, bytearray]
"""For each channel: 0 if it is free, _FADER_ROLE, or else its head's width and its place in that head."""


def patch_rig(rig: Rig, protocols: tuple[UniverseProtocol, ...] = UNIVERSE_PROTOCOLS) -> Patch:
    """Each prop and fader takes the first of `protocols` in which QLC+ can address it."""
    patch = Patch()
    roles: Roles = defaultdict(lambda: bytearray(512))
    placed: list[tuple[Prop, UniverseProtocol]] = []
    for prop in rig.patched_strips + rig.fixtures:
        faults = []
        for protocol in (protocol for protocol in protocols if getattr(prop.config, protocol)):
            if fault := _why_unaddressable(prop, protocol, rig, roles):
                faults.append(fault)
                continue
            for piece in prop.pieces(protocol):
                roles[Universe(protocol, piece.universe)][_slice(piece)] = _roles(prop, piece)
            placed.append((prop, protocol))
            break
        else:
            patch.faults.append(faults[0] if faults else _no_input(prop, protocols))
    _add_fixtures(patch, placed)
    _add_faders(patch, rig, protocols, roles)
    patch.universes = sorted(roles, key=lambda universe: (UNIVERSE_PROTOCOLS.index(universe.protocol), universe.number))
    return patch


def _slice(piece: Piece) -> slice:
    return slice(piece.start, piece.start + piece.length)


def _width(prop: Prop) -> int:
    return prop.pixel_channels if isinstance(prop, RigStrip) else 1


def _roles(prop: Prop, piece: Piece) -> bytes:
    width = _width(prop)
    return bytes(range(10 * width, 11 * width)) * (piece.length // width)


def _titles(protocols: tuple[UniverseProtocol, ...]) -> str:
    return " or ".join(PROTOCOL_TITLES[protocol] for protocol in protocols)


def _no_input(prop: Prop, protocols: tuple[UniverseProtocol, ...]) -> Fault:
    size = ", size = 512" if 510 % _width(prop) else ""
    fix = f"Add {protocols[0]} = {{ universe = N{size} }} with a free universe; its other inputs can stay"
    return prop.addressed.fault("", f"has no {_titles(protocols)} input, and QLC+ sends no DDP", fix)


def _wrong_port(protocol: UniverseProtocol, rig: Rig) -> tuple[str, str] | None:
    """The cause and the fix."""
    if protocol != "artnet" or rig.config.artnet.port == artnet.PORT:
        return None
    cause = f"listens on port {rig.config.artnet.port}, but QLC+ sends Art-Net only to {artnet.PORT}"
    return cause, "Remove port from [artnet], or give it a sacn input"


def _why_unaddressable(prop: Prop, protocol: UniverseProtocol, rig: Rig, roles: Roles) -> Fault | None:
    if trouble := _wrong_port(protocol, rig):
        return prop.addressed.fault(protocol, *trouble)
    width, done = _width(prop), 0
    for piece in prop.pieces(protocol):
        done += piece.length
        if isinstance(prop, RigStrip) and done % width:
            cause = (
                f"pixel {done // width + 1} lies partly in universe {piece.universe} and partly in the next, but a"
                " QLC+ fixture must lie in one"
            )
            return prop.addressed.fault(protocol, cause, whole_pixel_fix(prop, protocol))
        taken = roles.get(Universe(protocol, piece.universe), bytes(512))[_slice(piece)]
        if any(taken) and any(old and old != new for old, new in zip(taken, _roles(prop, piece), strict=True)):
            if not isinstance(prop, RigStrip):
                cause = f"it overlaps a strip's pixels in universe {piece.universe}"
                return prop.addressed.fault(protocol, cause, "Give it channels of its own")
            cause = f"its pixels overlap another strip's in universe {piece.universe}, out of step with them"
            return prop.addressed.fault(
                protocol, cause, "Give it channels of its own, or start it on one of that strip's pixels"
            )
    return None


def whole_pixel_fix(strip: RigStrip, protocol: UniverseProtocol) -> str:
    width, channel = strip.pixel_channels, getattr(strip.config, protocol).channel
    size = 512 - 512 % width
    if (channel - 1) % width == 0 and channel <= size:
        return f"Set size = {size}, which holds whole pixels, and check where the strips after it start"
    return f"Set size = {size}, and start it at channel 1, {1 + width}, {1 + 2 * width} or another in that row"


def _add_fixtures(patch: Patch, placed: list[tuple[Prop, UniverseProtocol]]) -> None:
    """QLC+ allows no two fixtures on one channel, so fixtures end wherever any prop starts or ends."""
    edges: dict[Universe, set[int]] = defaultdict(set)
    for prop, protocol in placed:
        # QLC+ 4.12 has no panel of 16 bits, so each such pixel is a fixture.
        step = prop.pixel_channels if isinstance(prop, RigStrip) and prop.config.bits == 16 else 512
        for piece in prop.pieces(protocol):
            end = piece.start + piece.length
            edges[Universe(protocol, piece.universe)] |= {*range(piece.start, end, step), end}
    cuts = {universe: sorted(channels) for universe, channels in edges.items()}

    made: dict[tuple[Universe, int], Fixture] = {}
    for prop, protocol in placed:
        layout = (prop.colours, prop.config.bits) if isinstance(prop, RigStrip) else ("", 8)
        row, done = [], 0
        for universe, start, end in _cut(prop, protocol, cuts):
            heads = (end - start) // _width(prop)
            part = "" if end - start == prop.channels else f" {done + 1}" + f"-{done + heads}" * (heads > 1)
            fixture = Fixture(len(made), prop.addressed.name + part, universe, start, heads, *layout)
            row.append(made.setdefault((universe, start), fixture))
            done += heads
        if isinstance(prop, RigStrip):
            patch.rows[prop.name] = row
        else:
            patch.plain.append(prop.name)
    patch.fixtures = list(made.values())


def _cut(
    prop: Prop, protocol: UniverseProtocol, cuts: dict[Universe, list[int]]
) -> Iterator[tuple[Universe, int, int]]:
    for piece in prop.pieces(protocol):
        universe = Universe(protocol, piece.universe)
        first, last = (bisect_left(cuts[universe], edge) for edge in (piece.start, piece.start + piece.length))
        for start, end in pairwise(cuts[universe][first : last + 1]):
            yield universe, start, end


def _add_faders(patch: Patch, rig: Rig, protocols: tuple[UniverseProtocol, ...], roles: Roles) -> None:
    dimmed: dict[Fader | None, list[RigStrip]] = defaultdict(list)
    for strip in rig.strips:
        dimmed[strip.config.dimmer].append(strip)
    for fader in rig.faders:
        strips = [] if fader == rig.config.master else dimmed[fader]
        others = f" and {len(strips) - 1} more" if len(strips) > 1 else ""
        name = f"Dimmer {strips[0].name}{others}" if strips else "Master"
        if trouble := _add_fader(patch, name, fader, rig, protocols, roles):
            patch.faults.append(strips[0].fault("dimmer", *trouble) if strips else Fault("[master]", *trouble))


def _add_fader(
    patch: Patch, name: str, fader: Fader, rig: Rig, protocols: tuple[UniverseProtocol, ...], roles: Roles
) -> tuple[str, str] | None:
    """If it cannot be added, the cause and the fix."""
    trouble = f"has no {_titles(protocols)} channel", f"Add {protocols[0]} = {{ universe = N, channel = N }}"
    for protocol in (protocol for protocol in protocols if getattr(fader, protocol)):
        if wrong_port := _wrong_port(protocol, rig):
            trouble = wrong_port
            continue
        address = getattr(fader, protocol)
        universe, channel = Universe(protocol, address.universe), address.channel - 1
        if roles[universe][channel] > _FADER_ROLE:
            cause = f"channel {address.channel} of universe {address.universe} also belongs to a strip or a fixture"
            return f"{cause}, and would darken what it scales whenever it is at zero", "Give it a channel of its own"
        if not roles[universe][channel]:
            roles[universe][channel] = _FADER_ROLE
            patch.faders.append(Fixture(len(patch.fixtures), name, universe, channel, 1))
            patch.fixtures.append(patch.faders[-1])
        return None
    return trouble
