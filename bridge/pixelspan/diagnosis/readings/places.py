"""Where props lie among a protocol's channels.

All three protocols are laid along one line, in blocks of 512 positions. A block is a universe, or that many DDP bytes.
Sets of positions are masks: an integer for each block, with a bit for each channel.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Literal, NamedTuple

from pixelspan.config.model import Protocol
from pixelspan.config.rig import Prop, RigStrip
from pixelspan.core.canvas import SLOTS

Masks = dict[int, int]
Stretch = tuple[int, int]
Packing = Literal["tight", "own_universe"]


class Placement(NamedTuple):
    start: int
    sizes: tuple[int, ...]
    """How much of each block the sender fills. The last repeats."""
    parts: int
    """Pixels, or a fixture's channels."""
    part_channels: int

    @property
    def channels(self) -> int:
        return self.parts * self.part_channels

    def stretches(self) -> Iterator[Stretch]:
        """One in each block."""
        block, first = divmod(self.start, SLOTS)
        left, step, last_step = self.channels, 0, len(self.sizes) - 1
        while left > 0:
            length = min(self.sizes[min(step, last_step)] - first, left)
            start = (block + step) * SLOTS + first
            yield start, start + length
            first, step, left = 0, step + 1, left - length

    @property
    def end(self) -> int:
        return self._position(self.channels - 1) + 1

    @property
    def following(self) -> int:
        """Where a further channel would go."""
        return self._position(self.channels)

    def _position(self, channel: int) -> int:
        block, channel = self.start // SLOTS, self.start % SLOTS + channel
        for size in islice(self.sizes, len(self.sizes) - 1):
            if channel < size:
                return block * SLOTS + channel
            block, channel = block + 1, channel - size
        return (block + channel // self.sizes[-1]) * SLOTS + channel % self.sizes[-1]

    @property
    def is_possible(self) -> bool:
        return self.start >= 0 and self.parts > 0 and self.start % SLOTS < self.sizes[0]


Placements = dict[int, Placement]
"""By a prop's number."""


def place_of(prop: Prop, protocol: Protocol) -> Placement | None:
    if (address := getattr(prop.config, protocol)) is None:
        return None
    parts = (prop.config.pixels, prop.pixel_channels) if isinstance(prop, RigStrip) else (prop.channels, 1)
    if protocol == "ddp":
        return Placement(address.offset, (SLOTS,), *parts)
    return Placement(address.universe * SLOTS + address.channel - 1, address.size, *parts)


def in_order(places: Placements) -> list[int]:
    return sorted(places, key=lambda number: places[number].start)


def next_block(position: int) -> int:
    return -(-position // SLOTS) * SLOTS


def mask_of(start: int, end: int) -> int:
    """For a stretch within one block."""
    return ((1 << end - start) - 1) << start % SLOTS


def masks_of(stretches: Iterable[Stretch]) -> Masks:
    masks: Masks = {}
    for start, end in stretches:
        for block in range(start // SLOTS, (end - 1) // SLOTS + 1):
            masks[block] = masks.get(block, 0) | mask_of(max(start, block * SLOTS), min(end, (block + 1) * SLOTS))
    return masks


def holds(masks: Masks, position: int) -> bool:
    return bool(masks.get(position // SLOTS, 0) >> position % SLOTS & 1)


def joined(stretches: Iterable[Stretch]) -> list[Stretch]:
    found: list[Stretch] = []
    for start, end in sorted(stretches):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(end, found[-1][1])
        else:
            found.append((start, end))
    return found


def following_on(old: Placements, changed: Placements, packing: Packing) -> Placements:
    """With `changed`, and each prop that began where the one before it ended moved so that it still does.

    With `own_universe`, so are those that begin a universe, which keep as many spare universes before them.
    """
    new = old | changed
    for before, number in pairwise(in_order(old)):
        start, spare = old[number].start, old[number].start - next_block(old[before].end)
        is_tight = start == old[before].following
        if start == old[before].start:
            start = new[before].start
        elif packing == "own_universe" and spare >= 0 and not spare % SLOTS:
            start = next_block(new[before].end) + spare
        elif is_tight:
            start = new[before].following
        new[number] = new[number]._replace(start=start)
        if not new[number].is_possible:
            break
    return new


def packed(old: Placements, start: int, size: int, packing: Packing, blocks: Sequence[int]) -> Placements:
    """The props in the same order from `start`, each right after the last or in the next of `blocks`.

    Those that showed the same channels still do.
    """
    new: Placements = {}
    before = None
    for number in in_order(old):
        if before is not None and old[number].start != old[before].start:
            start = new[before].following
            if packing == "own_universe":
                start = next_block(new[before].end)
                start = next(iter(blocks[bisect_left(blocks, start // SLOTS) :][:1]), start // SLOTS) * SLOTS
        new[number], before = old[number]._replace(start=start, sizes=(size,)), number
    return new
