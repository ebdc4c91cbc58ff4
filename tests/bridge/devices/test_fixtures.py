"""The `dmx` driver, and fixtures on every driver."""

import socket
from contextlib import closing

import pytest

from pixelspan.devices.privileges import find_needs
from pixelspan.devices.remote_limits import device_is_of_kind
from pixelspan.devices.shared.driver import build_device
from pixelspan.errors import BadInput
from pixelspan.loader import parse_rig
from pixelspan_protocols import artnet, ddp, sacn
from tests.support.bridge import wait_until
from tests.support.serial import EnttecWidget

DMX = 'driver = "dmx"; device = "/dev/ttyUSB0"'


def config(output, *fixtures, pixels=0, name="out"):
    """Keys have ";" between. Every prop takes DDP from offset 0."""
    text = f'[[output]];name = "{name}";{output};'
    if pixels:
        text += f'[[strip]];name = "{name}";output = "{name}";pixels = {pixels};ddp.offset = 0;'
    for number, keys in enumerate(fixtures):
        text += f'[[fixture]];name = "{name} {number}";output = "{name}";ddp.offset = 0;{keys};'
    return text.replace(";", "\n")


def fault(text):
    with pytest.raises(BadInput) as raised:
        parse_rig(text)
    (only,) = raised.value.faults
    return str(only)


def warnings(text):
    rig = parse_rig(text)
    return " ".join(build_device(rig.outputs, rig).warnings(rig.outputs[0].port))


def test_a_dmx_output_is_one_universe():
    assert parse_rig(config(DMX, "channels = 2", pixels=170)).outputs[0].frame_bytes == 512
    assert "at most 170 pixels" in fault(config(DMX, pixels=171))
    assert "at most 128 pixels" in fault(config(f'{DMX}; chip = "sk6812-rgbw"', pixels=129))
    assert "an address up to 503" in fault(config(DMX, "channels = 10; address = 504"))
    assert "Share its channels" in fault(config(DMX, "channels = 513"))
    assert "enttec-pro" in fault(config(f'{DMX}; adapter = "ftdi"', "channels = 1"))
    assert "already used" in fault(config(DMX, "channels = 1") + config(DMX, "channels = 1", name="other"))


@pytest.mark.parametrize(("chip", "order"), [("ws2812b", "RGB"), ("sk6812-rgbw", "RGBW")])
def test_strips_on_dmx_are_not_reordered(chip, order):
    assert parse_rig(config(f'{DMX}; chip = "{chip}"', pixels=1)).strips[0].order == order


@pytest.mark.parametrize(
    ("adapter", "channels", "fps", "advice"),
    [
        ("enttec-pro", 512, 40, ""),
        ("enttec-pro", 1, 60, "fps = 40"),
        ("open", 512, 40, ""),
        ("open", 512, 44, "fps = 42"),
        ("OPEN", 24, 100, "fps = 44"),
        ("open", 24, 1, "fps = 2"),
    ],
)
def test_a_rate_that_dmx_cannot_keep_is_a_warning(adapter, channels, fps, advice):
    found = warnings(config(f'{DMX}; adapter = "{adapter}"; fps = {fps}', f"channels = {channels}"))
    assert advice in found and bool(found) == bool(advice)


@pytest.mark.parametrize(
    "output",
    [
        'driver = "spi"; device = "/dev/spidev0.0"',
        'driver = "pio"; device = "/dev/leds0"',
        'driver = "dpi"; gpio = 18',
        'driver = "ws281x"; gpio = 18',
        'driver = "adalight"; device = "/dev/ttyUSB0"',
    ],
)
@pytest.mark.parametrize("pixels", [0, 5])
def test_a_pixel_line_takes_no_fixture(output, pixels):
    assert "carries only pixels. Use an output whose driver is dmx" in fault(
        config(output, "channels = 1", pixels=pixels)
    )


def test_fixtures_count_in_the_universes_that_an_output_fills():
    node = 'driver = "artnet"; host = "127.0.0.1"; universe = {}'
    both = config(node.format(0), "channels = 600") + config(node.format(1), "channels = 1", name="other")
    assert "Start at 2 or later" in fault(both)
    assert not warnings(config(node.format(0), "channels = 512"))


