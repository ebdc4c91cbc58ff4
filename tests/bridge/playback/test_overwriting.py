"""`cp` writes into the file that plays. No frame may then come from two files, whoever is playing it."""

import os
import random
import subprocess

import pytest

from pixelspan.errors import BadInput
from pixelspan.library.file import SequenceFile
from tests.support.bridge import one_strip, read_frames, wait_until
from tests.support.fseq import fseq, pictures
from tests.support.multisync import OPENING, STRIP, Porch
from tests.support.programs import PIXELSPAN
from tests.support.web import change, get_json

COMPRESSIONS = ["none", "zstd", "zlib"]


def song(mark, width, compression="none", start=None):
    """Each frame opens with `start`. The rest is noise, so that even a packed file takes many reads."""
    start, noise = start or bytes([mark] * 6), random.Random(mark)
    return fseq([start + noise.randbytes(width - len(start)) for _ in range(400)], compression=compression)


def cp(content, path):
    (path.parent / "source").write_bytes(content)
    subprocess.run(["cp", path.parent / "source", path], check=True)


def keeping_the_date(content, path):
    """Not even the size and the date give this one away."""
    old = path.stat()
    with path.open("r+b") as file:
        file.write(content[: old.st_size])
    wait_until(lambda: os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns)) or path.stat().st_ctime != old.st_ctime)


@pytest.mark.parametrize("compression", COMPRESSIONS)
@pytest.mark.parametrize("overwrite", [cp, keeping_the_date, lambda _, path: os.truncate(path, 300_000)])
def test_every_frame_that_is_read_is_the_old_files(tmp_path, compression, overwrite):
    path = tmp_path / "a.fseq"
    path.write_bytes(song(1, 3000, compression))
    with SequenceFile(path) as sequence:
        whole = [sequence.frame(number) for number in range(400)]
        sequence.frame(0)
        overwrite(song(2, 3001, compression), path)
        with pytest.raises(BadInput, match=r"a\.fseq: was overwritten"):
            assert all(sequence.frame(number) == whole[number] for number in range(400))
        assert sequence.has_changed()


def test_a_file_that_is_renamed_linked_or_deleted_plays_to_its_end(tmp_path):
    path = tmp_path / "a.fseq"
    path.write_bytes(song(1, 3000))
    with SequenceFile(path) as sequence:
        os.link(path, tmp_path / "b")
        path.chmod(0o600)
        assert sequence.frame(200)[:6] == bytes([1] * 6)
        path.unlink()
        assert sequence.frame(399)[:6] == bytes([1] * 6)


@pytest.mark.parametrize("compression", COMPRESSIONS[:2])
def test_on_loss_goes_on_with_the_new_file_and_the_fog_stays_off(start_bridge, tmp_path, compression):
    old, new = (bytes([mark] * 6 + [0]) for mark in (1, 2))
    fog = '[[fixture]]\nname = "fog"\noutput = "out"\nchannels = 1\nfseq = { channel = 7 }\n'
    (tmp_path / "a.fseq").write_bytes(song(1, 3000, compression, old))
    bridge = start_bridge(
        one_strip(output='on_loss = "play"\nloss_timeout = 0.1', top='playback.file = "a.fseq"') + fog
    )
    bridge.wait_for_frame(old)
    cp(song(2, 3001, compression, new), tmp_path / "a.fseq")
    bridge.wait_for_frame(new)
    os.truncate(tmp_path / "a.fseq", 1000)
    wait_until(lambda: "is cut short" in (bridge.problem("sequence_unreadable") or ""))
    bridge.wait_for_frame(bytes(7))
    assert pictures(bridge.frames()) == [old, new]


@pytest.mark.parametrize("compression", COMPRESSIONS[:2])
def test_play_stops_dark_and_says_why(tmp_path, compression):
    (tmp_path / "a.fseq").write_bytes(song(1, 3000, compression))
    (tmp_path / "a.toml").write_text(one_strip())
    command = [*PIXELSPAN, "play", "a.fseq", "a.toml", "--loop"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as player:
        try:
            wait_until(lambda: pictures(read_frames(tmp_path / "out.bin")))
            cp(song(2, 3001, compression), tmp_path / "a.fseq")
            assert player.wait(20) == 2
        finally:
            player.kill()
        assert "a.fseq: was overwritten" in player.stderr.read()
    frames = read_frames(tmp_path / "out.bin")
    assert (pictures(frames), frames[-1].data) == ([bytes([1] * 6)], bytes(6))


@pytest.mark.parametrize("compression", COMPRESSIONS)
def test_multisync_joins_in_with_the_new_file(tmp_path, compression):
    old, new = (bytes([mark] * 30) for mark in (1, 2))
    porch = Porch(tmp_path)
    porch.save(OPENING, song(1, 3000, compression, old))
    porch.sync(OPENING, 0).run(1)
    cp(song(2, 3001, compression, new), tmp_path / OPENING)
    porch.run(4)
    assert [bytes(picture) for picture in porch.pictures() if any(picture)] == [old, new]
    assert not porch.told


@pytest.mark.parametrize("compression", COMPRESSIONS[:2])
def test_a_trial_ends(start_bridge, tmp_path, compression):
    bridge = start_bridge(one_strip(output='on_loss = "black"'))
    change(bridge, "PUT", "/api/sequences/a.fseq", song(1, 3000, compression))
    change(bridge, "PUT", "/api/test", {"sequence": "a.fseq"})
    bridge.wait_for_frame([1] * 6)
    cp(song(2, 3001, compression), tmp_path / "sequences/a.fseq")
    wait_until(lambda: "was overwritten" in bridge.log and get_json(bridge, "/api/test") == {"test": None})
    assert pictures(bridge.frames()) == [bytes([1] * 6)]


def test_multisync_takes_a_replaced_song_at_once_when_the_channels_move_with_it(tmp_path):
    porch = Porch(tmp_path)
    porch.save(OPENING, fseq([[1] * 30 + [255] * 30] * 400))
    porch.sync(OPENING, 0).run(1).save(OPENING, fseq([[255] * 30 + [2] * 30] * 400))
    porch.run(1).reload(porch.config(f"{STRIP}\nfseq = {{ channel = 31 }}")).run(2)
    assert [picture[0] for picture in porch.pictures() if any(picture)] == [1, 2]
    assert not porch.told
