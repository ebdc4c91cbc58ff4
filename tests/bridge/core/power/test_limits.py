import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelspan.core.render.override import Override
from tests.support.bridge import one_strip
from tests.support.simulation import Leds, Simulation, rig_of

IDLE_AMPS, AMPS_PER_STEP = 0.0007, 0.016 / 255  # a WS2812E
SUPPLY = '[[supply]]\nname = "psu"\nmax_amps = {}\n'


def amps(frame):
    return len(frame) / 3 * IDLE_AMPS + sum(frame) * AMPS_PER_STEP


def watch_supply(stage):
    """A list that grows by what all the LEDs together draw after each write."""
    history, wires = [], stage.wires
    stage.on_write.append(lambda _: history.append(sum(amps(leds.shown) for leds in wires.values())))
    return history


def test_full_white_stays_under_the_fuse_also_in_a_test_pattern():
    stage = Simulation(rig_of("pixels = 300\nddp = {}", output='chip = "ws2812e"\nmax_amps = 5'))
    stage.ddp(0, [255] * 900)
    assert stage.picture() == [84] * 900
    stage.ddp(0, [0] * 900)
    stage.engine.set_override(Override(frozenset({"strip 1"}), lambda *_: np.full((300, 3), 255, np.uint8), until=1))
    assert stage.picture() == [84] * 900
    assert stage.run(1).picture() == [0] * 900


def test_the_status_gives_the_current_of_the_frame_that_was_sent(start_bridge):
    bridge = start_bridge(one_strip("pixels = 300\nddp = {}", 'chip = "ws2812e"\nmax_amps = 5'))
    for sent, shown in ((50, 50), (255, 84)):
        bridge.send_ddp(0, [sent] * 900)
        bridge.wait_for_frame([shown] * 900)
        [status] = bridge.status()["outputs"]
        assert [status["amps"], status["wanted_amps"]] == pytest.approx([amps([shown] * 900), amps([sent] * 900)], 1e-3)


def test_dimming_keeps_hue_and_a_still_picture_still():
    stage = Simulation(rig_of("pixels = 300\nddp = {}", output='chip = "ws2812e"\nmax_amps = 3'))
    [picture] = stage.show(1, lambda _: stage.ddp(0, [240, 120, 60] * 300)).pictures()
    assert picture == picture[:3] * 300
    assert [picture[0] / picture[2], picture[1] / picture[2]] == pytest.approx([4, 2], rel=0.05)


outputs = st.fixed_dictionaries(
    {
        "pixels": st.integers(1, 60),
        "group": st.integers(1, 3),
        "gamma": st.sampled_from([1.0, 2.2]),
        "dither": st.sampled_from(["false", "true"]),
        "fps": st.sampled_from([40, 40, 30, 7]),
        "spare_amps": st.one_of(st.none(), st.floats(0.001, 4)),
    }
)


@settings(max_examples=150)
@given(st.lists(outputs, min_size=1, max_size=4), st.floats(0.001, 8), st.integers(0, 2**32))
def test_no_config_and_no_frame_passes_a_limit_and_none_is_dimmed_more_than_needed(lines, supply_spare, seed):
    chance, fuses, text = random.Random(seed), {}, ""
    for number, line in enumerate(lines):
        fuses[str(number)] = line["pixels"] * line["group"] * IDLE_AMPS + (line["spare_amps"] or 1000)
        text += (
            f'[[output]]\nname = "{number}"\ndriver = "virtual"\nchip = "ws2812e"\nsupply = "psu"\n'
            f"fps = {line['fps']}\n"
            f'max_amps = {fuses[str(number)]}\n[[strip]]\nname = "{number}"\noutput = "{number}"\n'
            f"ddp = {{ offset = {number * 180} }}\n"
        ) + "".join(f"{key} = {line[key]}\n" for key in ("pixels", "group", "gamma", "dither"))
    limit = sum(line["pixels"] * line["group"] for line in lines) * IDLE_AMPS + supply_spare
    stage = Simulation(text + SUPPLY.format(limit))
    history = watch_supply(stage)

    def send(_):
        tops = [chance.choice([0, 3, 40, 255]) for _ in lines]
        stage.ddp(0, [chance.choice([top, chance.randint(0, top)]) for top in tops for _ in range(180)])

    stage.show(0.4, send).run(0.5)
    assert max(history) <= limit + 1e-9
    total = history[-1]
    for status in stage.outputs():
        fuse, line = fuses[status["name"]], stage.leds[status["name"]]
        assert max(amps(flush.data) for flush in line.flushes) <= fuse + 1e-9
        if status["wanted_amps"] > status["amps"] and lines[int(status["name"])]["dither"] == "false":
            assert amps(line.shown) >= 0.9 * fuse or total >= 0.9 * limit


