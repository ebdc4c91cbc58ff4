"""The master, dimmers, and the fixtures that they leave alone."""

import numpy as np
import pytest

from pixelspan.core.priority import Priority
from pixelspan.core.render.override import Override
from tests.support.simulation import CID_B, Simulation, rig_of

STRIP = "pixels = 1\nddp = {}"
DIMMED = STRIP + "\ndimmer = { sacn = { universe = 9, channel = 3 } }"
HEAD = '[[fixture]]\nname = "head"\noutput = "1"\nchannels = 2\naddress = 6\nddp = { offset = 3 }\n'
PACK = '[[fixture]]\nname = "pack"\noutput = "1"\nchannels = 1\nddp = { offset = 5 }\nfollow_master = true\n'


def lit(config):
    stage = Simulation(config)
    stage.ddp(0, [200] * 6)
    return stage.run(0.1)


def test_a_change_by_hand_fades_also_between_shows_and_turns_round_where_it_is():
    stage = lit(rig_of(STRIP)).run(7)
    stage.engine.set_master(0, 0.5)
    stage.run(0.26).engine.set_master(1, 0.5)
    levels = [picture[0] for picture in stage.run(1).pictures(since=7)]
    assert (levels[0], min(levels), levels[-1]) == (200, pytest.approx(100, abs=11), 200)
    assert np.abs(np.diff(levels)).max() <= 10


def test_the_master_outlives_a_reload_and_scales_a_loss_colour_but_not_a_tap():
    config, taps = rig_of(STRIP, output='on_loss = "color"\nloss_color = [100, 50, 0]'), []
    stage = lit(config)
    stage.engine.set_master(0.5)
    stage.engine.add_tap(lambda _, channels: taps.append(list(channels)))
    assert stage.run(0.1).reload(config).run(6).pictures(since=0.15) == [[100] * 3, [50, 25, 0]]
    assert taps[0] == [200] * 3


def test_a_dimmer_is_full_if_its_channel_does_not_come_acts_at_once_and_holds():
    stage = lit(rig_of(DIMMED, STRIP))
    stage.show(2.5, lambda _: stage.sacn(9, [0, 0]))
    assert stage.picture() == [200] * 3
    stage.show(0.5, lambda _: stage.sacn(9, [0, 0, 255]))
    stage.sacn(9, [0, 0, 51])
    assert stage.run(0.025).flushes()[-1].data[0] == 40
    stage.run(20).reload(rig_of(DIMMED, "pixels = 1\nsacn = { universe = 2 }\nddp = {}"))
    assert stage.run(1).pictures(since=3.5) == [[40] * 3]
    assert stage.picture("2") == [200] * 3


def test_a_desk_that_starts_at_zero_never_shows_its_strips_at_full():
    stage = Simulation(
        rig_of("pixels = 1\nsacn = { universe = 1 }", top="[master]\nsacn = { universe = 9, channel = 1 }")
    )
    stage.run(1).show(1, lambda _: (stage.sacn(1, [200] * 3), stage.sacn(9, [0])))
    assert stage.pictures() == [[0] * 3]


@pytest.mark.parametrize(("backup_goes_on", "level"), [(True, 20), (False, 40)])
def test_of_two_protocols_a_fader_follows_the_first_that_is_live(backup_goes_on, level):
    master = "[master]\nsacn = { universe = 9, channel = 1 }\nartnet = { universe = 9, channel = 1 }"
    stage = lit(rig_of(STRIP, top=master))
    stage.show(1, lambda _: (stage.sacn(9, [51], CID_B), stage.artnet(9, [26])))
    assert stage.picture() == [40] * 3
    stage.show(6, lambda _: stage.artnet(9, [26]) if backup_goes_on else stage.ddp(0, [200] * 3))
    assert stage.picture() == [level] * 3
    stage.show(0.5, lambda _: stage.sacn(9, [102], CID_B))
    assert stage.picture() == [80] * 3


def test_fixtures_pass_unchanged_by_colour_limits_patterns_and_the_master():
    stage = lit(
        rig_of(STRIP + "\ngamma = 2\ninterpolate = true\ndither = true", output="max_amps = 0.005") + HEAD + PACK
    )
    assert stage.picture()[3:] == [0, 0, 200, 200, 200]
    assert 0 < stage.picture()[0] < 40
    stage.engine.set_master(0.5)
    stage.engine.set_override(Override(frozenset({"strip 1", "head"}), lambda *_: np.zeros(3, np.uint8), until=9))
    assert stage.picture() == [0] * 5 + [200, 200, 100]


@pytest.mark.parametrize("on_loss", ['"fade"', '"black"', '"color"\nloss_color = [9, 9, 9]'])
def test_on_a_loss_pan_and_tilt_go_to_zero_and_never_through_anything_else(on_loss):
    stage = lit(rig_of(STRIP, output=f"on_loss = {on_loss}") + HEAD + PACK).run(7)
    pictures = stage.pictures(since=0.1)
    assert {picture[5] for picture in pictures} == {200, 0}
    assert pictures[-1][3:] == [0] * 5
    assert (len({picture[7] for picture in pictures}) > 2) == ("fade" in on_loss)


def test_a_rig_may_have_fixtures_alone():
    stage = lit('[[output]]\nname = "1"\ndriver = "virtual"\nmax_amps = 0.001\n' + HEAD + PACK)
    assert stage.picture() == [0] * 5 + [200] * 3


