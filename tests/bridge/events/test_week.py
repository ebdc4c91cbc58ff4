"""The real engine, diagnosis and record through a week, on a clock that the test moves."""

import asyncio
import gc
from datetime import UTC, datetime
from functools import wraps

import pytest

from pixelspan.app.events import Clock, EventKeeper
from pixelspan.control.wall_clock import WallTime
from pixelspan.diagnosis.notices import Notices
from pixelspan.events.file import MAX_BYTES, EventFile
from pixelspan.events.listing import Listing
from pixelspan.host.interfaces import Interface
from tests.support.simulation import Simulation, rig_of

MONDAY = datetime(2026, 12, 14, tzinfo=UTC).timestamp()
HOUR, DAY = 3600, 86400
RIG = rig_of(
    "pixels = 1\nsacn = { universe = 1 }",
    "pixels = 1\nsacn = { universe = 2 }",
    top="fps = 2",
    output='on_loss = "hold"',
)


def in_a_loop(test):
    @wraps(test)
    def run(**fixtures):
        gc.disable()  # a simulation must not be collected on the thread that writes the record
        try:
            asyncio.run(test(**fixtures))
        finally:
            gc.collect()
            gc.enable()

    return run


class Pi:
    """From one power-up, at the true time `at`, with a clock that is `behind`."""

    def __init__(self, at, behind=0, rig=RIG):
        self.booted_at, self.behind = at, behind
        self.show, self.file = Simulation(rig), EventFile(None)
        clock = Clock(lambda: f"boot {at}", self._read_clock, lambda: not self.behind)
        self.keeper, self._notices, self._published = EventKeeper(self.file, clock), Notices(), []
        self._notices.on_change = self.keeper.problems.follow
        self.show.engine.loop.on_snapshot = self._published.append
        self.plug(True)

    def _read_clock(self):
        return WallTime(self.now - self.behind, self.booted_at - self.behind)

    @property
    def now(self):
        return self.booted_at + self.show.now

    def plug(self, is_in):
        self.keeper.links.follow([Interface(2, "eth0", "10.0.0.9", "255.0.0.0", is_in, False)])

    async def run(self, seconds, universes=(1, 2), level=9):
        for _ in range(round(seconds * 2)):
            for universe in universes:
                self.show.sacn(universe, [level] * 3)
            for step in (0.01, 0.49):
                await self.wait(step)

    async def wait(self, seconds):
        self.show.run(seconds)
        while self._published:
            self.show.survey.update(snapshot := self._published.pop(0))
            self._notices.post(self.show.survey.problems)
            self.keeper.follow(snapshot, self.show.survey.memory)
            await self.keeper.written()

    def events(self, *codes):
        """Oldest first, with `at` in seconds."""
        listed = Listing(self.keeper.record).events(2000)["events"][::-1]
        timed = [{**each, "at": datetime.fromisoformat(each["time"]).timestamp()} for each in listed]
        return [each for each in timed if not codes or each["code"] in codes]


async def started(at, behind=0, rig=RIG):
    pi = Pi(at, behind, rig)
    await pi.keeper.open()
    return pi


@in_a_loop
async def test_a_week_of_outages_flapping_power_cuts_and_late_clocks_gives_a_true_timeline():
    outages, starts, cuts, flaps = [], [], [], 0
    for day in range(7):
        pi = await started(MONDAY + day * DAY + 19 * HOUR, behind=(0, 23 * HOUR, MONDAY)[day % 3])
        starts.append(pi.now)
        await pi.run(20)
        for seconds in (9, 7 + day):
            outages.append((pi.now - 0.5, seconds + 0.5))
            pi.plug(False)
            await pi.run(seconds, ())
            pi.plug(True)
            await pi.run(10)
        pi.behind = 0
        for _ in range(40 * (day == 3)):
            await pi.run(7, ())
            await pi.run(2)
            flaps += 1
        await pi.run(3)
        if day % 2:
            cuts.append(MONDAY + (day + 1) * DAY + 19 * HOUR)
        else:
            await pi.keeper.close("Pixelspan stopped")

    pi = await started(MONDAY + 7 * DAY)
    unplugged = [each for each in pi.events("data_lost") if each["headline"].startswith("Cable unplugged")]
    assert unplugged[0]["message"] == (
        'Cable unplugged; strips "strip 1" and "strip 2" held the last picture. The last data was sACN from 10.0.0.1.'
    )
    assert [each["at"] for each in unplugged] == pytest.approx([at for at, _ in outages], abs=1, rel=0)
    assert [each["seconds"] for each in unplugged] == pytest.approx([seconds for _, seconds in outages], abs=0.1)
    assert [each["at"] for each in pi.events("started")][:-1] == starts
    assert [each["at"] for each in pi.events("unclean_stop")] == cuts
    assert (len(pi.events("stopped")), len(pi.events("clock_set")), len(pi.events("link_down"))) == (4, 4, 14)
    flapping = [each for each in pi.events("data_lost") if each not in unplugged]
    assert len(flapping) == 4
    # The power was cut before the last minute's count was written.
    assert flaps - 10 <= sum(each.get("count", 1) for each in flapping) <= flaps
    assert flapping[-1]["seconds"] == pytest.approx(7.5 * flapping[-1]["count"], abs=1)
    assert not any(each.get("ongoing") or each.get("clock_unset") for each in pi.events())
    assert [each["at"] for each in pi.events()] == sorted(each["at"] for each in pi.events())
    assert pi.file.path.stat().st_size < MAX_BYTES / 20


