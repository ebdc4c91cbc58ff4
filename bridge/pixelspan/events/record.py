"""The record in memory. It counts a fault that keeps coming back as one event, and says when a write is due.

It does no I/O, and is handed its clock.
"""

import secrets
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count

from pixelspan.events.entries import Boot, Entry, Event, LogEntry, clipped
from pixelspan.host.recent_log import MAX_LINES, recent_log
from pixelspan.status import Severity

MAX_EVENTS = 2000
BRIEF_SECONDS = 60
"""An event that lasts this long is never folded into another, and is always written."""
_LISTED_BEFORE_FOLDING = 5
_CALM_SECONDS = 300
"""A fault that comes back after this long starts a new series."""
_FOLD_SECONDS = 3600
_KEPT_FIRST_SECONDS = 8 * 86400
_DROPPED_AT_ONCE = 50
_HEADLINE_BYTES, _DETAIL_BYTES, _LOG_BYTES = 200, 500, 1000

asker: ContextVar[str | None] = ContextVar("asker", default=None)
"""Whose request is being answered, in words that follow "by". Tasks and workers inherit it."""


@dataclass
class _Series:
    """Events of one kind that follow each other closely."""

    last_at: float
    count: int = 0
    fold: Event | None = None


@dataclass
class _Ongoing:
    event: Event
    series: _Series
    is_minor: bool
    may_fold: bool
    """It is not written meanwhile, since it may never be an event of its own."""


