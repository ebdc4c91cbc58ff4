import os
import socket
import time

import pytest

from pixelspan_protocols import multisync
from pixelspan_protocols.multisync import Action, Ping, Sync
from tests.support.bridge import free_ports, one_strip, wait_until
from tests.support.captures import read_capture
from tests.support.multisync import FINALE, OPENING, STRIP, shown_in, song
from tests.support.network import BRIDGE_ADDRESS, namespace_pair
from tests.support.programs import pixelspan


@pytest.fixture(autouse=True)
def library(tmp_path):
    (tmp_path / "sequences").mkdir()
    for name in (OPENING, FINALE):
        (tmp_path / "sequences" / name).write_bytes(song(name, 2000))


def config(settings, network=""):
    return one_strip(STRIP, top='name = "porch"') + f"[multisync]\n{settings}\n[network]\n{network}\n"


def playing(bridge):
    return (shown_in(bridge.last_frame() or b"\0\0\0") or [None])[0]


def sync(sender, name, *to):
    sender.sendto(multisync.build_sync(Sync(Action.SYNC, name, 20, 1.0)), to)


def test_it_is_found_and_follows_by_unicast_multicast_and_broadcast(start_bridge):
    with namespace_pair() as (desk, pi), desk.socket() as master:
        master.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        master.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
        master.bind(("", multisync.PORT))
        bridge = start_bridge(config("enabled = true"), namespace=pi)
        announced = master.recv(1500)
        ping = multisync.parse(announced)
        assert len(announced) == 301
        assert ping._replace(version_text="") == Ping(
            False, 0, (9, 0), 8, BRIDGE_ADDRESS, "porch", "", "Pixelspan", "0-29"
        )
        with desk.socket() as asker:
            for packet in read_capture("multisync/discovery"):
                asker.sendto(packet.payload, (BRIDGE_ADDRESS, multisync.PORT))
        assert [master.recv(1500), master.recv(1500)] == [announced] * 2
        bridge.status()
        master.setblocking(False)
        with pytest.raises(BlockingIOError):
            master.recv(1500)
        ways = (BRIDGE_ADDRESS, multisync.GROUP, "10.77.0.255", "255.255.255.255")
        for name, to in zip((OPENING, FINALE) * 2, ways, strict=True):
            wait_until(lambda name=name, to=to: sync(master, name, to, multisync.PORT) or playing(bridge) == name, to)


def test_offset_ms_plays_the_song_later_than_the_master(start_bridge):
    [port] = free_ports(1)
    bridge = start_bridge(config(f"enabled = true\nport = {port}\noffset_ms = 900"))
    assert bridge.status()["multisync"]["error_ms"] is None
    with socket.socket(type=socket.SOCK_DGRAM) as master:
        sent_at = time.monotonic()
        sync(master, OPENING, "127.0.0.1", port)
        position = wait_until(lambda: bridge.status()["multisync"]["position"])
    assert 0.1 <= round(position, 2) <= 0.11 + time.monotonic() - sent_at


def test_reloads_switch_it_on_move_it_and_switch_it_off_in_mid_song(start_bridge):
    first, second = free_ports(2)
    bridge = start_bridge(config(f"port = {first}"))
    assert bridge.status()["multisync"] is None
    with socket.socket(type=socket.SOCK_DGRAM) as master, socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", first))  # so the port was left free
        if os.geteuid() == 0:
            wait_until(lambda: sync(master, OPENING, "127.0.0.1", first) or bridge.problem("multisync_off"))
        bridge.reload(config(f"enabled = true\nport = {first}"))
        assert "in use" in bridge.problem("multisync_port")
        holder.close()
        wait_until(lambda: sync(master, OPENING, "127.0.0.1", first) or playing(bridge) == OPENING)
        # On a busy machine, late frames are a problem for a while.
        status = wait_until(
            lambda: sync(master, OPENING, "127.0.0.1", first) or (not (now := bridge.status())["problems"] and now),
            lambda: bridge.status()["problems"],
            timeout=60,
        )
        assert (status["multisync"]["song"], status["multisync"]["master"]) == (OPENING, "127.0.0.1")
        assert (status["strips"][0]["input"], status["problems"]) == ("multisync", [])
        assert f'MultiSync: playing, "{OPENING}", at' in pixelspan("status", "--url", bridge.url).stdout

        before = len(bridge.frames())
        bridge.reload(config(f"enabled = true\nport = {second}"))
        wait_until(lambda: sync(master, FINALE, "127.0.0.1", second) or playing(bridge) == FINALE)
        assert all(any(frame.data) for frame in bridge.frames()[before:])

        bridge.reload(config(f"enabled = true\nport = {second}", 'allow = ["10.0.0.1"]'))
        wait_until(lambda: sync(master, OPENING, "127.0.0.1", second) or bridge.problem("multisync_refused"))
        assert playing(bridge) == FINALE

    bridge.reload(config(f"port = {second}"))
    bridge.wait_for_frame(bytes(30))
    assert bridge.stop() == 0
