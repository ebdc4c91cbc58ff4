"""Against a real Mosquitto: the whole service, and for the many ways to fail, the companion alone."""

import asyncio
import gc
import json
import signal
import socket
import subprocess
import sys
import threading

import pytest

from pixelspan.control.master import Master
from pixelspan.diagnosis.notices import Notices
from pixelspan.interop.mqtt import link, session
from pixelspan.interop.mqtt.companion import HomeAssistant
from pixelspan.loader import parse_rig
from tests.support.bridge import one_strip, wait_until
from tests.support.mosquitto import PASSWORD, USER, Mosquitto, Watcher
from tests.support.programs import pixelspan
from tests.support.web import OWNER, change


@pytest.fixture
def broker(tmp_path):
    (tmp_path / "secret").write_bytes(f"\ufeff{PASSWORD}\r\n".encode())
    made = Mosquitto(tmp_path / "broker")
    yield made
    made.stop()


@pytest.fixture
def watch(broker):
    watchers = []
    yield lambda: watchers.append(Watcher(broker)) or watchers[-1]
    for watcher in watchers:
        watcher.close()


def show(port, top="", **keys):
    keys = {"host": "127.0.0.1", "port": port, "username": USER, "password_file": "secret"} | keys
    table = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items() if value is not None)
    return one_strip(top=f"{top}\n[mqtt]\n{table}", output='on_loss = "hold"\nloss_timeout = 60')


def test_home_assistant_finds_the_light_and_sensors_and_sets_the_master(start_bridge, broker, watch):
    bridge = start_bridge(show(broker.start().port, 'name = "Porch #1/+"'))
    home = watch()
    home.wait_for_availability("online")
    entities = [home.entity(key) for key in ("master", "problems", "current", "sender")]
    assert len({entity["unique_id"] for entity in entities}) == 4
    assert {entity["device"]["name"] for entity in entities} == {"Porch #1/+"}
    home.wait_for_master("ON", 100)
    home.wait_for("sender", "idle")

    def sent_and_reported():
        bridge.send_sacn(1, [200] * 6)
        bridge.send_sacn(9, [200] * 6)
        problems = home.latest[entities[1]["json_attributes_topic"]]
        return "127.0.0.1" in home.latest[entities[3]["state_topic"]] and "unmapped_universe" in problems

    wait_until(sent_and_reported)
    home.wait_for("current", f"{bridge.status()['outputs'][0]['amps']:.2f}")
    home.command({"state": "ON", "brightness": 50})
    bridge.wait_for_frame([100] * 6)
    home.command({"state": "OFF"})
    bridge.wait_for_frame(bytes(6))
    home.wait_for_master("OFF", 50)

    home.latest.clear()
    home.client.publish("homeassistant/status", "online")
    home.wait_for_master("OFF", 50)
    for route in ("/api/status", "/api/config", "/api/config/form", "/metrics"):
        assert b"same #1" not in bridge.request("GET", route, headers=OWNER).content
    assert bridge.stop() == 0
    home.wait_for_availability("offline")
    assert "same #1" not in bridge.log


def test_home_assistant_chooses_a_look_while_there_are_any(start_bridge, broker, watch):
    config = show(broker.start().port).replace("loss_timeout = 60", "loss_timeout = 0.1")
    bridge = start_bridge(config + '[[look]]\nname = "Noël"\ncolor = [1, 2, 3]\n')
    home = watch()
    home.wait_for_availability("online")
    select = home.entity("look")
    assert select["options"] == ["(none)", "Noël"]
    home.client.publish(select["command_topic"], "Noël")
    bridge.wait_for_frame([1, 2, 3] * 2)
    home.wait_for("look", "Noël")
    home.client.publish(select["command_topic"], b"Easter\xff")
    bridge.logged("which the config lacks")
    assert bridge.status()["master"]["look"] == "Noël"
    home.client.publish(select["command_topic"], "(none)")
    home.wait_for("look", "(none)")
    (topic,) = (topic for topic in dict(home.latest) if topic.endswith("/look/config"))
    with_look = bridge.path.read_text()
    bridge.reload(config)
    wait_until(lambda: home.latest[topic] == "")
    bridge.reload(with_look)
    wait_until(lambda: home.latest[topic])
    bridge.stop()
    start_bridge(config)
    wait_until(lambda: home.latest[topic] == "", "the entity to go, whose last look went while the service was stopped")


def test_a_password_that_is_set_over_http_logs_in(start_bridge, broker, watch):
    bridge = start_bridge(show(broker.start().port, password_file=None, password="last-years"))
    wait_until(lambda: "refused the user name or password" in (bridge.problem("mqtt_failed") or ""))
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["mqtt", "password"], "value": PASSWORD}]})
    watch().wait_for_availability("online")