class Record:
    """For the event loop's thread only."""

    def __init__(self, boot: Boot, since_boot: Callable[[], float]) -> None:
        self.boot = boot
        self.now = since_boot
        self.boots = {boot.id: boot}
        """Oldest first, as are the events and the log."""
        self.events: dict[str, Event] = {}
        self.log: deque[LogEntry] = deque(maxlen=MAX_LINES)
        self.wants_write = False
        self.trouble: str | None = None
        """Why the last write failed."""
        self._unwritten: dict[str, Entry] = {}
        self._ongoing: dict[str, _Ongoing] = {}
        self._series: dict[Hashable, _Series] = {}
        run = secrets.token_hex(4)
        self._ids = (f"{run}-{number}" for number in count())

    def note(
        self, code: str, headline: str, severity: Severity = "info", detail: str = "", *, folds: bool = False
    ) -> Event:
        """Something that takes no time."""
        event = self._add(code, severity, headline, detail, self.now())
        series = self._count((code, severity)) if folds else None
        if series and series.count > _LISTED_BEFORE_FOLDING:
            self._fold(event, series)
        else:
            self._changed(event)
        self.wants_write = True
        return event

    def begin(
        self,
        code: str,
        headline: str,
        severity: Severity,
        detail: str = "",
        *,
        subject: Hashable = None,
        ago: float = 0,
        is_minor: bool = False,
    ) -> Event:
        """Something that lasts until `end`. It folds with others of its code and `subject`.

        A minor one can be part of a healthy show. While it is brief, it is written only along with something else.
        """
        event = self._add(code, severity, headline, detail, self.now() - ago)
        event.ongoing = True
        series = self._count((code, subject))
        self._ongoing[event.id] = ongoing = _Ongoing(event, series, is_minor, series.count > _LISTED_BEFORE_FOLDING)
        if not ongoing.may_fold:
            self._changed(event, is_minor)
        return event

    def reword(self, event: Event, headline: str, severity: Severity, detail: str = "") -> None:
        event.headline, event.detail = clipped(headline, _HEADLINE_BYTES), clipped(detail, _DETAIL_BYTES)
        event.severity, ongoing = severity, self._ongoing.get(event.id)
        if not (ongoing and ongoing.may_fold):
            self._changed(event, is_minor=severity == "info" and bool(ongoing))

    def end(self, event: Event, seconds: float | None = None) -> None:
        """It lasted until now, or for `seconds`."""
        if not (ongoing := self._ongoing.pop(event.id, None)):
            return
        ongoing.series.last_at = self.now()
        event.ongoing, event.seconds = False, round(self.now() - event.at if seconds is None else seconds, 1)
        is_brief = event.seconds < BRIEF_SECONDS
        if ongoing.may_fold and is_brief:
            self._fold(event, ongoing.series)
            self.wants_write |= event.severity != "info"
        else:
            self._changed(event, ongoing.is_minor and is_brief)

    def end_all(self) -> None:
        for ongoing in list(self._ongoing.values()):
            self.end(ongoing.event)

    def take_log(self) -> None:
        for at, level, message in recent_log.take():
            if len(self.log) == MAX_LINES:
                self._unwritten.pop(self.log[0].id, None)
            message = clipped(message, _LOG_BYTES)
            self.log.append(LogEntry(id=next(self._ids), boot=self.boot.id, at=at, level=level, message=message))
            self._changed(self.log[-1], is_minor=level == "info")

    def set_clock(self, booted_at: float, clock_is_set: bool) -> None:
        self.boot.booted_at, self.boot.clock_is_set = booted_at, clock_is_set
        self.wants_write = True

    def review(self) -> None:
        """Call about once a second."""
        now = self.now()
        self._series = {key: series for key, series in self._series.items() if now - series.last_at < _CALM_SECONDS}
        for ongoing in self._ongoing.values():
            if (ongoing.is_minor or ongoing.may_fold) and now - ongoing.event.at >= BRIEF_SECONDS:
                ongoing.is_minor = ongoing.may_fold = False
                self._changed(ongoing.event)

    def load(self, stored: Iterable[Entry]) -> None:
        """Puts what earlier runs wrote before this run's entries, and ends what they left ongoing."""
        entries = {entry.id: entry for entry in stored}.values()
        earlier = {entry.id: entry for entry in entries if isinstance(entry, Boot) and entry.id != self.boot.id}
        self.boots = {**earlier, self.boot.id: self.boot}
        timed = [entry for entry in entries if not isinstance(entry, Boot) and entry.boot in self.boots]
        alive_until = last_entries(timed)
        events = {entry.id: entry for entry in timed if isinstance(entry, Event)}
        for event in events.values():
            if event.ongoing:
                event.ongoing, event.cut_off = False, True
                event.seconds = round(alive_until[event.boot] - event.at, 1)
                self._changed(event)
        self.events = events | self.events
        self.log = deque([*(entry for entry in timed if isinstance(entry, LogEntry)), *self.log], MAX_LINES)
        self._make_room()

    def take_unwritten(self) -> tuple[list[Entry], list[Entry]]:
        """What has changed since the last time, and all that a new file should hold."""
        # Each write has the boot, since no entry can be read without it.
        changed = list({self.boot.id: self.boot, **self._unwritten}.values())
        self._unwritten, self.wants_write = {}, False
        held_back = {name for name, ongoing in self._ongoing.items() if ongoing.may_fold}
        timed: list[Event | LogEntry] = [
            *(each for each in self.events.values() if each.id not in held_back),
            *self.log,
        ]
        in_use = {self.boot.id, *(entry.boot for entry in timed)}
        return changed, [*(boot for boot in self.boots.values() if boot.id in in_use), *timed]

    def put_back(self, changed: list[Entry]) -> None:
        """After a write that failed."""
        kept = {*self.events, *(entry.id for entry in self.log)}
        self._unwritten = {entry.id: entry for entry in changed if entry.id in kept} | self._unwritten
        self.wants_write = True

    def _add(self, code: str, severity: Severity, headline: str, detail: str, at: float) -> Event:
        self._make_room()
        event = Event(
            id=next(self._ids),
            boot=self.boot.id,
            at=round(at, 3),
            code=code,
            severity=severity,
            headline=clipped(headline, _HEADLINE_BYTES),
            detail=clipped(detail, _DETAIL_BYTES),
        )
        self.events[event.id] = event
        return event

    def _changed(self, entry: Entry, is_minor: bool = False) -> None:
        if not isinstance(entry, Event) or entry.id in self.events:
            self._unwritten[entry.id] = entry
            self.wants_write |= not is_minor

    def _count(self, key: Hashable) -> _Series:
        now, series = self.now(), self._series.get(key)
        if series is None or now - series.last_at >= _CALM_SECONDS:
            series = self._series[key] = _Series(now)
        series.count, series.last_at = series.count + 1, now
        return series

    def _fold(self, event: Event, series: _Series) -> None:
        fold = series.fold
        if fold and fold.id in self.events and event.at - fold.at < _FOLD_SECONDS:
            self.events.pop(event.id, None)
            fold.count, fold.until = fold.count + 1, max(fold.ended_at, event.ended_at)
            if fold.seconds is not None and event.seconds is not None:
                fold.seconds = round(fold.seconds + event.seconds, 1)
        else:
            fold = series.fold = event
        self._changed(fold, is_minor=True)

    def _make_room(self) -> None:
        """What is over a week old goes first, and then the commonest code, so that a flood pushes out only its own."""
        while len(self.events) >= MAX_EVENTS:
            events = sorted(self.events.values(), key=lambda event: event.ongoing)
            old_before = self.boot.booted_at + self.now() - _KEPT_FIRST_SECONDS
            old = [
                each
                for each in events
                if not each.ongoing and self.boots[each.boot].booted_at + each.ended_at < old_before
            ]
            [(commonest, _)] = Counter(event.code for event in events).most_common(1)
            for event in (old or [each for each in events if each.code == commonest])[:_DROPPED_AT_ONCE]:
                del self.events[event.id]
                self._unwritten.pop(event.id, None)
                self._ongoing.pop(event.id, None)


def last_entries(entries: Iterable[Event | LogEntry]) -> dict[str, float]:
    """By boot: the last moment at which the service is known to have run."""
    found: dict[str, float] = {}
    for entry in entries:
        at = entry.ended_at if isinstance(entry, Event) else entry.at
        found[entry.boot] = max(at, found.get(entry.boot, at))
    return found
