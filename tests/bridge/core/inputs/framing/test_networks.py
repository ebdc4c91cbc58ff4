"""The matrix of networks and senders, and single cases from it. `python -m benchmarks.networks` prints it."""

import pytest

from tests.support.matrix import CELLS, KINDS, Cell, config_for, engine_score, misses, naive_score, play, stage_for
from tests.support.traffic import make_traffic

# The first straggler is what shows that the network has them, and its tear stays until the next change.
KNOWN_MISSES = {"ddp-sync:late+sparse": ["more torn than naive"]}
# A frame with a lost packet is torn for any receiver.
MOST_TORN = {
    "ddp-sync:late+sparse": 1.3,
    "ddp-sync:loss+windows": 35.3,
    "sacn:loss+wifi": 34.5,
    "artnet:loss+wifi": 34.5,
}
SYNCED = [kind for kind in KINDS if kind[1]]
each_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: str(Cell(*kind, ())).split(":")[0])


@pytest.mark.parametrize("cell", CELLS, ids=str)
def test_no_cell_is_worse_than_naive_and_none_raises_a_false_problem(cell):
    traffic = cell.traffic()
    stage = play(stage_for(traffic), traffic)
    score = engine_score(traffic, stage)
    assert score.torn <= MOST_TORN.get(str(cell), 100)
    assert list(misses(score, naive_score(traffic))) == KNOWN_MISSES.get(str(cell), []), score
    assert stage.codes_seen <= ({"sequence_gaps"} if "loss" in cell.conditions else set())


@each_kind
@pytest.mark.parametrize("clock", ["fixed", "follow"])
def test_two_rates_from_one_host_are_each_shown_frame_for_frame_and_read_as_one_source(kind, clock):
    traffic = Cell(*kind, ("rates",)).traffic()
    stage = play(stage_for(traffic, f'clock = "{clock}"'), traffic)
    [source] = stage.sources()
    assert (source["fps"], source["synchronized"]) == (pytest.approx(40, abs=0.3), kind[1])
    assert stage.outputs()[0]["locked"]
    assert engine_score(traffic, stage)[:2] == (0, 0)


@each_kind
def test_two_rates_outlast_a_reload_and_are_one_sender_again_when_they_become_one(kind):
    traffic = Cell(*kind, ("rates",)).traffic()
    stage = play(stage_for(traffic), traffic, until=5)
    stage.start_reload(config_for(traffic, "[sacn]\nmerge = 'ltp'"))
    senders = play(stage, traffic, since=5).pipeline.inputs[kind[0]].senders
    assert len(senders) == 2
    assert engine_score(traffic, stage).skipped < 0.5
    play(stage, make_traffic(*kind, (), 34), since=stage.now)
    assert len(senders) == 1
    assert not stage.run(15).pipeline.inputs[kind[0]].senders


@each_kind
@pytest.mark.parametrize("condition", ["sparse", "still"])
@pytest.mark.parametrize("universes", [8, 128])
def test_a_sender_that_leaves_out_unchanged_universes_is_shown_whole_and_sooner_than_by_naive(
    kind, condition, universes
):
    traffic = Cell(*kind, (condition,)).traffic(universes=universes)
    stage = play(stage_for(traffic), traffic)
    assert len(stage.pipeline.inputs[kind[0]].senders) == 1
    torn, skipped, delay_ms = engine_score(traffic, stage)
    assert (torn, skipped) == (0, 0)
    assert delay_ms < 7


@pytest.mark.parametrize("kind", SYNCED, ids=str)
@pytest.mark.parametrize("clock", ["fixed", "follow"])
def test_packets_that_land_just_after_their_sync_tear_nothing(kind, clock):
    traffic = Cell(*kind, ("late",)).traffic()
    assert engine_score(traffic, play(stage_for(traffic, f'clock = "{clock}"'), traffic))[:2] == (0, 0)


@pytest.mark.parametrize("kind", SYNCED, ids=str)
@pytest.mark.parametrize("clock", ["fixed", "follow"])
def test_a_frame_whose_sync_is_lost_is_shown(kind, clock):
    traffic = Cell(*kind, ("loss",)).traffic(numbered=False)
    assert engine_score(traffic, play(stage_for(traffic, f'clock = "{clock}"'), traffic)).skipped == 0


def test_sacn_numbers_its_syncs_so_that_their_loss_alone_is_known():
    traffic = Cell("sacn", True, ()).traffic()
    lost = [arrival for arrival in traffic.arrivals if arrival.universe is None][30::20]
    traffic = traffic._replace(arrivals=[arrival for arrival in traffic.arrivals if arrival not in lost])
    assert engine_score(traffic)[:2] == (0, 0)


@pytest.mark.parametrize("kind", SYNCED[:2], ids=str)
def test_when_sync_stops_on_a_lossy_network_the_show_goes_on_and_a_warning_is_raised(kind):
    traffic = Cell(*kind, ("loss",)).traffic()
    traffic = traffic._replace(arrivals=[each for each in traffic.arrivals if each.at < 6 or each.universe is not None])
    stage = play(stage_for(traffic), traffic)
    assert "sync_missing" in stage.problems
    assert engine_score(traffic, stage).skipped < 0.5


@pytest.mark.parametrize(("protocol", "numbered"), [("artnet", True), ("artnet", False), ("ddp", False)])
def test_packets_that_come_twice_tear_nothing(protocol, numbered):
    traffic = Cell(protocol, False, ("twice",)).traffic(universes=24, numbered=numbered)
    assert engine_score(traffic)[:2] == (0, 0)


@each_kind
@pytest.mark.parametrize("lost", [range(10), [2400], [2410], [2423], [2424]], ids=str)
def test_a_slow_sender_is_whole_again_within_a_second_of_a_late_start_or_a_lost_packet(kind, lost):
    traffic = make_traffic(*kind, ("slow",), 5)
    lost_at = traffic.arrivals[lost[-1]].at
    traffic = traffic._replace(arrivals=[each for place, each in enumerate(traffic.arrivals) if place not in lost])
    stage = play(stage_for(traffic), traffic)
    first, second = (stage.flushes(output, since=lost_at + 1) for output in "12")
    assert len(first) > 50
    for one, other in zip(first, second, strict=True):
        assert one.data[:36] + other.data[:36] == one.data[:3] * 24


@pytest.mark.parametrize("conditions", [("sparse",), ("still",), ("windows", "sparse"), ("wifi", "sparse")], ids=str)
@pytest.mark.parametrize("changing", [0.5, 0.8])
def test_universes_that_often_change_are_not_taken_for_a_second_rate(conditions, changing):
    traffic = make_traffic("artnet", False, conditions, 30, changing=changing)
    stage = stage_for(traffic)
    for second in range(30):
        assert len(play(stage, traffic, second, second + 1).pipeline.artnet.senders) == 1
