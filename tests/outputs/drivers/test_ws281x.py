"""The real rpi_ws281x C code, on a stand-in board. `StandInBoard.run` first confirms that the stand-in is loaded."""

import random
from itertools import pairwise

import pytest

from pixelspan_outputs.drivers.ws281x import transfer_seconds
from tests.support.board import PI3, PI4, PI5, StandInBoard
from tests.support.dma import Dma

FRAME = bytes(range(256)) + random.Random(2).randbytes(344)
PRELUDE = f"""
        import os, threading, time
        from pixelspan_outputs.chips import CHIPS
        from pixelspan.engine.runtime import Runtime
        from pixelspan.engine.writers import ThreadedWriter
        from pixelspan_outputs.device import DeviceError, Port
        from pixelspan_outputs.drivers.ws281x import Ws281xDevice

        FRAME = memoryview({FRAME!r})
        ROOT = os.environ["STAND_IN_ROOT"]

        def make(*ports, dma=10):
            return Ws281xDevice([Port(CHIPS["ws2812b"], leds, channels, gpio) for gpio, leds, channels in ports], dma)

        def start(*ports, **options):
            device = make(*ports, **options)
            device.open()
            return device

        def start_writer(port, after=()):
            writer = ThreadedWriter(make(port), ["wire"], Runtime(), set())
            writer.start(after)
            assert writer.tried.wait(20)
            return writer

        def send_until(writer, frame, done):
            for _ in range(2000):
                if done():
                    return
                writer.send([frame], [0])
                time.sleep(0.01)
            raise AssertionError(writer.state(time.monotonic()))

        def is_in(writer, state):
            return lambda: writer.state(time.monotonic())[0] == state
"""


def on_board(dma, script):
    return dma.board.run(PRELUDE + script)


@pytest.fixture
def dma(tmp_path):
    return Dma(StandInBoard(tmp_path))


@pytest.mark.parametrize("model", [PI3, PI4], ids=["pi3", "pi4"])
def test_both_pwm_channels_leave_in_one_buffer(tmp_path, model):
    dma = Dma(StandInBoard(tmp_path, model))
    script = """
        device = start((18, 200, 3), (13, 100, 4))
        device.write([FRAME, FRAME[200:]])
        device.close()
    """
    on_board(dma, script)
    record = dma.records()[-1]
    assert dma.shown(record) == (FRAME, FRAME[200:])
    assert (dma.alternate_function(18), dma.alternate_function(13)) == (5, 0)

    trace = dma.traces(record)[0]
    colours = trace.sigrok_colours(tmp_path)
    assert (colours[1::3], colours[0::3], colours[2::3]) == (FRAME[0::3], FRAME[1::3], FRAME[2::3])
    sent_seconds = len(trace.samples) / trace.hz
    assert sent_seconds + 300e-6 <= transfer_seconds(200) < sent_seconds * 1.15 + 300e-6


def measure(tmp_path, model, chips):
    """For each PWM channel, the one length of each of T0H, T0L, T1H and T1L, at the divider in the clock's register."""
    dma = Dma(StandInBoard(tmp_path, model))
    script = f"""
        ports = [Port(CHIPS[chip], 200, 3, gpio) for chip, gpio in zip({chips!r}, (18, 13))]
        device = Ws281xDevice(ports, 10)
        device.open()
        device.write([FRAME] * len(ports))
        device.close()
    """
    on_board(dma, script)
    traces = dma.traces(dma.records()[-1])[: len(chips)]
    assert all(trace.data == FRAME for trace in traces)
    lengths = {tuple(tuple({round(pulse) for pulse in kind}) for kind in trace.pulses()) for trace in traces}
    [((t0h,), (t0l,), (t1h,), (t1l,))] = lengths
    return t0h, t0l, t1h, t1l


@pytest.mark.parametrize("chip", ["ws2812c", "ws2812e"])
@pytest.mark.parametrize(("model", "short", "long"), [(PI3, 365, 729), (PI4, 370, 741)], ids=["pi3", "pi4"])
def test_the_pulses_are_inside_the_ws2812c_and_e_datasheets(tmp_path, model, chip, short, long):
    t0h, t0l, t1h, t1l = measure(tmp_path, model, [chip])
    assert 220 <= t0h <= 380 and 580 <= t0l <= 1600 and 580 <= t1h <= 1600 and 220 <= t1l <= 420
    assert (t0h, t0l, t1h, t1l) == (short, long, long, short)


@pytest.mark.parametrize(
    ("model", "chips", "short", "long"),
    [
        (PI3, ["ws2812b"], 365, 729),
        (PI4, ["ws2812b"], 370, 741),
        (PI3, ["ws2813"], 417, 833),
        (PI4, ["ws2813"], 407, 815),
        (PI3, ["ucs1903"], 417, 833),
        (PI4, ["sk6812"], 370, 741),
        (PI3, ["ws2812b-legacy"], 417, 833),
        (PI3, ["ws2812b-legacy", "ws2812e"], 365, 729),
    ],
)
def test_the_divider_suits_the_board_and_the_chips_of_both_channels(tmp_path, model, chips, short, long):
    assert measure(tmp_path, model, chips) == (short, long, long, short)


def test_a_pin_that_was_left_connected_gets_no_copy_of_the_data(dma):
    assert (dma.alternate_function(12), dma.alternate_function(19)) == (0, 5)
    on_board(dma, "        start((21, 1, 3)).close(); start((18, 1, 3)).close()")
    assert [dma.alternate_function(gpio) for gpio in (12, 18, 13, 19, 21)] == [None, 5, None, None, 0]
    on_board(dma, "        start((12, 1, 3), (19, 1, 3)).close()")
    assert [dma.alternate_function(gpio) for gpio in (12, 18, 13, 19, 21)] == [0, None, None, 5, 0]


