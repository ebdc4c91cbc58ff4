import signal
import socket
import struct
import subprocess
import sys

import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from pixelspan_protocols import artnet, ddp, sacn
from tests.support.bridge import one_strip
from tests.support.programs import PIXELSPAN, pixelspan

THREE_PROTOCOLS = """
[[output]]
name = "out"
driver = "file"
path = "out.bin"
""" + "".join(
    f'[[strip]]\nname = "{name}"\noutput = "out"\norder = "RGB"\npixels = 200\n{name} = {address}\n'
    for name, address in (
        ("sacn", "{ universe = 7, channel = 5, size = 512 }"),
        ("artnet", "{ universe = 3, size = [30, 510] }"),
        ("ddp", "{ offset = 5604 }"),
    )
)

INDEPENDENT_RECEIVER = """
import sacn, threading
got = threading.Event()
receiver = sacn.sACNreceiver()
def show(packet):
    print(packet.priority, packet.sourceName, packet.dmxData[:4], flush=True)
    got.set()
receiver.register_listener("universe", show, universe=300)
receiver.join_multicast(300)
receiver.start()
print("listening", flush=True)
got.wait(30)
receiver.stop()
"""


@pytest.fixture
def receiver():
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(30)
        yield udp


def send(receiver, arguments, count):
    done = pixelspan("send", "--port", receiver.getsockname()[1], *arguments.split())
    assert done.returncode == 0, done.stderr
    assert f" in {count} packets." in done.stdout
    return [receiver.recv(2000) for _ in range(count)]


def test_it_sends_to_the_address_that_a_config_binds_unless_told_another(receiver, tmp_path):
    config = tmp_path / "show.toml"
    config.write_text(one_strip(top='network.bind = "127.0.0.2"'))
    arguments = f"--config {config} --protocol sacn --frames 1"
    assert send(receiver, f"{arguments} --host 127.0.0.1", 4)
    with socket.socket(type=socket.SOCK_DGRAM) as bound:
        bound.bind(("127.0.0.2", 0))
        bound.settimeout(30)
        assert send(bound, arguments, 4)


def test_sacn_has_the_priority_and_sync_asked_for_and_is_terminated(receiver):
    arguments = "--color 1,2,3 --pixels 171 --universe 5 --priority 150 --sync-universe 9 --frames 1"
    first, second, sync, *last = map(sacn.parse, send(receiver, arguments, 9))
    assert (first.universe, first.slots, first.priority, first.sync_address) == (5, b"\1\2\3" * 170, 150, 9)
    assert (second.universe, second.slots, second.terminated) == (6, b"\1\2\3", False)
    assert sync == sacn.Sync(first.cid, 9, 1)
    assert [(each.universe, each.sequence, each.terminated) for each in last] == [
        (universe, sequence, True) for sequence in (2, 3, 4) for universe in (5, 6)
    ]


def test_artnet_starts_at_universe_zero(receiver):
    packets = send(receiver, "--protocol ArtNet --color #01020304 --rgbw --pixels 1 --sync --frames 1", 2)
    assert list(map(artnet.parse, packets)) == [artnet.Dmx(0, b"\1\2\3\4", 1), artnet.Sync()]


def test_a_pattern_is_sent_at_the_brightness_asked_for(receiver):
    packets = send(receiver, "--protocol ddp --pattern count --brightness 20 --pixels 10 --frames 2", 2)
    assert ddp.parse(packets[0]).data == bytes([0, 51, 0, *[3, 3, 3] * 8, 0, 0, 51])


def test_ddp_starts_at_the_offset(receiver):
    packets = send(receiver, "--protocol ddp --color red --offset 30 --pixels 481 --frames 1", 2)
    red = b"\xff\0\0"
    assert list(map(ddp.parse, packets)) == [ddp.Data(30, red * 480), ddp.Data(1470, red, push=True)]


