"""Writers on their real threads, over a device whose every write the test lets through by hand."""

import queue
import time

import pytest

from pixelspan.engine import writers
from pixelspan.engine.runtime import Runtime
from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import Device, DeviceError, Port
from pixelspan_outputs.drivers.virtual import VirtualDevice
from tests.support.bridge import wait_until
from tests.support.runtime import SimulatedRuntime


class GatedDevice(Device):
    blocks = True

    def __init__(self):
        super().__init__(Port(CHIPS["ws2812b"], 1, 3))
        self.calls, self.gate = queue.Queue(), queue.Queue()

    def frame_seconds(self, port):
        return 0

    def open(self):
        self.calls.put("open")

    def write(self, frames):
        self.calls.put(bytes(frames[0]))
        if error := self.gate.get(timeout=20):
            raise error

    def close(self):
        self.calls.put("close")

    def next_call(self):
        return self.calls.get(timeout=20)


@pytest.fixture
def device():
    return GatedDevice()


@pytest.fixture
def writer(device, monkeypatch):
    monkeypatch.setattr(writers, "RETRY_SECONDS", 0.01)
    made = writers.ThreadedWriter(device, ["wire"], Runtime(), own_ports=set())
    made.start()
    assert made.tried.wait(20)
    assert device.next_call() == "open"
    yield made
    made.retire()
    for _ in range(3):
        device.gate.put(None)
    assert made.released.wait(20)


def test_a_device_that_blocks_gets_the_newest_frame_and_is_stalled_meanwhile(writer, device):
    writer.send([b"111"], [0])
    assert device.next_call() == b"111"
    for frame in (b"222", b"333", b"444"):
        writer.send([frame], [0])
    assert writer.state(time.monotonic() + 1)[0] == "stalled"
    device.gate.put(None)
    assert (device.next_call(), writer.late_frames) == (b"444", 2)


def test_a_brighter_frame_counts_at_once_and_a_dimmer_one_only_when_it_is_written(writer, device):
    writer.send([b"999"], [9])
    assert (writer.most_steps(0), device.next_call()) == (9, b"999")
    writer.send([b"111"], [1])
    device.gate.put(None)
    assert (device.next_call(), writer.most_steps(0)) == (b"111", 9)
    device.gate.put(None)
    wait_until(lambda: writer.most_steps(0) == 1)


def test_a_device_that_fails_is_closed_opened_again_and_ok_after_its_next_frame(writer, device):
    writer.send([b"111"], [0])
    device.gate.put(DeviceError("unplugged"))
    assert [device.next_call() for _ in range(3)] == [b"111", "close", "open"]
    assert writer.state(time.monotonic()) == ("failed", "unplugged")
    device.gate.put(None)
    wait_until(lambda: writer.send([b"222"], [0]) or writer.frames)
    wait_until(lambda: writer.state(time.monotonic())[0] != "failed")


def test_retiring_does_not_wait_for_a_stuck_write_and_blanks_when_it_ends(writer, device):
    writer.send([b"111"], [0])
    assert device.next_call() == b"111"
    writer.retire()
    device.gate.put(None)
    device.gate.put(None)
    assert [device.next_call(), device.next_call()] == [bytes(3), "close"]


def test_a_virtual_output_is_dark_and_released_as_soon_as_it_is_retired():
    runtime = SimulatedRuntime()
    writer = writers.InlineWriter(VirtualDevice(Port(CHIPS["ws2812b"], 1, 3)), ["wire"], runtime, own_ports=set())
    writer.start()
    runtime.run_until(1)
    writer.send([b"999"], [9])
    assert writer.is_lit
    writer.retire()
    assert writer.released.is_set() and not writer.is_lit and not writer.is_open
