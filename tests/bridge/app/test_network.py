"""Multicast, interfaces that come and go, and discovery, in private networks."""

import json
import socket
import time

import pytest

from pixelspan_protocols import artnet, sacn
from tests.support.bridge import CID, one_strip, wait_until
from tests.support.network import BRIDGE_ADDRESS, SENDER_ADDRESS, connect, namespace_pair

WITHOUT_PRIVILEGES = ("setpriv", "--bounding-set=-all", "--inh-caps=-all")


def many_universes(count, top=""):
    return one_strip(f"pixels = {count}\nsacn = {{ universe = 1, size = 3 }}", top=top)


def multicast_until_shown(bridge, desk, count, level):
    def send_and_look():
        for universe in range(1, count + 1):
            packet = sacn.build_data(sacn.Data(CID, universe, bytes([level] * 3), level * 25 % 256))
            desk.sendto(packet, (sacn.multicast_group(universe), sacn.PORT))
        return bridge.last_frame() == bytes([level] * 3 * count)

    wait_until(send_and_look, f"level {level} on every universe")


def test_64_groups_arrive_once_each_with_default_sysctls_and_no_privileges(start_bridge, cabled_networks):
    sender, receiver = cabled_networks
    assert receiver.run("cat", "/proc/sys/net/ipv4/igmp_max_memberships") == "20\n"
    bridge = start_bridge(many_universes(64), namespace=receiver, prefix=WITHOUT_PRIVILEGES)
    with sender.socket() as desk:
        for universe in range(1, 65):
            packet = sacn.build_data(sacn.Data(CID, universe, bytes([universe] * 3)))
            desk.sendto(packet, (sacn.multicast_group(universe), sacn.PORT))
    bridge.wait_for_frame([universe for universe in range(1, 65) for _ in range(3)])
    counts = bridge.status()["inputs"]["sacn"]
    assert (counts["packets"], counts["dropped"]) == (64, {})


@pytest.mark.parametrize("top", ["", '[network]\ninterface = "pi0"'])
def test_hundreds_of_groups_come_back_after_every_kind_of_power_cut(start_bridge, top):
    with namespace_pair(connected=False) as (sender, receiver), sender.socket() as desk:
        bridge = start_bridge(many_universes(300, top), namespace=receiver)
        assert bool(bridge.problem("interface_missing")) == bool(top)
        bridge.send_sacn(1, [99] * 3)
        bridge.wait_for_frame([99] * 3 + [0] * 897)
        bridge.send_sacn(1, [], terminated=True)

        connect(sender, receiver)
        multicast_until_shown(bridge, desk, 300, 1)
        assert bridge.problem("interface_missing") is None
        receiver.ip("link set pi0 down", "link set pi0 up")
        multicast_until_shown(bridge, desk, 300, 2)
        receiver.ip("addr flush dev pi0", "addr add 10.77.0.9/24 dev pi0")
        multicast_until_shown(bridge, desk, 300, 3)
        receiver.ip("link del pi0")
        connect(sender, receiver)
        multicast_until_shown(bridge, desk, 300, 4)


def test_groups_follow_a_reload_and_the_sync_address_that_data_names(start_bridge, cabled_networks):
    _, receiver = cabled_networks
    bridge = start_bridge(many_universes(30), namespace=receiver)

    def groups():
        return {word for word in receiver.run("ip", "maddr", "show", "pi0").split() if word.startswith("239.")}

    bridge.reload(many_universes(2))
    assert groups() == {"239.255.0.1", "239.255.0.2"}
    wait_until(lambda: bridge.send_sacn(1, [1], sync_address=63999) or "239.255.249.255" in groups())
    bridge.reload(many_universes(2, "[sacn]\nmulticast = false"))
    assert not groups()


def test_a_join_that_the_system_refuses_is_reported_until_it_works(start_bridge, private_network):
    limit = "/proc/sys/net/ipv4/igmp_max_memberships"
    private_network.run("tee", limit, input="0")
    bridge = start_bridge(many_universes(2), namespace=private_network)
    assert "lo: No buffer space" in bridge.problem("multicast_failed")
    private_network.run("tee", limit, input="20")
    wait_until(lambda: bridge.problem("multicast_failed") is None)
    with private_network.socket() as desk:
        multicast_until_shown(bridge, desk, 2, 1)


