"""Recordings of fppd 10.0 playing one sequence at 20 fps: 80 frames of 1,530 channels, and then black.

"dedup" is FPP's option to leave out what has not changed.
"""

from itertools import groupby

import pytest

from tests.support.captures import CAPTURES, read_capture
from tests.support.simulation import Simulation, rig_of

NAMES = sorted(path.stem for path in CAPTURES.glob("fpp-*.pcap"))
CHANNELS, STEP = 1530, 0.05
BLACK = bytes(CHANNELS)


def frame(number):
    """The first universe moves in each frame, the second in every fourth, and the third never. 40 to 55 are alike."""
    moved = 40 if 40 <= number <= 55 else number
    turns = moved, moved // 4 * 4, 0
    return bytes((7 * channel + 13 * turns[channel // 510]) % 255 + 1 for channel in range(CHANNELS))


def replayed(name, top):
    protocol = read_capture(name)[0].protocol
    place = "offset = 0" if protocol == "ddp" else "universe = 1"
    return Simulation(rig_of(f"pixels = 510\n{protocol} = {{ {place} }}", top=top)).replay(name).run(0.2)


def first_flushes(stage):
    """Of each picture, from the first that is lit."""
    changes = [next(same) for _, same in groupby(stage.flushes(), lambda flush: flush.data)]
    return changes[changes[0].data == BLACK :]


@pytest.mark.parametrize("name", NAMES)
def test_every_frame_is_shown_whole_in_order_and_on_time_and_then_black(name):
    stage = replayed(name, 'clock = "follow"')
    numbers, shown = [*range(41), *range(56, 80)], first_flushes(stage)
    assert [flush.data for flush in shown] == [*map(frame, numbers), BLACK]
    assert [flush.at for flush in shown[1:-1]] == pytest.approx([(n + 1) * STEP for n in numbers[1:]], abs=STEP / 2)
    assert not stage.codes_seen


@pytest.mark.parametrize("name", NAMES)
def test_the_fixed_clock_shows_them_too_but_for_the_last_which_black_follows_within_a_beat(name):
    stage = replayed(name, "")
    shown = [flush.data for flush in first_flushes(stage) if flush.data != frame(79)]
    assert shown == [*map(frame, [*range(41), *range(56, 79)]), BLACK]
    assert not stage.codes_seen
