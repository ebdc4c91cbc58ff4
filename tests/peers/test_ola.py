"""Live OLA drives the running service."""

import tempfile
import termios
from pathlib import Path

import pytest

from tests.support.bridge import one_strip, wait_until
from tests.support.network import SENDER_ADDRESS
from tests.support.peers import olad
from tests.support.serial import EnttecWidget

LEVELS = [255, 128, 64, 32, 16, 8]


@pytest.mark.parametrize("revision", ["0.46", "0.2"], ids=["ratified", "draft"])
def test_sacn_lights_a_strip(revision, start_bridge, cabled_networks):
    desk, pi = cabled_networks
    bridge = start_bridge(one_strip("pixels = 2\nsacn = { universe = 300 }"), namespace=pi)
    with olad(desk, e131={"ip": SENDER_ADDRESS, "revision": revision}) as ola:
        ola.patch(port=0, universe=300)
        with ola.streaming(300, LEVELS, priority=120):
            bridge.wait_for_frame(LEVELS)
            (source,) = wait_until(lambda: bridge.status()["sources"])
    assert (source["address"], source["universes"], source["priority"]) == (SENDER_ADDRESS, [300], 120)


@pytest.mark.parametrize(("net", "subnet"), [(0, 0), (0, 1), (2, 15)])
def test_ola_finds_the_bridge_by_artpoll_and_then_sends_to_it(net, subnet, start_bridge, cabled_networks):
    """OLA sends ArtDmx only to a node whose reply lists the port-address, so light proves the reply."""
    desk, pi = cabled_networks
    # Three universes that end one past a Sub-Net's start; on Sub-Net 0, that begin there.
    wanted = net * 256 + subnet * 16 + 1
    first = max(wanted - 2, 0)
    bridge = start_bridge(one_strip(f"pixels = 6\nartnet = {{ universe = {first}, size = 6 }}"), namespace=pi)
    expected = [0] * 18
    expected[(wanted - first) * 6 : (wanted - first + 1) * 6] = LEVELS
    settings = {"ip": SENDER_ADDRESS, "net": net, "subnet": subnet, "always_broadcast": False}
    with olad(desk, artnet=settings) as ola:
        ola.patch(port=0, universe=1)
        with ola.streaming(1, LEVELS):
            bridge.wait_for_frame(expected, timeout=40)


def test_an_enttec_pro_gets_the_same_messages_as_from_ola(start_bridge, cabled_networks, tmp_path):
    desk, _ = cabled_networks
    looks = [bytes((0x7E + 7 * channel) % 256 for channel in range(channels)) for channels in (512, 24, 101)]
    # pytest's own temporary folders are closed to the user that olad runs as.
    with tempfile.TemporaryDirectory() as folder, EnttecWidget(Path(folder, "ttyUSB0")) as theirs, theirs.answering():
        Path(folder).chmod(0o777)
        theirs.path.chmod(0o666)
        termios.tcflow(theirs.port, termios.TCOON)  # OLA does not resume a port that was left suspended
        with olad(desk, usbserial={"device_dir": folder, "device_prefix": "ttyUSB", "uucp_lock_path": folder}) as ola:
            ola.patch(port=0, universe=1)
            wanted = []
            for levels in looks:
                with ola.streaming(1, levels):
                    wanted.append(
                        wait_until(
                            lambda levels=levels: (
                                levels in (last := theirs.messages[-1]) and len(last) == len(levels) + 6 and last
                            )
                        )
                    )

    for levels, message in zip(looks, wanted, strict=True):
        # A widget for each service: nothing reads one between services, so a message may be left in part.
        with EnttecWidget(tmp_path / f"widget-{len(levels)}") as ours:
            output = f'[[output]]\nname = "dmx"\ndriver = "dmx"\ndevice = "{ours.path}"\n'
            fixture = '[[fixture]]\nname = "all"\noutput = "dmx"\nddp.offset = 0\nchannels = '
            bridge = start_bridge(f"{output}{fixture}{len(levels)}")
            bridge.send_ddp(0, levels)
            ours.wait_for_frame(levels)
            assert ours.messages[-1] == message
            bridge.stop()
