"""White, 16 bits, blending and the master, against a model that takes one pixel at a time."""

import json
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelspan.core.render.colour import powers_of
from pixelspan.core.render.override import Override
from tests.oracles.render import raised
from tests.support.simulation import BACKUP, Simulation, rig_of

RGBW = 'chip = "sk6812-rgbw"'
STILL = "pixels = 1\ninterpolate = true\nsacn = { universe = 1 }"
DESK_MASTER = "[master]\nsacn = { universe = 90, channel = 1 }\n"
DIMMER = "dimmer = { artnet = { universe = 90, channel = 2 } }"


strips = st.fixed_dictionaries(
    {
        "pixels": st.integers(1, 90),
        "order": st.permutations("RGBW").map("".join),
        "white": st.sampled_from(["sent", "off", "extract", "add"]),
        "bits": st.sampled_from([8, 16]),
        "interpolate": st.booleans(),
        "reverse": st.booleans(),
        "group": st.sampled_from([1, 1, 2]),
        "gamma": st.sampled_from([1.0, 2.2, 0.7]),
        "brightness": st.sampled_from([100, 100, 37]),
        "balance": st.sampled_from([[100, 100, 100], [100, 90, 80, 70]]),
    }
)


def channels_of(strip):
    return strip["pixels"] * (4 if strip["white"] == "sent" else 3) * strip["bits"] // 8


def config_of(strip, more="", output="", top=""):
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in strip.items())
    keys += f"\nsacn = {{ universe = 1, size = 101 }}\n{DIMMER}\n{more}"
    return rig_of(keys, output=f"{RGBW}\n{output}", top=f"fps = 100\n{top}\n{DESK_MASTER}")


def send(stage, channels):
    for universe, start in enumerate(range(0, len(channels), 101), 1):
        stage.sacn(universe, channels[start : start + 101])


def exact_levels(strip, older, newer, share, gain):
    size, colours = strip["bits"] // 8, 4 if strip["white"] == "sent" else 3
    levels = []
    for pixel in sorted([*range(strip["pixels"])] * strip["group"], reverse=strip["reverse"]):
        values = [0, 0, 0, 0]
        for colour in range(colours):
            start = (pixel * colours + colour) * size
            old, new = (int.from_bytes(frame[start : start + size]) / (256**size - 1) for frame in (older, newer))
            values[colour] = (old + (new - old) * share) ** strip["gamma"]
        least = min(values[:3])
        if strip["white"] == "extract":
            values = [values[0] - least, values[1] - least, values[2] - least, least]
        elif strip["white"] == "add":
            values[3] = least
        for colour in map("RGBW".index, strip["order"]):
            percent = strip["brightness"] * [*strip["balance"], 100][colour] / 100
            levels.append(255 * gain * percent / 100 * values[colour])
    return np.array(levels)


@settings(max_examples=60)
@given(strips, st.sampled_from([1, 1, 0.5, 0.07]), *[st.sampled_from([255, 255, 200, 3])] * 2, st.integers(0, 2**32))
def test_every_flush_equals_the_naive_model(strip, master, desk, dimmer, seed):
    chance, stage = random.Random(seed), Simulation(config_of(strip))
    stage.engine.set_master(master)
    stage.sacn(90, [desk], b"the master desk.")
    stage.artnet(90, [0, dimmer])
    frames = [chance.randbytes(channels_of(strip)) for _ in range(8)]
    stage.run_until(0.103).show(8 / 25, lambda number: send(stage, frames[number]), fps=25)
    flushes = stage.run(0.1).flushes(since=0.103 + 5 / 25)
    assert len(flushes) > 15
    for at, data in flushes:
        number = min(int((at - 0.103) * 25), 7)
        share = min((at - 0.103) * 25 - number, 1) if strip["interpolate"] else 1
        exact = exact_levels(strip, frames[number - 1], frames[number], share, master * desk / 255 * dimmer / 255)
        # A blend is kept to 16 bits, which a gamma under 1 magnifies near black.
        assert np.abs(list(data) - exact).max() <= (0.7 if share < 1 else 0.502 if strip["bits"] == 16 else 0.5 + 1e-9)


@settings(max_examples=50)
@given(strips, st.booleans(), st.floats(0.2, 3), st.booleans(), st.integers(0, 2**32))
def test_no_frame_passes_a_limit_while_everything_moves(strip, dithers, amps, by_supply, seed):
    limit = 'supply = "psu"' if by_supply else f"max_amps = {amps}"
    config = config_of(strip, f"dither = {json.dumps(dithers)}", limit) + f'[[supply]]\nname = "psu"\nmax_amps = {amps}'
    chance, stage = random.Random(seed), Simulation(config)

    def frame(_):
        top = chance.choice([0, 40, 255, 255])
        send(stage, bytes(chance.choice([top, chance.randint(0, top)]) for _ in range(channels_of(strip))))
        stage.sacn(90, [chance.choice([255, 255, 90])], b"the master desk.")
        stage.engine.set_master(chance.choice([0.2, 1, 1]), chance.choice([0, 0.1]))

    stage.show(0.4, frame, fps=25).reload(config).show(0.4, frame, fps=25)
    [output] = stage.engine.rig.outputs
    assert max(output.idle_amps + sum(flush.data) * output.amps_per_step for flush in stage.flushes()) <= amps + 1e-9


