"""White, 16 bits, fixtures and faders in an exported workspace."""

import socket
from contextlib import contextmanager

import pytest

from pixelspan.interop.qlcplus.patch import patch_rig
from pixelspan.loader import parse_rig
from tests.bridge.interop.qlcplus.test_export import (
    config,
    engine_of,
    export,
    export_with_autostart,
    fixtures,
)
from tests.support.bridge import wait_until
from tests.support.network import BRIDGE_ADDRESS
from tests.support.peers import qlcplus
from tests.support.programs import pixelspan

FOG = '[[fixture]]\nname = "fog"\noutput = "a"\nchannels = 2\nsacn = { universe = 1, channel = 101 }\n'
MASTER = "[master]\nsacn = { universe = 9, channel = 512 }\n"
DIMMER = "dimmer = { sacn = { universe = 1, channel = 200 } }"
TRUSS = (
    config(
        ("tape", "a", f'pixels = 2\norder = "GRBW"\nwhite = "extract"\nsacn = {{ universe = 1 }}\n{DIMMER}'),
        ("wide", "b", 'pixels = 2\norder = "RGB"\nbits = 16\nsacn = { universe = 2 }'),
        ("widest", "c", 'pixels = 2\norder = "RGBW"\nbits = 16\nartnet = { universe = 0, size = 512 }'),
    )
    + FOG
    + MASTER
)


def test_each_takes_the_channels_that_the_service_reads():
    assert [(name, *place) for name, _, *place in fixtures(export(TRUSS))] == [
        ("tape", "0", "0", "6"),
        ("wide 1", "1", "0", "6"),
        ("wide 2", "1", "6", "6"),
        ("widest 1", "3", "0", "8"),
        ("widest 2", "3", "8", "8"),
        ("fog", "0", "100", "2"),
        ("Master", "2", "511", "1"),
        ("Dimmer tape", "0", "199", "1"),
    ]


def test_strips_that_share_a_dimmer_share_its_slider():
    strips = ((name, "a", f"pixels = 1\nsacn = {{ universe = 1 }}\n{DIMMER}") for name in "xyz")
    assert [fader.name for fader in patch_rig(parse_rig(config(*strips))).faders] == ["Dimmer x and 2 more"]


def test_a_rig_of_fixtures_alone_is_cut_at_each_universe():
    engine = export('[[output]]\nname = "a"\ndriver = "virtual"\n' + FOG.replace("channels = 2", "channels = 500"))
    assert [(name, channels) for name, *_, channels in fixtures(engine)] == [
        ("fog 1-412", "412"),
        ("fog 413-500", "88"),
    ]
    assert not engine.findall("Function")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("channel = 101", "channel = 6", 'fixture "fog": sacn: it overlaps a strip'),
        ("channel = 200", "channel = 3", 'strip "tape": dimmer: channel 3 of universe 1 also belongs'),
        ("universe = 9, channel = 512", "universe = 1, channel = 102", "[master]: channel 102"),
        ("sacn = { universe = 1, channel = 101 }", "ddp = {}", 'fixture "fog": has no sACN or Art-Net input'),
        (
            'pixels = 2\norder = "RGB"\nbits = 16\nsacn = { ',
            "pixels = 99\nbits = 16\nsacn = { size = 512, ",
            "size = 510",
        ),
    ],
)
def test_what_qlcplus_cannot_address_is_named(old, new, words):
    (fault,) = patch_rig(parse_rig(TRUSS.replace(old, new))).faults
    assert words in str(fault)


@contextmanager
def remote_control(desk):
    """Sends commands to QLC+'s web API, a WebSocket, as a phone would."""

    def connect():
        connection = desk.socket(socket.SOCK_STREAM)
        if connection.connect_ex(("127.0.0.1", 9999)):
            return connection.close()
        return connection

    with wait_until(connect, "QLC+'s web server", timeout=60) as connection:
        connection.settimeout(30)
        connection.sendall(
            b"GET /qlcplusWS HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
        )
        assert b" 101 " in connection.recv(4096)
        yield lambda text: connection.sendall(bytes([0x81, 0x80 | len(text), 0, 0, 0, 0]) + text.encode())


def test_qlcplus_drives_the_master_a_dimmer_rgb_into_rgbw_and_a_fixture(cabled_networks, start_bridge):
    desk, pi = cabled_networks
    bridge = start_bridge(TRUSS, namespace=pi)
    path = bridge.folder / "show.qxw"
    assert pixelspan("export-qlcplus", bridge.path, "-o", path, "--host", BRIDGE_ADDRESS).returncode == 0
    red = engine_of(path.read_text()).find("Function[@Name='Test red']").get("ID")
    with qlcplus(desk, path, "--web"), remote_control(desk) as tell:
        wait_until(lambda: bridge.status()["sources"], timeout=60)
        # On the Simple Desk, with no slider touched and no scene run.
        for channel, level in {1: 200, 2: 120, 3: 50, 101: 255, 102: 7}.items():
            tell(f"CH|{channel}|{level}")
        bridge.wait_for_frame([70, 150, 0, 50, 0, 0, 0, 0, 255, 7], "a.bin")
        tell("1|51")
        bridge.wait_for_frame([14, 30, 0, 10, 0, 0, 0, 0, 255, 7], "a.bin")
        tell("1|255")
        tell(f"QLC+API|setFunctionStatus|{red}|1")
        bridge.wait_for_frame([64, 0, 0] * 2, "b.bin")
        bridge.wait_for_frame([64, 0, 0, 0] * 2, "c.bin")
        tell("0|102")
        bridge.wait_for_frame([26, 0, 0] * 2, "b.bin")
        bridge.wait_for_frame([28, 60, 0, 20, 0, 26, 0, 0, 255, 7], "a.bin")
        tell("0|0")
        bridge.wait_for_frame([0] * 8 + [255, 7], "a.bin")


def test_a_matrix_effect_runs_on_16_bit_pixels_with_the_faders_untouched(cabled_networks, start_bridge):
    desk, pi = cabled_networks
    bridge = start_bridge(TRUSS, namespace=pi)

    def lit(name):
        return {tuple(at for at, level in enumerate(frame.data) if level > 250) for frame in bridge.frames(name)} - {()}

    workspace = export_with_autostart(bridge, "Chase All strips", "--host", BRIDGE_ADDRESS)
    with qlcplus(desk, workspace):
        steps = [{(1,), (5,)}, {(0,), (3,)}, {(0,), (4,)}]
        wait_until(
            lambda: [lit(f"{name}.bin") for name in "abc"] == steps, lambda: [lit(f"{n}.bin") for n in "abc"], 40
        )
    assert not any(any(frame.data[8:]) for frame in bridge.frames("a.bin"))
