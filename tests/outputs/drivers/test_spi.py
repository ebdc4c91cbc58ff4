import random
import subprocess
from pathlib import Path

import numpy as np
import pytest

from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import DeviceError, Port
from pixelspan_outputs.drivers.spi import SpiDevice
from tests.support.board import StandInBoard
from tests.support.programs import require_program
from tests.support.spidev import SOURCE_CLOCKS_HZ, Spidev

# T0H, T0L, T1H and T1L in nanoseconds, typed from the sources and not taken from the code under test.
WINDOWS = {
    "ws2812b": [(220, 380), (750, 1600), (750, 1600), (220, 420)],
    "ws2812b-legacy": [(250, 550), (700, 1000), (650, 950), (300, 600)],
    "ws2812c": [(220, 380), (580, 1600), (580, 1600), (220, 420)],
    "ws2812c-2020": [(220, 380), (580, 1000), (580, 1000), (580, 1000)],
    "ws2812b-2020": [(220, 380), (580, 1000), (580, 1000), (580, 1000)],
    "ws2812e": [(220, 380), (580, 1600), (580, 1600), (220, 420)],
    "ws2811": [(220, 380), (580, 1600), (580, 1600), (220, 420)],
    "ws2813": [(300, 450), (300, 100_000), (750, 1000), (300, 100_000)],
    "ws2815": [(220, 380), (580, 1600), (580, 1600), (220, 420)],
    "sk6812": [(150, 450), (750, 1050), (450, 750), (450, 750)],
    "sk6812-rgbw": [(150, 450), (750, 1050), (450, 750), (450, 750)],
    "ws2812": [(200, 500), (650, 950), (550, 850), (450, 750)],
    "ws2814": [(220, 380), (580, 1000), (580, 1000), (580, 1000)],
    "gs8208": [(220, 380), (750, 1600), (750, 1600), (220, 420)],
    "ucs1903": [(100, 400), (850, 1150), (850, 1150), (100, 400)],
    "ucs1903-400": [(350, 650), (1850, 2150), (1850, 2150), (350, 650)],
    "ucs2904": [(220, 380), (750, 1600), (750, 1600), (220, 420)],
}
LONGEST_RESET_NS = 300_000
FRAME = bytes(range(256)) + random.Random(1).randbytes(344)

DRIVE = """
    from pathlib import Path
    from pixelspan_outputs.chips import CHIPS
    from pixelspan_outputs.device import DeviceError, Port
    from pixelspan_outputs.drivers.spi import SpiDevice

    def drive(device, chip, frame, **options):
        channels = len(CHIPS[chip].order)
        driver = SpiDevice(Path(device), Port(CHIPS[chip], len(frame) // channels, channels), **options)
        try:
            driver.open()
            driver.write([frame])
            driver.close()
        except DeviceError as error:
            print(error)
"""


def drive(spidev, chip, frame, options=""):
    return spidev.board.run(f"{DRIVE}\n    drive({spidev.name!r}, {chip!r}, {frame!r}, {options})")


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    """For each chip, the device that was sent FRAME."""
    board = StandInBoard(tmp_path_factory.mktemp("spi"))
    devices = {chip: Spidev(board, f"/dev/spidev{bus}.0") for bus, chip in enumerate(WINDOWS)}
    calls = "".join(f"    drive({spidev.name!r}, {chip!r}, {FRAME!r})\n" for chip, spidev in devices.items())
    assert board.run(DRIVE + calls) == ""
    return devices


def test_every_one_wire_chip_is_measured():
    assert set(WINDOWS) == set(CHIPS) - {"apa102", "sk9822", "ws2801"}


