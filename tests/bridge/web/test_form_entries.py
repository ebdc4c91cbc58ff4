"""Entries in the config form keep their identity, their place and their comments."""

import re
from urllib.parse import quote

from playwright.sync_api import expect

from pixelspan.host.machine import Machine
from pixelspan.install.doctor.starter import starter_config
from tests.support.bridge import wait_until
from tests.support.form import RIG, ConfigPage, box, remarks


def wiring(form):
    """Each prop's wire, and each wire's fuse and supply, none of them by name."""
    outputs, supplies = form.saved("output"), form.saved("supply")
    props = form.saved("strip") | form.saved("fixture")
    return {name: outputs[prop["output"]].get("path") for name, prop in props.items()} | {
        output["path"]: (output["max_amps"], supplies[output["supply"]]["max_amps"])
        for output in outputs.values()
        if "path" in output
    }


def test_swapping_names_moves_no_strip_and_lifts_no_limit(start_bridge, page):
    form = ConfigPage(page, start_bridge(RIG))
    before = wiring(form)
    for first, second in (("left", "right"), ("big", "small")):
        one, other = form.open(first), form.open(second)
        box(one, "name").fill(second)
        box(other, "name").fill(first)
    form.save()
    assert (form.saved("output")["right"]["path"], form.saved("supply")["small"]["max_amps"]) == ("left.bin", 40)
    assert wiring(form) == before


def test_a_taken_name_is_marked_and_mending_it_moves_no_strip(start_bridge, page):
    form = ConfigPage(page, start_bridge(RIG))
    before = wiring(form)
    left, right = form.open("left"), form.open("right")
    box(left, "name").fill("right")
    form.press("Save")
    expect(remarks(left, "name")).to_contain_text("Another output has this name")
    expect(box(left, "name")).to_be_focused()
    box(right, "name").fill("output 3")
    form.press("Add output")
    expect(page.locator(":focus")).to_have_value("output 4")
    form.save()
    assert list(form.saved("output")) == ["right", "output 3", "output 4"]
    assert wiring(form) == before


def test_a_name_in_another_letter_case_is_not_taken_over_by_a_new_output(start_bridge, page):
    form = ConfigPage(page, start_bridge(RIG.replace('output = "left"', 'output = "LEFT"')))
    form.press("Add output")
    page.locator(":focus").fill("LEFT")
    form.save()
    assert wiring(form)["door"] == "left.bin"


def test_old_values_show_and_are_undone_before_and_after_saving(start_bridge, page):
    form = ConfigPage(page, start_bridge(RIG))
    before, door = form.text, form.open("door")
    box(door, "pixels").fill("8")
    form.press("Was 85. Put back")
    expect(box(door, "pixels")).to_have_value("85")
    expect(form.save_bar).to_be_hidden()

    form.press("Remove this strip", door)
    form.press("Undo the last edit")
    box(door, "pixels").fill("8")
    form.press("Remove this strip", form.open("tree"))
    form.press("Remove this strip", form.open("eaves"))
    form.press("3 changes")
    expect(form.dialog).to_contain_text("Strip “door”: Pixels: 85 → 8")
    form.press("Put back", form.dialog.locator("li", has_text="eaves"))
    form.answer("Close")
    form.save()
    assert {name: strip["pixels"] for name, strip in form.saved("strip").items()} == {"door": 8, "eaves": 2}

    form.press("Undo")
    expect(box(door, "pixels")).to_have_value("85")
    assert form.text == before


def test_a_move_says_what_it_does_to_the_chain_and_takes_the_comments_along(start_bridge, page):
    bridge = start_bridge(RIG)
    form = ConfigPage(page, bridge)
    eaves = form.open("eaves")
    expect(eaves).to_contain_text("2 of 2 on “left”: LEDs 86\u201387.")
    form.press("Move earlier", eaves)
    expect(eaves).to_contain_text("1 of 2 on “left”: LEDs 1\u20132.")
    form.press("1 change")
    expect(form.dialog).to_contain_text("“eaves” starts at LED 1 in place of 86, and 1 other strip will shift")
    form.answer("Close")
    form.save()
    assert re.findall(r'# (.*)\n\[\[strip]]\nname = "(.*)"', form.text) == [
        ("Along the eaves", "eaves"),
        ("Over the door", "door"),
    ]
    bridge.send_sacn(2, [9] * 6)
    bridge.wait_for_frame([9] * 6 + [0] * 255, "left.bin")