def test_a_fader_holds_when_the_sender_that_takes_over_stops_short_of_its_channel():
    stage = lit(rig_of(DIMMED))
    stage.show(1, lambda _: (stage.sacn(9, [0, 0, 51], priority=150), stage.sacn(9, [0, 0], CID_B)))
    stage.show(4, lambda _: stage.sacn(9, [0, 0], CID_B)).reload(
        rig_of(DIMMED.replace("3 }", "3 }, artnet = { universe = 1, channel = 1 }"))
    )
    assert stage.show(1, lambda _: stage.sacn(9, [0, 0], CID_B)).pictures(since=0.2) == [[40] * 3]
    assert stage.snapshot().fader(stage.engine.rig.faders[0]) == (51, [])
    assert stage.show(0.3, lambda _: stage.sacn(9, [0, 0, 102], CID_B)).picture() == [80] * 3


MASTER = "[master]\nsacn = { universe = 9, channel = 3 }\nartnet = { universe = 9, channel = 3 }\n"
PLAYBACK = '[playback]\nfile = "a.fseq"\n'
each_fader = pytest.mark.parametrize(("strip", "top"), [(STRIP, MASTER), (DIMMED, "")], ids=["master", "dimmer"])


@each_fader
@pytest.mark.parametrize("level", [0, 255])
@pytest.mark.parametrize("idle", [0, 30])
def test_at_a_start_a_strip_is_dark_until_its_fader_is_heard(strip, top, level, idle):
    stage = Simulation(rig_of(strip, top=top)).run(idle)
    stage.show(4, lambda frame: (stage.ddp(0, [200] * 3), frame % 36 == 35 and stage.sacn(9, [level] * 3)))
    assert stage.pictures() == [[0] * 3, [200] * 3][: 1 + bool(level)]
    assert stage.flushes(since=idle + 0.95)[0].data[0] == 200 * bool(level)


@each_fader
@pytest.mark.parametrize("repeats", [True, False])
def test_a_fader_that_never_comes_is_waited_for_through_2_5_s_of_data_and_a_reload(strip, top, repeats):
    stage = Simulation(config := rig_of(strip, top=top)).run(10)
    stage.ddp(0, [200] * 3)
    stage.run(1).reload(config).show(3, lambda _: repeats and stage.ddp(0, [200] * 3))
    assert next(flush.at for flush in stage.flushes() if flush.data[0]) == pytest.approx(12.5, abs=0.05)
    assert stage.run(1).reload(config).run(3).pictures(since=12.6) == [[200] * 3]


def test_a_dimmers_wait_begins_with_its_own_strips_data():
    stage = Simulation(rig_of(STRIP, DIMMED.replace("{}", "{ offset = 3 }")))
    assert stage.show(4, lambda _: stage.ddp(0, [200] * 3)).pictures("1", since=0.05) == [[200] * 3]
    stage.show(2, lambda frame: (stage.ddp(0, [200] * 6), frame > 35 and stage.sacn(9, [0] * 3)))
    assert stage.pictures("2") == [[0] * 3]


@each_fader
def test_a_fader_that_is_added_during_a_show_does_not_black_it_out(strip, top):
    assert lit(rig_of(STRIP)).reload(rig_of(strip, top=top)).run(3).pictures(since=0.05) == [[200] * 3]


def play(stage, seconds, desk=lambda: None):
    return stage.show(seconds, lambda _: (stage.engine.show_sequence(np.full(3, 90, np.uint8)), desk()))


@each_fader
@pytest.mark.parametrize("blends", ["", "\ninterpolate = true"])
@pytest.mark.parametrize("on_loss", ['"play"', '"color"\nloss_color = [90, 90, 90]'])
def test_a_fader_that_has_gone_at_zero_does_not_darken_what_on_loss_shows(strip, top, on_loss, blends):
    stage = Simulation(config := rig_of(strip + blends, top=top + PLAYBACK, output=f"on_loss = {on_loss}"))
    stage.show(1, lambda _: (stage.ddp(0, [200] * 3), stage.sacn(9, [0] * 3)))
    assert play(stage.run(5.1), 1).picture() == [90] * 3
    assert play(stage.reload(config), 1).pictures(since=7) == [[90] * 3]
    assert play(stage, 1, lambda: stage.sacn(9, [0] * 3)).picture() == [0] * 3
    assert play(stage, 6, lambda: stage.sacn(9, [0] * 2)).picture() == [90] * 3
    stage.ddp(0, [200] * 3)
    assert stage.picture() == [0] * 3
    assert not any(picture[0] > 90 for picture in stage.pictures())


@pytest.mark.parametrize(("protocol", "seconds"), [("sacn", 3.1), ("artnet", 4)])
def test_a_fader_that_is_repeated_slowly_has_not_gone(protocol, seconds):
    stage = Simulation(rig_of(STRIP, top=MASTER, output='on_loss = "color"\nloss_color = [9, 9, 9]'))
    stage.show(20, lambda _: getattr(stage, protocol)(9, [0] * 3), fps=1 / seconds)
    assert stage.pictures() == [[0] * 3]


@pytest.mark.parametrize("on_loss", ["hold", "fade"])
def test_a_blackout_stays_black_when_its_desk_goes(on_loss):
    stage = Simulation(rig_of(STRIP, top=MASTER, output=f'on_loss = "{on_loss}"'))
    stage.show(1, lambda _: (stage.ddp(0, [200] * 3), stage.artnet(9, [0] * 3)))
    assert stage.run(20).pictures() == [[0] * 3]


@pytest.mark.parametrize("desk_was_there", [False, True])
def test_a_multisync_song_does_not_wait_for_a_fader_nor_obey_one_that_has_gone(desk_was_there):
    stage = Simulation(rig_of(STRIP, top=MASTER))
    stage.show(1, lambda _: desk_was_there and stage.artnet(9, [0] * 3)).run(5.1)
    stage.engine.show_sequence(np.full(3, 90, np.uint8), Priority.MULTISYNC)
    assert stage.picture() == [90] * 3
