"""The real `dpi` driver under the real engine, on a stand-in card."""

import errno
import sys
from random import Random

import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from pixelspan.commission import rehearsal
from pixelspan.errors import BadInput
from pixelspan.host.accounts import account_of
from pixelspan.install.unit import unit_text
from pixelspan.loader import parse_rig
from tests.support.bridge import wait_until
from tests.support.display import CONSOLE, lay_out
from tests.support.simulation import Simulation


def line(gpio, pixels=2, keys="", name=None):
    name = name or f"line {gpio}"
    return (
        f'[[output]]\nname = "{name}"\ndriver = "dpi"\ngpio = {gpio}\n{keys}\n'
        f'[[strip]]\nname = "{name}"\noutput = "{name}"\npixels = {pixels}\nsacn = {{ universe = {gpio} }}\n'
    )


def steady(stage, seconds=0.2, level=9):
    return stage.show(seconds, lambda _: [stage.sacn(gpio, [level] * 30) for gpio in (4, 5, 6)])


@pytest.fixture
def start(card):
    stages = []

    def started(config):
        stages.append(Simulation(config, card=card))
        return stages[-1]

    yield started
    for stage in stages:
        stage.engine.stop()
    assert card.connected == []


def not_flips(card):
    return [event for event in card.events if not event.startswith("flip")]


def watch(card):
    seen = []
    card.on_refresh = lambda: seen.append(card.lines())
    return seen


@pytest.mark.parametrize(
    ("config", "said"),
    [
        (line(3), "3 is not one of the display's data lines. Use one from 4 to 27"),
        (line(28), "28 is not one of the display's data lines"),
        (line(4) + line(4, name="twin"), 'GPIO 4 is already used by output "line 4"'),
        (line(18) + line(18, name="pwm").replace("dpi", "ws281x"), 'GPIO 18 is already used by output "line 18"'),
        (line(4) + line(5, keys="fps = 20"), '20 is not the 40 of output "line 4"'),
        (line(4, keys='device = "/dev/dri/card0"') + line(5, keys='device = "/dev/dri/card1"'), "is not that of"),
        (line(4, keys='chip = "apa102"'), "needs a clock line"),
        (line(4, 813), "Use at most 812 pixels on this output, or set fps = 30 for all dpi outputs"),
        (line(4, keys="fps = 20") + line(5) + line(6), '"line 4": fps: 20 is not the 40 of output "line 5"'),
        (line(4, keys='device = "/dev/spidev0.0"'), "is not a display card. Leave it out"),
        (line(4, 8181, "fps = 1"), "more than the 8180 that fit in the tallest display mode"),
    ],
)
def test_what_no_board_can_do_is_refused(config, said):
    with pytest.raises(BadInput) as refusal:
        parse_rig(config)
    assert said in str(refusal.value)


@pytest.mark.parametrize(
    ("gpio", "driver", "device"), [(11, "spi", "/dev/spidev0.0"), (14, "adalight", "/dev/serial0")]
)
def test_check_refuses_a_pin_that_another_outputs_device_takes(tmp_path, gpio, driver, device):
    other = line(4, name="other").replace('"dpi"\ngpio = 4', f'"{driver}"\ndevice = "{device}"')
    (path := tmp_path / "show.toml").write_text(line(gpio) + other)
    refusal = CliRunner().invoke(main, ["check", str(path)]).output
    assert f'GPIO {gpio} is one of the pins of {device}, which output "other" uses' in refusal


def test_check_gives_the_real_rate_on_each_board_or_on_this_one(tmp_path, request):
    (path := tmp_path / "show.toml").write_text(line(4, 800) + line(5))
    said = CliRunner().invoke(main, ["check", str(path)]).output
    assert "dpi on a Zero 2 W or Pi 3: 40.064 fps, so a frame is doubled every 16 s." in said
    assert "dpi on a Pi 5: 40.002 fps, so a frame is doubled every 666 s." in said
    assert [row.split()[-3:] for row in said.splitlines() if " dpi " in row] == [
        ["24.54", "ms", "40.7"],
        ["0.48", "ms", "2067.8"],
    ]
    request.getfixturevalue("new_card")("pi4")
    said = CliRunner().invoke(main, ["check", str(path)]).output
    assert [each for each in said.splitlines() if "dpi on" in each] == [
        "dpi on a Pi 4: 39.959 fps, so a frame is skipped every 24 s."
    ]


