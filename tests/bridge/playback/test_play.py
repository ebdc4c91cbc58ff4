import os
import pty
import re
import signal
import subprocess
from contextlib import contextmanager, suppress

import pytest

from pixelspan.loader import load_rig
from tests.support.bridge import one_strip, read_frames, wait_until
from tests.support.fseq import compress, counting_frames, fseq, fseq_header, pictures
from tests.support.programs import PIXELSPAN, ROOT, pixelspan

FRAMES = counting_frames(30, 6)
BROKEN_OUTPUT = """
[[output]]
name = "gone"
driver = "file"
path = "no-folder/out.bin"
[[strip]]
name = "other"
output = "gone"
pixels = 1
fseq = { channel = 1 }
"""


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def files(tmp_path):
    def save(content, config=None):
        (tmp_path / "a.fseq").write_bytes(content)
        (tmp_path / "a.toml").write_text(config or one_strip())
        return "play", "a.fseq", "a.toml"

    return save


@contextmanager
def started(*arguments):
    command = ["env", "--default-signal=HUP", *PIXELSPAN, *arguments]  # the tests themselves may run under nohup
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        try:
            yield child
        finally:
            child.kill()


@pytest.mark.parametrize("form", [{"version": 1}, {"compression": "zstd"}, {"compression": "zlib"}], ids=str)
def test_it_plays_at_the_files_rate_whatever_fps_says_and_ends_dark(files, form):
    result = pixelspan(*files(fseq(FRAMES, step=40, **form), one_strip(top="fps = 1")))
    assert (result.returncode, result.stdout[:17]) == (0, "Played 30 frames."), result.stderr
    shown = pictures(read_frames("out.bin"))
    assert shown == [frame for frame in FRAMES if frame in shown]
    assert len(shown) > 10  # a busy machine may skip some; 1 fps would show two
    assert shown[-1] == FRAMES[-1]
    flushed = read_frames("out.bin")
    assert flushed[-1].data == bytes(6)
    assert flushed[-1].nanoseconds - flushed[0].nanoseconds >= 29 * 40e6


def test_a_sparse_file_goes_through_the_strips_channels_order_and_brightness(files):
    strip = 'pixels = 2\nfseq = { channel = 1001 }\norder = "GRB"\nreverse = true\nnull_start = 1\nbrightness = 50'
    frame = [9, 9, 9, 9, 20, 40, 60, 80, 100, 120]
    result = pixelspan(*files(fseq([frame] * 5, compression="zstd", ranges=[(0, 3), (999, 7)]), one_strip(strip)))
    assert "stays dark" not in result.stderr
    assert pictures(read_frames("out.bin")) == [bytes([0, 0, 0, 50, 40, 60, 20, 10, 30])]


def test_current_limits_hold(files):
    config = one_strip("pixels = 300\nfseq = {}", 'chip = "ws2812e"\nmax_amps = 5')
    assert pixelspan(*files(fseq([b"\xff" * 900] * 5), config)).returncode == 0
    assert 70 <= max(b"".join(pictures(read_frames("out.bin")))) <= 84


def test_a_slow_wire_is_named_and_still_shows_the_last_frame(files):
    frames = counting_frames(20, 9000)
    result = pixelspan(*files(fseq(frames, step=10), one_strip("pixels = 3000\nfseq = {}", "fps = 10")))
    assert 'Output "out" takes 90.' in result.stderr
    assert pictures(read_frames("out.bin"))[-1] == frames[-1]


def test_it_names_a_strip_outside_the_files_channels(files):
    result = pixelspan(*files(fseq([b"\1\2\3\4"] * 5)))
    assert result.returncode == 0
    assert 'holds channels 1-4, so all or part of strip "strip" (1-6) stays dark' in result.stderr
    assert pictures(read_frames("out.bin")) == [b"\1\2\3\4\0\0"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP], ids=lambda number: number.name)
def test_it_loops_until_a_signal_and_then_blanks(files, number):
    with started(*files(fseq(FRAMES[:3], compression="zstd")), "--loop") as player:
        wait_until(lambda: pictures(read_frames("out.bin")).count(FRAMES[0]) >= 3, "three passes")
        player.send_signal(number)
        assert player.wait(20) == 0
    assert read_frames("out.bin")[-1].data == bytes(6)


