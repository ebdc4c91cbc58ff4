"""An entry of the schedule, in a few words."""

from pixelspan.config.schema.model import ScheduleEntry
from pixelspan.config.schema.times import SUN_EVENTS


def what_it_does(entry: ScheduleEntry) -> str:
    switch = [] if entry.on is None else ["on" if entry.on else "off"]
    look = [] if entry.look is None else [f'look "{entry.look}"' if entry.look else "no look"]
    return ", ".join(switch + ([] if entry.brightness is None else [f"{entry.brightness:g} %"]) + look)


def when_it_is_due(entry: ScheduleEntry) -> str:
    at = entry.at if entry.at in SUN_EVENTS else entry.at.removesuffix(":00")
    return f"{at} {entry.offset_minutes:+g} min" if entry.offset_minutes else at