@pytest.mark.parametrize("clock", ["fixed", "follow"])
def test_frames_stay_whole_and_in_order_and_one_is_doubled_as_often_as_check_says(card, start, clock):
    stage, shown = start(f'clock = "{clock}"\n' + line(4) + line(5)), []
    steady(stage, 2)

    def note():
        words = card.pixels()[0, 3::12][:8]
        shown.append((stage.now, [int("".join(str(word >> bit & 1) for word in words), 2) for bit in (0, 1)]))

    card.on_refresh = note
    stage.show(20, lambda frame: [stage.sacn(gpio, [(frame + 10) % 256] * 6) for gpio in (4, 5)])
    assert all(first == second for _, (first, second) in shown)
    values = [value for _, (value, _) in shown[3:]]
    assert values == [(values[0] + step) % 256 for step in range(len(values))]
    assert round((shown[-1][0] - shown[3][0]) * 40.064) - (len(values) - 1) in (1, 2)
    assert not stage.problems


def test_a_frame_that_finds_a_flip_pending_is_shown_late_unless_a_newer_one_comes(card, start):
    stage = start('clock = "follow"\n' + line(4, 1))
    stage.show(2, lambda _: stage.sacn(4, [0] * 3), fps=2)
    at = stage.now + (card.refresh_at - stage.now) % 0.02496
    stage.run_until(at)
    seen = watch(card)
    for level, after in ((1, 0.002), (2, 0.010), (3, 0.030), (4, 0.052)):  # it refreshes at 25, 50 and 75 ms
        stage.run_until(at + after).sacn(4, [level] * 3)
    stage.run_until(at + 0.08)
    assert [lines[4][0] for lines in seen] == [1, 3, 4]


@pytest.mark.parametrize(("board", "skipped"), [("pi3", 0), ("pi4", 1)])
def test_a_jittery_sender_loses_no_more_frames_than_the_displays_rate_must(new_card, board, skipped):
    card, chance, shown = new_card(board), Random(1), []
    stage = Simulation(line(4, 1), card=card)
    card.quiet = True
    encoder = stage.run(1).pipeline.plan.writers[0].device._encoder
    encoder.draw = lambda frames, _: shown.append(int.from_bytes(frames))
    for frame in range(1000):
        stage.run_until(1 + frame / 40 + chance.uniform(0, 0.001)).sacn(4, [frame >> 8, 0, frame & 255])
    assert shown == sorted(shown)
    assert len(set(range(100, 990)) - set(shown)) <= skipped
    stage.engine.stop()


def test_a_still_picture_wakes_it_once_a_second_and_the_displays_refreshes_count_as_frames(card, start):
    stage = steady(start(line(4))).run(15)
    seen, beats = watch(card), stage.engine.loop.beats
    stage.run(20)
    assert (stage.engine.loop.beats - beats, seen) == (20, [{4: bytes([9] * 6)}] * 20)
    assert stage.outputs()[0]["fps"] == pytest.approx(40, abs=0.5)
    assert "output_late" not in stage.codes_seen
    stage.sacn(4, [7] * 6)
    assert stage.run(0.051) and card.lines() == {4: bytes([7] * 6)}


def test_a_look_that_a_desk_keeps_sending_is_drawn_a_few_times_a_second(card, start):
    stage = steady(start(line(4)), 1)
    seen = watch(card)
    assert steady(stage, 2).outputs()[0]["fps"] == pytest.approx(40, abs=1)
    assert 7 <= len(seen) <= 8


def test_timers_and_the_master_act_on_time_while_the_picture_is_still(card, start):
    stage = steady(start(line(4, keys='on_loss = "color"\nloss_color = [80, 80, 80]\nloss_timeout = 7.3')), 1)
    assert stage.run(7.25) and card.lines() == {4: bytes([9] * 6)}
    assert stage.run(0.1) and card.lines() == {4: bytes([80] * 6)}
    stage.run(3.3).engine.set_master(0.5)
    assert stage.run(0.051) and card.lines() == {4: bytes([40] * 6)}


