"""Where props lie among a protocol's channels.

All three protocols are laid along one line, in blocks of 512 positions. A block is a universe, or that many DDP bytes.
Sets of positions are masks: an integer for each block, with a bit for each channel.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Literal, NamedTuple

from pixelspan.config.rig import Prop, RigStrip
from pixelspan.config.schema.model import Protocol
from pixelspan.core.canvas import SLOTS, Spans

Masks = dict[int, int]
Stretch = tuple[int, int]
Packing = Literal["tight", "own_universe"]
_MOST_SPARE_UNIVERSES = 20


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
        return self.position(self.channels - 1) + 1

    @property
    def following(self) -> int:
        """Where a further channel would go."""
        return self.position(self.channels)

    def gap_to(self, start: int) -> int:
        """How many of the sender's channels lie between its end and `start`."""
        following = self.following
        return (start // SLOTS - following // SLOTS) * self.sizes[-1] + start % SLOTS - following % SLOTS

    def position(self, channel: int) -> int:
        """Of one of its channels, from 0, or of one that would follow them."""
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
"""By a strip's number."""


def place_of(prop: Prop, protocol: Protocol) -> Placement | None:
    if (address := getattr(prop.config, protocol)) is None:
        return None
    parts = (prop.sent_pixels, prop.pixel_channels) if isinstance(prop, RigStrip) else (prop.channels, 1)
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


def masks_taken(places: Placements) -> Masks:
    return masks_of(stretch for place in places.values() for stretch in place.stretches())


def count(masks: Masks) -> int:
    return sum(map(int.bit_count, masks.values()))


def overlap(masks: Masks, others: Masks) -> bool:
    return any(mask & others.get(block, 0) for block, mask in masks.items())


def holds(masks: Masks, position: int) -> bool:
    return bool(masks.get(position // SLOTS, 0) >> position % SLOTS & 1)


def joined(stretches: Iterable[Stretch]) -> list[Stretch]:
    spans = Spans(stretches)
    return list(zip(spans.starts, spans.ends, strict=True))


def following_on(old: Placements, changed: Placements, packing: Packing) -> Placements:
    """With `changed`, and the strips after them moved so that each keeps its distance from the one before.

    With `own_universe` that is counted in universes, and a strip in a universe of its own keeps its channel.
    """
    new, order = old | changed, without_mirrors(old, in_order(old))
    for before, number in pairwise(order):
        start, spare = old[number].start, old[number].start - next_block(old[before].end)
        if packing == "own_universe" and spare >= 0:
            start = next_block(new[before].end) + spare
        elif (gap := old[before].gap_to(start)) >= 0:
            start = new[before].position(new[before].channels + gap)
        new[number] = new[number]._replace(start=start)
        if not new[number].is_possible:
            break
    return with_mirrors(old, new, order)


def packed(
    old: Placements, order: Sequence[int], start: int, size: int, packing: Packing, blocks: Sequence[int]
) -> Placements:
    """The strips in `order` from `start`, each right after the last or in the next of `blocks`."""
    new: Placements = {}
    for number in order:
        new[number] = old[number]._replace(start=start, sizes=(size,))
        start = after(new[number], packing, blocks)
    return with_mirrors(old, {number: place._replace(sizes=(size,)) for number, place in old.items()} | new, order)


def with_mirrors(old: Placements, new: Placements, placed: Sequence[int]) -> Placements:
    """Each strip that is not `placed` goes with the one that it started with."""
    starts = {old[number].start: new[number].start for number in placed}
    return new | {number: new[number]._replace(start=starts[old[number].start]) for number in old.keys() - set(placed)}


def after(place: Placement, packing: Packing, blocks: Sequence[int]) -> int:
    """Where the next strip starts."""
    if packing == "tight":
        return place.following
    block = next_block(place.end) // SLOTS
    index = bisect_left(blocks, block)
    return (blocks[index] if index < len(blocks) and blocks[index] - block < _MOST_SPARE_UNIVERSES else block) * SLOTS


def neighbours(places: Placements) -> Iterator[tuple[Placement, Placement]]:
    """Each strip with the next one along."""
    return pairwise(places[number] for number in without_mirrors(places, in_order(places)))


def without_mirrors(places: Placements, order: Iterable[int]) -> list[int]:
    """Of strips that start together, only the longest."""
    longest: dict[int, int] = {}
    for number in order:
        place = places[number]
        if place.channels > places[longest.setdefault(place.start, number)].channels:
            longest[place.start] = number
    return list(longest.values())
