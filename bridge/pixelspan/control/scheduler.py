"""Sets the master by the schedule.

While the clock runs evenly, each entry applies as it falls due. At a start, after a reload, and when the clock or its
zone is set, the master is worked out anew: what a person set last, and then every entry that has been due since. That
also undoes what the schedule did by a wrong clock.

A person's change is timed by the clock as it was then. If that same clock is set later, the change's time moves with
it. A time from before the machine started is left alone.
"""

from collections.abc import Callable, Hashable
from datetime import UTC, datetime
from functools import partial
from math import inf
from typing import NamedTuple

from pixelspan.config.schema.model import FADE_SECONDS, Config
from pixelspan.control.long_stretches import long_stretches
from pixelspan.control.master import SCHEDULE, Master, Setting
from pixelspan.control.timetable import Change, Timetable
from pixelspan.control.wall_clock import WallTime

_LOOK_SECONDS = 2.0
_SMALLEST_JUMP = 2.0
EARLIEST = datetime(2020, 1, 1, tzinfo=UTC).timestamp()


class HandChange(NamedTuple):
    """The last change that the schedule did not make."""

    setting: Setting
    at: float
    booted_at: float
    """Tells which clock `at` was read from."""


class Prepared(NamedTuple):
    timetable: Timetable
    zone_key: Hashable


class Scheduler:
    def __init__(self, master: Master, by_hand: HandChange | None, read_clock: Callable[[], WallTime]) -> None:
        self.by_hand = by_hand
        self._master = master
        self._read_clock = read_clock
        self._clock = read_clock()
        self._config = Config()
        self._next_at = inf
        self._is_setting = False
        self._stretches_expire_at = -inf
        master.listen(self._note_change)

    @property
    def waits_for_clock(self) -> bool:
        """Whether the date is too early to be true."""
        return bool(self._config.schedule) and self._clock.now < EARLIEST

    @property
    def must_catch_up(self) -> bool:
        """Whether the clock or its zone has been set since the last look."""
        return _was_set(self._clock, self._read_clock())

    def prepare(self, config: Config) -> Prepared:
        """Does the slow part of catching up, which is looking a year back. It changes nothing, so any thread may."""
        clock = self._read_clock()
        timetable = Timetable(config, clock.zone)
        timetable.latest(-inf, clock.now)
        return Prepared(timetable, clock.zone_key)

    def configure(self, config: Config, prepared: Prepared | None = None) -> None:
        self._follow_renames(_renamed_looks(self._config, config))
        self._config = config
        self._follow_clock()
        self._catch_up(prepared)

    def look(self, prepared: Prepared | None = None) -> float:
        """Applies what is due. Returns the seconds until it wants to look again."""
        looked_at = self._clock.now
        if self._follow_clock():
            self._catch_up(prepared)
        elif (now := self._clock.now) >= self._next_at:
            if self.by_hand and looked_at < self.by_hand.at <= now:
                looked_at = self.by_hand.at
            changes = self._timetable().latest(looked_at, now)
            self._apply(self._master.setting, changes, _fade_seconds(changes))
        return min(_LOOK_SECONDS, self._next_at - self._clock.now)

    def stretch_finder(self) -> Callable[[], list[str]] | None:
        """The slow search for long stretches, for any thread. It is due once an hour, and after catching up."""
        if (now := self._clock.now) < self._stretches_expire_at:
            return None
        self._stretches_expire_at = now + 3600
        return list if self.waits_for_clock else partial(long_stretches, self._timetable(), now)

    def _timetable(self) -> Timetable:
        return Timetable(self._config, self._clock.zone)

    def _note_change(self) -> None:
        if not self._is_setting:
            clock = self._read_clock()
            self.by_hand = HandChange(self._master.setting, clock.now, clock.booted_at)

    def _follow_renames(self, names: dict[str, str]) -> None:
        if (hand := self.by_hand) and hand.setting.look in names:
            self.by_hand = hand._replace(setting=hand.setting._replace(look=names[hand.setting.look]))
        if self._master.look in names:
            self._set(self._master.setting._replace(look=names[self._master.look]), FADE_SECONDS)

    def _follow_clock(self) -> bool:
        """True if it has been set since the last look."""
        old, new, hand = self._clock, self._read_clock(), self.by_hand
        jump = new.booted_at - old.booted_at
        if abs(jump) < _SMALLEST_JUMP:
            # Small steps add up to a jump, and one backwards does not make an entry due twice.
            self._clock = new._replace(now=max(old.now, new.now), booted_at=old.booted_at)
        else:
            if hand and abs(hand.booted_at - old.booted_at) < _SMALLEST_JUMP:
                self.by_hand = HandChange(hand.setting, min(hand.at + jump, new.now), new.booted_at)
            self._clock = new
        return _was_set(old, new)

    def _catch_up(self, prepared: Prepared | None) -> None:
        now, hand = self._clock.now, self.by_hand
        timetable = prepared.timetable if prepared and prepared.zone_key == self._clock.zone_key else self._timetable()
        self._stretches_expire_at = -inf
        if not self._config.schedule or self.waits_for_clock:
            self._next_at = inf
        # A change that seems to lie ahead was made by another clock. It stands until the schedule has acted.
        elif hand and (hand.at <= now or self._master.by != SCHEDULE):
            self._apply(hand.setting, timetable.latest(hand.at, now))
        else:
            self.by_hand = hand and hand._replace(at=0)  # overruled, so it must not come due when its time does
            self._apply(hand.setting if hand else Setting(), timetable.latest(-inf, now))

    def _apply(self, setting: Setting, changes: list[Change], fade_seconds: float = FADE_SECONDS) -> None:
        self._next_at = self._timetable().next_at(self._clock.now)
        last_brightness = self._master.last_brightness
        for entry in (change.entry for change in changes):
            last_brightness = setting.brightness or last_brightness
            setting = setting.changed(entry.on, entry.brightness, entry.look, SCHEDULE, last_brightness)
        if setting.by and setting != self._master.setting:
            self._master.last_brightness = last_brightness
            self._set(setting, fade_seconds)

    def _set(self, setting: Setting, fade_seconds: float) -> None:
        self._is_setting = True
        try:
            self._master.set(**setting._asdict(), fade_seconds=fade_seconds)
        finally:
            self._is_setting = False


def _was_set(old: WallTime, new: WallTime) -> bool:
    return abs(new.booted_at - old.booted_at) >= _SMALLEST_JUMP or new.zone_key != old.zone_key


def _fade_seconds(changes: list[Change]) -> float:
    """Of entries that are due together, the last that names one."""
    named = [change.entry.fade_seconds for change in changes if "fade_seconds" in change.entry.model_fields_set]
    return named[-1] if named else FADE_SECONDS


def _renamed_looks(old: Config, new: Config) -> dict[str, str]:
    """The new name of each look whose name has gone, and whose colour or playlist a new name has."""
    old_names, new_names = ({look.name for look in config.look} for config in (old, new))
    come = {(look.color, look.playlist): look.name for look in new.look if look.name not in old_names}
    gone = (look for look in old.look if look.name not in new_names)
    return {look.name: name for look in gone if (name := come.get((look.color, look.playlist)))}
