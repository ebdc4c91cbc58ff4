"""Backups, replaced sequences and Undo on the page, in real Chromium at a phone's size."""

import pytest
from playwright.sync_api import expect

from tests.bridge.web.test_dashboard_system import press
from tests.bridge.web.test_page_messages import choose
from tests.support.backups import download, files_in, unzipped
from tests.support.bridge import TOKEN, one_strip
from tests.support.fseq import fseq
from tests.support.web import change

PLAYS = one_strip(output='on_loss = "play"\nloss_timeout = 0.05', top='playback.file = "show.fseq"')
LONG = "<b>Noël, the long version of the opening song, as rendered_for_the_whole_street_in_2026.fseq"


def song(level):
    return fseq([[level] * 6] * 8)


def put(bridge, name, level):
    (bridge.folder / "sequences").mkdir(exist_ok=True)
    (bridge.folder / "sequences" / name).write_bytes(song(level))


def levels(bridge):
    return {name: content[-1] for name, content in files_in(bridge.folder / "sequences").items()}


def answer(page, label, *, names):
    """The question must list just those names, and fit the phone."""
    question = page.locator("dialog.ask")
    expect(question.get_by_role("listitem")).to_contain_text(names)
    expect(question.get_by_role("listitem")).to_have_count(len(names))
    assert question.evaluate(
        "each => [each, ...each.querySelectorAll('ul')].every(e => e.scrollWidth <= e.clientWidth)"
    )
    expect(question.get_by_role("button", name=label, exact=True)).to_be_in_viewport(ratio=1)
    text = question.inner_text()
    press(question, label)
    expect(question).to_have_count(0)
    return text


def undo(page, done):
    expect(page.locator("#done")).to_contain_text(done)
    press(page.locator("#done"), "Undo")


@pytest.fixture
def bridge(start_bridge, page, tmp_path):
    (tmp_path / "show.fseq").write_bytes(song(1))
    page.add_init_script(f"localStorage.setItem('pixelspan-token', '{TOKEN}')")
    return start_bridge(PLAYS)


def test_an_upload_names_what_it_replaces_and_one_undo_brings_all_of_it_back(bridge, page):
    put(bridge, LONG, 1)
    page.goto(f"{bridge.url}/#sequences")
    expect(page.locator(".library")).to_contain_text("show.fseq is played from beside the config")
    files, replaced = {"show.fseq": song(2), LONG: song(2), "new.fseq": song(2)}, ["show.fseq", LONG]
    choose(page, files)
    answer(page, "Cancel", names=replaced)
    choose(page, files)
    answer(page, "Skip them", names=replaced)
    expect(page.locator("#toast")).to_have_text("new.fseq is in the library.")
    assert levels(bridge) == {LONG: 1, "new.fseq": 2}

    choose(page, {name: files[name] for name in replaced})
    answer(page, "Replace", names=replaced)
    bridge.wait_for_frame([2] * 6)
    expect(page.locator(".sequence", has_text="show.fseq")).to_contain_text("the playback file")
    undo(page, f"Replaced show.fseq and {LONG}.")
    expect(page.locator("#done")).to_contain_text("The library is as it was before")
    assert levels(bridge) == {LONG: 1, "new.fseq": 2}
    bridge.wait_for_frame([1] * 6)


def test_a_deletion_says_that_the_show_needs_it_and_is_undone(bridge, page):
    put(bridge, "a.fseq", 3)
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["playback", "playlist"], "value": ["a.fseq"]}]})
    page.goto(f"{bridge.url}/#sequences")
    row = page.locator(".sequence", has_text="a.fseq")
    press(row, "Delete")
    expect(page.locator("dialog.ask")).to_contain_text("It is in the playlist")
    press(page.locator("dialog.ask"), "Delete")
    expect(row).to_have_count(0)
    undo(page, "Deleted a.fseq.")
    expect(row).to_have_count(1)
    bridge.wait_for_frame([3] * 6)


def test_a_backup_says_what_it_lacks_before_the_download(bridge, page, tmp_path):
    put(bridge, "good.fseq", 1)
    (tmp_path / "sequences" / LONG).write_bytes(song(1)[:-1])
    page.goto(f"{bridge.url}/#system")
    card = page.locator(".card", has_text="Download backup")
    expect(card.locator(".remark")).to_contain_text([f"{LONG}: is cut short", "by hand"])
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    press(card, "Download backup")
    with page.expect_download() as downloaded:
        answer(page, "Download the rest", names=[LONG])
    content = downloaded.value.path().read_bytes()
    assert [name for name in unzipped(content) if "/" in name] == ["sequences/good.fseq", "sequences/show.fseq"]
    choose(page, {"backup.zip": content})
    expect(page.locator("dialog.ask")).to_contain_text("It replaces the config")
    press(page.locator("dialog.ask"), "Restore")
    expect(card.get_by_role("status")).to_contain_text(f"Not in the backup: {LONG}")


def test_a_restore_names_what_it_replaces_and_undo_brings_it_back(bridge, page):
    names = [f"song {number:02}.fseq" for number in range(40)]
    for name in (*names, "same.fseq"):
        put(bridge, name, 1)
    (bridge.folder / "sequences/large.fseq").write_bytes(fseq([bytes(2**20)] * 3))  # so only the end is compared
    older = download(bridge)
    for name in names:
        put(bridge, name, 2)
    before = levels(bridge)
    page.goto(f"{bridge.url}/#system")
    choose(page, {"older.zip": older})
    answer(page, "Cancel", names=names)
    assert levels(bridge) == before
    choose(page, {"older.zip": older})
    answer(page, "Restore", names=names)
    expect(page.locator(".change").first).to_contain_text('sequence "song 00.fseq" replaced')
    assert {levels(bridge)[name] for name in names} == {1}
    undo(page, "The backup is restored.")
    expect(page.locator("#done")).to_contain_text("Undone")
    expect(page.get_by_text("older.zip is restored")).to_have_count(0)
    assert levels(bridge) == before


def test_going_back_past_an_upload_from_elsewhere_names_it_first(bridge, page):
    put(bridge, "a.fseq", 1)
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["strip", 0, "pixels"], "value": 1}]})
    page.goto(f"{bridge.url}/#system")
    press(page, "Restore the config from before change 1")
    expect(page.locator("#done")).to_contain_text("Back to before change 1")
    change(bridge, "PUT", "/api/sequences/a.fseq", song(2))
    undo(page, "Back to before change 1")
    answer(page, "Cancel", names=["a.fseq"])
    assert levels(bridge) == {"a.fseq": 2}

    expect(page.locator(".change").first).to_contain_text("Changed in the library")
    press(page, "Restore the config from before change 3")
    answer(page, "Restore", names=["a.fseq"])
    expect(page.locator("#done")).to_contain_text("Back to before change 3")
    assert levels(bridge) == {"a.fseq": 1}
