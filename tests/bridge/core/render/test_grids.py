"""Grids and `leds`, against a model that takes one LED at a time."""

import json
import random
from itertools import pairwise, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelspan.core.priority import Priority
from pixelspan.loader import parse_rig
from pixelspan.playback.channels import ChannelMap, places_of
from pixelspan_protocols.fseq.header import Range
from tests.support.grids import as_csv, grid_config, toml_keys, walk, write_map
from tests.support.simulation import Simulation, rig_of

WIRINGS = list(product(["top-left", "top-right", "bottom-left", "bottom-right"], ["rows", "columns"], [True, False]))
COLUMNS = 'width = 3\nheight = 2\nwiring = "columns"\nddp = {}'
PICTURE = [level for cell in range(1, 7) for level in (cell * 10,) * 3]
ON_THE_WIRE = {"1": [10] * 3 + [40] * 3 + [50] * 3, "2": [20] * 3 + [30] * 3 + [60] * 3}


@pytest.mark.parametrize(("start", "wiring", "snake"), WIRINGS)
def test_every_wiring_is_the_walk_along_its_wire(start, wiring, snake):
    for width, height in product([1, 2, 5], [1, 3, 4]):
        keys = toml_keys(width=width, height=height, start=start, wiring=wiring, snake=snake, ddp={})
        [grid] = parse_rig(grid_config(keys, width * height)).grids
        assert grid.layout.cells.tolist() == [y * width + x for x, y in walk(width, height, start, wiring, snake)]


