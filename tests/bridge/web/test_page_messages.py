"""A message says what is so, and goes with its cause, in real Chromium."""

from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import press, visit
from tests.bridge.web.test_dashboard_system import answer, card
from tests.support.backups import download
from tests.support.bridge import one_strip, wait_until
from tests.support.form import ConfigPage, box, remarks
from tests.support.fseq import fseq
from tests.support.web import change

SONG = fseq([[7] * 6] * 4000)


def choose(page, files):
    chosen = [{"name": name, "mimeType": "application/octet-stream", "buffer": each} for name, each in files.items()]
    page.locator("input[type=file]").first.set_input_files(chosen)


def test_a_fault_goes_when_its_value_does_in_both_editors(start_bridge, page):
    form = ConfigPage(page, start_bridge(one_strip()))
    strip, faults = form.open("strip"), page.locator(".config :is(.problem, .fault:visible, mark, .pill)")
    box(strip, "pixels").fill("0")
    form.press("Save")
    expect(remarks(strip, "pixels")).to_contain_text("0 is not allowed")
    box(strip, "pixels").fill("2")
    expect(faults).to_have_count(0)

    editor = form.toml()
    text = editor.input_value()
    editor.fill(text.replace("pixels = 2", "pixels = 0"))
    form.press("Save")
    expect(page.locator(".problem")).to_contain_text("0 is not allowed")
    editor.fill(text)
    expect(faults).to_have_count(0)


def test_a_restore_is_no_longer_told_once_it_is_undone(start_bridge, page):
    bridge = start_bridge(one_strip())
    older = download(bridge)
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["strip", 0, "pixels"], "value": 8}]})
    visit(page, bridge, "system")
    choose(page, {"older.zip": older})
    answer(page, "Restore")
    expect(card(page, "Backup")).to_contain_text("older.zip is restored")
    press(page, "Undo")
    expect(page.locator("#done")).to_contain_text("Undone")
    assert "is restored" not in card(page, "Backup").inner_text()


def test_a_refused_restart_goes_when_the_file_is_mended(start_bridge, page):
    bridge = start_bridge(one_strip())
    visit(page, bridge, "system")
    restart, good = card(page, "Restart"), bridge.path.read_text()
    bridge.path.write_text(good.replace("pixels = 2", "pixels = 0"))
    press(restart, "Restart")
    answer(page, "Restart")
    press(page, "Apply the file")
    for place in (restart, page.locator("#edited")):
        expect(place).to_contain_text("0 is not allowed")
    bridge.path.write_text(good.replace("pixels = 2", "pixels = 30"))
    expect(page.locator("body")).not_to_contain_text("0 is not allowed")
    expect(page.locator("#edited")).to_be_visible()


def test_a_refused_upload_goes_with_the_next_try(start_bridge, page):
    visit(page, start_bridge(one_strip()), "sequences")
    choose(page, {"a.fseq": SONG[:-1]})
    expect(page.locator(".uploads")).to_contain_text("is cut short")
    choose(page, {"a.fseq": SONG})
    expect(page.locator("#toast")).to_have_text("a.fseq is in the library.")
    expect(page.locator(".sequence")).to_have_count(1)
    expect(page.locator(".library")).not_to_contain_text("is cut short")


def test_rows_and_questions_say_what_plays_and_every_missing_sequence_is_named(start_bridge, page):
    playlist = 'playback.playlist = ["a.fseq", "gone.fseq", "lost.fseq"]'
    bridge = start_bridge(one_strip(output='on_loss = "play"\nloss_timeout = 0.05', top=playlist))
    for name in ("a.fseq", "b.fseq"):
        change(bridge, "PUT", f"/api/sequences/{name}", SONG)
    visit(page, bridge, "sequences")
    expect(page.locator(".missing .name")).to_have_text(["gone.fseq", "lost.fseq"])
    for name, use in (("a.fseq", "in the playlist, which is playing"), ("b.fseq", "playing now")):
        row = page.locator(".sequence", has_text=name)
        if name == "b.fseq":
            press(row, "Try")
        expect(row).to_contain_text(use)
        press(row, "Delete")
        assert use in answer(page, "Cancel")
    press(page, "Back to show")
    page.locator("#health").click()
    expect(page.locator(".problem", has_text="gone.fseq")).to_contain_text("lost.fseq")


def test_the_token_is_asked_for_once_for_three_files(start_bridge, page):
    page.goto(f"{start_bridge(one_strip()).url}/#sequences")
    choose(page, dict.fromkeys(("a.fseq", "b.fseq", "c.fseq"), SONG))
    press(page.locator("#unlock"), "Cancel")
    expect(page.locator(".uploads .item")).to_have_text(["a.fseqNothing was changed: that needs the token.Dismiss"])
    expect(page.locator("#unlock")).to_have_count(0)


def test_a_restart_names_the_upload_that_it_interrupts_and_is_no_alarm(start_bridge, page):
    bridge, held = start_bridge(one_strip()), []
    visit(page, bridge, "sequences")
    page.route("**/api/sequences/a.fseq", lambda route: held.append(route), times=1)
    choose(page, {"a.fseq": SONG})
    wait_until(lambda: page.title() and held, "the upload")
    page.get_by_role("link", name="System").click()
    press(card(page, "Restart"), "Restart")
    with page.expect_response("**/api/restart"):
        page.route("**/api/status", lambda route: route.abort())  # so that it stays away until it has been looked at
        assert "interrupts 1 upload" in answer(page, "Restart")
    held[0].abort()
    expect(page.locator("#offline")).to_contain_text("Restarting, as you asked")
    expect(page.locator(".top .error")).to_have_count(0)
    page.get_by_role("link", name="Sequences").click()
    expect(page.locator(".uploads")).to_contain_text("Waiting for the restart")
    page.unroute("**/api/status")
    expect(page.locator("#toast")).to_have_text("a.fseq is in the library.", timeout=60_000)
    assert (bridge.folder / "sequences" / "a.fseq").read_bytes() == SONG
