"""Which guesses explain the traffic better than the config does, and which of those explains it best.

A padded universe says little, and a shared network carries anything. So a guess has to mend something that is plainly
wrong, spoil nothing, and have some sign in its favour.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple, get_args

from pixelspan.core.canvas import SLOTS
from pixelspan.diagnosis.causes.fit import Fit, fit_of
from pixelspan.diagnosis.causes.guesses import OF_ADDRESSES, Guess, Mistake, guesses
from pixelspan.diagnosis.causes.traffic import PIXELS_ONLY, Traffic
from pixelspan.diagnosis.facts.places import (
    Placement,
    Placements,
    after,
    holds,
    masks_taken,
    neighbours,
    next_block,
    overlap,
    place_of,
    without_mirrors,
)

_MOST_STRETCHES_TRIED, _FEWEST_GUESSES = 16_000, 3
"""The diagnosis shares a thread with the dashboard, so a large rig gets only the widest guesses of each kind."""
_MOST_LOOKED_AT = 16
_FAR = 2**32

Period = Callable[[int], int | None]
"""After how many channels the colours that a prop is sent repeat: 3, 4, or None if they do not say."""


class Rank(NamedTuple):
    """Less is better."""

    is_out_of_order: bool
    """False where the strips, end to end in file order, add up to what is sent. That beats every other reading."""
    left_wrong: int
    against: float
    """Matches lost, less those gained."""
    unexplained: int
    closes_gaps: bool
    loose_ends: tuple[int, int]
    """Of two senders, the likelier is the one whose traffic the strips use up, and then the one next to them."""
    unlikeliness: int
    distance: int
    odd_gaps: int = 0
    """Those of less than a pixel between strips of a universe, which nobody leaves on purpose."""


class Reading(NamedTuple):
    rank: Rank
    mistake: Mistake
    changed: Placements
    traffic: Traffic
    before: Fit
    gain: float = 0
    """How many more of the strips' starts and ends match the sender's."""


def readings(traffic: Traffic, period: Period) -> list[Reading]:
    if not traffic.sent or not (traffic.places or traffic.unplaced):
        return []
    now, found, tried = fit_of(traffic.places, traffic), list[Reading](), set[tuple[bool, int]]()
    for kind in guesses(traffic, now):
        most = max(_FEWEST_GUESSES, _MOST_STRETCHES_TRIED // traffic.size - len(tried))
        enough = len(tried) + most
        for guess in islice(kind, 4 * most):
            changed = _changed(guess.places, traffic.places)
            key = guess.mistake == "packing", hash(frozenset(changed.items()))
            if changed and key not in tried and _may_fit(guess.mistake, changed, traffic):
                tried.add(key)
                weighing = Weighing(guess, changed, traffic, now)
                if rank := weighing.rank(period):
                    found.append(Reading(rank, guess.mistake, changed, traffic, now, weighing.gain))
            if len(tried) >= enough:
                break
    if not found:
        return list(_shared(traffic, now))
    others = [reading for reading in found if reading.mistake != "packing"]
    packings = [reading for reading in found if reading.mistake == "packing"]
    return others + [
        _plainest(each, others) for each in packings if not any(_beats_file_order(rival, each) for rival in others)
    ]


def _shared(traffic: Traffic, now: Fit) -> Iterator[Reading]:
    if not now.shared or not (now.loose_ends or now.unexplained or traffic.unmapped):
        return
    by_start = defaultdict[int, Placements](dict)
    for number, place in traffic.places.items():
        by_start[place.start][number] = place
    for together in by_start.values():
        if len(together) > 1 and not _may_be_mirrors(together, traffic, now):
            yield Reading(Rank(True, 0, 0, 0, False, (0, 0), 0, 0), "shared", together, traffic, now)
            return


def _may_be_mirrors(together: Placements, traffic: Traffic, now: Fit) -> bool:
    """Whether strips at one address may be meant to show the same, though the sender has more."""
    longest = max(together.values(), key=lambda place: place.end)
    if max(traffic.sent) * SLOTS < longest.end:
        return True
    lengths = [place.parts for place in together.values()]
    if len(set(lengths)) > 2 or not now.outrun.isdisjoint(together):
        return False
    # Unused data after them is another controller's, unless a mirror outgrows its strip or more of ours follows.
    outgrows = lengths[0] < max(lengths)
    if traffic.protocol == "ddp":
        return not (outgrows and holds(traffic.sent, longest.following) and not holds(now.wanted, longest.following))
    start = after(longest, "own_universe", sorted(traffic.sent))
    fits_there = traffic.ends_with(together[max(together)]._replace(start=start))
    return not (start // SLOTS in traffic.unmapped and (outgrows or fits_there or start // SLOTS < max(now.wanted)))


def fed_strips(numbers: Iterable[int], traffic: Traffic, now: Fit) -> set[int]:
    """Those that get some data where they are."""
    places = traffic.places
    return {each for each in numbers if each in places and now.missing.get(each, 0) < places[each].channels}


def _beats_file_order(rival: Reading, packing: Reading) -> bool:
    """Lengths or colours that fit better do, or addresses that use more data, or a dark strip that fits a hole.

    Among strips of one length any would fit there, so that shows nothing.
    """
    theirs, own = rival.rank, packing.rank
    if theirs.left_wrong > own.left_wrong:
        return False
    if rival.mistake in ("length", "colours"):  # its test does no harm
        return theirs.unexplained <= own.unexplained and (theirs.against < own.against or own.against >= 0)
    if rival.mistake not in ("shift", "start", "size"):
        return False
    if theirs.against < 0 and theirs.loose_ends[0] == 0 < own.loose_ends[0]:
        return True
    if theirs.unexplained != own.unexplained:
        return theirs.unexplained < own.unexplained
    if (theirs.left_wrong, theirs.loose_ends) < (own.left_wrong, own.loose_ends) and theirs.against <= own.against:
        return True
    traffic, now = packing.traffic, packing.before
    lengths = {traffic.places[number].channels for number in fed_strips(packing.changed, traffic, now)}
    is_dark = not fed_strips(rival.changed, traffic, now)
    return is_dark and lengths not in (set(), {place.channels for place in rival.changed.values()})


def _may_fit(mistake: Mistake, changed: Placements, traffic: Traffic) -> bool:
    """A quick look, which spares most guesses the weighing. Only a shift may leave a strip short of data."""
    if not all(place.is_possible for place in changed.values()):
        return False
    if mistake in ("shift", "protocol"):
        return holds(traffic.sent, min(changed.values()).start)
    return all(holds(traffic.sent, place.start) and holds(traffic.sent, place.end - 1) for place in changed.values())


def _plainest(reading: Reading, others: list[Reading]) -> Reading:
    """Where file order comes to the same as a shift or a size, it is told as that."""
    return next((each for each in others if each.changed == reading.changed), reading)._replace(rank=reading.rank)


def _changed(new: Placements, old: Placements) -> Placements:
    settled = ((number, _with_old_size(place, old.get(number))) for number, place in new.items())
    return {number: place for number, place in settled if place != old.get(number)}


def _with_old_size(new: Placement, old: Placement | None) -> Placement:
    """A size matters only to a strip that reaches it."""
    if old is None or new.sizes == old.sizes or not new.is_possible:
        return new
    fits = new.start % SLOTS + new.channels <= min(new.sizes[0], old.sizes[0])
    return new._replace(sizes=old.sizes) if fits else new


class Weighing:
    """One guess, held against the traffic beside the running config."""

    def __init__(self, guess: Guess, changed: Placements, traffic: Traffic, now: Fit) -> None:
        self._mistake, self._changed, self._traffic = guess.mistake, changed, traffic
        self._closes_gaps = guess.closes_gaps
        self._now, self._then = now, fit_of(traffic.places | changed, traffic)
        self.gain = len(self._then.matches) - len(now.matches) - guess.is_measured / 2
        self._mended = len(now.wrong) - len(self._then.wrong)
        self._distance = self._how_far()

    def rank(self, period: Period) -> Rank | None:
        """None if it is no better than the running config."""
        now, then = self._now, self._then
        if self._spoils() or (self._mistake == "colours" and not self._weigh_colours(period)):
            return None
        if self._mistake == "packing":
            is_likely = self._adds_up()
        elif not then.wrong.isdisjoint(self._changed):
            is_likely = self._is_first_step()
        else:
            is_likely = self._explains_wrong() if self._mended else self._explains_outrun()
            is_likely |= self._mistake == "colours" and self.gain >= 2 - (then.loose_ends < now.loose_ends)
        if (
            not is_likely
            or self._reaches_for_a_fixture()
            or (self._mistake in OF_ADDRESSES and (self._risks_a_picture() or self._leaves_a_seen_start()))
        ):
            return None
        # Strips seldom take another protocol than their neighbours do.
        is_odd_one = self._mistake == "protocol" and len(self._changed) < len(self._traffic.rig.patched_strips)
        takes_overrun = len(then.outrun) < len(now.outrun) and then.unexplained < now.unexplained
        return Rank(
            is_out_of_order=self._mistake != "packing",
            left_wrong=-self._mended,
            against=is_odd_one - takes_overrun - self.gain,
            unexplained=then.unexplained - now.unexplained,
            closes_gaps=self._closes_gaps,
            loose_ends=(then.loose_ends, -now.loose_ends),
            unlikeliness=get_args(Mistake).index(self._mistake),
            distance=len(self._changed) if self._mistake == "packing" else self._distance,
            odd_gaps=sum(
                0 < place.gap_to(later.start) < place.part_channels and later.start % SLOTS > 0
                for place, later in neighbours(self._traffic.places | self._changed)
            ),
        )

    def _how_far(self) -> int:
        number = min(self._changed, key=self._changed.__getitem__)
        prop, traffic = self._traffic.rig.props[number], self._traffic
        old = traffic.places.get(number) or place_of(prop, "sacn") or place_of(prop, "artnet")
        is_comparable = old and (number in traffic.places or traffic.protocol != "ddp")
        return abs(self._changed[number].start - old.start) if old and is_comparable else _FAR

    def _spoils(self) -> bool:
        now, then, changed = self._now, self._then, self._changed
        # Mirrors that take a new protocol or colour together go on sharing.
        longest = {place.start: place.channels for place in sorted(changed.values(), key=lambda place: place.channels)}
        mirrored = sum(place.channels for place in changed.values()) - sum(longest.values())
        # If the sender has stopped sending a universe, a shorter strip would only hide that.
        hides = self._traffic.stopped & changed.keys() and then.wanted.keys() <= now.wanted.keys()
        return bool(hides) or not then.wrong <= now.wrong or then.shared > now.shared + mirrored

    def _weigh_colours(self, period: Period) -> bool:
        """The wrong number of colours scrambles a strip, so this needs a sign from those strips themselves."""
        old = self._traffic.places
        strips = {each: new for each, new in self._changed.items() if new.part_channels != old[each].part_channels}
        if not strips:
            return False
        colours = next(iter(strips.values())).part_channels
        if seen := next(filter(None, map(period, islice(strips, _MOST_LOOKED_AT))), None):
            self.gain += 1
            return seen == colours
        frees_universes = self._then.wanted.keys() < self._now.wanted.keys()
        return frees_universes or any(place.end in self._then.matches for place in strips.values())

    def _risks_a_picture(self) -> bool:
        """A strip that gets data may be right as it is, so moving it takes more than moving a dark one does."""
        now, then, old = self._now, self._then, self._traffic.places
        if not (fed := fed_strips(self._changed, self._traffic, now)):
            return False
        new = old | self._changed
        lit = [number for number in sorted(old) if number in fed or number not in now.missing]
        was, will_be = (sorted(lit, key=lambda number: places[number].start) for places in (old, new))
        if will_be not in (was, lit):
            return True
        if self._mistake == "packing":
            return 2 * then.unexplained > now.unexplained
        is_outrun = not then.outrun.isdisjoint(fed)
        if self._mistake == "size":
            return is_outrun
        if len({old[number].start for number in fed}) == 1 and len({old[number].parts for number in fed}) > 2:
            return True  # They are no mirrors, so no one address is right for them all.
        if self._traffic.protocol != "ddp" and self.gain < 2 and then.loose_ends > max(1, now.loose_ends):
            return True  # It lands in the middle of other data.
        if self._changed.keys() == old.keys():
            is_slide = self._mistake == "start" or self._traffic.protocol == "ddp"
            # A slide that only the end bears out must leave nothing lit behind.
            allowed = 0 if is_slide and min(new.values()).start not in then.matches else now.unexplained
            return self.gain < 1 and then.unexplained > allowed
        first = min(old[number].start for number in fed)
        opens_gap = not self._mended and any(place.following == first for place in old.values())
        return is_outrun or (self.gain < 1 and (opens_gap or not self._takes_more()))

    def _leaves_a_seen_start(self) -> bool:
        """Lengths may add up, or an end match, by chance. A strip that starts just where the light does is right."""
        traffic = self._traffic
        starts = {place.start for place in (traffic.places | self._changed).values()}
        for before, place in neighbours(traffic.places):
            start, step = place.start, place.part_channels
            follows_gap = before.gap_to(start) >= step and start % SLOTS >= step  # a universe's start says nothing
            is_dark_before = not any(holds(traffic.lit, each) for each in range(start - step, start))
            # A colour may have no red, so the light does not show a start to the channel.
            is_left = starts.isdisjoint(range(start - step + 1, start + step))
            if follows_gap and is_dark_before and is_left and traffic.is_lit(place, 0):
                return True
        return False

    def _reaches_for_a_fixture(self) -> bool:
        """Whether it slides strips along by just as many channels as fixtures wait for, so that those may be theirs."""
        traffic, number = self._traffic, min(self._changed, key=self._changed.__getitem__)
        if not traffic.waiting_channels or self._mistake not in ("shift", "start"):
            return False
        start = self._changed[number].start - traffic.waiting_channels
        return start == traffic.places[number].start or start in traffic.starts

    def _takes_more(self) -> bool:
        """Whether the strips would show lit channels, or whole universes, that go unused now."""
        more = self._now.unexplained - self._then.unexplained
        return more > 0 or (more == 0 and not self._traffic.unmapped.isdisjoint(self._then.wanted))

    def _adds_up(self) -> bool:
        """Each strip that gets data gets all of it and no more, and each moved one is seen to end in its place."""
        now, then, traffic = self._now, self._then, self._traffic
        places, troubled = traffic.places | self._changed, then.wrong | then.outrun
        if troubled & self._changed.keys() or fed_strips(troubled, traffic, now) or then.unexplained > now.unexplained:
            return False
        unmoved = {number: place for number, place in places.items() if number not in self._changed}
        if overlap(masks_taken(self._changed), masks_taken(unmoved)):
            return False
        starts = {place.start for place in places.values()}
        if not all(self._may_end(places[number], starts) for number in without_mirrors(places, self._changed)):
            return False
        is_anchored = min(starts) == min(traffic.places.values()).start and fed_strips(places, traffic, now)
        if not is_anchored and (then.loose_ends or self.gain < 1):
            return False  # It may all be another controller's.
        if self.gain < 1 and not (now.wrong or now.loose_ends or now.unexplained):
            return False  # Nothing speaks against the mirrors.
        reach, reached = (max(place.end for place in each.values()) for each in (places, traffic.places))
        return (
            self._takes_more()
            or reach > reached
            or (self._mended > 0 and (self.gain > 0 or not fed_strips(self._changed, traffic, now)))
        )

    def _may_end(self, place: Placement, starts: set[int]) -> bool:
        traffic, block = self._traffic, (place.end - 1) // SLOTS
        if place.end in self._then.matches or place.following in starts or holds(traffic.reserved, place.following):
            return True
        is_gap_next = holds(traffic.sent, place.following) and place.following // SLOTS == block
        if is_gap_next and traffic.is_lit(place, place.parts - 1):
            return True
        # Where a universe hides the end, the next one must be a strip's, or the sender must stop there.
        is_full = place.end - block * SLOTS >= PIXELS_ONLY
        is_unseen = block not in traffic.lit and holds(traffic.sent, block * SLOTS + PIXELS_ONLY - 1)
        return (
            traffic.protocol != "ddp"
            and (is_full or is_unseen)
            and (next_block(place.end) in starts or not self._then.loose_ends)
        )

    def _explains_wrong(self) -> bool:
        """It mends props that are plainly wrong. A move onto padded universes must also be near, or fill them."""
        now, then = self._now, self._then
        if len(then.matches) < len(now.matches):
            return False
        if self._mistake == "length" or self.gain >= 1 or then.unexplained < now.unexplained:
            return True
        is_for_fixtures = masks_taken(self._changed).keys() <= self._traffic.reserved.keys() - now.wanted.keys()
        if then.unexplained > now.unexplained or (is_for_fixtures and self._traffic.protocol != "ddp"):
            return False
        if self._mistake not in ("shift", "protocol") or self.gain > 0 or then.loose_ends < now.loose_ends:
            return True
        is_next = self._traffic.protocol != "ddp" and self._distance <= SLOTS
        return is_next or not fit_of(self._changed, self._traffic).loose_ends

    def _is_first_step(self) -> bool:
        """A rig may be both shifted and too long. The shift comes first, if it takes in all that is sent."""
        now, then, traffic = self._now, self._then, self._traffic
        if self._mistake not in ("shift", "protocol") or (traffic.protocol != "ddp" and self._distance > SLOTS):
            return False
        takes_all = [
            all(mask & fit.wanted.get(block, 0) for block, mask in traffic.sent.items()) for fit in (now, then)
        ]
        return (
            takes_all == [False, True] and len(then.matches) >= len(now.matches) and then.unexplained <= now.unexplained
        )

    def _explains_outrun(self) -> bool:
        """Every prop has its data here, so the rest may well be another controller's."""
        now, then, places = self._now, self._then, self._traffic.places
        if not (then.outrun < now.outrun and then.outrun.isdisjoint(self._changed)):
            return False
        if self._mistake == "start" and self._traffic.ends.isdisjoint(place.end for place in self._changed.values()):
            return False  # a colour with no red also begins a channel late
        if self._mistake != "length":
            return self.gain > 0 and then.unexplained < now.unexplained
        block, first = divmod(min(places.values()).start, SLOTS)
        if self._traffic.lit.get(block, 0) & (2**first - 1):
            return False  # the packets are shared with whatever comes before our first prop
        # Some senders light a whole universe whatever is patched. One that ends where a strip does is not of those.
        closes_gap = any(place.end in self._traffic.prop_starts for place in self._changed.values())
        return self.gain > 0 or (len(then.matches) >= len(now.matches) and (closes_gap or bool(now.matches)))
