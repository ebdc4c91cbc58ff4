"""Where two features of the dashboard meet, in real Chromium."""

from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import press, saved, visit
from tests.bridge.web.test_dashboard_searches import step
from tests.bridge.web.test_dashboard_system import answer, card
from tests.bridge.web.test_dashboard_test_view import begin_length, strips
from tests.support.bridge import one_strip, wait_until
from tests.support.form import ConfigPage, box
from tests.support.repeating import repeating
from tests.support.web import change


def set_pixels(bridge, strip, pixels):
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["strip", strip, "pixels"], "value": pixels}]})


def save_eight_pixels(page, bridge):
    """Leaves a save to undo. Gives the form, and the box that was typed in."""
    form = ConfigPage(page, bridge)
    pixels = box(form.open("strip"), "pixels")
    pixels.fill("8")
    form.save()
    return form, pixels


def lose_the_answer(page, route, *, arrives):
    page.route(route, lambda request: (arrives and request.fetch(), request.abort()), times=1)


def test_a_length_search_raises_no_problem_and_a_fix_made_during_it_is_for_the_config(start_bridge, page):
    bridge = start_bridge(one_strip("pixels = 300\nartnet = { universe = 1 }"))
    with repeating(lambda: (bridge.send_artnet(0, [1] * 510), bridge.send_artnet(1, [2] * 390)), 0.05):
        visit(page, bridge, "overview")
        expect(page.get_by_role("button", name="Apply the fix")).to_be_enabled()
        change(bridge, "PUT", "/api/test", {"pattern": "length", "strip": "strip", "pixel": 777})
        since = bridge.status()["uptime"]
        wait_until(lambda: bridge.status()["uptime"] > since + 2.5, "rounds of the diagnosis")
        status = bridge.status()
        assert status["strips"][0]["pixels"] == 777
        assert not any(str(3 * 777) in problem["message"] for problem in status["problems"])
        press(page, "Apply the fix")
        bridge.wait_for_frame([1] * 510 + [2] * 390)
    assert saved(bridge)["strip"][0]["pixels"] == 300


def test_a_search_starts_again_only_if_its_strip_has_moved_along_the_wire(start_bridge, page):
    bridge = start_bridge(strips("first", "second", "third"))
    visit(page, bridge, "test/strip/second")
    begin_length(page)
    set_pixels(bridge, 2, 5)
    expect(step(page)).to_contain_text("Your answers so far are kept")
    press(page, "Light it again")
    expect(page.get_by_role("button", name="Yes")).to_be_enabled()
    set_pixels(bridge, 0, 5)
    expect(page.get_by_role("button", name="Find the length")).to_be_visible()


def test_an_undo_whose_answer_is_lost_is_not_said_to_have_failed(start_bridge, page):
    bridge = start_bridge(one_strip())
    save_eight_pixels(page, bridge)
    lose_the_answer(page, "**/restore", arrives=True)
    for words in ("may or may not be undone", "most likely by your first Undo"):
        press(page, "Undo")
        expect(page.locator("#done")).to_contain_text(words)
    assert saved(bridge)["strip"][0]["pixels"] == 2


def test_on_a_slow_link_undone_is_not_said_beside_the_old_values(start_bridge, page):
    form, pixels = save_eight_pixels(page, start_bridge(one_strip()))
    held = []
    page.route("**/api/config/form", lambda route: held.append(route))
    press(page, "Undo")
    wait_until(lambda: page.title() and held and saved(form.bridge)["strip"][0]["pixels"] == 2, "the undo")
    with page.expect_response("**/api/status"):
        expect(pixels).to_have_value("8")
    assert "Undone" not in page.locator("#done").inner_text()

    page.unroute("**/api/config/form")  # which lets the held requests go
    expect(page.locator("#done")).to_contain_text("The config is as it was before")
    assert pixels.input_value() == "2"
    pixels.fill("9")
    form.save()
    assert saved(form.bridge)["strip"][0]["pixels"] == 9


def test_a_late_answer_to_undo_leaves_the_notice_of_a_newer_save(start_bridge, page):
    form, pixels = save_eight_pixels(page, start_bridge(one_strip()))
    held = []
    page.route("**/restore", lambda route: held.append((route, route.fetch())))
    press(page, "Undo")
    expect(pixels).to_have_value("2")
    pixels.fill("9")
    form.save()
    route, response = held[0]
    route.fulfill(response=response)
    for _ in range(2):
        with page.expect_response("**/api/status"):
            pass
    assert "Saved and applied." in page.locator("#done").inner_text()


