import csv
import os
import random
from itertools import pairwise

import numpy as np
import pytest

from pixelspan.core.render.override import Override
from pixelspan.diagnosis import report
from pixelspan.interop.multisync.clock import MasterClock
from pixelspan_protocols import multisync
from pixelspan_protocols.multisync import Action, Blank, Sync
from tests.support.captures import CAPTURES, read_capture
from tests.support.multisync import FINALE, MASTER, OPENING, RIVAL, STRIP, Porch, fpp_packets, song


@pytest.fixture
def porch(tmp_path):
    return Porch(tmp_path)


def replay(porch, name):
    packets = [(each.seconds, multisync.parse(each.payload)) for each in read_capture(f"multisync/{name}")]
    return porch.follow(each for each in packets if isinstance(each[1], Sync | Blank)).run_until(12)


def frames(name, first, end):
    return [(name, number) for number in range(first, end)]


@pytest.mark.parametrize(
    ("name", "unknowable"),
    [
        ("play", [(0, 0.05)]),
        ("playlist", [(0, 0.05)]),
        ("pause", [(0, 0.05), (3.7, 3.76)]),
        ("midstart", [(0, 0.1), (1.55, 2.6)]),
        ("vanish", [(0, 0.05)]),
    ],
)
def test_each_capture_is_followed_within_a_frame_of_the_master(porch, name, unknowable):
    """Nothing tells of the position before the first true sync, or of a freeze."""
    replay(porch, name)
    with (CAPTURES / f"multisync/{name}.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["who"] == "master"]
    rows = [row for row in rows if not any(first <= float(row["seconds"]) < end for first, end in unknowable)]
    assert len(rows) > 25
    for row, after in pairwise([*rows, {"seconds": 99}]):
        at = float(row["seconds"]) + 0.002
        if row["sequence"] not in (OPENING, FINALE):
            assert porch.shown(at) is None, row
        elif float(after["seconds"]) > at:
            assert porch.shown(at), row
            assert porch.shown(at)[0] == row["sequence"], row
            assert abs(porch.shown(at)[1] - int(row["frame"])) <= 1, row


@pytest.mark.parametrize(
    ("name", "history"),
    [
        ("discovery", []),
        ("play", [*frames(OPENING, 0, 120), None]),
        ("playlist", [*frames(OPENING, 0, 120), *frames(FINALE, 0, 60), None]),
        ("pause", [*frames(OPENING, 0, 44), None, *frames(OPENING, 45, 85), None]),
        ("vanish", [*frames(OPENING, 0, 120), None]),
    ],
)
def test_each_capture_shows_every_frame_once_with_no_flash_and_no_black_between(porch, name, history):
    assert replay(porch, name).history() == [None, *history]
    assert not porch.told


def test_a_vanished_masters_last_frame_is_held_briefly(porch):
    replay(porch, "vanish")
    assert (porch.shown(6.3), porch.shown(6.45), porch.status()["state"]) == ((OPENING, 119), None, "idle")


def test_xschedule_starts_with_no_open_and_no_sync_and_repeats_its_stop(porch):
    numbers = [*range(4, 33, 4), *range(48, 120, 16)]
    syncs = [(1 + n / 20 + 0.013, Sync(Action.SYNC, OPENING, n, n / 20 + 0.013)) for n in numbers]
    stops = [(7 + n / 20, Sync(Action.STOP, OPENING)) for n in range(40)]
    porch.follow([(1, Sync(Action.START, OPENING)), *syncs, *stops])
    assert porch.history() == [None, *frames(OPENING, 1, 120), None]
    assert (porch.shown(4.01), porch.shown(7.45)) == ((OPENING, 60), None)


def test_xschedule_joining_part_way_does_not_flash_the_start(porch):
    porch.hear(Sync(Action.START, OPENING)).run(0.05).sync(OPENING, 3.01).run(0.1)
    assert porch.history()[:2] == [None, (OPENING, 60)]


def test_a_start_alone_begins_the_same_song_again(porch):
    porch.sync(OPENING, 3).run(1).hear(Sync(Action.START, OPENING)).run(0.12)
    assert porch.shown() == (OPENING, 2)


def test_a_master_that_restarts_without_a_stop_gets_the_newest_file(porch):
    porch.sync(FINALE, 0).run(5).save(FINALE, song(OPENING, 60))
    assert porch.hear(Sync(Action.OPEN, FINALE)).sync(FINALE, 1).run(0.01).shown() == (OPENING, 20)


def test_a_frame_counts_when_there_are_no_seconds(porch):
    assert porch.hear(Sync(Action.SYNC, FINALE, 33)).run(0.01).shown() == (FINALE, 33)


@pytest.mark.parametrize("seed", range(8))
def test_loss_and_jitter_never_bring_black_or_a_step_back(porch, seed):
    chance = random.Random(seed)
    porch.save(OPENING, song(OPENING, 400))
    packets = [*fpp_packets(OPENING, 400)[:-1], *((at + 20.02, each) for at, each in fpp_packets(FINALE, 60))]
    porch.follow((at + chance.uniform(0, 0.1), each) for at, each in packets if chance.random() > 0.2).run(2)
    shown = porch.history()[1:-1]
    assert None not in shown
    assert shown == sorted(shown)
    assert all(abs(porch.shown(number / 20 + 0.075)[1] - number) <= 1 for number in range(40, 395, 5))


@pytest.mark.parametrize("speed", [1.001, 0.999])
@pytest.mark.parametrize(("jitter", "loss", "worst"), [(0, 0, 0.01), (0.1, 0.2, 0.075)])
def test_an_hour_with_a_master_whose_clock_is_off(speed, jitter, loss, worst):
    chance, clock, errors = random.Random(1), MasterClock(0, 0), []
    for position in np.arange(0.5, 3600, 0.5).tolist():
        if chance.random() >= loss:
            now = position / speed + chance.uniform(0, jitter)
            before = clock.position(now)
            clock.hear(now, float(np.float32(position)))
            assert clock.position(now) == pytest.approx(before, abs=1e-9)
            errors.append(abs(before - now * speed))
    assert max(errors) < worst
    assert np.percentile(errors, 99) < 0.05


@pytest.mark.parametrize("error", [0.15, -0.15])
def test_a_small_error_is_steered_out_with_no_frame_skipped(porch, error):
    porch.save(OPENING, song(OPENING, 400))
    porch.sync(OPENING, 1)
    for number in range(1, 16):
        porch.run(0.5).sync(OPENING, 1 + number / 2 + error)
    assert porch.status()["position"] == pytest.approx(8.5 + error, abs=0.002)
    shown = [each for each in porch.history() if each]
    assert shown == frames(OPENING, 20, 20 + len(shown))


@pytest.mark.parametrize("to", [0.5, 5])
def test_a_large_error_is_jumped_at_once(porch, to):
    assert porch.sync(OPENING, 2).run(0.5).sync(OPENING, to).run(0.01).shown() == (OPENING, to * 20)


def test_one_sync_that_was_held_up_moves_nothing_but_two_do(porch):
    assert porch.sync(OPENING, 1).run(0.9).sync(OPENING, 1.5).run(0.01).shown() == (OPENING, 38)
    assert porch.run(0.49).sync(OPENING, 2).run(0.01).shown() == (OPENING, 40)


def test_a_sync_that_its_stop_overtook_and_a_stop_for_another_song_are_ignored(porch):
    assert porch.sync(OPENING, 1).hear(Sync(Action.STOP, FINALE)).run(1.01).shown() == (OPENING, 40)
    porch.hear(Sync(Action.STOP, OPENING)).hear(Blank()).run(0.05).sync(OPENING, 2)
    assert porch.run(0.1).shown() is None


@pytest.mark.parametrize("offset", [0.5, -0.5])
def test_an_offset_moves_the_whole_song(porch, offset):
    porch.remote.set_offset(offset)
    replay(porch, "play")
    assert porch.shown(3.075 + offset) == (OPENING, 60)
    assert porch.history()[-2:] == [(OPENING, 119), None]


def inputs(porch):
    return [(strip["state"], strip["input"]) for strip in report.strips(porch.snapshot())]


@pytest.mark.parametrize("on_loss", ["hold", "fade", "black", "play"])
@pytest.mark.parametrize("timeout", [0.5, 100])
def test_live_data_outranks_it_strip_by_strip(tmp_path, on_loss, timeout):
    second = "pixels = 10\nsacn = { universe = 2 }\nfseq = { channel = 1 }"
    porch = Porch(tmp_path, STRIP, second, output=f'on_loss = "{on_loss}"\nloss_timeout = {timeout}')
    porch.save(OPENING, song(OPENING, 1000))
    porch.sync(OPENING, 0).run(0.5)
    for _ in range(2):
        porch.show(0.2, lambda _: porch.sacn(1, [9] * 30))
        assert porch.flushes("1")[-1].data == bytes([9] * 30)
        assert inputs(porch) == [("live", "sacn"), ("live", "multisync")]
        porch.run(4.01)
        assert porch.shown(output="1") == porch.shown(output="2") == (OPENING, int(porch.now * 20))
    assert not porch.codes_seen & {"no_data", "data_lost"}
    assert not porch.pipeline.sequence_wanted.is_set()
    ended = porch.hear(Blank()).now
    porch.run(5)
    assert porch.pictures("1", since=ended + 0.01) == [[0] * 30]
    assert porch.pipeline.sequence_wanted.is_set() == (on_loss == "play")
    porch.show(0.2, lambda _: porch.sacn(1, [8] * 30))
    assert porch.flushes("1")[-1].data == bytes([8] * 30)


def test_the_master_and_a_test_pattern_apply_and_on_loss_follows(tmp_path):
    porch = Porch(tmp_path, "pixels = 10\nfseq = { channel = 1 }", output='on_loss = "color"\nloss_color = [1, 2, 3]')
    porch.engine.set_master(0.5)
    assert porch.sync(OPENING, 5).run(0.01).flushes()[-1].data[0] == 50
    porch.engine.set_master(1)
    porch.engine.set_override(Override(frozenset(["strip 1"]), lambda *_: np.full(30, 7, np.uint8), porch.now + 0.2))
    assert porch.picture() == [7] * 30
    assert porch.run(5).picture() == [1, 2, 3] * 10


def test_a_reload_in_mid_song_drops_no_frame(porch):
    porch.sync(OPENING, 0).run(1).reload(porch.config(STRIP, "pixels = 3\nfseq = { channel = 31 }")).run(1)
    shown = [each for each in porch.history() if each]
    assert shown == frames(OPENING, 0, len(shown))
    assert None not in porch.history(since=0.1)
    assert "only some of our channels" in porch.told["multisync_channels"]


def test_a_missing_song_ends_the_last_is_named_and_joins_in_when_it_is_uploaded(porch):
    porch.sync(FINALE, 0).run(0.5).sync("opening song.fseq", 0).run(0.1)
    assert (porch.shown(), porch.status()["state"]) == (None, "failed")
    assert all(part in porch.told["multisync_missing"] for part in ('"opening song.fseq"', MASTER, f'"{OPENING}"'))
    porch.save("opening song.fseq", song(OPENING, 120))
    assert (porch.run(1.92).shown(), porch.told) == ((OPENING, 40), {})


def test_a_missing_song_is_remembered_through_the_next(porch):
    porch.sync("gone.fseq", 0).run(1).sync(OPENING, 0).run(20)
    assert "multisync_missing" in porch.told
    porch.save("gone.fseq", b"")
    assert not porch.run(2).told


@pytest.mark.parametrize("name", ["../outside.fseq", "a\nb.fseq", "."])
def test_a_name_cannot_leave_the_library(tmp_path, name):
    (tmp_path / "outside.fseq").write_bytes(song(OPENING, 10))
    (tmp_path / "library").mkdir()
    porch = Porch(tmp_path / "library").sync(name, 0).run(0.1)
    assert porch.shown() is None
    assert porch.told["multisync_missing"].isprintable()


def test_a_file_made_for_this_remote_comes_first(porch):
    porch.save("finale-porch.fseq", song(OPENING, 10))
    assert porch.sync(FINALE, 0).run(0.01).shown() == (OPENING, 0)


def test_a_song_that_is_replaced_or_deleted_plays_to_its_end(porch):
    porch.sync(FINALE, 0).run(1).save(FINALE, song(OPENING, 60))
    assert porch.run(0.51).shown() == (FINALE, 30)
    (porch.folder / FINALE).unlink()
    assert porch.run(1).shown() == (FINALE, 50)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (song(FINALE, 60)[:-1], "multisync_damaged"),
        (song(FINALE, 60, compression="zlib")[:-20] + bytes(20), "multisync_damaged"),
        (song(FINALE, 60, ranges=[(900, 30)]), "multisync_channels"),
    ],
    ids=["short", "deep", "elsewhere"],
)
def test_a_file_that_cannot_be_played_gets_a_problem(porch, content, code):
    porch.save(FINALE, content)
    porch.sync(FINALE, 2).run(0.99)
    assert (list(porch.told), porch.shown()) == ([code], None)
    porch.save(FINALE, song(FINALE, 200))
    assert (porch.run(2).told, porch.shown()) == ({}, (FINALE, 99))


