"""Lays strips end to end on one input. A grid is laid whole, by its first strip."""

from collections.abc import Sequence
from typing import NamedTuple

from pixelspan.config.file.edits import Edit
from pixelspan.config.rig import RigStrip
from pixelspan.config.schema.model import PROTOCOL_TITLES, UniverseAddress, UniverseProtocol

_USUAL = UniverseAddress(universe=1)


class Repatch(NamedTuple):
    edits: list[Edit]
    words: str
    """The channels that they then take."""


def from_offset(strips: Sequence[RigStrip], offset: int) -> Repatch:
    edits, at = [], offset
    for strip in strips:
        edits.append(Edit((*strip.addressed.path, "ddp"), {"offset": at}))
        at += strip.channels
    return Repatch(edits, f"DDP offsets {offset} to {at - 1}")


def from_universe(
    strips: Sequence[RigStrip], protocol: UniverseProtocol, start: UniverseAddress, *, new_universes: bool
) -> Repatch:
    """Where `start` names no size, the universes keep that of the first strip that has the protocol.

    Raises ValueError.
    """
    present = (address for strip in strips if (address := getattr(strip.config, protocol)))
    size = (start if "size" in start.model_fields_set else next(present, _USUAL)).size[-1]
    if start.channel > size:
        raise ValueError(f"Channel {start.channel} lies past the {size} channels that a universe uses.")
    edits, at = [], start.universe * size + start.channel - 1
    first = end = at
    for strip in strips:
        universe, channel = divmod(at, size)
        unusual = {"channel": channel + 1} if channel else {}
        unusual |= {"size": size} if (size,) != _USUAL.size else {}
        edits.append(Edit((*strip.addressed.path, protocol), {"universe": universe, **unusual}))
        end = at + strip.channels
        at = end + -end % size if new_universes else end
    ends = (f"universe {each // size}, channel {each % size + 1}" for each in (first, end - 1))
    return Repatch(edits, f"{PROTOCOL_TITLES[protocol]} {' to '.join(ends)}")
