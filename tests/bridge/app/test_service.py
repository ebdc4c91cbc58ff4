"""The real process, on real sockets."""

import os
import random
import signal
import socket
import subprocess
import sys
import time
from itertools import pairwise

import pytest

from pixelspan.loader import load_rig
from tests.support.bridge import Bridge, free_ports, one_strip, wait_until
from tests.support.programs import PIXELSPAN, ROOT, pixelspan, require_program
from tests.support.web import get_json

ALL_THREE = "pixels = 2\nsacn = { universe = 1 }\nartnet = { universe = 0 }\nddp = {}"
SECOND_OUTPUT = (
    one_strip("pixels = 1\nddp = {}").replace("out.bin", "b.bin").replace('"out"', '"b"').replace('"strip"', '"b"')
)


def test_each_protocol_lights_the_strip_in_grb_and_junk_is_counted(start_bridge):
    bridge = start_bridge(one_strip(ALL_THREE + "\n# the chip's order"))
    bridge.wait_for_frame([0] * 6)
    for protocol in bridge.ports.keys() - {"web"}:
        for junk in (b"", b"\xff" * 60000):
            bridge.send(protocol, junk)
    bridge.send_ddp(0, [1, 2, 3, 4, 5, 6])
    bridge.wait_for_frame([2, 1, 3, 5, 4, 6])
    bridge.send_artnet(0, [11, 12, 13])
    bridge.wait_for_frame([12, 11, 13, 0, 0, 0])
    bridge.send_sacn(1, [21, 22, 23, 24, 25, 26])
    bridge.wait_for_frame([22, 21, 23, 25, 24, 26])
    for counts in bridge.status()["inputs"].values():
        assert (counts["packets"], counts["dropped"]) == (3, {"too_short": 1, "wrong_protocol": 1})


def test_bursts_of_many_universes_come_through_the_batch_path(start_bridge):
    bridge = start_bridge(one_strip("pixels = 200\nsacn = { universe = 1, size = 3 }"))
    for frame in range(1, 6):
        for universe in range(1, 201):
            bridge.send_sacn(universe, [frame, universe, 0])
        bridge.wait_for_frame([level for universe in range(1, 201) for level in (frame, universe, 0)])