def test_the_unit_and_the_api_know_a_serial_port(tmp_path):
    needs = find_needs(parse_rig(config(DMX, "channels = 1")), tmp_path / "show.toml")
    assert {"/dev/ttyUSB0", "char-ttyUSB"} <= needs.devices and "usbserial" in needs.modules
    assert device_is_of_kind("dmx", "/dev/serial/by-id/usb-ENTTEC_DMX_USB_PRO_EN1-if00-port0")
    assert not device_is_of_kind("dmx", "/dev/tty1")


def test_a_widget_through_a_reload_an_unplugging_and_a_stop(start_bridge, tmp_path):
    output, levels = f'driver = "dmx"; device = "{tmp_path}/widget"', bytes(range(1, 41))
    with EnttecWidget(tmp_path / "widget") as widget:
        bridge = start_bridge(config(output, "channels = 30", "channels = 10"))
        bridge.send_ddp(0, levels)
        widget.wait_for_frame(levels[:30] + levels[:10])
        lit = len(widget.frames())
        bridge.reload(config(output, "channels = 30"))
        widget.wait_for_frame(levels[:30])
        assert {frame[:30] for frame in widget.frames()[lit:]} == {levels[:30]}
        assert levels[:30] + bytes(10) in widget.frames()
    wait_until(lambda: bridge.status()["outputs"][0]["state"] == "failed")
    with EnttecWidget(tmp_path / "widget") as widget:
        widget.wait_for_frame(levels[:30])
        bridge.stop()
        widget.wait_for_frame(bytes(30))


@pytest.mark.parametrize(
    ("keys", "levels_at"),
    [
        ('driver = "sacn"; universe = 9; sync = false', sacn.SLOTS_AT),
        ('driver = "artnet"; universe = 9; sync = false', artnet.SLOTS_AT),
        ('driver = "ddp"', ddp.DATA_AT),
    ],
)
def test_a_network_output_keeps_its_fixtures_steady_through_reloads(start_bridge, keys, levels_at):
    with closing(socket.socket(type=socket.SOCK_DGRAM)) as node:
        node.bind(("127.0.0.1", 0))
        node.settimeout(20)
        output, heard = f'{keys}; host = "127.0.0.1"; port = {node.getsockname()[1]}', []

        def hear(*levels):
            wait_until(lambda: heard.append(node.recv(2000)) or heard[-1][levels_at:] == bytes(levels))

        head = "channels = 2; address = 3"
        bridge = start_bridge(config(output, head))
        bridge.send_ddp(0, [1, 2])
        hear(0, 0, 1, 2)
        heard.clear()
        bridge.reload(config(output, head, "channels = 2"))
        hear(0, 0, 1, 2, 1, 2)
        bridge.reload(config(output, head))
        hear(0, 0, 1, 2, 0, 0)
        hear(0, 0, 1, 2)
    assert {packet[levels_at:][:4] for packet in heard} == {bytes([0, 0, 1, 2])}
    if "sacn" in keys:
        numbers = [packet[sacn.SEQUENCE_AT] for packet in heard]
        assert numbers == [(numbers[0] + step) % 256 for step in range(len(numbers))]


@pytest.mark.parametrize("keys", ['driver = "artnet"; universe = 9; sync = false', 'driver = "ddp"'])
def test_a_stop_sends_a_node_its_fixtures_zeros_three_times(start_bridge, keys):
    with closing(socket.socket(type=socket.SOCK_DGRAM)) as node:
        node.bind(("127.0.0.1", 0))
        node.settimeout(20)
        output = f'{keys}; host = "127.0.0.1"; port = {node.getsockname()[1]}; fps = 2'
        bridge = start_bridge(config(output, 'channels = 2; on_loss = "hold"'))
        bridge.send_ddp(0, [255, 255])
        wait_until(lambda: node.recv(2000).endswith(b"\xff\xff"))
        assert bridge.stop() == 0
        node.sendto(b"end", node.getsockname())
        levels = [packet[-2:] for packet in iter(lambda: node.recv(2000), b"end")]
    assert levels[-3:] == [bytes(2)] * 3


def test_a_file_gets_fixtures_after_the_strips(start_bridge):
    bridge = start_bridge(config('driver = "file"; path = "out.bin"', "channels = 2; address = 5", pixels=1))
    bridge.send_ddp(0, [1, 2, 3])
    bridge.wait_for_frame([2, 1, 3, 0, 1, 2])
