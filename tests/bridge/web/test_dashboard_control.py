"""The master, fixtures and the newer keys on the page, in real Chromium."""

import tomllib

from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import FITS_THE_SCREEN, press, visit
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.web import change, get_json

FOG = '[[fixture]]\nname = "fog"\noutput = "out"\nchannels = 2\naddress = 9\nsacn = { universe = 2 }\n'


def test_the_master_asks_for_the_token_takes_keys_and_follows_others(start_bridge, page):
    bridge = start_bridge(one_strip())
    page.goto(bridge.url)
    switch, slider = page.get_by_role("switch", name="Master"), page.get_by_label("Master brightness")
    switch.click()
    press(page, "Cancel")
    expect(switch).to_be_checked()
    assert get_json(bridge, "/api/master")["on"]

    slider.fill("40")
    page.get_by_label("Token").fill(TOKEN)
    press(page, "Unlock")
    wait_until(lambda: get_json(bridge, "/api/master")["brightness"] == 40)
    for _ in range(5):
        slider.press("ArrowLeft")
    switch.press("Space")
    wait_until(lambda: get_json(bridge, "/api/master") == {"on": False, "brightness": 35})
    expect(page.locator(".problem", has_text="master_off")).to_contain_text("the dashboard at 127.0.0.1")

    change(bridge, "PUT", "/api/master", {"on": True, "brightness": 70})
    expect(slider).to_have_value("70")
    expect(switch).to_be_checked()
    expect(page.locator("#master")).to_contain_text("Set by the API")


def test_a_rig_of_fixtures_alone_has_its_name_and_every_view(start_bridge, page):
    name = "<b>Truss" + "x" * 50
    bridge = start_bridge(f'name = "{name}"\n[[output]]\nname = "out"\ndriver = "virtual"\n{FOG}')
    visit(page, bridge, "overview")
    expect(page.locator(".fixtures")).to_contain_text("channels 9\N{EN DASH}10 of out")
    expect(page.locator("header")).to_contain_text(name)
    assert name in page.title()
    for view, text in (("Channels", "Universe"), ("Test", "no strips"), ("Config", "2 channels"), ("Overview", "fog")):
        page.get_by_role("link", name=view, exact=True).click()
        expect(page.locator("main")).to_contain_text(text)
        assert page.evaluate(FITS_THE_SCREEN), view


def test_the_form_sets_the_keys_for_control_and_colour(start_bridge, page):
    bridge = start_bridge(one_strip('pixels = 2\norder = "GRBW"\nsacn = { universe = 1 }') + FOG)
    visit(page, bridge, "config")

    def entry(title):
        row = page.locator(".entry", has=page.locator("summary .name", has_text=title))
        row.locator("summary").first.click()
        return row

    def fill(row, **values):
        for key, value in values.items():
            row.locator(f"[data-key={key}] input").fill(value)

    strip = entry("strip")
    strip.get_by_text("More settings").click()
    strip.get_by_label("White LED").select_option("extract")
    strip.get_by_label("Blend between frames").check()
    strip.get_by_label("Dimmer channel").check()
    dimmer = strip.locator("[data-key=dimmer]")
    dimmer.get_by_label("Art-Net").check()
    fill(dimmer, universe="3", channel="513")
    fill(strip, bits="16")
    entry("fog").get_by_label("Follows the master").check()
    fill(entry("out"), name="truss")
    desk = entry("Master from a desk")
    desk.get_by_label("sACN").check()
    fill(desk, universe="9", channel="1")
    fill(entry("Name and frame clock"), name="Porch")
    fill(entry("Art-Net"), prefer="10.0.0.1")
    fill(entry("Location"), latitude="51,5074", longitude="-0.13")
    fill(entry("Home Assistant"), username="lights")
    press(page, "Add change")
    fill(page, at="sunset", offset_minutes="-15", days="Fri, sat")
    page.get_by_label("Switch the lights").select_option("off")
    press(page, "Save")
    expect(dimmer.locator("[data-key=channel] .fault")).to_contain_text("from 1 to 512")
    fill(dimmer, channel="512")
    press(page, "Save")
    expect(page.get_by_role("button", name="Save", exact=True)).to_be_hidden()
    assert page.evaluate(FITS_THE_SCREEN)

    fill(dimmer, channel="7")
    page.get_by_label("Switch the lights").select_option("on")
    press(page, "Save")
    expect(page.get_by_role("button", name="Save", exact=True)).to_be_hidden()
    saved = tomllib.loads(bridge.path.read_text())
    assert saved["strip"][0].items() >= {"white": "extract", "bits": 16, "interpolate": True}.items()
    assert saved["strip"][0]["dimmer"] == {"artnet": {"universe": 3, "channel": 7}}
    assert saved["fixture"][0].items() >= {"output": "truss", "follow_master": True}.items()
    assert saved["schedule"] == [{"at": "sunset", "offset_minutes": -15, "days": ["Fri", "sat"], "on": True}]
    assert saved["master"] == {"sacn": {"universe": 9, "channel": 1}}
    assert saved["location"] == {"latitude": 51.5074, "longitude": -0.13}
    assert (saved["name"], saved["artnet"]["prefer"], saved["mqtt"]) == ("Porch", ["10.0.0.1"], {"username": "lights"})


def test_who_set_the_master_is_whole_on_a_narrow_phone(start_bridge, page):
    bridge = start_bridge(one_strip() + "[master]\nsacn = { universe = 7, channel = 1 }")
    page.set_viewport_size({"width": 360, "height": 740})
    visit(page, bridge, "overview")
    page.get_by_label("Master brightness").fill("40")
    facts = page.locator("#master .facts")
    wait_until(lambda: bridge.send_sacn(7, [255]) or "100 % · Set by the dashboard" in facts.inner_text())
    assert facts.evaluate("facts => facts.scrollWidth <= facts.clientWidth")
