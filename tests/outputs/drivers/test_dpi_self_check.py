"""What `dpi` resets and checks before it connects a pin."""

import math
from random import Random

import pytest

from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import DeviceError, Port
from pixelspan_outputs.drivers.dpi import drm

PORTS = [Port(CHIPS["ws2812b"], 2, 3, 18)]
BOARDS = ["pi3", "pi4", "pi5"]


def on_simulated_time(card):
    sleeps = []
    card.now, card.sleep = lambda: 100 + math.fsum(sleeps), sleeps.append
    return card


def opened(card, fps=40):
    device = on_simulated_time(card).device(PORTS, fps)
    device.open()
    seconds = card.now() - 100
    assert card.connected == [18]
    device.close()
    return device, seconds


def refusal(card, fps=40):
    with pytest.raises(DeviceError) as refused:
        on_simulated_time(card).device(PORTS, fps).open()
    assert not [event for event in card.events if event.startswith("pins")]
    return str(refused.value)


@pytest.mark.parametrize("board", BOARDS)
def test_a_sound_display_is_timed_in_a_quarter_of_a_second(new_card, board):
    device, seconds = opened(new_card(board))
    assert device.measured_hz == pytest.approx(1 / device.wire_seconds, rel=20e-6)
    assert seconds <= 0.26


def test_one_lost_clock_a_row_fails_with_the_figures(card):
    card.lost_clocks = 1
    said = refusal(card)
    assert "refreshes every 24.9383 ms, and its mode should take 24.9600 ms" in said
    assert " 868 ppm off, where 300 are allowed" in said or " 869 ppm off, where 300 are allowed" in said
    assert "doctor --report" in said


@pytest.mark.parametrize("fps", [1, 20, 200])
@pytest.mark.parametrize("lost_clocks", [1, -1])
@pytest.mark.parametrize("board", BOARDS)
def test_it_shows_through_late_interrupts(new_card, board, lost_clocks, fps):
    card, random = new_card(board), Random(1)
    card.quiet, card.lost_clocks = True, lost_clocks
    card.lateness = lambda: random.uniform(0, 60e-6) + (0.002 if random.random() < 0.05 else 0)
    assert "ppm off" in refusal(card, fps)


@pytest.mark.parametrize("seed", range(10))
def test_late_interrupts_alone_do_not_darken_a_show(card, seed):
    random = Random(seed)
    card.quiet, card.lateness = True, lambda: random.expovariate(1 / 0.002)
    device, seconds = opened(card)
    assert device.measured_hz == pytest.approx(40.064, rel=0.005)
    assert seconds < 1.1


def test_nor_does_a_time_server_that_hurries_the_clock(card):
    card.clock_error = 0.05
    assert opened(card)[0].measured_hz == pytest.approx(40.064, abs=0.001)


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (lambda tree: tree.write("proc/device-tree/panel/bus-format", (0x1009).to_bytes(4)), "0x1009, 0x100a"),
        (lambda tree: tree.remove("proc/device-tree/pixelspan-panel"), "not given"),
    ],
)
def test_another_overlays_panel_is_refused(card, change, found):
    change(card.tree)
    assert f"format is {found}, and 24 lines need 0x100a" in refusal(card)


def test_a_mode_that_linux_changed_is_refused(card, monkeypatch):
    set_mode = drm.set_mode
    monkeypatch.setattr(
        drm, "set_mode", lambda *given: set_mode(*given[:2], given[2]._replace(clock_khz=9601), given[3])
    )
    assert "took our mode but shows another" in refusal(card)


def test_what_another_program_left_on_our_planes_is_reset_and_a_monitors_are_left_alone(card):
    card.planes[51], hdmi = (70, 98), card.planes[52]
    card.properties |= {b"rotation": 4, b"alpha": 0x8000}
    opened(card)
    assert (card.planes[51], card.planes[52]) == ((0, 0), hdmi)
    assert card.properties == {b"type": 1, b"rotation": 1, b"alpha": 0xFFFF}
