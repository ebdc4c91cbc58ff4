"""Every packet here stays inside the test's own network namespaces."""

import itertools
import socket
import struct

from pixelspan.config.schema.model import PROTOCOLS
from tests.support.bridge import one_strip, wait_until
from tests.support.network import BRIDGE_ADDRESS, SENDER_ADDRESS, Namespace, connect, namespace_pair

GROUP = ("224.0.0.251", 5353)
A, PTR = 1, 12
QUERY_IDS = itertools.count(1)  # a responder ignores a packet that it has just seen


def ask(namespace, name, kind=A):
    """The answers to a one-shot query, written by hand so that zeroconf is not on both ends."""
    question = b"".join(bytes([len(label)]) + label.encode() for label in [*name.split("."), ""])
    answers = []
    with namespace.socket() as udp:
        udp.settimeout(0.4)
        udp.sendto(struct.pack(">6H", next(QUERY_IDS), 0, 1, 0, 0, 0) + question + struct.pack(">2H", kind, 1), GROUP)
        try:
            while len(answers) < 10:
                answers.append(udp.recv(9000))
        except TimeoutError:
            pass
    return b"".join(answers)


def resolves(namespace, name, address):
    return b"\0\4" + socket.inet_aton(address) in ask(namespace, name)


def test_the_name_and_the_service_follow_an_interface_that_comes_late_and_changes(start_bridge):
    with namespace_pair(connected=False) as (phone, pi):
        bridge = start_bridge(one_strip(), namespace=pi)
        connect(phone, pi)
        wait_until(lambda: resolves(phone, "pixelspan.local", BRIDGE_ADDRESS), lambda: bridge.log, 40)
        service = wait_until(lambda: ask(phone, "_http._tcp.local", PTR))
        assert b"Pixelspan" in service
        assert f"name={socket.gethostname()}".encode() in service
        assert struct.pack(">3H", 0, 0, 8080) in service
        assert bridge.logged("http://pixelspan.local:8080")

        pi.ip("addr flush dev pi0", "addr add 10.77.0.9/24 dev pi0")
        wait_until(lambda: resolves(phone, "pixelspan.local", "10.77.0.9"), lambda: bridge.log, 40)

        bridge.reload(one_strip(top=f'name = "St. Ann {"é" * 55}"'))
        listed = bytes([62]) + ("St  Ann " + "é" * 27).encode()
        wait_until(lambda: listed in ask(phone, "_http._tcp.local", PTR), lambda: bridge.log, 40)
        wait_until(lambda: resolves(phone, "pixelspan.local", "10.77.0.9"), lambda: bridge.log)

        bridge.reload(one_strip(top="[web]\nmdns = false"))
        wait_until(lambda: not ask(phone, "pixelspan.local"))
        assert bridge.stop() == 0


def test_each_network_is_told_only_its_own_address(start_bridge, cabled_networks):
    desk, pi = cabled_networks
    with Namespace(beside=pi) as phone:
        pi.ip(f"link add name wifi type veth peer name air netns {phone.pid}")
        pi.ip("addr add 10.88.0.2/24 dev wifi", "link set wifi up")
        phone.ip("addr add 10.88.0.1/24 dev air", "link set air up", "route add default dev air")
        start_bridge(one_strip(), namespace=pi)
        wait_until(lambda: resolves(phone, "pixelspan.local", "10.88.0.2"), timeout=40)
        wait_until(lambda: resolves(desk, "pixelspan.local", BRIDGE_ADDRESS), timeout=40)
        for _ in range(12):  # each from a new port, by which the kernel may choose among sockets
            assert not resolves(phone, "pixelspan.local", BRIDGE_ADDRESS)


def test_two_pis_that_start_together_end_with_a_name_each(start_bridge, tmp_path):
    with namespace_pair(connected=False) as pair:
        bridges = [start_bridge(one_strip(), folder=tmp_path / str(side.pid), namespace=side) for side in pair]
        connect(*pair)

        def names():
            return {bridge.log.rpartition("announced as http://")[2].partition(":8080")[0] for bridge in bridges}

        wait_until(lambda: len(names()) == 2 and all(name.endswith(".local") for name in names()), names, 40)
        assert "pixelspan.local" in names()
        (second,) = names() - {"pixelspan.local"}
        wait_until(lambda: resolves(pair[0], second, BRIDGE_ADDRESS) or resolves(pair[1], second, SENDER_ADDRESS))


def test_nothing_is_announced_for_a_dashboard_that_others_cannot_open(start_bridge, cabled_networks, tmp_path):
    first, second = cabled_networks
    for number, web in enumerate(["enabled = false", 'host = "127.0.0.1"', "mdns = false"]):
        ports = "".join(f"{name}.port = {7000 + 3 * number + at}\n" for at, name in enumerate(PROTOCOLS))
        config = one_strip(top=f"{ports}[web]\nport = {8000 + number}\n{web}")
        start_bridge(config, folder=tmp_path / str(number), namespace=first)
    later = start_bridge(one_strip(), folder=tmp_path / "later", namespace=second)
    wait_until(lambda: "announced as http://pixelspan.local" in later.log, timeout=40)
    assert ":14E9 " not in first.run("cat", "/proc/net/udp")


def test_a_taken_mdns_port_is_reported_until_it_is_free(start_bridge, cabled_networks):
    _, pi = cabled_networks
    with pi.socket() as squatter:
        squatter.bind(("", 5353))
        bridge = start_bridge(one_strip(), namespace=pi)
        assert f"http://{BRIDGE_ADDRESS}:8080" in wait_until(lambda: bridge.problem("mdns_failed"))
    wait_until(lambda: not bridge.problem("mdns_failed"), timeout=40)