@pytest.mark.parametrize(("option", "data_type"), [("", 0x0B), ("--rgbw", 0x1B)])
def test_ddp_says_how_many_colours_a_pixel_has(receiver, option, data_type):
    assert send(receiver, f"--protocol ddp --frames 2 {option}", 2)[0][2] == data_type


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_terminates_the_stream_and_exits_0(receiver, number):
    command = [*PIXELSPAN, "send", "--port", str(receiver.getsockname()[1]), "--seconds", "60", "--fps", "5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        receiver.recv(2000)
        process.send_signal(number)
        while not sacn.parse(receiver.recv(2000)).terminated:
            pass
        assert process.wait(30) == 0


def test_the_sacn_library_receives_our_multicast(private_network):
    command = [*private_network.prefix, sys.executable, "-c", INDEPENDENT_RECEIVER]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "listening\n"
        arguments = "send --multicast --universe 300 --priority 7 --color 9,8,7 --pixels 1 --frames 20"
        private_network.run(*PIXELSPAN, *arguments.split())
        assert process.stdout.readline() == "7 Pixelspan test pattern (9, 8, 7, 0)\n"


def test_multicast_leaves_by_the_chosen_interface(cabled_networks):
    desk, pi = cabled_networks
    desk.ip("route del default dev desk0")
    with pi.socket() as udp:
        udp.bind(("", 5568))
        membership = struct.pack("4s4s", socket.inet_aton("239.255.0.1"), socket.inet_aton("10.77.0.2"))
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        desk.run(*PIXELSPAN, "send", "--multicast", "--interface", "10.77.0.1", "--frames", 20)
        assert udp.recvfrom(2000)[1][0] == "10.77.0.1"


def test_an_unreachable_network_is_told_in_words(private_network):
    private_network.ip("route del default")
    with pytest.raises(subprocess.CalledProcessError) as failed:
        private_network.run(*PIXELSPAN, "send", "--host", "10.77.0.2", "--frames", 1, "--protocol", "ddp")
    assert failed.value.returncode == 1
    assert failed.value.stderr.startswith("Cannot send to 10.77.0.2: Network is unreachable.")


def test_a_config_gives_the_addresses_and_ports_of_every_strip(start_bridge):
    bridge = start_bridge(THREE_PROTOCOLS)
    assert pixelspan("send", "--config", bridge.path, "--color", "0a141e", "--frames", 10).returncode == 0
    bridge.wait_for_frame([10, 20, 30] * 600)


def test_one_frame_is_enough_to_light_a_strip(start_bridge):
    bridge = start_bridge(one_strip())
    assert pixelspan("send", "--port", bridge.ports["sacn"], "--color", "blue", "--frames", 1).returncode == 0
    bridge.wait_for_frame([0, 0, 255] * 2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--color mauve", "ff7800"),
        ("--color 1,2,300", "ff7800"),
        ("--fps nan", "not a number"),
        ("--fps 0", "0.1"),
        ("--universe 0", "1 to 63999"),
        ("--universe 63999 --pixels 171", "63999-64000"),
        ("--channel 511", "Raise --size"),
        ("--pixels 2000000 --size 1", "limit is 16384"),
        ("--offset 3", "--offset needs --protocol ddp"),
        ("--protocol ddp --offset 4294967295", "highest DDP offset"),
        ("--protocol artnet --multicast", "--multicast needs --protocol sacn"),
        ("--interface eth0", "IPv4 address"),
        ("--host a..b", "--host needs"),
        ("--config absent.toml", "absent.toml: does not exist"),
        ("--config absent.toml --pixels 3", "Leave one out"),
    ],
)
def test_bad_options_exit_2_with_the_fix(receiver, arguments, words):
    port = str(receiver.getsockname()[1])
    done = CliRunner().invoke(main, ["send", "--frames", "1", "--port", port, *arguments.split()])
    assert done.exit_code == 2
    assert words in done.stderr
