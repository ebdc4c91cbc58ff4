"""The two searches, in real Chromium, answered from the bytes that reach a string below the real drivers."""

import pytest
from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import press, saved, visit
from tests.support.strings import WiredString, config_for

DEVICES = {"pio": {"num_leds": 40}, "spi": {}, "dpi": {}}
NEIGHBOURS = "".join(
    f'[[output]]\nname = "{name}"\ndriver = "virtual"\n'
    f'[[strip]]\nname = "{name}"\noutput = "{name}"\npixels = 2\nsacn = {{ universe = 1, channel = {channel} }}\n'
    for name, channel in (("porch", 7), ("gate", 13), ("far", 100))
)


@pytest.fixture
def wire_up(start_bridge, tmp_path, page):
    def wire_up(driver, strip, leds, order="GRB", more="", top="", **device):
        config = top + config_for(driver, strip, more)
        string = WiredString(start_bridge, tmp_path, driver, config, leds, order, **device)
        visit(page, string.bridge, "test/strip/roof")
        return string

    return wire_up


def step(page):
    return page.locator(".tool .tool:not([aria-busy])")


def search(page, string, tool):
    """Answers every question, and gives the words of the result."""
    press(page, tool)
    press(page, {"Length": "Find the length", "Order": "Find the colour order"}[tool])
    for _ in range(30):
        if "?" not in (words := step(page).inner_text()):
            return words
        press(page, string.answer(words))
    raise AssertionError(words)


def save(page, label):
    with page.expect_response("**/api/config"):  # the notice may still be that of an earlier save
        press(page, label)
    expect(page.locator("#done")).to_contain_text("Saved and applied.")


@pytest.mark.parametrize("driver", DEVICES)
def test_both_searches_find_the_real_string(wire_up, page, driver):
    string = wire_up(driver, "pixels = 4", 7, "BRG", **DEVICES[driver])
    assert "This string has 7 pixels." in search(page, string, "Length")
    save(page, "Save 7 pixels")
    expect(step(page)).to_contain_text("Find the length")  # the new length has reached the page
    assert "The order is BRG." in search(page, string, "Order")
    save(page, "Save BRG")
    string.bridge.send_sacn(1, [9, 0, 0] * 6 + [0, 9, 0])
    assert string.look() == ["R"] * 6 + ["G"]


@pytest.mark.parametrize("driver", ["spi", "dpi"])
def test_a_mix_of_colours_leads_to_rgbw(wire_up, page, driver):
    string = wire_up(driver, "pixels = 4", 4, "GRBW")
    assert "The order is GRBW." in search(page, string, "Order")
    save(page, "Save GRBW")
    string.bridge.send_sacn(1, [0, 0, 0, 9] * 4)
    assert string.look() == ["W"] * 4


def test_an_overlay_without_rgbw_is_named_and_the_output_runs_on(wire_up, page):
    string = wire_up("pio", "pixels = 4", 4, "GRBW", num_leds=4)
    assert "Add rgbw to its dtoverlay=ws2812-pio line" in search(page, string, "Order")
    assert any(string.look())


@pytest.mark.parametrize(
    ("driver", "device", "pixels", "leds", "most", "how"),
    [
        ("pio", {"num_leds": 100}, 60, 137, 100, "Raise num_leds"),
        ("pio", {"num_leds": 100}, 100, 137, 100, "Raise num_leds"),
        ("spi", {"bufsiz": 4096}, 200, 400, 320, "spidev.bufsiz=65536"),
        ("spi", {"bufsiz": 4096, "publish_bufsiz": False}, 317, 400, 320, "spidev.bufsiz=65536"),
        ("dpi", {}, 8000, 8200, 8180, "Share them among several outputs"),
    ],
)
def test_a_string_longer_than_the_device_can_send_is_said_to_be(wire_up, page, driver, device, pixels, leds, most, how):
    slow = "" if driver != "dpi" else "fps = 3\n"
    string = wire_up(driver, f"pixels = {pixels}", leds, top=slow, **device)
    words = search(page, string, "Length")
    assert f"This string has at least {most:,} pixels." in words
    assert how in words
    if device.get("publish_bufsiz", True):  # otherwise only a try can tell
        assert how not in string.bridge.log
        assert "not set up" not in string.bridge.log
    string.look()  # which needs the output to run


def test_a_string_within_the_limit_gets_no_word_of_it(wire_up, page):
    words = search(page, wire_up("pio", "pixels = 4", 6, num_leds=7), "Length")
    assert "This string has 6 pixels." in words
    assert "num_leds" not in words


@pytest.mark.parametrize(("leds", "pixels"), [(7, 4), (9, 6)])
def test_null_leds_stay_dark_and_are_not_saved_as_pixels(wire_up, page, leds, pixels):
    string = wire_up("file", "pixels = 4\nnull_end = 3", leds)
    words = search(page, string, "Length")
    assert f"This string has {pixels} pixels." in words
    assert "3 null LEDs" in words
    assert not any(any(frame.data[12:21]) for frame in string.bridge.frames())
    if pixels == 4:
        assert "The config already says so." in words
        return
    press(page, "It has no null LEDs at its end")
    save(page, "Save 9 pixels")
    assert [saved(string.bridge)["strip"][0][key] for key in ("pixels", "null_end")] == [9, 0]


def test_a_shorter_string_keeps_its_last_leds_as_nulls(wire_up, page):
    assert "This string has 2 pixels." in search(page, wire_up("file", "pixels = 8\nnull_end = 3", 5), "Length")


def test_a_longer_strip_makes_room_among_its_neighbours_and_can_be_undone(wire_up, page):
    string = wire_up("file", "pixels = 2", 3, more=NEIGHBOURS)
    before = string.bridge.path.read_text()
    words = search(page, string, "Length")
    assert "share channels with “porch”." in words
    assert 'Strip "gate": sACN channel from 13 to 16' in words
    save(page, "Save 3 pixels and make room")
    assert [strip["sacn"].get("channel") for strip in saved(string.bridge)["strip"]] == [None, 10, 16, 100]
    press(page, "Undo")
    expect(page.locator("#done")).to_contain_text("Undone")
    assert string.bridge.path.read_text() == before


def test_a_save_is_not_laid_over_another_change(wire_up, page):
    string = wire_up("file", "pixels = 2", 3, more=NEIGHBOURS)
    search(page, string, "Length")
    string.bridge.reload(config_for("file", "pixels = 2"))
    press(page, "Save 3 pixels and make room")
    expect(step(page)).to_contain_text("Not saved, because the config has changed")
    assert saved(string.bridge)["strip"][0]["pixels"] == 2
    press(page, "See what would change now")
    save(page, "Save 3 pixels")
    assert [strip["pixels"] for strip in saved(string.bridge)["strip"]] == [3]


def test_a_save_whose_answer_is_lost_is_not_said_to_have_failed(wire_up, page):
    string = wire_up("file", "pixels = 2", 1)
    search(page, string, "Length")
    page.route("**/api/config", lambda route: (route.fetch(), route.abort()))
    press(page, "Save 1 pixel")
    expect(page.locator("#done")).to_contain_text("it may have been saved")
    expect(page.get_by_role("button", name="Find the length")).to_be_visible()
    assert saved(string.bridge)["strip"][0]["pixels"] == 1
