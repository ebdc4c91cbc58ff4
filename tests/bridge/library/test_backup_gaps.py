"""A backup holds all that the show needs, or says what it lacks, and restores whatever else is wrong."""

import json
import os
import socket
import stat
import struct
import subprocess
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

from pixelspan.config.load import DEFAULT_CONFIG
from tests.support.backups import BACKUP, download, files_in, names_in, unzipped, zipped
from tests.support.bridge import free_ports, one_strip, wait_until
from tests.support.fpp_connect import damaged
from tests.support.fseq import fseq, fseq_header
from tests.support.web import OWNER, change, get_json, read_config

SONG, OTHER_SONG = fseq([[1] * 6] * 8), fseq([[2] * 6] * 8, compression="zstd")
PLAYS = 'on_loss = "play"\nloss_timeout = 0.05'


def playing(playback):
    return f"{one_strip(output=PLAYS)}\n[playback]\n{playback}\n"


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


@pytest.fixture
def moved(start_bridge, tmp_path):
    """Restores a backup onto a fresh service, and gives that and the answer."""

    def move(old, backup=None):
        backup = backup or download(old)
        old.stop()
        new = start_bridge(one_strip(), folder=tmp_path / "new")
        answer = change(new, "PUT", BACKUP, backup)
        new.ports = old.ports
        wait_until(lambda: f"dashboard on port {old.ports['web']}" in new.log)
        return new, answer

    return move


@pytest.mark.parametrize(
    ("file", "more", "restored_as"),
    [
        ("show.fseq", "", "show.fseq"),
        ("./show.fseq", "", "show.fseq"),
        ("sequences/show.fseq", "", "sequences/show.fseq"),
        ("../usb/show.fseq", "", "show.fseq"),
        ("show.dat", "", "show.fseq"),
        ("songs/show.fseq", 'folder = "songs"', "show.fseq"),
    ],
)
def test_the_playback_file_is_in_the_backup_and_plays_after_a_restore(
    start_bridge, moved, tmp_path, file, more, restored_as
):
    save(tmp_path / "old" / file, SONG)
    old = start_bridge(playing(f'file = "{file}"\n{more}'), folder=tmp_path / "old")
    assert get_json(old, f"{BACKUP}/contents")["lacks"] == []
    backup, text = download(old), old.path.read_text()
    assert unzipped(backup)["sequences/show.fseq"] == SONG
    change(old, "PUT", BACKUP, backup)
    assert old.path.read_text() == text
    new, answer = moved(old)
    new.wait_for_frame([1] * 6)
    assert f'file = "{restored_as}"' in new.path.read_text()
    assert any("[playback] file was" in note for note in answer["notes"]) == (file != restored_as)


@pytest.mark.parametrize("file", ["show.fseq", "usb/show.fseq"])
def test_a_restore_on_the_same_controller_plays_the_backups_copy_until_undo(start_bridge, tmp_path, file):
    save(tmp_path / file, SONG)
    bridge = start_bridge(playing(f'file = "{file}"'))
    backup = download(bridge)
    save(tmp_path / "new", OTHER_SONG)
    (tmp_path / "new").replace(tmp_path / file)
    bridge.wait_for_frame([2] * 6)
    undo = change(bridge, "PUT", BACKUP, backup)["undo"]
    bridge.wait_for_frame([1] * 6)
    change(bridge, "POST", f"/api/config/history/{undo}/restore")
    bridge.wait_for_frame([2] * 6)


def test_two_sequences_of_one_name_are_both_kept(start_bridge, moved, tmp_path):
    save(tmp_path / "old/sequences/show.fseq", OTHER_SONG)
    save(tmp_path / "old/show.fseq", SONG)
    new, _ = moved(start_bridge(playing('file = "show.fseq"'), folder=tmp_path / "old"))
    new.wait_for_frame([1] * 6)
    assert files_in(new.folder / "sequences") == {"show.fseq": OTHER_SONG, "show (2).fseq": SONG}


