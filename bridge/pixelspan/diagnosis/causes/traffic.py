"""One sender's traffic, beside the strips that it feeds or could be meant for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import PROTOCOLS, Protocol
from pixelspan.core.canvas import SLOTS, Feed
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.heard import Heard
from pixelspan.diagnosis.facts.places import (
    Masks,
    Placement,
    Placements,
    Stretch,
    holds,
    joined,
    masks_of,
    overlap,
    place_of,
)
from pixelspan_protocols.ddp import DATA_PER_PACKET

PIXELS_ONLY = 510
"""The most channels of a universe that are whole RGB pixels. A packet this long or longer may be padded."""


@dataclass(frozen=True)
class Traffic:
    rig: Rig
    protocol: Protocol
    sender: str
    """In words."""
    packets: list[Stretch]
    """In order. For DDP, those that touch are joined."""
    sent: Masks
    """With what other senders add to the same props."""
    places: Placements
    unplaced: list[int]
    """Dark strips that do not take this protocol."""
    stopped: set[int]
    """Strips that have had data on channels that now get none."""
    others_universes: set[int]
    reserved: Masks
    """The channels of fixtures and faders, whose levels say nothing of pixels."""
    former_pixels: dict[int, int]
    """The lengths that strips had before the config last changed them, the latest change last."""
    short_ends: set[int]
    """Where a DDP packet of less than the usual length ends, if props take only a part of it."""
    looks_rgb: bool = False
    """Whether the picture on an RGBW strip repeats every three channels."""
    lit: Masks = field(default_factory=dict)
    """Channels that have lately been above zero. Those of most unmapped packets are not known."""

    @cached_property
    def ends(self) -> set[int]:
        """Where a packet's length says that the sender's channels end. Art-Net pads to an even length."""
        if self.protocol == "ddp":
            return {end for _, end in self.packets} | self.short_ends
        ends = {end for start, end in self.packets if end - start < PIXELS_ONLY}
        return ends | {end - 1 for end in ends if not end % 2 and not holds(self.lit, end - 1)}

    @cached_property
    def starts(self) -> set[int]:
        """Where the sender's channels are seen to begin, but for the start of a universe."""
        if self.protocol == "ddp":
            return {start for start, _ in self.packets}
        firsts = ((block, (mask & -mask).bit_length() - 1) for block, mask in self.lit.items())
        return {block * SLOTS + first for block, first in firsts if first > 0}

    @cached_property
    def prop_starts(self) -> set[int]:
        """Where the config has a strip or a fixture start."""
        return {place.start for place in self.places.values()} | self._fixture_starts

    @cached_property
    def _fixture_starts(self) -> set[int]:
        return {place.start for fixture in self.rig.fixtures if (place := place_of(fixture, self.protocol))}

    @cached_property
    def waiting_channels(self) -> int:
        """Those of fixtures that get nothing from this sender."""
        places = ((fixture, place_of(fixture, self.protocol)) for fixture in self.rig.fixtures)
        return sum(fixture.channels for fixture, place in places if not (place and holds(self.sent, place.start)))

    @cached_property
    def ranges(self) -> list[Stretch]:
        """The sender's unbroken ranges of offsets, or of universes."""
        if self.protocol == "ddp":
            return self.packets
        return joined((start, start + SLOTS) for start, _ in self.packets)

    @property
    def size(self) -> int:
        """Roughly how much work it is to try one guess."""
        return len(self.sent) + len(self.places) + len(self.unplaced)

    @cached_property
    def unmapped(self) -> set[int]:
        """Universes that may be anybody's."""
        return set() if self.protocol == "ddp" else self.sent.keys() - self.rig.universes(self.protocol)

    def top(self, block: int) -> int:
        """The position after the block's last lit channel."""
        return block * SLOTS + self.lit.get(block, 0).bit_length()

    def ends_with(self, place: Placement) -> bool:
        """Whether the sender's channels are seen to end with it. In a padded packet the light is the only sign."""
        end = place.end
        if end in self.ends or (end in self._fixture_starts and end % SLOTS and holds(self.sent, end)):
            return True
        is_inside = 0 < end % SLOTS < PIXELS_ONLY and self.protocol != "ddp"
        block = end // SLOTS
        return is_inside and bool(self.lit.get(block)) and end - place.part_channels < self.top(block) <= end

    def is_lit(self, place: Placement, pixel: int) -> bool:
        """Pixels count from 0."""
        first = pixel * place.part_channels
        return any(holds(self.lit, place.position(first + colour)) for colour in range(place.part_channels))

    def with_levels(self, lit: Masks, padded: set[int]) -> "Traffic":
        """`padded` are universes that are sent with two zeros after the last pixel."""
        sent = {block: mask & (2**PIXELS_ONLY - 1) if block in padded else mask for block, mask in self.sent.items()}
        lit = {block: mask & sent[block] & ~self.reserved.get(block, 0) for block, mask in lit.items() if block in sent}
        return replace(self, sent=sent, lit=lit)


