"""Maps in the library of a running service, with its history and its backups."""

from tests.support.bridge import one_strip, wait_until
from tests.support.grids import grid_config, write_map
from tests.support.web import OWNER, change, get_json

WALL = grid_config('map = "wall.csv"\nsacn = { universe = 1 }', 2, 1, files=True)
PICTURE = [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4]


def expect_wire(bridge, *cells):
    bridge.send_sacn(1, PICTURE)
    bridge.wait_for_frame([cell for cell in cells for _ in "RGB"], "1.bin")


def test_a_map_in_use_can_be_rewired_and_brought_back_but_not_lost(start_bridge, tmp_path):
    write_map(tmp_path, "wall.csv", "1,2\n,3\n")
    bridge = start_bridge(WALL)
    expect_wire(bridge, 1, 2)
    [shape] = wait_until(
        lambda: (found := get_json(bridge, "/api/preview/shapes")["shapes"])[0]["colors"][-3] == "4" and found
    )
    assert shape == {"number": 0, "name": "wall", "columns": 2, "colors": "010101ff020202ff00000000040404ff"}
    assert bridge.request("PUT", "/api/maps/wall.csv", "1").status == 401
    for body, status, words in (
        ("1,1\n,3", 422, "cell B1"),
        ("1,2,3", 409, "another name"),
        ("1" * 9 * 2**20, 413, "8 MB"),
    ):
        assert words in change(bridge, "PUT", "/api/maps/wall.csv", body, expect=status)["error"]
    assert "does not end in" in change(bridge, "PUT", "/api/maps/wall.xlsx", "1", expect=400)["error"]
    assert 'Grid "wall" needs' in change(bridge, "DELETE", "/api/maps/wall.csv", expect=409)["error"]
    undo = change(bridge, "PUT", "/api/maps/wall.csv", "3;\r\n2;1\r\n")["undo"]
    expect_wire(bridge, 4, 3)
    change(bridge, "POST", f"/api/config/history/{undo}/restore")
    expect_wire(bridge, 1, 2)
    assert get_json(bridge, "/api/maps")["maps"] == [
        {"name": "wall.csv", "grids": ["wall"], "width": 2, "height": 2, "leds": 3}
    ]
    assert get_json(bridge, "/api/sequences")["sequences"] == []


def test_a_backup_and_the_history_bring_a_config_back_with_its_map(start_bridge, tmp_path):
    write_map(tmp_path, "wall.csv", "2,1\n,3\n")
    bridge = start_bridge(WALL)
    backup = bridge.request("GET", "/api/backup", headers=OWNER).content

    def take_all_away():
        edits = [(["grid", 0, "map"], None), (["grid", 0, "width"], 3), (["grid", 0, "height"], 1)]
        undo = change(
            bridge, "PATCH", "/api/config", {"edits": [{"path": path, "value": value} for path, value in edits]}
        )["undo"]
        change(bridge, "DELETE", "/api/maps/wall.csv")
        expect_wire(bridge, 1, 2)
        return undo

    change(bridge, "POST", f"/api/config/history/{take_all_away()}/restore")
    expect_wire(bridge, 2, 1)
    take_all_away()
    assert change(bridge, "PUT", "/api/backup", backup)["sequences"] == 0
    expect_wire(bridge, 2, 1)


def test_a_map_may_come_before_its_grid(start_bridge):
    bridge = start_bridge(one_strip())
    assert change(bridge, "PUT", "/api/maps/Fa%C3%A7ade.json", '{"map": [1, 0]}')["leds"] == 2
    edits = [{"path": ["grid", 0], "value": {"name": "wall", "map": "Fac\u0327ade.json", "ddp": {}}}]
    edits += [
        {"path": ["strip", 0, key], "value": value} for key, value in (("grid", "wall"), ("sacn", None), ("pixels", 2))
    ]
    change(bridge, "PATCH", "/api/config", {"edits": edits})
    [shape] = get_json(bridge, "/api/rig")["shapes"]
    assert (shape["strips"], shape["grid"]["width"]) == ([0], 2)
    assert "needs a grid" in change(bridge, "PUT", "/api/test", {"pattern": "arrow"}, expect=400)["error"]
    change(bridge, "PUT", "/api/test", {"pattern": "arrow", "grid": "door"}, expect=404)


def test_a_strip_of_a_grid_can_be_measured_while_the_others_keep_the_show(start_bridge):
    bridge = start_bridge(grid_config("width = 2\nheight = 2\nsacn = { universe = 1 }", 2, 2, files=True))
    change(bridge, "PUT", "/api/test", {"pattern": "length", "strip": "line 1", "pixel": 3, "color": [9, 9, 9]})
    bridge.send_sacn(1, PICTURE)
    bridge.wait_for_frame([0, 0, 48, 0, 0, 48, 9, 9, 9], "1.bin")
    bridge.wait_for_frame([4, 4, 4, 3, 3, 3], "2.bin")
    change(bridge, "DELETE", "/api/test")
    expect_wire(bridge, 1, 2)
    refused = change(bridge, "POST", "/api/test/result", {"strip": "line 1", "pixels": 3}, expect=422)
    assert "has 4 LEDs, but its strips have 5 pixels" in refused["error"]


def test_a_grid_may_grow_while_its_wiring_is_tested(start_bridge):
    bridge = start_bridge(grid_config("width = 2\nheight = 2\nsacn = { universe = 1 }", 2, 2, files=True))
    change(bridge, "PUT", "/api/test", {"pattern": "arrow", "grid": "wall"})
    wait_until(lambda: any(bridge.last_frame("1.bin") or b""))
    paths = ["grid", 0, "width"], ["strip", 0, "pixels"], ["strip", 1, "pixels"]
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": path, "value": 4} for path in paths]})
    bridge.wait_for_frame(bytes(12), "1.bin")
    assert bridge.stop() == 0


def test_a_map_that_cannot_go_or_come_back_is_refused_in_words(start_bridge, tmp_path):
    write_map(tmp_path, "wall.csv", "1,2\n,3\n")
    write_map(tmp_path, "huge.csv", "1" * 9 * 2**20)
    bridge = start_bridge(WALL)
    assert "does not end in" in change(bridge, "DELETE", "/api/sequences/wall.csv", expect=400)["error"]
    undo = change(bridge, "DELETE", "/api/maps/huge.csv")["undo"]
    change(bridge, "POST", f"/api/config/history/{undo}/restore")
    assert (tmp_path / "sequences" / "huge.csv").exists()
