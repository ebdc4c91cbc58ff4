import json

import pytest

from pixelspan.interop.mqtt.entities import Command, Topics, read_command, sensor_messages


@pytest.mark.parametrize(
    "payload",
    [
        *(b"ON", b"{}", b"[]", b'{"state": ["ON"]}', b'{"state": "on?"}', b'{"brightness": true}'),
        *(b'{"brightness": NaN}', b'{"brightness": -1}', b'{"brightness": "5"}', b'{"state": "ON"}' + b" " * 1024),
    ],
)
def test_a_bad_command_is_no_command(payload):
    assert read_command(payload) is None


def test_commands_add_up():
    first, second = map(read_command, (b'{"state": "ON", "brightness": 39.6, "transition": 2}', b'{"state": "OFF"}'))
    assert first.then(second) == Command(on=False, brightness=40)
    assert Command(brightness=0).then(Command(on=True)) == Command(on=True)


def test_sensors_stay_within_home_assistants_limits():
    topics = Topics("0")
    sources = [{"name": "é" * 63, "address": f"10.0.0.{number}", "state": "merging"} for number in range(30)]
    status = {
        "problems": [{"code": "no_data", "severity": "warning", "message": "🎄" * 3000}] * 300,
        "outputs": [{"amps": 1.25}, {"amps": 2}],
        "sources": [{"name": "", "address": "1.1.1.1", "state": "outranked"}, *sources],
    }
    messages = sensor_messages(topics, status)
    assert (messages[topics.problems], messages[topics.current], len(messages[topics.sender])) == ("300", "3.25", 255)
    assert "1.1.1.1" not in messages[topics.sender]
    assert len(messages[topics.problem_list].encode()) <= 16384
    assert json.loads(messages[topics.problem_list])["problems"][0]["code"] == "no_data"
