import sys
import tomllib

import pytest

from pixelspan.host.machine import Machine
from pixelspan.install.first_config import first_config, wirings
from pixelspan.loader import parse_rig
from tests.support.bridge import TOKEN, one_strip
from tests.support.pi_trees import new_pi
from tests.support.web import change


@pytest.mark.parametrize("board", ["pi3", "pi5"])
def test_each_wiring_gives_a_config_with_the_fuse_on_every_output_and_a_rate_that_fits(tmp_path, board):
    new_pi(tmp_path, board).write("dev/ttyACM0", "")
    found = wirings(Machine(tmp_path))
    assert (next(iter(found)), {"ttyACM0", "dpipixels-24", "pin-12"} <= found.keys()) == ("spi", True)
    for name in ("spi", "ttyACM0", "pihat", "pin-12"):
        rig = parse_rig(first_config(found[name], 1500, 7.5))
        assert ([strip.config.pixels for strip in rig.strips], {out.config.max_amps for out in rig.outputs}) == (
            [1500],
            {7.5},
        )
    assert (rig.outputs[0].config.gpio, 15 < rig.outputs[0].fps < 23) == (18, True)
    assert "ws281x" not in {output.config.driver for each in found.values() for output in parse_rig(each.text).outputs}


def test_a_new_set_up_keeps_the_page_where_it_is_and_can_be_undone(start_bridge, tmp_path):
    program = (sys.executable, "-m", "tests.support.on_board", str(tmp_path / "no-pi"))
    login = {"username": "me", "password": "broker-secret"}
    bridge = start_bridge(f'{one_strip()}[mqtt]\nusername = "me"\npassword = "broker-secret"\n', program=program)
    before = bridge.path.read_text()
    facts = change(bridge, "GET", "/api/setup")
    assert (facts["board"], [each["name"] for each in facts["wirings"]]) == (None, ["virtual"])
    for bad, words in (
        ({"wiring": "/dev/mem"}, "wiring must be one of virtual"),
        ({"wiring": "virtual", "pixels": 0}, "pixels must be a whole number"),
        ({"wiring": "virtual", "max_amps": "5"}, "max_amps must be a number"),
        ({"wiring": "virtual", "upload_from": ["pc"]}, "upload_from must be"),
        ({"fuse": 5}, "The keys are"),
        ({"\ud800": 5}, "The keys are"),
    ):
        assert words in change(bridge, "PUT", "/api/setup", bad, expect=400)["error"]
    dark = change(bridge, "PUT", "/api/setup", {"wiring": "virtual", "pixels": 9000, "max_amps": 1}, expect=422)
    assert "dark LEDs draw" in dark["faults"][0]["message"]
    assert bridge.path.read_text() == before

    undo = change(bridge, "PUT", "/api/setup", {"wiring": "virtual", "pixels": 200, "max_amps": 5})["undo"]
    assert tomllib.loads(bridge.path.read_text())["web"] == tomllib.loads(before)["web"] | {"token": TOKEN}
    assert tomllib.loads(bridge.path.read_text())["mqtt"] == login
    inputs = change(bridge, "GET", "/api/setup")["inputs"]
    assert (inputs["ddp"], inputs["sacn"]) == ({"channels": 600}, {"first": 1, "last": 2, "size": 510})
    change(bridge, "POST", f"/api/config/history/{undo}/restore")
    assert tomllib.loads(bridge.path.read_text()) == tomllib.loads(before)
