"""Re-patching, and configs that are kept under a name."""

import tomllib

import pytest

from pixelspan.config.file import history
from pixelspan.config.file.named import MAX_NAMED, NamedConfigs
from pixelspan.errors import Failure
from pixelspan.files import state_folder
from tests.support.bridge import TOKEN, one_strip
from tests.support.form import RIG
from tests.support.fseq import fseq
from tests.support.web import change, get_json

REPATCH, NAMED = "/api/config/repatch", "/api/config/named"


def addresses(bridge, key="sacn"):
    return [strip.get(key) for strip in tomllib.loads(bridge.path.read_text())["strip"]]


def test_strips_are_laid_end_to_end_in_one_change_that_spares_fixtures(start_bridge):
    bridge = start_bridge(RIG)
    before = bridge.path.read_text()
    for bad, status in (
        ({}, 400),
        ({"sacn": 5}, 400),
        ({"sacn": {"universe": 0}}, 400),
        ({"sacn": {"universe": 9, "channel": 511}}, 400),
        ({"sacn": {"universe": 9}, "ddp": {}}, 400),
        ({"ddp": {}, "strips": []}, 400),
        ({"ddp": {}, "strips": ["tree", "tree"]}, 400),
        ({"ddp": {}, "strips": ["fog"]}, 404),
        ({"sacn": {"universe": 63999}, "new_universes": True}, 422),
    ):
        change(bridge, "POST", REPATCH, bad, expect=status)
    [risk] = change(bridge, "POST", REPATCH, {"sacn": {"universe": 4}}, expect=409)["risks"]
    assert 'fixture "fog"' in risk
    assert bridge.path.read_text() == before

    answer = change(bridge, "POST", REPATCH, {"sacn": {"universe": 20}})
    assert (answer["undo"], answer["channels"]) == (1, "sACN universe 20, channel 1 to universe 20, channel 270")
    assert addresses(bridge) == [{"universe": 20}, {"universe": 20, "channel": 256}, {"universe": 20, "channel": 262}]
    assert "pixels = 85  # counted" in bridge.path.read_text()
    bridge.send_sacn(20, [0] * 261 + [7] * 9)
    bridge.wait_for_frame([7] * 9 + [0, 0], "right.bin")
    assert change(bridge, "POST", REPATCH, {"sacn": {"universe": 20}})["undo"] is None
    notes = change(bridge, "POST", REPATCH, {"sacn": {"universe": 20}, "strips": ["tree"]})["notes"]
    assert notes == ['They share channels with strip "door".']
    change(bridge, "POST", REPATCH, {"ddp": {"offset": 100}, "strips": ["tree", "door"]})
    assert addresses(bridge, "ddp") == [{"offset": 109}, None, {"offset": 100}]
    change(bridge, "POST", "/api/config/history/1/restore")
    assert bridge.path.read_text() == before


def test_a_grid_is_laid_whole_and_shows_and_is_captured_as_a_look(start_bridge):
    grid = '[[grid]]\nname = "wall"\nwidth = 2\nheight = 2\nsacn = { universe = 7 }\n'
    rest = "".join(
        f'[[strip]]\nname = "{name}"\noutput = "out"\norder = "RGB"\npixels = {pixels}\n{source}\n'
        for name, pixels, source in (("door", 1, "sacn.universe = 9"), ("lower", 2, 'grid = "wall"'))
    )
    bridge = start_bridge(one_strip('pixels = 2\ngrid = "wall"', "loss_timeout = 0.2") + rest + grid)
    change(bridge, "POST", REPATCH, {"ddp": {}, "strips": ["lower"]}, expect=404)
    change(bridge, "POST", REPATCH, {"ddp": {}, "strips": ["door", "wall"]})
    assert tomllib.loads(bridge.path.read_text())["grid"][0]["ddp"] == {"offset": 3}
    change(bridge, "POST", REPATCH, {"sacn": {"universe": 1}})
    assert addresses(bridge) == [None, {"universe": 1, "channel": 13}, None]

    def levels(*pixels):
        return [level for level in pixels for _ in range(3)]

    bridge.send_sacn(1, levels(1, 2, 3, 4, 5))
    bridge.wait_for_frame(levels(1, 2, 5, 4, 3))
    assert change(bridge, "POST", "/api/looks", {"name": "kept", "capture": True})["notes"] == []
    change(bridge, "POST", "/api/looks", {"name": "grey", "color": [9, 9, 9]})
    for look, shown in (("grey", [9] * 15), ("kept", levels(1, 2, 5, 4, 3))):
        change(bridge, "PUT", "/api/master", {"look": look})
        bridge.wait_for_frame(shown)
    assert not bridge.problem("look_incomplete")


def test_a_named_config_outlasts_the_history_and_a_restart_and_leaves_the_library(start_bridge):
    bridge = start_bridge(RIG)
    change(bridge, "PUT", "/api/sequences/a.fseq", fseq([[1] * 3]))
    before = bridge.path.read_text()
    change(bridge, "POST", REPATCH, {"sacn": {"universe": 20}})
    home = change(bridge, "POST", NAMED, {"name": "Home", "entry": 1})["number"]
    hall = change(bridge, "POST", NAMED, {"name": "Town <hall>"})["number"]
    for bad, status in (({"name": " "}, 400), ({"name": "a", "entry": 9}, 404), ({"name": "HOME"}, 409)):
        change(bridge, "POST", NAMED, bad, expect=status)
    change(bridge, "PUT", "/api/sequences/a.fseq", newer := fseq([[2] * 3]))
    assert not any(TOKEN in path.read_text() for path in state_folder().glob("named-*/*"))
    bridge.stop()
    kept = history.ConfigHistory(bridge.path)
    for number in range(history.MAX_ENTRIES):
        kept.record(f"fps = {number + 1}", f"fps = {number + 2}", "api")
    assert kept.text(1) is None

    ports, bridge = bridge.ports, start_bridge(None)
    bridge.ports = ports
    assert [(each["name"], each["running"]) for each in get_json(bridge, NAMED)["named"]] == [
        ("Home", False),
        ("Town <hall>", True),
    ]
    assert change(bridge, "POST", f"{NAMED}/{home}/restore")["undo"]
    assert bridge.path.read_text() == before
    assert (bridge.folder / "sequences" / "a.fseq").read_bytes() == newer
    change(bridge, "DELETE", f"{NAMED}/{hall}")
    change(bridge, "POST", f"{NAMED}/{hall}/restore", expect=404)
    assert [(each["name"], each["running"]) for each in get_json(bridge, NAMED)["named"]] == [("Home", True)]


def test_names_are_limited_a_namesake_is_replaced_and_a_damaged_one_is_passed_over(tmp_path):
    named = NamedConfigs(tmp_path / "show.toml")
    for number in range(MAX_NAMED):
        named.add(f"venue {number}", "fps = 1", replace=False)
    with pytest.raises(Failure, match="the limit"):
        named.add("one more", "fps = 1", replace=True)
    assert named.text(named.add("Venue 0", "fps = 2", replace=True)) == "fps = 2"
    assert named.text(1) is None
    next(state_folder().glob("named-*/2.json")).write_text("{")
    assert len(named.entries("")) == MAX_NAMED - 1
