import signal
import socket
from urllib.parse import quote

import pytest

from tests.support.backups import files_in
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.fpp_connect import damaged
from tests.support.fseq import counting_frames, fseq
from tests.support.web import change, get_json, read_config

SONG = fseq(counting_frames(30, 6), compression="zstd")


def route(name):
    return f"/api/sequences/{quote(name, safe='')}"


def files(bridge):
    return files_in(bridge.folder / "sequences")


def begin(bridge, name, length):
    client = socket.create_connection(("127.0.0.1", bridge.ports["web"]), timeout=20)
    head = f"PUT {route(name)} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\nContent-Length: {length}"
    client.sendall(f"{head}\r\n\r\n".encode() + SONG[:50])
    return client


def test_upload_list_and_delete(start_bridge):
    bridge = start_bridge(one_strip())
    assert get_json(bridge, "/api/sequences") == {"sequences": []}
    for name in ("Noël & co, #1?.fseq", "100%25 {a}+b.fseq"):
        entry = {"name": name, "bytes": len(SONG), "frames": 30, "step_ms": 25}
        assert change(bridge, "PUT", route(name), SONG) == entry
        assert get_json(bridge, "/api/sequences") == {"sequences": [entry]}
        assert name in change(bridge, "DELETE", route(f"x{name}"), expect=404)["error"]
        change(bridge, "DELETE", route(name))
    assert files(bridge) == {}
    (bridge.folder / "sequences/by hand.fseq").write_bytes(SONG[:-1])
    assert "cut short" in get_json(bridge, "/api/sequences")["sequences"][0]["error"]


def test_a_refused_upload_replaces_nothing_and_leaves_nothing(start_bridge):
    bridge = start_bridge(one_strip())
    change(bridge, "PUT", route("a.fseq"), SONG)
    for body, cause in ((b"", "empty"), (SONG[:-1], "cut short"), (damaged(SONG), "damaged")):
        assert cause in change(bridge, "PUT", route("a.fseq"), body, expect=422)["error"]
    for method in ("PUT", "DELETE"):
        assert "slash" in change(bridge, method, route("../a.fseq"), SONG, expect=400)["error"]
    with begin(bridge, "a.fseq", 2**40) as client:
        assert b" 413 " in client.recv(100)

    clients = [begin(bridge, "a.fseq", len(SONG)) for _ in range(4)]
    wait_until(lambda: len(files(bridge)) == 5)
    change(bridge, "PUT", route("b.fseq"), SONG, expect=503)
    for client in clients:
        client.close()
    wait_until(lambda: len(list((bridge.folder / "sequences").iterdir())) == 1)
    assert files(bridge) == {"a.fseq": SONG}
    assert "Traceback" not in bridge.log


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlasts_the_end_of_the_service(start_bridge, ending):
    bridge = start_bridge(one_strip())
    with begin(bridge, "a.fseq", len(SONG)):
        wait_until(lambda: files(bridge))
        bridge.stop(ending)
    if ending == signal.SIGKILL:
        assert files(bridge)
        assert start_bridge(one_strip() + f'\n[playback]\nfolder = "{bridge.folder}/sequences"')
    assert files(bridge) == {}


def test_a_config_over_http_may_name_the_librarys_files_but_not_move_it(start_bridge):
    bridge = start_bridge(one_strip())
    (bridge.folder / "beside.fseq").touch()
    text, _ = read_config(bridge)

    def put(line, expect):
        tag = {"If-Match": read_config(bridge)[1]}
        return change(bridge, "PUT", "/api/config", f"{text}\n[playback]\n{line}\n", tag, expect)

    for line in ('file = "idle.fseq"', 'file = "sequences/b.fseq"', 'playlist = ["a b.fseq"]', 'folder = "sequences/"'):
        put(line, 200)
    for file in ("sequences/../a.fseq", "/a.fseq", "beside.fseq", "sequences/show.toml"):
        assert "names a new file" in str(put(f'file = "{file}"', 422))
    assert "moves the library" in str(put('folder = "."', 422))

    bridge.reload(f'{one_strip()}\n[playback]\nfolder = "songs"')
    assert "moves the library" in str(put("", 422))
    change(bridge, "PUT", route("a.fseq"), SONG)
    assert (bridge.folder / "songs/a.fseq").read_bytes() == SONG


def test_the_sequence_for_a_lost_sender_can_be_uploaded_late_and_replaced_while_it_plays(start_bridge):
    bridge = start_bridge(one_strip(output='on_loss = "play"\nloss_timeout = 0.05', top='playback.file = "idle.fseq"'))
    for level in (5, 6):
        change(bridge, "PUT", route("idle.fseq"), fseq([[level] * 6] * 8, compression="zstd"))
        bridge.wait_for_frame([level] * 6)
    wait_until(lambda: not bridge.problem("sequence_unreadable"))


def test_a_name_that_the_locale_cannot_hold_is_refused_in_words(start_bridge):
    bridge = start_bridge(one_strip(), env={"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"})
    assert "locale" in change(bridge, "PUT", route("Noël.fseq"), SONG, expect=400)["error"]
