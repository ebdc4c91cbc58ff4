"""The schedule, on an injected clock."""

import asyncio
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from astral import Observer, sun

from pixelspan.cli.coming_week import coming_week
from pixelspan.control.keeper import MasterKeeper
from pixelspan.control.master import SCHEDULE, Master
from pixelspan.control.scheduler import Scheduler
from pixelspan.control.timetable import Timetable
from pixelspan.control.wall_clock import WallTime, read_wall_clock
from pixelspan.diagnosis.notices import Notices
from pixelspan.errors import BadInput
from pixelspan.loader import parse_rig
from tests.support.bridge import one_strip

BERLIN, OSLO = ZoneInfo("Europe/Berlin"), ZoneInfo("Europe/Oslo")
TROMSO = "location = { latitude = 69.65, longitude = 18.96 }"


def config_of(*entries, top=""):
    return parse_rig(one_strip(top=f"schedule = [{', '.join(f'{{ {each} }}' for each in entries)}]\n{top}")).config


EVENING = config_of(
    'at = "17:00", on = true, brightness = 100', 'at = "21:00", brightness = 30', 'at = "23:00", on = false'
)


def moment(text, zone=BERLIN):
    return datetime.fromisoformat(text).replace(tzinfo=zone).timestamp()


class Pi:
    """A freshly booted machine. `before` is the one whose saved master it reads."""

    def __init__(self, config, at, before=None, zone=BERLIN):
        self.zone = zone
        self.now = self.booted_at = moment(at, zone)
        self.master = Master(**before.master.setting._asdict()) if before else Master()
        self.changes = []
        self.master.listen(lambda: self.changes.append((datetime.fromtimestamp(self.now, self.zone), *self.state)))
        self.scheduler = Scheduler(self.master, before and before.scheduler.by_hand, self.read_clock)
        self.scheduler.configure(config)

    def read_clock(self):
        return WallTime(self.now, self.booted_at, self.zone, self.zone)

    @property
    def state(self):
        return self.master.on, self.master.brightness

    def run_until(self, text, step=300):
        end = moment(text, self.zone)
        while self.now < end:
            self.now = min(self.now + step, end)
            assert 0 < self.scheduler.look() <= 2

    def set_clock(self, text):
        jump = moment(text, self.zone) - self.now
        self.now, self.booted_at = self.now + jump, self.booted_at + jump
        self.scheduler.look()


def test_each_entry_applies_once_a_day_for_a_year_through_both_changes_of_summer_time():
    entries = 'at = "2:30", brightness = 10', 'at = "12:00", brightness = 20', 'at = "20:00", days = "fri", on = false'
    pi = Pi(config_of(*entries), "2027-01-01 00:00")
    pi.changes.clear()
    pi.run_until("2028-01-01 00:00", step=1800)
    expected = []
    for day in (date(2027, 1, 1) + timedelta(step) for step in range(365)):
        expected += [f"{day} {'03:00' if day == date(2027, 3, 28) else '02:30'}", f"{day} 12:00"]
    assert [f"{at:%F %R}" for at, *_ in pi.changes] == expected
    assert not any(at.fold for at, *_ in pi.changes)
    fridays = Timetable(config_of(entries[2]), BERLIN).coming(moment("2027-01-01"), 365)
    assert [f"{each.meant_at:%a %R}" for each in fridays] == ["Fri 20:00"] * 53


def test_a_repeated_hour_does_not_undo_a_persons_change():
    pi = Pi(config_of('at = "2:30", on = false'), "2027-10-31 02:40")
    pi.master.set(on=True, by="Ann")
    pi.run_until("2027-10-31 12:00")
    assert pi.master.on


def test_times_that_summer_time_skips_keep_their_order():
    pi = Pi(config_of('at = "3:00", brightness = 3', 'at = "2:30", brightness = 2'), "2027-03-28 04:00")
    assert pi.state == (True, 3)


@pytest.mark.parametrize(
    ("zone", "latitude", "longitude"),
    [("Europe/London", 51.5, -0.13), ("America/Los_Angeles", 34.05, -118.24), ("Pacific/Apia", -13.83, -171.77)],
)
def test_a_year_of_sunsets_and_sunrises_agrees_with_astrals_own(zone, latitude, longitude):
    zone, place = ZoneInfo(zone), f"location = {{ latitude = {latitude}, longitude = {longitude} }}"
    for event in ("sunrise", "sunset"):
        timetable = Timetable(config_of(f'at = "{event}", offset_minutes = -20, on = true', top=place), zone)
        changes = timetable.coming(moment("2027-01-01", zone), 365)
        assert len(changes) == 365
        for step, change in enumerate(changes):
            at = getattr(sun, event)(Observer(latitude, longitude), date(2027, 1, 1) + timedelta(step), zone)
            assert change.at == pytest.approx(at.timestamp() - 1200, abs=60)


