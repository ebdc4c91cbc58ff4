"""`run --unattended` comes up whatever its config and its ports are like."""

import http.client
import io
import json
import os
import socket
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.grids import grid_config, write_map
from tests.support.web import OWNER, change, get_json, read_config
from tests.support.xlights_captures import requests_of

VIRTUAL = one_strip().replace('"file"\npath = "out.bin"', '"virtual"')


@pytest.fixture
def start(start_bridge, private_network):
    return lambda config=None: start_bridge(config, namespace=private_network, unattended=True)


def claim(bridge, token=TOKEN):
    return bridge.request("POST", "/api/claim", json.dumps({"token": token})).status


def state_folder():
    return Path(os.environ["XDG_STATE_HOME"], "pixelspan")


def test_a_new_controller_is_claimed_once_and_then_takes_its_first_config(start):
    start().stop()  # a restart must not make it anyone's
    bridge = start()
    assert (bridge.status()["setup"], bridge.status()["config"]["edited"]) == ("unclaimed", False)
    assert bridge.request("PUT", "/api/config", VIRTUAL, OWNER).status == 401
    assert {claim(bridge, bad) for bad in ("123456789", " 123456789 ", "a" * 257, "two\nlines here", 10**12, None)} == {
        400
    }
    foreign = {"Origin": "http://other.example"}
    assert bridge.request("POST", "/api/claim", json.dumps({"token": TOKEN}), foreign).status == 403
    with ThreadPoolExecutor(4) as visitors:
        assert sorted(visitors.map(lambda _: claim(bridge), range(4))) == [200, 403, 403, 403]
    assert TOKEN not in bridge.log
    bridge.stop()

    bridge = start()
    assert (bridge.status()["setup"], claim(bridge, "somebody-else")) == ("empty", 403)
    assert not bridge.path.exists()
    assert change(bridge, "PUT", "/api/config", VIRTUAL)["undo"] is None
    assert (bridge.status()["setup"], bridge.path.read_text()) == ("done", VIRTUAL)
    assert get_json(bridge, "/api/config/history")["history"] == []
    bridge.stop()

    bridge.path.unlink()
    (state_folder() / "token").unlink()
    bridge = start()
    assert (bridge.status()["setup"], claim(bridge)) == ("empty", 403)


def test_a_service_that_is_not_unattended_cannot_be_claimed(start_bridge):
    bridge = start_bridge(one_strip())
    assert (bridge.status()["setup"], claim(bridge, "somebody-else")) == ("done", 403)
    assert "needs a CONFIG" in CliRunner().invoke(main, ["run", "--unattended"]).output


@pytest.mark.parametrize("damage", [lambda text: text.replace("pixels = 3", "pixels = 3 3"), lambda _: "\0" * 99])
def test_a_broken_config_runs_the_last_good_one_with_its_token_until_it_is_mended(start, damage):
    bridge = start(one_strip())
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["strip", 0, "pixels"], "value": 3}]})
    good = read_config(bridge)[0]
    bridge.stop()
    bridge.path.write_text(broken := damage(bridge.path.read_text()))

    bridge = start()
    assert "the last good one runs" in bridge.problem("config_broken")
    bridge.send_sacn(1, range(1, 10))
    bridge.wait_for_frame(range(1, 10))
    assert (bridge.path.read_text(), claim(bridge)) == (broken, 403)
    change(bridge, *(("POST", "/api/config/revert") if "\0" in broken else ("PUT", "/api/config", good)))
    assert (bridge.problem("config_broken"), read_config(bridge)[0]) == (None, good)
    assert TOKEN in bridge.path.read_text()