@in_a_loop
async def test_a_healthy_show_writes_nothing_even_with_black_between_its_songs():
    pi = await started(MONDAY)
    await pi.run(3)
    written = pi.file.path.read_bytes()
    for _ in range(8):
        await pi.run(10)
        await pi.run(6, level=0)
    assert pi.events("all_zero")
    assert pi.file.path.read_bytes() == written


@in_a_loop
async def test_a_strip_that_has_long_been_dark_hides_no_outage_of_another():
    pi = await started(MONDAY)
    for seconds, universes in ((3, (1, 2)), (10, (1,)), (6, ()), (3, (1,))):
        await pi.run(seconds, universes)
    first, second = pi.events("data_lost")
    assert ('"strip 2"' in first["message"], first["ongoing"], "seconds" in first) == (True, True, False)
    assert ('strip "strip 1"' in second["message"], second["seconds"]) == (True, 6.5)

    (cut_off, _) = (await started(MONDAY + DAY)).events("data_lost")
    assert (cut_off["cut_off"], cut_off["seconds"]) == (True, pytest.approx(16.5, abs=0.5))


@in_a_loop
async def test_a_silence_just_past_the_timeout_is_recorded_once_wherever_the_snapshots_fall():
    for timeout in (1, 5):
        output = f'on_loss = "black"\nloss_timeout = {timeout}'
        pi = await started(MONDAY, rig=rig_of("pixels = 1\nsacn = { universe = 1 }", top="fps = 20", output=output))
        silences = []
        for over in (0.1, -0.1, 0.2, 0.35, 0.6, 0.9):
            await pi.run(3, (1,))
            silences += [(pi.now - 0.5, timeout + over)] * (over > 0)
            await pi.run(timeout - 1, ())
            await pi.wait(0.5 + over)
        await pi.run(3, (1,))
        events = pi.events("data_lost")
        pi.file.path.unlink()
        assert [each["seconds"] for each in events] == pytest.approx([each for _, each in silences], abs=0.11)
        assert [each["at"] for each in events] == pytest.approx([at for at, _ in silences], abs=1, rel=0)
        assert {each["headline"] for each in events} == {'The data stopped; strip "strip 1" went black'}


@in_a_loop
async def test_a_clock_that_is_never_set_keeps_the_order_and_says_so():
    pi = await started(MONDAY)
    await pi.run(5)
    await pi.keeper.close("Pixelspan stopped")
    *_, stopped, start = (await started(MONDAY + DAY, behind=MONDAY)).events()
    assert (stopped["code"], stopped.get("clock_unset"), start["clock_unset"]) == ("stopped", None, True)
    assert start["at"] == stopped["at"] == MONDAY + 5


@in_a_loop
async def test_a_card_that_cannot_be_written_loses_nothing_once_it_can(caplog):
    pi = await started(MONDAY)
    pi.file.path.unlink()
    pi.file.path.mkdir()
    await pi.run(3)
    assert "cannot be written" in pi.keeper.record.trouble
    assert caplog.text.count("cannot be written") == 1
    pi.file.path.rmdir()
    await pi.run(2)
    assert pi.keeper.record.trouble is None
    assert [each["code"] for each in (await started(MONDAY + DAY)).events()][:2] == ["started", "sender"]
