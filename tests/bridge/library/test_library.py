import asyncio
import os
from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from pixelspan.errors import BadInput
from pixelspan.library import upload as library_upload
from pixelspan.library.changes import Deletion
from pixelspan.library.folder import Library, playback_file
from pixelspan.library.upload import KEPT_FREE_BYTES, NoRoom, TooLarge, Unwritable, Upload, check_count
from pixelspan.loader import parse_rig
from pixelspan.web.routes import uploads
from pixelspan.web.server.messages import Refusal
from tests.support.bridge import one_strip
from tests.support.fseq import counting_frames, fseq

SONG = fseq(counting_frames(30, 6), compression="zstd")
BAD_NAMES = ["", "..", "../a.fseq", "/a.fseq", "a\\b.fseq", ".a.fseq", "a.toml", "a\0.fseq", "\udcff.fseq"]


@pytest.fixture
def library(tmp_path):
    (tmp_path / "sequences").mkdir()
    return Library(tmp_path / "sequences")


def put(library, name, content=SONG, *, announced=True):
    upload = Upload(library, name, len(content) if announced else None)
    try:
        check_count(library, name)
        upload.open()
        upload.write(content)
        header = upload.finish()
        upload.hidden.replace(library.path(name))
        return header
    finally:
        upload.discard()


@pytest.mark.parametrize("name", [*BAD_NAMES, "é" * 126 + ".fseq"], ids=ascii)
def test_a_name_cannot_leave_the_folder(library, name):
    with pytest.raises(BadInput, match="the name"):
        put(library, name)


def test_a_link_counts_only_inside_the_folder(library, tmp_path):
    (tmp_path / "outside").write_bytes(b"mine")
    put(library, "a.fseq")
    for name, target in {"in": "a.fseq", "out": "../outside", "via": "out.fseq", "loop": "loop.fseq"}.items():
        (library.folder / f"{name}.fseq").symlink_to(target)
    os.mkfifo(library.folder / "pipe.fseq")
    assert library.names() == ["a.fseq", "in.fseq"]
    for action in (put, lambda *arguments: Deletion(*arguments).swap(None).__enter__()):
        with pytest.raises(BadInput, match="leads out"):
            action(library, "via.fseq")
    assert (tmp_path / "outside").read_bytes() == b"mine"


def test_names_as_people_and_their_computers_spell_them(library):
    for name in ("No\u00ebl.fseq", "Noe\u0308l.fseq", "Opening Song.FSEQ", "x" * 250 + ".fseq"):
        put(library, name)
    assert library.names()[:-1] == ["No\u00ebl.fseq", "Opening Song.FSEQ"]
    assert library.nearest("opening_song.fseq") == "Opening Song.FSEQ"
    assert library.nearest("zzz.fseq") is None


def test_a_plain_playback_file_is_the_newer_of_the_librarys_and_the_one_beside_the_config(library, tmp_path):
    rig = parse_rig(f'{one_strip()}\n[playback]\nfile = "idle.fseq"', folder=tmp_path)
    assert playback_file(rig) == tmp_path / "sequences/idle.fseq"
    (tmp_path / "idle.fseq").touch()
    assert playback_file(rig) == tmp_path / "idle.fseq"
    (library.folder / "idle.fseq").touch()
    for older, newer in ((tmp_path, library.folder), (library.folder, tmp_path)):
        os.utime(older / "idle.fseq", (1, 1))
        os.utime(newer / "idle.fseq", (2, 2))
        assert playback_file(rig) == newer / "idle.fseq"


@pytest.mark.parametrize(
    ("table", "entry"),
    [('[playback]\nplaylist = ["../a.fseq"]', "playlist"), ("[multisync]\nenabled = true\nport = 4048", "port")],
)
def test_the_keys_have_rules(table, entry):
    with pytest.raises(BadInput, match=entry):
        parse_rig(f"{one_strip()}\n{table}")


@pytest.mark.parametrize("announced", [True, False])
def test_room_is_left_for_the_config(library, monkeypatch, announced):
    put(library, "a.fseq")
    disk = SimpleNamespace(free=KEPT_FREE_BYTES + 999)
    monkeypatch.setattr(library_upload.shutil, "disk_usage", lambda _: disk)
    with pytest.raises(NoRoom, match="kept free for the config"):
        put(library, "a.fseq", fseq(counting_frames(200, 6)), announced=announced)
    assert [path.read_bytes() for path in library.folder.iterdir()] == [SONG]


def test_the_other_limits(library, monkeypatch):
    put(library, "a.fseq")
    with pytest.raises(Unwritable, match="doctor"):
        put(Library(library.folder / "a.fseq"), "b.fseq")
    monkeypatch.setattr(library_upload, "MAX_SEQUENCES", 1)
    with pytest.raises(NoRoom, match="the limit"):
        put(library, "b.fseq")
    assert put(library, "a.fseq").frames == 30
    monkeypatch.setattr(library_upload, "MAX_UNPACKED_BYTES", 179)
    with pytest.raises(TooLarge, match="unpacks"):
        put(library, "a.fseq")


def test_a_body_that_stalls_is_refused(monkeypatch):
    monkeypatch.setattr(uploads, "PIECE_SECONDS", 0)

    async def handle(request):
        try:
            return web.Response(body=await anext(uploads.pieces_of(request, "a.fseq")))
        except Refusal as refusal:
            return web.Response(status=refusal.status)

    async def run():
        async with RawTestServer(handle) as server:
            reader, writer = await asyncio.open_connection(server.host, server.port)
            writer.write(b"PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nPSEQ")
            line = await reader.readline()
            writer.close()
            return line

    assert b" 408 " in asyncio.run(run())
