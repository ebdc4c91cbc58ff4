import termios
from contextlib import closing
from itertools import pairwise

import pytest

from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import DeviceBusy, DeviceError, Port
from pixelspan_outputs.drivers.dmx import EnttecProDevice, OpenDmxDevice
from tests.support.serial import EnttecWidget, Uart, ignore_settings


def port(channels):
    return Port(CHIPS["ws2812b"], 0, 3, plain_channels=channels)


@pytest.fixture
def uart(tmp_path, monkeypatch):
    with Uart(tmp_path / "uart", monkeypatch) as uart:
        yield uart


def on_uart(uart, channels):
    return OpenDmxDevice(uart.path, port(channels), 40, uart.now, uart.sleep)


@pytest.mark.parametrize("channels", [1, 24, 100, 512])
def test_a_uart_keeps_to_e1_11_however_fast_it_is_written(uart, channels):
    looks = [bytes((look + channel) % 256 for channel in range(channels)) for look in range(4)]
    device = on_uart(uart, channels)
    device.open()
    with closing(device):
        for look in looks:
            device.write([look])
        packets = [*uart.packets()]
    baud, control = uart.settings()
    assert (baud, uart.rts) == (250_000, False)
    assert control & (termios.CSIZE | termios.CSTOPB | termios.PARENB | termios.CRTSCTS) == termios.CS8 | termios.CSTOPB
    assert [packet.slots for packet in packets] == [b"\0" + look.ljust(24, b"\0") for look in looks]
    assert all(92e-6 <= packet.break_seconds < 1e-3 and 12e-6 <= packet.mark_seconds < 1e-3 for packet in packets)
    assert all(1204e-6 <= later.began - packet.began < 1 / 40 for packet, later in pairwise(packets))
    assert 1 / 44 <= device.wire_seconds < 1 / 40


def test_a_break_that_was_left_on_ends_at_the_open(uart):
    device = on_uart(uart, 24)
    device.open()
    with closing(device):
        assert not uart.in_break


def test_a_uart_repeats_its_last_packet_before_it_closes(uart):
    device = on_uart(uart, 24)
    device.open()
    device.write([bytes(24)])
    device.close()
    assert [packet.slots for packet in uart.packets()] == [bytes(25)] * 3


def test_a_shorter_universe_takes_over_with_no_gap_and_zeroes_the_rest_for_a_second(uart):
    old, between, new = on_uart(uart, 512), on_uart(uart, 40), on_uart(uart, 30)
    old.open()
    old.write([b"\7" * 512])
    between.take_over(old)
    new.take_over(between)
    with closing(new):
        new.write([b"\7" * 30])
        uart.sleep(1)
        new.write([b"\7" * 30])
        assert [packet.slots[1:] for packet in uart.packets()] == [b"\7" * 512, b"\7" * 30 + bytes(482), b"\7" * 30]


@pytest.mark.parametrize("settings", [{"baud": 230_400}, {"one_stop_bit": True}])
def test_a_uart_that_quietly_takes_other_settings_is_refused(uart, monkeypatch, settings):
    ignore_settings(monkeypatch, **settings)
    with pytest.raises(DeviceError, match="cannot send 250000 baud with two stop bits"):
        on_uart(uart, 24).open()


def test_a_widget_is_given_legal_timing_and_then_levels(tmp_path):
    with EnttecWidget(tmp_path / "widget") as widget:
        device = EnttecProDevice(widget.path, port(3), 40)
        device.open()
        with closing(device):
            device.write([memoryview(b"\x7e\xe7\n")])
        widget.wait_for_frame(b"\x7e\xe7\n" + bytes(21))
    _, label, _, _, _, _, break_steps, mark_steps, rate, _ = widget.messages[0]
    assert (label, rate) == (4, 40) and break_steps * 10.67 >= 92 and mark_steps * 10.67 >= 12


def test_a_widget_that_stops_reading_is_busy_and_loses_no_framing(tmp_path):
    with EnttecWidget(tmp_path / "widget") as widget:
        device = EnttecProDevice(widget.path, port(512), 40)
        device.open()
        with closing(device):
            with pytest.raises(DeviceBusy):
                for _ in range(10_000):
                    device.write([bytes(512)])
            widget.frames()
            device.write([b"\1" * 512])
            widget.wait_for_frame(b"\1" * 512)


@pytest.mark.parametrize("kind", [EnttecProDevice, OpenDmxDevice])
def test_an_adapter_that_is_missing_wrong_or_pulled_out_says_so(tmp_path, kind):
    device = kind(tmp_path / "adapter", port(24), 40)
    with pytest.raises(DeviceError, match="Plug the adapter in"):
        device.open()
    with EnttecWidget(tmp_path / "adapter"):
        device.open()
    with closing(device), pytest.raises(DeviceError, match="Check its cable"):
        device.write([bytes(24)])
    (tmp_path / "adapter").touch()
    with pytest.raises(DeviceError, match="is not a serial port"):
        device.open()
