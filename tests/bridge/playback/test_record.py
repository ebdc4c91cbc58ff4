import resource
import signal
import subprocess
from itertools import groupby

import pytest

from tests.support.bridge import free_ports, one_strip, read_frames, wait_until
from tests.support.fseq import counting_frames, pictures, read_uncompressed
from tests.support.programs import PIXELSPAN, pixelspan

PICTURE = bytes([10, 20, 30, 40, 50, 60])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.fseq"


@pytest.fixture
def record(path):
    """Starts `record`, and returns once it has the feed."""
    recorders = []

    def start(bridge, *options, **popen):
        command = [*PIXELSPAN, "record", path, "--url", bridge.url, *options]
        recorders.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **popen))
        assert recorders[-1].stderr.readline().startswith("Recording ")
        return recorders[-1]

    yield start
    for recorder in recorders:
        recorder.kill()
        recorder.communicate()


@pytest.fixture
def lit_bridge(start_bridge):
    bridge = start_bridge(one_strip())
    bridge.send_sacn(1, PICTURE)
    bridge.wait_for_frame(PICTURE)
    return bridge


def saved(path):
    return read_uncompressed(path).frames if path.exists() else []


def finish(recorder, signal_number=None):
    if signal_number:
        recorder.send_signal(signal_number)
    return recorder.wait(30), recorder.stdout.read() + recorder.stderr.read()


def test_a_recording_plays_back_to_the_same_bytes(start_bridge, record, path):
    strip = 'pixels = 4\nddp = {}\nfseq = { channel = 5001 }\norder = "BRG"\ngamma = 2.2\nreverse = true\nnull_end = 1'
    second = '[[strip]]\nname = "second"\noutput = "out"\npixels = 1\nddp = { offset = 12 }\nfseq = { channel = 7 }\n'
    bridge = start_bridge(one_strip(strip) + second)
    sent = [bytes(100 + (number * 11 + channel * 5) % 150 for channel in range(15)) for number in range(6)]
    recorder = record(bridge)
    wait_until(lambda: saved(path))
    for frame in sent:
        bridge.send_ddp(0, frame)
        # Each is held for several steps, so that a busy machine skips none in playing it back.
        wait_until(lambda frame=frame: saved(path).count(frame[12:] + frame[:12]) >= 30)
    assert finish(recorder, signal.SIGINT)[0] == 0
    bridge.stop()
    live = pictures(bridge.frames())
    assert len(live) == len(sent)
    assert read_uncompressed(path).ranges == [(6, 3), (5000, 12)]

    (bridge.folder / "out.bin").unlink()
    assert pixelspan("play", path, bridge.path).returncode == 0
    assert pictures(read_frames(bridge.folder / "out.bin")) == live


def test_every_frame_that_the_service_shows_is_kept_in_order(start_bridge, record, path):
    bridge = start_bridge(one_strip("pixels = 2\nddp = {}"))
    recorder = record(bridge, "--step", "1")
    wait_until(lambda: saved(path))
    sent = counting_frames(40, 6)
    for frame in sent:
        bridge.send_ddp(0, frame)
        bridge.wait_for_frame(frame)
    wait_until(lambda: saved(path)[-1] == sent[-1])
    assert finish(recorder, signal.SIGTERM)[0] == 0
    assert [frame for frame, _ in groupby(saved(path))] == [bytes(6), *sent]


@pytest.mark.parametrize("option", ["--seconds", "--duration"])
def test_a_duration_is_exact_and_a_held_picture_fills_it(lit_bridge, record, path, option):
    status, said = finish(record(lit_bridge, option, "0.7"))
    assert (status, said) == (0, f"Saved 28 frames (0:00.7) in {path}.\n")
    assert read_uncompressed(path) == (25, [], [PICTURE] * 28, 0)


