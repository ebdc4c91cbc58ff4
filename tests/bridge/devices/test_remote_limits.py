"""Where a config that comes over HTTP may send the MQTT password."""

from itertools import product
from pathlib import Path

import pytest

from pixelspan.devices.remote_limits import remote_faults
from tests.support.bridge import free_ports, one_strip
from tests.support.web import change, read_config

LOGIN = {"host": "broker", "username": "me", "password_file": "secret", "tls": True}


def refused(new, *old):
    return [fault.path[1] for fault in remote_faults({"MQTT": new}, [{"mqtt": each} for each in old], Path())]


@pytest.mark.parametrize(
    ("keys", "faults"),
    [
        ({"port": 1883, "username": "you", "password_file": "./secret"}, []),
        ({"host": None}, []),
        ({"host": "other", "password_file": None}, []),
        ({"password_file": "other"}, ["password_file"]),
        ({"host": "other"}, ["host"]),
        ({"port": 1884}, ["port"]),
        ({"port": [1883]}, ["port"]),
        ({"tls": False}, ["tls"]),
        ({"tls": None}, ["tls"]),
    ],
)
def test_a_password_stays_where_it_went(keys, faults):
    assert refused({key.upper(): value for key, value in (LOGIN | keys).items()}, LOGIN) == faults


def test_the_running_config_and_the_file_are_not_mixed():
    assert refused(LOGIN | {"host": "other"}, LOGIN, {"host": "other"}) == ["host"]


def test_no_series_of_changes_moves_it():
    choices = product(("broker", "other", None), (1883, 1884), ("secret", "other", None), (True, False))
    configs = [dict(zip(("host", "port", "password_file", "tls"), choice, strict=True)) for choice in choices]
    reached = [LOGIN]
    for old in reached:
        reached.extend([new for new in configs if new not in reached and not refused(new, old)])
    sending = [config for config in reached[1:] if config["host"] and config["password_file"]]
    assert sending == [{"host": "broker", "port": 1883, "password_file": "secret", "tls": True}]


def test_put_and_patch_keep_to_it(start_bridge):
    port, other = free_ports(2)
    bridge = start_bridge(one_strip(top=f'[mqtt]\nhost = "127.0.0.1"\nport = {port}\npassword_file = "secret"'))
    text, _ = read_config(bridge)
    for edited, key in (
        (text.replace("secret", "show.toml"), "password_file"),
        (text.replace(str(port), str(other)), "port"),
    ):
        assert change(bridge, "PUT", "/api/config", edited, expect=422)["faults"][0]["path"] == ["mqtt", key]
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["mqtt", "host"], "value": "127.0.0.2"}]}, expect=422)
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["mqtt", "tls"], "value": True}]})
