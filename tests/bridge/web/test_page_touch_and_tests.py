"""What reaches the lights from the page, and what must not, in real Chromium."""

import pytest
from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import press, visit
from tests.bridge.web.test_dashboard_searches import save, step
from tests.bridge.web.test_dashboard_test_view import begin_length, running, strips
from tests.support.bridge import one_strip, wait_until
from tests.support.fseq import fseq
from tests.support.repeating import repeating
from tests.support.web import change, get_json


def swipe(page, slider, start, by):
    """A finger that lands at a share of the slider's width, and moves by some pixels."""
    box, browser = slider.bounding_box(), page.context.new_cdp_session(page)
    x, y = box["x"] + start * box["width"], box["y"] + box["height"] / 2
    for kind, part in (("touchStart", 0), *(("touchMove", part / 5) for part in range(1, 6) if any(by))):
        points = [{"x": x + part * by[0], "y": y + part * by[1]}]
        browser.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    browser.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_only_a_drag_along_the_master_changes_it(start_bridge, browser):
    bridge = start_bridge(one_strip())
    change(bridge, "PUT", "/api/master", {"brightness": 10})
    with browser.new_context(viewport={"width": 390, "height": 500}, has_touch=True, is_mobile=True) as context:
        page, sent = context.new_page(), []
        page.on("request", lambda request: request.method == "PUT" and sent.append(request.post_data_json))
        visit(page, bridge, "overview")
        slider = page.get_by_label("Master brightness")
        expect(slider).to_have_value("10")
        swipe(page, slider, 0.95, (0, 0))
        swipe(page, slider, 0.95, (4, -70))
        wait_until(lambda: page.evaluate("scrollY") > 0, "the scroll")
        expect(slider).to_have_value("10")
        assert sent == []

        page.reload()
        expect(slider).to_have_value("10")
        swipe(page, slider, 0.6, (0.3 * slider.bounding_box()["width"], 3))
        wait_until(lambda: page.title() and get_json(bridge, "/api/master")["brightness"] == 40, "the drag")
        # Playwright tells of a request only during a call to it, and perhaps after the service has answered.
        wait_until(lambda: page.title() and sent and sent[-1]["brightness"] == 40, "the drag's last request")
        assert max(body["brightness"] for body in sent) == 40


def test_a_tap_on_a_test_while_offline_is_refused_at_once(start_bridge, page):
    bridge, sent = start_bridge(one_strip()), []
    page.on("request", lambda request: request.method == "PUT" and sent.append(request.post_data_json["color"]))
    visit(page, bridge, "test")
    red = page.get_by_role("button", name="Red")
    expect(red).to_be_enabled()
    page.route("**/api/**", lambda route: route.abort())
    expect(red).to_be_disabled()
    red.click(force=True)
    expect(page.locator("#toast")).to_contain_text("nothing was sent")
    page.unroute("**/api/**")
    press(page, "Blue")
    expect(page.locator("#testing")).to_be_visible()
    assert sent == [[0, 0, 127]]


def test_taps_that_a_bad_link_holds_up_never_reach_the_show(start_bridge, page):
    bridge, held = start_bridge(one_strip()), []
    visit(page, bridge, "test")
    page.route("**/api/test?*", lambda route: held.append(route), times=1)
    press(page, "Red")
    press(page, "Green")
    wait_until(lambda: page.title() and held, "the request")
    deadline = int(held[0].request.url.split("=")[1])
    wait_until(lambda: bridge.status()["uptime"] > deadline + 4, "the deadline of both")
    with page.expect_response(lambda response: "127, 0]" in str(response.request.post_data_json)) as second:
        held[0].continue_()
    assert second.value.status == 409
    expect(page.locator("#toast")).to_contain_text("took too long")
    assert running(bridge) is None
    assert not any(any(frame.data) for frame in bridge.frames())


def test_the_rest_of_the_chain_is_dark_while_the_order_is_sought(start_bridge, page):
    bridge = start_bridge(strips("a", "b"))
    with repeating(lambda: bridge.send_sacn(2, [9, 9, 9]), 0.1):
        bridge.wait_for_frame([0, 0, 0, 9, 9, 9])
        visit(page, bridge, "test/strip/a/order")
        press(page, "Find the colour order")
        bridge.wait_for_frame([128, 0, 0, 0, 0, 0])
        press(page, "None of these")
        expect(step(page)).to_contain_text("Find the length first")


@pytest.mark.parametrize(
    ("keys", "ruler", "white"), [("brightness = 10\ngamma = 2.8", 25, 25), ("gamma = 2.8", 48, 128)]
)
def test_the_ruler_can_be_seen_on_a_dim_strip(start_bridge, page, keys, ruler, white):
    bridge = start_bridge(one_strip(f"pixels = 2\n{keys}\nsacn.universe = 1"))
    visit(page, bridge, "test")
    begin_length(page)
    frame = wait_until(lambda: any(data := bridge.last_frame()) and data)
    assert list(frame) == pytest.approx([0, 0, ruler, white, white, white], abs=1)


def test_the_ruler_keeps_to_the_current_limit(start_bridge, page):
    bridge = start_bridge(one_strip("pixels = 300\ngamma = 2.8\nsacn.universe = 1", "max_amps = 0.8"))
    visit(page, bridge, "test")
    begin_length(page)
    output = wait_until(lambda: (now := bridge.status()["outputs"][0])["wanted_amps"] > 0.8 and now)
    assert output["amps"] <= 0.8
    assert wait_until(lambda: bridge.last_frame()[2], "the ruler") < 48


def test_a_notice_names_what_it_saved(start_bridge, page):
    visit(page, start_bridge(one_strip()), "test/strip/strip/order")
    for label in ("Find the colour order", "Blue", "Red", "Green"):
        press(page, label)
    save(page, "Save BRG")
    begin_length(page)
    expect(page.locator("#done")).to_contain_text("“strip” has the colour order BRG.")


def test_with_the_master_off_a_tried_sequence_is_not_said_to_be_dark(start_bridge, page):
    bridge = start_bridge(one_strip())
    change(bridge, "PUT", "/api/sequences/a.fseq", fseq([[7] * 6] * 4000))
    change(bridge, "PUT", "/api/master", {"on": False})
    visit(page, bridge, "sequences")
    press(page, "Try")
    bridge.wait_for_frame([7] * 6)
    page.get_by_role("link", name="Overview").click()
    problem = page.locator(".problem", has_text="master_off")
    expect(problem).to_contain_text("a sequence that you try, still lights")
    expect(problem).not_to_contain_text("lights are dark")
