"""The part of `pixelspan check` that lists what the schedule will do."""

from datetime import datetime, tzinfo

from pixelspan.cli.text import paragraph, table
from pixelspan.config.schema.model import Config
from pixelspan.control.entry_words import what_it_does, when_it_is_due
from pixelspan.control.long_stretches import ADVICE, long_stretches
from pixelspan.control.timetable import Timetable

_DAYS = 7


def coming_week(config: Config, now: float, zone: tzinfo | None = None) -> str:
    """Empty if there is no schedule. With no `zone`, in the machine's."""
    if not config.schedule:
        return ""
    timetable = Timetable(config, zone)
    rows = []
    for change in timetable.coming(now, _DAYS, with_skipped=True):
        local = timetable.local(change.at)
        setting = 'skipped: after its "off"' if timetable.is_skipped(change) else what_it_does(change.entry)
        rows.append((f"{local:%a %Y-%m-%d}", f"{local:%H:%M}", setting, when_it_is_due(change.entry)))
    clock = datetime.fromtimestamp(now).astimezone(zone)
    lines = [
        f"Schedule for the next week (by this machine's clock, now {clock:%a %H:%M %Z})",
        table(("Day", "Time", "Master", "Entry"), rows) if rows else "Nothing is due.",
    ]
    for event, days in timetable.sunless(now, _DAYS).items():
        when = "this week" if len(days) == _DAYS else f"on {', '.join(f'{day:%a}' for day in days)}"
        lines.append(paragraph(f"There is no {event} at this [location] {when}, so entries at {event} are left out."))
    if stretches := long_stretches(timetable, now):
        lines.append(paragraph(" ".join([*stretches, ADVICE]), "Warning: "))
    return "\n".join(lines)
