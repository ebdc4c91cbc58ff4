"""The page through outages, restarts, a second tab and a file edited by hand, in real Chromium."""

import signal

from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import press, visit
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.repeating import repeating
from tests.support.serial import AdalightController
from tests.support.web import get_json


def strips(*entries):
    text = '[[output]]\nname = "out"\ndriver = "virtual"\n'
    for name, universe in entries:
        text += f'[[strip]]\nname = "{name}"\noutput = "out"\npixels = 2\nsacn.universe = {universe}\n'
    return text


def go_to(page, view):
    page.get_by_role("link", name=view, exact=True).click()


def test_views_opened_in_an_outage_recover_with_the_new_config(start_bridge, page):
    first = start_bridge(strips(("arch", 1), ("tree", 2)))
    visit(page, first, "test/strip/tree")
    expect(page.get_by_label("Preview of tree")).to_be_visible()
    for view, config, words in (
        ("Channels", strips(("gutter", 1), ("tree", 2)), "Feeds gutter"),
        ("Test", strips(("tree", 2), ("star", 3), ("fence", 1)), "fence"),
    ):
        first.stop()
        expect(page.locator("#offline")).to_be_visible()
        go_to(page, view)
        first = start_bridge(f"{config}[web]\nport = {first.ports['web']}\n")
        expect(page.locator("main")).to_contain_text(words)
        expect(page.locator("main")).not_to_contain_text("arch")
        expect(page.locator("#offline")).to_be_hidden()
    expect(page.locator(".strip .name")).to_have_text(["tree"])


def test_channels_loaded_before_any_answer_fills_and_follows_a_reload(start_bridge, page):
    bridge = start_bridge(strips(("arch", 1), ("tree", 2)))
    page.route("**/api/**", lambda route: route.abort())
    visit(page, bridge, "channels")
    expect(page.locator("#offline")).to_be_visible()
    page.unroute("**/api/**")
    press(page, "+1")
    page.locator(".cell").nth(3).click()
    expect(page.get_by_text("Channel 4: tree, pixel 2, red.")).to_be_visible()
    bridge.reload(strips(("star", 2), ("arch", 7)))
    expect(page.get_by_text("Channel 4: star, pixel 2, red.")).to_be_visible()


def test_a_sender_that_stops_looks_stopped_long_before_the_loss_timeout(start_bridge, page):
    bridge = start_bridge(one_strip(output="loss_timeout = 3600"))
    with repeating(lambda: bridge.send_sacn(1, [7] * 6), 0.1):
        visit(page, bridge, "channels")
        expect(page.locator(".channels .pill")).to_have_text("Data received")
    expect(page.locator(".channels .pill")).to_contain_text("No data for")
    go_to(page, "Overview")
    expect(page.locator(".strip")).to_have_attribute("data-state", "silent")
    expect(page.locator(".tile").first).to_contain_text("0 of 1")


def test_nothing_on_an_unplugged_device_looks_well(start_bridge, page, tmp_path):
    config = one_strip().replace('"file"\npath = "out.bin"', f'"adalight"\ndevice = "{tmp_path}/usb"')
    with AdalightController(tmp_path / "usb") as device:
        bridge = start_bridge(config)
        with repeating(lambda: (bridge.send_sacn(1, [7] * 6), device.frames()), 0.1):
            visit(page, bridge, "overview")
            expect(page.locator(".strip")).to_have_attribute("data-state", "live")
    expect(page.locator(".strip")).to_contain_text("Output failed")
    expect(page.locator(".outputs")).to_contain_text("Nothing reaches strip.")
    page.locator(".strip").click()
    press(page, "Red")
    expect(page.locator("#testing")).to_be_visible()
    expect(page.locator(".strip")).to_have_attribute("data-state", "unsent")


def test_a_service_that_hangs_looks_stale_two_seconds_after_it_was_asked(start_bridge, impatient_page):
    bridge, page = start_bridge(one_strip()), impatient_page
    page.clock.install()
    visit(page, bridge, "overview")
    expect(page.locator(".strip")).to_have_attribute("data-state", "waiting")
    held = []
    page.route("**/api/status", lambda route: held.append(route))
    wait_until(lambda: page.title() and held, "a request")
    bridge.process.send_signal(signal.SIGSTOP)
    try:
        page.unroute("**/api/status")
        page.clock.run_for(2000)
        assert page.locator("#offline").is_visible()
        assert page.locator(".strip").get_attribute("data-state") == "unknown"
    finally:
        bridge.process.send_signal(signal.SIGCONT)
    expect(page.locator("#offline")).to_be_hidden()


def test_old_figures_from_a_service_that_still_answers_look_stale(start_bridge, page):
    bridge = start_bridge(one_strip())
    wait_until(lambda: bridge.status()["age"] < 1, "fresh figures")
    page.route("**/api/status", lambda route: route.fulfill(json=bridge.status() | {"age": 2}))
    visit(page, bridge, "overview")
    expect(page.locator(".strip")).to_have_attribute("data-state", "unknown")
    page.unroute_all(behavior="wait")
    expect(page.locator(".strip")).to_have_attribute("data-state", "waiting")


def test_every_tab_forgets_the_token(start_bridge, browser):
    bridge = start_bridge(one_strip())
    with browser.new_context() as context:
        first, second = context.new_page(), context.new_page()
        for tab in (first, second):
            tab.goto(bridge.url)
        press(first, "Enter the token")
        first.get_by_label("Token").fill(TOKEN)
        press(first, "Unlock")
        expect(second.locator("#lock")).to_have_text("Forget the token")
        press(first, "Forget the token")
        expect(second.locator("#lock")).to_have_text("Enter the token")
        second.get_by_role("switch", name="Master").click()
        expect(second.get_by_text("Unlock changes")).to_be_visible()
    assert get_json(bridge, "/api/master")["on"]


def test_a_file_edited_by_hand_is_not_shown_as_running_until_it_is_applied(start_bridge, page):
    bridge = start_bridge(one_strip())
    visit(page, bridge, "overview")
    text, banner = bridge.path.read_text(), page.locator("#edited")
    expect(page.locator(".strip")).to_contain_text("2 pixels")
    expect(banner).to_be_hidden()
    bridge.path.write_text(text.replace("pixels = 2", "pixels = -3"))
    press(page, "Apply the file")
    expect(banner).to_contain_text("It was not applied")
    bridge.path.write_text(text.replace("pixels = 2", "pixels = 3"))
    expect(page.locator(".strip")).to_contain_text("2 pixels")
    press(page, "Apply the file")
    expect(page.locator(".strip")).to_contain_text("3 pixels")
    expect(banner).to_be_hidden()