def test_a_broker_that_comes_late_or_restarts_is_told_everything_and_a_crash_leaves_a_will(start_bridge, broker, watch):
    bridge = start_bridge(show(broker.port))
    assert "cannot be reached" in wait_until(lambda: bridge.problem("mqtt_failed"))
    bridge.send_sacn(1, [7] * 6)
    bridge.wait_for_frame([7] * 6)
    for state in ("OFF", "ON"):
        broker.stop()
        broker.start()
        home = watch()
        home.wait_for_availability("online")
        home.command({"state": state})
        home.wait_for_master(state, 100)
    assert not bridge.problem("mqtt_failed")
    assert bridge.logged("mqtt_failed:") == 1
    bridge.stop(signal.SIGKILL)
    home.wait_for_availability("offline")


def test_reloads_add_rename_and_remove_it_and_each_service_keeps_its_own_id(start_bridge, broker, watch, tmp_path):
    bridge = start_bridge(one_strip())
    broker.start()
    home = watch()
    bridge.reload(show(broker.port))
    before = home.entity()
    assert before["device"]["name"] == socket.gethostname()
    bridge.reload(show(broker.port, 'name = "Roof"', host="localhost"))
    wait_until(lambda: home.entity()["device"]["name"] == "Roof")
    assert home.entity()["unique_id"] == before["unique_id"]
    home.wait_for_availability("online")
    bridge.reload(one_strip())
    home.wait_for_availability("offline")

    start_bridge(show(broker.port, 'name = "Roof"', password_file="../secret"), folder=tmp_path / "second")
    wait_until(lambda: len({entity["unique_id"] for entity in home.entities("master")}) == 2)


def test_a_look_up_that_never_ends_holds_up_no_reload_or_stop(start_bridge):
    stuck = (
        "import runpy, socket, threading; real = socket.getaddrinfo\n"
        "def look_up(host, *rest, **keys):\n"
        "    return real(host, *rest, **keys) if host != 'stuck' else print('stuck', flush=True) or"
        " threading.Event().wait()\n"
        "socket.getaddrinfo = look_up; runpy.run_module('pixelspan', run_name='__main__')"
    )
    bridge = start_bridge(show(1883, host="stuck", password_file=None), program=(sys.executable, "-c", stuck))
    wait_until(lambda: "stuck" in bridge.log)
    bridge.reload(show(1884, host="stuck", password_file=None))
    assert bridge.stop() == 0


def test_the_library_is_not_imported_with_the_service():
    code = "import sys, pixelspan.app.service; sys.exit('paho' in sys.modules or 'aiomqtt' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


class Alone:
    """The companion with a real master, and a status that never changes."""

    def __init__(self, folder):
        self.folder, self.master, self.notices = folder, Master(), Notices()
        status = {"problems": [], "outputs": [], "sources": []}
        self.companion = HomeAssistant(folder / "show.toml", self.master, lambda: status, self.notices)

    async def configure(self, config):
        await self.companion.configure(parse_rig(config, "show.toml", self.folder))

    @property
    def problem(self):
        return problem.message if (problem := self.notices.reported.get("mqtt_failed")) else ""

    async def fails_with(self, words):
        await asyncio.to_thread(wait_until, lambda: words in self.problem, lambda: f"{words}, not {self.problem}")


@pytest.fixture
async def alone(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "FIRST_RETRY_SECONDS", 0.02)
    monkeypatch.setattr(link, "LONGEST_RETRY_SECONDS", 0.05)
    gc.collect()  # what other tests have left may write to the log when it is freed
    made = Alone(tmp_path)
    yield made
    await made.companion.close()
    await asyncio.to_thread(wait_until, lambda: all(thread.name != "mqtt" for thread in threading.enumerate()))


async def test_a_wrong_password_is_logged_once_and_never_shown_and_a_mended_file_is_taken(alone, broker, watch, caplog):
    (alone.folder / "secret").write_text("hunter2")
    await alone.configure(show(broker.start().port))
    await alone.fails_with("refused the user name or password")
    await asyncio.to_thread(wait_until, lambda: broker.log.count("not authorised") > 3)
    assert len(caplog.records) == 1
    assert "hunter2" not in caplog.text
    (alone.folder / "secret").write_text(PASSWORD, encoding="utf-16")
    await asyncio.to_thread(watch().wait_for_availability, "online")
    assert not alone.problem


async def test_each_mistake_is_told_with_its_cause(alone, broker, monkeypatch):
    def unknown(*_):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    (alone.folder / "empty").write_text("\r\n")
    (alone.folder / "huge").write_text("x" * 5000)
    broker.start()
    for keys, words in (
        ({"password_file": "absent"}, "absent cannot be read: No such file"),
        ({"password_file": "broker"}, "not a plain file"),
        ({"password_file": "empty"}, "has no password"),
        ({"password_file": "huge"}, "larger than the limit"),
        ({"username": None}, "no username"),
        ({"username": None, "password_file": None}, "Set [mqtt] username and password"),
        ({"host": "a..b"}, "is not known"),
    ):
        await alone.configure(show(broker.port, **keys))
        await alone.fails_with(words)
        assert "hunter2" not in alone.problem
    monkeypatch.setattr(socket, "getaddrinfo", unknown)
    await alone.configure(show(broker.port, host="nowhere"))
    await alone.fails_with('"nowhere", is not known')
    await alone.configure(one_strip())
    assert not alone.problem