def test_the_first_of_two_masters_is_followed_until_it_falls_silent(porch):
    porch.sync(OPENING, 0).run(0.5).sync(FINALE, 0, RIVAL).hear(Blank(), RIVAL).run(0.01)
    assert porch.shown() == (OPENING, 10)
    assert f"{MASTER} is followed, and {RIVAL} is ignored" in porch.told["multisync_masters"]
    assert porch.run(3).sync(FINALE, 1, RIVAL).run(0.01).shown() == (FINALE, 20)
    assert (porch.status()["master"], porch.run(11).told) == (RIVAL, {})


@pytest.mark.parametrize(
    "content", [b"junk", song(FINALE, 60, ranges=[(900, 30)]), song(FINALE, 60, ranges=[(3, 30)])], ids=range(3)
)
def test_an_upload_after_the_song_clears_its_problem(porch, content):
    porch.save(FINALE, content)
    porch.sync(FINALE, 0).run(1).hear(Blank()).reload(porch.config())
    assert porch.run(5).told
    porch.save(FINALE, song(FINALE, 60))
    assert not porch.run(2).told


def test_a_reload_after_the_song_clears_the_problem_that_it_mends(tmp_path):
    porch = Porch(tmp_path, "pixels = 10\nfseq = { channel = 500 }")
    assert porch.sync(FINALE, 0).run(1).hear(Blank()).run(5).told
    assert not porch.reload(porch.config()).run(2).told


