"""A sequence that is replaced or deleted comes back with the history."""

import os
import signal
import socket
import time

import pytest

from tests.support.backups import BACKUP, download, files_in, names_in, zipped
from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until
from tests.support.fpp_connect import FppConnect
from tests.support.fseq import fseq
from tests.support.web import change, get_json, read_config

PLAYS = one_strip(output='on_loss = "play"\nloss_timeout = 0.05', top='playback.file = "show.fseq"')


def song(level):
    return fseq([[level] * 6] * 8)


def put(bridge, name, level):
    return change(bridge, "PUT", f"/api/sequences/{name}.fseq", song(level))


def levels(bridge):
    return {name.removesuffix(".fseq"): content[-1] for name, content in files_in(bridge.folder / "sequences").items()}


def go_back(bridge, number):
    return change(bridge, "POST", f"/api/config/history/{number}/restore")


def plan(bridge, number):
    return get_json(bridge, f"/api/config/history/{number}")


def newest(bridge):
    return get_json(bridge, "/api/config/history")["history"][0]


def test_an_upload_over_a_name_is_undone_and_redone_while_it_plays_and_after_a_restart(start_bridge):
    bridge = start_bridge(PLAYS)
    assert "undo" not in put(bridge, "show", 1)
    assert "undo" not in put(bridge, "show", 1)
    replaced = put(bridge, "show", 2)["undo"]
    assert newest(bridge)["changes"] == ['sequence "show.fseq" replaced']
    bridge.wait_for_frame([2] * 6)
    text = bridge.path.read_text()
    bridge.stop()

    bridge = start_bridge(text)
    put(bridge, "later", 9)
    assert plan(bridge, replaced) == {
        "config": False,
        "brought_back": ["show.fseq"],
        "removed": [],
        "library_changes": 1,
        "notes": [],
    }
    for _ in range(2):
        undone = go_back(bridge, replaced)["undo"]
        assert levels(bridge) == {"show": 1, "later": 9}
        bridge.wait_for_frame([1] * 6)
        assert go_back(bridge, replaced)["undo"] is None
        go_back(bridge, undone)
        bridge.wait_for_frame([2] * 6)


def test_a_deletion_is_undone_and_leaves_a_waiting_edit_alone(start_bridge):
    bridge = start_bridge(one_strip())
    put(bridge, "a", 1)
    deleted = change(bridge, "DELETE", "/api/sequences/a.fseq")["undo"]
    assert (levels(bridge), get_json(bridge, "/api/library")["kept_bytes"]) == ({}, len(song(1)))
    bridge.path.write_text(edited := bridge.path.read_text().replace("pixels = 2", "pixels = 3"))
    go_back(bridge, deleted)
    assert (levels(bridge), bridge.path.read_text()) == ({"a": 1}, edited)
    assert bridge.status()["config"]["edited"]


def test_an_undo_in_the_library_needs_the_tag_of_the_file_or_of_the_config_that_runs(start_bridge):
    bridge = start_bridge(one_strip())
    put(bridge, "a", 1)
    entry, running = put(bridge, "a", 2)["undo"], read_config(bridge)[1]
    bridge.path.write_text(bridge.path.read_text().replace("pixels = 2", "pixels = 3"))
    for tag, status, level in (('"stale"', 412, 2), (running, 200, 1), (read_config(bridge)[1], 200, 2)):
        answer = change(bridge, "POST", f"/api/config/history/{entry}/restore", None, {"If-Match": tag}, status)
        assert levels(bridge) == {"a": level}
        entry = answer.get("undo", entry)


def test_a_whole_show_from_fpp_connect_is_undone_and_pushes_no_config_out_of_the_history(start_bridge):
    (port,) = free_ports(1)
    bridge = start_bridge(f'{one_strip()}[xlights]\nupload_from = ["127.0.0.1"]\nport = {port}\n')
    saved = change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["strip", 0, "pixels"], "value": 3}]})["undo"]
    for level in (1, 2):
        assert {FppConnect(port).send(f"{number}.fseq", song(level)) for number in range(60)} == {200}
    assert (newest(bridge)["source"], newest(bridge)["changes"]) == ("xlights", ['sequence "59.fseq" replaced'])
    assert (plan(bridge, saved)["config"], len(plan(bridge, saved)["brought_back"])) == (True, 60)
    go_back(bridge, saved)
    assert set(levels(bridge).values()) == {1}
    bridge.wait_for_frame(bytes(6))


