import os
import signal
import socket
import sys

import pytest

from tests.support.bridge import one_strip, wait_until

# Runs the real command, and stops its frame clock's count at SIGUSR1.
WITH_A_CLOCK_THAT_CAN_HANG = """
import signal
from pixelspan.cli import main
from pixelspan.engine.frame_loop import FrameLoop
hung = property(lambda self: -1, lambda self, value: None)
signal.signal(signal.SIGUSR1, lambda *_: setattr(FrameLoop, "beats", hung))
main()
"""


@pytest.fixture(params=["path", "abstract"])
def systemd(request, tmp_path_factory):
    """(socket, environment)."""
    name = str(tmp_path_factory.mktemp("run") / "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name if request.param == "path" else f"\0{name}")
        listener.settimeout(30)
        yield listener, {"NOTIFY_SOCKET": name if request.param == "path" else f"@{name}"}


only_by_path = pytest.mark.parametrize("systemd", ["path"], indirect=True)


def test_ready_then_the_watchdog_then_stopping(start_bridge, systemd):
    listener, env = systemd
    # Seldom, since the socket may hold only ten messages while the test is not reading.
    bridge = start_bridge(one_strip(), env=env | {"WATCHDOG_USEC": "4000000"})
    assert listener.recv(200) == b"READY=1\nSTATUS=Outputs: 1, LEDs: 2"
    assert [listener.recv(200) for _ in range(2)] == [b"WATCHDOG=1"] * 2
    assert bridge.stop() == 0
    while (message := listener.recv(200)) == b"WATCHDOG=1":
        pass
    assert message == b"STOPPING=1"


@only_by_path
def test_the_watchdog_starves_when_the_frame_clock_hangs(start_bridge, systemd):
    listener, env = systemd
    program = (sys.executable, "-c", WITH_A_CLOCK_THAT_CAN_HANG)
    bridge = start_bridge(one_strip(), env=env | {"WATCHDOG_USEC": "200000"}, program=program)
    assert [listener.recv(200)[:5] for _ in range(3)] == [b"READY", b"WATCH", b"WATCH"]
    bridge.process.send_signal(signal.SIGUSR1)
    listener.settimeout(2)
    with pytest.raises(TimeoutError):
        for _ in range(100):
            listener.recv(200)
    assert bridge.status()["outputs"]


@only_by_path
def test_another_processs_watchdog_is_left_alone(start_bridge, systemd):
    listener, env = systemd
    start_bridge(one_strip(), env=env | {"WATCHDOG_USEC": "200000", "WATCHDOG_PID": str(os.getpid())}).stop()
    assert [listener.recv(200)[:5] for _ in range(2)] == [b"READY", b"STOPP"]


def test_the_lights_run_when_systemd_is_gone(start_bridge, tmp_path):
    bridge = start_bridge(one_strip(), env={"NOTIFY_SOCKET": str(tmp_path / "gone"), "WATCHDOG_USEC": "200000"})
    bridge.send_sacn(1, [1, 2, 3, 4, 5, 6])
    bridge.wait_for_frame([1, 2, 3, 4, 5, 6])
    assert bridge.logged("Cannot notify systemd") == 1


# SIGUSR1 holds the event loop, as a crowd of requests does.
WITH_A_LOOP_THAT_CAN_BE_HELD = """
import signal, time
from pixelspan.cli import main
signal.signal(signal.SIGUSR1, lambda *_: (print("held", flush=True), time.sleep(100)))
main()
"""


@only_by_path
def test_the_watchdog_is_fed_while_frames_flow_however_busy_the_web_server_is(start_bridge, systemd):
    listener, env = systemd
    program = (sys.executable, "-c", WITH_A_LOOP_THAT_CAN_BE_HELD)
    bridge = start_bridge(one_strip(), env=env | {"WATCHDOG_USEC": "200000"}, program=program)
    bridge.process.send_signal(signal.SIGUSR1)
    wait_until(lambda: "held" in bridge.log)
    assert [listener.recv(200)[:5] for _ in range(40)] == [b"READY"] + [b"WATCH"] * 39
    bridge.process.kill()
