import asyncio
from collections import Counter

import pytest

from pixelspan.app.events import Clock, EventKeeper
from pixelspan.app.update_outcome import UpdateOutcome
from pixelspan.control.master import Master
from pixelspan.control.wall_clock import WallTime
from pixelspan.events.entries import Boot
from pixelspan.events.file import MAX_BYTES, EventFile
from pixelspan.events.listing import Listing
from pixelspan.events.record import MAX_EVENTS, Record
from pixelspan.host import root_service


class Run(Record):
    """Its time is set by hand."""

    def __init__(self, boot="first"):
        self.time, self.file = 0.0, EventFile(None)
        super().__init__(Boot(id=boot, booted_at=1.8e9, clock_is_set=True), lambda: self.time)
        self.load(self.file.read())

    def save(self):
        self.file.write(*self.take_unwritten())

    def fault(self, seconds, pause=1, code="output_failed"):
        event = self.begin(code, "It failed", "error")
        self.time += seconds
        self.review()
        self.end(event)
        self.time += pause

    def listed(self):
        return Listing(self).events(MAX_EVENTS)["events"][::-1]


def test_a_write_torn_at_any_byte_loses_only_itself():
    run = Run()
    run.note("before", "Før")
    run.save()
    whole = run.file.path.stat().st_size
    run.note("torn", "Strømmen gikk")
    run.save()
    content = run.file.path.read_bytes()
    for length in range(whole, len(content) - 1):
        run.file.path.write_bytes(content[:length] + bytes(length % 3 * 100))  # ext4 may leave zeros
        later = Run("second")
        later.note("after", "Etter")
        later.save()
        assert [event["code"] for event in Run("third").listed()] == ["before", "after"]


@pytest.mark.parametrize(
    "line",
    [
        b"[" * 100_000,
        b"\xff\xfe",
        b'{"kind": "boot", "id": "first", "booted_at": NaN, "clock_is_set": true}',
        b'{"kind": "event", "id": "x", "boot": "first", "at": 1e300, "code": "a", "severity": "info", "headline": ""}',
        b'{"kind": "event", "id": "x", "boot": "unknown", "at": 1, "code": "a", "severity": "info", "headline": ""}',
    ],
    ids=lambda line: str(line[:30]),
)
def test_a_damaged_line_is_left_out(line):
    run = Run()
    run.note("kept", "Kept")
    run.save()
    run.file.path.write_bytes(run.file.path.read_bytes() + line)
    assert Run("second").listed() == run.listed()


def test_flapping_is_counted_by_the_hour_and_a_long_fault_among_it_stands_alone():
    run = Run()
    for number in range(1000):
        run.fault(90 if number == 500 else 2, pause=3)
    events = run.listed()
    assert [event["seconds"] for event in events if "count" not in event] == [2] * 5 + [90]
    folds = [event for event in events if "count" in event]
    assert (len(folds), sum(fold["count"] for fold in folds)) == (2, 994)
    assert all(fold["seconds"] == 2 * fold["count"] and fold["until"] > fold["time"] for fold in folds)
    run.time += 300
    run.fault(2)
    assert "count" not in run.listed()[-1]


def test_a_flood_stays_within_the_size_and_pushes_out_only_its_own_kind():
    run = Run()
    run.fault(9, code="data_lost")
    for number in range(3 * MAX_EVENTS):
        run.note("config_changed", '"\x1b💡' * 100, "info", '"💡' * 300)
        if number % 200 == 0:
            run.save()
            assert run.file.path.stat().st_size <= MAX_BYTES
    run.save()
    events = Run("second").listed()
    assert MAX_EVENTS - 100 <= len(events) <= MAX_EVENTS
    assert events[0]["code"] == "data_lost"
    assert all(event["message"].isprintable() for event in events)


def test_what_is_over_a_week_old_goes_before_this_weeks_commonest():
    run = Run()
    for number in range(MAX_EVENTS + 400):
        run.time += 9 * 86400 * (number == 500)
        run.note("old" if number < 500 else "new", "")
    assert Counter(event["code"] for event in run.listed()) == {"old": 100, "new": MAX_EVENTS - 100}


@pytest.mark.parametrize(("state", "code"), [("installed", "updated"), ("rolled_back", "update_failed")])
def test_the_run_after_an_update_notes_its_outcome_once(monkeypatch, state, code):
    states = iter(["installing", state])

    async def ask(verb):
        return {"last": {"state": next(states), "from": "0.2.0", "to": "0.3.0", "message": "So it went."}}

    monkeypatch.setattr(root_service, "ask", ask)
    run = Run()
    asyncio.run(UpdateOutcome(run).check())
    run.note("update_started", "An update was started")
    run.save()
    later = Run()
    for _ in range(3):
        asyncio.run(UpdateOutcome(later).check())
    assert [event["code"] for event in later.listed()] == ["update_started", code]
    assert "0.3.0" in later.listed()[-1]["message"]


def test_a_dragged_slider_is_one_event_and_hides_no_switch_or_look():
    master, keeper = Master(), EventKeeper(None, Clock(read=lambda: WallTime(1.8e9, 1.8e9)))
    keeper.follow_master(master, master.setting)
    for setting in ({"look": "red"}, {"brightness": 80}, {"brightness": 40}, {"on": False}, {"on": False}):
        master.set(**setting, by="me")
    assert [event.headline for event in keeper.record.events.values()] == [
        'The look "red" was chosen by me',
        "The master was set to 40 % by me",
        "The master was switched off by me",
    ]