@pytest.mark.parametrize("way_out", ["upload", "revert"])
def test_maps_that_are_broken_or_deleted_by_hand_run_and_are_backed_up_as_they_last_were(start, tmp_path, way_out):
    maps = {"wall.csv": "3,2\n,1\n", "door.csv": "1\n"}
    write_map(tmp_path, "wall.csv", "1,2\n,3\n")
    write_map(tmp_path, "door.csv", maps["door.csv"])
    door = '[[grid]]\nname = "door"\nmap = "door.csv"\nddp = {}\n'
    door += '[[strip]]\nname = "door"\noutput = "2"\ngrid = "door"\npixels = 1\n'
    bridge = start(grid_config('map = "wall.csv"\nsacn = { universe = 1 }', 2, 1, files=True) + door)
    change(bridge, "PUT", "/api/maps/wall.csv", maps["wall.csv"])
    bridge.stop()
    write_map(tmp_path, "wall.csv", "3,2\n,2\n")
    (tmp_path / "sequences" / "door.csv").unlink()

    bridge = start()
    for words in ("the last good one runs", '"wall.csv" has 2 twice', '"door.csv" is not in the library'):
        assert words in bridge.problem("config_broken")
    bridge.send_sacn(1, range(1, 13))
    bridge.wait_for_frame([10, 11, 12, 4, 5, 6], "1.bin")
    assert "wall.csv, door.csv. The backup holds the one that runs" in str(get_json(bridge, "/api/backup/contents"))
    with zipfile.ZipFile(io.BytesIO(bridge.request("GET", "/api/backup", None, OWNER).content)) as backup:
        assert {name: backup.read(f"sequences/{name}").decode() for name in maps} == maps
    if way_out == "revert":
        change(bridge, "POST", "/api/config/revert")
    for name in maps if way_out == "upload" else ():
        assert bridge.problem("config_broken")
        change(bridge, "PUT", f"/api/maps/{name}", maps[name])
    assert bridge.problem("config_broken") is None
    assert {path.name: path.read_text() for path in (tmp_path / "sequences").glob("*.*") if path.is_file()} == maps
    change(bridge, "POST", "/api/config/history/2/restore")  # the damage does not come back
    assert {name: (tmp_path / "sequences" / name).read_text() for name in maps} == maps


@pytest.mark.parametrize("typo", ["pixels = 2 2", "pixles = 2"])
def test_with_no_good_config_the_page_is_where_the_broken_one_says(start, tmp_path, typo):
    login = '[mqtt]\nusername = "me"\npassword = "broker-secret"\n'
    good = f'{one_strip()}{login}[web]\nport = 8099\nmdns = false\ntoken = "{TOKEN}"\n'
    (tmp_path / "show.toml").write_text(good.replace("pixels = 2", typo))
    for _ in range(2):  # the stand-in does not become the last good config
        bridge = start()
        bridge.ports["web"] = 8099
        assert "no lights are driven" in bridge.problem("config_broken")
        assert (bridge.status()["setup"], claim(bridge)) == ("done", 403)
        if not _:
            bridge.stop()
    assert (bridge.request("GET", "/api/config").status, bridge.status()["config"]["stand_in"]) == (401, True)
    change(bridge, "POST", "/api/config/revert", expect=409)
    change(bridge, "POST", "/api/config/named", {"name": "Home", "replace": True}, expect=409)
    assert "No config runs" in str(change(bridge, "GET", "/api/backup", expect=409))
    assert "No config runs" in get_json(bridge, "/api/backup/contents")["notes"][0]
    shown = read_config(bridge)[0]
    assert "broker-secret" not in shown
    change(bridge, "PUT", "/api/config", shown.replace(typo, "pixels = 2"))
    assert bridge.path.read_text() == good
    bridge.send_sacn(1, range(1, 7))
    bridge.wait_for_frame(range(1, 7))


def test_a_taken_port_is_tried_until_it_is_free_and_does_not_stop_a_save(start, private_network):
    with private_network.socket() as holder:
        holder.bind(("0.0.0.0", 5568))
        bridge = start(one_strip())
        assert "UDP port 5568" in bridge.problem("port_in_use")
        change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["strip", 0, "pixels"], "value": 1}]})
    wait_until(lambda: bridge.problem("port_in_use") is None)
    bridge.send_sacn(1, [7, 8, 9])
    bridge.wait_for_frame([7, 8, 9])


