import asyncio
import json
from pathlib import Path

import pytest

from pixelspan.control.master import Setting
from pixelspan.control.master_file import MasterFile, Stored
from pixelspan.control.saver import Saver
from pixelspan.control.scheduler import HandChange
from pixelspan.diagnosis.notices import Notices
from pixelspan.files import state_folder

DIM = Setting(False, 40, "Ann")
FORMAT_1 = {"format": 1, "on": False, "brightness": 40, "by": "Ann", "by_hand": None}


def test_each_config_has_its_own_file():
    stored = Stored(DIM, HandChange(DIM, 1.8e9, 1.7e9))
    MasterFile(Path("/a/show.toml")).write(stored)
    assert MasterFile(Path("/a/../a/show.toml")).read() == stored
    assert MasterFile(Path("/b/show.toml")).read() == MasterFile(None).read() == Stored()


@pytest.mark.parametrize(
    "damage", ["", "\0\0", "[]", '{"format": 1', {"format": 2}, {"brightness": float("nan")}, {"on": 1}, {"by_hand": 3}]
)
def test_a_damaged_file_leaves_the_lights_off(damage, caplog):
    file = MasterFile(None)
    file.write(Stored())
    (path,) = state_folder().iterdir()
    path.write_text(json.dumps(FORMAT_1))
    assert file.read() == Stored(DIM)
    path.write_text(damage if isinstance(damage, str) else json.dumps(FORMAT_1 | damage))
    assert not file.read().setting.on
    assert str(path) in caplog.text


async def test_an_hour_of_changes_is_written_once_a_minute_and_the_last_at_the_stop():
    now, written, hour_is_over = 0.0, [], asyncio.Event()

    class File:
        def write(self, stored):
            written.append((now, stored))
            loop.call_soon_threadsafe(saver.save_soon, Stored(Setting(by=str(now))))

    async def sleep(seconds):
        nonlocal now
        now += seconds
        if now > 3600:
            hour_is_over.set()
            await asyncio.Event().wait()

    loop, saver = asyncio.get_running_loop(), Saver(File(), Stored(), Notices(), lambda: now, sleep)
    saver.save_soon(Stored(Setting(brightness=40)))
    await hour_is_over.wait()
    assert written[0] == (1, Stored(Setting(brightness=40)))
    assert 60 <= len(written) <= 65
    saver.save_soon(Stored(DIM))
    await saver.close()
    assert written[-1][1] == Stored(DIM)


class SlowClock:
    """A saver whose waits never end, unless they are as short as those before a first change."""

    def __init__(self):
        self.written, self.waits = [], asyncio.Queue()
        self.saver = Saver(self, Stored(), Notices(), lambda: 0.0, self.sleep)

    def write(self, stored):
        self.written.append(stored.setting)

    async def sleep(self, seconds):
        if seconds > 1:
            self.waits.put_nowait(seconds)
            await asyncio.Event().wait()

    async def save(self, setting):
        self.saver.save_soon(Stored(setting))
        async with asyncio.timeout(30):
            while self.written[-1:] != [setting] and self.waits.empty():
                await asyncio.sleep(0.001)
        await asyncio.sleep(0.001)
        return None if self.waits.empty() else self.waits.get_nowait()


@pytest.mark.parametrize("dark", [Setting(False, 40), Setting(True, 0)])
async def test_a_switch_is_saved_at_once_though_dims_have_to_wait(dark):
    clock = SlowClock()
    assert [await clock.save(Setting(True, level)) for level in (90, 80, 70, 60, 50, 40)] == [None] * 5 + [60]
    for setting in (dark, Setting(True, 40)):
        assert await clock.save(setting) is None
        assert clock.written[-1] == setting


async def test_endless_switching_is_slowed():
    clock = SlowClock()
    assert [await clock.save(Setting(on=bool(number % 2))) for number in range(31)] == [None] * 30 + [10]
    await clock.saver.close()
    assert clock.written[-1] == Setting(on=False)