def test_removing_an_output_or_a_supply_asks_where_its_users_go(start_bridge, page):
    form = ConfigPage(page, start_bridge(RIG))
    form.press("Remove this output", form.open("left"))
    expect(form.dialog).to_contain_text("It has 2 strips")
    form.answer("Remove")  # nothing is chosen for the user
    form.answer("Cancel")
    expect(form.save_bar).to_be_hidden()

    for kind, name, heir in (("output", "left", "right"), ("supply", "small", "big")):
        form.press(f"Remove this {kind}", form.open(name))
        form.dialog.get_by_label("Where do they go?").select_option(heir)
        form.answer("Remove")
    form.press("Save")
    form.answer("Save anyway")  # the strips that join its output push the fog machine along
    form.expect_saved()
    assert list(form.saved("strip")) == ["tree", "door", "eaves"]
    assert wiring(form) == dict.fromkeys(("door", "eaves", "tree", "fog"), "right.bin") | {"right.bin": (3, 40)}

    form.press("Remove this output", form.open("right"))
    form.dialog.get_by_label("Where do they go?").select_option("Nowhere: remove them too")
    form.answer("Remove")
    expect(form.save_bar).to_contain_text("5 changes")
    form.press("Undo the last edit")
    expect(form.save_bar).to_be_hidden()


def test_keys_and_comments_stay_in_place_in_the_file_that_init_writes(start_bridge, page, tmp_path):
    form = ConfigPage(page, start_bridge(starter_config(Machine(tmp_path))))
    before = form.text
    box(form.open("strip-1"), "brightness").fill("50")
    form.save()
    assert form.text == before.replace("ddp = { offset = 0 }\n", "ddp = { offset = 0 }\nbrightness = 50\n")

    form.press("Remove this strip", form.open("strip-1"))
    form.press("Add strip")
    new = form.row("strip 1")
    box(new, "pixels").fill("1")
    box(new, "universe").fill("5")
    form.save()
    old = before[before.index('[[strip]]\nname = "strip-1"') : before.index("# gamma = 2.2\n")] + "# gamma = 2.2\n"
    added = '[[strip]]\nname = "strip 1"\noutput = "main"\nsacn = { universe = 5 }\npixels = 1\n'
    assert form.text == before.replace(old, added)


def test_the_keyboard_alone_is_enough_and_the_focus_is_never_dropped(start_bridge, page):
    form = ConfigPage(page, start_bridge(RIG))
    door = form.row("door")

    def use(control, key):
        for _ in range(120):
            if control.evaluate("control => control === document.activeElement"):
                return page.keyboard.press(key)
            page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {control}")

    use(door.locator("> summary"), "Enter")
    for key, press in (("reverse", "Space"), ("ddp", "Space")):
        use(box(door, key), press)
        expect(box(door, key)).to_be_focused()
    later = door.get_by_role("button", name="Move later")
    use(later, "Enter")
    expect(later).to_be_focused()
    use(form.row("tree").locator("> summary"), "Enter")
    use(form.row("tree").get_by_role("button", name="Remove this strip"), "Enter")
    expect(door.locator("> summary")).to_be_focused()
    use(form.save_bar.get_by_role("button", name="Save"), "Enter")
    form.expect_saved()
    expect(page.locator("main :focus")).to_have_count(1)
    assert list(form.saved("strip")) == ["eaves", "door"]
    assert form.saved("strip")["door"].items() >= {"reverse": True, "ddp": {}}.items()


def test_any_of_200_strips_is_found_read_and_returned_to_on_a_phone(start_bridge, page):
    odd = "Bühne 50% / #2?"
    strips = "".join(
        f'[[strip]]\nname = "Mega tree strand {n}"\noutput = "{odd}"\npixels = 1\nsacn = {{ universe = {n + 500} }}\n'
        for n in range(1, 201)
    )
    page.set_viewport_size({"width": 360, "height": 740})
    bridge = start_bridge(f'[[output]]\nname = "{odd}"\ndriver = "virtual"\n{strips}')
    form = ConfigPage(page, bridge, f"config/strip/{quote('Mega tree strand 137')}")
    strand = form.row("Mega tree strand 137")
    expect(box(strand, "pixels")).to_be_in_viewport()
    is_cut = "one => one.scrollWidth > one.clientWidth"
    assert not page.evaluate(
        f"[...document.querySelectorAll('html, main .name, main h2, .entry .facts')].some({is_cut})"
    )

    box(strand, "pixels").fill("2")
    place = box(strand, "pixels").bounding_box()
    save = form.save_bar.get_by_role("button", name="Save").bounding_box()
    page.mouse.click(save["x"] + 20, save["y"] + 20)  # Playwright's own click scrolls first
    form.expect_saved()
    assert box(strand, "pixels").bounding_box() == place
    page.get_by_role("link", name="Sequences").click()
    expect(strand).to_be_hidden()
    page.go_back()
    wait_until(lambda: box(strand, "pixels").bounding_box() == place, "the same place")

    for typed, numbers in (("nd 23", (23,)), ("universe 699", (199,))):
        page.get_by_label("Find in the config").fill(typed)
        expect(page.locator(".entry .name")).to_have_text([f"Mega tree strand {n}" for n in numbers])
    page.goto(f"{bridge.url}/#config/output/{quote(odd, safe='')}")
    expect(box(form.row(odd), "driver")).to_be_in_viewport()
    page.goto(f"{bridge.url}/#config/fixture/gone")
    expect(page.get_by_text("The config has no fixture named “gone”.")).to_be_visible()
