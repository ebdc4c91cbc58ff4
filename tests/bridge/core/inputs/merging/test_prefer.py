"""An Art-Net backup."""

import pytest

from pixelspan_protocols import artnet
from tests.support.simulation import BACKUP, DESK, Simulation, rig_of

RED, BLUE, GREEN = [255, 0, 0], [0, 0, 255], [0, 255, 0]
LOOKS = {DESK: RED, BACKUP: BLUE, "10.0.0.3": GREEN, "10.0.0.4": GREEN}


def config(*prefer):
    return rig_of("pixels = 2\nartnet = { universe = 0, size = 3 }", top=f"[artnet]\nprefer = {list(prefer)}")


def play(stage, seconds, *addresses):
    return stage.show(seconds, lambda _: [stage.artnet(each, LOOKS[who], who) for who in addresses for each in (0, 1)])


@pytest.mark.parametrize("prefer", [[DESK], [DESK, BACKUP]])
def test_the_backup_takes_over_after_two_and_a_half_seconds_and_hands_back_with_no_other_frame(prefer):
    stage = play(Simulation(config(*prefer)), 1, DESK, BACKUP)
    play(play(stage, 4, BACKUP), 1, BACKUP, DESK)
    assert stage.pictures(since=0.03) == [RED * 2, BLUE * 2, RED * 2]
    assert next(flush.at for flush in stage.flushes() if flush.data[2]) == pytest.approx(3.5, abs=0.03)


def test_when_both_fall_silent_together_the_main_picture_stays():
    assert play(Simulation(config(DESK)), 1, DESK, BACKUP).run(15).pictures(since=0.03) == [RED * 2]


def test_two_strangers_do_not_crowd_out_the_preferred_and_are_merged_when_they_have_gone():
    stage = play(Simulation(config(DESK, BACKUP)), 1, "10.0.0.3", "10.0.0.4")
    assert play(stage, 1, "10.0.0.3", "10.0.0.4", BACKUP, DESK).picture() == RED * 2
    assert not stage.dropped("artnet")
    assert play(stage, 3, "10.0.0.3", "10.0.0.4").picture() == GREEN * 2


def test_a_still_look_every_four_seconds_keeps_its_source_while_nobody_waits():
    stage = Simulation(config(DESK))
    assert play(stage, 0.1, DESK).run(3.9).sources()[0]["address"] == DESK


def test_a_reload_changes_who_is_preferred():
    stage = play(Simulation(config()), 1, DESK, BACKUP)
    for prefer, look in (([], [255, 0, 255]), ([BACKUP], BLUE), ([DESK, BACKUP], RED), ([], [255, 0, 255])):
        assert play(stage.reload(config(*prefer)), 0.2, DESK, BACKUP).picture() == look * 2


def test_the_main_desks_artsync_is_honoured_beside_a_backup():
    stage = play(Simulation(config(DESK)), 1, DESK, BACKUP)
    stage.feed("artnet", artnet.build_sync())
    stage.run(0.02).artnet(0, GREEN)
    stage.artnet(1, GREEN)
    assert stage.picture() == RED * 2
    stage.feed("artnet", artnet.build_sync())
    assert stage.picture() == GREEN * 2


def test_a_waiting_backup_is_explained_by_the_key_and_is_no_warning():
    stage = play(Simulation(config(DESK)), 3, DESK, BACKUP)
    assert list(stage.problems) == ["source_outranked"]
    assert "[artnet] prefer" in stage.problems["source_outranked"]


def test_a_main_desk_that_repeats_one_universe_seldom_keeps_it_and_holds_it_when_both_go():
    def frame(number):
        for universe in (0, 1):
            stage.artnet(universe, BLUE, BACKUP)
        for universe in (0, 1) if number % 160 == 0 else (0,):
            stage.artnet(universe, RED)

    stage = Simulation(config(DESK))
    assert stage.show(11, frame).run(15).pictures(since=0.03) == [RED * 2]
