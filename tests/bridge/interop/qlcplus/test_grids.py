"""Live QLC+ on grids, and as a backup desk."""

import re

import pytest

from tests.bridge.interop.qlcplus.test_export import export_with_autostart
from tests.support.bridge import wait_until
from tests.support.grids import FACADE_SIZE, as_csv, facade, grid_config, walk, write_map
from tests.support.network import BRIDGE_ADDRESS
from tests.support.peers import qlcplus
from tests.support.programs import pixelspan

COLUMNS = 'width = 12\nheight = 20\nstart = "bottom-right"\nwiring = "columns"'
WALLS = {
    "columns": (COLUMNS, (12, 20), walk(12, 20, "bottom-right", "columns", True), [100, 140]),
    "facade": ('map = "facade.csv"', FACADE_SIZE, facade(), [600] * 18),
}


def colour_at(x, y):
    """No turn or mirror of this picture is the same."""
    return x + 1, y + 1, 255 * (x < y)


def as_image(workspace, width, height):
    """Has the workspace's RGB matrix show that picture."""
    pixels = bytes(level for y in range(height) for x in range(width) for level in colour_at(x, y))
    image = '<Algorithm Type="Image"><Filename>picture.ppm</Filename><Animation>Static</Animation></Algorithm>'
    workspace.write_text(re.sub('<Algorithm Type="Script">.*?</Algorithm>', image, workspace.read_text()))
    workspace.with_name("picture.ppm").write_bytes(f"P6 {width} {height} 255\n".encode() + pixels)
    return workspace


@pytest.mark.parametrize("wall", WALLS)
def test_qlcplus_draws_an_upright_picture(cabled_networks, start_bridge, tmp_path, wall):
    desk, pi = cabled_networks
    keys, size, places, lines = WALLS[wall]
    write_map(tmp_path, "facade.csv", as_csv(*FACADE_SIZE, facade()))
    bridge = start_bridge(grid_config(f"{keys}\nsacn = {{ universe = 1 }}", *lines, files=True), namespace=pi)
    workspace = export_with_autostart(bridge, "Chase wall", "--host", BRIDGE_ADDRESS, "--priority", 90)
    as_image(workspace, *size)
    with qlcplus(desk, workspace, beside=[workspace.with_name("picture.ppm")]):
        for number, pixels in enumerate(lines):
            own = places[sum(lines[:number]) :][:pixels]
            levels = [level for place in own for level in colour_at(*place)]
            bridge.wait_for_frame(levels, f"{number + 1}.bin", timeout=45)
        sources = wait_until(lambda: bridge.status()["sources"])
    assert {source["priority"] for source in sources} == {90}


def test_a_priority_for_art_net_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text(grid_config(f"{COLUMNS}\nartnet = {{ universe = 0 }}", 240))
    done = pixelspan("export-qlcplus", tmp_path / "a.toml", "--priority", 90)
    assert (done.returncode, done.stdout) == (2, "")
    assert "[artnet] prefer" in done.stderr
