import asyncio
import shutil
import time
from types import SimpleNamespace

import pytest

from pixelspan.app.health import HealthKeeper
from pixelspan.diagnosis.notices import Notices
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.examine import examine
from pixelspan.loader import load_rig
from tests.support.bridge import one_strip
from tests.support.pi_trees import new_pi

ALARM = "sys/class/hwmon/hwmon1/in0_lcrit_alarm"
HEAT = "sys/class/thermal/thermal_zone0/temp"
SYNCED = "run/systemd/timesync/synchronized"
NO_ROUTES = "Iface\tDestination\tGateway\n"
OVERLAY = "overlayroot / overlay rw,lowerdir=/media/root-ro,upperdir=/media/root-rw/overlay 0 0\n"
SCHEDULE = '\n[[schedule]]\nat = "17:00"\non = true\n'


class Pi:
    def __init__(self, folder):
        self.tree = new_pi(folder / "root", "pi4")
        for name, text in {
            HEAT: "79999\n",
            SYNCED: "",
            "usr/lib/systemd/systemd-timesyncd": "",
            "proc/net/route": NO_ROUTES + "eth0\t0000FEA9\t00000000\n",
            "proc/cmdline": "console=tty1 rootwait\n",
            "proc/self/mounts": OVERLAY,
        }.items():
            self.tree.write(name, text)
        self.path, self.notices = folder / "show.toml", Notices()
        self.keeper = HealthKeeper(self.path, self.notices, self.tree.root)
        self.run(one_strip() + SCHEDULE)

    def run(self, config):
        self.path.write_text(config)
        self.rig = load_rig(self.path)
        asyncio.run(self.keeper.configure(self.rig))

    def codes(self, now=0):
        self.keeper.read_alarm(now)
        asyncio.run(self.keeper.check(now))
        assert all(problem["headline"] and problem["action"] for problem in self.notices.listed())
        return [problem["code"] for problem in self.notices.listed()]


@pytest.fixture
def pi(tmp_path):
    made = Pi(tmp_path)
    assert made.codes() == []
    return made


@pytest.mark.parametrize(
    ("name", "text", "code"),
    [
        (ALARM, "1\n", "under_voltage"),
        (HEAT, "81234\n", "hot"),
        ("proc/net/route", NO_ROUTES, "no_network"),
        ("proc/cmdline", "overlayroot=tmpfs console=tty1\n", "overlay_root"),
        (SYNCED, None, "clock_unset"),
    ],
)
def test_the_status_and_doctor_agree_and_the_problem_clears(pi, name, text, code):
    healthy = (pi.tree.root / name).read_text()
    pi.tree.write(name, text) if text else pi.tree.remove(name)
    pi.codes(10)
    assert pi.codes(40) == [code]
    assert [each.code for each in examine(Machine(pi.tree.root), pi.rig, pi.path) if each.level != "ok"] == [code]
    pi.tree.write(name, healthy)
    assert pi.codes(700) == []


def test_a_short_dip_is_shown_for_long_enough_to_be_seen(pi):
    pi.tree.write(ALARM, "1\n")
    pi.keeper.read_alarm(2)
    pi.tree.write(ALARM, "0\n")
    assert pi.codes(590) == ["under_voltage"]


def test_an_address_has_time_to_come(pi):
    pi.tree.write("proc/net/route", NO_ROUTES)
    assert (pi.codes(10), pi.codes(30), pi.codes(40)) == ([], [], ["no_network"])


def test_a_full_card(pi, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2**20))
    assert pi.codes() == ["card_full"]


def test_a_config_on_a_real_disk_beside_an_overlay_root_is_safe(pi):
    pi.tree.write("proc/cmdline", "overlayroot=tmpfs:recurse=0\n")
    pi.tree.append("proc/self/mounts", f"/dev/sda1 {pi.path.parent} ext4 rw 0 0\n")
    assert pi.codes() == []


def test_what_settles_the_clock(pi, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1.8e9)
    pi.tree.remove(SYNCED)
    pi.tree.write("sys/class/rtc/rtc0/since_epoch", "42\n")
    assert pi.codes() == ["clock_unset"]
    pi.tree.write("sys/class/rtc/rtc0/since_epoch", "1800000001\n")
    assert pi.codes() == []
    pi.tree.remove("sys/class/rtc")
    pi.tree.write("run/pixelspan-clock-set", "")
    assert pi.codes() == []
    monkeypatch.setattr(time, "time", lambda: 1000.0)
    assert pi.codes() == ["clock_unset"]
    pi.run(one_strip())
    assert pi.codes() == []