def test_the_name_alone_leads_to_the_page_with_or_without_uploads(start, private_network):
    def ask(route, host="pixelspan.local"):
        with closing(http.client.HTTPConnection(host)) as connection:
            connection.sock = private_network.socket(socket.SOCK_STREAM)
            connection.sock.connect(("127.0.0.1", 80))
            connection.request("GET", route, headers={"Sec-Fetch-Site": "none"})
            response = connection.getresponse()
            return response.status, response.headers["Location"]

    bridge = start(one_strip())
    assert (ask("/"), ask("/config.php")[0]) == ((302, "http://pixelspan.local:8080/"), 404)
    assert ask("/", "rebound.example")[0] == 403
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["xlights", "upload_from"], "value": ["10.1.1.1"]}]})
    bridge.logged("is reloaded")
    assert (ask("/"), ask("/config.php")[0]) == ((302, "http://pixelspan.local:8080/"), 403)


def test_an_upload_while_nobody_may_upload_is_told_until_someone_may(start, private_network):
    def greet(headers):
        with closing(http.client.HTTPConnection("127.0.0.1")) as connection:
            connection.sock = private_network.socket(socket.SOCK_STREAM)
            connection.sock.connect(("127.0.0.1", 80))
            connection.request("GET", "/config.php", headers=headers)
            return connection.getresponse().status

    bridge = start(one_strip())
    assert (greet({}), bridge.problem("upload_refused")) == (404, None)
    assert greet(dict(requests_of("upload-all-options")[0]["headers"])) == 403
    message = wait_until(lambda: bridge.problem("upload_refused"))
    assert ("at 127.0.0.1 was refused" in message, "Accept uploads from" in message) == (True, True)
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["xlights", "upload_from"], "value": ["127.0.0.1"]}]})
    wait_until(lambda: not bridge.problem("upload_refused"))


def test_the_page_can_take_port_80_from_the_redirect_and_give_it_back(start):
    def move(port, *more, expect=200):
        answer = change(
            bridge, "PATCH", "/api/config", {"edits": [{"path": ["web", "port"], "value": port}, *more]}, expect=expect
        )
        if expect == 200:
            wait_until(
                lambda: (
                    f"dashboard on port {port}\n" in bridge.log.rpartition("is reloaded")[2].partition("\n")[0] + "\n"
                )
            )
            bridge.ports["web"] = port
        return answer

    bridge = start(one_strip())
    move(80)
    assert bridge.problem("web_port") is None
    uploads = {"path": ["xlights", "upload_from"], "value": ["127.0.0.1"]}
    assert "leads a browser to the dashboard" in move(80, uploads, expect=422)["faults"][0]["fix"]
    move(8080, uploads)
    assert bridge.problem("upload_port") is None
    bridge.ports["web"] = 80
    assert (bridge.request("GET", "/").status, bridge.request("GET", "/config.php").status) == (302, 200)
    bridge.ports["web"] = 8080
    move(80, uploads | {"value": None})
    assert bridge.problem("web_port") is None


def test_port_80_of_another_program_is_still_refused(start, private_network):
    with private_network.socket(socket.SOCK_STREAM) as holder:
        holder.bind(("0.0.0.0", 80))
        holder.listen()
        edits = {"edits": [{"path": ["web", "port"], "value": 80}]}
        assert "taken by another" in change(start(one_strip()), "PATCH", "/api/config", edits, expect=409)["error"]


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("[oops")])
def test_it_restarts_with_a_file_that_is_missing_or_broken(start, damage):
    bridge = start(f'{one_strip()}[web]\ntoken = "{TOKEN}"')
    damage(bridge.path)
    assert change(bridge, "POST", "/api/restart") == {"restarting": True}
    wait_until(lambda: bridge.log.count(" is ready") == 2, lambda: bridge.log, timeout=60)
    assert claim(bridge) == 403