def test_unsaved_work_shows_from_other_views_and_outlives_a_restart_whose_answer_is_lost(start_bridge, page):
    bridge = start_bridge(one_strip())
    form, tab = ConfigPage(page, bridge), page.get_by_role("link", name="Config", exact=True)
    box(form.open("strip"), "pixels").fill("8")
    page.get_by_role("link", name="System").click()
    expect(tab).to_have_class("unsaved")
    restart = card(page, "Restart")
    lose_the_answer(page, "**/api/restart", arrives=False)
    press(restart, "Restart")
    assert "not saved" in answer(page, "Restart")
    expect(restart).to_contain_text("has not restarted")

    lose_the_answer(page, "**/api/restart", arrives=True)
    press(restart, "Restart")
    answer(page, "Restart")
    expect(page.locator("#toast")).to_have_text("Pixelspan has restarted.", timeout=60_000)
    expect(restart).not_to_contain_text("answer")
    tab.click()
    form.save()
    assert saved(bridge)["strip"][0]["pixels"] == 8
    expect(tab).not_to_have_class("unsaved")


def test_a_slow_answer_from_a_young_service_is_not_taken_for_a_restart(start_bridge, page):
    page.add_init_script("""{
        const send = fetch;
        fetch = async (route, options) => {
            if (route !== "api/status") return send(route, options);
            const uptime = performance.now() / 1000;  // as young as the page
            const status = await (await send(route, options)).json();
            await new Promise((resume) => setTimeout(resume, 1500));
            return Response.json({ ...status, uptime });
        };
    }""")
    visit(page, start_bridge(one_strip()), "system")
    restart = card(page, "Restart")
    lose_the_answer(page, "**/api/restart", arrives=False)
    press(restart, "Restart")
    answer(page, "Restart")
    expect(restart).to_contain_text("has not restarted")


def test_a_long_name_leaves_the_banner_short(start_bridge, page):
    visit(page, start_bridge(strips("W" * 200)), "test")
    press(page, "Red")
    expect(page.locator("#testing")).to_contain_text("Testing WWW")
    assert page.locator("#testing").bounding_box()["height"] < 60


def test_every_box_that_finds_reads_words_alike(start_bridge, page):
    visit(page, start_bridge(strips(*(f"Bäume_{number:02}" for number in range(1, 18)))), "test")
    page.get_by_role("searchbox").fill("baume 7")
    expect(page.locator(".matches button")).to_have_text(["Bäume_07"])
    page.get_by_role("link", name="Config", exact=True).click()
    page.get_by_label("Find in the config").fill("baume 7")
    expect(page.locator(".entry .name")).to_have_text(["Bäume_07"])
    press(page, "Search")
    page.keyboard.type("baume 7")
    expect(page.locator(".hit .name")).to_have_text(["Bäume_07"])


def test_typed_work_waits_for_a_broken_file_and_undo_says_when_a_hand_edit_now_runs(start_bridge, page):
    bridge = start_bridge(one_strip())
    form, good = ConfigPage(page, bridge), bridge.path.read_text()
    box(form.open("strip"), "pixels").fill("8")
    bridge.path.write_text(f"{good}oops =")
    form.press("Save")
    expect(form.save_bar).to_contain_text("1 change")
    expect(page.locator("main")).to_contain_text("Your changes wait here")
    expect(page.locator("main")).not_to_contain_text("redo")
    bridge.path.write_text(f'name = "By hand"\n{good}')
    form.save()
    press(page, "Undo")
    expect(page.locator("#done")).to_contain_text("with any edit that was waiting")
    expect(page.locator("#name")).to_have_text("By hand")
    box(form.open("strip"), "pixels").fill("9")
    form.save()
    press(page, "Undo")
    expect(page.locator("#done")).to_contain_text("The config is as it was before")


def test_a_strip_that_would_move_a_fixture_to_another_address_is_asked_about(start_bridge, page, tmp_path):
    output = f'[[output]]\nname = "line"\ndriver = "dmx"\ndevice = "{tmp_path}/unplugged"\n'
    fixture = '[[fixture]]\nname = "fog"\noutput = "line"\nchannels = 2\nsacn = { universe = 9 }\n'
    bridge = start_bridge(output + fixture)
    form = ConfigPage(page, bridge)
    press(page, "Search")
    expect(page.get_by_role("link", name="Channels: line")).to_be_visible()
    expect(page.get_by_role("link", name="Test: line")).to_have_count(0)
    press(page, "Close")
    form.press("Add strip")
    box(form.row("strip 1"), "pixels").fill("5")
    box(form.row("strip 1"), "universe").fill("1")
    for label, address in (("Cancel", 1), ("Save anyway", 16)):
        form.press("Save")
        assert "this moves it from 1 to 16" in answer(page, label)
        expect(form.save_bar.filter(has_text="Saving")).to_have_count(0)
        assert bridge.status()["fixtures"][0]["address"] == address
    box(form.open("strip 1"), "brightness").fill("50")
    form.save()
