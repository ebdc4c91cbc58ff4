"""The coming week as the schedule will have it, in the machine's time zone."""

from datetime import datetime, timedelta, tzinfo
from itertools import groupby
from typing import Any

from pixelspan.config.schema.model import Config
from pixelspan.control.master import SCHEDULE, Setting
from pixelspan.control.timetable import Timetable

_DAYS = 7


def week_of(
    config: Config, setting: Setting, last_brightness: float, now: float, zone: tzinfo | None = None
) -> dict[str, Any]:
    """Each day's `states` start with the one that it begins in, which today is the master's own."""
    timetable = Timetable(config, zone)
    local = timetable.local(now)
    changes = [(timetable.local(change.at), change.entry) for change in timetable.coming(now, _DAYS)]
    days: list[dict[str, Any]] = []
    for day in (local.date() + timedelta(step) for step in range(_DAYS)):
        states = [_state("00:00" if days else f"{local:%H:%M}", setting, is_change=False)]
        for at, together in groupby((each for each in changes if each[0].date() == day), lambda each: each[0]):
            for _, entry in together:
                last_brightness = setting.brightness or last_brightness
                setting = setting.changed(entry.on, entry.brightness, entry.look, SCHEDULE, last_brightness)
            states.append(_state(f"{at:%H:%M}", setting, is_change=True))
        days.append({"date": day.isoformat(), "states": states})
    return {
        "entries": len(config.schedule),
        "zone": datetime.fromtimestamp(now).astimezone(zone).tzname(),
        "days": days,
    }


def _state(at: str, setting: Setting, *, is_change: bool) -> dict[str, Any]:
    return {
        "from": at,
        "on": setting.on,
        "brightness": setting.brightness,
        "look": setting.look,
        "is_change": is_change,
    }
