import pytest

from tests.support.bridge import one_strip, wait_until
from tests.support.fseq import counting_frames, fseq, pictures

FRAMES = counting_frames(4, 6)
LIVE = bytes([200] * 6)
PLAY = 'on_loss = "play"\nloss_timeout = 0.3'


def config(strip="pixels = 2\nsacn = { universe = 1 }", output=PLAY, name="a.fseq"):
    return one_strip(strip, output) + f'\n[playback]\nfile = "{name}"\n'


@pytest.fixture
def save(tmp_path):
    def save(content, name="a.fseq"):
        (tmp_path / "new").write_bytes(content)
        (tmp_path / "new").replace(tmp_path / name)

    return save


def wait_for_live(bridge):
    wait_until(lambda: bridge.send_sacn(1, LIVE) or bridge.last_frame() == LIVE, "live data to show")


def test_it_loops_from_the_start_gives_way_to_a_sender_and_comes_back(start_bridge, save):
    save(fseq(FRAMES, compression="zstd"))
    bridge = start_bridge(config())
    wait_until(lambda: pictures(bridge.frames()).count(FRAMES[0]) >= 2 and set(pictures(bridge.frames())) == {*FRAMES})
    wait_for_live(bridge)
    wait_until(lambda: bridge.last_frame() in FRAMES, "the sequence to come back")
    assert bridge.status()["strips"][0]["input"] == "fseq"
    assert bridge.stop() == 0
    assert bridge.last_frame() == bytes(6)


def test_only_the_strip_that_lost_its_sender_plays(start_bridge, save):
    save(fseq([bytes(range(1, 10))]))
    second = '[[strip]]\nname = "second"\noutput = "out"\norder = "RGB"\npixels = 1\nsacn = { universe = 2 }\n'
    bridge = start_bridge(config() + second)
    wait_until(lambda: bridge.send_sacn(1, LIVE) or bridge.last_frame() == LIVE + b"\7\x08\x09")


def test_a_missing_file_is_reported_once_and_plays_when_it_arrives(start_bridge, save):
    bridge = start_bridge(config())
    assert "a.fseq: cannot be read" in wait_until(lambda: bridge.problem("sequence_unreadable"))
    assert "upload a sequence of that name" in bridge.problem("sequence_unreadable")
    wait_for_live(bridge)
    bridge.wait_for_frame(bytes(6))
    save(fseq(FRAMES[:1]))
    bridge.wait_for_frame(FRAMES[0])
    wait_until(lambda: not bridge.problem("sequence_unreadable"))
    assert bridge.logged("cannot be read") == 1


def test_a_file_that_goes_bad_is_reported_before_it_is_needed(start_bridge, save):
    save(fseq(FRAMES))
    bridge = start_bridge(config(output='on_loss = "play"\nloss_timeout = 1000'))
    wait_for_live(bridge)
    save(fseq(FRAMES)[:-1])
    assert "is cut short" in wait_until(lambda: bridge.problem("sequence_unreadable"))
    assert bridge.last_frame() == LIVE


def test_a_replaced_file_and_each_reload_take_effect(start_bridge, save):
    save(fseq(FRAMES[:1]))
    bridge = start_bridge(config())
    bridge.wait_for_frame(FRAMES[0])
    save(fseq([b"abcdef"]))
    bridge.wait_for_frame(b"abcdef")

    moved = "pixels = 1\nsacn = { universe = 1 }\nfseq = { channel = 5 }"
    bridge.reload(config(moved))
    bridge.wait_for_frame(b"ef\0")
    assert 'strip "strip" (5-7) stays dark' in wait_until(lambda: bridge.problem("sequence_incomplete"))

    save(fseq([b"12345678"]), "b.fseq")
    bridge.reload(config(moved, name="b.fseq"))
    bridge.wait_for_frame(b"567")
    wait_until(lambda: not bridge.problem("sequence_incomplete"))

    bridge.reload(config(moved, output='on_loss = "black"\nloss_timeout = 0.3', name="absent.fseq"))
    bridge.wait_for_frame(bytes(3))
    assert not bridge.problem("sequence_unreadable")


def test_a_playlist_plays_in_turn_with_no_black_and_follows_the_library(start_bridge, save, tmp_path):
    def playlist(*names):
        return one_strip(output=PLAY) + f"\n[playback]\nplaylist = {[f'{name}.fseq' for name in names]}\n"

    (tmp_path / "sequences").mkdir()
    save(fseq([b"aaaaaa"] * 8), "sequences/a.fseq")
    save(fseq([b"cccccc"] * 8, compression="zstd"), "sequences/c.fseq")
    bridge = start_bridge(playlist("a", "b", "c"))
    # A busy machine may skip a song as short as these, so the turns need not be the first.
    wait_until(lambda: b"aaaaaacccccc" * 2 in b"".join(pictures(bridge.frames())))
    assert "without 1 of its 3" in bridge.problem("sequence_unreadable")
    assert "b.fseq: is not in the library. Upload it" in bridge.problem("sequence_unreadable")

    save(fseq([b"bbbbbb"] * 10_000), "sequences/b.fseq")
    bridge.wait_for_frame(b"bbbbbb")
    wait_until(lambda: not bridge.problem("sequence_unreadable"))
    save(fseq([b"dddddd"] * 10_000), "sequences/d.fseq")
    bridge.reload(playlist("a", "b", "d"))
    assert bridge.last_frame() == b"bbbbbb"
    (tmp_path / "sequences" / "b.fseq").unlink()
    bridge.wait_for_frame(b"dddddd")
    lit = [any(frame.data) for frame in bridge.frames()]
    assert all(lit[lit.index(True) :])