@pytest.mark.parametrize(
    ("arguments", "gpio", "function", "shown"),
    [
        ("(21, 200, 3)", 21, 0, (FRAME,)),
        ("(21, 150, 4)", 21, 0, (FRAME,)),
        ("(12, 200, 3)", 12, 0, (FRAME, b"")),
        ("(19, 200, 3)", 19, 5, (b"", FRAME)),
    ],
    ids=["pcm", "pcm-rgbw", "pwm0", "pwm1"],
)
def test_one_line_alone(dma, arguments, gpio, function, shown):
    on_board(dma, f"        device = start({arguments}); device.write([FRAME]); device.close()")
    assert list(map(dma.shown, dma.records())) == [shown]
    assert dma.alternate_function(gpio) == function


def test_pwm_and_pcm_run_side_by_side(dma):
    other = Dma(dma.board, 9)
    script = """
        pwm, pcm = start((18, 2, 3)), start((21, 1, 3), dma=9)
        pwm.write([FRAME[:6]])
        pcm.write([FRAME[6:9]])
        pwm.close()
        pcm.close()
    """
    on_board(dma, script)
    assert (dma.last_frame(), other.last_frame()) == ((FRAME[:6], b""), (FRAME[6:9],))


def test_frames_that_come_too_fast_are_replaced_never_torn_or_queued(dma):
    script = """
        writer = start_writer((18, 500, 4))
        for level in range(1, 101):
            writer.send([bytes([level]) * 2000], [0])
            time.sleep(0.001)
        send_until(writer, bytes([100]) * 2000, lambda: writer.last[0][0] == 100)
    """
    on_board(dma, script)
    levels = [set(dma.shown(record)[0]) for record in dma.records()]
    assert all(len(level) == 1 for level in levels)
    assert levels[-1] == {100}
    assert 1 < len(levels) < 100
    assert all(earlier.end_ns <= later.start_ns for earlier, later in pairwise(dma.records()))


def test_python_runs_on_while_the_library_waits_and_the_stall_is_reported(dma):
    # Were the GIL held in the wait, the line that ends the stall could never run.
    script = """
        writer = start_writer((18, 200, 3))
        open(f"{ROOT}/dev/dma10.hold", "w").close()
        send_until(writer, FRAME, is_in(writer, "stalled"))
        os.remove(f"{ROOT}/dev/dma10.hold")
        send_until(writer, FRAME, is_in(writer, "ok"))
    """
    on_board(dma, script)
    assert dma.last_frame() == (FRAME, b"")


def test_a_dma_error_fails_the_output_and_it_can_be_opened_again(dma):
    script = """
        writer = start_writer((18, 200, 3))
        open(f"{ROOT}/dev/dma10.fail", "w").close()
        send_until(writer, FRAME, is_in(writer, "failed"))
        print(writer.failure)
        os.remove(f"{ROOT}/dev/dma10.fail")
        send_until(writer, FRAME[::-1], lambda: writer.last[0] == FRAME[::-1])
        written = writer.frames  # a write returns before its frame has left
        send_until(writer, FRAME[::-1], lambda: writer.frames > written + 1)
    """
    assert "DMA error" in on_board(dma, script)
    assert dma.last_frame() == (FRAME[::-1], b"")


def test_a_new_layout_starts_only_once_the_old_one_has_stopped(dma):
    script = """
        old = start_writer((18, 200, 3))
        new = start_writer((18, 1, 3), after=[old])
        print(new.failure)
        old.retire()
        send_until(new, FRAME[:3], lambda: new.frames > 1)
    """
    assert "has not stopped" in on_board(dma, script)
    assert dma.last_frame() == (FRAME[:3], b"")


FAIL_TO_START = """
        driver = make((18, 200, 3))
        messages, descriptors = set(), len(os.listdir("/proc/self/fd"))
        for _ in range(50):
            try:
                driver.open()
            except DeviceError as error:
                messages.add(str(error))
        assert len(os.listdir("/proc/self/fd")) == descriptors
        [message] = messages
        print(message)
"""


@pytest.mark.parametrize("denied", ["/dev/mem", "/dev/vcio"])
def test_without_root_it_says_so_and_exits_cleanly(dma, denied):
    dma.board.put(f"{denied}.denied")
    assert "run as root" in on_board(dma, FAIL_TO_START)


@pytest.mark.parametrize(
    ("model", "driver"),
    [(PI5, "pio"), (PI3._replace(name="Raspberry Pi 3 Model A Plus Rev 1.1", revision=0x9020E1), "spi")],
)
def test_an_unsupported_board_is_named_with_a_driver_that_works(tmp_path, model, driver):
    message = on_board(Dma(StandInBoard(tmp_path, model)), FAIL_TO_START)
    assert model.name in message
    assert f'Use driver = "{driver}"' in message


def test_its_thread_is_as_urgent_as_any_other_devices(dma):
    script = """
        from pixelspan.engine import runtime
        urgent, writing = [], []
        runtime.prefer_this_thread = lambda: urgent.append(threading.current_thread())
        writer = start_writer((18, 200, 3))
        write = writer.device.write
        writer.device.write = lambda frames: (writing.append(threading.current_thread()), write(frames))
        send_until(writer, FRAME, lambda: writer.frames)
        print(set(writing) == set(urgent) == set(threading.enumerate()) - {threading.main_thread()})
    """
    assert on_board(dma, script).strip() == "True"
