import numpy as np
import pytest

from pixelspan_protocols import artnet
from tests.support.simulation import Simulation, rig_of

STRIP = "pixels = 1\nsacn = { universe = 1 }\nartnet = { universe = 0 }"


@pytest.mark.parametrize(
    ("on_loss", "expected"),
    [
        ('"hold"', [200] * 3),
        ('"black"', [0] * 3),
        ('"fade"', [0] * 3),
        ('"color"\nloss_color = "#ff7800"', [255, 120, 0]),
    ],
)
def test_on_loss_acts_after_the_timeout_and_ends_with_the_next_data(on_loss, expected):
    stage = Simulation(rig_of(STRIP, output=f"on_loss = {on_loss}\nloss_timeout = 3"))
    stage.sacn(1, [200] * 3)
    assert stage.run(2.9).pictures(since=0.03) == [[200] * 3]
    assert stage.run(2).picture() == expected
    stage.artnet(0, [7] * 3)
    assert stage.picture() == [7] * 3


def test_a_fade_goes_down_smoothly_over_a_second():
    stage = Simulation(rig_of(STRIP, output='on_loss = "fade"\nloss_timeout = 1'))
    stage.sacn(1, [200] * 3)
    steps = np.diff([picture[0] for picture in stage.run(3).pictures(since=0.03)])
    assert len(steps) == pytest.approx(40, abs=2)
    assert -7 < steps.min() <= steps.max() < 0


def test_loss_is_judged_for_each_strip():
    second = '[[strip]]\nname = "next"\noutput = "1"\npixels = 1\nsacn = { universe = 2 }'
    stage = Simulation(rig_of(STRIP, output='on_loss = "black"') + second)
    stage.sacn(1, [1] * 3)
    assert stage.show(6, lambda _: stage.sacn(2, [2] * 3)).picture() == [0, 0, 0, 2, 2, 2]


def test_a_pause_in_the_data_is_steady():
    stage = Simulation(rig_of(STRIP, "pixels = 1\nsacn = { universe = 2 }"))
    stage.sacn(2, [9] * 3)
    stage.show(30, lambda _: stage.artnet(0, [5] * 3), fps=0.5)
    assert (stage.pictures("1", since=0.03), stage.pictures("2", since=0.03)) == ([[5] * 3], [[9] * 3])


@pytest.mark.parametrize(("protocol", "universe", "seconds"), [("artnet", 0, 4), ("sacn", 1, 3.1)])
def test_a_still_look_that_is_refreshed_slowly_is_not_a_loss(protocol, universe, seconds):
    stage = Simulation(rig_of(STRIP, output='on_loss = "color"\nloss_color = [1, 2, 3]'))
    stage.show(30, lambda _: getattr(stage, protocol)(universe, [5] * 3), fps=1 / seconds)
    assert stage.pictures(since=0.03) == [[5] * 3]


def test_when_a_cable_takes_both_protocols_the_hidden_one_does_not_come_up():
    stage = Simulation(rig_of(STRIP))
    stage.show(2, lambda _: (stage.sacn(1, [10] * 3), stage.artnet(0, [200] * 3)))
    assert stage.run(20).pictures(since=0.03) == [[10] * 3]


def test_data_that_waits_for_a_lost_sync_is_not_a_loss():
    stage = Simulation(rig_of(STRIP, output='on_loss = "black"\nloss_timeout = 2'))
    stage.artnet(0, [9] * 3)
    stage.feed("artnet", artnet.build_sync())
    assert stage.show(6, lambda _: stage.artnet(0, [9] * 3)).pictures(since=0.03) == [[9] * 3]


def test_a_strip_moved_to_another_universe_gets_its_timeout_to_hear_it():
    output = 'on_loss = "color"\nloss_color = [255, 0, 0]'
    stage = Simulation(rig_of(STRIP, output=output))
    stage.show(10, lambda _: stage.sacn(1, [9] * 3), fps=1).reload(
        rig_of("pixels = 1\nsacn = { universe = 2 }", output=output)
    )
    assert stage.run(4).picture() == [0, 0, 0]
    assert stage.run(1).picture() == [255, 0, 0]


