import random
import select
import socket
import time
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelspan.core.inputs.batch import Batch
from pixelspan.core.inputs.framing import cadence
from pixelspan.engine.receive.readers import BatchReader
from pixelspan_protocols import artnet, ddp, sacn
from tests.support.captures import CAPTURES, read_capture
from tests.support.twins import UNIVERSES, DdpTwins, Twins


def traffic(protocol, chance, oddness):
    """Frames from up to three sources, with a share `oddness` of every quirk and kind of damage."""
    sources = [(bytes([number // 2]) * 16, f"10.0.0.{1 + number % 2}") for number in range(chance.randint(1, 3))]
    habits = {
        source: {"priority": chance.choice([100, 100, 150, 50]), "sync_address": chance.choice([0, 0, 9])}
        for source in sources
    }
    sizes = {universe: chance.choice([6, 6, 6, 5, 512]) for universe in UNIVERSES}
    sequences, now = {}, 0.0

    def odd():
        return chance.random() < oddness

    for _ in range(14):
        frame = [(source, universe) for source in sources for universe in UNIVERSES if not odd()]
        is_black = chance.random() < 0.2
        if chance.random() < 0.5:
            chance.shuffle(frame)
        for (cid, address), universe in frame:
            now += chance.choice([0.009, 0.03, 1.3]) if odd() else chance.choice([0, 1e-5, 1e-4])
            step = chance.choice([0, -3, 2, 100]) if odd() else 1
            sequence = sequences[cid, address, universe] = (sequences.get((cid, address, universe), 250) + step) % 256
            slots = chance.randbytes(chance.randint(0, 8) if odd() else sizes[universe])
            slots = bytes(len(slots)) if is_black else slots
            if protocol == "sacn":
                quirks = [{"preview": True}, {"terminated": True}, {"start_code": 0xDD}, {"start_code": 0x17}]
                quirks += [{"priority": 200}, {"name": "other"}, {"sync_address": 9}, {"sync_address": 0}]
                fields = habits[cid, address] | (chance.choice(quirks) if odd() else {})
                datagram = sacn.build_data(sacn.Data(cid, universe + 40 * odd(), slots, sequence, **fields))
            else:
                datagram = artnet.build_dmx(artnet.Dmx(universe + 40 * odd(), slots, sequence))
            if odd():
                damaged = bytearray(datagram)
                damaged[chance.randrange(min(len(damaged), 126))] ^= 1 << chance.randrange(8)
                datagram = chance.choice(
                    [bytes(damaged), datagram[: chance.randrange(len(datagram))], datagram * 9, b""]
                )
            yield datagram, "10.9.9.9" if odd() and odd() else address, 5000 + odd(), now
        for cid, address in sources:
            if (habits[cid, address]["sync_address"] != 0) != odd():
                sync = (
                    sacn.build_sync(sacn.Sync(cid, chance.choice([7, 9, 9])))
                    if protocol == "sacn"
                    else artnet.build_sync()
                )
                yield sync, address, 5000, now
        now += chance.choice([2.6, 11, 0.002]) if odd() else 0.025


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
@settings(max_examples=80)
@given(st.integers(0, 2**32), st.sampled_from([0, 0.003, 0.02, 0.1, 0.4]), st.sampled_from(["htp", "ltp"]))
def test_the_kernel_equals_the_plain_parser(protocol, seed, oddness, merge):
    chance = random.Random(seed)
    twins, packets = Twins(protocol, merge), list(traffic(protocol, chance, oddness))
    while packets:
        size = chance.choice([1, 7, 12, 30, 100])
        twins.feed(packets[:size])
        del packets[:size]


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.sampled_from([0, 0.02, 0.2]))
def test_ddp_runs_equal_the_plain_parser(seed, oddness):
    chance, twins, now, packets = random.Random(seed), DdpTwins(), 0.0, []

    def odd():
        return chance.random() < oddness

    for _ in range(12):
        size, end = chance.choice([6, 6, 7]), chance.choice([99, 99, 150])
        for offset in range(chance.choice([9, 9, 0]), end, size):
            now += chance.choice([0.02, 1.1]) if odd() else 1e-5
            datagram = ddp.build_data(ddp.Data(offset + odd(), chance.randbytes(size), (offset + size >= end) != odd()))
            if odd():
                datagram = chance.choice([datagram[:-1], datagram[:4], b"\x50" + datagram[1:], datagram + b"tail"])
            packets.append((datagram, f"10.0.0.{1 + odd()}", 5000, now))
    while packets:
        size = chance.choice([1, 9, 40])
        twins.feed(packets[:size])
        del packets[:size]


@pytest.mark.parametrize("name", sorted(path.stem for path in CAPTURES.glob("*.pcap") if "ddp" not in path.name))
def test_the_paths_agree_on_real_senders(name):
    packets = read_capture(name)
    twins = Twins(packets[0].protocol)
    for start in range(0, len(packets), 16):
        twins.feed([(each.payload, "10.0.0.1", each.port, each.seconds) for each in packets[start : start + 16]])
    assert twins.fast.packets == len(packets)


def test_counters_pass_two_to_the_31(monkeypatch):
    monkeypatch.setattr(cadence, "new_number", count(2**31).__next__)
    twins = Twins("artnet")
    twins.fast.packets = twins.plain.packets = 2**31 - 30
    for frame in range(1, 6):
        packets = (artnet.build_dmx(artnet.Dmx(universe, bytes([frame] * 6), frame)) for universe in UNIVERSES)
        twins.feed([(packet, "10.0.0.1", 6454, frame / 40) for packet in packets])
    assert (twins.fast.packets, twins.fast.merger.levels[0, 0]) == (2**31 + 30, 5)
    assert twins.fast.parsed < 2 * len(UNIVERSES)


def test_a_steady_show_from_two_sources_whose_packets_interleave_is_parsed_once():
    twins = Twins("sacn")
    for frame in range(300):
        packets = (
            sacn.build_data(sacn.Data(bytes(16), each, bytes([frame % 256] * 6), frame % 256)) for each in UNIVERSES
        )
        twins.feed([(packet, address, 5000, frame / 40) for packet in packets for address in ("10.0.0.1", "10.0.0.2")])
    assert twins.fast.packets == 300 * 24
    assert twins.fast.parsed < 2 * 24


@pytest.mark.parametrize("step", [0, 100, -100])
def test_the_reader_gives_the_rows_that_were_sent_and_times_within_their_bounds(step, monkeypatch):
    """The wall clock may be stepped between a packet's arrival and its reading."""
    datagrams = [b"", b"a", bytes(range(256)) * 9]
    with socket.socket(type=socket.SOCK_DGRAM) as listening, monkeypatch.context() as patch:
        listening.bind(("127.0.0.1", 0))
        listening.setblocking(False)
        reader, before = BatchReader(listening, batch := Batch("sacn")), time.monotonic()
        for datagram in datagrams:
            listening.sendto(datagram, listening.getsockname())
        select.select([listening], [], [], 5)
        patch.setattr(time, "time", lambda wall=time.time: wall() - step)
        reader.read(before)
        rows = [batch.unpack(row) for row in range(batch.count)]
        assert [row[:3] for row in rows] == [(each[:638], *listening.getsockname()) for each in datagrams]
    times = [before, *(row[3] for row in rows), time.monotonic()]
    assert times == sorted(times)