@pytest.mark.parametrize("signal_number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_blanks_the_strips_after_the_wire_is_free_and_exits_0(start_bridge, signal_number):
    bridge = start_bridge(one_strip("pixels = 800\nddp = {}", top='clock = "follow"'))
    for _ in range(30):
        bridge.send_ddp(0, [9] * 2400)
        time.sleep(0.005)
    bridge.wait_for_frame([9] * 2400)
    assert bridge.stop(signal_number) == 0
    frames = bridge.frames()
    assert [frame.data[0] for frame in frames[-2:]] == [9, 0]
    assert min(later.nanoseconds - earlier.nanoseconds for earlier, later in pairwise(frames)) >= 24_300_000


def test_a_reload_during_a_show_blanks_nothing_and_loses_no_frame(start_bridge):
    config = one_strip("pixels = 1\nsacn = { universe = 1 }")
    bridge = start_bridge(config)
    for level in range(1, 61):
        if level % 10 == 0:
            bridge.path.write_text(bridge.complete(config + SECOND_OUTPUT * (level % 20 == 0)))
            bridge.process.send_signal(signal.SIGHUP)
        bridge.send_sacn(1, [level] * 3)
        bridge.wait_for_frame([level] * 3)
    wait_until(lambda: [output["name"] for output in bridge.status()["outputs"]] == ["out", "b"])
    levels = [frame.data[0] for frame in bridge.frames()]
    assert levels == sorted(levels)
    assert bridge.status()["outputs"][0]["frames"] >= len(levels) - 1  # the last may not be counted yet


def test_a_reload_between_shows_keeps_the_held_picture(start_bridge):
    config = one_strip(top="[web]\nenabled = false")
    bridge = start_bridge(config)
    bridge.send_sacn(1, [5] * 6)
    bridge.wait_for_frame([5] * 6)
    before = len(bridge.frames())
    for reloads in range(1, 3):
        wait_until(lambda reloads=reloads: len(bridge.frames()) > before + 20 * reloads)
        bridge.reload(config + SECOND_OUTPUT * (reloads % 2))
    wait_until(lambda: len(bridge.frames()) > before + 60)
    assert {frame.data for frame in bridge.frames()[before:]} == {bytes([5] * 6)}


def test_renaming_an_output_does_not_blink_it(start_bridge):
    bridge = start_bridge(one_strip())
    bridge.send_sacn(1, [5] * 6)
    bridge.wait_for_frame([5] * 6)
    before = len(bridge.frames())
    bridge.reload(one_strip().replace('"out"', '"renamed"'))
    wait_until(lambda: len(bridge.frames()) > before + 20)
    assert {frame.data for frame in bridge.frames()[before:]} == {bytes([5] * 6)}


def test_an_output_that_a_reload_removes_is_blanked(start_bridge):
    bridge = start_bridge(one_strip() + SECOND_OUTPUT)
    bridge.send_ddp(0, [5] * 3)
    bridge.wait_for_frame([5] * 3, "b.bin")
    bridge.reload(one_strip())
    bridge.wait_for_frame([0] * 3, "b.bin")


def test_a_bad_reload_changes_nothing_and_says_why_until_a_good_one(start_bridge):
    bridge = start_bridge(one_strip())
    bridge.reload(one_strip("pixels = 0\nsacn = { universe = 2 }"))
    assert 'strip "strip": pixels: 0 is not allowed' in bridge.problem("reload_failed")
    bridge.send_sacn(1, [3] * 6)
    bridge.wait_for_frame([3] * 6)
    bridge.reload(one_strip())
    assert bridge.problem("reload_failed") is None


def test_a_reload_moves_a_port_unless_the_new_one_is_taken(start_bridge):
    bridge = start_bridge(one_strip())
    old_port = bridge.ports["sacn"]
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", *free_ports(1)))
        moved = one_strip(top=f"[sacn]\nport = {holder.getsockname()[1]}")
        bridge.reload(moved)
        assert "is in use" in bridge.problem("reload_failed")
        bridge.ports["sacn"] = old_port
        assert "rb212992" not in subprocess.check_output(
            [require_program("ss"), "-uanm", f"sport = :{old_port}"], text=True
        )
        bridge.send_sacn(1, [1] * 6)
        bridge.wait_for_frame([1] * 6)
    bridge.reload(moved)
    bridge.send_sacn(1, [2] * 6)
    bridge.wait_for_frame([2] * 6)


def test_a_port_in_use_is_named_with_its_usual_holder(tmp_path, start_bridge):
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", *free_ports(1)))
        port = holder.getsockname()[1]
        refused = Bridge(tmp_path, one_strip(top=f"[sacn]\nport = {port}"))
        refused.process.wait(60)
        assert refused.stop() == 1
        assert f"sACN on UDP port {port}: it is in use, usually by" in refused.log
        assert "olad" in refused.log
        assert "Traceback" not in refused.log
        unused = one_strip(top=f"[artnet]\nport = {port}")
        bridge = start_bridge(unused)
        assert str(port) in bridge.problem("port_in_use")
    bridge.reload(unused)
    assert bridge.problem("port_in_use") is None


@pytest.mark.parametrize("name", ["absent.toml", ".", "bad.toml"])
def test_a_bad_config_exits_2_without_a_traceback(tmp_path, name):
    (tmp_path / "bad.toml").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    result = pixelspan("run", tmp_path / name)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert str(tmp_path / name) in result.stderr


def test_with_no_config_it_serves_one_virtual_strip(private_network):
    process = subprocess.Popen([*private_network.prefix, *PIXELSPAN, "run"], stderr=subprocess.PIPE, text=True)
    try:
        line = next(line for line in process.stderr if " ready" in line)
    finally:
        process.terminate()
        process.communicate(timeout=20)
    assert "sACN on port 5568, Art-Net on port 6454, DDP on port 4048" in line
    assert process.returncode == 0


def test_a_source_name_cannot_forge_a_log_line(start_bridge):
    bridge = start_bridge(one_strip())
    wait_until(lambda: bridge.send_sacn(2, [1], name="a\nERROR forged\x1b[2J") or "forged" in bridge.log)
    assert bridge.logged("\\nERROR forged\\x1b[2J")


def test_the_kernels_drops_are_counted(start_bridge):
    bridge = start_bridge(one_strip())
    wait_until(lambda: bridge.status()["outputs"][0]["fps"])
    bridge.process.send_signal(signal.SIGSTOP)
    try:
        for _ in range(10_000):
            bridge.send_sacn(1, bytes(512))
    finally:
        bridge.process.send_signal(signal.SIGCONT)
    wait_until(lambda: bridge.problem("kernel_drops"))
    wait_until(lambda: (counts := bridge.status()["inputs"]["sacn"])["packets"] + counts["dropped"]["kernel"] == 10_000)


def test_a_stall_of_the_service_itself_is_not_a_loss_of_signal(start_bridge):
    bridge = start_bridge(one_strip("pixels = 1\nartnet = { universe = 0 }", 'on_loss = "black"\nloss_timeout = 2'))
    bridge.send_artnet(0, [9] * 3)
    bridge.wait_for_frame([9] * 3)
    bridge.process.send_signal(signal.SIGSTOP)
    time.sleep(2.5)  # and whatever was sent meanwhile found the buffer full
    before = len(bridge.frames())
    bridge.process.send_signal(signal.SIGCONT)
    wait_until(lambda: len(bridge.frames()) > before + 2)
    assert bridge.frames()[before + 2].data == bytes([9] * 3)
    bridge.wait_for_frame([0] * 3)


SAVE_FOR_EVER = """
import sys
from pathlib import Path
from pixelspan.config.file.save import saving
path = Path(sys.argv[1])
texts = [path.read_text(), path.read_text().replace("pixels = 2", "pixels = 3")]
for number in range(1, 100_000):
    with saving(path, texts[number % 2], path.read_text()):
        pass
    if number == 1:
        print(flush=True)
"""


def test_kill_9_at_any_moment_of_a_save_leaves_the_old_config_or_the_new_one(tmp_path):
    path, chance = tmp_path / "show.toml", random.Random(4)
    text = "# padding, to make the write a large part of the save\n" * 20_000 + one_strip()
    for _ in range(25):
        path.write_text(text)
        with subprocess.Popen([sys.executable, "-c", SAVE_FOR_EVER, path], stdout=subprocess.PIPE) as saver:
            saver.stdout.readline()
            time.sleep(chance.uniform(0, 0.03))
            os.kill(saver.pid, signal.SIGKILL)
        for saved in {path, *tmp_path.glob("*.bak")}:
            assert saved.read_text() in (text, text.replace("pixels = 2", "pixels = 3"))
    assert list(tmp_path.glob("*.bak"))


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.name)
def test_every_example_rig_loads(path):
    assert load_rig(path).strips