def test_dither_shows_the_fraction_of_sixteen_bits():
    stage = Simulation(rig_of("pixels = 1\nbits = 16\ndither = true\nddp = {}"))
    stage.ddp(0, b"".join(value.to_bytes(2) for value in (257 + 128, 64, 65535)))
    frames = [list(flush.data) for flush in stage.run(1).flushes()[-16:]]
    assert np.mean(frames, axis=0).tolist() == [1.5, 0.25, 255]


@pytest.mark.parametrize("clock", ["fixed", "follow"])
def test_a_slow_fade_moves_at_every_flush_and_settles_when_the_sender_pauses(clock):
    stage = Simulation(rig_of("pixels = 1\ninterpolate = true\nddp = {}", top=f'fps = 100\nclock = "{clock}"'))
    chance = random.Random(1)
    for frame in range(32):
        stage.run_until(0.003 + frame / 25 + chance.uniform(0, 0.001)).ddp(0, [8 * frame] * 3)
    levels = [flush.data[0] for flush in stage.flushes(since=0.2)]
    assert len(levels) > 100
    assert set(np.diff(levels)) <= {1, 2, 3}
    assert stage.run(3).pictures(since=1.3) == [[248] * 3]
    stage.ddp(0, [9] * 3)
    assert stage.run(0.011).flushes()[-1].data[0] == 9


def test_a_sequence_is_blended_too():
    stage = Simulation(
        rig_of("pixels = 1\ninterpolate = true\nfseq = {}", output='on_loss = "play"', top="fps = 100")
        + '[playback]\nfile = "x"'
    )
    stage.run(0.1).show(1.5, lambda frame: stage.engine.show_sequence(np.full(3, 5 * frame, np.uint8)), fps=20)
    levels = [flush.data[0] for flush in stage.flushes(since=0.4)]
    assert len(levels) > 110
    assert set(np.diff(levels)) == {1}


def test_a_cue_among_repeats_of_a_still_look_is_not_smeared_over_their_interval():
    stage = Simulation(rig_of("pixels = 1\ninterpolate = true\nsacn = { universe = 1 }", top="fps = 100"))
    stage.show(8, lambda _: stage.sacn(1, [0] * 3), fps=1.25)
    stage.show(0.1, lambda _: stage.sacn(1, [200] * 3))
    assert stage.flushes()[-5].data[0] == 200


def test_blending_goes_on_through_a_reload_a_failover_and_a_loss_with_no_black_frame():
    strip = "pixels = 1\ninterpolate = true\nsacn = { universe = 1 }\nartnet = { universe = 1 }"
    config = rig_of(strip, output='on_loss = "color"\nloss_color = [7, 7, 7]', top="fps = 100")
    stage = Simulation(config)
    stage.show(1, lambda _: (stage.sacn(1, [100] * 3), stage.artnet(1, [200] * 3)), fps=25)
    stage.reload(config.replace("pixels = 1", "pixels = 1\ngroup = 1"))
    stage.show(4, lambda _: stage.artnet(1, [200] * 3), fps=25).run(6)
    assert stage.pictures(since=0.1) == [[100] * 3, [200] * 3, [7] * 3]


def test_strips_with_different_senders_blend_each_at_its_own_pace():
    keys = "pixels = 1\ninterpolate = true\nartnet = {{ universe = {} }}"
    stage = Simulation(rig_of(keys.format(1), keys.format(2), top="fps = 100"))

    def frame(number):
        if number % 4 == 0:
            stage.artnet(1, [number] * 3)
        if number % 10 == 0:
            stage.artnet(2, [number] * 3, BACKUP)

    stage.run(0.003).show(2.5, frame, fps=100)
    for output in "12":
        assert np.diff([flush.data[0] for flush in stage.flushes(output, 0.5)]).max() <= 2


@pytest.mark.parametrize("keys", ['white = "extract"', "bits = 16", "interpolate = true"])
def test_a_test_pattern_reaches_every_colour_whatever_the_strip_takes_and_the_master(keys):
    stage = Simulation(rig_of(f'pixels = 2\norder = "GRBW"\n{keys}\nddp = {{}}\n{DIMMER}', output=RGBW))
    stage.engine.set_master(0)
    stage.artnet(90, [0, 0])
    stage.engine.set_override(Override(frozenset({"strip 1"}), lambda *_: np.arange(1, 9, dtype=np.uint8), until=9))
    assert stage.picture() == [2, 1, 3, 4, 6, 5, 7, 8]


