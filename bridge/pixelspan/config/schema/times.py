"""Times of day, days of the week and dates, from the ways in which people write them to one way."""

import re
from datetime import date, time
from typing import Any

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SUN_EVENTS = ("sunrise", "sunset")
MIDNIGHT = "24:00:00"
"""The end of the day that is named, where 00:00:00 is its start."""

_DAY_NAMES = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays", "sundays")
_RANGES = {"weekdays": "mon-fri", "weekday": "mon-fri", "weekends": "sat-sun", "weekend": "sat-sun", "daily": "mon-sun"}
_TIME = re.compile(r"(\d\d?)(?:[:.](\d\d)(?::(\d\d))?)? ?(?:([ap])\.?m\.?)?")
_LONGEST_DAYS = 200
_DATES = re.compile(r"(\d\d?)-(\d\d?)(?: ?(?:\.\.\.?|\N{HORIZONTAL ELLIPSIS}|to) ?(\d\d?)-(\d\d?))?")
_LEAP_YEAR = 2000


def read_time(value: Any) -> str:
    """One of SUN_EVENTS, or HH:MM:SS. Raises ValueError."""
    if isinstance(value, time):
        return value.isoformat("seconds")
    text = value.strip().lower() if isinstance(value, str) else ""
    if text in SUN_EVENTS:
        return text
    if text in ("midnight", "24:00", "24.00", MIDNIGHT):
        return MIDNIGHT
    match = _TIME.fullmatch("12:00" if text == "noon" else text)
    if not match or not (match[2] or match[4]):  # a bare "7" could be either 7
        raise ValueError
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if match[4]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + 12 * (match[4] == "p")
    return time(hour, minute, second).isoformat()


def read_days(value: Any) -> tuple[str, ...]:
    """Some of DAYS, in their order. Raises ValueError."""
    items = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(item, str) for item in items) or len(text := " ".join(items).lower()) > _LONGEST_DAYS:
        raise ValueError
    days: set[int] = set()
    for word in re.sub(r" *[-\N{EN DASH}] *", "-", text).replace(",", " ").split():
        start, dash, end = _RANGES.get(word, word).partition("-")
        first, last = _day(start), _day(end if dash else start)
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    if not days:
        raise ValueError
    return tuple(DAYS[day] for day in sorted(days))


def read_dates(value: Any) -> str:
    """MM-DD..MM-DD. Raises ValueError."""
    if not (match := _DATES.fullmatch(value.strip().lower() if isinstance(value, str) else "")):
        raise ValueError
    ends = match.group(1, 2), match.group(3, 4) if match[3] else match.group(1, 2)
    return "..".join(f"{date(_LEAP_YEAR, int(month), int(day)):%m-%d}" for month, day in ends)


def _day(word: str) -> int:
    for day, name in enumerate(_DAY_NAMES):
        if len(word) >= 2 and name.startswith(word):
            return day
    raise ValueError
