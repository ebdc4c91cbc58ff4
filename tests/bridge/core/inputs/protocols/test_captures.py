"""Recordings of real senders, replayed at their own times through the whole pipeline."""

import pytest

from pixelspan_protocols import artnet, sacn
from tests.support.captures import read_capture
from tests.support.simulation import Simulation, rig_of

PRIMARIES = [255, 0, 0, 0, 255, 0, 0, 0, 255]


def ramp(count, step, start):
    return [(step * channel + start) % 256 for channel in range(count)]


def whole_universes(protocol, *universes):
    strips = [f'pixels = 128\norder = "RGBW"\n{protocol} = {{ universe = {each}, size = 512 }}' for each in universes]
    return Simulation(rig_of(*strips, top='clock = "follow"'))


def padded(levels):
    return [*levels, *[0] * (512 - len(levels))]


FINAL_LEVELS = {
    "qlcplus-e131": ("sacn", {1: ramp(510, 1, 1), 2: PRIMARIES, 7: [10, 20, 30]}),
    "qlcplus-artnet": ("artnet", {0: ramp(510, 3, 2), 291: PRIMARIES}),
    "qlcplus-matrix": ("sacn", {1: [255, 128, 16, *[0] * 21, 1, 2, 3]}),
    "ola-e131": ("sacn", {1: ramp(512, 1, 0), 2: [255, 128, 64, 32, 16, 8, 4]}),
    "ola-e131-draft": ("sacn", {3: [11, 22, 33, 44, 55, 66]}),
    "ola-artnet": ("artnet", {1: ramp(510, 1, 5), 2: [9, 8, 7, 6, 5, 0]}),
    "sacn-sync": ("sacn", {1: ramp(510, 1, 40), 2: ramp(510, 1, 140)}),
    "sacn-priority": ("sacn", {5: [200, 10, 10]}),
    "sacn-dd-preview": ("sacn", {6: [1, 2, 100, 250, 100, 100], 8: []}),
    "pyartnet-artsync": ("artnet", {0: ramp(9, 1, 41), 1: ramp(9, 1, 141)}),
    "pyartnet-e131-sync": ("sacn", {1: ramp(9, 2, 41), 2: ramp(9, 2, 141)}),
    "pyartnet-e131-multicast": ("sacn", {254: [2, 1, 200], 255: [2, 2, 200], 256: [2, 3, 200]}),
}
LEDFX_STRIP = "pixels = 600\nddp = { offset = 0 }"


def is_sync(packet):
    parsed = (sacn if packet.protocol == "sacn" else artnet).parse(packet.payload)
    return isinstance(parsed, sacn.Sync | artnet.Sync)


@pytest.mark.parametrize("name", FINAL_LEVELS)
def test_each_capture_ends_on_its_levels(name):
    protocol, levels = FINAL_LEVELS[name]
    simulation = whole_universes(protocol, *levels).replay(name)
    for number, expected in enumerate(levels.values(), 1):
        assert simulation.picture(str(number)) == padded(expected)
    assert simulation.dropped(protocol).keys() <= {"preview"}


def test_ledfx_numbers_a_frames_packets_alike_and_all_are_taken():
    simulation = Simulation(rig_of(LEDFX_STRIP)).replay("ledfx-ddp")
    assert simulation.picture() == [(byte + 2) % 251 for byte in range(1800)]


def test_every_frame_of_the_matrix_has_one_lit_pixel():
    pictures = whole_universes("sacn", 1).replay("qlcplus-matrix").pictures()
    lit = [picture for picture in pictures if any(picture)]
    assert len(lit) > 30
    assert pictures[-len(lit) :] == lit
    for picture in lit:
        assert sorted(picture[start : start + 3] for start in range(0, 24, 3)) == [[0, 0, 0]] * 7 + [[255, 128, 16]]
        assert picture[24:27] == [1, 2, 3]


def test_ola_sends_no_keep_alive_so_its_source_times_out_and_its_picture_stays():
    simulation = whole_universes("sacn", 1, 2).replay("ola-e131", until=0.5)
    assert simulation.flushes("1")[-1].data == bytes(ramp(512, 1, 0))
    assert simulation.flushes("2")[-1].data == bytes(padded([255, 128, 64, 32, 16, 8, 4]))
    assert len(simulation.sources()) == 1
    assert not simulation.replay("ola-e131", since=0.5, until=3).sources()
    assert not simulation.replay("ola-e131", since=3).run(0.1).sources()


def test_the_higher_priority_has_the_universe_from_its_first_packet_to_its_termination():
    simulation = whole_universes("sacn", 5).replay("sacn-priority")
    changes = {}
    for flush in reversed(simulation.run(0.1).flushes(since=0.02)):
        changes[tuple(flush.data[:3]), flush.at > 3] = flush.at
    assert [picture[:3] for picture in simulation.pictures(since=0.02)] == [[200, 10, 10], [5, 6, 7], [200, 10, 10]]
    assert changes[(5, 6, 7), False] == pytest.approx(1.5, abs=0.06)
    assert changes[(200, 10, 10), True] == pytest.approx(3.8, abs=0.06)


@pytest.mark.parametrize("name", ["sacn-sync", "pyartnet-artsync", "pyartnet-e131-sync"])
def test_after_the_first_sync_frames_appear_only_at_their_sync(name):
    protocol, levels = FINAL_LEVELS[name]
    simulation, syncs = whole_universes(protocol, *levels), 0
    source = simulation.pipeline.inputs[protocol]

    def shown():
        source.resolve()
        return [simulation.snapshot().monitor(protocol, universe) for universe in levels]

    for packet in read_capture(name):
        before = shown()
        simulation.run_until(packet.seconds).feed(protocol, packet.payload)
        if syncs:
            assert [old != new for old, new in zip(before, shown(), strict=True)] == [is_sync(packet)] * 2
        syncs += is_sync(packet)
    assert syncs == 5


def test_with_its_sync_packets_lost_a_show_ends_on_the_same_levels():
    simulation = whole_universes("sacn", 1, 2).replay("sacn-sync", keep=lambda packet: not is_sync(packet))
    assert [simulation.picture(output) for output in "12"] == [padded(ramp(510, 1, 40)), padded(ramp(510, 1, 140))]


@pytest.mark.parametrize("name", [*sorted(FINAL_LEVELS.keys() - {"sacn-priority", "sacn-dd-preview"}), "ledfx-ddp"])
def test_no_healthy_sender_raises_a_problem(name):
    protocol, levels = FINAL_LEVELS.get(name, ("ddp", {}))
    strips = [
        f"pixels = {len(each) // 3}\n{protocol} = {{ universe = {universe} }}" for universe, each in levels.items()
    ]
    simulation = Simulation(rig_of(*strips or [LEDFX_STRIP])).replay(name).run(0.8)
    assert any(simulation.picture())
    assert not simulation.codes_seen