WITH_A_BROKEN_RULE = """
from pixelspan.cli import main
from pixelspan.diagnosis import survey
survey.RULES.insert(0, lambda snapshot, memory: 1 / 0)
main()
"""


def test_a_fault_in_the_diagnosis_is_logged_once_and_costs_neither_the_show_nor_the_other_rules(tmp_path):
    bridge = Bridge(tmp_path, one_strip(), program=(sys.executable, "-c", WITH_A_BROKEN_RULE))
    try:
        bridge.wait_ready()
        wait_until(lambda: bridge.problem("no_data"))
        bridge.send_sacn(1, [5] * 6)
        bridge.wait_for_frame([5] * 6)
    finally:
        assert bridge.stop() == 0
    assert bridge.logged("ZeroDivisionError") == 1


def test_a_failed_outputs_preview_is_black_and_says_so(start_bridge):
    bridge = start_bridge(one_strip().replace("out.bin", "absent/out.bin"))
    bridge.send_sacn(1, [5] * 6)
    wait_until(lambda: bridge.status()["outputs"][0]["wanted_amps"] > bridge.status()["outputs"][0]["amps"])
    assert get_json(bridge, "/api/preview")["strips"] == [
        {"name": "strip", "leds": 2, "colors": "0" * 12, "sent": False}
    ]
