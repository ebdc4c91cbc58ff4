"""Looks and dates in the config, the schedule and the master's file, on an injected clock."""

import json
from datetime import date, datetime, timedelta

import pytest

from pixelspan.cli.coming_week import coming_week
from pixelspan.control.master import Setting
from pixelspan.control.master_file import MasterFile, Stored
from pixelspan.control.scheduler import HandChange
from pixelspan.control.week import week_of
from pixelspan.errors import BadInput
from pixelspan.files import state_folder
from pixelspan.loader import parse_rig
from tests.bridge.control.test_schedule import BERLIN, Pi, config_of, moment
from tests.support.bridge import one_strip

LOOKS = (
    'look = [{ name = "warm", color = "#ff9329" }, { name = "Christmas", playlist = ["a.fseq"] },'
    ' { name = "pumpkin", color = [255, 60, 0] }]'
)
SEASONS = config_of(
    'at = "17:00", look = "warm"',
    'at = "17:00", look = "christmas", dates = "11-27..01-06", fade_seconds = 30',
    'at = "17:00", look = "pumpkin", dates = "10-31"',
    'at = "midnight", look = ""',
    top=LOOKS,
)


def record_looks(pi):
    heard, master = [], pi.master
    master.listen(
        lambda: heard.append((f"{datetime.fromtimestamp(pi.now, BERLIN):%F %R}", master.look, master.fade_seconds))
    )
    return heard


def test_a_year_of_dated_entries_across_new_year():
    pi = Pi(SEASONS, "2027-07-01 12:00")
    heard = record_looks(pi)
    pi.run_until("2028-07-01 12:00", step=3600)
    expected = []
    for day in (date(2027, 7, 1) + timedelta(step) for step in range(366)):
        is_season = date(2027, 11, 27) <= day <= date(2028, 1, 6)
        look = "Christmas" if is_season else "pumpkin" if day == date(2027, 10, 31) else "warm"
        expected += [(f"{day} 17:00", look, 30 if is_season else 0.5), (f"{day + timedelta(1)} 00:00", "", 0.5)]
    assert heard == expected
    assert sum(look == "Christmas" for _, look, _ in heard) == 41


@pytest.mark.parametrize(
    ("at", "look"),
    [
        ("2027-11-26 20:00", "warm"),
        ("2028-01-01 20:00", "Christmas"),
        ("2028-01-01 09:00", ""),
        ("2028-01-07 20:00", "warm"),
    ],
)
def test_a_start_finds_the_look_of_its_day_without_the_entrys_fade(at, look):
    master = Pi(SEASONS, at).master
    assert (master.look, master.fade_seconds) == (look, 0.5)


def test_a_persons_look_outlasts_a_restart_and_stands_until_the_next_entry():
    pi = Pi(SEASONS, "2027-12-31 18:00")
    pi.master.set(look="pumpkin", by="Ann")
    assert Pi(SEASONS, "2027-12-31 23:00", pi).master.look == "pumpkin"
    assert Pi(SEASONS, "2028-01-01 18:00", pi).master.look == "Christmas"


def test_an_entry_that_is_years_away_comes_due_and_dates_and_days_both_hold():
    entries = (
        'at = "12:00", dates = "02-29", look = "warm"',
        'at = "12:00", dates = "12-24..12-26", days = "sat", look = ""',
    )
    pi = Pi(config_of(*entries, top=LOOKS), "2029-06-01 00:00")
    heard = record_looks(pi)
    pi.run_until("2034-01-01 00:00", step=12 * 3600)
    assert [(at[:10], look) for at, look, _ in heard] == [("2032-02-29", "warm"), ("2032-12-25", "")]


def test_the_choice_follows_a_rename_and_waits_for_a_look_that_is_removed():
    entry = 'at = "17:00", brightness = 50'
    pi = Pi(config_of(entry, top=LOOKS), "2027-03-01 12:00")
    pi.master.set(look="warm", by="Ann")
    pi.run_until("2027-03-01 18:00")
    pi.scheduler.configure(config_of(entry, top=LOOKS.replace('"warm"', '"amber"')))
    assert (pi.master.look, pi.master.brightness) == ("amber", 50)
    pi.scheduler.configure(config_of(entry, top='look = [{ name = "other", color = "#0000ff" }]'))
    assert pi.master.look == "amber"


def test_the_master_file_keeps_the_look_and_one_from_before_looks_opens(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    file, setting = MasterFile(tmp_path / "show.toml"), Setting(True, 40, "Ann", "warm")
    file.write(stored := Stored(setting, HandChange(setting, 5, 1), 40))
    assert file.read() == stored
    [path] = state_folder().glob("master-*.json")
    content = json.loads(path.read_text())
    del content["look"], content["by_hand"]["look"]
    path.write_text(json.dumps(content))
    assert file.read().setting == file.read().by_hand.setting == Setting(True, 40, "Ann", "")


def test_the_week_starts_from_the_master_and_joins_entries_that_are_due_together():
    now = moment("2028-01-05 18:30")
    week = week_of(SEASONS, Setting(True, 40, "Ann", "pumpkin"), 40, now, BERLIN)
    days = {day["date"]: [(state["from"], state["look"]) for state in day["states"]] for day in week["days"]}
    assert (week["zone"], len(days)) == ("CET", 7)
    assert days["2028-01-05"] == [("18:30", "pumpkin")]
    assert days["2028-01-06"] == [("00:00", "pumpkin"), ("00:00", ""), ("17:00", "Christmas")]
    assert days["2028-01-07"][-1] == ("17:00", "warm")
    assert coming_week(SEASONS, now, BERLIN).count('look "Christmas"') == 1


@pytest.mark.parametrize(
    "typed", ["11-27..01-06", " 11-27 .. 1-6", "11-27 to 01-06", "11-27\N{HORIZONTAL ELLIPSIS}01-06"]
)
def test_dates_as_people_type_them(typed):
    assert config_of(f'at = "7:00", on = true, dates = "{typed}"').schedule[0].dates == "11-27..01-06"


@pytest.mark.parametrize(
    ("top", "words"),
    [
        ('look = [{ name = "a" }]', 'look "a": has nothing to show'),
        ('look = [{ name = "a", playlist = [] }]', 'look "a": has nothing to show'),
        ('look = [{ name = "a", color = "#fff" }]', 'look "a": color: "#fff" is not allowed'),
        ('look = [{ name = "a", playlist = ["../a.fseq"] }]', "names in the library"),
        ('look = [{ name = "a", color = [1, 2, 3], playlist = "a.fseq" }]', "has both a color and a playlist"),
        ('look = [{ name = "a", color = [1, 2, 3] }, { name = "a", color = [1, 2, 3] }]', "is already the name"),
        (f'{LOOKS}\nschedule = [{{ at = "7:00", look = "worm" }}]', 'no look is named "worm". Did you mean "warm"?'),
        ('schedule = [{ at = "7:00", fade_seconds = 5 }]', "changes nothing"),
        ('schedule = [{ at = "7:00", on = true, fade_seconds = 3601 }]', "from 0 to 3600"),
        *(
            (f'schedule = [{{ at = "7:00", on = true, dates = {dates} }}]', "the month and then the day")
            for dates in ('"27-11..06-01"', '"02-30"', '"11/27"', '"2027-11-27"', "2027-11-27", '"11-27.."')
        ),
    ],
)
def test_a_mistake_is_one_fault_that_names_its_fix(top, words):
    with pytest.raises(BadInput) as raised:
        parse_rig(one_strip(top=top))
    [fault] = raised.value.faults
    assert words in str(fault)
