"""The System view of a packaged install, in real Chromium."""

import pytest
from playwright.sync_api import expect

from tests.bridge.web.test_dashboard_system import answer, card, press
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.on_board import start_packaged
from tests.support.pi_trees import CONFIG_TXT, new_pi
from tests.support.updates import Appliance, new_key, package
from tests.support.web import change

SPI = '[[output]]\nname = "roof"\ndriver = "spi"\ndevice = "/dev/spidev0.0"\n'
SPI += '[[strip]]\nname = "roof"\noutput = "roof"\npixels = 500\nsacn = { universe = 5 }\n'


@pytest.fixture
def bridge(start_bridge, root_service, page):
    new_pi(root_service.root, "pi4")
    bridge = start_packaged(start_bridge, root_service, one_strip() + SPI)
    page.add_init_script(f"localStorage.setItem('pixelspan-token', '{TOKEN}')")
    return bridge


@pytest.fixture
def key(tmp_path):
    return new_key(tmp_path / "key")


@pytest.fixture
def pi(root_service, key):
    return Appliance(root_service, key)


def has_run(system, word):
    return wait_until(lambda: any(word in " ".join(command) for command in list(system.commands)), word)


def test_a_new_pin_is_set_up_by_the_doctor_and_a_reboot(bridge, pi, page):
    system = pi.system
    page.goto(f"{bridge.url}/#system")
    doctor = card(page, "Doctor")
    expect(doctor).to_contain_text("+dtparam=spi=on")
    expect(doctor).not_to_contain_text("sudo")
    press(doctor, "Change 2 files")
    expect(doctor).to_contain_text("Changed 2 files")
    assert "\ndtparam=spi=on" in system.read(CONFIG_TXT)
    expect(doctor).not_to_contain_text("sudo")
    press(doctor, "Reboot now")
    answer(page, "Reboot")
    has_run(system, "systemctl reboot")
    change(bridge, "POST", "/api/restart")
    expect(page.locator("#toast")).to_have_text("The Pi has rebooted.")


def test_the_pi_is_given_the_phones_time_and_a_name(bridge, pi, page):
    system = pi.system
    page.goto(f"{bridge.url}/#system")
    this_pi = card(page, "This Pi")
    for zone in ("Europe/Oslo", page.evaluate("Intl.DateTimeFormat().resolvedOptions().timeZone")):
        system.write(f"/usr/share/zoneinfo/{zone}", "TZif")
    this_pi.get_by_label("Time zone").select_option("Europe/Oslo")
    has_run(system, "set-timezone Europe/Oslo")
    expect(page.locator("#toast")).to_have_text("The time zone is set.")
    press(this_pi, "Set from this phone")
    expect(page.locator("#toast")).to_have_text("The time and the time zone are set.")
    press(this_pi, "Blink its LED")
    expect(this_pi).to_contain_text("no activity LED")
    press(card(page, "Restart"), "Shut down")
    answer(page, "Shut down")
    expect(card(page, "Restart")).to_contain_text("Cut the power once")
    this_pi.get_by_label("Host name").fill("Garage")
    press(this_pi, "Rename")
    answer(page, "Rename")
    has_run(system, "set-hostname garage")


def test_an_update_is_refused_or_taken_back_or_installed(bridge, pi, key, page):
    def send(content):
        pi.system.commands.clear()
        update.locator("input").set_input_files({"name": "a.deb", "mimeType": "", "buffer": content})
        answer(page, "Install")

    page.goto(f"{bridge.url}/#system")
    update = card(page, "Update")
    expect(update).to_contain_text("Version 1.0")
    send(package("2.0"))
    expect(update).to_contain_text("The package is not signed")
    pi.system.replies["systemd-run",] = lambda _: pi.run_unit() or ""
    pi.system.pages.clear()
    send(package("2.0", key))
    expect(update).to_contain_text("Version 2.0 did not work, so 1.0 is back.")
    pi.answer()
    with page.expect_navigation():
        send(package("2.0", key))
    expect(update).to_contain_text("Version 2.0 is installed.")
    expect(update.get_by_role("button", name="Go back to 1.0")).to_be_visible()
