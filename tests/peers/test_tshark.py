"""Wireshark's dissectors read every kind of packet that we send, as captured on the cable.

tshark 4.0 has none for E1.31 sync and discovery or for DDP, and sees those as plain UDP. They are known here by their
bytes, so for them the lack of a warning says only that the datagram is sound. It also calls any sACN packet of five
slots or fewer malformed, those of QLC+ and OLA too, so these universes are longer.
"""

import json
import re
import subprocess
from contextlib import ExitStack
from functools import cache

import pytest
from sacn.messages.universe_discovery import UniverseDiscoveryPacket

from tests.support.bridge import one_strip, wait_until
from tests.support.network import BRIDGE_ADDRESS, SENDER_ADDRESS
from tests.support.programs import PIXELSPAN, require_program

ORANGE = (255, 120, 7)
# Each kind of packet, as a display filter.
SACN_DATA = "acn.dmx.option_s == 0"
SACN_TERMINATION = "acn.dmx.option_s == 1"
SACN_SYNC = "udp.dstport == 5568 && udp.length == 57 && udp.payload[18:4] == 00:00:00:08"
SACN_DISCOVERY = "udp.dstport == 5568 && udp.payload[18:4] == 00:00:00:08 && udp.payload[40:4] == 00:00:00:02"
ART_DMX = "artnet.header.opcode == 0x5000"
ART_SYNC = "artnet.header.opcode == 0x5200"
ART_POLL_REPLY = "artnet.header.opcode == 0x2100"
DDP_DATA = "udp.dstport == 4048 && udp.payload[0] == 40"
DDP_PUSH = "udp.dstport == 4048 && udp.payload[0] == 41"
DDP_STATUS = "udp.srcport == 4048 && udp.payload[0] == 45 && udp.payload[3] == fb"
DDP_CONFIG = "udp.srcport == 4048 && udp.payload[0] == 45 && udp.payload[3] == fa"


@cache
def without_chance_protocols():
    """A sender's port is random, and some are another protocol's, as 34980 is EtherCAT's. tshark would go by that."""
    table = subprocess.run([require_program("tshark"), "-G", "decodes"], capture_output=True, text=True, check=True)
    names = {name for port, name in re.findall(r"(?m)^udp.port\t(\d+)\t(.+)$", table.stdout) if int(port) >= 32768}
    return [f"--disable-protocol={name}" for name in sorted(names)]


class Capture:
    def __init__(self, path):
        self.path = path

    def _tshark(self, *options):
        command = [require_program("tshark"), "-n", "-r", self.path, "--enable-heuristic", "acn"]
        command += ["-o", "acn.dmx_enable:TRUE", *without_chance_protocols(), *options]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
        assert done.returncode == 0 or "cut short" in done.stderr, done.stderr
        return done.stdout

    def fields(self, condition, *names):
        """The distinct values of some fields, over the packets that meet a condition."""
        printed = self._tshark("-Y", condition, "-T", "fields", *(f"-e{name}" for name in names))
        return {tuple(line.split("\t")) for line in printed.splitlines()}

    def counts(self, *conditions):
        """How many packets meet each condition, from one run of tshark, which is slow to start."""
        row = re.search(r"<>.*", self._tshark("-q", "-z", f"io,stat,0,{','.join(conditions)}"))
        # After the interval come the packets and the bytes of each condition.
        return list(map(int, row[0].split("|")[1 : 2 * len(conditions) : 2])) if row else [0] * len(conditions)

    def check(self, *kinds):
        """Every one of the kinds came, nothing else did but sACN discovery, and tshark has no remark on any."""
        others = " && ".join(f"!({kind})" for kind in (*kinds, SACN_DISCOVERY))
        remarks = "_ws.malformed || _ws.expert.severity >= warning || artnet.excess_bytes"

        def once_all_came():
            counts = self.counts(*kinds, others, remarks)
            return all(counts[:-2]) and counts[-2:]

        wrong = wait_until(once_all_came, kinds, timeout=60)
        assert wrong == [0, 0], self.fields(f"({others}) || {remarks}", "_ws.expert.message", "udp.payload")


