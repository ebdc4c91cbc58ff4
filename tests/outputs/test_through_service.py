"""The device drivers in the running service, on stand-ins."""

import os
import struct
from contextlib import suppress
from itertools import pairwise

import pytest

from tests.support.board import PI5, StandInBoard
from tests.support.bridge import wait_until
from tests.support.dma import Dma
from tests.support.pio import PioDevice
from tests.support.serial import AdalightController
from tests.support.spidev import Spidev

RGB, GRB = bytes([10, 20, 30, 40, 50, 60]), bytes([20, 10, 30, 50, 40, 60])
WITNESS = 'driver = "file"\npath = "out.bin"'
FIFO = 'driver = "file"\npath = "fifo"'


def spi(bus, chip="ws2812b"):
    return f'driver = "spi"\ndevice = "/dev/spidev{bus}.0"\nchip = "{chip}"'


def ws281x(gpio, dma=10):
    return f'driver = "ws281x"\ngpio = {gpio}\ndma = {dma}'


def config(pixels=2, **outputs):
    """Each output has one strip, and all show DDP from offset 0."""
    return "".join(
        f'[[output]]\nname = "{name}"\n{keys}\n'
        f'[[strip]]\nname = "{name}"\noutput = "{name}"\npixels = {pixels}\nddp = {{ offset = 0 }}\n'
        for name, keys in outputs.items()
    )


def wait_for_state(bridge, name, state):
    def states():
        return {output["name"]: output["state"] for output in bridge.status()["outputs"]}

    wait_until(lambda: states()[name] == state, lambda: f"{name} to be {state}: {states()}\n{bridge.log}")


@pytest.fixture
def board(tmp_path):
    return StandInBoard(tmp_path)


def test_spi_buses_light_together_and_go_black_at_exit(start_bridge, board, tmp_path):
    one_wire, clocked = Spidev(board), Spidev(board, "/dev/spidev3.0")
    bridge = start_bridge(config(a=spi(0), b=spi(3, "apa102")), **board.options)
    bridge.send_ddp(0, RGB)
    one_wire.wait_for_frame(GRB)
    assert one_wire.trace(one_wire.records()[-1]).sigrok_colours(tmp_path) == RGB
    lit = bytes([0, 0, 0, 0, 255, 30, 20, 10, 255, 60, 50, 40, 0, 0, 0, 0, 0])
    wait_until(lambda: lit in [record.data for record in clocked.records()])
    assert bridge.stop() == 0
    assert one_wire.last_frame() == bytes(6)
    assert clocked.records()[-1].data == bytes(4) + b"\xff\0\0\0" * 2 + bytes(5)


def test_each_chip_gets_its_own_order(start_bridge, board):
    red, green, blue, white = 10, 20, 30, 40
    rgb = [red, green, blue]
    wanted = {"ws2812": [green, red, blue], "ws2814": [white, *rgb], "ucs2904": [*rgb, white]}
    wanted |= dict.fromkeys(["gs8208", "ucs1903", "ucs1903-400"], rgb)
    buses = {chip: bus for bus, chip in enumerate([*wanted, "ws2801"], 20)}
    devices = {chip: Spidev(board, f"/dev/spidev{bus}.0") for chip, bus in buses.items()}
    bridge = start_bridge(config(1, **{chip: spi(bus, chip) for chip, bus in buses.items()}), **board.options)
    bridge.send_ddp(0, [*rgb, white])
    for chip, levels in wanted.items():
        devices[chip].wait_for_frame(bytes(levels))
    wait_until(lambda: bytes(rgb) in [record.data for record in devices["ws2801"].records()])
    assert bridge.stop() == 0
    assert devices["ws2801"].records()[-1].data == bytes(3)


def test_ws2814_on_pio_and_ucs2904_on_pwm_keep_their_order(start_bridge, board):
    pio, pwm = PioDevice(board, leds=1, rgbw=True), Dma(board)
    keys = 'driver = "pio"\ndevice = "/dev/leds0"\nchip = "ws2814"'
    bridge = start_bridge(config(1, a=keys, b=ws281x(18) + '\nchip = "ucs2904"'), **board.options)
    bridge.send_ddp(0, [10, 20, 30, 40])
    pio.wait_for_frame(bytes([40, 10, 20, 30]))
    wait_until(lambda: bytes([10, 20, 30, 40]) in (pwm.last_frame() or ()))