def test_a_polar_year_alternates_and_a_start_looks_past_the_days_with_no_sunset():
    config = config_of('at = "sunset", on = true', 'at = "sunrise", on = false', top=TROMSO)
    pi = Pi(config, "2027-01-01 12:00", zone=OSLO)
    pi.run_until("2028-01-01 12:00", step=3600)
    months = [at.month for at, *_ in pi.changes]
    assert (months.count(3), months.count(6), months.count(12)) == (62, 0, 0)
    assert pi.master.on
    assert not Pi(config, "2027-06-21 23:59", zone=OSLO).master.on
    assert "no sunset at this [location] this week" in coming_week(config, moment("2027-06-21"), OSLO)


def test_a_sunset_after_midnight_belongs_to_the_evening_before():
    config = config_of(
        'at = "sunset", days = "fri", on = true', top="location = { latitude = 64.15, longitude = -21.94 }"
    )
    (change,) = Timetable(config, UTC).coming(moment("2027-06-21", UTC), 7)
    assert f"{change.meant_at:%a %H}" == "Sat 00"


def test_a_start_is_as_if_it_had_run_all_along():
    assert Pi(EVENING, "2027-05-01 22:00", Pi(EVENING, "2027-05-01 09:00")).master.setting == (True, 30, SCHEDULE, "")


def test_a_persons_change_stands_through_reloads_and_restarts_until_the_next_entry():
    pi = Pi(EVENING, "2027-05-01 23:30")
    pi.master.set(on=True, brightness=5, by="Ann")
    pi.scheduler.configure(EVENING)
    assert pi.state == Pi(EVENING, "2027-05-02 16:59", pi).state == (True, 5)
    assert Pi(EVENING, "2027-05-02 17:01", pi).state == (True, 100)
    pi.run_until("2027-05-02 17:00")
    assert pi.state == (True, 100)


@pytest.mark.parametrize("wrong", ["1970-01-01 18:00", "2027-04-20 22:58", "2035-01-01 22:58"])
def test_a_wrong_time_at_boot_is_put_right_and_a_change_made_meanwhile_stands(wrong):
    untouched, touched = Pi(EVENING, wrong), Pi(EVENING, wrong)
    assert untouched.scheduler.waits_for_clock == (untouched.changes == []) == wrong.startswith("1970")
    touched.master.set(on=True, brightness=5, by="Ann")
    for pi in (untouched, touched):
        pi.run_until(f"{wrong[:10]} 23:02")  # past an entry, by the wrong clock
        pi.set_clock("2027-05-02 09:00")
    assert untouched.state == (False, 30)
    assert touched.master.setting == Pi(EVENING, "2027-05-02 10:00", touched).master.setting == (True, 5, "Ann", "")


@pytest.mark.parametrize(("true_time", "state"), [("2027-05-02 09:00", (True, 5)), ("2027-05-02 21:30", (True, 30))])
def test_a_change_from_before_a_power_cut_keeps_its_time(true_time, state):
    before = Pi(EVENING, "2027-05-01 23:30")
    before.master.set(on=True, brightness=5, by="Ann")
    pi = Pi(EVENING, "2027-05-01 22:17", before)
    assert pi.state == (True, 5)
    pi.run_until("2027-05-01 23:05")
    pi.set_clock(true_time)
    assert pi.state == state


def test_a_change_dated_far_ahead_does_not_stop_the_schedule():
    before = Pi(EVENING, "2035-01-01 12:00")
    before.master.set(on=True, brightness=5, by="Ann")
    pi = Pi(EVENING, "2027-05-01 16:00", before)
    pi.run_until("2027-05-01 18:00")
    assert pi.state == (True, 100)
    assert Pi(EVENING, "2027-05-01 23:30", pi).state == (False, 30)


def test_another_time_zone_applies_at_once():
    pi = Pi(EVENING, "2027-05-01 23:30")
    pi.zone = ZoneInfo("America/New_York")
    pi.scheduler.look()
    assert pi.state == (True, 100)


def test_the_machines_zone_is_read_anew(monkeypatch):
    readings, at = [], moment("2027-03-28 00:00", UTC)
    with monkeypatch.context() as patch:
        for zone in ("UTC", "Europe/Berlin"):
            patch.setenv("TZ", zone)
            readings.append((read_wall_clock().zone_key, Timetable(config_of('at = "2:30", on = true')).next_at(at)))
    read_wall_clock()
    assert readings[0][0] != readings[1][0]
    assert [due - at for _, due in readings] == [9000, 3600]


