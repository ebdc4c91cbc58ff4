"""The record as the API gives it, with dates in place of seconds since a boot."""

from collections.abc import Collection
from datetime import UTC, datetime
from math import inf
from typing import NotRequired, TypedDict

from pixelspan.config.file.secrets import mask
from pixelspan.events.record import Record, last_entries
from pixelspan.status import Severity


class ListedEvent(TypedDict):
    time: str
    code: str
    severity: Severity
    message: str
    headline: str
    seconds: NotRequired[float]
    count: NotRequired[int]
    until: NotRequired[str]
    ongoing: NotRequired[bool]
    cut_off: NotRequired[bool]
    clock_unset: NotRequired[bool]


class LogLine(TypedDict):
    time: str
    level: str
    message: str


class Listing:
    """Made on the event loop's thread. Its methods may then run on any."""

    def __init__(self, record: Record) -> None:
        self._boots, self._events, self._log = dict(record.boots), list(record.events.values()), list(record.log)
        self._now = record.boot.id, record.now()

    def events(self, limit: int, secrets: Collection[object] = ()) -> dict[str, object]:
        """Newest first."""
        starts, places = self._starts(), {name: place for place, name in enumerate(self._boots)}
        listed = []
        for event in sorted(self._events, key=lambda event: (places[event.boot], event.at))[::-1][:limit]:
            start, headline, detail = starts[event.boot], mask(event.headline, secrets), mask(event.detail, secrets)
            item = ListedEvent(
                time=_date(start + event.at),
                code=event.code,
                severity=event.severity,
                message=detail if detail.startswith(f"{headline}:") else f"{headline}. {detail}".rstrip(),
                headline=headline,
            )
            if event.seconds is not None:
                item["seconds"] = event.seconds
            if event.count > 1:
                item["count"], item["until"] = event.count, _date(start + event.ended_at)
            if event.ongoing:
                item["ongoing"] = True
            if event.cut_off:
                item["cut_off"] = True
            if not self._boots[event.boot].clock_is_set:
                item["clock_unset"] = True
            listed.append(item)
        return {"events": listed, "more": len(self._events) > limit, "now": _date(starts[self._now[0]] + self._now[1])}

    def log(self) -> list[LogLine]:
        """Oldest first."""
        starts = self._starts()
        return [
            LogLine(time=_date(starts[each.boot] + each.at), level=each.level, message=each.message)
            for each in self._log
        ]

    def _starts(self) -> dict[str, float]:
        """By boot. A clock that nobody has set is behind, but its boot cannot have come before the last one's end."""
        starts, lengths, earliest = {}, last_entries([*self._events, *self._log]), -inf
        for name, boot in self._boots.items():
            starts[name] = boot.booted_at if boot.clock_is_set else max(boot.booted_at, earliest)
            earliest = starts[name] + lengths.get(name, 0)
        return starts


def _date(at: float) -> str:
    return datetime.fromtimestamp(min(max(at, 0), 2**36), UTC).isoformat(timespec="seconds")