def test_waiting_leaves_out_the_still_picture(lit_bridge, record, path):
    recorder = record(lit_bridge, "--wait", "--seconds", "0.2")
    colours = iter(counting_frames(2000, 6))
    wait_until(lambda: lit_bridge.send_sacn(1, next(colours)) or recorder.poll() == 0)
    assert len(saved(path)) == 8
    assert PICTURE not in saved(path)


def test_an_existing_file_is_replaced_only_by_force(lit_bridge, record, path):
    path.write_bytes(b"precious")
    result = pixelspan("record", path, "--url", lit_bridge.url)
    assert (result.returncode, path.read_bytes()) == (2, b"precious")
    assert "--force" in result.stderr
    assert finish(record(lit_bridge, "--force", "--seconds", "0.1"))[0] == 0
    assert saved(path) == [PICTURE] * 4


def test_with_no_service_it_says_so_and_touches_nothing(path):
    path.write_bytes(b"precious")
    result = pixelspan("record", path, "--force", "--url", f"127.0.0.1:{free_ports(1)[0]}")
    assert (result.returncode, path.read_bytes()) == (1, b"precious")
    assert "does not answer" in result.stderr


def test_it_is_readable_after_kill_9(lit_bridge, record, path):
    recorder = record(lit_bridge)
    wait_until(lambda: len(saved(path)) > 20)
    finish(recorder, signal.SIGKILL)
    assert len(saved(path)) > 20
    assert set(saved(path)) == {PICTURE}


def test_a_full_disk_keeps_every_whole_frame(lit_bridge, record, path):
    recorder = record(lit_bridge, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (255, 255)))
    status, said = finish(recorder)
    found = read_uncompressed(path)
    assert (status, set(found.frames), found.spare_bytes) == (1, {PICTURE}, 0)
    assert path.stat().st_size > 255 - 6
    assert "cannot be written" in said
    assert f"Saved {len(found.frames)} frames" in said


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name)
def test_a_service_that_stops_ends_the_recording_in_words(lit_bridge, record, path, number):
    recorder = record(lit_bridge)
    wait_until(lambda: saved(path))
    assert lit_bridge.stop(number) in (0, -signal.SIGKILL)
    status, said = finish(recorder)
    assert (status, saved(path)[0]) == (1, PICTURE)
    assert f"Saved {len(saved(path))} frames" in said


def test_only_a_reload_that_moves_channels_ends_it(lit_bridge, record, path):
    recorder = record(lit_bridge)
    lit_bridge.reload(one_strip("pixels = 2\nsacn = { universe = 1 }\ngamma = 2"))
    wait_until(lambda: lit_bridge.send_sacn(1, b"abcdef") or b"abcdef" in saved(path))
    lit_bridge.reload(one_strip("pixels = 3\nsacn = { universe = 1 }"))
    status, said = finish(recorder)
    assert status == 1
    assert "strips have changed" in said


def test_it_says_when_strips_on_the_same_channels_differ(start_bridge, record, path):
    second = '[[strip]]\nname = "second"\noutput = "out"\npixels = 2\nsacn = { universe = 2 }\nfseq = { channel = 1 }\n'
    bridge = start_bridge(one_strip() + second)
    bridge.send_sacn(1, PICTURE)
    bridge.wait_for_frame(PICTURE + bytes(6))
    status, said = finish(record(bridge, "--seconds", "0.1"))
    assert (status, said.count("share fseq channels"), saved(path)) == (0, 1, [PICTURE] * 4)


def test_a_strip_past_the_last_channel_of_any_sequence_is_named(start_bridge, path):
    bridge = start_bridge(one_strip("pixels = 2\nfseq = { channel = 20000000 }"))
    result = pixelspan("record", path, "--url", bridge.url)
    assert (result.returncode, path.exists()) == (2, False)
    assert 'strip "strip": fseq: ends at channel 20000005' in result.stderr


@pytest.mark.parametrize("option", ["--seconds=nan", "--seconds=0", "--seconds=inf", "--step=256"])
def test_an_impossible_option(path, option):
    assert pixelspan("record", path, option, "--url", f"127.0.0.1:{free_ports(1)[0]}").returncode == 2
