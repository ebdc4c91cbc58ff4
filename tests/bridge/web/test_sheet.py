import pytest
from playwright.sync_api import expect

from pixelspan.host.machine import Machine
from pixelspan.loader import load_rig, parse_rig
from pixelspan.web.routes.sheet import sheet_of
from tests.support.bridge import TOKEN, one_strip
from tests.support.programs import ROOT
from tests.support.web import get_json

YARD = """
[[supply]]
name = "left"
max_amps = 30
[[output]]
name = "1"
driver = "dpi"
gpio = 18
max_amps = 5
supply = "left"
[[output]]
name = "node"
driver = "artnet"
host = "10.0.0.7"
universe = 3
[[strip]]
name = "roof"
output = "1"
pixels = 200
sacn = { universe = 1 }
ddp = { offset = 0 }
[[fixture]]
name = "fog"
output = "node"
channels = 2
address = 10
artnet = { universe = 0, channel = 5 }
[location]
latitude = 60
longitude = 10
[[schedule]]
at = "sunset"
offset_minutes = -15
days = "weekends"
on = true
"""


def test_a_sheet_has_the_ports_strips_universes_fuses_and_schedule(tmp_path):
    sheet = sheet_of(parse_rig(YARD), Machine(tmp_path))
    assert dict(sheet["facts"])["UDP ports"] == "sACN 5568, Art-Net 6454, DDP 4048"
    assert [table["rows"] for table in sheet["tables"]] == [
        [
            ("1", "pin 12 (GPIO 18)", "dpi", "200 ws2812b", "5 A", "left"),
            ("node", "10.0.0.7, universe 3", "artnet", "", "", ""),
        ],
        [("roof", "1", "1-200", "200", "GRB", "sACN 1/1 to 2/90; DDP 1-600")],
        [("fog", "node", "10-11", "Art-Net 0/5 to 0/6")],
        [("left", "30 A")],
        [("sunset -15 min", "Sat, Sun", "on")],
    ]


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.name)
def test_each_example_has_a_sheet_with_every_prop(path, tmp_path):
    rig = load_rig(path)
    names = {row[0] for table in sheet_of(rig, Machine(tmp_path))["tables"] for row in table["rows"]}
    assert {prop.name for prop in rig.props} <= names


def test_the_sheet_prints_alone_in_black_on_white_and_holds_no_secret(page, start_bridge):
    bridge = start_bridge(one_strip(top='name = "<i>Porch</i>"'))
    assert TOKEN not in str(get_json(bridge, "/api/sheet"))
    page.goto(f"{bridge.url}/#system")
    page.get_by_role("link", name="Sheet to print").click()
    expect(page.locator(".sheet h3")).to_have_text("<i>Porch</i>")
    page.emulate_media(media="print", color_scheme="dark")
    expect(page.get_by_role("cell", name="sACN 1/1 to 1/6")).to_have_css("color", "rgb(0, 0, 0)")
    expect(page.locator("nav:visible, button:visible")).to_have_count(0)
    assert b"/Count 1" in page.pdf()
