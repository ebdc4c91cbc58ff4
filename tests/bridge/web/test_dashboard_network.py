"""The Network card, in a browser. For a cable, the browser is at its far end, and NetworkManager is real."""

import shlex

import pytest
from playwright.sync_api import expect

from pixelspan_root.network.settings import SAVED_FOLDER
from tests.support.bridge import TOKEN, one_strip
from tests.support.network_manager import LEASE, give_wifi, managed_pi
from tests.support.programs import require_chromium


def open_network(page, url):
    page.goto(f"{url}/#system")
    page.get_by_role("button", name="Show the network").click()
    page.get_by_label("Token").fill(TOKEN)
    page.get_by_role("button", name="Unlock").click()


@pytest.fixture
def cabled(browser, tmp_path, monkeypatch, start_bridge):
    """The Pi, and a page in a browser whose only network is the Pi's cable."""
    with managed_pi(tmp_path / "board", monkeypatch) as pi, pi.dhcp_server():
        pi.boot()
        start_bridge(one_strip(top="web.mdns = false"), namespace=pi.pi)
        program = tmp_path / "chromium"
        program.write_text(f'#!/bin/sh\nexec {shlex.join([*pi.desk.prefix, require_chromium()])} "$@"\n')
        program.chmod(0o755)
        with browser.browser_type.launch(executable_path=program, args=["--no-proxy-server", "--disable-gpu"]) as far:
            pi.wait_for_address(LEASE)
            yield pi, far.new_context(viewport={"width": 390, "height": 844}).new_page()


@pytest.mark.long
def test_the_page_leads_to_the_new_address_where_the_token_is_not_asked_for_again(cabled):
    pi, page = cabled
    open_network(page, f"http://{LEASE}:8080")
    page.get_by_role("button", name="Change eth0").click()
    page.get_by_role("button", name="Fixed address").click()
    expect(page.get_by_label("Address", exact=True)).to_have_value(LEASE)
    page.get_by_label("Address", exact=True).fill("192.168.8.50")
    page.get_by_role("button", name="Try it").click()
    expect(page.get_by_label("Router (gateway)")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Address", exact=True).fill("192.168.7.50")
    page.get_by_role("button", name="Try it").click()
    link = page.get_by_role("link", name="Open 192.168.7.50")
    assert TOKEN not in link.get_attribute("href")
    pi.wait_for_address("192.168.7.50")
    with page.context.expect_page() as opened:
        link.click()
    there = opened.value
    there.get_by_role("button", name="Keep").click()
    expect(there.get_by_text("The new network settings are kept.")).to_be_visible()
    expect(there.get_by_text("Fixed address · Router 192.168.7.1")).to_be_visible()
    assert there.url == "http://192.168.7.50:8080/#system"
    assert "address1=192.168.7.50/24" in pi.read(SAVED_FOLDER / "pixelspan-eth0.nmconnection")


def test_joining_wifi_starts_with_the_country(page, root_service, start_bridge):
    give_wifi(root_service, country=None)
    open_network(page, start_bridge(one_strip()).url)
    page.get_by_role("button", name="Change wlan0").click()
    page.get_by_label("Country").select_option(label="Germany")
    page.get_by_role("button", name="Look for networks").click()
    page.get_by_role("button", name="<b>Café: 1").click()
    expect(page.get_by_label("Network name")).to_have_value("<b>Café: 1")
    page.get_by_role("button", name="Hotspot").click()
    page.get_by_label("Network name").fill("Lights")
    page.get_by_role("button", name="Try it").click()
    expect(page.get_by_text("Choose a password for the hotspot.")).to_be_visible()
    page.get_by_label("Wi-Fi password").fill("our own password")
    page.get_by_role("button", name="Try it").click()
    expect(page.get_by_text("Put this phone or computer on “Lights”.")).to_be_visible()
    expect(page.get_by_role("link", name="Open 10.42.0.1")).to_be_visible()


def test_an_install_from_source_says_why_it_has_no_settings(page, start_bridge):
    open_network(page, start_bridge(one_strip()).url)
    expect(page.locator(".card", has_text="Network").get_by_text("installed from source")).to_be_visible()