def test_bind_takes_only_its_own_address_even_one_that_comes_later(start_bridge):
    with namespace_pair(connected=False) as (sender, receiver), sender.socket() as desk:
        bridge = start_bridge(many_universes(1, f'[network]\nbind = "{BRIDGE_ADDRESS}"'), namespace=receiver)
        assert BRIDGE_ADDRESS in bridge.problem("interface_missing")
        bridge.send_sacn(1, [200] * 3)
        connect(sender, receiver)
        packet = sacn.build_data(sacn.Data(CID, 1, b"\1\1\1"))
        wait_until(lambda: desk.sendto(packet, (BRIDGE_ADDRESS, sacn.PORT)) and bridge.last_frame() == b"\1\1\1")


@pytest.fixture
def poller(cabled_networks):
    with cabled_networks[0].socket() as made:
        made.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        made.bind(("", artnet.PORT))
        yield made


def poll(poller, count, packet=b"Art-Net\0\x00\x20\x00\x0e\x10\x00"):
    poller.sendto(packet, ("255.255.255.255", artnet.PORT))
    replies = []
    while len(replies) < count:
        reply, (address, _) = poller.recvfrom(1000)
        if address != SENDER_ADDRESS:
            replies.append(reply)
    return replies


def ports_in(reply):
    return [reply[18] << 8 | reply[19] << 4 | low & 15 for low in reply[190 : 190 + reply[173]]]


@pytest.mark.parametrize("first", [14, 254])
def test_artpoll_gets_one_ascending_reply_for_each_port_address(start_bridge, cabled_networks, poller, first):
    start_bridge(one_strip(f"pixels = 5\nartnet = {{ universe = {first}, size = 3 }}"), namespace=cabled_networks[1])
    replies = poll(poller, 5)
    assert [ports_in(reply) for reply in replies] == [[first + step] for step in range(5)]
    assert [reply[211] for reply in replies] == [1, 2, 3, 4, 5]
    assert {socket.inet_ntoa(reply[10:14]) for reply in replies} == {BRIDGE_ADDRESS}
    [targeted] = poll(poller, 1, artnet.build_poll(artnet.Poll(first + 3, first + 3)))
    assert (ports_in(targeted), targeted[211]) == ([first + 3], 4)


def test_255_replies_come_in_order_and_not_in_one_burst(start_bridge, cabled_networks, poller):
    start_bridge(one_strip("pixels = 255\nartnet = { universe = 0, size = 3 }"), namespace=cabled_networks[1])
    polled_at = time.monotonic()
    assert [reply[211] for reply in poll(poller, 255)] == list(range(1, 256))
    assert time.monotonic() - polled_at > 0.5


def test_more_port_addresses_than_pages_share_pages_within_a_sub_net(start_bridge, cabled_networks, poller):
    start_bridge(one_strip("pixels = 300\nartnet = { universe = 2, size = 3 }"), namespace=cabled_networks[1])
    assert [port for reply in poll(poller, 76) for port in ports_in(reply)] == list(range(2, 302))


def test_ddp_queries_are_answered_at_a_limited_rate(start_bridge):
    bridge = start_bridge(one_strip("pixels = 50\nddp = { offset = 30 }"))
    with socket.socket(type=socket.SOCK_DGRAM) as asker:
        asker.settimeout(10)
        answers = {}
        for subject in (251, 250):
            asker.sendto(bytes([0x42, 0, 0, subject, *bytes(6)]), ("127.0.0.1", bridge.ports["ddp"]))
            reply = asker.recv(2000)
            assert (reply[0], reply[3], int.from_bytes(reply[8:10])) == (0x45, subject, len(reply) - 11)
            answers |= json.loads(reply[10:-1])
        assert answers["status"]["man"] == "Pixelspan"
        assert answers["config"] == {"channels": 180}
        for _ in range(200):
            asker.sendto(bytes([0x42, 0, 0, 251, *bytes(6)]), ("127.0.0.1", bridge.ports["ddp"]))
        wait_until(lambda: bridge.status()["inputs"]["ddp"]["packets"] == 202)
        assert bridge.status()["inputs"]["ddp"]["dropped"]["too_many_queries"] > 150


def test_artpoll_gets_the_name_and_the_mac_address(start_bridge, cabled_networks, poller):
    cabled_networks[1].ip("link set pi0 address 02:11:22:33:44:55")
    strip = "pixels = 1\nartnet = { universe = 0 }"
    bridge = start_bridge(one_strip(strip), namespace=cabled_networks[1])

    def names():
        [reply] = poll(poller, 1)
        assert reply[201:207].hex() == "021122334455"
        return [field[: field.index(0)].decode() for field in (reply[26:44], reply[44:108])]

    assert names() == [socket.gethostname()[:17], f"Pixelspan on {socket.gethostname()}"[:63]]
    bridge.reload(one_strip(strip, top=f'name = "{"é" * 63}"'))
    assert names() == ["e" * 17, "e" * 63]
