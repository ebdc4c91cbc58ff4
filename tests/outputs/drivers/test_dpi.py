import errno
import fcntl
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import DeviceError, Port
from pixelspan_outputs.drivers.dpi import display, drm, pins
from pixelspan_outputs.drivers.dpi.mode import PINS, mode_for, slots_of_a_one
from tests.support.display import CARD, CONSOLE, HDMI, VIRTUAL
from tests.support.pi_trees import BOARDS
from tests.support.pulses import samples_of

ONE_WIRE = [chip for chip in CHIPS.values() if slots_of_a_one(chip)]
WS2812B = CHIPS["ws2812b"]
RED = bytes([0, 255, 0])


def port(gpio, leds=2, chip=WS2812B):
    return Port(chip, leds, len(chip.order), gpio)


def noise(ports):
    random = np.random.default_rng(5)
    return [random.bytes(each.frame_bytes) for each in ports]


def lit(card, ports, frames=None, fps=40):
    device = card.device(ports, fps)
    device.open()
    device.write(frames or [RED * each.leds for each in ports])
    return device


def is_free(card):
    descriptor = os.open(card.root / CARD, os.O_RDWR)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    finally:
        os.close(descriptor)
    return True


def test_every_one_wire_chip_at_800_kbits_has_a_form():
    assert [chip.name for chip in CHIPS.values() if not chip.clocked and chip not in ONE_WIRE] == ["ucs1903-400"]


