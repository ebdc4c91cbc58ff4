"""Looks, the coming week, re-patching and named configs on a phone, in real Chromium."""

import tomllib

from playwright.sync_api import expect

from tests.support.bridge import one_strip, wait_until
from tests.support.form import RIG, ConfigPage, box
from tests.support.fseq import fseq
from tests.support.web import change

SHOW = one_strip(output='on_loss = "hold"\nloss_timeout = 0.5')


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_make_a_look_in_each_way_and_choose_it(start_bridge, page):
    bridge = start_bridge(SHOW)
    for level, name in enumerate(("a.fseq", "<b>.fseq"), 1):
        change(bridge, "PUT", f"/api/sequences/{name}", fseq([[level] * 6] * 2))
    view = ConfigPage(page, bridge, "sequences")

    def start(kind, name):
        page.get_by_text("New look").click()
        view.press(kind)
        page.get_by_label("Name", exact=True).fill(name)

    def save(label, name):
        view.press(label)
        expect(page.locator("#done")).to_contain_text(f"“{name}”")  # It takes the focus, and holds the Undo.

    start("Colour", "Warm")
    page.get_by_label("Colour").fill("#102030")
    save("Save the look", "Warm")
    page.locator(".choice", has_text="Warm").click()
    bridge.wait_for_frame([16, 32, 48] * 2)

    start("Sequences", "Songs")
    view.press("Save the look")
    expect(page.locator(".maker .fault")).to_have_text("Tick at least one sequence.")
    for name in ("a.fseq", "<b>.fseq"):
        page.get_by_role("checkbox", name=name).check()
    save("Save the look", "Songs")
    expect(page.locator(".sequence", has_text="a.fseq")).to_contain_text("in the look Songs")
    assert view.saved("look")["Songs"]["playlist"] == ["a.fseq", "<b>.fseq"]

    page.get_by_label("Look", exact=True).select_option("None")
    bridge.wait_for_frame([0] * 6)
    bridge.send_sacn(1, [1, 2, 3, 4, 5, 6])
    bridge.wait_for_frame([1, 2, 3, 4, 5, 6])
    start("From the desk", "Act 1")
    save("Capture and save", "Act 1")
    expect(page.locator(".choice", has_text="Act 1")).to_contain_text("Act 1.fseq")
    view.press("Undo")
    expect(page.locator(".choice")).to_have_count(3)
    change(bridge, "DELETE", "/api/sequences/a.fseq")
    expect(page.locator(".choice .fault")).to_have_text("Not in the library: a.fseq")
    assert fits(page)


def test_the_schedule_follows_its_look_through_the_form_and_is_drawn(start_bridge, page):
    bridge = start_bridge(SHOW + '[[look]]\nname = "red"\ncolor = "#ff0000"\n')
    view = ConfigPage(page, bridge, "sequences")
    page.get_by_role("link", name="Make a schedule").click()
    view.press("Add change")
    row = view.row("New", "Schedule")
    for key, text in (("at", "17:00"), ("dates", "01-01..12-31"), ("fade_seconds", "30")):
        box(row, key).fill(text)
    box(row, "look").select_option("red")
    box(view.open("red", "Looks"), "name").fill("cherry")
    view.save()
    entry = {"at": "17:00", "dates": "01-01..12-31", "fade_seconds": 30}
    assert tomllib.loads(view.text)["schedule"] == [entry | {"look": "cherry"}]

    page.get_by_role("link", name="Sequences").click()
    expect(page.locator(".day")).to_have_count(7)
    page.locator(".day summary").last.click()
    expect(page.locator(".day").last).to_contain_text("17:00: on at 100 % · cherry")
    assert fits(page)
    page.get_by_role("link", name="Edit cherry").click()
    view.press("Remove this look")
    page.get_by_label("Where do they go?").select_option("To no look")
    view.answer("Remove")
    view.save()
    assert tomllib.loads(view.text)["schedule"] == [entry | {"look": ""}]


def test_name_a_patch_lay_the_strips_anew_and_tap_it_back(start_bridge, page):
    bridge = start_bridge(RIG)
    view = ConfigPage(page, bridge)
    before = view.text
    view.press("Re-patch")
    page.get_by_label("First universe").fill("63999")
    page.get_by_label("Start each strip on a new universe").check()
    view.press("Some of them")
    for name in ("tree", "door"):
        page.get_by_role("checkbox", name=name).check()
    view.answer("Re-patch")
    expect(view.dialog.locator(".fault")).to_contain_text("64000")
    page.get_by_label("First universe").fill("20")
    page.get_by_label("First universe").press("Enter")
    expect(page.locator("#done")).to_contain_text("2 strips: sACN universe 20, channel 1 to universe 21, channel 9")
    assert [strip["sacn"] for strip in view.saved("strip").values()] == [{"universe": number} for number in (20, 2, 21)]

    page.get_by_role("link", name="System").click()
    for opener, name in (("Name the config that change 1 replaced", "Home"), ("Name this one", "Hall")):
        view.press(opener)
        view.dialog.get_by_label("Name", exact=True).fill(name)
        view.answer("Keep")
        expect(page.locator(".sequence", has_text=name)).to_be_visible()
    view.press("Apply Home")
    wait_until(lambda: view.text == before)
    expect(page.locator(".sequence", has_text="Home")).to_contain_text("Running")
    view.press("Forget Hall")
    view.answer("Forget")
    expect(page.locator(".sequence")).to_have_count(1)
    assert fits(page)