def test_a_file_copied_beside_the_fresh_config_does_not_stop_the_restore(start_bridge, moved, tmp_path):
    save(tmp_path / "old/show.fseq", SONG)
    save(tmp_path / "new/show.fseq", OTHER_SONG)
    new, _ = moved(start_bridge(playing('file = "show.fseq"'), folder=tmp_path / "old"))
    new.wait_for_frame([1] * 6)


def test_both_steps_name_what_cannot_go_in_and_the_rest_restores(start_bridge, moved, tmp_path):
    library = tmp_path / "old/sequences"
    good = {"good.fseq": SONG, "Noe\u0308l.fseq": SONG}
    bad = {"cut.fseq": SONG[:-1], "deep.fseq": damaged(OTHER_SONG), "a\\b.fseq": SONG, "No\u00ebl.fseq": OTHER_SONG}
    for name, content in (good | bad | {"../outside.fseq": SONG, "notes.txt": b""}).items():
        save(library / name, content)
    for name, target in {"in": "good.fseq", "out": "../outside.fseq", "dangling": "nothing.fseq"}.items():
        (library / f"{name}.fseq").symlink_to(target)
    os.mkfifo(library / "pipe.fseq")
    with (library / "huge.fseq").open("wb") as file:
        file.truncate(file.write(fseq_header(2**16, 2**16 + 1)) + 2**32 + 2**16)
    old = start_bridge(playing('playlist = ["good.fseq", "absent.fseq"]'), folder=library.parent)

    contents = get_json(old, f"{BACKUP}/contents")
    causes = {
        "cut.fseq": "is cut short",
        "deep.fseq": "is damaged",
        "a\\b.fseq": "holds a slash",
        "No\u00ebl.fseq": "how an accent is spelled",
        "out.fseq": "leads out",
        "dangling.fseq": "does not exist",
        "pipe.fseq": "not an ordinary file",
        "huge.fseq": "limit of 4 GB. Copy it by hand",
        "absent.fseq": "does not exist",
    }
    lacks = dict(sentence.split(": ", 1) for sentence in contents["lacks"])
    assert {name: cause for name, cause in causes.items() if cause not in lacks.pop(name)} == lacks == {}
    assert (contents["sequences"], contents["bytes"]) == (3, 3 * len(SONG))
    response = old.request("GET", BACKUP, headers=OWNER)
    assert "cut.fseq: is cut short" in response.headers["Backup-Lacks"]
    assert json.loads(unzipped(response.content)["pixelspan-backup.json"])["lacks"] == contents["lacks"]

    new, answer = moved(old, response.content)
    assert files_in(new.folder / "sequences") == good | {"in.fseq": SONG}
    assert {f"Not in the backup: {sentence}" for sentence in contents["lacks"]} <= set(answer["notes"])
    new.wait_for_frame([1] * 6)


def test_past_the_limit_of_sequences_the_playlist_comes_first_in_both_steps(start_bridge, moved, tmp_path):
    for number in range(2001):
        save(tmp_path / f"old/sequences/{number:04}.fseq", SONG)
    for name in ("own", *(f"{number:04}" for number in range(1990))):  # so that a slow disk has little to flush
        save(tmp_path / f"new/sequences/{name}.fseq", SONG)
    old = start_bridge(playing('playlist = ["2000.fseq"]'), folder=tmp_path / "old")
    assert get_json(old, f"{BACKUP}/contents")["lacks"] == [
        "1999.fseq: is past the limit of 2000 sequences. Copy it by hand."
    ]
    new, answer = moved(old)
    assert answer["sequences"] == 1999
    assert answer["notes"][0].startswith("Not restored: 1998.fseq: would take the library past its limit of 2000")
    new.wait_for_frame([1] * 6)


def link(name):
    member = zipfile.ZipInfo(name)
    member.external_attr = (stat.S_IFLNK | 0o777) << 16
    return member


