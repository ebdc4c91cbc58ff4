"""The token and the MQTT password are used, kept through every change, and never shown."""

import io
import signal
import tomllib
import zipfile

import pytest

from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until
from tests.support.web import OWNER, change, read_config

PASSWORD = "planted-pa55word"
COMMENT = '# Token of thanks to "Uncle Bob"'
CONFIG = "/api/config"
ROUTES = [
    *("/", "/metrics", "/healthz", "/api/status", "/api/rig", "/api/master", "/api/log", "/api/backup"),
    *("/api/sequences", CONFIG, f"{CONFIG}/form", f"{CONFIG}/history"),
]


@pytest.fixture
def bridge(start_bridge, tmp_path):
    [port] = free_ports(1)
    mqtt = f'[mqtt]\nhost = "127.0.0.1"\nport = {port}\npassword = "{PASSWORD}"  # ask Dad\nusername = "me"\n'
    return start_bridge(f"{one_strip(top=COMMENT)}\n{mqtt}", env={"STATE_DIRECTORY": str(tmp_path / "state")})


def patch(bridge, expect=200, **mqtt):
    edits = [{"path": ["mqtt", key], "value": value} for key, value in mqtt.items()]
    return change(bridge, "PATCH", CONFIG, {"edits": edits}, expect=expect)


def undo(bridge, answer):
    return change(bridge, "POST", f"{CONFIG}/history/{answer['undo']}/restore")


def saved(bridge):
    return tomllib.loads(bridge.path.read_text()).get("mqtt", {})


def assert_shown_nowhere(bridge):
    seen = {"log": bridge.log.encode()}
    for route in ROUTES:
        for headers in ({}, OWNER):
            response = bridge.request("GET", route, headers=headers)
            seen[route, bool(headers)] = response.content + str(response.headers).encode()
    for method, body in (("PUT", "[oops"), ("PATCH", '{"edits": [{"path": ["fps"], "value": 0}]}')):
        seen[method] = bridge.request(method, CONFIG, body, OWNER).content
    seen["reload"] = bridge.request("POST", f"{CONFIG}/reload", None, OWNER).content
    seen |= {path: path.read_bytes() for path in (bridge.folder / "state").glob("history-*/*")}
    assert zipfile.ZipFile(io.BytesIO(bridge.request("GET", "/api/backup", headers=OWNER).content)).testzip() is None
    assert [place for place, content in seen.items() if PASSWORD.encode() in content or TOKEN.encode() in content] == []


def test_a_planted_secret_appears_nowhere_even_while_the_file_is_broken(bridge):
    good = bridge.path.read_text()
    undo(bridge, patch(bridge, username="you"))
    wait_until(lambda: bridge.problem("mqtt_failed"))
    assert_shown_nowhere(bridge)
    for old, new in (
        ("[[strip]]", "[[strip]"),
        (f'"{PASSWORD}"', PASSWORD),
        (f'"{PASSWORD}"', f'"{PASSWORD}'),
        (f'"{PASSWORD}"', f'["{PASSWORD}"]'),
        ("password =", "pasword ="),
        ("password =", "tls ="),
        (f'password = "{PASSWORD}"', f"{PASSWORD} = 1"),
        ("[mqtt]", "[mqt]"),
        ("token =", "tokn ="),
    ):
        bridge.path.write_text(good.replace(old, new))
        refusals = bridge.log.count("not reloaded")
        bridge.process.send_signal(signal.SIGHUP)
        wait_until(lambda refusals=refusals: bridge.log.count("not reloaded") > refusals)
        assert bridge.request("GET", CONFIG).status == 401
        assert_shown_nowhere(bridge)


def test_a_save_an_undo_and_a_restore_keep_every_byte(bridge):
    before = bridge.path.read_text()
    backup = bridge.request("GET", "/api/backup", headers=OWNER).content
    assert COMMENT in zipfile.ZipFile(io.BytesIO(backup)).read("config.toml").decode()
    for go_back in (lambda answer: undo(bridge, answer), lambda _: change(bridge, "PUT", "/api/backup", backup)):
        answer = change(bridge, "PUT", CONFIG, read_config(bridge)[0].replace("pixels = 2", "pixels = 3"))
        assert bridge.path.read_text() == before.replace("pixels = 2", "pixels = 3")
        go_back(answer)
        assert bridge.path.read_text() == before


def test_a_broken_file_is_mended_with_its_secrets(bridge):
    before = bridge.path.read_text()
    for right, wrong in (("[[strip]]\n", "[[strip]\n"), ("token =", "tokn ="), ("password =", "pasword =")):
        bridge.path.write_text(before.replace(right, wrong))
        change(bridge, "PUT", CONFIG, read_config(bridge)[0].replace(wrong, right))
        assert bridge.path.read_text() == before


def test_the_password_goes_to_a_new_broker_only_if_it_is_typed_again(bridge):
    before, [port] = bridge.path.read_text(), free_ports(1)
    for keys in ({"host": "localhost"}, {"port": port}, {"host": "localhost", "password": "********"}):
        assert patch(bridge, 422, **keys)["faults"][0]["path"] == ["mqtt", "password"]
    change(
        bridge, "PUT", CONFIG, read_config(bridge)[0].replace('"127.0.0.1"\nport', '"localhost"\nport', 1), expect=422
    )
    assert bridge.path.read_text() == before

    switched_off = patch(bridge, host=None)
    patch(bridge, 422, host="localhost")
    undo(bridge, switched_off)
    assert bridge.path.read_text() == before

    moved = patch(bridge, host="localhost", password="another")
    assert saved(bridge)["password"] == "another"
    back = undo(bridge, moved)
    assert bridge.path.read_text() == before
    undo(bridge, back)
    assert (saved(bridge)["host"], saved(bridge)["password"]) == ("localhost", "another")
    patch(bridge, password=None)
    assert "password" not in saved(bridge)


def test_a_backup_for_another_broker_is_restored_without_the_password(bridge):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        writer.writestr("config.toml", read_config(bridge)[0].replace('"127.0.0.1"\nport', '"localhost"\nport', 1))
    answer = change(bridge, "PUT", "/api/backup", archive.getvalue())
    assert "password" not in saved(bridge)
    assert any("was for another broker" in note for note in answer["notes"])
