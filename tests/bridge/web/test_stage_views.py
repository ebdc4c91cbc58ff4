"""The channel monitor and the order search on white, 16 bits, fixtures and faders, in real Chromium."""

from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import press, saved, visit
from tests.support.bridge import one_strip, wait_until

RGBW = 'chip = "sk6812-rgbw"'
TAPE = 'pixels = 2\norder = "GRB"\nsacn = { universe = 1 }\n'
FOG = '[[fixture]]\nname = "fog"\noutput = "out"\nchannels = 2\nsacn = { universe = 1, channel = 21 }\n'


def test_the_monitor_names_every_use_of_a_channel(start_bridge, page):
    fader = "sacn = { universe = 1, channel = 512 }"
    bridge = start_bridge(one_strip(f"{TAPE}bits = 16\ndimmer.{fader}", RGBW) + f"{FOG}[master]\n{fader}")
    visit(page, bridge, "channels")
    expect(page.get_by_text("Feeds strip (1\u201312), fog (21\u201322), the master (512)")).to_be_visible()
    for channel, use in {
        10: "strip, pixel 2, green fine",
        13: "nothing uses it",
        22: "fog, channel 2, at address 10",
        512: "the master; the dimmer of strip",
    }.items():
        page.locator(".cell").nth(channel - 1).click()
        expect(page.get_by_text(f"Channel {channel}: {use}.")).to_be_visible()


def find_order(page, bridge, answers, order):
    visit(page, bridge, "test/0")
    page.get_by_text("Order", exact=True).click()
    for answer in ("Find the colour order", *answers, f"Save {order}"):
        expect(page.locator(".tool[aria-busy]")).to_have_count(0)
        press(page, answer)
    wait_until(lambda: saved(bridge)["strip"][0]["order"] == order, "the save")
    return saved(bridge)


def test_a_new_order_keeps_a_strip_fed_with_rgb(start_bridge, page):
    config = find_order(page, start_bridge(one_strip(TAPE, RGBW)), ["Red", "Green", "Blue", "White"], "RGBW")
    assert config["strip"][0]["white"] == "off"


def test_finding_a_fourth_colour_sets_512_channels_a_universe(start_bridge, page):
    answers = ["A mix of colours", "Green", "Red", "Blue", "White"]
    config = find_order(page, start_bridge(one_strip(TAPE)), answers, "GRBW")
    assert config["strip"][0]["sacn"] == {"universe": 1, "size": 512}


def test_finding_no_white_changes_the_chip_and_keeps_the_fixture_at_its_address(start_bridge, page):
    bridge = start_bridge(one_strip(TAPE + 'white = "extract"', RGBW) + FOG)
    config = find_order(page, bridge, ["A mix of colours", "Blue", "Red", "Green"], "BRG")
    assert "white" not in config["strip"][0]
    assert (config["output"][0]["chip"], config["fixture"][0]["address"]) == ("sk6812", 9)
