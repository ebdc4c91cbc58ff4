"""When each entry of the schedule falls due. Times are seconds since 1970, and no clock is read here.

An entry falls due once on each of its days. A time that summer time skips is due as the clocks go forward, and one that
comes twice is due the first time. On a day with no sunrise or no sunset, an entry that waits for it is left out.

The seasons can move the sun past a fixed time, so that an "on" comes just after the "off" that was to follow it. Such
an "on" is skipped, since it would leave the lights on until the next day.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import islice, takewhile
from operator import attrgetter
from typing import NamedTuple

from pixelspan.config.schema.model import Config, ScheduleEntry
from pixelspan.config.schema.times import DAYS, MIDNIGHT, SUN_EVENTS

_SPILL_DAYS = 2
"""How far from its own day an offset and a late sunset can move an entry."""
_SEARCH_DAYS = 370
"""A polar night must be looked past."""
_HOUR = 3600
_JUST_PASSED = 6 * _HOUR
_MORNING_HOURS = range(3, 12)
"""A fixed time in these hours is paired with sunrise, and any other with sunset."""


class Change(NamedTuple):
    """They sort in the order in which they apply."""

    at: float
    meant_at: datetime
    """In local time. It orders those that summer time brings together."""
    number: int
    entry: ScheduleEntry


class Timetable:
    def __init__(self, config: Config, zone: tzinfo | None = None) -> None:
        """With no `zone`, the machine's."""
        self.entries = config.schedule
        self._location = config.location
        self._zone = zone
        self._offs_by_day: dict[date, list[Change]] = {}

    def local(self, at: float) -> datetime:
        return datetime.fromtimestamp(at, self._zone).replace(tzinfo=None)

    def latest(self, after: float, until: float) -> list[Change]:
        """Each entry's last change between the two, in order."""
        found, days = list[Change](), list(self._days(until, _SPILL_DAYS, -_SEARCH_DAYS))
        for number in range(len(self.entries)):
            since = takewhile(lambda change: change.at > after, self._occurrences(number, days))
            found += islice((each for each in since if each.at <= until and not self.is_skipped(each)), 1)
        return sorted(found)

    def next_at(self, after: float) -> float:
        """A year on at the latest, since an entry for 29 February can be further off than is searched."""
        soonest, days = after + 365 * 86400, list(self._days(after, -_SPILL_DAYS, _SEARCH_DAYS))
        for number in range(len(self.entries)):
            for change in self._occurrences(number, days):
                if change.at >= soonest:
                    break
                if change.at > after and not self.is_skipped(change):
                    soonest = change.at
        return soonest

    def coming(self, after: float, days: int, *, with_skipped: bool = False) -> list[Change]:
        dates = list(self._days(after, -_SPILL_DAYS, days + _SPILL_DAYS + 1))
        find = self._occurrences if with_skipped else self._changes
        changes = (change for number in range(len(self.entries)) for change in find(number, dates))
        return sorted(change for change in changes if after < change.at <= after + days * 86400)

    def is_skipped(self, change: Change) -> bool:
        """Whether it is an "on" whose "off" has just passed, with no other soon to come."""
        if not change.entry.on:
            return False
        offs = self._offs_around(change.meant_at.date())
        first, end = (bisect_right(offs, at, key=attrgetter("at")) for at in (change.at - _JUST_PASSED, change.at))
        if not any(_are_paired(change, off) for off in offs[first:end]):
            return False
        # After a fixed "on" for the morning, the next "off" may be the evening's, which is as wrong as tomorrow's.
        too_long = (18 if change.entry.at in SUN_EVENTS else 12) * _HOUR
        return end == len(offs) or offs[end].at - change.at >= too_long

    def sunless(self, after: float, days: int) -> dict[str, list[date]]:
        """The coming days that lack a sunrise or a sunset that an entry waits for."""
        return {
            event: dates
            for event in SUN_EVENTS
            if any(entry.at == event for entry in self.entries)
            and (dates := [day for day in self._days(after, 0, days) if self._sun(event, day) is None])
        }

    def _days(self, at: float, start: int, stop: int) -> Iterator[date]:
        today = self.local(at).date()
        return (today + timedelta(step) for step in range(start, stop, 1 if stop > start else -1))

    def _offs_around(self, day: date) -> list[Change]:
        if day not in self._offs_by_day:
            days = [day + timedelta(step) for step in range(-_SPILL_DAYS, _SPILL_DAYS + 1)]
            offs = (number for number, entry in enumerate(self.entries) if entry.on is False or entry.brightness == 0)
            self._offs_by_day[day] = sorted(change for number in offs for change in self._occurrences(number, days))
        return self._offs_by_day[day]

    def _changes(self, number: int, days: Iterable[date]) -> Iterator[Change]:
        return (change for change in self._occurrences(number, days) if not self.is_skipped(change))

    def _occurrences(self, number: int, days: Iterable[date]) -> Iterator[Change]:
        entry = self.entries[number]
        offset = timedelta(minutes=entry.offset_minutes)
        for day in _within(entry.dates, days) if entry.dates else days:
            if DAYS[day.weekday()] not in entry.days:
                continue
            if entry.at not in SUN_EVENTS:
                meant_at = _on_day(day, entry.at) + offset
                yield Change(self._first_reached(meant_at), meant_at, number, entry)
            elif (at := self._sun(entry.at, day)) is not None:
                at += offset.total_seconds()
                yield Change(at, self.local(at), number, entry)

    def _first_reached(self, local: datetime) -> float:
        while self.local(at := local.replace(tzinfo=self._zone).timestamp()) != local:
            local = local.replace(second=0) + timedelta(minutes=1)
        return at

    def _sun(self, event: str, day: date) -> float | None:
        from pixelspan.control.sun import sun_event

        midday = datetime.combine(day, time(12), self._zone).timestamp()
        return sun_event(event, self._location.latitude, self._location.longitude, midday)


def _within(dates: str, days: Iterable[date]) -> Iterator[date]:
    """A range that ends before it starts runs over New Year."""
    first, last = (int(end.replace("-", "")) for end in dates.split(".."))
    if first <= last:
        return (day for day in days if first <= 100 * day.month + day.day <= last)
    return (day for day in days if not last < 100 * day.month + day.day < first)


def _on_day(day: date, at: str) -> datetime:
    if at == MIDNIGHT:
        return datetime.combine(day + timedelta(1), time())
    return datetime.combine(day, time.fromisoformat(at))


def _are_paired(on: Change, off: Change) -> bool:
    """Whether one follows the sun, and the other is a fixed time at the same end of the day."""
    by_sun, fixed = (on, off) if on.entry.at in SUN_EVENTS else (off, on)
    event = "sunrise" if fixed.meant_at.hour in _MORNING_HOURS else "sunset"
    return fixed.entry.at not in SUN_EVENTS and by_sun.entry.at == event