def two_on_a_supply(first='"virtual"', wires=None):
    strips = ("pixels = 100\nddp = {}", "pixels = 100\nddp = { offset = 300 }")
    config = rig_of(*strips, output='chip = "ws2812e"\nsupply = "psu"') + SUPPLY.format(3)
    stage = Simulation(config.replace('"virtual"', first, 1), wires)
    return stage, watch_supply(stage)


def test_a_strobe_that_jumps_between_two_outputs_gets_the_whole_supply_each_frame():
    stage, totals = two_on_a_supply()
    stage.show(1, lambda frame: stage.ddp(0, [255 * (frame % 2)] * 300 + [255 * (1 - frame % 2)] * 300))
    assert max(totals) <= 3
    assert min(totals[1::2]) > 2.9


def test_so_does_one_that_jumps_between_two_ports_of_a_device():
    stage, _ = two_on_a_supply()
    config = stage.engine.rig.text.replace('"virtual"', '"ws281x"\ngpio = 18', 1)
    stage = Simulation(config.replace('"virtual"', '"ws281x"\ngpio = 13'))
    totals = watch_supply(stage)
    stage.show(1, lambda frame: stage.ddp(0, [255 * (frame % 2)] * 300 + [255 * (1 - frame % 2)] * 300))
    assert 2.9 < min(totals) <= max(totals) <= 3


def test_a_device_that_has_never_opened_takes_no_share():
    missing = Leds()
    missing.trouble = "failed"
    stage, totals = two_on_a_supply(wires={"1": missing})
    stage.ddp(0, [255] * 600)
    assert amps(stage.run(1).picture("2")) > 2.9
    assert stage.problems["current_limited"].startswith('Output "2"')
    missing.trouble = None
    assert stage.run(1.1).picture("1") == stage.picture("2")
    assert max(totals) <= 3


def test_an_output_waits_for_anothers_slow_write_rather_than_show_a_black_frame():
    stage, _ = two_on_a_supply('"spi"\ndevice = "/dev/spidev0.0"')
    stage.ddp(0, [255] * 300 + [0] * 300)
    stage.run(0.06).ddp(0, [0] * 300 + [255] * 300)
    [dimmed], [flush] = stage.run_until(0.09).flushes("1", since=0.06), stage.flushes("2", since=0.06)
    assert dimmed.at <= flush.at < dimmed.at + 0.002
    assert amps(flush.data) > 2.9


def test_what_a_stalled_output_still_shows_is_not_given_to_another():
    stage, totals = two_on_a_supply()
    stage.ddp(0, [255] * 300 + [0] * 300)
    stage.run(0.1).leds["1"].trouble = "stalled"
    stage.ddp(0, [0] * 300 + [255] * 300)
    assert 'output "1" still takes its share' in stage.run(1).problems["current_limited"]
    assert max(totals) <= 3


@pytest.mark.parametrize("colour", ["gamma = 2.2", "brightness = 13", "balance = [100, 33, 7]"])
def test_a_dithered_level_averages_to_within_a_sixteenth_of_a_step(colour):
    stage = Simulation(rig_of(f"pixels = 256\nddp = {{}}\ndither = true\nnull_start = 1\n{colour}"))
    values = np.arange(256).repeat(3)
    stage.ddp(0, values.tolist())
    frames = np.array([list(flush.data) for flush in stage.run(1).flushes()[-16:]])
    exact = {"g": 255 * (values / 255) ** 2.2, "br": values * 0.13, "ba": values * np.tile([1, 0.33, 0.07], 256)}
    assert np.abs(frames[:, 3:].mean(axis=0) - exact.get(colour[:2], exact["g"])).max() < 1 / 16
    assert np.ptp(frames, axis=0).max() == 1
    assert not frames[:, :6].any()
