"""The Test view as a user meets it: slips of the finger, other views, outages, a keyboard and a large rig."""

from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import FITS_THE_SCREEN, press, saved, visit
from tests.bridge.web.test_dashboard_searches import step
from tests.support.bridge import one_strip, wait_until
from tests.support.strings import WiredString, config_for
from tests.support.web import get_json


def strips(*names):
    entries = (
        f'[[strip]]\nname = "{name}"\noutput = "out"\npixels = 1\norder = "RGB"\nsacn = {{ universe = {number} }}\n'
        for number, name in enumerate(names, 1)
    )
    return '[[output]]\nname = "out"\ndriver = "file"\npath = "out.bin"\n' + "".join(entries)


def running(bridge):
    return get_json(bridge, "/api/test")["test"]


def begin_length(page):
    press(page, "Length")
    press(page, "Find the length")
    expect(step(page)).to_contain_text("is white")


def chosen(page):
    return page.get_by_label("What to light").locator("option:checked")


def test_a_double_tap_is_one_answer_and_answers_outlive_a_visit_to_overview(start_bridge, page):
    visit(page, start_bridge(one_strip()), "test")
    begin_length(page)
    box = page.get_by_role("button", name="Yes").bounding_box()
    page.mouse.click(box["x"] + 9, box["y"] + 9)
    expect(step(page)).to_contain_text("Pixel 3 is white")
    page.mouse.down(click_count=2)  # the second tap, after the next question has come
    page.mouse.up(click_count=2)
    page.get_by_role("link", name="Overview").click()
    page.get_by_role("link", name="Test", exact=True).click()
    expect(step(page)).to_contain_text("Pixel 3 is white")
    # Some phones count no taps, and send two plain clicks.
    page.get_by_role("button", name="Yes").evaluate("yes => { yes.click(); yes.click(); }")
    expect(step(page)).to_contain_text("Pixel 6 is white")
    step(page).get_by_role("button", name="Back").click()
    expect(step(page)).to_contain_text("Pixel 3 is white")


def test_no_answer_is_taken_about_a_pattern_that_has_stopped(start_bridge, page):
    visit(page, start_bridge(one_strip()), "test")
    begin_length(page)
    press(page, "Back to show")
    expect(page.get_by_role("button", name="No", exact=True)).to_be_disabled()
    press(page, "Light it again")
    press(page, "No")
    expect(step(page)).to_contain_text("Pixel 1 is white")


def test_level_changes_a_test_and_never_starts_one(start_bridge, page):
    bridge = start_bridge(strips("a"))
    puts = []
    page.on("request", lambda request: request.method == "PUT" and puts.append(request.post_data_json["color"]))
    visit(page, bridge, "test")
    press(page, "Red")
    page.get_by_label("Level").fill("100")
    bridge.wait_for_frame([255, 0, 0])
    press(page, "Back to show")
    page.get_by_label("Level").fill("20")
    with page.expect_request(lambda request: request.method == "PUT" and request.post_data_json["color"][2]):
        press(page, "Blue")
    expect(page.locator("#testing")).to_be_visible()
    bridge.wait_for_frame([0, 0, 51])
    assert puts == [[127, 0, 0], [255, 0, 0], [0, 0, 51]]


def test_a_new_choice_leaves_the_old_strip_dark(start_bridge, page):
    bridge = start_bridge(strips("a", "b"))
    visit(page, bridge, "test/strip/a")
    press(page, "Red")
    bridge.wait_for_frame([127, 0, 0, 0, 0, 0])
    page.get_by_label("What to light").select_option(label="b")
    bridge.wait_for_frame([0, 0, 0, 127, 0, 0])
    begin_length(page)
    page.get_by_label("What to light").select_option(label="a")
    bridge.wait_for_frame(bytes(6))
    assert running(bridge) is None


