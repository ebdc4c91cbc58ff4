"""The config form's fields: what they offer, and how they read what is typed."""

import pytest
from playwright.sync_api import expect

from pixelspan.devices.table import DRIVERS
from pixelspan.errors import BadInput
from pixelspan.loader import load_rig, parse_rig
from pixelspan.web.routes.form import form_fields
from pixelspan_outputs.chips import CHIPS
from tests.support.bridge import one_strip
from tests.support.form import RIG, ConfigPage, box, remarks

ASKS = "asks"
READINGS = [
    ("strip", "pixels", {"1.000": 1000, "1,000": 1000, "1 000": 1000, " 85 ": 85, "85.0": 85, "8.5": ASKS, "8o": ASKS}),
    ("strip", "brightness", {"50%": 50, "50 %": 50, "12,5": 12.5, "1.000": 1, "half": ASKS, "1e2": ASKS}),
    ("strip", "balance", {"100,90,80": [100, 90, 80], "100%, 92.5%; 80%": [100, 92.5, 80], "100, 92,5, 80": ASKS}),
    ("output", "max_amps", {"2,5": 2.5, "5A": 5, "0.125": 0.125, "2,500": ASKS, "500 mA": ASKS}),
    ("output", "clock_hz", {"4.000.000": 4_000_000, "4 MHz": ASKS, "9" * 30: ASKS}),
    ("output", "loss_color", {"#ff7800": "#ff7800", "112233": "112233", "255,120, 0": [255, 120, 0]}),
    ("output", "xlights_ports", {"9, 2,1": [9, 2, 1], "4": 4, "1-4": ASKS}),
    ("location", "longitude", {"-0,13": -0.13, "\u221273,985°": -73.985}),
    ("network", "allow", {"10.0.0.1,10.1.0.0/16": ["10.0.0.1", "10.1.0.0/16"]}),
]


def keys_of(fields, within=""):
    for key, spec in fields.items():
        yield within + key
        yield from keys_of(spec.get("fields", {}), f"{within}{key}.")


def test_every_key_has_a_label_and_help(start_bridge, page):
    ConfigPage(page, start_bridge(one_strip()))
    labels = "import('/static/state/draft/labels.js').then(m => [m.WORDS, m.LISTS, m.TABLES])"
    words, lists, tables = page.evaluate(labels)
    holders = {key: spec["fields"] for key, spec in form_fields().items() if "fields" in spec}
    holders[""] = {key: spec for key, spec in form_fields().items() if "fields" not in spec}
    assert {*lists, *tables} == set(holders)
    assert {name: set(keys) for name, keys in words.items()} == {name: set(keys_of(holders[name])) for name in holders}
    assert all(label and help_text for keys in words.values() for label, help_text, *_ in keys.values())


def test_typed_numbers_are_read_as_meant_or_asked_about(start_bridge, page):
    ConfigPage(page, start_bridge(one_strip()))
    read = """async ([holder, key, spec, texts]) => {
        const { readTyped } = await import("/static/state/draft/reading.js");
        const { wordsFor } = await import("/static/state/draft/labels.js");
        const readings = texts.map(text => readTyped(text, key, spec, wordsFor(holder, [key]).unit));
        return readings.map(({ question, value }) => question ? "asks" : value);
    }"""
    for holder, key, meanings in READINGS:
        spec = form_fields()[holder]["fields"][key]
        assert dict(zip(meanings, page.evaluate(read, [holder, key, spec, list(meanings)]), strict=True)) == meanings


def test_a_number_in_doubt_is_not_saved_until_it_is_settled(start_bridge, page):
    form = ConfigPage(page, start_bridge(f"fps = 20\n{RIG}"))
    before, door = form.text, form.open("door", more=True)
    for key, typed in (("pixels", "1.000"), ("brightness", "50%"), ("balance", "100, 92,5, 80")):
        box(door, key).press("ControlOrMeta+a")
        box(door, key).press_sequentially(typed)
    expect(remarks(door, "pixels")).to_contain_text("Read as 1000")
    form.press("Save")
    expect(page.locator(".problem")).to_contain_text("Which do you mean?")
    assert form.text == before
    form.press("100, 92.5, 80")
    form.press("Save")
    form.answer("Save anyway")  # the longer strip reaches the fog machine's universe
    form.expect_saved()
    assert form.saved("strip")["door"].items() >= {"pixels": 1000, "brightness": 50, "balance": [100, 92.5, 80]}.items()