@pytest.mark.parametrize(
    ("keys", "at", "days"),
    [
        ('at = 07:30:15, days = "Mon"', "07:30:15", "mon"),
        ('AT = " 7:30", Days = ["SUNDAY", "tues"]', "07:30:00", "tue sun"),
        ('at = "12:05 AM", days = "Fri - Mon"', "00:05:00", "mon fri sat sun"),
        ('at = "7pm", days = "weekends, Wed"', "19:00:00", "wed sat sun"),
        ('at = "Sunset", days = "thurs"', "sunset", "thu"),
    ],
)
def test_times_and_days_are_read_as_people_write_them(keys, at, days):
    (entry,) = config_of(f"{keys}, on = true", top=TROMSO).schedule
    assert (entry.at, entry.days) == (at, tuple(days.split()))


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        *((f"at = {at}, on = true", 'Use a time such as "22:00"') for at in ('"25:00"', "2027-01-01")),
        *((f"at = {at}, on = true", 'at = "07:00", or "19:00"') for at in ('"7"', "7")),
        *((f'at = "7:00", on = true, days = {days}', "Use days such as") for days in ("[]", '"t"', "[1]", '"mon-"')),
        ("on = true", "at: is missing"),
        ('at = "7:00"', "changes nothing"),
        ('at = "7:00", on = "yes"', "true or false"),
        ('at = "7:00", brightness = 101', "from 0 to 100"),
        ('at = "7:00", on = true, offset_minutes = 721', "from -720 to 720"),
    ],
)
def test_a_wrong_entry_has_one_fault_with_its_fix(keys, fault):
    with pytest.raises(BadInput) as error:
        config_of('at = "1:00", on = true', keys)
    (found,) = map(str, error.value.faults)
    assert found.startswith("schedule number 2")
    assert fault in found


def test_the_sun_needs_a_location():
    with pytest.raises(BadInput) as error:
        config_of('at = "sunset", on = true', top="location = { latitude = 91 }")
    assert [fault.path for fault in error.value.faults] == [("location", "latitude"), ("location", "longitude")]


def test_the_coming_week_lists_each_change():
    lines = coming_week(EVENING, moment("2027-05-01 22:00"), BERLIN).splitlines()
    assert "Sat 22:00 CEST" in lines[0]
    assert [line.split() for line in lines[3:5]] == [
        ["Sat", "2027-05-01", "23:00", "off", "23:00"],
        ["Sun", "2027-05-02", "17:00", "on,", "100", "%", "17:00"],
    ]
    assert len(lines[3:]) == 21


def test_removing_a_mistaken_entry_undoes_it():
    entries = 'at = "17:00", on = true', 'at = "23:00", on = false'
    pi = Pi(config_of(*entries, 'at = "17:30", brightness = 0'), "2027-01-01 18:00")
    assert pi.state == (True, 0)
    pi.scheduler.configure(config_of(*entries))
    assert pi.state == (True, 100)


def test_a_change_made_by_a_clock_that_was_ahead_does_not_come_back_on_its_day():
    ahead = Pi(EVENING, "2027-01-20 18:00")
    ahead.master.set(on=False, by="a person")
    pi = Pi(EVENING, "2027-01-01 12:00", ahead)
    pi.run_until("2027-01-01 18:00")
    pi.scheduler.configure(EVENING)
    pi.run_until("2027-01-20 19:00")
    pi.scheduler.configure(EVENING)
    assert pi.state == (True, 100)


COPENHAGEN = "location = { latitude = 55.7, longitude = 12.6 }"
AFTER_SUNSET, AT_TEN = 'at = "sunset", offset_minutes = 15, on = true', 'at = "22:00", on = false'


def lit_hours(*entries, day):
    """From noon to noon, whether the service runs all along or has just started."""
    config, lit = config_of(*entries, top=COPENHAGEN), []
    start = datetime.fromisoformat(f"{day} 12:30")
    running = Pi(config, str(start))
    for moment in (start + timedelta(hours=step) for step in range(24)):
        running.run_until(str(moment))
        assert Pi(config, str(moment)).state == running.state
        lit += [moment.hour] * bool(running.master.level)
    return lit


@pytest.mark.parametrize(
    ("entries", "day", "hours"),
    [
        ((AFTER_SUNSET, AT_TEN), "2027-06-21", []),
        ((AFTER_SUNSET, AT_TEN), "2027-04-21", [21]),
        ((AFTER_SUNSET, f'{AT_TEN}, days = "sun-thu"', 'at = "23:00", days = "fri,sat", on = false'), "2027-06-24", []),
        ((AFTER_SUNSET, 'at = "22:00", brightness = 0'), "2027-06-21", []),
        (('at = "sunrise", on = true', 'at = "8:00", on = false'), "2027-12-21", []),
        (('at = "6:00", on = true', 'at = "sunrise", on = false'), "2027-06-21", []),
        (('at = "6:00", on = true', 'at = "sunrise", on = false'), "2027-12-21", [6, 7, 8]),
        (('at = "6:00", on = true', 'at = "sunrise", on = false', AFTER_SUNSET, AT_TEN), "2027-05-10", [21]),
        # These only look alike, and their "on" stands.
        ((AFTER_SUNSET, 'at = "18:00", on = false', 'at = "midnight", on = false'), "2027-06-21", [22, 23]),
        (('at = "sunrise", on = true', 'at = "23:00", on = false'), "2027-06-21", [*range(12, 23), *range(4, 12)]),
    ],
)
def test_an_on_that_the_sun_has_put_after_its_off_is_skipped(entries, day, hours):
    assert lit_hours(*entries, day=day) == hours


