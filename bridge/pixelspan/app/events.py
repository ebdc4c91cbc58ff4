"""Keeps the record of events while the service runs: what goes in it, its clock, and its writes."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pixelspan import __version__
from pixelspan.control.master import Master, Setting
from pixelspan.control.wall_clock import WallTime, boot_id, read_wall_clock
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.timeline.links import LinkEvents
from pixelspan.diagnosis.timeline.outages import OutageEvents
from pixelspan.diagnosis.timeline.problems import ProblemEvents
from pixelspan.diagnosis.timeline.senders import SenderEvents
from pixelspan.diagnosis.wording import sentence
from pixelspan.events.entries import Boot, Event
from pixelspan.events.file import EventFile
from pixelspan.events.record import Record, asker
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.health import clock_is_set
from pixelspan.phrases import first_few
from pixelspan.rate_limit import RateLimit

_SMALLEST_JUMP = 2.0
_CLOCK_CHECK_SECONDS = 10
_SLIDER_SECONDS = 3.0
_FIRST_WRITE_SECONDS = 2.0
_MOST_CHANGES_NAMED = 4
_ORIGINS = {
    "xlights": "An upload was made",
    "file": "The config file was edited",
    "import": "A show was imported from xLights",
    "setup": "The controller was set up",
    "library": "The library was changed",
    "restore": "An earlier version was restored",
    "backup": "A backup was restored",
}
log = logging.getLogger(__name__)


class Clock(NamedTuple):
    boot: Callable[[], str] = boot_id
    read: Callable[[], WallTime] = read_wall_clock
    is_set: Callable[[], bool] = lambda: clock_is_set(Machine())


class EventKeeper:
    """For use on the event loop's thread only."""

    def __init__(self, file: EventFile | None, clock: Clock | None = None) -> None:
        """With no `file`, nothing is written."""
        self._file = file
        self._clock = clock or Clock()
        boot = Boot(id=self._clock.boot(), booted_at=self._clock.read().booted_at, clock_is_set=False)
        self.record = Record(boot, self._since_boot)
        self.problems = ProblemEvents(self.record)
        self.links = LinkEvents(self.record)
        self._outages = OutageEvents(self.record, self.links)
        self._senders = SenderEvents(self.record)
        self._writes = RateLimit(delay=0, burst=30, interval=60)
        self._clock_checks = RateLimit(delay=0, burst=1, interval=_CLOCK_CHECK_SECONDS)
        self._writing: asyncio.Task[None] | None = None
        self._is_open = self._has_broken = False
        self._started_at = self.record.now()

    async def open(self) -> None:
        """Reads what earlier runs wrote, and notes this one's start."""
        try:
            stored = await asyncio.to_thread(self._file.read) if self._file else []
        except OSError as error:
            # A write might replace what could not be read.
            stored, self._file = [], None
            self._tell_of("read", error)
        runs = [each for each in stored if isinstance(each, Event) and each.code in ("started", "stopped")]
        self.record.load(stored)
        if runs and runs[-1].code == "started":
            self._note_unclean_stop(has_rebooted=runs[-1].boot != self.record.boot.id)
        self.record.note("started", f"Pixelspan {__version__} started").at = self._started_at
        self._is_open = True
        self._review()
        await self.written(_FIRST_WRITE_SECONDS)

    def follow(self, snapshot: Snapshot, memory: Memory) -> None:
        """Takes every snapshot that is published."""
        try:
            self._senders.follow(snapshot)
            self._outages.follow(snapshot, memory)
        except Exception:
            if not self._has_broken:
                log.exception("A part of the record broke, so some events may be missing. Please report this")
            self._has_broken = True
        self._review()

    def follow_master(self, master: Master, setting: Setting) -> None:
        """A slider that is dragged is one event, with the level at which it was left. `setting` is the last known."""
        last: tuple[object, float, Event] | None = None

        def note() -> None:
            nonlocal last, setting
            before, setting = setting, master.setting
            if not (words := _master_words(before, setting)):
                return
            others, now, headline = setting._replace(brightness=0), self.record.now(), f"{words} by {master.by}"
            if last and last[0] == others and now - last[1] < _SLIDER_SECONDS:
                self.record.reword(event := last[2], headline, "info")
            else:
                event = self.record.note("master", headline)
            last = (others, now, event) if setting.look == before.look else None

        note()
        master.listen(note)

    def note_change(self, origin: str, changes: Sequence[str], is_of_config: bool) -> None:
        by = f" by {who}" if (who := asker.get()) else ""
        headline = _ORIGINS.get(origin, "The config was changed") + (by if origin != "file" else "")
        detail = f"{first_few([line.rstrip('.') for line in changes], _MOST_CHANGES_NAMED)}." if changes else ""
        # xLights sends a whole show's sequences at once.
        self.record.note(
            "config_changed" if is_of_config else "library_changed", headline, "info", detail, folds=not is_of_config
        )

    async def written(self, timeout: float | None = None) -> None:
        """Waits for the write that is under way."""
        if self._writing:
            await asyncio.wait([self._writing], timeout=timeout)

    async def close(self, headline: str | None) -> None:
        """With no `headline`, the next start finds that the stop was not clean."""
        if not self._is_open:
            return
        self._follow_clock()
        self.record.take_log()
        self.record.end_all()
        if headline:
            self.record.note("stopped", headline)
        await self.written()
        await self._write()

    def _since_boot(self) -> float:
        time = self._clock.read()
        return time.now - time.booted_at

    def _note_unclean_stop(self, has_rebooted: bool) -> None:
        if has_rebooted:
            headline, cause = "The power had been cut", "The Pi went off without shutting down, or it crashed"
        else:
            headline, cause = "Pixelspan had crashed", "It ended without stopping, or was killed, and the Pi stayed on"
        detail = f"{cause}. That was after the event before this one."
        self.record.note("unclean_stop", headline, "warning", detail).at = self._started_at

    def _review(self) -> None:
        self._follow_clock()
        self.record.take_log()
        self.record.review()
        now, is_writing = self.record.now(), self._writing and not self._writing.done()
        if self._is_open and self.record.wants_write and not is_writing and not self._writes.seconds_to_wait(now):
            self._writes.count(now)
            self._writing = asyncio.create_task(self._write())

    def _follow_clock(self) -> None:
        boot, booted_at, now = self.record.boot, self._clock.read().booted_at, self.record.now()
        if abs(jump := booted_at - boot.booted_at) >= _SMALLEST_JUMP:
            self.record.set_clock(booted_at, self._clock.is_set())
            moved = f"{_length(abs(jump))} {'forward' if jump > 0 else 'back'}"
            detail = f"It moved {moved}, and so did the times of all events since the Pi started."
            self.record.note("clock_set", "The clock was set", "info", detail, folds=True)
        elif not boot.clock_is_set and not self._clock_checks.seconds_to_wait(now):
            self._clock_checks.count(now)
            if self._clock.is_set():
                self.record.set_clock(booted_at, True)

    async def _write(self) -> None:
        changed, everything = self.record.take_unwritten()
        if not self._file:
            return
        try:
            await asyncio.to_thread(self._file.write, changed, everything)
        except OSError as error:
            self.record.put_back(changed)
            self._tell_of("written", error)
        else:
            self.record.trouble = None

    def _tell_of(self, verb: str, error: OSError) -> None:
        trouble = (
            f"The record of events cannot be {verb} in the state folder: {error.strerror}. New events last only until"
            " a restart. Make room on the card, or check that folder's permissions."
        )
        if self.record.trouble is None:
            log.warning("%s", trouble)
        self.record.trouble = trouble


def _master_words(old: Setting, new: Setting) -> str:
    """Empty if nothing that shows has changed."""
    changes = []
    if new.on != old.on or (new.on and new.brightness != old.brightness):
        changes.append(f"the master was set to {new.brightness} %" if new.on else "the master was switched off")
    if new.look != old.look:
        changes.append(f'the look "{new.look}" was chosen' if new.look else "the look was taken off")
    return sentence(" and ".join(changes))


def _length(seconds: float) -> str:
    for size, unit in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"