def test_another_device_beside_it_is_still_refreshed(card, start):
    stage = start(line(4) + line(5).replace('"dpi"\ngpio = 5', '"virtual"')).run(3)
    beats = stage.engine.loop.beats
    assert stage.run(1).engine.loop.beats - beats >= 40


@pytest.mark.parametrize("still", [False, True])
def test_a_flip_that_never_ends_fails_the_lines(card, start, still):
    stage = steady(start(line(4))).run(15 * still)
    card.flip_error = "lost"
    stage.run(2.1) if still else steady(stage, 0.7)
    assert "stopped showing new frames" in stage.outputs()[0]["detail"]
    card.flip_error = None


def test_a_change_of_strips_and_lengths_sets_no_mode_and_darkens_only_what_is_gone(card, start):
    stage = steady(start(line(4, 3) + line(5, 3)))
    seen = watch(card)
    steady(stage.reload(line(6, 1) + line(4, 1, 'chip = "sk6812"', name="renamed")))
    assert not_flips(card) == ["mode zeros", "pins 4,5 a2", "pins 5 op dl", "pins 6 a2"]
    assert {4: bytes([9] * 3 + [0] * 6), 5: bytes(9)} in seen
    assert all(lines[4][:3] == bytes([9] * 3) for lines in seen)
    assert seen[-1] == {4: bytes([9] * 3), 6: bytes([9] * 3)}
    assert not stage.pipeline.plan.ledger.leftovers


def test_reloads_in_quick_succession_keep_the_one_display(card, start):
    stage = steady(start(line(4)))
    for pixels in (5, 1, 4, 3):
        stage.reload(line(4, pixels) + line(5) * (pixels % 2))
    assert steady(stage).outputs()[0]["state"] == "ok"
    assert card.lines() == {4: bytes([9] * 9), 5: bytes([9] * 6)}
    assert card.events.count("mode zeros") == 1


def test_the_rate_and_the_count_of_frames_carry_on_through_changes_of_length(card, start):
    stage, counts = steady(start(line(4) + line(5)), 2), []
    for pixels in range(3, 12):
        [unchanged, _] = steady(stage.reload(line(4) + line(5, pixels)), 0.5).outputs()
        counts.append(unchanged["frames"])
        assert unchanged["fps"] > 35
    assert counts == sorted(set(counts))
    assert "output_late" not in stage.codes_seen


def test_a_length_test_past_what_the_rate_allows_slows_every_line():
    rig = parse_rig(line(4, 600) + line(5))
    longer = rehearsal.longer(rig, rig.outputs[0], rig.strips[0], 900)
    assert [(output.leds, output.fps) for output in longer.outputs] == [(900, 30), (2, 30)]


def test_a_line_that_its_fuse_and_its_supply_both_dim_names_both(card, start):
    keys = 'supply = "psu"\nmax_amps = 0.2'
    stage = start('[[supply]]\nname = "psu"\nmax_amps = 0.3\n' + line(4, 10, keys) + line(5, 10, keys))
    said = steady(stage, 2, 255).problems["current_limited"]
    assert 'its max_amps is 0.2 A, and supply "psu" is limited to 0.3 A in all' in said


def test_a_change_of_rate_blanks_the_strips_and_sets_the_mode_with_the_pins_off(card, start):
    stage = steady(start(line(4)))
    seen = watch(card)
    steady(stage.reload(line(4, keys="fps = 20")), 0.5)
    assert not_flips(card) == ["mode zeros", "pins 4 a2", "pins 4 op dl", "mode zeros", "pins 4 a2"]
    assert {4: bytes(6)} in seen
    assert (card.mode.vtotal, seen[-1]) == (417, {4: bytes([9] * 6)})


def test_a_slow_pi_5_gets_a_new_mode_when_a_chain_outgrows_the_old(new_card):
    card = new_card("pi5")
    stage = steady(Simulation("fps = 10\n" + line(4, 10), card=card), 1)
    steady(stage.reload("fps = 10\n" + line(4, 2500)), 3)
    assert card.lines() == {4: (bytes([9] * 30).ljust(510, b"\0") * 3).ljust(7500, b"\0")}
    stage.engine.stop()


