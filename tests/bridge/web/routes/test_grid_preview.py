import numpy as np
import pytest

from pixelspan.core.render.mapping import led_pixels
from pixelspan.loader import parse_rig
from pixelspan.web.routes.preview import grid_colors
from tests.support.bridge import one_strip, wait_until
from tests.support.web import get_json


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("pixels", [12, 14, 16, 18])
def test_a_grid_is_the_senders_picture_whatever_the_wiring(tmp_path, pixels, reverse):
    keys = f"pixels = {pixels}\nzigzag = 4\nreverse = {str(reverse).lower()}\nsacn.universe = 1"
    [strip] = parse_rig(one_strip(keys), "config", tmp_path).strips
    sent = np.arange(1, 3 * pixels + 1, dtype=np.uint8).reshape(-1, 3)
    assert grid_colors(sent[led_pixels(strip)], 4, reverse, 64) == (4, sent.tobytes() + bytes(3 * (-pixels % 4)))


def test_a_lone_led_shows_in_its_place_on_a_shrunken_grid():
    levels = np.zeros((100 * 50, 4), np.uint8)
    levels[100 * 49] = 0, 0, 5, 1  # the last row runs backwards, so this is at its right
    assert grid_colors(levels, 100, False, 10) == (10, bytes(3 * 99) + bytes([1, 1, 6]))


def test_the_route_gives_the_listed_strips_and_a_grid_only_when_asked(start_bridge):
    second = '[[strip]]\nname = "grid"\noutput = "out"\norder = "RGB"\npixels = 4\nzigzag = 2\nsacn.universe = 2\n'
    bridge = start_bridge(one_strip() + second)
    bridge.send_sacn(2, [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4])
    wait_until(lambda: get_json(bridge, "/api/preview?strips=1")["strips"][0]["colors"] == "010101020202040404030303")
    grid, plain = get_json(bridge, "/api/preview?strips=1,7,0&grid=8")["strips"]
    assert (grid["name"], grid["columns"], grid["colors"]) == ("grid", 2, "010101020202030303040404")
    assert "columns" not in plain
    for query in ("strips=x", "strips=" + "0," * 129, "grid=129"):
        assert bridge.request("GET", f"/api/preview?{query}").status == 400, query