def naive_strip(strip, colours, bits, pixel_at):
    """`pixel_at` gives the channels of one of the strip's pixels."""
    leds = strip.get("leds", strip["pixels"] * strip.get("group", 1))
    shown = [led * strip["pixels"] // leds for led in range(leds)]
    if run := strip["zigzag"]:
        for start in range(run, leds - run + 1, 2 * run):
            shown[start : start + run] = reversed(shown[start : start + run])
    wire, size = [0] * len(strip["order"]) * strip["null_start"], bits // 8
    for pixel in reversed(shown) if strip["reverse"] else shown:
        sent = pixel_at(pixel)
        light = [int.from_bytes(sent[at * size :][:size]) / (256**size - 1) for at in range(colours)] + [0]
        light, least = [each ** strip["gamma"] for each in light], min(light[:3]) ** strip["gamma"]
        if strip["white"] in ("extract", "add"):
            light = [*(each - least * (strip["white"] == "extract") for each in light[:3]), least]
        wire += [255 * light["RGBW".index(colour)] for colour in strip["order"]]
    return wire


def random_strip(chance, pixels, colours, bits):
    letters = "RGBW" if colours == 4 or chance.random() < 0.5 else "RGB"
    return {
        "pixels": pixels,
        "order": "".join(chance.sample(letters, len(letters))),
        "white": chance.choice(["off", "extract", "add"]) if len(letters) > colours else "sent",
        "bits": bits,
        "gamma": chance.choice([1.0, 2.2]),
        "zigzag": chance.choice([0, 0, 3]),
        "reverse": chance.random() < 0.3,
        "null_start": chance.choice([0, 0, 2]),
        "interpolate": chance.random() < 0.3,
        **chance.choice([{}, {}, {"group": 2}, {"leds": chance.randint(1, 3 * pixels + 2)}]),
    }


def check_output(stage, number, exact, amps):
    """Under its limit it is exact. Over it, it is the same picture, dimmed to the limit."""
    output, shown = stage.engine.rig.outputs[number], stage.picture(str(number + 1))
    allowed = (amps - output.idle_amps) / output.amps_per_step
    assert sum(shown) <= allowed + 1e-6
    if sum(exact) + len(exact) <= allowed:
        assert shown == pytest.approx(exact, abs=0.502)
    else:
        assert shown == pytest.approx([level * min(1, allowed / sum(exact)) for level in exact], abs=2.5)


def send(stage, protocol, channels):
    for step, start in enumerate(range(0, len(channels), 101)):
        if protocol == "ddp":
            stage.ddp(7 + start, channels[start : start + 101], push=start + 101 >= len(channels))
        else:
            getattr(stage, protocol)(1 + step, channels[start : start + 101])


def address(protocol):
    return {protocol: {"offset": 7} if protocol == "ddp" else {"universe": 1, "size": 101}}


shows = (
    st.integers(0, 2**32),
    st.sampled_from(["sacn", "artnet", "ddp"]),
    st.sampled_from([3, 4]),
    st.sampled_from([8, 16]),
)


@settings(max_examples=120)
@given(st.sampled_from([*WIRINGS, *["csv", "json"] * 6]), *shows)
def test_a_grid_equals_the_naive_model(tmp_path_factory, kind, seed, protocol, colours, bits):
    chance, folder = random.Random(seed), tmp_path_factory.mktemp("grid")
    width, height = chance.randint(2, 9), chance.randint(1, 7)
    if kind in WIRINGS:
        places = walk(width, height, *kind)
        keys = {"width": width, "height": height, **dict(zip(("start", "wiring", "snake"), kind, strict=True))}
    else:
        places = chance.sample(list(product(range(width), range(height))), chance.randint(1, width * height))
        leds = [places.index((x, y)) if (x, y) in places else -1 for y in range(height) for x in range(width)]
        ledmap = json.dumps({"width": width, "height": height, "map": leds})
        write_map(folder, f"map.{kind}", as_csv(width, height, places) if kind == "csv" else ledmap)
        keys = {"map": f"map.{kind}"}
    cuts = sorted({0, len(places), *(chance.randrange(len(places)) for _ in range(3))})
    strips = [random_strip(chance, end - first, colours, bits) for first, end in pairwise(cuts)]
    amps = [chance.choice([100, 100, 0.3]) for _ in strips]
    outputs = [f"max_amps = {each}" for each in amps]
    config = grid_config(
        toml_keys(**keys, **address(protocol)), *(toml_keys(**each) for each in strips), output=outputs
    )
    stage, step = Simulation(f'{config}[playback]\nfolder = "{folder}/sequences"'), colours * bits // 8
    sent = chance.randbytes(width * height * step)
    stage.show(0.2, lambda _: send(stage, protocol, sent))
    for number, strip in enumerate(strips):
        pixels = [sent[(y * width + x) * step :][:step] for x, y in places[cuts[number] :]]
        check_output(stage, number, naive_strip(strip, colours, bits, pixels.__getitem__), amps[number])


@settings(max_examples=60)
@given(st.integers(1, 30), st.integers(1, 120), *shows)
def test_leds_equals_the_naive_model(pixels, leds, seed, protocol, colours, bits):
    chance, step = random.Random(seed), colours * bits // 8
    strip, amps = random_strip(chance, pixels, colours, bits) | {"leds": leds}, chance.choice([100, 0.5])
    stage = Simulation(rig_of(toml_keys(**strip, **address(protocol)), output=f"max_amps = {amps}"))
    sent = chance.randbytes(pixels * step)
    stage.show(0.2, lambda _: send(stage, protocol, sent))
    check_output(stage, 0, naive_strip(strip, colours, bits, lambda pixel: sent[pixel * step :][:step]), amps)


def test_each_output_of_a_grid_keeps_its_own_rule_for_a_loss():
    rules = ['on_loss = "fade"'] * 2 + ['on_loss = "color"\nloss_color = [1, 2, 3]', "", 'on_loss = "black"']
    stage = Simulation(grid_config(COLUMNS, 1, 2, 1, 1, 1, output=[f"loss_timeout = 1\n{rule}" for rule in rules]))
    stage.ddp(0, PICTURE)
    stage.run(1.5)
    halfway = [level for name in "12" for level in stage.flushes(name)[-1].data[::3]]
    assert halfway == pytest.approx([5, 20, 25], abs=2)
    assert [stage.run(1).picture(name) for name in "12345"] == [[0] * 3, [0] * 6, [1, 2, 3], [30] * 3, [0] * 3]


def test_all_the_strips_of_a_grid_blend_together():
    keys = 'pixels = 3\norder = "RGB"\ninterpolate = true'
    stage = Simulation("fps = 100\n" + grid_config(COLUMNS, keys, keys))
    stage.show(1, lambda frame: stage.ddp(0, [8 * frame] * 18), fps=25)
    first, second = ([flush.data[0] for flush in stage.flushes(name, since=0.3)] for name in "12")
    assert first == second
    assert {after - before for before, after in pairwise(first)} <= {1, 2, 3}


def test_a_sequence_and_a_recording_hold_the_picture_once():
    after = '[[strip]]\nname = "after"\noutput = "2"\npixels = 1\norder = "RGB"\nddp = { offset = 18 }\n'
    stage, tapped = Simulation(grid_config(COLUMNS, 3, 3) + after), []
    channels = ChannelMap(places_of(stage.engine.rig), [Range(0, 21)])
    stage.pipeline.taps = (lambda _, levels: tapped.append(levels),)
    stage.ddp(0, [*PICTURE, 7, 8, 9])
    stage.run(0.1)
    assert channels.to_stored(tapped[-1]) == bytes([*PICTURE, 7, 8, 9])
    stage.ddp(0, bytes(21))
    stage.engine.show_sequence(channels.to_props(bytes([*PICTURE, 1, 2, 3])), Priority.TRIAL)
    assert (stage.picture("1"), stage.picture("2")) == (ON_THE_WIRE["1"], [*ON_THE_WIRE["2"], 1, 2, 3])