def claiming(archive, size):
    """The last file's size, as the index states it."""
    at = archive.rindex(b"PK\1\2") + 24
    return archive[:at] + struct.pack("<I", size) + archive[at + 4 :]


def test_a_bad_sequence_in_an_archive_is_named_and_replaces_nothing(start_bridge, tmp_path):
    """Backups of the first releases hold such files."""
    bridge, library = start_bridge(one_strip()), tmp_path / "sequences"
    save(library / "b.fseq", OTHER_SONG)
    (library / "folder.fseq").mkdir()
    (library / "out.fseq").symlink_to("../nothing")
    start = ("config.toml", read_config(bridge)[0]), ("sequences/é.fseq", SONG)
    marked = fseq([b"marked"] * 8)
    for archive, words in [
        (zipped(*start, ("sequences/b.fseq", SONG[:-1])), "b.fseq: is cut short"),
        (zipped(*start, ("sequences/b.fseq", marked), method=0).replace(b"marked", b"broken"), "b.fseq: is damaged in"),
        (claiming(zipped(*start, ("sequences/b.fseq", SONG + bytes(2**22))), len(SONG)), "b.fseq: is damaged in"),
        (zipped(*start, (link("sequences/b.fseq"), "../show.toml")), "b.fseq: is a link"),
        (zipped(*start, ("sequences/e\u0301.fseq", marked)), "twice"),
        (zipped(*start, ("sequences/b\n.fseq", SONG)), "b\\n.fseq: has a name that holds a control character"),
        (zipped(*start, ("sequences/folder.fseq", SONG)), "folder.fseq: is the name of a folder"),
        (zipped(*start, ("sequences/out.fseq", SONG)), "out.fseq: is a link that leads out"),
    ]:
        answer = change(bridge, "PUT", BACKUP, archive)
        assert [words in note for note in answer["notes"]] == [True], answer
        assert (answer["sequences"], files_in(library)) == (1, {"é.fseq": SONG, "b.fseq": OTHER_SONG})
        (library / "é.fseq").unlink()


def test_paths_and_addresses_that_cannot_be_used_here_give_way_to_this_controllers(start_bridge, tmp_path):
    bridge = start_bridge(one_strip())
    (port,), text = free_ports(1), read_config(bridge)[0]
    text = text.replace("127.0.0.1", "192.0.2.1").replace(str(bridge.ports["web"]), str(port))
    text += '\n[playback]\nfolder = "/etc"\nfile = "/home/pi/idle.fseq"\n'
    text += f'[mqtt]\nhost = "127.0.0.1"\nport = {port}\nusername = "a"\npassword_file = "secret"\n'
    with socket.create_server(("127.0.0.1", port)):
        notes = change(bridge, "PUT", BACKUP, zipped(("config.toml", text), ("sequences/a.fseq", SONG)))["notes"]
    starts = [
        "The library stays",
        "[mqtt] password_file",
        "[web] host stays",
        "[web] port stays",
        "[network] bind stays",
    ]
    starts += ['[playback] file was "/home/pi/idle.fseq"', "The [playback] file idle.fseq is not here"]
    assert [note[: len(start)] for note, start in zip(notes, starts, strict=True)] == starts
    assert files_in(tmp_path / "sequences") == {"a.fseq": SONG}
    assert not any(word in read_config(bridge)[0] for word in ("192.0.2.1", "/etc", "/home", "password_file"))


