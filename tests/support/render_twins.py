"""Renders one rig with the kernel and with the reference, and compares all that comes of them."""

import json

import numpy as np

from pixelspan.core.canvas import Canvas, Feed
from pixelspan.core.power.budgets import Budgets
from pixelspan.core.render.blending import FULL_WEIGHT, Blender
from pixelspan.core.render.faders import Faders
from pixelspan.core.render.renderer import Controls, Renderer
from pixelspan.core.render.tables import Tables
from pixelspan.loader import parse_rig
from tests.oracles.render import PlainRenderer


def any_rig(choose):
    """`choose` picks one of a sequence."""
    entries = [choose(("", "[master]\nartnet = { universe = 1, channel = 1 }"))]
    for output in range(choose((1, 2, 3))):
        fuse = choose(("", "max_amps = 2.9", "max_amps = 5", 'on_loss = "color"\nloss_color = [1, 2, 3]'))
        entries.append(f'[[output]]\nname = "{output}"\ndriver = "virtual"\nfps = 5\n{fuse}')
        orders = choose((("RGB", "GRB", "BRG"), ("GRBW", "WRGB")))
        for strip in range(choose((1, 2, 3))):
            keys = {
                "pixels": choose((1, 2, 3, 5, 13, 64, 86, 171, 256)),
                "order": choose(orders),
                "group": choose((1, 1, 3)),
                "zigzag": choose((0, 0, 2, 7)),
                "reverse": choose((False, True)),
                "null_start": choose((0, 0, 2)),
                "null_end": choose((0, 0, 1)),
                "brightness": choose((100, 37.5, 0)),
                "gamma": choose((1, 2.2, 0.5)),
                "balance": choose(([100, 100, 100], [100, 90, 80], [0, 50, 100])),
                "dither": choose((False, False, True)),
                "bits": choose((8, 8, 16)),
                "interpolate": choose((False, False, True)),
                "white": choose(("sent", "off", "extract", "add")) if len(orders[0]) == 4 else "sent",
            }
            start = f"universe = {choose((1, 2, 9))}, channel = {choose((1, 4))}, size = {choose((510, 512, 30))}"
            addresses = (f"sacn = {{ {start} }}", f"artnet = {{ {start} }}", f"ddp = {{ offset = {choose((0, 7))} }}")
            entries.append(f'[[strip]]\nname = "{output}.{strip}"\noutput = "{output}"')
            entries += (f"{key} = {json.dumps(value)}" for key, value in keys.items())
            entries += addresses[choose((0, 1, 2)) :]
            entries.append(choose(("", "", "dimmer = { sacn = { universe = 1, channel = 2 } }")))
        if choose((False, True)):
            entries.append(f'[[fixture]]\nname = "{output}"\noutput = "{output}"\nchannels = {choose((1, 9, 600))}')
            entries += ("artnet = { universe = 3 }", choose(("", "follow_master = true", "address = 11000")))
    return parse_rig("\n".join(entries))


def compare_renderers(choose):
    """A few pictures, each from any feeds, and each brought to a few limits in turn."""
    rig = any_rig(choose)
    canvas, fuses, count = Canvas(rig), Budgets(rig).fuses, len(rig.lit_outputs)
    blender = Blender(rig, canvas)
    controls = Controls(np.ones(1), Faders(rig, canvas).places, blender.groups, blender.weights)
    twins = [kind(Tables(rig, canvas), canvas, controls, fuses) for kind in (Renderer, PlainRenderer)]
    for _ in range(3):
        darkest, brightest = choose(((0, 255), (255, 255), (0, 9), (0, 0)))
        canvas.levels[:] = np.random.default_rng(choose(range(256))).integers(
            darkest, brightest + 1, len(canvas.levels)
        )
        feeds, first = np.array([choose(tuple(Feed)[:-1]) for _ in rig.props], np.intp), choose(range(count))
        canvas.levels[canvas.held_at] = 255
        controls.master[0] = choose((1, 1, 0.5, 0.013, 0))
        controls.fader_places[1:] = choose((canvas.held_at, 1))
        controls.weights[:] = choose((FULL_WEIGHT, FULL_WEIGHT // 3, 1, 0))
        for twin in twins:
            twin.point(feeds)
            twin.render(first, count)
        _assert_same(rig, twins, first, fuses[first:].tolist())
        for _ in range(4):
            sums, peaks = twins[0].sums[first:].tolist(), twins[0].peaks[first:].tolist()
            limits = [
                choose((peak, total, max(peak - 1, 0), total * choose(range(100)) // 100, total // 200, 0))
                for total, peak in zip(sums, peaks, strict=True)
            ]
            frame_number = choose((0, 1, 15, 2**40 + 3))
            for twin in twins:
                twin.fit(first, limits, frame_number)
            _assert_same(rig, twins, first, limits)


def _assert_same(rig, twins, first, limits):
    native, reference = ([*map(bytes, each.frames), *map(list, (each.sums, each.peaks, each.steps))] for each in twins)
    assert native == reference
    for output, frame, limit in zip(rig.lit_outputs[first:], twins[0].frames[first:], limits, strict=True):
        assert sum(frame[: output.led_bytes]) <= limit
