import errno
import json
from datetime import UTC, datetime

import pytest

from pixelspan.config.file import history
from pixelspan.config.file.changes import describe_changes
from pixelspan.config.file.history import MAX_CHANGES, MAX_ENTRIES, MAX_LIBRARY_ENTRIES, ConfigHistory, Swapped
from pixelspan.config.file.save import EditedMeanwhile, saving
from pixelspan.files import state_folder, state_name


def strips(*names, more=""):
    return "".join(f'[[strip]]\nname = "{name}"\npixels = 5\n{more}\n' for name in names)


@pytest.mark.parametrize(
    ("before", "after", "lines"),
    [
        ("fps = 40", "# slow\nFPS = 40.0", ["Only comments or layout changed"]),
        ("fps = 40", "name = 'Ours'", ["fps was removed (it was 40)", 'name was set to "Ours"']),
        ("", "[web]\nport = 81", ["[web] port was set to 81"]),
        (strips("a", "b"), strips("b"), ['strip "a" was removed (pixels 5)']),
        (strips("b"), strips("a", "b"), ['strip "a" was added (pixels 5)']),
        (strips("a", "b"), strips("a", "c"), ['strip "b": name changed from "b" to "c"']),
        (strips("a", "b"), strips("b", "a"), ["The order of the [[strip]] entries changed"]),
        (
            strips("a\\u202e", more="sacn = { universe = 1 }"),
            strips("a\\u202e", more="sacn.universe = 2"),
            ['strip "a\\u202e": sacn universe changed from 1 to 2'],
        ),
        (
            'schedule = [{ at = "18:00", on = true }, { at = "22:00", on = false }]',
            'schedule = [{ at = "22:00", on = false }]',
            ['A schedule entry was removed: { at = "18:00", on = true }'],
        ),
        (
            strips("a") + strips("b", more="reverse = true"),
            strips("b") + strips("a", more="reverse = true"),
            ['strip "a": name changed from "a" to "b"', 'strip "b": name changed from "b" to "a"'],
        ),
        ("[[", "fps = 1", ["The whole config was replaced"]),
    ],
)
def test_changes_are_told_in_plain_words(before, after, lines):
    assert list(describe_changes(before, after)) == lines


@pytest.fixture
def path(tmp_path):
    return tmp_path / "show.toml"


@pytest.fixture
def folder(path):
    return state_folder() / state_name("history", path)


def numbers(kept):
    return [entry["number"] for entry in kept.entries()]


def test_the_stored_form_is_the_documented_one(path, folder):
    kept = ConfigHistory(path, lambda: datetime(2030, 12, 24, 18, tzinfo=UTC))
    kept.record("fps = 1", "fps = 2", "api")
    described = {
        "time": "2030-12-24T18:00:00+00:00",
        "source": "api",
        "changes": ["fps changed from 1 to 2"],
        "more_changes": 0,
    }
    assert json.loads((folder / "1.json").read_text()) == {"format": 1, **described}
    assert [(folder / name).read_text() for name in ("1.toml", "latest.toml")] == ["fps = 1", "fps = 2"]
    assert ConfigHistory(path).entries() == [{"number": 1, **described}]
    assert ConfigHistory(path.with_name("other.toml")).entries() == []


def test_the_oldest_entries_go_and_the_rest_keep_their_numbers(path, folder, monkeypatch):
    for number in range(1, MAX_ENTRIES + 3):
        assert ConfigHistory(path).record(f"fps = {number}", f"fps = {number + 1}", "api") == number
    kept = ConfigHistory(path)
    assert numbers(kept) == list(range(MAX_ENTRIES + 2, 2, -1))
    assert (kept.text(2), kept.text(3)) == (None, "fps = 3")
    monkeypatch.setattr(history, "MAX_BYTES", 5000)
    newest = kept.record(strips(*range(200)), "", "api")
    assert {each.stem for each in folder.iterdir()} == {str(newest), "latest"}
    [entry] = kept.entries()
    assert (len(entry["changes"]), entry["more_changes"]) == (MAX_CHANGES, 200 - MAX_CHANGES)


def test_changes_of_the_library_alone_push_out_no_config(path):
    kept = ConfigHistory(path)
    kept.record("fps = 1", "fps = 2", "api")
    assert kept.record("fps = 2", "fps = 2", "library", Swapped([], None)) is None
    for number in range(MAX_LIBRARY_ENTRIES + 1):
        newest = kept.record("fps = 2", "fps = 2", "library", Swapped(["A song was replaced"], f"set-{number}"))
    kept = ConfigHistory(path)
    assert numbers(kept) == [*range(newest, 2, -1), 1]
    assert kept.kept_since(newest - 1) == [f"set-{MAX_LIBRARY_ENTRIES}", f"set-{MAX_LIBRARY_ENTRIES - 1}"]
    assert "set-0" not in kept.kept_since(0)


def test_a_damaged_entry_or_a_later_versions_is_passed_over(path, folder):
    kept = ConfigHistory(path)
    for number in range(4):
        kept.record(f"fps = {number}", "", "api")
    (folder / "2.json").write_bytes(b"\xff{")
    (folder / "3.json").write_text('{"format": 1, "time": 5}')
    (folder / "4.json").write_text('{"format": 2}')
    kept = ConfigHistory(path)
    assert (kept.record("fps = 9", "", "api"), numbers(kept), kept.text(4)) == (5, [5, 1], None)


def test_a_full_card_keeps_entries_in_memory_within_a_limit(path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    kept = ConfigHistory(path)
    kept.record("fps = 1", "fps = 2", "api")
    with monkeypatch.context() as patched:
        patched.setattr(history, "replacing", full)
        patched.setattr(history, "MAX_BYTES_IN_MEMORY", 15)
        for number in (2, 3, 4):
            kept.record(f"fps = {number}", f"fps = {number + 1}", "api")
    assert (numbers(kept), kept.text(4)) == ([4, 3, 1], "fps = 4")
    assert "No space left" in kept.trouble
    assert (kept.record("fps = 5", "fps = 6", "api"), kept.trouble) == (5, None)


def test_a_hand_edit_during_a_save_is_not_overwritten(path):
    path.write_text("old")
    with pytest.raises(EditedMeanwhile, match="that edit is kept"), saving(path, "new", "old"):
        path.write_text("by hand")
    assert (path.read_text(), list(path.parent.iterdir())) == ("by hand", [path])