def test_a_sixteen_bit_strip_fades_out_evenly_and_shows_its_loss_colour():
    strip = "pixels = 1\nbits = 16\nddp = {}"
    stage = Simulation(rig_of(strip, output='on_loss = "fade"\nloss_timeout = 1'))
    stage.ddp(0, [128, 0] * 3)
    assert set(np.diff([picture[0] for picture in stage.run(3).pictures(since=0.1)])) <= {-1, -2, -3, -4}
    assert stage.picture() == [0] * 3
    stage.reload(rig_of(strip, output='on_loss = "color"\nloss_color = [255, 120, 1]\nloss_timeout = 1'))
    assert stage.picture() == [255, 120, 1]


@pytest.mark.parametrize("gamma", [0.1, 0.25, 0.5, 1, 2.2, 10])
def test_gamma_is_right_for_every_value_of_sixteen_bits(gamma):
    values = np.arange(65536)
    found = raised(powers_of(gamma, 16), values, are_wide=True)
    assert (found[0], found[-1]) == (0, 1)
    assert np.abs(found - (values / 65535) ** gamma).max() * 255 < 1 / 400


@pytest.mark.parametrize(
    ("white", "colour", "shown"),
    [
        ("off", [0, 0, 0, 255], [0, 0, 0, 255]),
        ("extract", [200, 120, 50], [150, 70, 0, 50]),
        ("add", [9, 9, 9, 250], [9, 9, 9, 255]),
    ],
)
def test_a_loss_colour_reaches_the_white_led_of_a_strip_that_takes_three_colours(white, colour, shown):
    strip = f'pixels = 2\norder = "RGBW"\nwhite = "{white}"\nddp = {{}}'
    stage = Simulation(rig_of(strip, STILL, output=f'{RGBW}\non_loss = "color"\nloss_color = {colour}'))
    assert stage.run(6).picture() == shown * 2


PINK = 'pixels = 1\norder = "RGBW"\nwhite = "extract"\ngamma = 2.2\nddp = {}\n'


@pytest.mark.parametrize(("keys", "repeat"), [("", 1), ("bits = 16", 2), ("interpolate = true", 1)])
def test_white_is_taken_from_the_light_that_gamma_gives(keys, repeat):
    stage = Simulation(rig_of(PINK + keys, output=RGBW))
    stage.ddp(0, np.repeat([255, 128, 128], repeat).tolist())
    assert stage.run(1).picture() == [199, 0, 0, 56]
    stage.engine.set_master(0.5)
    assert stage.run(1).picture() == [100, 0, 0, 28]


def test_dither_and_a_current_limit_keep_the_shares_of_colour_and_white():
    stage = Simulation(rig_of(PINK + "dither = true\nbrightness = 2", output=RGBW))
    stage.ddp(0, [255, 128, 128])
    frames = [list(flush.data) for flush in stage.run(1).flushes()[-16:]]
    assert np.mean(frames, axis=0) == pytest.approx([3.98, 0, 0, 1.12], abs=1 / 32)
    stage = Simulation(rig_of(PINK + "group = 100", output=f"{RGBW}\nmax_amps = 1.1"))
    stage.ddp(0, [255, 128, 128])
    assert stage.picture()[:4] == pytest.approx([99.5, 0, 0, 28], abs=1)


def test_a_loss_colour_gives_the_light_of_the_same_colour_from_a_sender():
    stage = Simulation(rig_of(PINK, output=f'{RGBW}\non_loss = "color"\nloss_color = [255, 128, 128]'))
    assert stage.run(6).picture() == [199, 0, 0, 56]


@pytest.mark.parametrize(("sender_fps", "fps"), [(44, 40), (60, 40), (44, 20)])
def test_a_reload_never_blends_from_black_however_fast_the_sender(sender_fps, fps):
    config = rig_of(STILL, top=f"fps = {fps}")
    stage = Simulation(config)
    for frames in range(20, 40):
        stage.start_reload(config)
        stage.show(frames / sender_fps, lambda _: stage.sacn(1, [200] * 3), fps=sender_fps)
    assert stage.pictures(since=0.1) == [[200] * 3]


def test_a_fade_stays_smooth_beside_a_merged_sender_of_zeros():
    stage = Simulation(rig_of(STILL, top="fps = 100"))

    def tick(number):
        if number % 8 == 0:
            stage.sacn(1, [number] * 3)
        if number % 5 == 2:
            stage.sacn(1, [0] * 3, address=BACKUP)

    levels = [flush.data[0] for flush in stage.run(0.003).show(1.25, tick, fps=200).flushes(since=0.3)]
    assert np.mean(np.diff(levels) > 0) > 0.95
