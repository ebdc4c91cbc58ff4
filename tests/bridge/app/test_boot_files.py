"""What the root service hands over from the boot partition."""

import pytest

from pixelspan.files import state_folder
from tests.support.backups import download
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.web import OWNER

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
    old = start(VIRTUAL.replace("pixels = 2", "pixels = 77"), folder=tmp_path / "old")
    backup = download(old)
    old.stop()
    file = hand_over("restore.zip", backup)
    hand_over("new-token", b"a new token")
    bridge = start()
    wait_until(lambda: not file.exists())
    status = bridge.status()
    assert (status["setup"], status["strips"][0]["pixels"], admits(bridge, NEW)) == ("done", 77, True)
    assert "pixels = 77" in bridge.path.read_text()


def test_files_that_cannot_be_used_change_nothing_and_are_named(start):
    files = hand_over("restore.zip", b"not a zip"), hand_over("new-token", b"short")
    bridge = start(one_strip())
    problem = wait_until(lambda: bridge.problem("boot_file_refused"))
    assert ("pixelspan-token.txt must hold" in problem, "backup on the card was not used" in problem) == (True, True)
    assert (admits(bridge, OWNER), TOKEN in bridge.path.read_text()) == (True, True)
    assert not any(file.exists() for file in files)
