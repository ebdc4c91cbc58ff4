import json
import signal

from pixelspan.files import state_folder
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.web import OWNER, change, get_json


def events(bridge, *codes):
    return [event for event in get_json(bridge, "/api/events")["events"] if event["code"] in codes]


def is_stored(text):
    return text in next(state_folder().glob("events-*")).read_text()


def test_events_and_the_log_outlast_a_stop_and_a_kill(start_bridge):
    bridge = start_bridge(one_strip())
    for brightness in (80, 60, 40):
        change(bridge, "PUT", "/api/master", {"brightness": brightness})
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["name"], "value": f"of {TOKEN}"}]})
    change(bridge, "PUT", "/api/test", {"pattern": "no such"}, expect=400)
    change(bridge, "PUT", "/api/test", {"pattern": "chase"})
    assert [event["headline"] for event in events(bridge, "test")] == [
        "A test pattern was shown by the API from 127.0.0.1"
    ]
    assert bridge.stop() == 0

    bridge = start_bridge(one_strip(output="loss_timeout = 0.5"))
    bridge.send_artnet(0, [1])
    bridge.send_sacn(1, [9] * 6)
    wait_until(lambda: is_stored("data_lost"))
    bridge.stop(signal.SIGKILL)

    bridge = start_bridge(one_strip())
    runs = [event["code"] for event in events(bridge, "started", "stopped", "unclean_stop")]
    assert runs == ["started", "unclean_stop", "started", "stopped", "started"]
    assert events(bridge, "unclean_stop")[0]["headline"] == "Pixelspan had crashed"
    assert events(bridge, "master")[0]["message"] == "The master was set to 40 % by the API from 127.0.0.1."
    *_, by_hand, by_api = events(bridge, "config_changed")
    assert by_api["message"] == 'The config was changed by the API from 127.0.0.1. name was set to "of ********".'
    assert by_hand["headline"] == "The config file was edited"
    assert events(bridge, "data_lost")[0]["cut_off"]
    lines = json.loads(bridge.request("GET", "/api/log", headers=OWNER).content)["lines"]
    assert sum("is ready" in line["message"] for line in lines) == 3
    newest = get_json(bridge, "/api/events?limit=1")
    assert (len(newest["events"]), newest["more"]) == (1, True)
    assert bridge.request("GET", "/api/events?limit=0").status == 400


def test_a_cable_that_is_pulled_is_an_event(start_bridge, cabled_networks):
    _, pi = cabled_networks
    bridge = start_bridge(one_strip(), namespace=pi)
    pi.ip("link set pi0 down")
    wait_until(lambda: events(bridge, "link_down"))
    pi.ip("link set pi0 up")
    (event,) = wait_until(lambda: [each for each in events(bridge, "link_down") if "seconds" in each])
    assert event["headline"] == "Cable unplugged on pi0"