@pytest.fixture
def capture(cabled_networks, tmp_path):
    """What the bridge's side sends on the three protocols' ports."""
    desk, path = cabled_networks[0], tmp_path / "cable.pcap"
    ours = f"src host {BRIDGE_ADDRESS} and udp and (port 5568 or port 6454 or port 4048)"
    command = [*desk.prefix, require_program("dumpcap"), "-q", "-i", "desk0", "-f", ours, "-P", "-w", path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as dumpcap, ExitStack() as stack:
        stack.callback(dumpcap.terminate)
        assert any(line.startswith("File:") for line in dumpcap.stderr), "dumpcap did not start"
        yield Capture(path)


def send(pi, *options):
    colour = ",".join(map(str, ORANGE))
    pi.run(*PIXELSPAN, "send", "--color", colour, "--frames", 3, *options)


def forward(start_bridge, pi, output, pixels):
    """Runs the service with one network output, lights it, and stops it."""
    config = f'[[output]]\nname = "out"\n{output}\n[[strip]]\nname = "strip"\noutput = "out"\npixels = {pixels}\n'
    bridge = start_bridge(config + "ddp = { offset = 0 }\n", namespace=pi)
    bridge.send_ddp(0, bytes(ORANGE) * pixels)
    wait_until(lambda: bridge.status()["strips"][0]["state"] == "live", "the data")
    frames = bridge.status()["outputs"][0]["frames"]
    wait_until(lambda: bridge.status()["outputs"][0]["frames"] > frames + 2, "some frames")
    assert bridge.stop() == 0


@pytest.mark.parametrize("host", [SENDER_ADDRESS, "multicast"])
@pytest.mark.parametrize("origin", ["send", "service"])
def test_sacn_data_sync_and_termination(origin, host, capture, cabled_networks, start_bridge):
    _, pi = cabled_networks
    if origin == "send":
        to = ["--multicast"] if host == "multicast" else ["--host", host]
        send(pi, "--sync", "--universe", 300, "--pixels", 173, *to)
    else:
        forward(start_bridge, pi, f'driver = "sacn"\nhost = "{host}"\nuniverse = 300', 173)
    capture.check(SACN_DATA, SACN_SYNC, SACN_TERMINATION)
    first, second = ("239.255.1.44", "239.255.1.45") if host == "multicast" else (host, host)
    assert capture.fields(SACN_DATA, "ip.dst", "acn.dmx.universe", "acn.dmx.count", "acn.dmx.priority") == {
        (first, "300", "511", "100"),
        (second, "301", "10", "100"),
    }
    assert capture.fields(f"{SACN_DATA} && udp.payload[125:] == {bytes([0, *ORANGE * 3]).hex(':')}", "acn.dmx.universe")


def test_universe_discovery_is_what_the_sacn_library_would_send(capture, cabled_networks, start_bridge):
    config = "fps = 1\n" + "".join(
        f'[[output]]\nname = "{host}"\ndriver = "sacn"\nhost = "{host}"\nuniverse = 300\nsize = 6\n'
        f'[[strip]]\nname = "{host}"\noutput = "{host}"\npixels = {pixels}\nddp = {{}}\n'
        for host, pixels in (("multicast", 4), (SENDER_ADDRESS, 2 * 513))
    )
    start_bridge(config, namespace=cabled_networks[1])
    wait_until(lambda: len(capture.fields(SACN_DISCOVERY, "ip.dst", "udp.payload")) == 3, "discovery", timeout=60)
    capture.check(SACN_DATA, SACN_SYNC)
    cids = {cid.replace("-", "") for (cid,) in capture.fields(SACN_DATA, "acn.cid")}
    pages = {}
    for destination, payload in capture.fields(SACN_DISCOVERY, "ip.dst", "udp.payload"):
        page = UniverseDiscoveryPacket.make_universe_discovery_packet(bytes.fromhex(payload))
        assert bytes(page.getBytes()).hex() == payload
        assert bytes(page.cid).hex() in cids
        pages[destination, page.page, page.lastPage] = page.sourceName, page.universes
    assert pages == {
        ("239.255.250.214", 0, 0): ("Pixelspan multicast", (300, 301)),
        (SENDER_ADDRESS, 0, 1): (f"Pixelspan {SENDER_ADDRESS}", tuple(range(300, 812))),
        (SENDER_ADDRESS, 1, 1): (f"Pixelspan {SENDER_ADDRESS}", (812,)),
    }


@pytest.mark.parametrize("origin", ["send", "service"])
def test_artdmx_and_artsync(origin, capture, cabled_networks, start_bridge):
    _, pi = cabled_networks
    if origin == "send":
        send(pi, "--protocol", "artnet", "--sync", "--universe", 255, "--pixels", 173, "--host", SENDER_ADDRESS)
    else:
        forward(start_bridge, pi, f'driver = "artnet"\nhost = "{SENDER_ADDRESS}"\nuniverse = 255', 173)
    capture.check(ART_DMX, ART_SYNC)
    assert capture.fields(ART_DMX, "artnet.header.protver", "artnet.output.universe", "artnet.output.length") == {
        ("14", "255", "510"),
        ("14", "256", "10"),
    }


@pytest.mark.parametrize("origin", ["send", "service"])
def test_ddp_data(origin, capture, cabled_networks, start_bridge):
    _, pi = cabled_networks
    if origin == "send":
        send(pi, "--protocol", "ddp", "--pixels", 481, "--host", SENDER_ADDRESS)
    else:
        forward(start_bridge, pi, f'driver = "ddp"\nhost = "{SENDER_ADDRESS}"', 481)
    capture.check(DDP_DATA, DDP_PUSH)
    last_pixel = f"0b01{1440:08x}{3:04x}{bytes(ORANGE).hex()}"
    assert last_pixel in {payload[4:] for (payload,) in capture.fields(DDP_PUSH, "udp.payload")}


def test_the_check_fails_on_a_packet_that_tshark_calls_malformed(capture, cabled_networks):
    send(cabled_networks[1], "--pixels", 1, "--host", SENDER_ADDRESS)
    wait_until(lambda: capture.counts("_ws.malformed") == [6], "three frames and three terminations", timeout=60)
    with pytest.raises(AssertionError, match="Malformed"):
        capture.check("udp")


def test_replies_to_artpoll_and_to_ddp_queries(capture, cabled_networks, start_bridge):
    desk, pi = cabled_networks
    start_bridge(one_strip("pixels = 340\nartnet = { universe = 255 }\nddp = { offset = 0 }"), namespace=pi)
    with desk.socket() as udp:
        udp.sendto(b"Art-Net\0\x00\x20\x00\x0e\x00\x00", (BRIDGE_ADDRESS, 6454))
        for subject in (251, 250):
            udp.sendto(bytes([0x42, 0, 0, subject]) + bytes(6), (BRIDGE_ADDRESS, 4048))
        capture.check(ART_POLL_REPLY, DDP_STATUS, DDP_CONFIG)

    names = [f"artnet.poll_reply.{name}" for name in ("ip_address", "port_nr", "swout_1_universe", "bind_index")]
    assert {
        (address, port, universe, int(page, 0))
        for address, port, universe, page in capture.fields(ART_POLL_REPLY, *names)
    } == {
        (BRIDGE_ADDRESS, "6454", "255", 1),
        (BRIDGE_ADDRESS, "6454", "256", 2),
    }
    for kind, key in ((DDP_STATUS, "status"), (DDP_CONFIG, "config")):
        ((payload,),) = capture.fields(kind, "udp.payload")
        assert key in json.loads(bytes.fromhex(payload)[10:].removesuffix(b"\0"))
