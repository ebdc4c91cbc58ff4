"""The System view, in real Chromium."""

import socket
import zipfile

import pytest
from playwright.sync_api import expect

from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until
from tests.support.fseq import fseq
from tests.support.web import change

SONG = fseq([[7] * 6] * 10)


def set_key(bridge, *path, value):
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": path, "value": value}]})


def card(page, title):
    return page.locator(".card", has=page.get_by_role("heading", name=title, exact=True))


def press(within, name):
    button = within.get_by_role("button", name=name, exact=True)
    expect(button).to_be_enabled()  # A click waits for that, but a key does not.
    button.press("Enter")


def answer(page, label):
    """Gives the question."""
    question = page.locator("dialog.ask").inner_text()
    press(page.locator("dialog.ask"), label)
    expect(page.locator("dialog.ask")).to_have_count(0)
    return question


@pytest.fixture
def bridge(start_bridge, page):
    bridge = start_bridge(one_strip())
    page.goto(f"{bridge.url}/#system")
    press(card(page, "Log"), "Show the log")
    page.get_by_label("Token").fill(TOKEN)
    press(page, "Unlock")
    expect(page.get_by_role("region", name="Log")).to_contain_text("is ready")
    return bridge


def test_the_history_follows_changes_and_restores_with_undo(bridge, page):
    history = card(page, "Config history")
    expect(history).to_contain_text("not been changed yet")
    set_key(bridge, "strip", 0, "pixels", value=8)
    bridge.reload(bridge.path.read_text().replace('name = "strip"', f'name = "<b>{"W" * 90}"'))
    expect(history.get_by_role("heading", level=3)).to_have_text(["Edited in the file", "Saved through the API"])
    expect(history.get_by_role("listitem")).to_contain_text(['to "<b>WW', "pixels changed from 2 to 8"])
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    history.get_by_role("button", name="before change 1").dblclick()
    expect(page.locator("#done")).to_contain_text("Back to before change 1")
    bridge.wait_for_frame(bytes(6))
    press(page.locator("#done"), "Undo")
    bridge.wait_for_frame(bytes(24))
    expect(history.locator(".change")).to_have_count(4)


def test_a_change_is_not_offered_for_restoring_before_the_page_knows_the_config_that_it_made(bridge, page):
    page.get_by_role("link", name="Overview", exact=True).click()
    held = []
    page.route("**/api/status", lambda route: held.append((route, route.fetch())), times=1)
    wait_until(lambda: page.title() and held, "a status from before the change")
    set_key(bridge, "strip", 0, "pixels", value=8)
    with page.expect_request_finished(lambda request: request.url.endswith("/history")):
        page.get_by_role("link", name="System", exact=True).click()
    page.evaluate("new Promise(requestAnimationFrame)")
    assert page.locator(".change").count() == 0
    held[0][0].fulfill(response=held[0][1])
    press(page, "Restore the config from before change 1")
    expect(page.locator("#done")).to_contain_text("Back to before change 1")


def test_a_restore_asks_before_it_drops_a_hand_edit_and_shows_why_it_is_refused(bridge, page):
    old_port, (new_port,) = bridge.ports["sacn"], free_ports(1)
    bridge.reload(bridge.path.read_text().replace(f"port = {old_port}", f"port = {new_port}"))
    bridge.path.write_text(f"# by hand\n{bridge.path.read_text()}")
    expect(page.locator("#edited")).to_be_visible()
    press(page, "Restore the config from before change 1")
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", old_port))
        assert "replaces that edit" in answer(page, "Restore")
        expect(page.locator(".change [role=alert]")).to_contain_text(str(old_port))


def test_a_backup_is_downloaded_and_restored_after_a_question(bridge, page, tmp_path):
    change(bridge, "PUT", "/api/sequences/a.fseq", SONG)
    backup, saved = card(page, "Backup"), tmp_path / "saved.zip"
    with page.expect_download() as download:
        press(backup, "Download backup")
    assert "-backup-" in download.value.suggested_filename
    download.value.save_as(saved)
    with zipfile.ZipFile(saved) as archive:
        assert archive.read("sequences/a.fseq") == SONG
    expect(backup.get_by_role("button", name="Download backup")).to_be_focused()
    change(bridge, "DELETE", "/api/sequences/a.fseq")
    set_key(bridge, "strip", 0, "pixels", value=8)

    chooser, held = backup.locator("input[type=file]"), []
    page.route("**/api/backup", lambda route: held.append(route), times=1)
    chooser.set_input_files(saved)
    assert "replaces the config" in answer(page, "Cancel")
    expect(backup.get_by_role("progressbar")).to_be_hidden()
    bridge.path.write_text(f"# by hand\n{bridge.path.read_text()}")
    expect(page.locator("#edited")).to_be_visible()
    chooser.set_input_files(saved)
    assert "replaces that edit" in answer(page, "Restore")
    for view in ("Overview", "System"):
        page.get_by_role("link", name=view, exact=True).click()
    expect(backup.get_by_role("progressbar")).to_be_visible()
    wait_until(lambda: page.evaluate("1") and held)
    held[0].continue_()
    expect(backup).to_contain_text("saved.zip is restored, with 1 sequence.")
    expect(page.locator("#done").get_by_role("button", name="Undo")).to_be_visible()
    bridge.wait_for_frame(bytes(6))
    assert (tmp_path / "sequences" / "a.fseq").read_bytes() == SONG

    chooser.set_input_files({"name": "photo.zip", "mimeType": "application/zip", "buffer": b"JFIF"})
    expect(backup.locator(".fault")).to_contain_text("not a zip archive")


def test_the_log_follows_as_text_and_goes_with_the_token(bridge, page):
    log = page.get_by_role("region", name="Log")
    bridge.reload(one_strip(output='chip = "<b>bold"'))
    expect(log.locator(".line.error")).to_contain_text('"<b>bold"')
    press(page, "Forget the token")
    expect(log).to_be_hidden()


def test_restart_asks_first_is_refused_for_a_bad_file_and_recovers(bridge, page):
    restart, good = card(page, "Restart"), bridge.path.read_text()
    press(restart, "Restart")
    answer(page, "Cancel")
    bridge.path.write_text(good.replace("pixels = 2", "pixels = 0"))
    press(restart, "Restart")
    answer(page, "Restart")
    expect(restart).to_contain_text("pixels: 0 is not allowed")
    assert "Restarting" not in bridge.log

    bridge.path.write_text(f'name = "Back again"\n{good}')
    press(restart, "Restart")
    answer(page, "Restart")
    expect(page.locator("#toast")).to_have_text("Pixelspan has restarted.", timeout=60_000)
    wait_until(lambda: bridge.log.count("is ready") == 2, "the second start in the log")
    expect(page.locator("#name")).to_have_text("Back again")
    expect(page.get_by_role("region", name="Log")).to_contain_text("Restarting, as asked")
    expect(restart.get_by_role("button")).to_be_focused()