def test_an_older_backup_names_what_it_replaces_and_undo_gives_back_the_same_files(start_bridge):
    bridge = start_bridge(one_strip())
    for name in ("changed", "deleted", "same"):
        put(bridge, name, 1)
    older = download(bridge)
    put(bridge, "changed", 2)
    put(bridge, "new", 3)
    change(bridge, "DELETE", "/api/sequences/deleted.fseq")
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["strip", 0, "pixels"], "value": 3}]})
    before = levels(bridge), bridge.path.read_bytes()

    named = {"replaced": ["changed.fseq"], "added": ["deleted.fseq"], "unchanged": ["same.fseq"]}
    assert change(bridge, "PUT", f"{BACKUP}/preview", older) == named
    assert change(bridge, "PUT", f"{BACKUP}/preview?size={len(older)}", older[-500:]) == named
    assert "not a zip" in change(bridge, "PUT", f"{BACKUP}/preview", older[-100:], expect=422)["error"]
    assert (levels(bridge), bridge.path.read_bytes()) == before

    answer = change(bridge, "PUT", BACKUP, older)
    assert (answer["sequences"], levels(bridge)) == (3, {"changed": 1, "deleted": 1, "same": 1, "new": 3})
    assert newest(bridge)["changes"][1:] == ['sequence "changed.fseq" replaced', 'sequence "deleted.fseq" added']
    assert change(bridge, "PUT", BACKUP, older)["undo"] is None
    assert plan(bridge, answer["undo"])["removed"] == ["deleted.fseq"]
    go_back(bridge, answer["undo"])
    assert (levels(bridge), bridge.path.read_bytes()) == before


@pytest.mark.parametrize("ahead", [0, 86_400], ids=["clock right", "clock behind"])
def test_an_upload_takes_the_place_of_the_file_beside_the_config_until_undo(start_bridge, tmp_path, ahead):
    beside = tmp_path / "show.fseq"
    beside.write_bytes(song(1))
    os.utime(beside, (time.time() + ahead,) * 2)
    bridge = start_bridge(PLAYS)
    bridge.wait_for_frame([1] * 6)
    assert get_json(bridge, "/api/library")["playback_file"] == {"name": "show.fseq", "in_library": False}
    replaced = put(bridge, "show", 2)["undo"]
    bridge.wait_for_frame([2] * 6)
    go_back(bridge, replaced)
    bridge.wait_for_frame([1] * 6)
    assert (levels(bridge), beside.read_bytes()) == ({}, song(1))


def test_a_copy_by_hand_and_an_upload_take_turns(start_bridge, tmp_path):
    bridge = start_bridge(PLAYS)
    for _ in range(2):
        put(bridge, "show", 2)
        bridge.wait_for_frame([2] * 6)
        (tmp_path / "show.fseq").write_bytes(song(1))
        bridge.wait_for_frame([1] * 6)


def test_what_is_no_longer_kept_is_named_and_the_rest_comes_back(start_bridge):
    bridge = start_bridge(one_strip())
    first, _ = ([put(bridge, name, level) for level in (1, 2)][1]["undo"] for name in "ab")
    next(bridge.folder.glob("sequences/.replaced/*/a.fseq")).unlink()
    notes = ["The earlier a.fseq is no longer kept, so it cannot come back."]
    assert plan(bridge, first)["notes"] == notes
    assert (go_back(bridge, first)["notes"], levels(bridge)) == (notes, {"a": 2, "b": 1})


def test_a_start_sweeps_what_a_killed_restore_left(start_bridge):
    bridge = start_bridge(one_strip())
    put(bridge, "0", 1)
    songs = ((f"sequences/{number}.fseq", song(2)) for number in range(2000))
    archive = zipped(("config.toml", read_config(bridge)[0]), *songs)
    library = bridge.folder / "sequences"
    with socket.create_connection(("127.0.0.1", bridge.ports["web"])) as client:
        head = f"PUT {BACKUP} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n"
        client.sendall(f"{head}Content-Length: {len(archive)}\r\n\r\n".encode() + archive)
        wait_until(lambda: len(names_in(library)) > 3)
        bridge.stop(signal.SIGKILL)
    bridge = start_bridge(one_strip())
    # A machine that is fast enough has finished by then.
    assert levels(bridge) in ({"0": 1}, {f"{number}": 2 for number in range(2000)})


@pytest.mark.parametrize("folder", ["sequences", "."])
def test_the_song_that_plays_is_never_shown_on_the_channels_of_a_restored_config(start_bridge, tmp_path, folder):
    (tmp_path / folder).mkdir(exist_ok=True)
    (tmp_path / folder / "show.fseq").write_bytes(fseq([[1] * 6 + [255] * 6] * 10_000))
    bridge = start_bridge(PLAYS)
    bridge.wait_for_frame([1] * 6)
    config = read_config(bridge)[0].replace("pixels = 2", "pixels = 2\nfseq = { channel = 7 }")
    other = fseq([[255] * 6 + [2] * 6] * 10_000)
    undo = change(bridge, "PUT", BACKUP, zipped(("config.toml", config), ("sequences/show.fseq", other)))["undo"]
    bridge.wait_for_frame([2] * 6)
    go_back(bridge, undo)
    bridge.wait_for_frame([1] * 6)
    assert not any(255 in frame.data for frame in bridge.frames())
