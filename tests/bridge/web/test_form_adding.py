"""Adding to the config in the form, and the advice that it gives, in real Chromium."""

from playwright.sync_api import expect

from tests.support.bridge import one_strip
from tests.support.form import ConfigPage, box, remarks

VIRTUAL = '[[output]]\nname = "out"\ndriver = "virtual"\n[[strip]]\nname = "roof"\noutput = "out"\n'
DASH = "\N{EN DASH}"


def test_advice_is_for_the_form_and_stands_at_the_field_that_was_changed(start_bridge, page):
    form = ConfigPage(page, start_bridge(f"{VIRTUAL}pixels = 2\nsacn.universe = 1"))

    def refused(row, key, advice):
        form.press("Save")
        expect(remarks(row, key).locator(".fault")).to_contain_text(advice)
        expect(box(row, key)).to_be_focused()
        assert " = " not in page.locator(".config").inner_text()

    form.press("Add change")
    change = form.row("New")
    box(change, "at").fill("2300")
    box(change, "on").select_option("off")
    refused(change, "at", "Give hours and minutes: 23:00.")
    box(change, "at").fill("23:00")

    roof = form.open("roof")
    box(roof, "pixels").fill("5000")
    refused(roof, "pixels", "Use at most 823 pixels on this output, or set “Frames a second” to 6 on it")
    box(roof, "pixels").fill("823")

    out = form.open("out")
    box(out, "driver").select_option("file")
    refused(out, "driver", "can be named only in the config file")
    box(out, "driver").select_option("virtual")
    form.save()
    expect(page.locator("#done")).to_contain_text("Strip “roof”: Pixels: 2 → 823, and 1 more change.")


def test_typing_replaces_the_name_that_a_new_entry_was_given(start_bridge, page):
    form = ConfigPage(page, start_bridge(one_strip()))
    form.press("Add output")
    expect(page.locator(":focus")).to_have_value("output 2")
    page.keyboard.type("roof")
    form.save()
    assert list(form.saved("output")) == ["out", "roof"]


def test_each_new_strip_follows_the_last_and_shows_its_range(start_bridge, page):
    first = 'pixels = 200\norder = "RGB"\nreverse = true\nsacn.universe = 1\nddp.offset = 0'
    form = ConfigPage(page, start_bridge(f"fps = 10\n{VIRTUAL}{first}"))
    for _ in range(8):
        form.press("Add strip")
    expect(form.row("strip 9")).to_contain_text(f"sACN U17:1{DASH}U18:90 · DDP 4800{DASH}5399")
    expect(page.locator(".entry[open]")).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollHeight") < 4000
    form.press("Copy this strip", form.open("roof"))
    page.keyboard.type("gutter")
    form.save()
    saved = list(form.saved("strip").values())
    assert [(each["sacn"]["universe"], each["ddp"]["offset"]) for each in saved] == [
        (1 + 2 * place, 600 * place) for place in range(10)
    ]
    assert {(each["pixels"], each["order"]) for each in saved} == {(200, "RGB")}
    assert [each["name"] for each in saved if each.get("reverse")] == ["roof", "gutter"]


def test_a_range_counts_a_white_channel_and_a_sizes_list(start_bridge, page):
    strip = "pixels = 200\nsacn = { universe = 1, channel = 5, size = [404, 512] }\n"
    config = VIRTUAL.replace('"virtual"', '"virtual"\nchip = "sk6812-rgbw"') + strip
    roof = ConfigPage(page, start_bridge(config)).open("roof", more=True)
    expect(roof).to_contain_text(f"U1:5{DASH}U2:400")
    box(roof, "white").select_option("extract")
    expect(roof).to_contain_text(f"U1:5{DASH}U2:200")