def test_a_sequence_stays_on_one_strip_while_a_reload_resizes_another():
    top = '[playback]\nfile = "a.fseq"'
    stage = Simulation(rig_of(STRIP, STRIP, output='on_loss = "play"', top=top)).run(6)
    stage.engine.show_sequence(np.full(6, 7, np.uint8))
    stage.reload(rig_of(STRIP.replace("pixels = 1", "pixels = 2"), STRIP, output='on_loss = "play"', top=top))
    assert stage.picture("2") == [7] * 3


def test_a_sequence_plays_at_its_own_rate_until_live_data_returns():
    stage = Simulation(rig_of(STRIP, output='on_loss = "play"', top='fps = 20\n[playback]\nfile = "a.fseq"'))
    assert not stage.run(4.9).pipeline.sequence_wanted.is_set()
    assert stage.run(0.5).pipeline.sequence_wanted.is_set()
    stage.show(1, lambda frame: stage.engine.show_sequence(np.full(3, frame + 1, np.uint8)), fps=50)
    assert [flush.data[0] for flush in stage.flushes() if flush.data[0]] == list(range(1, 51))
    stage.sacn(1, [200] * 3)
    assert stage.run(0.1).picture() == [200] * 3
    assert not stage.pipeline.sequence_wanted.is_set()


@pytest.mark.parametrize("after", ['on_loss = "hold"', 'on_loss = "black"\nloss_timeout = 99'])
@pytest.mark.parametrize(("before", "seconds"), [("black", 6), ("fade", 5.5), ("fade", 7)])
def test_a_reload_does_not_bring_back_a_picture_that_on_loss_has_dropped(before, seconds, after):
    stage = Simulation(rig_of(STRIP, output=f'on_loss = "{before}"'))
    stage.sacn(1, [200] * 3)
    stage.run(seconds).reload(rig_of(STRIP, output=after).replace("strip 1", "roof")).run(2)
    levels = [picture[0] for picture in stage.pictures(since=0.05)]
    assert (levels, levels[-1]) == (sorted(levels, reverse=True), 0)
    stage.sacn(1, [7] * 3)
    assert stage.picture() == [7] * 3


def test_a_fade_goes_on_through_a_reload_that_leaves_it_alone():
    stage = Simulation(config := rig_of(STRIP, output='on_loss = "fade"'))
    stage.sacn(1, [200] * 3)
    steps = np.diff([picture[0] for picture in stage.run(5.5).reload(config).run(2).pictures(since=0.05)])
    assert -11 < steps.min() <= steps.max() < 0


LATER_STRIP = "pixels = 1\nsacn = { universe = 1, channel = 100 }\nartnet = { universe = 1, channel = 100 }"


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
@pytest.mark.parametrize("silence", [0, 8])
def test_on_loss_acts_on_a_strip_that_packets_stop_short_of(protocol, silence):
    stage = Simulation(rig_of(LATER_STRIP, output='on_loss = "black"'))
    send = getattr(stage, protocol)
    send(1, [200] * 512)
    stage.run(silence).show(7, lambda _: send(1, [9] * 24))
    assert stage.pictures(since=0.05) == [[200] * 3, [0] * 3]
    assert stage.flushes(since=4.9)[0].data[0] == 200
    send(1, [7] * 512)
    assert stage.picture() == [7] * 3


def test_a_backup_takes_over_a_strip_inside_a_universe_with_no_black_frame_at_a_short_timeout():
    stage = Simulation(rig_of(LATER_STRIP, output='on_loss = "black"\nloss_timeout = 0.5'))
    stage.show(2, lambda _: stage.sacn(1, [200] * 512, priority=150))
    stage.show(4, lambda _: stage.sacn(1, [9] * 512, address="10.0.0.2"))
    assert stage.pictures(since=0.05) == [[200] * 3, [9] * 3]