def test_the_view_recovers_from_an_outage_and_follows_another_config(start_bridge, page):
    bridge = start_bridge(strips("a", "b"))
    visit(page, bridge, "test/strip/b")
    begin_length(page)
    page.get_by_role("link", name="Overview").click()

    def restart(*names):
        return start_bridge(f"web.port = {bridge.ports['web']}\n{strips(*names)}")

    bridge.stop()
    expect(page.locator("#offline")).to_be_visible()
    expect(page.locator("#testing")).to_be_hidden()
    page.get_by_role("link", name="Test", exact=True).click()
    expect(page.get_by_role("button", name="Yes")).to_be_disabled()
    bridge = restart("new", "a", "b")
    expect(page.get_by_role("option", name="new")).to_be_attached()
    expect(chosen(page)).to_have_text("b")
    press(page, "Find the length")  # anew, since "b" has moved along the wire
    bridge.wait_for_frame([0] * 6 + [128] * 3)

    bridge.stop()
    bridge = restart("a", "c")
    expect(chosen(page)).to_have_text("b (gone)")
    expect(page.get_by_role("button", name="Yes")).to_have_count(0)


def test_a_page_that_has_had_no_answer_yet_fills_when_one_comes(start_bridge, page):
    page.route("**/api/**", lambda route: route.abort())
    visit(page, start_bridge(strips("a")), "test")
    expect(page.locator("#offline")).to_be_visible()
    page.unroute("**/api/**")
    expect(chosen(page)).to_have_text("a")


def test_a_test_on_an_unplugged_device_does_not_claim_to_run(start_bridge, tmp_path, page):
    string = WiredString(start_bridge, tmp_path, "spi", config_for("spi", "pixels = 2"), 2)
    visit(page, string.bridge, "test")
    begin_length(page)
    expect(page.locator("#testing")).to_contain_text("Testing roof")
    string.device.unplug()
    expect(page.locator("#testing")).to_contain_text("Nothing is sent")
    expect(page.get_by_text("No test reaches “out”")).to_contain_text("spidev0.0")
    expect(page.get_by_role("button", name="No", exact=True)).to_be_disabled()
    assert [each["output"] for each in running(string.bridge)["unsent"]] == ["out"]
    string.device.plug_in()
    expect(page.locator("#testing")).to_contain_text("Testing roof")
    expect(page.get_by_role("button", name="No", exact=True)).to_be_enabled()


def test_a_search_by_keyboard_alone(start_bridge, page):
    bridge = start_bridge(one_strip())
    visit(page, bridge, "test")
    focused = page.locator(":focus")

    def choose(label, most_tabs):
        for _ in range(most_tabs + 1):
            if focused.count() and focused.inner_text() == label:
                return page.keyboard.press("Enter")
            page.keyboard.press("Tab")
        raise AssertionError(f"{label} is more than {most_tabs} tabs away")

    expect(chosen(page)).to_have_text("strip")
    choose("Length", 20)
    choose("Find the length", 2)
    for pixel, answer, most_tabs in ((2, "Yes", 1), (3, "Yes", 0), (6, "No", 1), (5, "No", 0), (4, "No", 0)):
        expect(step(page)).to_contain_text(f"Pixel {pixel} is white")
        choose(answer, most_tabs)
    expect(step(page)).to_contain_text("This string has 3 pixels")
    choose("Save 3 pixels", 1)
    expect(page.locator(".tool .tool :focus")).to_contain_text("A few yes-or-no questions")
    assert saved(bridge)["strip"][0]["pixels"] == 3


def test_one_of_200_strips_is_two_taps_and_a_few_letters_away(start_bridge, page):
    bridge = start_bridge(strips(*(f"Mega tree strand {number}" for number in range(200, 0, -1))))
    page.set_viewport_size({"width": 360, "height": 740})
    visit(page, bridge, "test")
    page.get_by_role("searchbox").fill("tree 23")
    expect(page.locator(".matches button")).to_have_text(["Mega tree strand 23"])
    assert page.evaluate(FITS_THE_SCREEN)
    press(page, "Mega tree strand 23")
    press(page, "Green")
    wait_until(lambda: bridge.last_frame().find(127) == 3 * 177 + 1, "strand 23")
    page.reload()
    expect(chosen(page)).to_have_text("Mega tree strand 23")
