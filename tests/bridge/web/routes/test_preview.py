import numpy as np
import pytest

from pixelspan.web.routes.preview import screen_colors


@pytest.mark.parametrize("lit", [0, 499, 1000])
def test_a_lone_led_shows_in_its_place_however_long_the_strip(lit):
    levels = np.zeros((1001, 3), np.uint8)
    levels[lit] = (1, 2, 3)
    expected = bytearray(30)
    place = min(lit // 100, 9)
    expected[3 * place : 3 * place + 3] = (1, 2, 3)
    assert screen_colors(levels, 10) == expected


def test_neighbours_are_not_blended_into_a_colour_that_none_has():
    assert screen_colors(np.array([(200, 0, 0), (0, 255, 0), (0, 0, 90)], np.uint8), 1) == bytes((0, 255, 0))


def test_the_white_led_adds_to_the_others():
    assert screen_colors(np.array([(250, 0, 5, 10)], np.uint8), 9) == bytes((255, 10, 15))