def test_what_must_be_done_by_hand_is_told_before_the_download_and_then_works(start_bridge, tmp_path):
    old = start_bridge(one_strip() + '[mqtt]\nusername = "a"\npassword = "planted-password"', folder=tmp_path / "old")
    old.path.write_text(f"# waiting\n{old.path.read_text()}")
    edit, password, by_hand = get_json(old, f"{BACKUP}/contents")["notes"]
    assert "not applied" in edit
    assert "no password" in password
    assert 'output "out". On another controller, first copy the backup' in by_hand
    backup = download(old)
    assert b"planted-password" not in backup
    old.stop()
    new = start_bridge(DEFAULT_CONFIG, folder=tmp_path / "new")
    assert "copy config.toml" in change(new, "PUT", BACKUP, backup, expect=422)["error"]
    new.reload(unzipped(backup)["config.toml"].decode())
    assert "is reloaded" in new.log
    change(new, "PUT", BACKUP, backup)


def test_a_dimmed_show_is_not_at_full_on_a_fresh_card_and_a_master_set_here_stays(start_bridge, moved, tmp_path):
    old = start_bridge(one_strip(), folder=tmp_path / "old")
    change(old, "PUT", "/api/master", {"brightness": 30})
    backup = download(old)
    new, _ = moved(old)
    assert get_json(new, "/api/master") == {"on": True, "brightness": 30}
    change(new, "PUT", "/api/master", {"brightness": 60})
    assert change(new, "PUT", BACKUP, backup)["notes"] == ["The master stays at 60 %. It was at 30 % in the backup."]


def test_a_sequence_that_is_overwritten_during_the_download_spoils_no_backup_unnoticed(start_bridge, tmp_path):
    path, size = tmp_path / "sequences/long.fseq", 64 * 2**20
    save(path, fseq_header(2**14, size // 2**14))
    os.truncate(path, size + 32)
    bridge = start_bridge(one_strip())
    with socket.create_connection(("127.0.0.1", bridge.ports["web"]), timeout=20) as client:
        client.sendall(f"GET {BACKUP} HTTP/1.0\r\nAuthorization: {OWNER['Authorization']}\r\n\r\n".encode())
        received = b""
        while b"PSEQ" not in received:
            received += client.recv(2**16)
        path.write_bytes(SONG)
        with suppress(ConnectionError):
            while piece := client.recv(2**20):
                received += piece
    assert b"PK\5\6" not in received
    assert bridge.logged("was overwritten")


def test_a_card_that_fills_in_the_middle_of_a_restore_changes_nothing(start_bridge, tmp_path):
    """On a real file system of 70 MB, in a mount namespace of the service's own."""
    (library := tmp_path / "sequences").mkdir()
    mount = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=70m card "$0" && exec "$@"', str(library)]
    if subprocess.run([*mount, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this machine gives no mount namespace")
    bridge = start_bridge(one_strip(), prefix=mount)
    library = Path(f"/proc/{bridge.process.pid}/root{library}")
    change(bridge, "PUT", "/api/sequences/0.fseq", SONG)
    text = bridge.path.read_text()
    config = ("config.toml", read_config(bridge)[0].replace("pixels = 2", "pixels = 3"))
    # Each small file takes a whole block, so these pass the first look at their sizes and then fill the card.
    many = zipped(config, *((f"sequences/{number}.fseq", OTHER_SONG) for number in range(2000)))
    large = zipped(config, ("sequences/0.fseq", fseq([bytes(2**20)] * 7)))
    for archive in (many, large):
        assert "room for" in change(bridge, "PUT", BACKUP, archive, expect=507)["error"]
        assert (names_in(library), files_in(library), bridge.path.read_text()) == (["0.fseq"], {"0.fseq": SONG}, text)

    change(bridge, "PUT", "/api/sequences/old.fseq", fseq([bytes(2**20)] * 4))
    deleted = change(bridge, "DELETE", "/api/sequences/old.fseq")["undo"]
    assert (
        change(bridge, "PUT", BACKUP, zipped(config, ("sequences/0.fseq", fseq([bytes(2**20)] * 4))))["sequences"] == 1
    )
    assert "old.fseq is no longer kept" in change(bridge, "POST", f"/api/config/history/{deleted}/restore")["notes"][0]
    assert files_in(library) == {"0.fseq": SONG}