def test_it_gives_up_if_no_device_opens(files):
    result = pixelspan(*files(fseq(FRAMES), BROKEN_OUTPUT), "--loop")
    assert result.returncode == 1
    assert 'Output "gone" has failed: ' in result.stderr
    assert "no-folder/out.bin" in result.stderr


def test_one_failed_device_is_named_once_while_the_others_play(files):
    result = pixelspan(*files(fseq(FRAMES), one_strip() + BROKEN_OUTPUT))
    assert result.returncode == 1
    assert result.stderr.count("no-folder/out.bin") == 1
    assert 'Not all of them reached "gone"' in result.stderr
    assert pictures(read_frames("out.bin"))[-1] == FRAMES[-1]


def test_a_device_that_comes_back_is_used(files, tmp_path):
    with started(*files(fseq(FRAMES), one_strip() + BROKEN_OUTPUT), "--loop") as player:
        assert any("has failed" in line for line in player.stderr)
        (tmp_path / "no-folder").mkdir()
        assert any('"gone" works again' in line for line in player.stderr)
        wait_until(lambda: pictures(read_frames("no-folder/out.bin")))


def test_a_terminal_gets_a_bar(files):
    ours, theirs = pty.openpty()
    command, screen = [*PIXELSPAN, *files(fseq(FRAMES))], b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env={**os.environ, "TERM": "xterm"}) as player:
        os.close(theirs)
        with suppress(OSError):
            while piece := os.read(ours, 4096):
                screen += piece
    os.close(ours)
    assert player.returncode == 0
    assert re.search(rb"Playing 0:00.\d of 0:00.8", screen)


def test_it_plays_on_when_its_log_reader_has_gone(files):
    with started(*files(fseq(FRAMES))) as player:
        player.stderr.close()
        assert player.stdout.read().startswith("Played 30 frames.")
    assert pictures(read_frames("out.bin"))[-1] == FRAMES[-1]


def bomb():
    stream = compress(bytes(100_000_000), "zstd")
    return fseq_header(6, 600, compression="zstd", table=[(0, len(stream))]) + stream


@pytest.mark.parametrize(
    ("make", "words"),
    [(lambda: fseq(FRAMES)[:-1], "is cut short"), (lambda: b"GIF89a", "is not an FSEQ"), (bomb, "unpacks to more")],
    ids=["truncated", "foreign", "bomb"],
)
def test_a_bad_file_is_refused_before_any_device_is_opened(files, tmp_path, make, words):
    result = pixelspan(*files(make()))
    assert (result.returncode, result.stderr[:8]) == (2, "a.fseq: ")
    assert words in result.stderr
    assert not (tmp_path / "out.bin").exists()


def test_a_missing_file_or_a_fifo_is_refused_without_waiting(files):
    files(b"")
    os.mkfifo("pipe")
    for name, words in (("absent", "No such file"), ("pipe", "not an ordinary file")):
        result = pixelspan("play", name, "a.toml")
        assert result.returncode == 2
        assert words in result.stderr


def test_the_standalone_example_plays_on_loss():
    rig = load_rig(ROOT / "configs" / "standalone.toml")
    assert [output.config.on_loss for output in rig.outputs] == ["play"]
    assert [strip.fseq_start for strip in rig.strips] == [0, 450]


def test_a_plain_name_is_looked_for_in_the_library(tmp_path):
    (library := tmp_path / "show" / "sequences").mkdir(parents=True)
    (library / "Opening.fseq").write_bytes(fseq(FRAMES[:2]))
    (tmp_path / "show" / "a.toml").write_text(one_strip())
    assert "Played 2 frames" in pixelspan("play", "Opening", "show/a.toml").stdout
    assert 'Did you mean "Opening.fseq"?' in pixelspan("play", "opening.fseq", "show/a.toml").stderr
    (tmp_path / "Opening.fseq").write_bytes(fseq(FRAMES[:3]))
    assert "Played 3 frames" in pixelspan("play", "Opening.fseq", "show/a.toml").stdout
