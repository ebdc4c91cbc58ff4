import os
import socket
import stat
from contextlib import suppress
from pathlib import Path

import pytest

from pixelspan.web import token_store
from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until
from tests.support.programs import pixelspan


def drop_configured_token(bridge):
    bridge.complete = str
    bridge.reload(bridge.path.read_text().replace(f'token = "{TOKEN}"', ""))


def accepts(bridge, token):
    return bridge.request("POST", "/api/token/check", headers={"Authorization": f"Bearer {token}"}).status == 204


def listens(bridge):
    with suppress(ConnectionError):
        return bridge.request("GET", "/healthz")


def test_the_generated_token_is_private_lasts_and_is_printed_on_request(start_bridge):
    bridge = start_bridge(one_strip())
    assert pixelspan("token", bridge.path).stdout == f"{TOKEN}\n"
    drop_configured_token(bridge)
    wait_until(lambda: not accepts(bridge, TOKEN))
    token = pixelspan("token", bridge.path).stdout.strip()
    assert accepts(bridge, token)
    assert stat.S_IMODE(Path(os.environ["XDG_STATE_HOME"], "pixelspan", "token").stat().st_mode) == 0o600
    assert token not in bridge.log + bridge.path.read_text()
    assert token_store.load_or_create_token() == token


def test_the_lights_run_when_the_token_cannot_be_stored(start_bridge, tmp_path):
    (tmp_path / "file").touch()
    bridge = start_bridge(one_strip(), env={"XDG_STATE_HOME": str(tmp_path / "file")})
    drop_configured_token(bridge)
    assert "read-only" in wait_until(lambda: bridge.problem("web_token"))
    assert not any(accepts(bridge, token) for token in ("", "None", TOKEN))
    bridge.send_sacn(1, [5] * 6)
    bridge.wait_for_frame([5] * 6)


def test_the_lights_run_while_the_port_is_taken_and_the_dashboard_follows(start_bridge):
    [port] = free_ports(1)
    with socket.create_server(("127.0.0.1", port)):
        bridge = start_bridge(f"{one_strip()}[web]\nport = {port}\n")
        assert bridge.logged(f"cannot listen on 127.0.0.1:{port}")
        bridge.send_sacn(1, [5] * 6)
        bridge.wait_for_frame([5] * 6)
    wait_until(lambda: listens(bridge))
    wait_until(lambda: bridge.problem("web_port") is None)


def test_a_reload_turns_the_dashboard_off_and_on(start_bridge):
    bridge = start_bridge(one_strip())
    bridge.reload(f"{one_strip()}[web]\nenabled = false\n")
    wait_until(lambda: not listens(bridge))
    bridge.reload(one_strip())
    wait_until(lambda: listens(bridge))


@pytest.mark.parametrize("content", [bytes(25), b"w"])
def test_a_damaged_token_file_gives_a_new_token_and_a_problem_that_says_so(start_bridge, content):
    bridge = start_bridge(one_strip())
    token_store.load_or_create_token()
    token_store.token_file().write_bytes(content)
    drop_configured_token(bridge)
    assert "new token" in wait_until(lambda: bridge.problem("web_token"))
    wait_until(lambda: accepts(bridge, token_store.find_stored_token()[0]))
    assert not accepts(bridge, "w")