def test_mending_one_missing_song_brings_back_the_one_before(porch):
    for number in range(40):
        porch.sync(f"{number}.fseq", 0).run(0.1)
    porch.save("39.fseq", song(OPENING, 120))
    assert '"38.fseq", which' in porch.run(2).told["multisync_missing"]
    assert not porch.run(700).told


def test_a_missing_song_that_is_uploaded_in_other_capitals_is_pointed_out(porch):
    os.utime(porch.folder, (0, 0))  # or both changes may fall in one tick of the file system's clock
    assert "No name here is like it" in porch.sync("Zz.fseq", 0).run(1).told["multisync_missing"]
    porch.save("zz.fseq", song(OPENING, 120))
    assert '"zz.fseq", and capitals count' in porch.run(2).told["multisync_missing"]


def test_a_song_cut_down_for_an_older_layout_asks_for_fpp_connect_again(porch):
    porch.save(FINALE, song(FINALE, 60, ranges=[(900, 30)]))
    assert "FPP Connect" in porch.sync(FINALE, 0).told["multisync_channels"]


def test_a_copy_that_is_shorter_than_the_masters_song_gets_a_problem_until_it_is_replaced(porch):
    porch.follow(fpp_packets(FINALE, 120)).run(5)
    assert list(porch.told) == ["multisync_short"]
    assert all(word in porch.told["multisync_short"] for word in (FINALE, MASTER, "0:03"))
    porch.save(FINALE, song(FINALE, 120))
    assert not porch.run(2).told
