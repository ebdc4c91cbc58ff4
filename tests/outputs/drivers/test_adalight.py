import fcntl
import struct
import termios
from contextlib import closing, suppress

import pytest

from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import DeviceBusy, DeviceError, Port
from pixelspan_outputs.drivers.adalight import AdalightDevice
from tests.support.bridge import wait_until
from tests.support.serial import AdalightController, ignore_settings

TCGETS2 = 0x802C542A


@pytest.fixture
def controller(tmp_path):
    with AdalightController(tmp_path / "port") as controller:
        yield controller


def opened(path, leds, baud=2_000_000):
    """Long ago, so that frames are live."""
    now = 0
    driver = AdalightDevice(path, Port(CHIPS["ws2812b"], leds, 3), baud, 40, lambda: now)
    driver.open()
    now = 60
    return closing(driver)


def test_a_change_of_length_blanks_the_old_chain_once_and_is_not_black_for_seconds(controller):
    now = 0
    long, short = (
        AdalightDevice(controller.path, Port(CHIPS["ws2812b"], leds, 3), 115_200, 40, lambda: now) for leds in (2, 1)
    )
    long.open()
    now = 60
    long.write([b"abcdef"])
    short.take_over(long)
    with closing(short):
        short.write([b"ghi"])
    wait_until(lambda: len(controller.frames()) == 3)
    assert controller.frames() == [b"abcdef", bytes(6), b"ghi"]


def test_frames_are_black_for_three_seconds_after_each_open(controller):
    baud_commands = bytes(range(0xB0, 0xB9))
    driver = AdalightDevice(controller.path, Port(CHIPS["ws2812b"], 3, 3), 115_200, 40, lambda: now)
    for opened_at, frames in ((100, 4), (200, 8)):
        now = opened_at
        driver.open()
        with closing(driver):
            for seconds in (0, 2.9, 3, 50):
                now = opened_at + seconds
                driver.write([baud_commands])
        # A pseudo-terminal reports as sent what is still on its way, and the next open would discard that.
        wait_until(lambda frames=frames: len(controller.frames()) == frames)
    assert controller.frames() == [bytes(9), bytes(9), baud_commands, baud_commands] * 2


def test_every_byte_value_passes_untranslated(controller):
    frame = bytes(range(256)) * 3 + b"\r\n\n"
    with opened(controller.path, 257) as driver:
        driver.write([frame])
    controller.wait_for_frame(frame)


@pytest.mark.parametrize("baud", [115_200, 921_600, 250_000])
def test_the_port_gets_its_rate_named_or_not(controller, baud):
    with opened(controller.path, 1, baud):
        assert struct.unpack("40xI", fcntl.ioctl(controller.port, TCGETS2, bytes(44))) == (baud,)


def test_the_flow_control_and_stop_bits_of_an_earlier_program_go(controller):
    with opened(controller.path, 1):
        inputs, _, control, *_ = termios.tcgetattr(controller.port)
    assert (inputs, control & (termios.CRTSCTS | termios.CSTOPB | termios.HUPCL)) == (0, 0)


def test_a_port_that_quietly_keeps_another_rate_is_refused(controller, monkeypatch):
    ignore_settings(monkeypatch, baud=9600)
    with pytest.raises(DeviceError, match=r"cannot send 4000000 baud\. Check the output's device and baud"):
        opened(controller.path, 1, 4_000_000)


def test_a_port_with_another_programs_line_discipline_is_refused_and_left_alone(controller):
    discards_everything = struct.pack("i", 27)
    try:
        fcntl.ioctl(controller.port, termios.TIOCSETD, discards_everything)
    except OSError:
        pytest.skip("this kernel has no n_null line discipline")
    with pytest.raises(DeviceError, match="in use by another program"):
        opened(controller.path, 1)
    assert fcntl.ioctl(controller.port, termios.TIOCGETD, bytes(4)) == discards_everything


def test_a_controller_that_stops_reading_stalls_and_resumes_in_step(controller):
    def offer(frame):
        with suppress(DeviceBusy):
            driver.write([frame])
        return controller.frames()[-1:] == [frame]

    with opened(controller.path, 1000) as driver:
        with pytest.raises(DeviceBusy):
            for _ in range(1000):
                driver.write([b"old" * 1000])
        wait_until(lambda: offer(b"new" * 1000))
    assert set(controller.frames()) == {b"old" * 1000, b"new" * 1000}


def test_unplugging_is_a_failure(tmp_path):
    controller = AdalightController(tmp_path / "port")
    with opened(controller.path, 1) as driver:
        with controller:
            driver.write([b"abc"])
        with pytest.raises(DeviceError, match="Check its cable"):
            driver.write([b"abc"])
    with pytest.raises(DeviceError, match="Plug the controller in"):
        driver.open()


def test_an_ordinary_file_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("mine")
    with pytest.raises(DeviceError, match="not a serial port"):
        opened(path, 1)
    assert path.read_text() == "mine"
