"""Sync, and whole frames without it."""

import random

import pytest

from pixelspan_protocols import artnet, ddp
from tests.support.simulation import BACKUP, CID_B, Simulation, rig_of

MATRIX = "pixels = 3\nsacn = { universe = 1, size = 3 }\nartnet = { universe = 1, size = 3 }\nddp = {}"
SENDERS = {
    "sacn": lambda stage, universe, value: stage.sacn(universe, [value] * 3),
    "artnet": lambda stage, universe, value: stage.artnet(universe, [value] * 3),
    "ddp": lambda stage, universe, value: stage.ddp(universe * 3 - 3, [value] * 3, push=False),
}


def send_frames(stage, orders, gap, fps, protocol="sacn", first=1):
    start = stage.now
    for frame, order in enumerate(orders):
        for place, universe in enumerate(order):
            stage.run_until(start + frame / fps + place * gap)
            SENDERS[protocol](stage, universe, first + frame)
    return stage.run_until(start + len(orders) / fps)


def torn(stage, since=0.0):
    return [picture for picture in stage.pictures(since=since) if len(set(picture)) > 1]


@pytest.mark.parametrize("clock", ["fixed", "follow"])
@pytest.mark.parametrize("protocol", SENDERS)
def test_a_flush_that_falls_inside_a_frame_does_not_tear_it(protocol, clock):
    stage = Simulation(rig_of(MATRIX, top=f'fps = 400\nclock = "{clock}"'))
    send_frames(stage, [(3, 1, 2)] * 60, gap=0.004, fps=30, protocol=protocol)
    assert [picture[0] for picture in stage.pictures()] == list(range(61))
    assert not torn(stage)


@pytest.mark.parametrize(
    ("gap", "fps"), [(0.00001, 200), (0.0005, 120), (0.001, 44), (0.012, 10), (0.03, 5)], ids=lambda value: value
)
@pytest.mark.parametrize("shuffled", [False, True])
def test_frames_are_learned_at_any_pace_in_any_order_from_any_starting_point(gap, fps, shuffled):
    chance, stage = random.Random(1), Simulation(rig_of(MATRIX, top="fps = 400"))
    orders = [chance.sample((1, 2, 3), 3) if shuffled else [1, 2, 3] for _ in range(100)]
    send_frames(stage, [orders[0][1:], *orders], gap, fps)
    assert not torn(stage, since=12 / fps)
    assert len(stage.pictures(since=12 / fps)) >= 88


def test_a_hiccup_inside_a_steady_senders_burst_does_not_tear_it():
    stage = Simulation(rig_of(MATRIX, top='clock = "follow"'))
    send_frames(stage, [(1, 2, 3)] * 10, 0.0001, 40)
    send_frames(stage, [(1, 2, 3)], 0.011, 40, first=11)
    assert not torn(stage)
    assert stage.picture() == [11] * 9


def test_when_a_universe_stops_the_others_go_on():
    stage = Simulation(rig_of(MATRIX, top='clock = "follow"'))
    send_frames(stage, [(3, 1, 2)] * 20, 0.001, 40)
    send_frames(stage, [(3, 1)] * 160, 0.001, 40, first=21)
    later = [picture for picture in stage.pictures() if picture[0] > 21]
    assert later == [[value] * 3 + [20] * 3 + [value] * 3 for value in range(22, 181)]


