"""Which guesses explain the traffic better than the config does, and which of those explains it best.

A padded universe says little, and a shared network carries anything. So a guess has to mend something that is plainly
wrong, spoil nothing, and have some sign in its favour.
"""

from collections.abc import Callable
from itertools import islice
from typing import NamedTuple, get_args

from pixelspan.core.canvas import SLOTS
from pixelspan.diagnosis.readings.fit import Fit, fit_of
from pixelspan.diagnosis.readings.guesses import Guess, Mistake, guesses
from pixelspan.diagnosis.readings.places import Placement, Placements, holds, place_of
from pixelspan.diagnosis.readings.traffic import Traffic

_MOST_STRETCHES_TRIED, _FEWEST_GUESSES = 16_000, 3
"""The diagnosis shares a thread with the dashboard, so a large rig gets only the widest guesses."""
_MOST_LOOKED_AT = 16
_FAR = 2**32

Period = Callable[[int], int | None]
"""After how many channels the colours that a prop is sent repeat: 3, 4, or None if they do not say."""


class Rank(NamedTuple):
    """Less is better."""

    left_wrong: int
    against: float
    """Matches lost, less those gained."""
    unexplained: int
    loose_ends: int
    unlikeliness: int
    distance: int


class Reading(NamedTuple):
    rank: Rank
    mistake: Mistake
    changed: Placements
    traffic: Traffic
    before: Fit


def readings(traffic: Traffic, period: Period) -> list[Reading]:
    if not traffic.sent or not (traffic.places or traffic.unplaced):
        return []
    now, found, tried = fit_of(traffic.places, traffic), list[Reading](), set[int]()
    most = max(_FEWEST_GUESSES, _MOST_STRETCHES_TRIED // traffic.size)
    for guess in islice(guesses(traffic, now), 4 * most):
        changed = _changed(guess.places, traffic.places)
        if not changed or (key := hash(tuple(changed.items()))) in tried:
            continue
        if all(place.is_possible for place in changed.values()) and holds(traffic.sent, min(changed.values()).start):
            tried.add(key)
            if rank := Weighing(guess, changed, traffic, now).rank(period):
                found.append(Reading(rank, guess.mistake, changed, traffic, now))
        if len(tried) >= most:
            break
    return found


def _changed(new: Placements, old: Placements) -> Placements:
    return {number: place for number, place in new.items() if not _is_same(place, old.get(number))}


def _is_same(new: Placement, old: Placement | None) -> bool:
    """A size matters only to a prop that reaches it."""
    if old is None or new == old:
        return new == old
    return new.is_possible and new == old._replace(sizes=new.sizes) and new.end == old.end == old.start + old.channels


class Weighing:
    """One guess, held against the traffic beside the running config."""

    def __init__(self, guess: Guess, changed: Placements, traffic: Traffic, now: Fit) -> None:
        self._mistake, self._changed, self._traffic = guess.mistake, changed, traffic
        self._now, self._then = now, fit_of(traffic.places | changed, traffic)
        self._gain = len(self._then.matches) - len(now.matches) - guess.is_measured / 2
        self._mended = len(now.wrong) - len(self._then.wrong)
        self._distance = self._how_far()

    def rank(self, period: Period) -> Rank | None:
        """None if it is no better than the running config."""
        now, then = self._now, self._then
        if self._spoils() or (self._mistake == "colours" and not self._weigh_colours(period)):
            return None
        if not then.wrong.isdisjoint(self._changed):
            is_likely = self._is_first_step()
        else:
            is_likely = self._explains_wrong() if self._mended else self._explains_outrun()
        if not is_likely:
            return None
        return Rank(
            left_wrong=-self._mended,
            against=-self._gain - (len(then.outrun) < len(now.outrun) and then.unexplained < now.unexplained),
            unexplained=then.unexplained - now.unexplained,
            loose_ends=then.loose_ends - now.loose_ends,
            unlikeliness=get_args(Mistake).index(self._mistake),
            distance=self._distance,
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
            self._gain += 1
            return seen == colours
        frees_universes = self._then.wanted.keys() < self._now.wanted.keys()
        return frees_universes or any(place.end in self._then.matches for place in strips.values())

    def _explains_wrong(self) -> bool:
        """It mends props that are plainly wrong. A move onto padded universes must also be near, or fill them."""
        now, then = self._now, self._then
        if len(then.matches) < len(now.matches):
            return False
        if self._mistake == "length" or self._gain >= 1 or then.unexplained < now.unexplained:
            return True
        if then.unexplained > now.unexplained:
            return False
        if self._mistake not in ("shift", "protocol") or self._gain > 0 or then.loose_ends < now.loose_ends:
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
            return self._gain > 0 and then.unexplained < now.unexplained
        block, first = divmod(min(places.values()).start, SLOTS)
        if self._traffic.lit.get(block, 0) & (2**first - 1):
            return False  # the packets are shared with whatever comes before our first prop
        # Some senders light a whole universe whatever is patched. One that ends where a strip does is not of those.
        starts = {place.start for place in places.values()}
        closes_gap = any(place.end in starts for place in self._changed.values())
        return self._gain > 0 or (len(then.matches) >= len(now.matches) and (closes_gap or bool(now.matches)))
