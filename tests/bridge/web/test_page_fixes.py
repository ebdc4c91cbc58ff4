"""Problems, their fixes and Undo, in real Chromium."""

from itertools import count

from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import press, saved, visit
from tests.support.bridge import one_strip, wait_until
from tests.support.repeating import repeating
from tests.support.web import change

FIX = {
    "summary": "A change",
    "edits": [{"path": ["strip", 0, "pixels"], "value": 5}],
    "changes": [f"change {number}" for number in range(1, 11)],
}


def changes_sent(page):
    requests = []
    page.on("request", lambda request: request.method != "GET" and requests.append(request.method))
    return requests


def stage_problems(page, bridge, **replaced):
    """The real status, with a cause whose words change each time, and two symptoms."""
    ticks = count()

    def answer(route):
        words = {"severity": "warning", "headline": "It is wrong", "action": f"Wait {next(ticks)} s."}
        cause = words | {"code": "cause", "detail": "This is why.", "fix": FIX}
        symptom = words | {"code": "symptom", "detail": "<b>Dark</b>", "caused_by": "cause"}
        route.fulfill(json=bridge.status() | {"problems": [cause, symptom, symptom]} | replaced)

    page.route("**/api/status", answer)


def test_a_sender_that_starts_at_artnet_0_is_mended_in_one_tap_and_undone(start_bridge, page):
    bridge = start_bridge(one_strip("pixels = 300\nartnet = { universe = 1 }"))
    before, requests = bridge.path.read_text(), changes_sent(page)
    with repeating(lambda: (bridge.send_artnet(0, [1] * 510), bridge.send_artnet(1, [2] * 390)), 0.05):
        visit(page, bridge, "overview")
        apply = page.locator(".problem").first.get_by_role("button", name="Apply the fix")
        expect(apply).to_be_enabled()
        expect(page.locator(".fix li").first).to_contain_text("universe")
        assert requests == []
        apply.dblclick()
        bridge.wait_for_frame([1] * 510 + [2] * 390)
        expect(page.locator("#health")).to_have_text("No problems")
        assert requests == ["PATCH"]
        page.get_by_role("link", name="Channels", exact=True).click()
        page.get_by_role("button", name="Undo").dblclick()
        expect(page.locator("#done")).to_contain_text("Undone")
        assert (bridge.path.read_text(), requests) == (before, ["PATCH", "POST"])
        page.locator("#health").click()
        expect(apply).to_be_visible()


def test_sources_tells_silence_from_packets_that_no_strip_takes(start_bridge, page):
    bridge = start_bridge(one_strip())
    visit(page, bridge, "overview")
    expect(page.get_by_text("Nothing is sending to this rig.")).to_be_visible()
    with repeating(lambda: bridge.send_sacn(9, [1] * 6), 0.05):
        expect(page.get_by_text("Packets arrive, but none that a strip or fixture takes.")).to_be_visible()


def test_a_wrong_length_gets_no_fix_but_a_button_that_opens_its_test_on_that_strip(start_bridge, page):
    bridge = start_bridge(
        one_strip("pixels = 6\nsacn = { universe = 1 }")
        + '[[strip]]\nname = "a/b #2"\noutput = "out"\npixels = 6\nsacn = { universe = 2 }\n'
    )
    requests = changes_sent(page)
    with repeating(lambda: (bridge.send_sacn(1, [9] * 18), bridge.send_sacn(2, [9] * 42)), 0.05):
        visit(page, bridge, "overview")
        expect(page.locator(".problem h3").first).to_have_text("The sender has 14 pixels, the config 6")
        expect(page.get_by_role("button", name="Apply the fix")).to_have_count(0)
        press(page, "Find the length of “a/b #2”")
        assert requests == []
        press(page, "Find the length")
        wait_until(lambda: [strip["state"] for strip in bridge.status()["strips"]][1] == "test")
        expect(page.get_by_text("Pixel 6 is white")).to_be_visible()


def test_symptoms_and_long_lists_are_folded_and_redraws_leave_the_focus(start_bridge, page):
    bridge = start_bridge(one_strip())
    stage_problems(page, bridge)
    visit(page, bridge, "overview")
    expect(page.locator("#health")).to_have_text("1 problem")
    expect(page.locator(".fix li:visible")).to_have_count(3)
    expect(page.get_by_text("<b>Dark</b>").first).to_be_hidden()
    expect(page.get_by_text("This is why.")).to_be_hidden()
    page.get_by_role("heading", name="It is wrong").click()
    expect(page.get_by_text("This is why.")).to_be_visible()
    page.get_by_text("2 symptoms of this").press("Enter")
    page.get_by_text("7 more changes").press("Enter")
    page.keyboard.press("Tab")
    message = page.locator(".problem p").first
    expect(message).not_to_have_text(message.inner_text())
    expect(page.locator(".fix li:visible")).to_have_count(10)
    expect(page.get_by_text("<b>Dark</b>").last).to_be_visible()
    expect(page.get_by_role("button", name="Apply the fix")).to_be_enabled()
    page.keyboard.press("Enter")
    expect(page.locator("#done")).to_be_focused()
    assert saved(bridge)["strip"][0]["pixels"] == 5
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    wait_until(lambda: page.title() and saved(bridge)["strip"][0]["pixels"] == 2, "the undo")
    page.unroute_all(behavior="wait")


def test_neither_a_fix_nor_its_undo_is_laid_over_a_newer_config(start_bridge, page):
    bridge = start_bridge(one_strip())
    stage_problems(page, bridge, config=bridge.status()["config"])
    visit(page, bridge, "overview")
    press(page, "Apply the fix")
    expect(page.locator("#done")).to_contain_text("The fix is applied: 10 changes.")
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["strip", 0, "pixels"], "value": 7}]})
    press(page, "Undo")
    expect(page.locator("#done")).to_contain_text("was not undone")
    press(page, "Apply the fix")
    expect(page.locator("#toast")).to_contain_text("was not applied")
    assert saved(bridge)["strip"][0]["pixels"] == 7
    page.unroute_all(behavior="wait")