def live_elsewhere(snapshot: Snapshot, protocol: Protocol) -> NDArray[np.bool_]:
    """For each prop: whether something other than this protocol drives it, or is all that can."""
    routed, number = snapshot.props, PROTOCOLS.index(protocol)
    is_live = routed.live_until > snapshot.at
    other = is_live[:number].any(axis=0) | (is_live.any(axis=0) & ~is_live[number])
    driven: NDArray[np.bool_] = other | ~routed.has_protocol | (routed.was_synced & ~is_live[number])
    return driven


def traffic_of(
    snapshot: Snapshot, protocol: Protocol, heard: Heard, others: Iterable[Heard], former_pixels: dict[str, int]
) -> Traffic:
    packets = joined(heard.stretches) if protocol == "ddp" else sorted(heard.stretches)
    own, foreign = masks_of(packets), masks_of(stretch for other in others for stretch in other.mapped)
    sent, places, unplaced, stopped = dict(own), {}, [], set()
    heard_at, rows = snapshot.inputs[protocol].heard_at.tolist(), snapshot.canvas.prop_rows[protocol]
    rig = snapshot.rig
    for number in np.flatnonzero(~live_elsewhere(snapshot, protocol)[: len(rig.strips)]).tolist():
        if rig.strips[number].follows:
            continue
        if (place := place_of(rig.strips[number], protocol)) is None:
            unplaced.append(number)
            continue
        wanted = masks_of(place.stretches())
        if overlap(wanted, foreign) and not overlap(wanted, own):
            continue
        places[number] = place
        for block in wanted.keys() & foreign.keys():
            sent[block] = sent.get(block, 0) | foreign[block] & wanted[block]
        if protocol != "ddp" and any(
            block not in sent and heard_at[row] > NEVER for block, row in zip(wanted, rows[number], strict=True)
        ):
            stopped.add(number)
    sender = wording.sender(heard.address, heard.name)
    numbers = {rig.strips[number].name: number for number in places} if former_pixels else {}
    former = {numbers[name]: pixels for name, pixels in former_pixels.items() if name in numbers}
    reserved = masks_of(_reserved(rig, protocol))
    short_ends = {spill.number + spill.length for spill in heard.spills if spill.length < DATA_PER_PACKET}
    return Traffic(
        rig, protocol, sender, packets, sent, places, unplaced, stopped, set(foreign), reserved, former, short_ends
    )


def _reserved(rig: Rig, protocol: Protocol) -> Iterator[Stretch]:
    for fixture in rig.fixtures:
        if place := place_of(fixture, protocol):
            yield from place.stretches()
    for fader in rig.faders:
        if at := getattr(fader, protocol, None):
            yield (start := at.universe * SLOTS + at.channel - 1), start + 1


def lit_now(snapshot: Snapshot, protocol: Protocol, heard: Heard) -> Masks:
    canvas, found = snapshot.canvas, Masks()
    levels = canvas.part(Feed.of(protocol))
    if protocol != "ddp":
        bits = np.packbits(levels.reshape(-1, SLOTS), axis=1, bitorder="little")
        found = {universe: int.from_bytes(bits[row].data, "little") for universe, row in canvas.rows[protocol].items()}
        for stray in heard.near:
            found.update(_lit_masks(stray.number * SLOTS, np.frombuffer(stray.levels, np.uint8)))
        return found
    pieces = [(spill.number, np.frombuffer(spill.levels, np.uint8)) for spill in heard.spills]
    for first, last, place in (part for stretch in heard.mapped for part in canvas.ddp.overlaps(*stretch)):
        pieces.append((first, levels[place : place + last - first]))
    for block, mask in (each for piece in pieces for each in _lit_masks(*piece)):
        found[block] = found.get(block, 0) | mask
    return found


def _lit_masks(offset: int, levels: NDArray[np.uint8]) -> Iterator[tuple[int, int]]:
    first_block, lead = divmod(offset, SLOTS)
    bits = np.packbits(np.concatenate((np.zeros(lead, np.uint8), levels)), bitorder="little").tobytes()
    for block, at in enumerate(range(0, len(bits), SLOTS // 8), first_block):
        yield block, int.from_bytes(bits[at : at + SLOTS // 8], "little")