@pytest.mark.parametrize("blanking_holds", [False, True])
@pytest.mark.parametrize(("board", "fps"), [*((board, 40) for board in BOARDS), ("pi5", 39), ("pi5", 199), ("pi4", 20)])
def test_every_pulse_and_reset_of_24_mixed_lines_is_inside_its_chips_window(new_card, board, fps, blanking_holds):
    card = new_card(board)
    fullest = mode_for("pi4", fps).rows * 12 - 12
    chips = [ONE_WIRE[line % len(ONE_WIRE)] for line in range(24)]
    ports = [
        port(gpio, fullest // len(chip.order) if gpio % 5 == 0 else 3 * gpio + 1, chip)
        for gpio, chip in zip(PINS, chips, strict=True)
    ]
    frames = noise(ports)
    device = lit(card, ports, frames, fps)
    traces = card.traces(blanking_holds=blanking_holds)
    device.close()
    assert list(traces) == list(PINS)
    for each, frame in zip(ports, frames, strict=True):
        trace = traces[each.gpio]
        assert trace.data == frame
        for pulses, window in zip(trace.pulses(), each.chip.timing, strict=True):
            assert window.shortest <= pulses.min() <= pulses.max() <= window.longest, each
        assert trace.tail >= each.chip.reset_seconds * 1e9


@pytest.mark.parametrize("board", ["pi3", "pi4", "pi5"])
def test_sigrok_reads_back_the_colours(new_card, board, tmp_path):
    card = new_card(board)
    ports = [port(27, 41), port(4, 7, CHIPS["ws2813"]), port(15, 20, CHIPS["ws2812b-legacy"])]
    ports.append(port(16, 13, CHIPS["ws2812e"]))
    frames = noise(ports)
    device = lit(card, ports, frames, fps=200)
    traces = card.traces()
    device.close()
    for each, frame in zip(ports, frames, strict=True):
        sent_as_rgb = np.frombuffer(frame, np.uint8).reshape(-1, 3)[:, [1, 0, 2]].tobytes()
        assert traces[each.gpio].sigrok_colours(tmp_path) == sent_as_rgb


@pytest.mark.parametrize("board", ["pi3", "pi4", "pi5"])
@pytest.mark.parametrize(("leds", "fps"), [(800, 40), (1600, 20)])
def test_24_full_lines_fit(new_card, board, leds, fps):
    card = new_card(board)
    ports = [port(gpio, leds) for gpio in PINS]
    device = lit(card, ports, noise(ports), fps)
    assert device.frame_seconds(ports[0]) <= 1 / fps
    assert [trace.data for trace in card.traces([4, 27]).values()] == noise(ports)[::23]
    device.close()


@pytest.mark.parametrize("family", ["pi3", "pi4", "pi5"])
def test_the_mode_is_the_nearest_to_the_rate(family):
    for fps in np.arange(11 if family == "pi5" else 5, 240, 0.37):
        mode = mode_for(family, fps)
        assert abs(mode.refresh_seconds - 1 / fps) <= mode.row_seconds / 2
    assert 1 / mode_for(family, 40).refresh_seconds == pytest.approx(40, abs=0.002 if family == "pi5" else 0.07)


def carries_its_own_data(card, fps=40, leds=5):
    ports = [port(gpio, leds) for gpio in PINS]
    device = lit(card, ports, noise(ports), fps)
    bits = [trace.bits.tobytes() for trace in card.traces().values()]
    device.close()
    return [each == samples_of(frame).tobytes() for each, frame in zip(bits, noise(ports), strict=True)]


@pytest.mark.parametrize("board", ["pi3", "pi4", "pi5"])
def test_the_port_has_24_bits_even_after_a_program_that_left_it_on_with_18(new_card, board):
    card = new_card(board)
    with pytest.MonkeyPatch.context() as unprobed:
        unprobed.setattr(drm, "probe", lambda *_: 1)
        assert not any(carries_its_own_data(card))
    assert all(carries_its_own_data(card))


def test_an_earlier_programs_gamma_table_is_replaced(card):
    card.gamma = [round(255 * (level / 255) ** 2.2) for level in range(256)]
    assert all(carries_its_own_data(card))


@pytest.mark.parametrize(("fps", "leds", "hz"), [(1, 50, 11), (5, 50, 15), (8, 2000, 16), (10, 50, 20), (10, 2500, 11)])
def test_a_slow_pi_5_refreshes_sooner_than_linux_gives_up(new_card, fps, leds, hz):
    card = new_card("pi5")
    device = lit(card, [port(18, leds)], fps=fps)
    assert card.mode.clock * 1000 / card.mode.htotal / card.mode.vtotal == pytest.approx(hz, rel=0.001)
    assert card.lines() == {18: RED * leds}
    assert not device.warnings(device.ports[0])
    device.close()


@pytest.mark.parametrize(("board", "warns"), [("pi4", False), ("pi5", True)])
def test_a_chain_too_long_for_that_still_gets_its_data(new_card, board, warns):
    card = new_card(board)
    device = lit(card, [port(18, 4000)], fps=8)
    assert card.lines() == {18: RED * 4000}
    assert bool(device.warnings(device.ports[0])) == warns
    device.close()


@pytest.mark.parametrize(("board", "function"), [("pi4", "a2"), ("pi5", "a1")])
def test_pins_are_connected_after_zeros_are_shown_and_taken_off_before_the_card_is_let_go(new_card, board, function):
    card = new_card(board)
    lit(card, [port(19), port(18)]).close()
    assert card.events == ["mode zeros", f"pins 18,19 {function}", "flip data", "flip zeros", "pins 18,19 op dl"]
    assert is_free(card)


def test_pins_that_something_else_connected_are_taken_off_first_and_other_functions_stay(card):
    card.tree.write("pins", json.dumps({"5": "a2", "18": "a2", "10": "a0"}))
    device = lit(card, [port(18)])
    assert [event.partition(",")[0] for event in card.events[:3]] == ["pins 5", "mode zeros", "pins 18 a2"]
    assert json.loads((card.root / "pins").read_text()) == {"5": "op dl", "18": "a2", "10": "a0"}
    device.close()


@pytest.mark.parametrize(("error", "said"), [("lost", "stopped showing new frames"), (errno.EBUSY, "is busy")])
def test_after_a_flip_fails_the_pins_are_taken_off_with_no_other_flip(card, monkeypatch, error, said):
    monkeypatch.setattr(display, "_LATE_FLIP_SECONDS", 0)
    device = lit(card, [port(18)])
    card.flip_error = error
    with pytest.raises(DeviceError, match=said):
        device.write([RED * 2])
    card.flip_error = None
    device.close()
    assert card.events[2:] == ["flip data", "pins 18 op dl"]
    assert is_free(card)


@pytest.mark.parametrize(
    ("trouble", "said"),
    [
        (lambda card: card.tree.write(CONSOLE, "vc4drmfb"), "text console is on /dev/dri/card1.*fbdev_emulation=0"),
        (lambda card: card.tree.remove("sys/class/drm/card1-DPI-1"), "overlay is not loaded.*Doctor.*apply its fix"),
        (lambda card: card.tree.remove("bin/pinctrl"), "pinctrl is not installed.*apt install"),
        (lambda card: card.tree.write("pinctrl-denied", ""), r"\(Failed to mmap gpiolib\).*its group, usually gpio"),
        (lambda card: card.connectors.update({31: (VIRTUAL, 1)}), "has no DPI connector"),
        (lambda card: card.tree.write("proc/device-tree/compatible", "brcm,bcm2835"), "has no DPI that we can use"),
        (lambda card: setattr(card, "has_panel", False), "finds no panel on its DPI connector.*Doctor.*apply its fix"),
        (lambda card: setattr(card, "has_desktop", True), "/dev/dri/card1 is busy. Stop the desktop"),
    ],
)
def test_no_pin_is_switched_until_it_is_safe(card, trouble, said):
    trouble(card)
    before = set(os.listdir("/proc/self/fd"))  # noqa: PTH208
    with pytest.raises(DeviceError, match=said):
        card.device([port(18)], 40).open()
    assert card.events == []
    assert set(os.listdir("/proc/self/fd")) == before  # noqa: PTH208


@pytest.mark.parametrize("fps", [20, 40, 120])
@pytest.mark.parametrize("pause", [0, 0.002, 0.0045, 0.013, 1.0])
def test_an_offer_never_waits_and_one_that_is_too_early_is_told_of_the_last_moment(card, fps, pause):
    sleeps = []
    card.quiet, card.now, card.sleep = True, lambda: 100 + math.fsum(sleeps), sleeps.append
    device = lit(card, [port(18)], fps=fps)
    for level in range(20):
        sleeps.append(pause)
        before, last_refresh, frames = len(sleeps), card.refresh_at, [bytes([level] * 6)]
        wait = device.offer(frames)
        assert (len(sleeps), wait > 0) == (before, card.now() < last_refresh - 1e-9)
        if wait:
            assert last_refresh + device.wire_seconds - card.now() - wait == pytest.approx(0.004, abs=1e-5)
            sleeps.append(wait)
            assert device.offer(frames) == 0
            assert card.refresh_at - last_refresh == pytest.approx(device.wire_seconds)
        assert device.offer(frames) == math.inf
    device.close()


def test_a_card_that_is_named_may_be_an_emulators_but_never_a_monitors(card):
    device = card.device([port(18)], 40, Path("/", CARD))
    card.connectors[31] = (HDMI, 1)
    with pytest.raises(DeviceError, match=r"has no DPI connector\. Leave out the outputs' device key"):
        device.open()
    card.connectors[31] = (VIRTUAL, 1)
    device.open()
    assert card.connected == [18]
    device.close()


def after_stop(card):
    command = [sys.executable, "-m", pins.__name__, (card.root / CARD).parent]
    return subprocess.run(command, capture_output=True, check=True)


def test_a_second_pixelspan_leaves_the_first_ones_pins_alone_when_it_starts_and_when_it_stops(card):
    device = lit(card, [port(18)])
    with pytest.raises(DeviceError, match="another Pixelspan is using /dev/dri/card1"):
        card.device([port(19)], 40).open()
    after_stop(card)
    assert card.lines() == {18: RED * 2}
    device.close()


def test_the_units_last_step_takes_off_whatever_is_connected(card):
    card.tree.write("pins", json.dumps({"4": "a2", "27": "a2", "10": "a0"}))
    done = after_stop(card)
    assert (done.stderr, card.connected) == (b"", [])
    assert json.loads((card.root / "pins").read_text())["10"] == "a0"
