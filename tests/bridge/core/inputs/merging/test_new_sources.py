"""A new sACN source waits where it might flash: at a start, and for its per-address priorities."""

import pytest

from tests.support.simulation import BACKUP, CID_B, Simulation, rig_of

PIXEL = "pixels = 1\nsacn = { universe = 1 }\nartnet = { universe = 1 }"


def desk(stage):
    stage.sacn(1, [10] * 3)
    stage.sacn(1, [100] * 3, start_code=0xDD)


def newcomer(stage, levels=(255, 255, 255), **fields):
    stage.sacn(1, levels, CID_B, BACKUP, **fields)


def first_shown(stage, level):
    return next(flush.at for flush in stage.flushes() if flush.data[0] == level)


@pytest.fixture
def stage():
    return Simulation(rig_of(PIXEL))


def test_a_newcomer_whose_priorities_turn_out_to_be_zero_never_flashes(stage):
    stage.show(2, lambda _: desk(stage)).show(0.5, lambda _: (desk(stage), newcomer(stage)))
    stage.show(3, lambda _: (desk(stage), newcomer(stage, [0] * 3, start_code=0xDD), newcomer(stage)))
    assert stage.pictures(since=0.05) == [[10] * 3]


def test_a_newcomer_is_shown_as_soon_as_its_priorities_come(stage):
    stage.show(2, lambda _: desk(stage)).show(0.5, lambda _: (desk(stage), newcomer(stage)))
    newcomer(stage, [0, 200, 0], start_code=0xDD)
    assert stage.picture() == [10, 255, 10]


@pytest.mark.parametrize("repeats", [True, False])
def test_a_newcomer_that_sends_no_priorities_is_shown_after_1_5_s(stage, repeats):
    newcomer(stage.show(2, lambda _: desk(stage)))
    stage.show(2, lambda _: (desk(stage), repeats and newcomer(stage)))
    assert first_shown(stage, 255) == pytest.approx(3.5, abs=0.04)


def test_a_newcomer_does_not_wait_where_nobody_uses_per_address_priorities(stage):
    newcomer(stage.show(2, lambda _: stage.sacn(1, [10] * 3)))
    assert stage.picture() == [255] * 3


def test_at_a_start_a_backup_that_is_heard_before_the_main_desk_never_shows(stage):
    stage.run(0.2).show(0.8, lambda _: newcomer(stage, priority=50))
    stage.show(3, lambda _: (newcomer(stage, priority=50), stage.sacn(1, [10] * 3)))
    assert stage.pictures() == [[0] * 3, [10] * 3]
    assert first_shown(stage, 10) < 1.05


@pytest.mark.parametrize(("priority", "heard_at", "shown_at"), [(99, 0.2, 1.5), (100, 0.2, 0.2), (0, 1.6, 1.6)])
def test_only_a_source_under_100_waits_and_only_in_the_first_1_5_s(stage, priority, heard_at, shown_at):
    newcomer(stage.run(heard_at), priority=priority)
    assert first_shown(stage.run(2), 255) == pytest.approx(shown_at, abs=0.04)


def test_a_waiting_source_that_raises_its_priority_is_shown_at_once(stage):
    stage.show(0.3, lambda _: newcomer(stage, priority=50))
    newcomer(stage)
    assert stage.picture() == [255] * 3


def test_a_waiting_source_does_not_take_a_strip_from_art_net(stage):
    stage.show(2, lambda _: (stage.artnet(1, [7] * 3), newcomer(stage, priority=50)))
    assert stage.pictures(since=0.05) == [[7] * 3, [255] * 3]
    assert not stage.alarms


def test_a_source_that_ends_while_it_waits_is_never_shown(stage):
    stage.show(0.3, lambda _: newcomer(stage, priority=50))
    newcomer(stage, priority=50, terminated=True)
    assert stage.run(3).pictures() == [[0] * 3]


def test_a_reload_that_adds_a_universe_samples_it_too(stage):
    stage.run(5).reload(rig_of(PIXEL.replace("1 }", "2 }")))
    stage.show(0.8, lambda _: stage.sacn(2, [255] * 3, CID_B, priority=50)).sacn(2, [10] * 3)
    assert stage.run(1).pictures() == [[0] * 3, [10] * 3]


def test_a_wait_that_ends_inside_a_burst_tears_nothing():
    stage = Simulation(rig_of("pixels = 3\nsacn = { universe = 1, size = 3 }", top="fps = 400"))
    for frame in range(80):
        for universe in (1, 2, 3):
            stage.run_until(0.02 + frame / 40 + (universe - 1) * 0.004).sacn(universe, [frame] * 3, priority=50)
    assert all(len(set(picture)) == 1 for picture in stage.pictures())
    assert len(stage.pictures()) > 20