def test_the_status_has_the_measured_rate_or_the_figures_of_a_mismatch(card, start):
    card.lost_clocks = 1
    stage = steady(start(line(4)), 3)
    [output] = stage.outputs()
    assert (output["state"], "measured_hz" in output, card.connected) == ("failed", False, [])
    assert "refreshes every 24.9383 ms, and its mode should take 24.9600 ms" in stage.problems["output_failed"]
    card.lost_clocks = 0
    steady(stage, 3)
    [output] = steady(stage.reload(line(4, 3)), 1).outputs()
    assert (output["state"], output["measured_hz"]) == ("ok", pytest.approx(40.0641, abs=0.001))


def test_each_line_has_its_own_fuse(card, start):
    steady(start(line(4, 10, "max_amps = 0.1") + line(5, 10)), level=255)
    lines = card.lines()
    assert 0.09 < 10 * 0.0007 + sum(lines[4]) * 0.016 / 255 <= 0.1
    assert lines[5] == b"\xff" * 30


def test_a_busy_card_fails_every_line_with_its_fix_and_is_retried(card, start):
    stage = steady(start(line(4) + line(5)))
    card.flip_error = errno.EBUSY
    steady(stage, 0.5)
    assert [output["state"] for output in stage.outputs()] == ["failed"] * 2
    assert card.connected == []
    card.flip_error = None
    assert "Stop the desktop" in stage.run(0.4).outputs()[0]["detail"]
    assert [output["state"] for output in steady(stage, 2).outputs()] == ["ok"] * 2
    assert card.lines() == {4: bytes([9] * 6), 5: bytes([9] * 6)}


def test_a_line_that_is_removed_while_the_card_fails_is_blanked_when_it_is_back(card, start):
    stage = steady(start(line(4) + line(5)))
    card.flip_error = errno.EBUSY
    steady(stage.reload(line(4)), 1.5)
    seen, card.flip_error = watch(card), None
    steady(stage, 2)
    assert {4: bytes(6), 5: bytes(6)} in seen
    assert seen[-1] == {4: bytes([9] * 6)}


def test_it_starts_once_the_console_has_gone(card, start):
    card.tree.write(CONSOLE, "vc4drmfb")
    stage = steady(start(line(4)), 2.5)
    assert card.events == []
    assert "would reach the strips as full white" in stage.problems["output_failed"]
    card.tree.remove(CONSOLE.removesuffix("/name"))
    assert steady(stage, 1.5).outputs()[0]["state"] == "ok"


def test_24_lines_that_fail_together_are_one_problem(card, start):
    card.tree.remove("sys/class/drm/card1-DPI-1")
    problems = steady(start("".join(map(line, range(4, 28)))), 2.5).survey.problems
    [problem] = [each for each in problems if each.code == "output_failed"]
    assert problem.message.startswith('Output "line 4" has failed, with outputs "line 5", ')
    assert "the pixelspan-dpi overlay is not loaded" in problem.message


def test_the_unit_allows_the_card_and_the_pins_and_takes_them_off_after_any_stop(tmp_path):
    unit = unit_text(parse_rig(line(4) + line(5)), tmp_path / "show.toml", account_of(65534)).splitlines()
    memories = [f"DeviceAllow=/dev/gpiomem{chip} rw" for chip in ("", *range(5))]
    assert [each for each in unit if each.startswith("DeviceAllow")] == [*memories, "DeviceAllow=char-drm rw"]
    assert f"ExecStopPost=-{sys.executable} -m pixelspan_outputs.drivers.dpi.pins" in unit
    assert {"SupplementaryGroups=video", "CapabilityBoundingSet="} <= set(unit)


@pytest.mark.parametrize("killed", [False, True])
def test_the_service_takes_the_pins_off_while_the_card_is_held_even_if_it_is_killed(tmp_path, start_bridge, killed):
    screen = lay_out(tmp_path / "pi", "pi5")
    bridge = start_bridge(line(4), program=[sys.executable, "-m", "tests.support.display", str(screen.root)])
    wait_until(lambda: bridge.send_sacn(4, [1, 2, 3, 4, 5, 6]) or screen.lines() == {4: bytes([2, 1, 3, 5, 4, 6])})
    bridge.process.kill() if killed else bridge.stop()
    wait_until(lambda: screen.events[-1].startswith("pins 4 op"))
    assert screen.events[-2:] == ["flip data" if killed else "flip zeros", "pins 4 op dl"]
