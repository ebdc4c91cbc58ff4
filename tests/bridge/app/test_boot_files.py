"""What the root service hands over from the boot partition."""

import pytest

from pixelspan.files import state_folder
from tests.support.backups import download
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.web import OWNER, change
from tests.support.yard import pair

NEW = {"Authorization": "Bearer a new token"}
VIRTUAL = one_strip().replace('"file"\npath = "out.bin"', '"virtual"')


def hand_over(name, content):
    state_folder().mkdir(parents=True, exist_ok=True)
    (state_folder() / name).write_bytes(content)
    return state_folder() / name


def admits(bridge, header):
    return bridge.request("POST", "/api/token/check", headers=header).status == 204


@pytest.fixture
def start(start_bridge, private_network):
    return lambda config=None, **more: start_bridge(config, namespace=private_network, unattended=True, **more)


@pytest.mark.parametrize(("encoding", "damage"), [("utf-8-sig", ""), ("utf-16", "[oops")])
def test_a_new_token_replaces_the_configs_even_in_the_last_good_one(start, encoding, damage):
    bridge = start(one_strip(top='mqtt = { username = "me", password = "broker-secret" }'))
    bridge.stop()
    bridge.path.write_text(bridge.path.read_text() + damage)
    file = hand_over("new-token", "a new token\r\n".encode(encoding))
    bridge = start()
    assert (admits(bridge, NEW), admits(bridge, OWNER), file.exists()) == (True, False, False)
    assert "broker-secret" in bridge.path.read_text()


def test_a_backup_restores_itself_once_on_a_new_card(start, tmp_path):
    elsewhere = {"STATE_DIRECTORY": str(tmp_path / "old")}
    old = start(VIRTUAL.replace("pixels = 2", "pixels = 77"), folder=tmp_path / "old", env=elsewhere)
    backup = download(old)
    old.stop()
    file = hand_over("restore.zip", backup)
    bridge = start()
    wait_until(lambda: not file.exists())
    bridge.stop()
    bridge = start()
    assert "restored itself from a backup" in bridge.problem("no_token")
    assert bridge.request("POST", "/api/claim", '{"token": "a new token"}').status == 403
    bridge.stop()
    hand_over("new-token", b"a new token")
    bridge = start()
    assert bridge.problem("no_token") is None
    status = bridge.status()
    assert (status["setup"], status["strips"][0]["pixels"], admits(bridge, NEW)) == ("done", 77, True)
    assert "pixels = 77" in bridge.path.read_text()


@pytest.mark.parametrize("web", ["enabled = false", 'host = "127.0.0.2"', "port = = 1"])
def test_a_new_token_gets_its_owner_in_whatever_the_config_says(start, tmp_path, web):
    (tmp_path / "show.toml").write_text(f'{one_strip()}[web]\n{web}\ntoken = "{TOKEN}"\nmdns = false\n')
    hand_over("new-token", b"a new token")
    bridge = start()
    assert (admits(bridge, NEW), admits(bridge, OWNER), "mdns = false" in bridge.path.read_text()) == (
        True,
        False,
        True,
    )


def test_a_pi_that_was_paired_with_the_old_token_loses_its_rights(start_bridge, tmp_path):
    stranger, bridge = start_bridge(VIRTUAL, folder=tmp_path / "other"), start_bridge(VIRTUAL)
    pair(stranger, bridge)
    config = bridge.path.read_text()
    bridge.stop()
    hand_over("new-token", b"a new token")
    bridge = start_bridge(config, unattended=True)
    missed = change(stranger, "PUT", "/api/master", {"on": False, "everywhere": True})["missed"]
    assert (len(missed), bridge.status()["master"]["on"]) == (1, True)


def test_files_that_cannot_be_used_change_nothing_and_are_named(start):
    files = hand_over("restore.zip", b"not a zip"), hand_over("new-token", b"short")
    bridge = start(one_strip())
    problem = wait_until(lambda: bridge.problem("boot_file_refused"))
    assert ("pixelspan-token.txt must hold" in problem, "backup on the card was not used" in problem) == (True, True)
    assert (admits(bridge, OWNER), TOKEN in bridge.path.read_text()) == (True, True)
    assert not any(file.exists() for file in files)
