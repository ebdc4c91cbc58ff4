"""Senders that number their sACN packets oddly are shown, and only real loss is called loss."""

import random
from itertools import count

import pytest

from tests.support.simulation import Simulation, rig_of


def stage_of(universes):
    return Simulation(rig_of(*(f"pixels = 1\nsacn = {{ universe = {each + 1} }}" for each in range(universes))))


@pytest.mark.parametrize("number", [0, 1, 77, 255])
def test_a_sender_that_gives_every_packet_one_number_is_shown_at_its_full_rate(number):
    stage = Simulation(rig_of("pixels = 1\nsacn = { universe = 1 }", top='clock = "follow"'))
    stage.show(5, lambda frame: stage.sacn(1, [frame + 1] * 3, sequence=number))
    assert [picture[0] for picture in stage.pictures()][-197:] == list(range(4, 201))
    assert not stage.codes_seen


def test_two_copies_of_each_packet_are_still_dropped():
    stage = stage_of(1)
    stage.show(1, lambda frame: [stage.sacn(1, [level] * 3, sequence=frame + 9) for level in (5, 6, 7)])
    assert stage.picture() == [5] * 3


def play(universes, *, shared, loss=0.0, changing=1.0, elsewhere=0, fps=40):
    """`elsewhere` is how many more universes the sender has, for other controllers."""
    stage, chance, sent_in = stage_of(universes), random.Random(universes), {}
    counters = [count()] * (universes + elsewhere) if shared else [count(7 * each) for each in range(universes)]

    def send(frame):
        for universe, counter in enumerate(counters, 1):
            if universe == 1 or chance.random() < changing or frame - sent_in.get(universe, -fps) >= fps:
                sent_in[universe], number = frame, next(counter) % 256
                if universe <= universes and chance.random() >= loss:
                    stage.sacn(universe, [9] * 3, sequence=number)

    return stage.show(8, send, fps)


@pytest.mark.parametrize("how", [{}, {"changing": 0.1}, {"changing": 0.7}, {"elsewhere": 4}, {"fps": 1}], ids=str)
@pytest.mark.parametrize("universes", [2, 3, 24])
def test_one_counter_for_all_universes_is_no_loss(universes, how):
    assert "sequence_gaps" not in play(universes, shared=True, **how).codes_seen


@pytest.mark.parametrize(
    ("universes", "shared", "loss"),
    [(1, False, 0.1), (3, False, 0.05), (3, False, 0.5), (24, False, 0.02), (3, True, 0.1)],
)
def test_real_loss_is_reported(universes, shared, loss):
    assert "Use a cable" in play(universes, shared=shared, loss=loss).problems["sequence_gaps"]


@pytest.mark.parametrize(("frames_a_skip", "is_loss"), [(120, False), (20, True)])
def test_a_number_skipped_as_each_song_ends_is_no_loss_but_one_a_second_is(frames_a_skip, is_loss):
    stage = stage_of(5)

    def send(frame):
        for universe in range(1, 6):
            stage.sacn(universe, [9] * 3, sequence=(frame + frame // frames_a_skip) % 256)

    assert stage.show(14, send, fps=20).codes_seen == ({"sequence_gaps"} if is_loss else set())
