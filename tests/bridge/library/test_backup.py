import json
import re
import shutil
import socket
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelspan.config.load import DEFAULT_CONFIG
from pixelspan.errors import BadInput
from pixelspan.library.backup.unpacking import Unpacking
from pixelspan.library.upload import KEPT_FREE_BYTES
from pixelspan.loader import parse_rig
from tests.support.backups import BACKUP, download, files_in, unzipped, zipped
from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until
from tests.support.fseq import fseq, fseq_header
from tests.support.programs import pixelspan
from tests.support.web import OWNER, change, get_json, read_config

SONG, OTHER_SONG = fseq([[10, 20, 30, 40, 50, 60]] * 8), fseq([[1, 2, 3, 4, 5, 6]] * 8, compression="zstd")
HOUSE = f"""\
# The token is {TOKEN}
name = "Our house"

[[output]]
name = "roof"
driver = "virtual"
on_loss = "play"

[[strip]]
name = "eaves"
output = "roof"
pixels = 2
reverse = true
brightness = 50
ddp = {{ offset = 0 }}

[playback]
playlist = ["Noël.fseq", "b.fseq"]
"""


def pictures(bridge, count, meanwhile=lambda: None):
    seen = set()

    def look():
        meanwhile()
        seen.add(get_json(bridge, "/api/preview")["strips"][0]["colors"])
        return len(seen - {"0" * 12}) >= count

    wait_until(look, lambda: seen)
    return seen - {"0" * 12}


def live_picture(bridge):
    wait_until(lambda: bridge.send_ddp(0, [200, 0, 0, 0, 0, 100]) or bridge.status()["strips"][0]["input"] == "ddp")
    wait_until(lambda: pictures(bridge, 1, lambda: bridge.send_ddp(0, [200, 0, 0, 0, 0, 100])) == {"000032640000"})


def test_a_backup_restores_onto_a_service_made_by_init_and_gives_the_same_pixels(start_bridge, tmp_path):
    library = tmp_path / "old" / "sequences"
    library.mkdir(parents=True)
    (library / "Noël.fseq").write_bytes(SONG)
    (library / "b.fseq").write_bytes(OTHER_SONG)
    old = start_bridge(HOUSE, folder=library.parent)
    played = pictures(old, 2)
    live_picture(old)
    backup, (config, _) = download(old), read_config(old)
    old.stop()
    assert TOKEN.encode() not in backup
    assert list(unzipped(backup)) == ["pixelspan-backup.json", "config.toml", "sequences/b.fseq", "sequences/Noël.fseq"]
    assert json.loads(unzipped(backup)["pixelspan-backup.json"])["format"] == 1

    assert pixelspan("init", tmp_path / "init.toml").returncode == 0
    new = start_bridge((tmp_path / "init.toml").read_text() + '\n[web]\ntoken = "its-own"', folder=tmp_path / "new")
    its_own = {"Authorization": "Bearer its-own"}
    answer = change(new, "PUT", BACKUP, backup, its_own)
    assert (answer["sequences"], answer["undo"]) == (2, 1)
    assert answer["notes"] == [f"The dashboard moves to port {old.ports['web']}."]
    new.ports = old.ports
    wait_until(lambda: f"dashboard on port {old.ports['web']}" in new.log)
    assert pictures(new, 2) == played
    live_picture(new)
    assert read_config(new)[0] == config
    assert files_in(new.folder / "sequences") == files_in(library)
    assert get_json(new, "/api/config/history")["history"][0]["source"] == "backup"
    for headers, status in ((its_own, 204), (OWNER, 401)):
        assert new.request("POST", "/api/token/check", headers=headers).status == status


def test_a_backup_that_was_unzipped_edited_and_zipped_again_restores(start_bridge, tmp_path):
    bridge = start_bridge(one_strip())
    for name in ("a.fseq", "kept.fseq"):
        change(bridge, "PUT", f"/api/sequences/{name}", SONG)
    files = unzipped(download(bridge))
    del files["sequences/kept.fseq"]
    files["config.toml"] = files["config.toml"].replace(b"pixels = 2", b"pixels = 3")
    for name in ("config.toml", "pixelspan-backup.json"):
        files[name] = b"\xef\xbb\xbf" + files[name].replace(b"\n", b"\r\n")
    files |= {"sequences/a.fseq": OTHER_SONG, "sequences/NoXXl.fseq": SONG, ".DS_Store": b"", "notes.txt": b"hello"}
    members = [("My backup/", b""), ("__MACOSX/My backup/sequences/._a.fseq", b"\0\5")]
    members += [(f"My backup/{name}".replace("/a.", "\\a."), content) for name, content in files.items()]
    answer = change(bridge, "PUT", BACKUP, zipped(*members).replace(b"NoXXl", "Noël".encode()))
    assert answer["notes"] == ["These files are no part of a backup, and were left out: My backup/notes.txt."]
    assert files_in(tmp_path / "sequences") == {"a.fseq": OTHER_SONG, "kept.fseq": SONG, "Noël.fseq": SONG}
    bridge.wait_for_frame(bytes(9))


