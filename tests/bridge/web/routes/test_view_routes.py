from tests.support.bridge import one_strip, wait_until
from tests.support.web import get_json


def test_the_preview_the_monitor_and_the_history_show_what_was_sent(start_bridge):
    bridge = start_bridge(one_strip('pixels = 2\norder = "GRB"\nnull_start = 1\nsacn = { universe = 1 }'))
    assert get_json(bridge, "/api/monitor/sacn/9") == {"levels": None, "silent_for": None}
    bridge.send_sacn(1, [1, 2, 3, 4, 5, 6])
    bridge.wait_for_frame([0, 0, 0, 2, 1, 3, 5, 4, 6])
    assert get_json(bridge, "/api/preview") == {
        "strips": [{"name": "strip", "leds": 2, "colors": "010203040506", "sent": True}]
    }
    assert get_json(bridge, "/api/preview?width=1")["strips"][0]["colors"] == "040506"
    assert get_json(bridge, "/api/preview?first=1") == {"strips": []}
    assert get_json(bridge, "/api/monitor/sacn/1")["levels"] == [1, 2, 3, 4, 5, 6] + [0] * 506

    def unmapped_levels():
        bridge.send_sacn(9, [42])
        return get_json(bridge, "/api/monitor/sacn/9")["levels"]

    assert wait_until(unmapped_levels)[0] == 42
    [output] = wait_until(lambda: get_json(bridge, "/api/history?outputs=0,1")["outputs"])
    assert output["name"] == "out"
    assert output["amps"][-1] >= 0


def test_bad_queries_are_refused(start_bridge):
    bridge = start_bridge(one_strip())
    for route in (
        "preview?width=0",
        "preview?count=9999",
        "preview?first=-1",
        "preview?first=%C2%B2",
        "history?outputs=x",
        f"history?outputs={'0,' * 17}",
        "monitor/dmx/1",
        "monitor/sacn/0",
        f"monitor/artnet/{'9' * 5000}",
    ):
        assert bridge.request("GET", f"/api/{route}").status == 400, route
    assert bridge.request("GET", "/static/../site.py").status == 404


def test_health_fails_while_an_output_does(start_bridge, tmp_path):
    bridge = start_bridge(one_strip().replace("out.bin", "later/out.bin"))
    wait_until(lambda: bridge.request("GET", "/healthz").content == b"out: failed\n")
    assert bridge.request("GET", "/healthz").status == 503
    (tmp_path / "later").mkdir()
    wait_until(lambda: bridge.request("GET", "/healthz").status == 200)