def test_check_marks_a_skipped_on_and_the_evenings_come_back_in_july():
    config = config_of(AFTER_SUNSET, AT_TEN, top=COPENHAGEN)
    week = coming_week(config, moment("2027-06-21"), BERLIN)
    assert (week.count("skipped"), "Warning" in week) == (7, False)
    first_on = next(each for each in Timetable(config, BERLIN).coming(moment("2027-06-21"), 60) if each.entry.on)
    assert f"{first_on.meant_at:%B %H}" == "July 21"


def weekends_until(at):
    return config_of(
        'at = "17:00", on = true', f'{AT_TEN}, days = "sun-thu"', f'at = "{at}", days = "fri,sat", on = false'
    )


@pytest.mark.parametrize("at", ["midnight", "24:00"])
def test_midnight_ends_the_day_that_is_named(at):
    pi = Pi(weekends_until(at), "2027-01-08 12:00")
    pi.changes.clear()
    pi.run_until("2027-01-10 09:00")
    changes = [(f"{at:%a %R}", on) for at, on, _ in pi.changes]
    assert changes == [("Fri 17:00", True), ("Sat 00:00", False), ("Sat 17:00", True), ("Sun 00:00", False)]
    assert pi.scheduler.stretch_finder()() == []


def test_a_stretch_of_over_18_hours_is_told_until_a_reload_mends_it():
    told = "The schedule leaves the lights on for 29 hours, from Sat 17:00 to Sun 22:00."
    assert told in " ".join(coming_week(weekends_until("1:00"), moment("2027-01-06"), BERLIN).split())
    pi = Pi(weekends_until("1:00"), "2027-01-06 12:00")
    assert pi.scheduler.stretch_finder()() == [told]
    assert pi.scheduler.stretch_finder() is None
    pi.run_until("2027-01-10 09:00")
    assert pi.scheduler.stretch_finder()() == [told, told]
    pi.scheduler.configure(weekends_until("midnight"))
    assert pi.scheduler.stretch_finder()() == []


@pytest.mark.parametrize(
    ("entries", "told"),
    [
        (['at = "5:00", on = true', 'at = "23:00", on = false'], 0),
        (['at = "5:00", on = true', 'at = "23:01", on = false'], 8),
        (['at = "5:00", on = true'], 1),
        (['at = "5:00", on = true', 'at = "20:00", brightness = 0'], 0),
        (['at = "5:00", brightness = 50', 'at = "23:00", on = false'], 0),
    ],
)
def test_only_what_the_schedule_switches_on_for_over_18_hours_counts(entries, told):
    assert len(Pi(config_of(*entries), "2027-01-06 12:00").scheduler.stretch_finder()()) == told


def test_the_schedules_on_lights_a_master_that_was_left_at_zero():
    config = config_of('at = "17:00", on = true', AT_TEN)
    pi = Pi(config, "2027-01-06 18:00")
    pi.master.set(brightness=40, by="Ann")
    pi.master.set(brightness=0, by="Ann")
    pi.run_until("2027-01-07 17:00")
    assert pi.state == (True, 40)
    pi.scheduler.configure(config)
    assert pi.state == (True, 40)


@pytest.mark.parametrize(("event", "day"), [("sunset", "2027-12-21"), ("sunrise", "2027-06-21")])
def test_lights_that_wait_for_the_dark_come_on_in_a_polar_night_and_the_reverse(event, day):
    config = config_of(f'at = "{event}", on = true', AT_TEN, top=TROMSO)
    assert [Pi(config, f"{day} {at}", zone=OSLO).master.on for at in ("13:00", "22:30")] == [True, False]


async def test_a_running_service_catches_up_with_a_clock_that_is_set(monkeypatch):
    monkeypatch.setattr("pixelspan.control.scheduler._LOOK_SECONDS", 0.01)
    clock = Pi(EVENING, "2027-01-01 12:00")
    keeper, changed = MasterKeeper(None, Notices(), clock.read_clock), asyncio.Event()
    await keeper.configure(SimpleNamespace(config=EVENING))
    assert not keeper.master.on
    keeper.master.listen(changed.set)
    clock.set_clock("2027-01-01 22:00")
    await changed.wait()
    await keeper.close()
    assert (keeper.master.on, keeper.master.brightness) == (True, 30)
