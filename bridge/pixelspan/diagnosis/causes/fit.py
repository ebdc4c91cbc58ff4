"""How well a set of places fits a sender's traffic."""

from typing import NamedTuple

from pixelspan.core.canvas import SLOTS
from pixelspan.diagnosis.causes.traffic import PIXELS_ONLY, Traffic
from pixelspan.diagnosis.facts.places import Masks, Placements, Stretch, count, holds, mask_of, next_block


class Fit(NamedTuple):
    wrong: set[int]
    """Props that lack channels, overlap the start of another, or skip lit channels at a universe's end."""
    outrun: set[int]
    """Props after whose last channel the same packet goes on, lit, with channels that no prop takes."""
    matches: set[int]
    """The positions at which a prop starts or ends just where the sender is seen to."""
    missing: dict[int, int]
    """By prop: how many channels it lacks."""
    shared: int
    """How many channels are taken twice."""
    unexplained: int
    """How many lit channels no prop takes, in packets that the running config takes a part of."""
    loose_ends: int
    """At how many places the sender goes on, before or after the props."""
    wanted: Masks


def fit_of(places: Placements, traffic: Traffic) -> Fit:
    wanted, missing, sent = Masks(), dict[int, int](), traffic.sent
    stretches = {number: list(place.stretches()) for number, place in places.items()}
    for number, parts in stretches.items():
        for start, end in parts:
            block, mask = start // SLOTS, mask_of(start, end)
            wanted[block] = wanted.get(block, 0) | mask
            if lacking := mask & ~sent.get(block, 0):
                missing[number] = missing.get(number, 0) + lacking.bit_count()
    spare = {block: rest for block, mask in traffic.lit.items() if (rest := mask & ~wanted.get(block, 0))}
    wrong = {*missing, *_overlapping(stretches), *(number for number in traffic.unplaced if number not in places)}
    skipped = {block * SLOTS + PIXELS_ONLY for block, mask in spare.items() if mask >> PIXELS_ONLY}
    outrun, matches, loose_ends = set(), set[int](), 0
    for number, parts in stretches.items():
        place, start, end = places[number], parts[0][0], parts[-1][1]
        if skipped and any(edge in skipped for _, edge in parts[:-1]):
            wrong.add(number)
        after = (
            end + place.part_channels if traffic.protocol == "ddp" else min(end + place.part_channels, next_block(end))
        )
        if _has_any(spare, end, after):
            outrun.add(number)
        # A colour may have no red, so the light may begin anywhere in the first pixel.
        matches |= traffic.starts.intersection(
            range(start, start + (1 if traffic.protocol == "ddp" else place.part_channels))
        )
        if traffic.ends_with(place):
            matches.add(end)
        for each in _beside(start, end, traffic):
            loose_ends += holds(sent, each) and not _is_taken(each, wanted, traffic)
    shared = sum(place.channels for place in places.values()) - count(wanted)
    unexplained = count({block: mask for block, mask in spare.items() if block not in traffic.unmapped})
    return Fit(wrong, outrun, matches, missing, shared, unexplained, loose_ends, wanted)


def _has_any(masks: Masks, start: int, end: int) -> bool:
    block, first = divmod(start, SLOTS)
    both = masks.get(block, 0) | masks.get(block + 1, 0) << SLOTS
    return bool(both >> first & (1 << end - start) - 1)


def _beside(start: int, end: int, traffic: Traffic) -> Stretch:
    return (start - 1, end) if traffic.protocol == "ddp" else (start - start % SLOTS - SLOTS, next_block(end))


def _is_taken(position: int, wanted: Masks, traffic: Traffic) -> bool:
    if traffic.protocol == "ddp":
        return holds(wanted, position) or holds(traffic.reserved, position)
    return position // SLOTS in wanted or position // SLOTS in traffic.reserved


def _overlapping(stretches: dict[int, list[Stretch]]) -> set[int]:
    """A prop that lies wholly within another is a mirror, which is meant."""
    found, reached, holder = set[int](), 0, -1
    for start, back, number in sorted((parts[0][0], -parts[-1][1], number) for number, parts in stretches.items()):
        if -back > reached:
            if start < reached:
                found |= {holder, number}
            reached, holder = -back, number
    return found
