"""The library on the page, in real Chromium."""

import tomllib

from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import FITS_THE_SCREEN, press
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.fseq import fseq

NAME = "<b>Noël, the long version of the opening song #1.fseq"
SONG = fseq([[7] * 6] * 4000)


def test_upload_try_stop_and_delete(start_bridge, page):
    bridge = start_bridge(one_strip(output='on_loss = "black"'))
    page.goto(f"{bridge.url}/#sequences")
    expect(page.locator(".empty")).to_contain_text("No sequences yet")
    files = {NAME: SONG, "cut.fseq": SONG[:-1], "song.mp3": b"ID3"}
    page.locator("input[type=file]").set_input_files(
        [{"name": name, "mimeType": "application/octet-stream", "buffer": content} for name, content in files.items()]
    )
    expect(page.get_by_role("progressbar")).to_have_count(3)
    page.get_by_label("Token").fill(TOKEN)
    press(page, "Unlock")
    expect(page.locator(".uploads .fault")).to_contain_text(["is cut short", "not an .fseq file"])
    row = page.locator(".sequence", has_text=NAME)
    expect(row).to_contain_text("1:40 · 40 fps · 23 kB")
    assert page.evaluate(FITS_THE_SCREEN)

    press(row, "Try")
    bridge.wait_for_frame([7] * 6)
    expect(page.locator("#testing")).to_contain_text(f"Trying {NAME}")
    press(row, "Stop")
    bridge.wait_for_frame([0] * 6)
    press(row, "Delete")
    press(page.locator("dialog.ask"), "Delete")
    expect(page.locator(".empty")).to_be_visible()
    assert not any((bridge.folder / "sequences").glob("*.fseq"))


def test_the_form_keeps_spaces_and_commas_in_a_playlist(start_bridge, page):
    bridge = start_bridge(one_strip())
    page.add_init_script(f"localStorage.setItem('pixelspan-token', '{TOKEN}')")
    page.goto(f"{bridge.url}/#config")
    page.locator("summary", has_text="Playback").click()
    page.get_by_label("Playlist").fill("Hello, Dolly.fseq, 2 b.FSEQ")
    press(page, "Save")
    saved = wait_until(lambda: tomllib.loads(bridge.path.read_text()).get("playback"))
    assert saved == {"playlist": ["Hello, Dolly.fseq", "2 b.FSEQ"]}