@pytest.mark.parametrize("board", SOURCE_CLOCKS_HZ)
@pytest.mark.parametrize("chip", WINDOWS)
def test_every_pulse_is_inside_the_datasheet(sent, chip, board):
    [transfer] = sent[chip].records()
    trace = sent[chip].trace(transfer, SOURCE_CLOCKS_HZ[board])
    assert trace.data == FRAME
    for pulses, (shortest, longest) in zip(trace.pulses(), WINDOWS[chip], strict=True):
        assert shortest <= pulses.min() <= pulses.max() <= longest
    assert trace.lead > LONGEST_RESET_NS
    assert trace.tail > LONGEST_RESET_NS

    channels = len(CHIPS[chip].order)
    promised = SpiDevice(Path(), Port(CHIPS[chip], len(FRAME) // channels, channels)).wire_seconds
    assert promised * 0.99 < len(trace.samples) / trace.hz <= promised


@pytest.mark.parametrize("chip", WINDOWS)
def test_a_pause_after_each_byte_changes_no_bit(sent, chip):
    assert sent[chip].trace(sent[chip].records()[0], byte_gaps=True).data == FRAME


@pytest.mark.parametrize("chip", WINDOWS)
def test_sigrok_reads_back_the_colours(sent, chip, tmp_path):
    trace = sent[chip].trace(sent[chip].records()[0])
    if WINDOWS[chip][3][0] > 420:
        # sigrok calls a bit 1 only if it is high for more than half its time, and these chips' 1 is exactly half.
        # So at 32 samples a tick, each fall is made one sample (10 ns) late.
        samples = trace.samples.repeat(32)
        samples[1:] |= samples[:-1].copy()
        trace = type(trace)(samples, trace.hz * 32)
    colours = trace.sigrok_colours(tmp_path)
    assert (colours[1::3], colours[0::3], colours[2::3]) == (FRAME[0::3], FRAME[1::3], FRAME[2::3])


@pytest.mark.parametrize("published", [True, False])
def test_a_frame_larger_than_bufsiz_gets_the_fix_and_is_never_split(tmp_path, published):
    spidev = Spidev(StandInBoard(tmp_path), bufsiz=4096, publish_bufsiz=published)
    message = drive(spidev, "ws2812b", bytes(321 * 3))
    assert "spidev.bufsiz=65536" in message
    assert "cmdline.txt" in message
    assert spidev.records() == []
    assert drive(spidev, "ws2812b", bytes(320 * 3)) == ""
    assert [len(record.data) for record in spidev.records()] == [4096]


@pytest.mark.parametrize("chip", ["apa102", "sk9822"])
def test_a_clocked_chip_gets_its_start_pixels_and_tail(tmp_path, chip):
    spidev = Spidev(StandInBoard(tmp_path))
    assert drive(spidev, chip, bytes([1, 2, 3, 4, 5, 6]), "clock_hz=1_000_000") == ""
    [transfer] = spidev.records()
    assert transfer.data.hex(" ", -4) == "00000000 ff010203 ff040506 00000000 00"
    assert transfer.settings == (1_000_000, 0, 8)


def test_a_long_clocked_chain_needs_no_larger_bufsiz(tmp_path):
    spidev = Spidev(StandInBoard(tmp_path), bufsiz=4096)
    assert drive(spidev, "apa102", b"abc" * 2000) == ""
    assert b"".join(record.data for record in spidev.records()) == bytes(4) + b"\xffabc" * 2000 + bytes(4 + 125)


def test_a_ws2801_gets_bare_bytes_and_a_quiet_clock_after_each_frame(tmp_path):
    spidev = Spidev(StandInBoard(tmp_path))
    script = f"""
    driver = SpiDevice(Path({spidev.name!r}), Port(CHIPS["ws2801"], 200, 3), 1_000_000)
    driver.open()
    for frame in ({FRAME!r}, {FRAME[::-1]!r}):
        driver.write([frame])
    print(round(driver.wire_seconds * 1e6))
    """
    assert int(spidev.board.run(DRIVE + script)) == 600 * 8 + 1000
    first, second = spidev.records()
    assert (first.data, second.data, first.settings) == (FRAME, FRAME[::-1], (1_000_000, 0, 8))
    assert second.start_ns - first.end_ns > 500_000


def test_sigrok_reads_a_ws2801_frame_from_data_and_clock(tmp_path):
    spidev = Spidev(StandInBoard(tmp_path))
    assert drive(spidev, "ws2801", FRAME) == ""
    [transfer] = spidev.records()
    bits = np.unpackbits(np.frombuffer(transfer.data, np.uint8))
    # In mode 0 the clock, bit 1 of a sample, rises in the middle of each bit.
    np.pad(np.stack([bits, bits | 2], axis=1).ravel(), 4).tofile(tmp_path / "trace.bin")
    command = [
        require_program("sigrok-cli"),
        "-i",
        tmp_path / "trace.bin",
        "-I",
        "binary:numchannels=2:samplerate=8000000",
    ]
    command += ["-P", "spi:mosi=0:clk=1,rgb_led_spi", "-A", "rgb_led_spi"]
    decoded = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert bytes.fromhex("".join(line.partition("#")[2] for line in decoded.splitlines())) == FRAME


@pytest.mark.parametrize("published", [True, False])
def test_a_ws2801_frame_is_never_split(tmp_path, published):
    spidev = Spidev(StandInBoard(tmp_path), bufsiz=4096, publish_bufsiz=published)
    assert "spidev.bufsiz=65536" in drive(spidev, "ws2801", bytes(1366 * 3))
    assert drive(spidev, "ws2801", bytes(1365 * 3)) == ""
    assert [len(record.data) for record in spidev.records()] == [4095]


def test_a_missing_or_forbidden_device_gets_its_fix(tmp_path):
    spidev = Spidev(StandInBoard(tmp_path), present=False)
    assert "dtparam=spi=on" in drive(spidev, "ws2812b", bytes(3))
    spidev.plug_in()
    spidev.deny()
    assert "its group, usually spi" in drive(spidev, "ws2812b", bytes(3))


def test_an_ordinary_file_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("mine")
    with pytest.raises(DeviceError, match="does not take SPI settings"):
        SpiDevice(path, Port(CHIPS["ws2812b"], 1, 3)).open()
    assert path.read_text() == "mine"
