from itertools import pairwise

import pytest

from pixelspan_outputs.drivers.pio import kernel_passes_through
from tests.support.board import PI5, StandInBoard
from tests.support.pio import PioDevice, kernel_gamma

NEW_KERNEL, OLD_KERNEL = "6.12.62+rpt-rpi-2712", "6.12.47+rpt-rpi-2712"


@pytest.fixture
def board(tmp_path):
    return StandInBoard(tmp_path, PI5)


def drive(device, *frames, channels=3, kernel=NEW_KERNEL, pass_through=None):
    return device.board.run(f"""
        import platform
        from pathlib import Path
        from pixelspan_outputs.chips import CHIPS
        from pixelspan_outputs.device import DeviceError, Port
        from pixelspan_outputs.drivers.pio import PioDevice

        platform.release = lambda: {kernel!r}
        leds = {len(frames[0]) // channels}
        driver = PioDevice(Path({device.name!r}), Port(CHIPS["ws2812b"], leds, {channels}), {pass_through})
        try:
            driver.open()
            for frame in {frames!r}:
                driver.write([frame])
            driver.close()
        except DeviceError as error:
            print(error)
    """)


@pytest.mark.parametrize("channels", [3, 4])
def test_frame_after_frame_reaches_the_wire_unchanged(board, channels):
    device = PioDevice(board, leds=240 // channels, rgbw=channels == 4)
    frames = bytes(range(240)), bytes(range(16, 256))
    assert drive(device, *frames, channels=channels) == ""
    assert tuple(map(device.shown, device.records()[-2:])) == frames


@pytest.mark.parametrize("kernel", [NEW_KERNEL, OLD_KERNEL])
@pytest.mark.parametrize("just_booted", [False, True])
def test_the_open_shows_only_black_and_holds_back_no_frame(board, kernel, just_booted):
    device = PioDevice(board, leds=100, old_kernel=kernel == OLD_KERNEL)
    if just_booted:
        board.put(f"{device.name}.just-booted")
    assert drive(device, b"\xff\0\0" * 100, kernel=kernel) == ""
    *opening, first = map(device.shown, device.records())
    assert (set(opening), first) == ({bytes(300)}, b"\xff\0\0" * 100)
    assert all(later.start_ns - each.start_ns >= 4_000_000 for each, later in pairwise(device.records()))


def test_a_device_that_came_after_the_unit_started_asks_for_a_restart(board):
    device = PioDevice(board, leds=1)
    board.put(f"{device.name}.not-in-unit")
    assert "systemd does not let the service open /dev/leds0. Restart the service" in drive(device, b"abc")


def test_a_longer_device_is_filled_with_black_and_given_its_whole_wire_time(board):
    device = PioDevice(board, leds=500)
    assert drive(device, b"abc", b"def") == ""
    *_, first, second = device.records()
    assert device.shown(second) == b"def" + bytes(499 * 3)
    assert second.start_ns - first.start_ns >= 500 * 30_000 + 1_000_000


def test_numbered_devices_of_different_lengths_each_get_their_own(board):
    devices = [
        PioDevice(board, f"/dev/leds{number}", leds=leds, gpio=20 - number) for number, leds in enumerate((7, 9, 4))
    ]
    for device, leds in zip(devices, (7, 9, 4), strict=True):
        assert drive(device, b"abc") == ""
        assert device.last_frame() == b"abc".ljust(leds * 3, b"\0")


@pytest.mark.parametrize(
    ("overlay", "channels", "fix"),
    [
        ({"leds": 2}, 3, "num_leds=3 and no rgbw"),
        ({"leds": 2, "dev_name": None}, 3, "num_leds=3"),
        ({"leds": 3, "rgbw": True}, 3, "no rgbw"),
        ({"leds": 3}, 4, "num_leds=3,rgbw"),
    ],
)
def test_an_overlay_that_does_not_suit_the_strip_gets_its_fix(board, overlay, channels, fix):
    assert fix in drive(PioDevice(board, **overlay), bytes(3 * channels), channels=channels)


def test_a_missing_device_gets_its_overlay_line(board):
    device = PioDevice(board, leds=2)
    device.unplug()
    assert "dtoverlay=ws2812-pio,gpio=18,num_leds=2" in drive(device, bytes(6))


@pytest.mark.parametrize(("kernel", "pass_through"), [(OLD_KERNEL, None), (NEW_KERNEL, False)])
def test_without_pass_through_the_kernels_gamma_is_undone_and_never_adds_current(board, kernel, pass_through):
    assert [kernel_gamma(level) for level in (21, 22, 64, 128, 240, 254, 255)] == [0, 1, 11, 55, 222, 252, 255]
    device = PioDevice(board, leds=86, old_kernel=True)
    frame = bytes(range(256)) + bytes(2)
    assert drive(device, frame, kernel=kernel, pass_through=pass_through) == ""
    shown = device.last_frame()
    assert all(0 <= wanted - level <= 2 for wanted, level in zip(frame, shown, strict=True))
    assert (shown[:58], shown[255]) == (frame[:58], 255)


@pytest.mark.parametrize(
    ("release", "passes"),
    [
        ("6.6.74+rpt-rpi-2712", False),
        ("6.12.55-v8-16k+", False),
        ("6.12.56-v8+", True),
        ("6.14.0-1005-raspi", False),
        ("6.18.1", True),
    ],
)
def test_which_kernels_pass_through(release, passes):
    assert kernel_passes_through(release) == passes
