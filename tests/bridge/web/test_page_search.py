"""A rig of 200 strips on a phone, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import FITS_THE_SCREEN, press, visit
from tests.support.bridge import one_strip, wait_until
from tests.support.repeating import repeating
from tests.support.web import change

NONE_IS_CUT = "names => names.every(name => name.scrollWidth <= name.clientWidth && name.clientWidth > 0)"
ODD_NAME = "Bäume 50% / #1?"


def mega_tree():
    """Ten outputs of 20 strips, of which the eighth has failed; four strips a universe."""
    drivers = {8: 'driver = "file"\npath = "missing/out.bin"'}
    virtual = 'driver = "virtual"'
    text = "".join(f'[[output]]\nname = "Port {port}"\n{drivers.get(port, virtual)}\n' for port in range(1, 11))
    for place in range(200):
        text += f'[[strip]]\nname = "Mega tree strand {place + 1}"\noutput = "Port {place // 20 + 1}"\npixels = 10\n'
        text += f"sacn = {{ universe = {place // 4 + 1}, channel = {place % 4 * 30 + 1} }}\n"
    return text + f'[[fixture]]\nname = "{ODD_NAME}"\noutput = "Port 1"\nchannels = 2\nddp.offset = 900\n'


@pytest.fixture
def phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    return page


def search(page, words):
    if not page.locator("#finder").is_visible():
        press(page, "Search")
    page.get_by_label("Search for").fill(words)
    return page.locator(".hit .name")


def strands(*numbers):
    return [f"Mega tree strand {number}" for number in numbers]


def test_one_search_finds_strips_fixtures_outputs_and_universes(start_bridge, phone):
    visit(phone, start_bridge(mega_tree()), "sequences")
    expect(search(phone, "tree 23")).to_have_text(strands(23))
    expect(search(phone, "STRAND20")).to_have_text(strands(20, 200))
    expect(search(phone, "baum")).to_have_text([ODD_NAME])
    expect(search(phone, "port 1")).to_have_text(["Port 1", "Port 10"])
    expect(search(phone, "u6")).to_have_text(["sACN universe 6", *strands(21, 22, 23, 24)])
    expect(search(phone, "50")).to_have_text([*strands(50), ODD_NAME, "sACN universe 50", *strands(197, 198, 199, 200)])
    expect(search(phone, "ddp 901")).to_have_text(["DDP offset 901", ODD_NAME])
    expect(search(phone, "art-net 0")).to_have_text(["Art-Net universe 0"])
    expect(search(phone, "gutter")).to_have_count(0)
    expect(phone.locator("#finder")).to_contain_text("Nothing found")
    expect(search(phone, "").first).to_have_text("Mega tree strand 141")
    expect(phone.locator("#finder")).to_contain_text("181 more")


def test_a_hit_leads_to_its_preview_its_channels_its_test_and_its_config(start_bridge, phone):
    bridge = start_bridge(mega_tree())
    visit(phone, bridge, "system")
    search(phone, "tree 23").click()
    expect(phone.get_by_label("Preview of Mega tree strand 23")).to_be_in_viewport()
    search(phone, "tree 123")
    phone.get_by_label("Channels: Mega tree strand 123").click()
    expect(phone.get_by_text("Channel 61: Mega tree strand 123, pixel 1, red.")).to_be_visible()
    expect(phone.get_by_label("Universe", exact=True)).to_have_value("31")
    search(phone, "tree 7")
    phone.get_by_label("Test: Mega tree strand 7", exact=True).click()
    press(phone, "Red")
    expect(phone.locator("#testing")).to_contain_text("Mega tree strand 7")
    search(phone, "tree 199")
    phone.get_by_label("Config: Mega tree strand 199").click()
    expect(phone.locator(".entry[open] summary", has_text="Mega tree strand 199")).to_be_in_viewport()
    search(phone, "baume").click()
    expect(phone.locator(".close-up")).to_contain_text("2 channels, from DDP offset 900")


def test_the_faulty_come_first_under_their_output_with_whole_names(start_bridge, phone):
    bridge = start_bridge(mega_tree())
    with repeating(lambda: [bridge.send_sacn(universe, bytes(120)) for universe in range(1, 50)], 0.2):
        visit(phone, bridge, "overview")
        expect(phone.locator(".group h3")).to_have_text(["Output Port 8", "Output Port 10", "Output Port 1"])
        expect(phone.locator(".group").nth(1).locator(".name").first).to_have_text("Mega tree strand 197")
        expect(phone.locator(".group .pill").nth(1)).to_have_text("4 without data")
    expect(phone.locator(".outputs .item").first).to_contain_text("Nothing reaches Mega tree strand 141, Mega")
    expect(phone.locator(".problem").first).to_contain_text("Affects Mega tree strand 141, Mega")
    assert phone.locator(".strip .name").evaluate_all(NONE_IS_CUT)
    assert phone.locator("nav a").evaluate_all(NONE_IS_CUT)
    assert phone.evaluate(FITS_THE_SCREEN)


def test_back_a_tab_and_a_save_keep_the_place(start_bridge, phone):
    bridge = start_bridge(mega_tree())
    visit(phone, bridge, "overview")
    expect(phone.locator(".group h3").first).to_have_text("Output Port 8")
    phone.get_by_label("Next page").first.click()
    strip = phone.locator(".strip", has_text="Mega tree strand 70")
    strip.click()
    expect(phone).to_have_url(re.compile("#test/strip/Mega%20tree%20strand%2070"))
    phone.go_back()
    expect(strip).to_be_in_viewport()
    assert phone.evaluate("scrollY") > 0
    for view in ("Channels", "Overview"):
        phone.get_by_role("link", name=view, exact=True).click()
        expect(phone.locator(f".{view.lower()}")).to_be_visible()
    expect(strip).to_be_in_viewport()
    strip.focus()
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["strip", 69, "pixels"], "value": 9}]})
    expect(strip).to_contain_text("9 pixels")
    expect(strip).to_be_focused()
    expect(strip).to_be_in_viewport()


def test_a_zigzag_is_drawn_as_its_grid(start_bridge, phone):
    bridge = start_bridge(one_strip("pixels = 6\nzigzag = 3\nsacn = { universe = 1 }"))
    visit(phone, bridge, "overview")
    bridge.send_sacn(1, [level for pixel in range(6) for level in (10 + pixel, 0, 0)])
    reds = """canvas => [0, 1].map(row => [-1, 0, 1].map(column => {
        const pitch = canvas.height / 2;
        const [x, y] = [canvas.width / 2 + column * pitch, (row + 0.5) * pitch];
        return canvas.getContext("2d").getImageData(x, y, 1, 1).data[0];
    }))"""
    canvas = phone.get_by_label("Preview of strip")
    wait_until(lambda: canvas.evaluate(reds) == [[10, 11, 12], [13, 14, 15]], "the grid")


def test_the_keyboard_alone_reaches_a_strip_and_its_channels(start_bridge, phone):
    visit(phone, start_bridge(mega_tree()), "overview")
    expect(phone.locator(".strip").first).to_be_visible()
    phone.keyboard.press("/")
    phone.keyboard.type("u 2")
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "Tab", "Tab", "Enter"):
        phone.keyboard.press(key)
    expect(phone.locator(".cell").nth(30)).to_be_focused()
    for key, words in (
        ("ArrowRight", "Channel 32: Mega tree strand 6, pixel 1, green."),
        ("ArrowDown", "Channel 41: Mega tree strand 6, pixel 4, green."),
        ("End", "Channel 512: nothing uses it."),
    ):
        phone.keyboard.press(key)
        expect(phone.get_by_text(words)).to_be_visible()
    for key in ("Shift+Tab", "Enter", "Tab"):
        phone.keyboard.press(key)
    expect(phone.get_by_text("Channel 1: Mega tree strand 9, pixel 1, red.")).to_be_visible()


def test_a_search_finds_what_was_meant(start_bridge, phone):
    far = '[[fixture]]\nname = "far"\noutput = "Port 1"\nchannels = 2\nddp.offset = 9000\n'
    visit(phone, start_bridge(mega_tree() + far), "config")
    expect(phone.locator("#health")).to_contain_text("problem")
    expect(search(phone, "failed")).to_have_text(["Port 8", *strands(*range(141, 161))])
    expect(search(phone, "ddp 9,000")).to_have_text(["DDP offset 9000", "far"])
    press(phone, "Close")
    for typed, names in (("universe 1", strands(1, 2, 3, 4)), ("ddp 9,001", ["far"])):
        phone.get_by_label("Find in the config").fill(typed)
        expect(phone.locator(".entry .name")).to_have_text(names)
    search(phone, "ddp 700").click()
    expect(phone.locator(".cell").nth(700 - 512)).to_be_focused()
    expect(phone.get_by_text("Offset 700: nothing uses it.")).to_be_visible()