def test_long_chains_on_two_buses_are_on_the_wire_at_the_same_time(start_bridge, board):
    first, second = Spidev(board), Spidev(board, "/dev/spidev3.0")
    start_bridge("fps = 30\n" + config(1024, a=spi(0), b=spi(3)), **board.options)

    def overlap():
        others = second.records()[-20:]
        return any(a.start_ns < b.end_ns and b.start_ns < a.end_ns for a in first.records()[-20:] for b in others)

    wait_until(overlap)
    assert first.last_frame() == bytes(1024 * 3)


def test_a_device_that_blocks_holds_up_no_other_and_then_gets_the_newest_frame(start_bridge, board):
    stuck, other = Spidev(board), Spidev(board, "/dev/spidev3.0")
    bridge = start_bridge(config(stuck=spi(0), other=spi(3)), **board.options)
    stuck.wait_for_frame(bytes(6))
    with stuck.blocked():
        wait_for_state(bridge, "stuck", "stalled")
        assert "stuck" in wait_until(lambda: bridge.problem("output_stalled"))
        stuck_count, other_count = len(stuck.records()), len(other.records())
        for level in (1, 2, 3):
            bridge.send_ddp(0, [level] * 6)
            other.wait_for_frame(bytes([level] * 6))
        wait_until(lambda: len(other.records()) >= other_count + 20, "500 ms of frames")
        assert len(stuck.records()) == stuck_count
        wait_for_state(bridge, "other", "ok")
    stuck.wait_for_frame(bytes([3] * 6))
    assert {stuck.shown(record)[0] for record in stuck.records()} == {0, 3}
    wait_for_state(bridge, "stuck", "ok")


def test_a_device_that_never_returns_delays_neither_reload_nor_shutdown(start_bridge, board):
    stuck = Spidev(board)
    bridge = start_bridge(config(stuck=spi(0), out=WITNESS), **board.options)
    with stuck.blocked():
        wait_for_state(bridge, "stuck", "stalled")
        bridge.reload(config(1, stuck=spi(0), out=WITNESS))
        bridge.send_ddp(0, RGB)
        bridge.wait_for_frame(GRB[:3])
        assert bridge.stop() == 0
    assert bridge.last_frame() == bytes(3)


def test_a_missing_device_is_reported_once_and_opened_when_it_appears(start_bridge, board):
    spidev = Spidev(board, present=False)
    bridge = start_bridge(config(roof=spi(0), out=WITNESS), **board.options)
    wait_for_state(bridge, "roof", "failed")
    assert "dtparam=spi=on" in wait_until(lambda: bridge.problem("output_failed"))
    wait_until(lambda: len(bridge.frames()) > 130, "three retries")
    assert bridge.logged("/dev/spidev0.0 does not exist") == 1
    assert "The details" not in bridge.log

    for _ in range(2):
        spidev.plug_in()
        bridge.send_ddp(0, RGB)
        spidev.wait_for_frame(GRB)
        wait_for_state(bridge, "roof", "ok")
        spidev.unplug()
        wait_for_state(bridge, "roof", "failed")


def test_a_frame_larger_than_bufsiz_is_reported_with_the_fix(start_bridge, board):
    Spidev(board, bufsiz=4096)
    bridge = start_bridge(config(600, roof=spi(0)), **board.options)
    assert "spidev.bufsiz=65536" in wait_until(lambda: bridge.problem("output_failed"))


def test_spi_sends_nothing_while_an_idle_core_would_turn_the_strip_white(start_bridge, board):
    one_wire, clocked = Spidev(board), Spidev(board, "/dev/spidev1.0")
    board.put("boot/firmware/config.txt", "dtparam=spi=on\n")
    bridge = start_bridge(config(a=spi(0), b=spi(1, "apa102")), **board.options)
    assert "Add core_freq=500 and core_freq_min=500" in wait_until(lambda: bridge.problem("output_failed"))
    wait_until(clocked.records)
    assert (bridge.stop(), one_wire.records()) == (0, [])
    board.put("boot/firmware/config.txt", "dtparam=spi=on\ncore_freq=500\ncore_freq_min=500\n")
    start_bridge(config(a=spi(0)), **board.options)
    one_wire.wait_for_frame(bytes(6))


def test_pio(start_bridge, tmp_path):
    device = PioDevice(StandInBoard(tmp_path, PI5), leds=3)
    keys = 'driver = "pio"\ndevice = "/dev/leds0"\npass_through = true'
    bridge = start_bridge(config(a=keys), **device.board.options)
    bridge.send_ddp(0, RGB)
    device.wait_for_frame(GRB + bytes(3))
    assert bridge.stop() == 0
    assert device.last_frame() == bytes(9)
    assert all(later.start_ns - earlier.start_ns >= 1_090_000 for earlier, later in pairwise(device.records()))


