"""The routes under /api/system, from the real service to the real root service on a folder."""

import json
import sys
from functools import partial

import pytest

from tests.support.bridge import one_strip, wait_until
from tests.support.on_board import start_packaged
from tests.support.pi_trees import CMDLINE_TXT, CONFIG_TXT, DPI_OVERLAY, new_pi
from tests.support.updates import Appliance, new_key, package
from tests.support.web import OWNER, change, get_json

WIRED = """
[[output]]
name = "roof"
driver = "spi"
device = "/dev/spidev0.0"
[[output]]
name = "tree"
driver = "dpi"
gpio = 21
[[strip]]
name = "roof"
output = "roof"
pixels = 250
group = 2
sacn = { universe = 5 }
[[strip]]
name = "tree"
output = "tree"
pixels = 10
order = "GRBW"
sacn = { universe = 9 }
"""


@pytest.fixture
def start_on_pi(start_bridge, root_service):
    return partial(start_packaged, start_bridge, root_service)


def test_the_doctor_shows_its_changes_and_makes_only_those(start_on_pi, root_service):
    tree = new_pi(root_service.root, "pi4")
    bridge, before = start_on_pi(one_strip() + WIRED), (tree.root / CONFIG_TXT).read_text()
    shown = change(bridge, "GET", "/api/system/doctor")
    assert {"spi_disabled", "dpi_overlay"} <= {each["code"] for each in shown["findings"] if each["fixable"]}
    diffs = {each["path"]: each["diff"] for each in shown["changes"]}
    assert set(diffs) == {f"/{name}" for name in (CONFIG_TXT, CMDLINE_TXT, DPI_OVERLAY)}
    assert "+dtparam=spi=on" in diffs[f"/{CONFIG_TXT}"]
    assert (tree.root / CONFIG_TXT).read_text() == before

    tree.append(CONFIG_TXT, "# edited meanwhile\n")
    assert "no longer" in change(bridge, "POST", "/api/system/fix", shown, expect=409)["error"]
    done = change(bridge, "POST", "/api/system/fix", change(bridge, "GET", "/api/system/doctor"))
    assert done == {"changed": list(diffs)}
    assert "spidev.bufsiz=65536" in (tree.root / CMDLINE_TXT).read_text()
    after = change(bridge, "GET", "/api/system/doctor")
    assert (after["plan"], after["reboot"], any(each["fixable"] for each in after["findings"])) == (None, True, False)


def test_name_time_led_and_power(start_on_pi, root_service):
    system, bridge = root_service, start_on_pi(one_strip())
    assert get_json(bridge, "/api/system")["packaged"]

    system.write("/etc/hosts", "127.0.0.1 localhost\n127.0.1.1 raspberrypi\n")
    assert "hyphens" in change(bridge, "PUT", "/api/system/name", {"name": "my pi"}, expect=400)["error"]
    assert change(bridge, "PUT", "/api/system/name", {"name": " Garage-2"}) == {"name": "garage-2"}
    assert system.read("/etc/hosts") == "127.0.0.1 localhost\n127.0.1.1\tgarage-2\n"
    assert ("hostnamectl", "set-hostname", "garage-2") in system.commands

    system.write("/usr/share/zoneinfo/Asia/Kolkata", "TZif")
    system.write("/usr/share/zoneinfo/tzdata.zi", "L Asia/Kolkata Asia/Calcutta\n")
    phone = {"time": 1800000000, "timezone": "Asia/Calcutta"}
    assert change(bridge, "PUT", "/api/system/time", phone) == {"time_set": True}
    zone, (program, setting) = system.commands[-2:]
    assert (zone, program, setting[:14]) == (("timedatectl", "set-timezone", "Asia/Kolkata"), "date", "--set=@1800000")
    system.write("/run/systemd/timesync/synchronized", "")
    assert change(bridge, "PUT", "/api/system/time", phone) == {"time_set": False}
    assert "no time zone" in change(bridge, "PUT", "/api/system/time", {"timezone": "Mars"}, expect=409)["error"]

    assert "no activity LED" in change(bridge, "POST", "/api/system/identify", expect=409)["error"]
    system.write("/sys/class/leds/ACT/trigger", "none timer [mmc0] actpwr\n")
    system.write("/sys/class/leds/ACT/brightness", "0\n")
    seen = []
    system.sleep = lambda _: seen.append(system.read("/sys/class/leds/ACT/brightness"))
    change(bridge, "POST", "/api/system/identify", {"seconds": 61}, expect=400)
    change(bridge, "POST", "/api/system/identify", {"seconds": 1})
    assert (seen, system.read("/sys/class/leds/ACT/trigger")) == (["0", "1"] * 4, "mmc0")

    change(bridge, "POST", "/api/system/reboot")
    assert system.commands[-1][-1] == "reboot"
    change(bridge, "POST", "/api/system/shutdown")
    assert system.commands[-1][-1] == "poweroff"


def test_an_update_goes_from_the_upload_to_its_outcome(start_on_pi, root_service, tmp_path):
    key = new_key(tmp_path / "key")
    pi, bridge = Appliance(root_service, key), start_on_pi(one_strip())
    assert get_json(bridge, "/api/system/update")["last"] is None
    assert "not signed" in change(bridge, "PUT", "/api/system/update", package("2.0"), expect=409)["error"]
    assert bridge.request("PUT", "/api/system/update", b"", OWNER | {"Content-Length": str(2**29)}).status == 413
    assert change(bridge, "PUT", "/api/system/update", package("2.0", key)) == {"version": "2.0"}
    assert not (pi.state / "update.deb").exists()
    assert json.loads(root_service.read("/var/lib/pixelspan-root/update.json"))["port"] == bridge.ports["web"]
    pi.run_unit()
    assert get_json(bridge, "/api/system/update")["last"]["state"] == "installed"
    bridge.stop()
    bridge = start_on_pi(one_strip())
    wait_until(lambda: "updated from 1.0 to 2.0" in str(get_json(bridge, "/api/events")))
    assert "An update to 2.0 was started by the API" in str(get_json(bridge, "/api/events"))
    assert change(bridge, "POST", "/api/system/update/rollback") == {"version": "1.0"}


def test_an_install_from_source_gives_the_command_instead(start_bridge, tmp_path):
    program = (sys.executable, "-m", "tests.support.on_board", str(new_pi(tmp_path / "board", "pi4").root))
    bridge = start_bridge(WIRED, program=program)
    shown = change(bridge, "GET", "/api/system/doctor")
    assert shown["plan"] is None and shown["command"].endswith(f"doctor {bridge.path} --fix")
    assert not get_json(bridge, "/api/system")["packaged"]
    for method, route in (("POST", "reboot"), ("PUT", "update")):
        assert "from source" in change(bridge, method, f"/api/system/{route}", expect=503)["error"]
