"""Grids on the page, in real Chromium at a phone's size."""

import pytest
from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import press, visit
from tests.bridge.web.test_dashboard_searches import save, step
from tests.support.bridge import one_strip, wait_until
from tests.support.form import ConfigPage, box
from tests.support.grids import grid_config, walk
from tests.support.web import OWNER, change

WIDTH, HEIGHT = 8, 6
RED, GREEN, BLUE = range(3)


def seen(bridge, places, colour):
    """Where someone in front of the wall sees a colour."""
    levels = b"".join(bridge.frames(name)[-1].data for name in ("1.bin", "2.bin"))
    return {place for place, level in zip(places, levels[colour::3], strict=True) if level}


@pytest.mark.parametrize("real", [("bottom-right", "columns", True), ("top-right", "rows", False)])
def test_the_wiring_test_finds_and_saves_how_the_wall_is_really_wired(start_bridge, page, real):
    bridge = start_bridge(
        grid_config(f"width = {WIDTH}\nheight = {HEIGHT}\nsacn = {{ universe = 1 }}", 20, 28, files=True)
    )
    places = walk(WIDTH, HEIGHT, *real)
    visit(page, bridge, "overview")
    page.locator("a.shape").click()
    press(page, "Find the wiring")
    expect(step(page)).to_contain_text("Which corner is red?")
    [(x, y)] = wait_until(lambda: seen(bridge, places, RED))
    press(page, f"{'Bottom' if y else 'Top'} {'right' if x else 'left'}")
    expect(step(page)).to_contain_text("Which way")
    press(page, "Sideways" if {row for _, row in seen(bridge, places, BLUE)} == {y} else "Up" if y else "Down")
    expect(step(page)).to_contain_text("Where is the green?")
    [(green_x, green_y)] = wait_until(lambda: seen(bridge, places, GREEN))
    press(page, "Beside the red" if abs(green_x - x) + abs(green_y - y) == 1 else "At the far end")
    expect(step(page)).to_contain_text("arrow")
    wait_until(lambda: seen(bridge, places, RED) == {(0, 0)} and len(seen(bridge, places, GREEN)) == 18)
    assert {(3, 0), (2, 1), (1, 2), (6, 2), (3, 5)} <= seen(bridge, places, GREEN)
    press(page, "Yes")
    save(page, "Save the wiring")
    bridge.send_sacn(1, [level for cell in range(WIDTH * HEIGHT) for level in (cell % WIDTH, cell // WIDTH, 0)])
    bridge.wait_for_frame([level for place in places[20:] for level in (*place, 0)], "2.bin")


def test_a_map_is_uploaded_chosen_and_drawn(start_bridge, page):
    bridge = start_bridge(one_strip('pixels = 3\norder = "RGB"\nsacn = { universe = 1 }'))
    form = ConfigPage(page, bridge, "sequences")
    for content, words in (b"1;2\r\n;2", "2 twice, in cell B1"), (b"\xef\xbb\xbf3;2\r\n;1", "2 \u00d7 2, 3 LEDs"):
        with page.expect_file_chooser() as chooser:
            form.press("Add a map")
        chooser.value.set_files({"name": "wall.csv", "mimeType": "text/csv", "buffer": content})
        expect(page.locator("section.card", has_text="Add a map")).to_contain_text(words)
    page.goto(f"{bridge.url}/#config")
    form.press("Add grid")
    grid = form.row("grid 1")
    box(grid, "width").fill("9")
    box(grid, "map").select_option("wall.csv")
    expect(box(grid, "width")).to_have_count(0)
    strip = form.open("strip")
    box(strip, "grid").select_option("grid 1")
    box(grid, "name").fill("wall")
    expect(grid).to_contain_text("sACN U2:1\u2013U2:12")
    form.save()
    assert form.saved("grid") == {"wall": {"name": "wall", "map": "wall.csv", "sacn": {"universe": 2}}}
    assert form.saved("strip")["strip"].keys() == {"name", "output", "pixels", "order", "grid"}
    box(grid, "name").fill("facade")
    form.save()
    assert form.saved("strip")["strip"]["grid"] == "facade"

    bridge.send_sacn(2, [255, 0, 0, 0, 255, 0, 9, 9, 9, 0, 0, 255])
    page.goto(f"{bridge.url}/#overview")
    centres = """(canvas) => [[1, 1], [3, 1], [1, 3], [3, 3]].flatMap(([x, y]) =>
        [...canvas.getContext("2d").getImageData((x * canvas.width) / 4, (y * canvas.height) / 4, 1, 1).data])"""
    canvas = page.get_by_role("img", name="Picture of facade")
    canvas.scroll_into_view_if_needed()
    wait_until(lambda: canvas.evaluate(centres) == [255, 0, 0, 255, 0, 255, 0, 255, 0, 0, 0, 0, 0, 0, 255, 255])
    page.goto(f"{bridge.url}/#channels/sacn/2/11")
    expect(page.locator(".channels")).to_contain_text("Channel 11: facade, row 2, column 2, green.")


def test_a_stray_separator_is_told_and_questions_call_a_map_a_map(start_bridge, page):
    bridge = start_bridge(one_strip())
    change(bridge, "PUT", "/api/maps/wall.csv", "1,2\n3,4\n")
    change(bridge, "POST", "/api/config/named", {"name": "Town hall"})
    backup = bridge.request("GET", "/api/backup", None, OWNER).content
    form = ConfigPage(page, bridge, "sequences")
    with page.expect_file_chooser() as chooser:
        form.press("Add a map")
    chooser.value.set_files({"name": "wall.csv", "mimeType": "text/csv", "buffer": b"1;2;\r\n3;4;\r\n"})
    for place in ("#done", ".item.map"):
        expect(page.locator(place)).to_contain_text("only holes in its last column, so senders must send 3 x 2")

    page.goto(f"{bridge.url}/#system")
    expect(page.locator("section.card", has_text="Download backup")).to_contain_text('not the named config "Town hall"')
    page.get_by_role("button", name="Restore the config from before").first.click()
    expect(page.get_by_role("dialog")).to_contain_text("This brings back the earlier version of 1 map:")
    page.get_by_role("dialog").get_by_role("button", name="Cancel").click()
    page.locator("input[accept*=zip]").set_input_files({"name": "a.zip", "mimeType": "", "buffer": backup})
    expect(page.get_by_role("dialog")).to_contain_text("It replaces 1 map:")
