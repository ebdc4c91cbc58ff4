"""Finds where the schedule leaves the lights on for so long that an entry is probably missing, or on the wrong day."""

from collections.abc import Iterator
from math import inf

from pixelspan.control.timetable import Timetable

ADVICE = "If that is not meant, add an entry that switches off, or check the days of those that do."
_DAY = 86400
_LONGEST_HOURS = 18


def long_stretches(timetable: Timetable, now: float) -> list[str]:
    """A sentence for each one that is under way, or starts in the coming week."""
    return [
        _describe(timetable, start, end)
        for start, end in _lit_stretches(timetable, now)
        if end - start > _LONGEST_HOURS * 3600 and end > now and start <= now + 7 * _DAY
    ]


def _lit_stretches(timetable: Timetable, now: float) -> Iterator[tuple[float, float]]:
    """Only an entry that switches on starts one. A weekly "off" is found, since this looks a week past both ends."""
    since, start, is_on = now - 8 * _DAY, None, False
    for change in (*timetable.latest(-inf, since), *timetable.coming(since, 23)):
        entry = change.entry
        is_on = is_on if entry.on is None else entry.on
        if not is_on or entry.brightness == 0:
            if start is not None:
                yield start, change.at
            start = None
        elif start is None:
            start = change.at
    if start is not None:
        yield start, inf


def _describe(timetable: Timetable, start: float, end: float) -> str:
    if end == inf:
        return "The schedule switches the lights on, and then not off for more than a week."
    hours = f"{(end - start) / 3600:.1f}".removesuffix(".0")
    times = f"from {timetable.local(start):%a %H:%M} to {timetable.local(end):%a %H:%M}"
    return f"The schedule leaves the lights on for {hours} hours, {times}."
