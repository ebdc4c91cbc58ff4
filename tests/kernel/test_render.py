import random

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelspan.core.canvas import Canvas
from pixelspan.core.render.tables import Tables, spread_strides
from pixelspan.loader import parse_rig
from tests.support.render_twins import compare_renderers
from tests.support.simulation import rig_of


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_the_kernel_renders_the_bytes_that_the_reference_does(seed):
    compare_renderers(random.Random(seed).choice)


def test_the_strides_walk_the_leds_in_the_order_of_the_golden_ratio():
    for leds in [*range(1, 250), 800, 1597, 1598, 65535]:
        (forward, back), walk = spread_strides(leds), [0]
        for _ in range(leds - 1):
            led = walk[-1]
            walk.append(led + forward if led + forward < leds else led - back if led >= back else led + forward - back)
        assert walk == np.argsort(np.arange(leds) * ((5**0.5 - 1) / 2) % 1).tolist(), leds


def test_strips_that_are_wired_alike_share_their_maps():
    rig = parse_rig(rig_of(*(f"pixels = 680\nsacn = {{ universe = {1 + 4 * number} }}" for number in range(50))))
    assert len(Tables(rig, Canvas(rig)).maps) == 2 * 680 * 3
