"""A trial over a MultiSync song over the fallback, all by one way in."""

import numpy as np
import pytest

from pixelspan.core.priority import Priority
from pixelspan.core.render.override import Override
from pixelspan.playback.player import Outlet
from tests.support.simulation import Simulation, rig_of

FOG = '[[fixture]]\nname = "fog"\noutput = "1"\nchannels = 1\nfseq = { channel = 4 }\nsacn = { universe = 2 }\n'


def play(stage, priority, levels):
    stage.engine.show_sequence(None if levels is None else np.array(levels, np.uint8), priority)
    return stage.picture()


def test_each_takes_over_from_the_one_below_and_a_trial_leaves_fixtures_as_they_were():
    stage = Simulation(
        rig_of("pixels = 1\nsacn = { universe = 1 }", top='[playback]\nfile = "a.fseq"\n', output='on_loss = "play"')
        + FOG
    ).run(6)
    assert play(stage, Priority.TRIAL, [255] * 4) == [255, 255, 255, 0]
    assert play(stage, Priority.FALLBACK, [1] * 4) == [255, 255, 255, 1]
    assert play(stage, Priority.TRIAL, None) == [1] * 4
    assert play(stage, Priority.MULTISYNC, [2] * 4) == [2] * 4
    assert play(stage, Priority.FALLBACK, [1] * 4) == [2] * 4
    assert play(stage, Priority.TRIAL, [9] * 4) == [9, 9, 9, 2]
    assert play(stage, Priority.MULTISYNC, [3] * 4) == [9, 9, 9, 3]
    assert stage.snapshot().props.overridden.tolist() == [True, False]
    stage.engine.show_sequence(None, Priority.TRIAL)
    assert play(stage, Priority.MULTISYNC, [4] * 4) == [4] * 4


def test_a_trial_shows_over_live_data_without_the_master_is_not_recorded_and_gives_way_to_a_pattern():
    stage, recorded = Simulation(rig_of("pixels = 1\nsacn = { universe = 1 }")), []
    stage.engine.set_master(0.5)
    stage.engine.add_tap(lambda _, channels: recorded.append(list(channels)))
    assert play(stage, Priority.TRIAL, [9] * 3) == [9] * 3
    assert stage.show(1, lambda _: stage.sacn(1, [100] * 3)).picture() == [9] * 3
    assert recorded[-1] == [100] * 3
    stage.engine.set_override(Override(frozenset({"strip 1"}), lambda *_: np.full(3, 7, np.uint8), stage.now + 0.1))
    assert stage.picture() == [7] * 3
    assert play(stage.run(0.1), Priority.TRIAL, None) == [50] * 3


@pytest.mark.parametrize(
    ("keys", "sent", "shown"),
    [
        ('order = "RGB"\nbits = 16', [5, 5, 6, 200, 7, 7], [5, 7, 7]),
        ('order = "GRBW"', [5, 6, 7, 8], [6, 5, 7, 8]),
        ('order = "GRBW"\nwhite = "off"', [5, 6, 7], [6, 5, 7, 0]),
        ('order = "GRBW"\nwhite = "add"', [5, 6, 7], [6, 5, 7, 5]),
        ('order = "GRBW"\nwhite = "extract"', [5, 6, 7], [1, 0, 2, 5]),
        ('order = "GRBW"\nwhite = "extract"\ngamma = 2.2', [255, 128, 128], [0, 199, 0, 56]),
    ],
)
def test_a_trial_has_the_colours_of_a_song(keys, sent, shown):
    for priority in (Priority.TRIAL, Priority.MULTISYNC):
        assert play(Simulation(rig_of(f"pixels = 1\nddp = {{}}\n{keys}")), priority, sent) == shown


def test_a_frame_that_comes_after_its_player_was_stopped_does_not_take_the_strips_again():
    stage = Simulation(rig_of("pixels = 1\nddp = {}"))
    outlet, frame = Outlet(stage.engine.show_sequence, Priority.TRIAL), np.full(3, 9, np.uint8)
    outlet.show(frame)
    assert stage.picture() == [9] * 3
    outlet.close()
    outlet.show(frame)
    assert stage.picture() == [0] * 3