def test_ws281x_on_both_pwm_channels_and_pcm_through_a_reload(start_bridge, board):
    pwm, pcm = Dma(board), Dma(board, 9)
    outputs = {"a": ws281x(18), "b": ws281x(13), "c": ws281x(21, dma=9)}
    bridge = start_bridge(config(**outputs), **board.options)
    bridge.send_ddp(0, RGB)
    pwm.wait_for_frame((GRB, GRB))
    pcm.wait_for_frame((GRB,))

    bridge.reload(config(1, **outputs))
    bridge.send_ddp(0, RGB[3:])
    pwm.wait_for_frame((GRB[3:], GRB[3:]))
    pcm.wait_for_frame((GRB[3:],))
    assert bridge.stop() == 0
    assert (pwm.last_frame(), pcm.last_frame()) == ((bytes(3), bytes(3)), (bytes(3),))


def test_ws281x_on_a_pi_5_names_the_board_and_a_driver_that_works(start_bridge, tmp_path):
    dma = Dma(StandInBoard(tmp_path, PI5))
    bridge = start_bridge(config(roof=ws281x(18), out=WITNESS), **dma.board.options)
    message = wait_until(lambda: bridge.problem("output_failed"))
    assert "Raspberry Pi 5 Model B" in message
    assert 'driver = "pio"' in message
    bridge.send_ddp(0, RGB)
    bridge.wait_for_frame(GRB)
    assert bridge.stop() == 0


def test_adalight_comes_back_after_being_unplugged(start_bridge, tmp_path):
    with AdalightController(tmp_path / "port") as controller:
        bridge = start_bridge(config(usb='driver = "adalight"\ndevice = "port"'))
        bridge.send_ddp(0, RGB)
        controller.wait_for_frame(RGB)
    wait_for_state(bridge, "usb", "failed")
    with AdalightController(tmp_path / "port") as controller:
        controller.wait_for_frame(RGB)
        assert controller.frames()[0] == bytes(6)
        assert bridge.stop() == 0
        controller.wait_for_frame(bytes(6))


def test_a_fifo_fails_stalls_and_comes_back_with_its_reader(start_bridge, tmp_path):
    def newest_record():
        with suppress(BlockingIOError):
            return os.read(reader, 65536)[-10:]

    os.mkfifo(tmp_path / "fifo")
    bridge = start_bridge(config(pipe=FIFO))
    bridge.send_ddp(0, RGB)
    for _ in range(2):
        wait_for_state(bridge, "pipe", "failed")
        reader = os.open(tmp_path / "fifo", os.O_RDONLY | os.O_NONBLOCK)
        wait_for_state(bridge, "pipe", "stalled")
        wait_until(lambda: newest_record() == struct.pack("<I", 6) + GRB)
        wait_until(lambda: newest_record() and bridge.status()["outputs"][0]["state"] == "ok")
        os.close(reader)


@pytest.mark.parametrize("held_open", [False, True])
def test_a_fifo_that_nobody_reads_delays_neither_reload_nor_shutdown(start_bridge, tmp_path, held_open):
    os.mkfifo(tmp_path / "fifo")
    reader = os.open(tmp_path / "fifo" if held_open else os.devnull, os.O_RDONLY | os.O_NONBLOCK)
    bridge = start_bridge(config(pipe=FIFO, out=WITNESS))
    wait_for_state(bridge, "pipe", "stalled" if held_open else "failed")
    bridge.reload(config(1, pipe=FIFO, out=WITNESS))
    bridge.send_ddp(0, RGB)
    bridge.wait_for_frame(GRB[:3])
    assert bridge.stop() == 0
    os.close(reader)


def test_a_file_on_a_stuck_disk_holds_up_no_other(start_bridge, board):
    hold = board.put("mnt/stand-in/slow.bin.hold")
    bridge = start_bridge(config(slow='driver = "file"\npath = "/mnt/stand-in/slow.bin"', out=WITNESS), **board.options)
    wait_for_state(bridge, "slow", "stalled")
    bridge.send_ddp(0, RGB)
    bridge.wait_for_frame(GRB)
    hold.unlink()
    bridge.wait_for_frame(GRB, board.root / "mnt/stand-in/slow.bin")
