"""Configs that are one mistake away from the running one, the widest mistakes first. Few of them will fit."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice, pairwise
from typing import Literal, NamedTuple, get_args

from pixelspan.config.rig import RigStrip
from pixelspan.config.schema.model import PROTOCOLS
from pixelspan.core.canvas import SLOTS
from pixelspan.diagnosis.causes.fit import Fit
from pixelspan.diagnosis.causes.lengths import likely_lengths
from pixelspan.diagnosis.causes.traffic import PIXELS_ONLY, Traffic
from pixelspan.diagnosis.facts.places import (
    Packing,
    Placement,
    Placements,
    after,
    following_on,
    holds,
    in_order,
    mask_of,
    neighbours,
    next_block,
    packed,
    place_of,
    with_mirrors,
    without_mirrors,
)

Mistake = Literal["shift", "protocol", "size", "length", "start", "colours", "packing", "shared"]
"""The likeliest first. `shift` is by whole universes, or any DDP offset; `start` is by channels of a universe.
`packing` is of strips that the sender lays end to end in file order. `shared` is of strips at one address whose
true places cannot be told."""
OF_ADDRESSES: set[Mistake] = {"shift", "protocol", "size", "start", "packing"}
"""Those that a fix can mend."""

_MOST_SUSPECTS, _MOST_STARTS = 4, 24
_LONGEST_GAP = 500
"""In pixels."""


class Guess(NamedTuple):
    mistake: Mistake
    places: Placements
    """Of every strip in question."""
    is_measured: bool = False
    """Whether one of its numbers was read off the traffic, so that to match there proves less."""
    closes_gaps: bool = False
    """Whether it takes another protocol, and drops gaps that the config has on purpose."""


def guesses(traffic: Traffic, now: Fit) -> Iterator[Iterator[Guess]]:
    """Kind by kind, so that a large rig has time for the widest of each."""
    places, order = traffic.places, in_order(traffic.places)
    troubled = [number for number in order if number in now.wrong or number in now.outrun]
    partly_fed = [number for number in troubled if places[number].start // SLOTS in traffic.sent]
    suspects = list(dict.fromkeys([*partly_fed[:_MOST_SUSPECTS], *partly_fed[-1:], *troubled[:_MOST_SUSPECTS]]))
    yield _other_protocol(traffic)
    if not troubled and (traffic.looks_rgb or adds_up_as_rgbw(traffic, now)):
        yield _colours(traffic, [])
    if troubled:
        yield _shifts(traffic, order)
        yield _sizes(traffic, order, troubled)
        yield _colours(traffic, suspects)
        yield _lengths(traffic, suspects)
    if troubled or (now.shared and (now.unexplained or now.loose_ends or traffic.unmapped)):
        yield _in_file_order(traffic, now)
    if troubled:
        yield _partial_shifts(traffic, now, order, suspects)


def adds_up_as_rgbw(traffic: Traffic, now: Fit) -> bool:
    """Whether the sender stops just a third further on. The strips may end with a packet, so nothing else shows it."""
    if not now.loose_ends:
        return False
    places = [traffic.places[number] for number in without_mirrors(traffic.places, in_order(traffic.places))]
    whites = sum(place.parts for place in places if place.part_channels == 3)
    end = places[-1].position(places[-1].channels + whites - 1) + 1
    return bool(whites) and (end in traffic.ends or any(end == stop for _, stop in traffic.ranges))


def _in_file_order(traffic: Traffic, now: Fit) -> Iterator[Guess]:
    """End to end with all, none or some mirrors kept, and then one strip alone. Of equals, the first is chosen."""
    places, order, blocks = traffic.places, sorted(traffic.places), sorted(traffic.sent)
    starts = list(dict.fromkeys(places[number].start for number in order))
    # Addresses that go backwards were given another order than the file's on purpose.
    if starts == sorted(starts):
        for each in dict.fromkeys((tuple(without_mirrors(places, order)), tuple(order))):
            yield from (Guess("packing", new) for new in islice(_packings(places, each, traffic), _MOST_STARTS))
            for packing in reversed(_ways_to_pack(traffic)):
                yield Guess("packing", _after_gaps(traffic, each, packing))
        if now.shared and traffic.protocol != "ddp":
            yield Guess("packing", _with_some_mirrors(traffic, order))
    for before, number in pairwise(order):
        place = places[number]
        if places[before].start <= place.start < places[before].end or now.missing.get(number) == place.channels:
            moves = [place._replace(start=after(places[before], way, blocks)) for way in _ways_to_pack(traffic)]
            moves += [_at_the_light(moved, traffic) for moved in reversed(moves)]
            yield from (Guess("packing", places | {number: moved}) for moved in moves)


def _after_gaps(traffic: Traffic, order: Sequence[int], packing: Packing) -> Placements:
    """Each strip starts at the first lit pixel after the one before it."""
    places, blocks = traffic.places, sorted(traffic.sent)
    new = dict(places)
    for before, number in pairwise(order):
        # The gap lies in the universes of the strip before, which may have another size.
        gap = places[number]._replace(start=after(new[before], packing, blocks), sizes=new[before].sizes)
        new[number] = places[number]._replace(start=_at_the_light(gap, traffic).start)
    return with_mirrors(places, new, order)


def _with_some_mirrors(traffic: Traffic, order: Sequence[int]) -> Placements:
    """Each strip takes the next universe. One that would not end with a packet there stays a mirror, if it can be."""
    places, blocks = traffic.places, sorted(traffic.sent)
    new, last = dict(places), order[0]
    for number in order[1:]:
        place = places[number]
        moved = place._replace(start=after(new[last], "own_universe", blocks))
        may_mirror = place.start == places[last].start and place.channels <= places[last].channels
        if may_mirror and not traffic.ends_with(moved):
            new[number] = place._replace(start=new[last].start)
        else:
            new[number], last = moved, number
    # Any of several twins may be the mirror. If the first ones stay, none that is right now is moved.
    for twins in (list(each) for _, each in groupby(order, places.__getitem__)):
        found = sorted({new[number] for number in twins})
        new.update(zip(twins, found[:1] * (len(twins) - len(found)) + found, strict=True))
    return new


def _at_the_light(place: Placement, traffic: Traffic) -> Placement:
    """Moved past the pixels that the sender is seen to leave dark."""
    dark = 0
    for start, end in place._replace(parts=_LONGEST_GAP).stretches() if place.is_possible else ():
        if start // SLOTS not in traffic.lit:
            break
        if lit := (traffic.lit[start // SLOTS] & mask_of(start, end)) >> start % SLOTS:
            dark += (lit & -lit).bit_length() - 1
            return place._replace(start=place.position(dark - dark % place.part_channels))
        dark += end - start
    return place


def _ways_to_pack(traffic: Traffic) -> tuple[Packing, ...]:
    return ("tight",) if traffic.protocol == "ddp" else get_args(Packing)


def _partial_shifts(traffic: Traffic, now: Fit, order: list[int], suspects: list[int]) -> Iterator[Guess]:
    """A mirror goes with the strip that it copies."""
    places = traffic.places
    followers = [each for number in suspects for each in order[order.index(number) + 1 :][:1]]
    # Strips that are typed in wrongly leave behind channels that nobody takes.
    after_gaps = [number for number in order if _follows_unused(places[number], traffic, now)][:_MOST_SUSPECTS]
    groups = [[number for number in order if number in now.missing]]
    for start in dict.fromkeys(places[number].start for number in (*suspects, *followers, *after_gaps)):
        groups.append([number for number in order if places[number].start == start])
        groups.append([number for number in order if places[number].start >= start])
    for group in dict.fromkeys(map(tuple, groups)):
        if 0 < len(group) < len(order):
            yield from _shifts(traffic, list(group))


def _follows_unused(place: Placement, traffic: Traffic, now: Fit) -> bool:
    if traffic.protocol == "ddp":
        return holds(traffic.sent, place.start - 1) and not holds(now.wanted, place.start - 1)
    return place.start // SLOTS - 1 in traffic.sent.keys() - now.wanted.keys()


def _nearest(steps: Iterable[int]) -> list[int]:
    return sorted(set(steps), key=abs)[:_MOST_STARTS]


def _universe_steps(group: Placements, traffic: Traffic) -> list[int]:
    """The shifts that put the group on universes that are sent: into a gap, to the edge of a range, or nearby."""
    first = min(place.start for place in group.values()) // SLOTS
    last = (max(group.values()).end - 1) // SLOTS
    steps = {block - first for block in traffic.sent if block - first + last in traffic.sent}
    edges = {start // SLOTS - first for start, _ in traffic.ranges} | {
        (end - 1) // SLOTS - last for end in traffic.ends
    }
    starts = {place.start for place in traffic.places.values()}
    afters = (each for place in traffic.places.values() for each in (place.following, next_block(place.end)))
    gaps = {each // SLOTS - first for each in afters if each not in starts}
    return [
        step * SLOTS
        for step in dict.fromkeys(
            [*_nearest(steps & gaps), *_nearest(steps & edges), *_nearest(steps)[:4], min(traffic.sent) - first]
        )
    ]


def _moved(group: Placements, step: int) -> Placements:
    return {number: place._replace(start=place.start + step) for number, place in group.items()}


def _shifts(traffic: Traffic, numbers: list[int]) -> Iterator[Guess]:
    places = traffic.places
    group, first, last = {number: places[number] for number in numbers}, places[numbers[0]], places[numbers[-1]]
    starts = {*traffic.starts, *(place.following for number, place in places.items() if number not in group)}
    if traffic.protocol == "ddp":
        steps = [*(start - first.start for start in traffic.starts), *(end - last.end for end in traffic.ends)]
        for step in dict.fromkeys([*_nearest(steps), *_nearest(start - first.start for start in starts)]):
            yield Guess("shift", places | _moved(group, step), is_measured=True)
        return
    for step in _universe_steps(group, traffic):
        yield Guess("shift", places | _moved(group, step))
    if all(len(place.sizes) == 1 for place in group.values()):
        block = first.start // SLOTS
        steps = [start - first.start for start in (*starts, block * SLOTS) if start // SLOTS == block]
        steps += [end - last.end for end in traffic.ends if abs(end - last.end) < SLOTS // 2]
        for step in _nearest(steps)[:6]:
            yield Guess("start", places | {number: _slid(group[number], step) for number in group}, is_measured=True)


def _slid(place: Placement, step: int) -> Placement:
    blocks, channel = divmod(place.start % SLOTS + step, place.sizes[0])
    return place._replace(start=(place.start // SLOTS + blocks) * SLOTS + channel)


def _other_protocol(traffic: Traffic) -> Iterator[Guess]:
    for protocol in PROTOCOLS:
        found = ((number, place_of(traffic.rig.strips[number], protocol)) for number in traffic.unplaced)
        if not (group := {number: place for number, place in found if place}):
            continue
        if "ddp" not in (protocol, traffic.protocol):
            moves = [_moved(group, step) for step in _universe_steps(group, traffic)]
        else:
            packings = [*islice(_packings(group, without_mirrors(group, in_order(group)), traffic), 4 * _MOST_STARTS)]
            has_gaps = any(place.gap_to(later.start) > 0 and later.start % SLOTS for place, later in neighbours(group))
            yield from (Guess("protocol", traffic.places | each, closes_gaps=has_gaps) for each in packings)
            moves = [following_on(group, each, "tight") for each in packings]  # These keep the gaps between the strips.
        yield from (Guess("protocol", traffic.places | each) for each in moves)


def _packings(group: Placements, order: Sequence[int], traffic: Traffic) -> Iterator[Placements]:
    others = [place.end for number, place in traffic.places.items() if number not in group]
    own = [traffic.places[order[0]].start] if order[0] in traffic.places else []
    if traffic.protocol == "ddp":
        for start in dict.fromkeys([*sorted(traffic.starts), *own, *others]):
            yield packed(group, order, start, SLOTS, "tight", ())
        return
    lengths = {end - start for start, end in traffic.packets}
    # A sender with short packets does not pad, so a whole universe of its own is all pixels.
    is_whole = SLOTS in lengths and PIXELS_ONLY not in lengths and min(lengths) < PIXELS_ONLY
    is_whole |= any(place.part_channels == 4 for place in group.values())
    sizes = (PIXELS_ONLY, SLOTS)[:: -1 if is_whole else 1] if max(lengths) != PIXELS_ONLY else (PIXELS_ONLY,)
    after_short = [start + SLOTS for start, end in traffic.packets if end - start < PIXELS_ONLY]
    for start in dict.fromkeys([*own, *(start for start, _ in traffic.ranges), *after_short]):
        for size in sizes:
            yield from (
                packed(group, order, start, size, packing, sorted(traffic.sent)) for packing in get_args(Packing)
            )


def _with_followers(
    traffic: Traffic, mistake: Mistake, changed: Placements, *, is_measured: bool = False
) -> Iterator[Guess]:
    """The props after a changed one may have their true addresses, or ones that were worked out from the mistake."""
    yield Guess(mistake, traffic.places | changed, is_measured)
    if all(place.is_possible for place in changed.values()) or mistake == "size":
        for packing in _ways_to_pack(traffic):
            yield Guess(mistake, following_on(traffic.places, changed, packing), is_measured)


def _sizes(traffic: Traffic, order: list[int], troubled: list[int]) -> Iterator[Guess]:
    if traffic.protocol == "ddp":
        return
    lengths = Counter(mask.bit_length() for block, mask in traffic.sent.items() if block + 1 in traffic.sent)
    # Some senders pad RGB's 510 channels to 512.
    padded = [PIXELS_ONLY] if any(place.part_channels == 3 for place in traffic.places.values()) else []
    for size in dict.fromkeys([*(length for length, _ in lengths.most_common(2)), *padded]):
        for numbers in (order, troubled):
            changed = {number: traffic.places[number]._replace(sizes=(size,)) for number in numbers}
            if size:
                yield from _with_followers(traffic, "size", changed)


def _colours(traffic: Traffic, suspects: list[int]) -> Iterator[Guess]:
    """RGB and RGBW LEDs cannot share an output, so its strips change together, unless the LEDs stay RGBW."""
    rig, places = traffic.rig, traffic.places
    strips = [strip for strip in rig.strips if strip.number in places and strip.config.bits == 8]
    groups: list[list[RigStrip]] = [strips]
    for output in rig.outputs:
        if any(strip.number in suspects for strip in output.strips):
            groups.append([strip for strip in output.strips if strip.number in places and strip.config.bits == 8])
    groups += [[strip] for strip in strips if strip.number in suspects and len(strip.order) == 4]
    for group in groups:
        for old, new in ((3, 4), (4, 3)):
            changed = {
                each.number: places[each.number]._replace(part_channels=new)
                for each in group
                if each.pixel_channels == old
            }
            if changed:
                yield from _with_followers(traffic, "colours", changed)
            if changed and traffic.protocol != "ddp":
                size = SLOTS if new == 4 else PIXELS_ONLY
                yield from _with_followers(
                    traffic, "colours", {n: p._replace(sizes=(size,)) for n, p in changed.items()}
                )


def _lengths(traffic: Traffic, suspects: list[int]) -> Iterator[Guess]:
    """A sender most likely still has the lengths that the config had before."""
    places = traffic.places
    former = {number: places[number]._replace(parts=pixels) for number, pixels in traffic.former_pixels.items()}
    for numbers in (list(former), *([number] for number in list(former)[-_MOST_SUSPECTS:])) if former else ():
        yield from _with_followers(traffic, "length", {number: former[number] for number in numbers})
    for number in suspects:
        for pixels in likely_lengths(traffic, number):
            changed = {number: places[number]._replace(parts=pixels)}
            yield from _with_followers(traffic, "length", changed, is_measured=True)