async def test_tls_needs_the_right_port_name_and_authority(alone, broker, watch, monkeypatch):
    certificate = broker.add_tls()
    broker.start()
    with monkeypatch.context() as impatient:
        impatient.setattr(session, "ANSWER_SECONDS", 0.3)
        await alone.configure(show(broker.tls_port))
        await alone.fails_with("set tls = true")
    await alone.configure(show(broker.port, tls=True))
    await alone.fails_with("usually 8883")
    await alone.configure(show(broker.tls_port, tls=True))
    await alone.fails_with("is not trusted: self")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    await alone.configure(show(broker.tls_port, tls=True, host="localhost"))
    await alone.fails_with("is not trusted: Hostname mismatch")
    await alone.configure(show(broker.tls_port, tls=True))
    home = watch()
    await asyncio.to_thread(home.wait_for_availability, "online")
    home.command({"brightness": 5})
    await asyncio.to_thread(home.wait_for_master, "ON", 5)


async def test_a_broker_that_falls_silent_is_noticed_and_tried_again(alone, broker, watch, monkeypatch):
    monkeypatch.setattr(session, "KEEPALIVE_SECONDS", 1)
    await alone.configure(show(broker.start().port))
    await asyncio.to_thread(watch().wait_for_availability, "online")
    monkeypatch.setattr(session, "ANSWER_SECONDS", 0.2)
    broker.process.send_signal(signal.SIGSTOP)
    await alone.fails_with("does not answer")
    broker.process.send_signal(signal.SIGCONT)
    await asyncio.to_thread(wait_until, lambda: not alone.problem)


async def test_a_login_that_gets_no_answer_leaves_no_connection_open(alone, monkeypatch):
    def hear_out_three():
        for _ in range(3):
            with server.accept()[0] as connection:
                connection.settimeout(20)
                while connection.recv(1000):
                    pass

    monkeypatch.setattr(session, "ANSWER_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(20)
        await alone.configure(show(server.getsockname()[1], password_file=None))
        await asyncio.to_thread(hear_out_three)
        await alone.fails_with("does not answer")


async def test_retained_malformed_huge_and_flooding_commands_do_no_harm(alone, broker, watch, caplog):
    await alone.configure(show(broker.start().port))
    home = watch()
    await asyncio.to_thread(home.wait_for_availability, "online")
    await alone.configure(one_strip())
    await asyncio.to_thread(home.wait_for_availability, "offline")
    home.command({"state": "OFF"}, retain=True, qos=1).wait_for_publish()
    await alone.configure(show(broker.port))
    await asyncio.to_thread(home.wait_for_availability, "online")

    sets = []
    alone.master.listen(lambda: sets.append(alone.master.on))
    for junk in (b"", b"\xff\0", "[" * 1000, {"state": "OFF", "brightness": 101}, {"state": "OFF", "x": "x" * 2**22}):
        home.command(junk)
    for number in range(600):
        home.command({"brightness": number % 50})
    home.command({"brightness": 77})
    await asyncio.to_thread(home.wait_for_master, "ON", 77)
    assert all(sets)
    assert len(sets) < 300
    assert alone.master.by == "Home Assistant"
    assert home.heard.count(home.entity("current")["state_topic"]) <= 2  # once for each connection
    assert not caplog.records


def test_zero_percent_shows_as_off_and_on_brings_back_the_last_brightness(start_bridge, broker, watch):
    bridge = start_bridge(show(broker.start().port))
    home = watch()
    home.wait_for_availability("online")
    for brightness in (50, 0):
        change(bridge, "PUT", "/api/master", {"brightness": brightness})
    home.wait_for_master("OFF", 0)
    home.command({"state": "OFF"})
    home.command({"state": "ON"})
    home.wait_for_master("ON", 50)
    bridge.send_sacn(1, [200] * 6)
    bridge.wait_for_frame([100] * 6)


def test_a_senders_name_stays_text_wherever_it_goes(start_bridge, broker, watch):
    bridge = start_bridge(show(broker.start().port))
    home = watch()
    home.wait_for_availability("online")
    name, as_text = "a\nb\x1b[2J\u202e", r"a\nb\x1b[2J\u202e"
    sender, problems = home.entity("sender")["state_topic"], home.entity("problems")["json_attributes_topic"]

    def reported():
        for universe in (1, 9):
            bridge.send_sacn(universe, [200] * 6, name=name)
        status = bridge.status()
        is_named = "127.0.0.1" in home.latest.get(sender, "") and "unmapped_universe" in home.latest.get(problems, "")
        return is_named and status["sources"] and status

    status = wait_until(reported)
    assert home.latest[sender] == f"{as_text} (127.0.0.1)"
    for listed in (json.loads(home.latest[problems]), status):
        assert any(as_text in problem["message"] for problem in listed["problems"])
    assert status["sources"][0]["name"] == as_text
    elsewhere = [bridge.request("GET", route, headers=OWNER).content.decode() for route in ("/metrics", "/api/log")]
    for text in (*elsewhere, bridge.log, pixelspan("status", "--url", bridge.url).stdout):
        assert text.replace("\n", "").isprintable()
        assert "a\nb" not in text
