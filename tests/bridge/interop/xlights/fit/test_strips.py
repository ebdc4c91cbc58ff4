from hypothesis import given
from hypothesis import strategies as st

from pixelspan.config.rig import pieces
from pixelspan.config.schema.model import SacnAddress
from pixelspan.interop.xlights.channels import Block, BlockMap
from pixelspan.interop.xlights.fit.names import Names
from pixelspan.interop.xlights.fit.report import Report
from pixelspan.interop.xlights.fit.strips import FittedString, StripMaker
from pixelspan.interop.xlights.layout import Layout


def on_the_wire(pixels, group=1, zigzag=0, reverse=False, null_start=0, null_end=0, **_):
    leds = [pixel for pixel in pixels for _ in range(group)]
    for start in range(zigzag, len(leds) - zigzag + 1, 2 * zigzag) if zigzag else ():
        leds[start : start + zigzag] = leds[start : start + zigzag][::-1]
    return [None] * null_start + (leds[::-1] if reverse else leds) + [None] * null_end


def in_threes(channels):
    return [tuple(channels[start : start + 3]) for start in range(0, len(channels), 3)]


@given(
    universes=st.lists(st.tuples(st.integers(1, 2), st.integers(1, 20)), min_size=1, max_size=6),
    start=st.integers(1, 12),
    pixels=st.integers(1, 25),
    group=st.integers(1, 3),
    run=st.integers(0, 5),
    reverse=st.booleans(),
    nulls=st.tuples(st.integers(0, 2), st.integers(0, 2)),
)
def test_however_the_universes_lie_each_led_gets_its_own_channels_or_is_reported(
    universes, start, pixels, group, run, reverse, nulls
):
    blocks, slots, number = [], [None] * 4, 0
    for step, size in universes:
        number += step
        blocks.append(Block(len(slots), size, "sacn", number))
        slots += [(number, slot) for slot in range(size)]
    slots += [None] * 100
    wanted = [
        pixel if all(pixel) and pixel[1][0] - pixel[0][0] < 2 and pixel[2][0] - pixel[1][0] < 2 else None
        for pixel in in_threes(slots[start : start + 3 * pixels])
    ]
    options = {"group": group, "zigzag": run * group, "reverse": reverse, "null_start": nulls[0], "null_end": nulls[1]}

    report = Report(Layout(blocks, {}, {}))
    strips = StripMaker(BlockMap(blocks), Names("a"), report).chain([FittedString("a", start, pixels, **options)])

    wire = []
    for strip in strips:
        keys = {key: value for key, value in strip.keys.items() if value is not None}
        parts = pieces(SacnAddress(**keys["sacn"]), 3 * keys["pixels"])
        taken = [(part.universe, part.start + slot) for part in parts for slot in range(part.length)]
        wire += on_the_wire(**keys | {"pixels": in_threes(taken)})
    assert wire == (on_the_wire(wanted, **options) if any(wanted) else [])
    assert bool(report.notes) == (None in wanted)
    assert len({strip.keys["name"] for strip in strips}) == len(strips)