def test_an_unknown_key_is_removed_by_emptying_it(start_bridge, page):
    bridge = start_bridge(RIG)
    before = bridge.path.read_text()
    typos = before.replace("max_amps = 10\n", "max_amps = 10\nmax-amps = 5\n").replace(
        "= 4 }", '= 4, "Size 2" = 1 }', 1
    )
    bridge.path.write_text(f"constructor = 1\n{typos}")
    form = ConfigPage(page, bridge)
    for title, key in (("left", "max-amps"), ("door", "size 2"), ("Name and frame clock", "constructor")):
        row = form.open(title)
        expect(remarks(row, key)).to_contain_text("no such key")
        box(row, key).fill("")
    form.save()
    assert form.text == before


def test_values_come_back_when_a_box_is_ticked_again_or_a_driver_chosen_again(start_bridge, page):
    form = ConfigPage(page, start_bridge(RIG))
    door, left = form.open("door"), form.open("left")
    box(door, "universe").fill("7")
    box(door, "sacn").uncheck()
    box(door, "sacn").check()
    for driver in ("spi", "file"):
        box(left, "driver").select_option(driver)
    expect(form.save_bar).to_contain_text("1 change")
    form.save()
    assert form.saved("strip")["door"]["sacn"] == {"universe": 7, "channel": 4}


def test_only_chips_and_outputs_that_can_work_are_offered(start_bridge, page):
    form = ConfigPage(page, start_bridge(RIG))
    left = form.open("left")
    for driver, offered in (("spi", 1), ("dpi", 0)):
        box(left, "driver").select_option(driver)
        expect(box(left, "chip").locator("option", has_text="apa102")).to_have_count(offered)
    expect(box(form.open("fog"), "output").locator("option")).to_have_text(["right"])


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_driver_drives_just_the_chips_that_it_accepts(driver):
    fields = DRIVERS[driver].model_fields
    keys = "".join(f"{key} = {field.examples[0]}\n" for key, field in fields.items() if field.examples)

    def accepts(chip):
        text = one_strip("pixels = 1\nddp = {}", f'{keys}chip = "{chip}"')
        try:
            return bool(parse_rig(text.replace('"file"\npath = "out.bin"', f'"{driver}"')))
        except BadInput:
            return False

    assert form_fields()["output"]["fields"]["chip"]["by_driver"][driver] == list(filter(accepts, CHIPS))


def test_a_fault_is_shown_at_its_field_and_a_good_edit_is_applied(start_bridge, page):
    bridge = start_bridge(one_strip("pixels = 2  # counted\nsacn = { universe = 1 }"))
    form = ConfigPage(page, bridge)
    before, strip = form.text, form.open("strip")
    box(strip, "pixels").fill("3")
    box(strip, "universe").fill("0")
    form.press("Save")
    expect(remarks(strip, "universe")).to_contain_text("from 1 to 63999")
    expect(box(strip, "universe")).to_be_focused()
    assert form.text == before
    box(strip, "universe").fill("1")
    form.save()
    assert form.text == before.replace("pixels = 2", "pixels = 3")
    bridge.wait_for_frame(bytes(9))


def test_an_outputs_xlights_ports_are_edited(start_bridge, page):
    bridge = start_bridge(one_strip())
    form = ConfigPage(page, bridge)
    out = form.open("out", more=True)
    box(out, "xlights_ports").fill("1, 2, 1")
    form.press("Save")
    expect(remarks(out, "xlights_ports")).to_contain_text("Port 1 is listed twice")
    for typed, ports in (("9, 2,1", (9, 2, 1)), ("4", (4,)), ("", None)):
        box(out, "xlights_ports").fill(typed)
        form.save()
        assert load_rig(bridge.path).outputs[0].config.xlights_ports == ports