def test_a_bad_archive_changes_nothing_and_leaves_nothing(start_bridge, tmp_path):
    bridge = start_bridge(one_strip())
    change(bridge, "PUT", "/api/sequences/a.fseq", SONG)
    before, text = bridge.path.read_text(), read_config(bridge)[0].replace("pixels = 2", "pixels = 3")
    config, song = ("config.toml", text), ("sequences/a.fseq", OTHER_SONG)
    [port] = free_ports(1)

    def with_config(text):
        return zipped(("config.toml", text), song)

    cases = [
        (b"", 422, "not a zip archive"),
        (zipped(config, song)[:-30], 422, "cut short"),
        (zipped(song), 422, "has no config.toml"),
        (zipped(config, ("old/config.toml", text)), 422, "2 files called"),
        (zipped(config, ("sequences/../../b.fseq", SONG)), 422, "leads out"),
        (zipped(config, (f"{tmp_path}/b.fseq", SONG)), 422, "leads out"),
        (zipped(config, ("sequences/old/b.fseq", SONG)), 422, "not in the folder"),
        (zipped(config, song, method=zipfile.ZIP_BZIP2), 422, "unusual compression"),
        (zipped(config, ("pixelspan-backup.json", '{"format": 2}')), 422, "later version"),
        (zipped(config, ("pixelspan-backup.json", "[]")), 422, "which format"),
        (with_config(b"#" * (2**22 + 1)), 413, "larger than the limit"),
        (zipped(config, *((f"{number}", b"") for number in range(6000))), 413, "more than 6000 files"),
        (zipped(config, *((f"{number:60000}", b"") for number in range(40))), 413, "2 MB of names"),
        (with_config(b"\0\1\2\3\0\0\0"), 422, "not a text file"),
        (with_config(text.replace("pixels = 3", "pixels = 0")), 422, "correct its config.toml"),
        (with_config(text.replace("out.bin", "other.bin")), 422, "only on the controller itself"),
        # This one fails last of all, when the sequences are in place already.
        (
            zipped(
                ("config.toml", text.replace(str(bridge.ports["sacn"]), str(port))), song, ("sequences/b.fseq", SONG)
            ),
            409,
            str(port),
        ),
    ]
    with socket.create_server(("127.0.0.1", port)), socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", port))
        for archive, status, words in cases:
            assert words in change(bridge, "PUT", BACKUP, archive, expect=status)["error"]
            assert files_in(tmp_path / "sequences") == {"a.fseq": SONG}, words
            assert bridge.path.read_text() == before
    assert not list(tmp_path.rglob("b.fseq"))
    change(bridge, "PUT", BACKUP, zipped(config), {"If-Match": '"old"'}, expect=412)


def test_memory_stays_flat_with_a_large_library(start_bridge, tmp_path):
    size = 96 * 2**20
    (tmp_path / "sequences").mkdir()
    with (tmp_path / "sequences" / "long.fseq").open("wb") as file:
        file.truncate(file.write(fseq_header(2**14, size // 2**14)) + size)
    bridge = start_bridge(one_strip())

    def peak():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{bridge.process.pid}/status").read_text())[1])

    before, backup = peak(), download(bridge)
    assert len(backup) > size
    assert change(bridge, "PUT", BACKUP, backup)["sequences"] == 1
    assert peak() - before < size / 4


def unpack(folder, archive):
    work = Unpacking(rig := parse_rig(DEFAULT_CONFIG, folder=folder.parent))
    try:
        work.open(None)
        work.write(archive)
        with work.unpack(work.read()).swap(rig):
            pass
    finally:
        work.discard()


def test_an_archive_that_unpacks_to_more_than_the_card_holds_is_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=KEPT_FREE_BYTES + 2**20))
    for archive in (bytes(2**21), zipped(("config.toml", ""), ("sequences/a.fseq", bytes(2**23)))):
        with pytest.raises(BadInput, match="has room for 1 MB"):
            unpack(tmp_path / "sequences", archive)
        assert not files_in(tmp_path / "sequences")


WHOLE = zipped(("pixelspan-backup.json", '{"format": 1}'), ("config.toml", "fps = 1"), ("sequences/é.fseq", SONG))


@settings(max_examples=200)
@given(st.dictionaries(st.integers(0, len(WHOLE) - 1), st.integers(0, 255), min_size=1, max_size=4))
def test_damage_anywhere_gives_a_fault_or_whole_sequences(tmp_path_factory, damage):
    library = tmp_path_factory.mktemp("card") / "sequences"
    try:
        unpack(library, bytes(damage.get(place, byte) for place, byte in enumerate(WHOLE)))
    except BadInput:
        assert not files_in(library)
    else:
        assert set(files_in(library).values()) <= {SONG}
