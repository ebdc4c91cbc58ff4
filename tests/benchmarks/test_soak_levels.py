"""The soak's check of pixels must see as well while the master is down as at full."""

import time

from benchmarks.harness import pattern
from benchmarks.soak.levels import Levels


def shown(frame, level):
    values = pattern.channels()[pattern.RED :: 3][frame : frame + 170]
    return bytes(round(255 * level * (value / 255) ** pattern.GAMMA) for value in values)


def test_only_a_whole_frame_at_a_level_that_the_master_had_is_known():
    levels = Levels()
    before = time.monotonic_ns()
    levels.note("the API", by_hand=0.6)
    fading, settled = time.monotonic_ns(), time.monotonic_ns() + 10**10

    def number(pixels, at_ns):
        return levels.frame_number(pixels, pattern.RED, 0, at_ns)

    assert [number(shown(500, level), before) for level in (1, 0.8, 0.6)] == [500, None, None]
    assert [number(shown(500, level), fading) for level in (1, 0.8, 0.6, 0.5)] == [500, 500, 500, None]
    assert [number(shown(900, level), settled) for level in (1, 0.61, 0.6, 0)] == [None, None, 900, None]
    assert number(shown(500, 0.8)[:85] + shown(501, 0.8)[85:], fading) is None
    assert number(shown(500, 0.8)[:85] + shown(500, 0.7)[85:], fading) is None
