import json
import logging
import socket
import sys

import pytest

from pixelspan.app.events import EventKeeper
from pixelspan.errors import BadInput
from pixelspan.events.listing import Listing
from pixelspan.host import restart
from pixelspan.host.recent_log import MAX_LINES, recent_log
from pixelspan.loader import parse_rig
from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until
from tests.support.web import OWNER, change, get_json

RESTART = "/api/restart"


def test_the_log_has_what_was_logged_but_not_the_token(start_bridge):
    bridge = start_bridge(one_strip())
    bridge.reload(one_strip(output=f'chip = "{TOKEN}\\u001b[2J"'))
    assert TOKEN not in bridge.log
    answer = bridge.request("GET", "/api/log", headers=OWNER).content
    assert TOKEN.encode() not in answer
    lines = json.loads(answer)["lines"]
    assert any(line["level"] == "info" and "is ready" in line["message"] for line in lines)
    assert any(line["level"] == "error" and "not reloaded" in line["message"] for line in lines)
    assert all(line["message"].isprintable() for line in lines)
    assert bridge.request("GET", "/api/%6cog").status == 401


def test_the_log_keeps_only_the_newest_lines_and_each_is_one_short_line():
    log, record = recent_log, EventKeeper(None).record
    for number in range(MAX_LINES + 10):
        log.emit(logging.makeLogRecord({"msg": "%d%s", "args": (number, "\n" * 9000), "levelname": "INFO"}))
    try:
        raise KeyError("roof")
    except KeyError:
        log.emit(logging.makeLogRecord({"msg": "A bug", "exc_info": sys.exc_info(), "levelname": "ERROR"}))
    record.take_log()
    lines = Listing(record).log()
    assert (len(lines), lines[0]["message"][:4], lines[0]["message"][-3:]) == (MAX_LINES, "11\\n", "...")
    assert len(lines[0]["message"]) <= 1000
    assert lines[-1]["message"] == "A bug (KeyError: 'roof')"


def test_a_service_run_by_hand_blanks_the_lights_and_starts_again_on_the_file(start_bridge):
    bridge = start_bridge(one_strip())
    (bridge.folder / "lit.bin").hardlink_to(bridge.folder / "out.bin")
    bridge.send_sacn(1, [9] * 6)
    bridge.wait_for_frame([9] * 6)
    (bridge.folder / "out.bin").unlink()
    change(bridge, "PUT", "/api/master", {"brightness": 50})
    bridge.path.write_text(f'name = "again"\n{bridge.path.read_text()}')
    assert change(bridge, "POST", RESTART) == {"restarting": True}
    wait_until(lambda: bridge.log.count("is ready") == 2, lambda: bridge.log, timeout=60)
    assert bridge.last_frame("lit.bin") == bytes(6)
    status = bridge.status()
    assert (status["name"], status["master"]["brightness"], status["config"]["edited"]) == ("again", 50, False)
    assert len(get_json(bridge, "/api/config/history")["history"]) == 1
    bridge.send_sacn(1, [100] * 6)
    bridge.wait_for_frame([50] * 6)
    assert bridge.stop() == 0


def test_under_systemd_the_service_ends_so_that_systemd_starts_it(start_bridge, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{tmp_path.name}-{free_ports(1)[0]}")
        bridge = start_bridge(one_strip(), env={"NOTIFY_SOCKET": f"@{systemd.getsockname()[1:].decode()}"})
        bridge.send_sacn(1, [9] * 6)
        bridge.wait_for_frame([9] * 6)
        change(bridge, "POST", RESTART)
        assert bridge.process.wait(20) == restart.EXIT_STATUS
    assert bridge.last_frame() == bytes(6)


def test_no_restart_into_a_file_that_would_not_start(start_bridge):
    bridge = start_bridge(one_strip())
    good, [port] = bridge.path.read_text(), free_ports(1)
    with socket.create_server(("127.0.0.1", port)), socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", port))
        for text, status in (
            (good.replace("pixels = 2", "pixels = 0"), 422),
            (good.replace(str(bridge.ports["sacn"]), str(port)), 409),
            (good.replace(str(bridge.ports["web"]), str(port)), 409),
        ):
            bridge.path.write_text(text)
            assert "was not restarted" in change(bridge, "POST", RESTART, expect=status)["error"]
    bridge.path.unlink()
    assert "does not exist" in change(bridge, "POST", RESTART, expect=422)["faults"][0]["message"]
    bridge.send_sacn(1, [9] * 6)
    bridge.wait_for_frame([9] * 6)


def test_the_refusal_of_a_host_name_names_the_setting_and_a_reload_applies_it(start_bridge):
    bridge = start_bridge(one_strip())

    def scrape(name):
        return bridge.request("GET", "/metrics", headers={"Host": f"{name}:8080"})

    refused = scrape("lights.example.org")
    assert (refused.status, b"[web] hosts" in refused.content) == (403, True)
    bridge.reload(one_strip() + '[web]\nhosts = ["Lights.Example.org.", "noël.example"]')
    names = ("lights.example.org", "LIGHTS.example.org.", "xn--nol-kma.example", "a.lights.example.org", "example.org")
    assert [scrape(name).status for name in names] == [200, 200, 200, 403, 403]
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["web", "hosts"], "value": None}]})
    assert scrape("lights.example.org").status == 403


@pytest.mark.parametrize("name", ["http://lights.example", "lights.example:8080", "*.example", "", "a b", "é" * 70])
def test_a_host_that_no_request_could_name_is_a_fault(name):
    with pytest.raises(BadInput, match="with no http://, port or"):
        parse_rig(one_strip() + f'[web]\nhosts = ["{name}"]')