def test_a_universe_that_is_sent_only_on_change_neither_holds_up_nor_tears():
    chance, stage = random.Random(2), Simulation(rig_of(MATRIX, top='clock = "follow"'))
    orders = [(1, 3, 2) if frame % 7 == 0 else (1, 3) for frame in range(200)]
    send_frames(stage, [chance.sample(order, len(order)) for order in orders], 0.0002, 40)
    assert stage.pictures()[1:] == [[n + 1] * 3 + [n // 7 * 7 + 1] * 3 + [n + 1] * 3 for n in range(200)]


def test_a_slow_sender_does_not_hold_up_a_fast_one():
    stage = Simulation(rig_of(MATRIX, top='clock = "follow"'))

    def send(frame):
        stage.sacn(1, [frame + 1] * 3)
        if frame % 40 == 0:
            stage.sacn(2, [200] * 3, CID_B)

    assert {picture[0] for picture in stage.show(3, send).pictures()} == set(range(121))


def synced_sacn(stage, value, sync_address=100):
    for universe in (1, 2, 3):
        stage.sacn(universe, [value] * 3, sync_address=sync_address)


SYNC_KINDS = {
    "sacn": (synced_sacn, lambda stage: stage.sacn_sync(100), 2.5),
    "another machine's sync": (synced_sacn, lambda stage: stage.sacn_sync(100, CID_B, BACKUP), 2.5),
    "xlights": (lambda stage, value: synced_sacn(stage, value, 0), lambda stage: stage.sacn_sync(64), 2.5),
    "artnet": (
        lambda stage, value: [stage.artnet(universe, [value] * 3) for universe in (1, 2, 3)],
        lambda stage: stage.feed("artnet", artnet.build_sync()),
        4,
    ),
    "ddp": (
        lambda stage, value: stage.ddp(0, [value] * 9, push=False),
        lambda stage: stage.feed("ddp", bytes.fromhex("41008001000000000000")),
        1,
    ),
}


@pytest.mark.parametrize("kind", SYNC_KINDS)
def test_sync_releases_every_output_at_once_and_a_timer_does_when_it_stops(kind):
    send, sync, timeout = SYNC_KINDS[kind]
    stage = Simulation(rig_of(MATRIX, MATRIX, top='clock = "follow"\n[sacn]\nsync_universe = 64'))
    send(stage, 1)
    sync(stage)
    send(stage.run(0.3), 2)
    assert stage.run(0.3).picture() == [1] * 9
    sync(stage)
    synced_at = stage.now
    send(stage.run(0.1), 3)
    stage.run(5)
    for output in "12":
        assert next(flush.at for flush in stage.flushes(output) if flush.data[0] == 2) == synced_at
        released = next(flush.at for flush in stage.flushes(output, synced_at) if flush.data[0] == 3)
        assert released == pytest.approx(synced_at + timeout)


@pytest.mark.parametrize("kind", ["xlights", "artnet", "ddp"])
@pytest.mark.parametrize("clock", ["fixed", "follow"])
@pytest.mark.parametrize("fps", [20, 40])
@pytest.mark.parametrize("sent_every", [1, 40], ids=["every frame", "duplicates suppressed"])
def test_the_black_frame_that_xlights_stops_with_is_shown_though_it_has_no_sync(kind, clock, fps, sent_every):
    """OutputManager::AllOff sends every universe as zeros, and only OutputManager::EndFrame sends syncs."""
    send, sync, _ = SYNC_KINDS[kind]
    stage = Simulation(rig_of(MATRIX, top=f'clock = "{clock}"\n[sacn]\nsync_universe = 64'))
    stage.show(4.5, lambda frame: (frame % sent_every or send(stage, 200), sync(stage)), fps)
    send(stage, 0)
    assert stage.run(3.5 / fps).flushes()[-1].data == bytes(9)
    assert stage.run(6).pictures(since=0.1) == [[200] * 9, [0] * 9]
    assert "sync_missing" not in stage.codes_seen


@pytest.mark.parametrize("kind", SYNC_KINDS)
def test_a_black_frame_that_is_loaded_a_period_ahead_waits_for_its_sync(kind):
    send, sync, _ = SYNC_KINDS[kind]
    stage = Simulation(rig_of(MATRIX, top='clock = "follow"\n[sacn]\nsync_universe = 64'))
    stage.show(2, lambda frame: (sync(stage), send(stage, 200 * (frame < 9))), fps=5)
    assert stage.flushes()[-1].data == bytes([200] * 9)
    sync(stage)
    assert stage.picture() == [0] * 9


@pytest.mark.parametrize("protocol", ["artnet", "ddp"])
def test_part_of_a_frame_waits_for_its_sync_even_if_it_is_black(protocol):
    stage, sync = Simulation(rig_of(MATRIX)), SYNC_KINDS[protocol][1]
    stage.show(1, lambda _: ([SENDERS[protocol](stage, universe, 200) for universe in (1, 2, 3)], sync(stage)))
    SENDERS[protocol](stage, 1, 0)
    assert stage.run(0.5).picture() == [200] * 9


def test_data_that_names_a_sync_which_never_comes_is_shown_with_a_warning():
    stage = Simulation(rig_of(MATRIX))
    stage.show(3, lambda frame: synced_sacn(stage, frame + 1))
    assert len(stage.pictures()) > 115
    assert "sync address 100" in stage.problems["sync_missing"]


def test_data_with_no_sync_address_is_shown_at_once_also_after_synchronized_data():
    stage = Simulation(rig_of(MATRIX))
    synced_sacn(stage, 1)
    stage.sacn_sync(100)
    synced_sacn(stage, 2, sync_address=0)
    assert stage.picture() == [2] * 9


def test_sync_from_a_stranger_holds_nothing():
    stage = Simulation(rig_of(MATRIX))
    stage.artnet(1, [1] * 3)
    stage.feed("artnet", artnet.build_sync(), BACKUP)
    stage.run(0.1).artnet(1, [2] * 3)
    assert stage.picture()[0] == 2


def test_artsync_is_ignored_during_a_merge():
    stage = Simulation(rig_of(MATRIX))
    stage.artnet(1, [1] * 3)
    stage.artnet(1, [0] * 3, BACKUP)
    stage.feed("artnet", artnet.build_sync())
    stage.run(0.1).artnet(1, [2] * 3)
    assert stage.picture()[0] == 2


def test_ddp_keeps_what_a_frame_leaves_out_and_clips_to_its_strips():
    stage = Simulation(rig_of("pixels = 1\nddp = { offset = 2 }", "pixels = 1\nddp = { offset = 8 }"))
    stage.ddp(0, range(20))
    stage.ddp(ddp.MAX_OFFSET, [1] * 100)
    stage.ddp(4, [99] * 5)
    assert (stage.picture("1"), stage.picture("2")) == ([2, 3, 99], [99, 9, 10])


def test_ddp_frames_that_time_out_together_are_shown_in_the_order_they_came():
    stage = Simulation(rig_of("pixels = 1\nddp = {}"))
    for number in range(1, 21):
        stage.stall(0.0001)
        stage.ddp(0, [number] * 3, push=False, address=f"10.0.0.{number}")
    stage.stall(0.02)
    assert stage.picture() == [20] * 3


def test_a_ddp_sender_that_withholds_its_push_cannot_pile_up_data():
    stage = Simulation(rig_of("pixels = 800\nddp = {}"))
    stage.ddp(0, [1])
    for offset in range(2400):
        stage.ddp(offset, [2] * 1440, push=False)
    assert sum(map(len, stage.pipeline.ddp.senders["10.0.0.1"].held.values())) < 75_000


@pytest.mark.parametrize("kind", SYNC_KINDS)
@pytest.mark.parametrize("apart", [0, 0.001, 0.025, 0.2])
def test_on_a_clean_network_all_that_is_loaded_ahead_of_a_sync_waits_for_it(kind, apart):
    send, sync, _ = SYNC_KINDS[kind]
    stage = Simulation(rig_of(MATRIX, top='clock = "follow"\n[sacn]\nsync_universe = 64'))
    for _ in range(5):
        stage.show(1, lambda frame: (send(stage, 1), sync(stage)))
        for value in (2, 3, 4):
            send(stage, value)
            stage.run(apart)
        assert stage.picture() == [1] * 9
        sync(stage)
        assert stage.picture() == [4] * 9
    assert {picture[0] for picture in stage.pictures()} <= {0, 1, 4}


@pytest.mark.parametrize("protocol", ["artnet", "ddp"])
def test_a_sender_that_loads_its_next_changes_straight_after_each_sync_is_held_until_the_next(protocol):
    chance, stage = random.Random(4), Simulation(rig_of(MATRIX, top='clock = "follow"'))
    sync, loaded = SYNC_KINDS[protocol][1], [0] * 9
    for frame in range(1, 200):
        sync(stage)
        expected = loaded.copy()
        for universe in chance.sample((1, 2, 3), chance.randint(1, 3)):
            SENDERS[protocol](stage.run(0.0001), universe, frame)
            loaded[3 * universe - 3 : 3 * universe] = [frame] * 3
        assert list(stage.run(0.025).flushes()[-1].data) == expected or frame == 1


def test_a_ddp_sender_that_never_repeats_an_offset_cannot_pile_up_members():
    stage = Simulation(rig_of("pixels = 800\nddp = {}"))
    for offset in range(2400):
        stage.run(0.01).ddp(offset, [2])
    assert len(stage.pipeline.ddp.senders["10.0.0.1"].members) < 600
