"""Which props a strip that has grown runs into, and where they could go instead.

Props that shared channels before, as mirrored strips do, were meant to, and are left alone.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from pixelspan.config.file.compare import channels_of
from pixelspan.config.file.keep import has_sequences
from pixelspan.config.rig import Prop, Rig, RigFixture, pieces
from pixelspan.config.schema.model import INPUT_KEYS, InputKey, UniverseAddress


class Place(NamedTuple):
    universe: int
    """0 in DDP and in a sequence, which have none."""
    channel: int
    """From 0."""


class Move(NamedTuple):
    prop: Prop
    key: InputKey
    old: Place
    new: Place
    is_overlapped: bool
    """Otherwise it only makes way for another that moves."""


def moves(before: Rig, after: Rig) -> list[Move]:
    """The two rigs have the same props, at the same addresses."""
    return [move for key in INPUT_KEYS for move in _moves_in(before, after, key)]


def _moves_in(before: Rig, after: Rig, key: InputKey) -> Iterator[Move]:
    placed = [(start, prop.number) for prop in before.props if prop.channels and (start := _start(prop, key))]
    is_packed = any(start.channel for start, number in placed if number < len(before.strips))
    ends: list[tuple[Place, Place, Place, int]] = []
    old_end = grown_end = free_from = Place(-1, 0)
    size, is_fixed = 0, key != "fseq" or has_sequences(before)
    for start, number in sorted(placed):
        while ends and ends[0][0] <= start:
            old_end, grown, moved, its_size = heapq.heappop(ends)
            grown_end, (free_from, size) = max(grown_end, grown), max((free_from, size), (moved, its_size))
        old, prop, new = before.props[number], after.props[number], start
        address = _universe_address(prop, key)
        # A fixture in channels 511 and 512 is not in the way of pixels that stop at 510.
        if start < free_from and not (address and start.channel >= size):
            follows_on = start.channel > 0 or (is_packed and old_end >= (start.universe - 1, size))
            new = _first_fit(prop, address, free_from, follows_on=follows_on) if address else free_from
        is_given = is_fixed or prop.config.fseq is not None  # until there is a sequence, the others just follow
        if new != start and is_given:
            yield Move(prop, key, start, new, start < grown_end)
        grown = _end(prop, key, start if is_given else new)
        heapq.heappush(ends, (_end(old, key, start), grown, _end(prop, key, new), max(address.size) if address else 0))


def _first_fit(prop: Prop, address: UniverseAddress, free_from: Place, *, follows_on: bool) -> Place:
    """A prop that began a universe of its own gets one again, and a fixture is not split."""
    needs = prop.channels if isinstance(prop, RigFixture) else prop.pixel_channels
    fits = follows_on and free_from.channel + needs <= address.size[0]
    return free_from if fits else Place(free_from.universe + 1, 0)


def _universe_address(prop: Prop, key: InputKey) -> UniverseAddress | None:
    address = getattr(prop.config, key)
    return address if isinstance(address, UniverseAddress) else None


def _start(prop: Prop, key: InputKey) -> Place | None:
    if address := _universe_address(prop, key):
        return Place(address.universe, address.channel - 1)
    if key == "ddp" and prop.config.ddp:
        return Place(0, prop.config.ddp.offset)
    return Place(0, prop.fseq_start) if channels_of(prop, key) else None


def _end(prop: Prop, key: InputKey, start: Place) -> Place:
    """Just past its last channel, if it begins at `start`."""
    if not (address := _universe_address(prop, key)):
        return Place(0, start.channel + prop.channels)
    moved = address.model_copy(update={"universe": start.universe, "channel": start.channel + 1})
    *_, last = pieces(moved, prop.channels)
    return Place(last.universe, last.start + last.length)
