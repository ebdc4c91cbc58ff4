"""The first run in Chromium, on folders that imitate a new Pi."""

import http.client
import select
import socket
import socketserver
import sys
import threading
import tomllib
from contextlib import closing, suppress

import pytest
from playwright.sync_api import expect

from pixelspan.files import state_folder
from tests.support.backups import download
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.first_run import FirstRun
from tests.support.form import ConfigPage
from tests.support.pi_trees import CONFIG_TXT, new_pi
from tests.support.web import get_json
from tests.support.xlights import (
    INPUTS_ROUTE,
    STRINGS_ROUTE,
    ddp_controller,
    inputs_body,
    model,
    strings_body,
    virtual_string,
    write_show,
)

VIRTUAL = one_strip().replace('"file"\npath = "out.bin"', '"virtual"')


@pytest.fixture
def url(private_network):
    """Leads into the private network, since a controller with no config has only the usual ports."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), private_network.socket(socket.SOCK_STREAM) as inside:
                inside.connect(("127.0.0.1", 8080))
                other = {inside: self.request, self.request: inside}
                while data := (ready := select.select(other, (), ())[0][0]).recv(2**16):
                    other[ready].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield f"http://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


@pytest.fixture
def start(start_bridge, private_network, tmp_path):
    def start(root=tmp_path / "no-pi"):
        program = (sys.executable, "-m", "tests.support.on_board", str(root))
        return start_bridge(None, namespace=private_network, unattended=True, program=program)

    return start


def claimed(page, url):
    page.goto(url)
    (run := FirstRun(page)).claim(TOKEN)
    return run


def show_of_two(folder):
    controllers = ddp_controller("Porch", 300) + ddp_controller("Garage", 300, address="10.0.0.3")
    models = model("Roof", 1, 30, Controller="Porch"), model("Arch", 91, 20, 2, Controller="Porch")
    return sorted(
        write_show(folder, *models, model("Tree", 301, Controller="Garage"), controllers=controllers).iterdir()
    )


def test_from_the_claim_through_a_reboot_to_the_light_in_twelve_taps(root_service, start, url, page):
    tree = new_pi(root_service.root, "pi4")
    bridge = start(tree.root)
    run = claimed(page, url)
    run.at("This is a Raspberry Pi 4")
    run.wire()
    run.pixels(200)
    run.fuse(5)
    expect(page.get_by_text("dtparam=spi=on").last).to_be_visible()
    assert "\ndtparam=spi=on" not in (tree.root / CONFIG_TXT).read_text()
    run.press("Change these and reboot")
    wait_until(lambda: any("reboot" in command for command in root_service.commands))
    assert "\ndtparam=spi=on" in (tree.root / CONFIG_TXT).read_text()

    page.goto("about:blank")  # the phone is put away while it reboots
    bridge.stop()
    tree.write("dev/spidev0.0", "", 0o660)
    bridge = start(tree.root)
    page.goto(url)
    run.reboot()
    assert (get_json(bridge, "/api/test")["test"]["color"], run.taps <= 12) == ([96, 0, 0], True)
    run.press("Yes, they are red")
    expect(page.locator("dl").first).to_contain_text("600 channelssACNUniverses 1 to 2")
    run.press("Open the dashboard")
    page.goto(url)
    expect(page.get_by_role("link", name="Overview")).to_be_visible()
    (output,) = tomllib.loads(bridge.path.read_text())["output"]
    assert (output["driver"], output["max_amps"], get_json(bridge, "/api/test")["test"]) == ("spi", 5, None)


def test_show_files_go_onto_a_hat_and_an_install_from_source_is_told_what_to_run(start, url, page, tmp_path):
    bridge = start(new_pi(tmp_path / "pi", "pi3").root)
    run = claimed(page, url)
    run.wire("PiHat")
    run.give("show files", *show_of_two(tmp_path / "show"))
    run.press("Porch", exact=False)
    expect(page.get_by_text("50 pixels in 2 strips on 2 ports.")).to_be_visible()
    run.press("Next")
    assert not bridge.path.exists()
    run.fuse(7.5)
    expect(page.locator(".commands")).to_contain_text(f"doctor {bridge.path} --fix")
    assert run.taps + 1 <= 12  # the longest way, with the reboot
    outputs = tomllib.loads(bridge.path.read_text())["output"]
    assert [(each["driver"], each["gpio"], each["max_amps"]) for each in outputs] == [
        ("dpi", 18, 7.5),
        ("dpi", 19, 7.5),
    ]


def test_a_backup_needs_no_more_questions(start_bridge, start, url, page, tmp_path, private_network):
    old = start_bridge(VIRTUAL, folder=tmp_path / "old", namespace=private_network)
    (backup := tmp_path / "backup.zip").write_bytes(download(old))
    old.stop()
    bridge = start()
    run = claimed(page, url)
    run.wire()
    run.give("Restore a backup", backup)
    run.reboot()
    assert [strip["state"] for strip in wait_until(bridge.status)["strips"]] == ["test"]


def test_the_set_up_waits_for_an_upload_from_xlights(start, url, page, private_network):
    bridge = start()
    run = claimed(page, url)
    run.wire()
    run.press("Upload from xLights", exact=False)
    run.press("Next")
    run.fuse(3)
    expect(page.get_by_text("Waiting for the upload")).to_be_visible()
    bridge.logged("is reloaded")
    with closing(http.client.HTTPConnection("127.0.0.1")) as xlights:
        xlights.sock = private_network.socket(socket.SOCK_STREAM)
        xlights.sock.connect(("127.0.0.1", 80))
        for route, body in (
            (INPUTS_ROUTE, inputs_body()),
            (STRINGS_ROUTE, strings_body({1: [virtual_string("Roof", 0, 9)]})),
        ):
            xlights.request("POST", route, body, {"Content-Type": "application/json"})
            assert xlights.getresponse().read() == b'{"status": "OK"}'
    expect(page.get_by_text("Arrived: Roof.")).to_be_visible()
    run.press("Next")
    run.reboot()
    run.finish()


def test_a_rig_that_runs_takes_show_files_after_a_look_and_gives_a_workspace(start_bridge, page, tmp_path):
    bridge = start_bridge(VIRTUAL)
    before, run = bridge.path.read_text(), FirstRun(ConfigPage(page, bridge, "system").page)
    with page.expect_download() as workspace:
        run.press("Download workspace")
    assert '<Output Plugin="E1.31" Line="0"' in workspace.value.path().read_text()
    expect(page.get_by_text("line 1.")).to_be_visible()  # as QLC+ shows it
    page.get_by_text("If QLC+ sends on the wrong network").click()
    run.press("+1")
    with page.expect_download() as workspace:
        run.press("Download workspace")
    assert '<Output Plugin="E1.31" Line="1"' in workspace.value.path().read_text()
    with page.expect_download() as report:
        run.press("Download a bug report")
    assert "== Findings ==" in report.value.path().read_text()
    networks, models = show_of_two(tmp_path / "show")
    run.give("Import show files", models)
    expect(page.get_by_text("Now choose xlights_networks.xml too.")).to_be_visible()
    run.give("Import show files", networks)
    run.press("Garage", exact=False)
    expect(page.get_by_text('"Tree"').first).to_be_visible()
    assert bridge.path.read_text() == before
    run.press("Apply")
    expect(page.locator("#done")).to_contain_text("Imported 1 strip from xLights.")
    assert [strip["name"] for strip in bridge.status()["strips"]] == ["Tree"]
    run.press("Undo")
    expect(page.locator("#done")).to_contain_text("Undone")
    assert bridge.path.read_text() == before


def test_a_broken_config_is_mended_on_the_page(start, url, page, tmp_path):
    good = f'{VIRTUAL}[web]\ntoken = "{TOKEN}"\n'
    (tmp_path / "show.toml").write_text(good.replace("pixels = 2", "pixels = 2 2"))
    bridge, run = start(), FirstRun(page)
    page.goto(url)
    run.press("Mend it")
    page.locator("main").get_by_role("button", name="Enter the token").click()
    page.get_by_role("dialog").get_by_label("Token").fill(TOKEN)
    run.press("Unlock")
    editor = page.get_by_label("Config as TOML")
    expect(editor).not_to_have_value("")
    editor.fill(editor.input_value().replace("2 2", "2"))
    run.press("Save")
    expect(page.locator("#done")).to_contain_text("Saved and applied.")
    assert (bridge.path.read_text(), bridge.problem("config_broken")) == (good, None)

    bridge.stop()
    bridge.path.write_text("")  # as a power cut can leave a file that was edited by hand
    bridge = start()
    run.press("Go back to the last good one")
    run.press("Go back")
    expect(page.locator("#done")).to_contain_text("last good config again")
    assert (bridge.path.read_text(), bridge.problem("config_broken")) == (good, None)


def test_a_second_phone_is_warned_and_the_first_follows_its_save(root_service, start, url, page, browser):
    tree = new_pi(root_service.root, "pi4")
    tree.write("usr/share/zoneinfo/Europe/Oslo", "")
    start(tree.root)
    with closing(browser.new_page(timezone_id="Europe/Oslo")) as phone:
        phone.route("**/api/system", lambda route: route.fulfill(json=route.fetch().json() | {"timezone": "UTC"}))
        first, second = claimed(phone, url), FirstRun(page)
        first.at("This is a Raspberry Pi 4")
        page.goto(url)
        second.press("Enter the token")
        page.get_by_role("dialog").get_by_label("Token").fill(TOKEN)
        second.press("Unlock")
        second.wire("PiHat")
        second.pixels(30)
        first.wire()
        first.pixels(20)
        first.press("Back")
        first.type("Pixels on the first wire", 2000)
        first.press("Next")
        first.fuse(5)
        expect(phone.get_by_text("dtparam=spi=on").last).to_be_visible()
        assert ("timedatectl", "set-timezone", "Europe/Oslo") in root_service.commands
        expect(page.get_by_text("replaces the whole config")).to_be_visible()
        second.fuse(5)
        expect(phone.get_by_text("dtoverlay=pixelspan-dpi")).to_be_visible()
        first.press("Go on to the test")
        phone.get_by_text("They stay dark").click()
        expect(phone.get_by_role("button", name="Prepare it")).to_be_visible()
        first.press("Go on anyway")
        expect(phone.locator("main")).to_contain_text("frames a second")
        expect(phone.locator("main")).to_contain_text("Europe/Oslo")


def test_a_card_says_what_became_of_the_backup_that_was_left_on_it(
    start_bridge, start, url, page, tmp_path, private_network
):
    elsewhere = {"STATE_DIRECTORY": str(tmp_path / "old")}
    old = start_bridge(VIRTUAL, folder=tmp_path / "old", namespace=private_network, env=elsewhere)
    backup = download(old)
    old.stop()
    state_folder().mkdir(parents=True, exist_ok=True)
    (state_folder() / "restore.zip").write_bytes(backup[:-30])
    bridge = start()
    page.goto(url)
    expect(page.get_by_text("A file from the card was not used")).to_be_visible()
    bridge.stop()
    (state_folder() / "restore.zip").write_bytes(backup)
    start()
    page.get_by_role("switch", name="Master").click()
    expect(page.get_by_role("dialog")).to_contain_text("on the bootfs drive as pixelspan-token.txt")
