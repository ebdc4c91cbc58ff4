"""The look's player and the real engine, in simulated time."""

from bisect import bisect_right

import numpy as np
import pytest

from pixelspan.config.schema.model import Look
from pixelspan.core.priority import Priority
from pixelspan.diagnosis import report
from pixelspan.install.doctor.playback import check_playback
from pixelspan.library.file import SequenceFile
from pixelspan.loader import parse_rig
from pixelspan.playback.looks.pictures import desk_picture, driven_strips
from pixelspan.playback.looks.player import LookPlayer
from tests.support.fseq import counting_frames, fseq
from tests.support.simulation import Simulation, rig_of

EVENING = 1_800_000_000
STRIP = "pixels = 1\nsacn = { universe = 1 }"
FOG = '[[fixture]]\nname = "fog"\noutput = "1"\nchannels = 1\nfseq = { channel = 4 }\nsacn = { universe = 2 }\n'
RED, BLUE = Look(name="red", color=(200, 0, 0)), Look(name="blue", color=(0, 0, 100))


def playing(*names):
    return Look(name="songs", playlist=names)


class Stage(Simulation):
    def __init__(self, look, *strips, library="sequences", output="", more="", started_at=EVENING):
        self.config = rig_of(
            *(strips or [STRIP]),
            top=f'[playback]\nfolder = "{library}"\nfile = "loop.fseq"\n',
            output=f"loss_timeout = 1\n{output}",
        )
        super().__init__(self.config + more)
        self.started_at, self.troubles = started_at, [None]
        self.player = LookPlayer(self.engine, look, 0, self.troubles.append, lambda: self.started_at + self.now)
        self.run(1.1)

    def choose(self, look, fade_seconds=0):
        self.player.choose(look, fade_seconds)
        return self


@pytest.mark.parametrize(
    ("output", "afterwards"),
    [("", [9] * 3), ('on_loss = "black"', [0] * 3), ('on_loss = "fade"', [0] * 3), ('on_loss = "play"', [0] * 3),
     ('on_loss = "color"\nloss_color = [1, 2, 3]', [1, 2, 3])],
)  # fmt: skip
def test_a_look_takes_the_place_of_on_loss_gives_way_to_data_and_hands_back(output, afterwards):
    stage = Stage(RED, output=output)
    assert stage.picture() == [200, 0, 0]
    assert set(stage.run(4).problems) == {"fallback_playing"}
    assert report.strips(stage.snapshot())[0]["input"] == "look"
    stage.show(1, lambda _: stage.sacn(1, [9] * 3))
    since = stage.now
    assert stage.run(4).pictures(since=since) == [[9] * 3, [200, 0, 0]]
    assert "It shows the look" in stage.problems["data_lost"]
    assert stage.choose(None).picture() == afterwards


@pytest.mark.parametrize("has_sender", [False, True])
def test_after_a_start_it_waits_only_briefly_for_a_sender_and_raises_no_alarm(has_sender):
    stage = Simulation(rig_of(STRIP, output="loss_timeout = 600"))
    LookPlayer(stage.engine, RED, 0, print, lambda: EVENING + stage.now)
    stage.run(1).show(1.6, lambda _: has_sender and stage.sacn(1, [9] * 3))
    assert stage.pictures() == [[0] * 3, [9] * 3 if has_sender else [200, 0, 0]]
    assert not stage.run(2).alarms


def test_a_song_and_a_trial_outrank_it_and_the_master_dims_it():
    stage = Stage(RED)
    for priority in (Priority.MULTISYNC, Priority.TRIAL):
        stage.engine.show_sequence(np.array([5, 5, 5], np.uint8), priority)
        assert stage.picture() == [5] * 3
        stage.engine.show_sequence(None, priority)
        assert stage.picture() == [200, 0, 0]
    stage.engine.set_master(0.5)
    assert stage.picture() == [100, 0, 0]


def test_a_desks_master_that_has_gone_does_not_darken_it():
    stage = Stage(RED, more="[master]\nsacn = { universe = 1, channel = 9 }\n")
    assert stage.picture() == [200, 0, 0]
    assert stage.show(1, lambda _: stage.sacn(1, [9] * 3 + [0] * 9)).run(4).picture() == [200, 0, 0]


@pytest.mark.parametrize("output", ["", 'on_loss = "play"', 'on_loss = "color"\nloss_color = [1, 2, 3]'])
def test_no_look_or_fade_raises_a_fixture(tmp_path, output):
    (tmp_path / "full.fseq").write_bytes(fseq([[255] * 8] * 3))
    stage = Stage(playing("full.fseq"), library=tmp_path, output=output, more=FOG)
    assert stage.picture() == [255, 255, 255, 0]
    stage.choose(Look(name="white", color=(255,) * 4), 1).run(2).choose(playing("full.fseq"), 1).run(0.5)
    stage.reload(stage.config.replace("pixels = 1", "pixels = 1\nreverse = true") + FOG).choose(None, 1).run(2)
    assert {picture[3] for picture in stage.pictures()} == {0}


def test_a_fixture_keeps_its_own_rule_beside_a_look():
    stage = Stage(RED, output='on_loss = "play"', more=FOG)
    stage.engine.show_sequence(np.array([7] * 4, np.uint8))
    assert stage.picture() == [200, 0, 0, 7]
    assert stage.show(1, lambda _: stage.sacn(2, [50])).picture() == [200, 0, 0, 50]


def test_no_look_or_fade_passes_a_fuse_or_a_supply():
    strips = [f"pixels = 100\nsacn = {{ universe = {number} }}" for number in (1, 2)]
    supply = '[[supply]]\nname = "psu"\nmax_amps = 1.5\n'
    stage = Stage(BLUE, *strips, output='max_amps = 1\nsupply = "psu"', more=supply)
    outputs, drawn = stage.engine.rig.outputs, []
    stage.on_write.append(lambda _: drawn.append([each.amps(sum(stage.leds[each.name].shown)) for each in outputs]))
    stage.choose(Look(name="white", color=(255,) * 3), 1).run(2).choose(None, 1).run(2)
    assert max(map(max, drawn)) <= 1
    assert 1.4 < max(map(sum, drawn)) <= 1.5


@pytest.mark.parametrize(
    ("keys", "colour", "shown"),
    [
        ('order = "GRB"\ngroup = 2', (1, 2, 3), [2, 1, 3] * 2),
        ('order = "RGB"\nbits = 16', (5, 6, 255), [5, 6, 255]),
        ('order = "RGB"\ninterpolate = true', (5, 6, 7), [5, 6, 7]),
        ('order = "GRBW"', (5, 6, 7, 8), [6, 5, 7, 8]),
        ('order = "GRBW"\nwhite = "extract"', (10, 0, 0, 50), [0, 10, 0, 50]),
        ('order = "RGB"', (250, 0, 0, 50), [255, 50, 50]),
    ],
)
def test_a_colour_on_each_kind_of_strip(keys, colour, shown):
    assert Stage(Look(name="a", color=colour), f"{STRIP}\n{keys}").picture() == shown


@pytest.mark.parametrize("keys", ["", "bits = 16"])
def test_a_fade_is_even_and_one_that_is_cut_short_goes_on_from_there(keys):
    stage = Stage(RED, f"{STRIP}\n{keys}")
    start = stage.now
    stage.choose(BLUE, 2).run(1)
    for at, data in stage.flushes(since=start):
        share = (at - start) / 2
        assert list(data) == pytest.approx([200 * (1 - share), 0, 100 * share], abs=3)
    pictures = stage.choose(RED, 1).run(1.1).pictures(since=start)
    assert len(pictures) > 70
    assert np.abs(np.diff(pictures, axis=0)).max() <= 4
    assert pictures[-1] == [200, 0, 0]


def test_a_fade_goes_to_and_from_the_picture_that_is_held():
    stage = Stage(RED)
    stage.show(1, lambda _: stage.sacn(1, [100] * 3)).run(3)
    start = stage.now
    assert stage.choose(None, 1).run(2).picture() == [100] * 3
    pictures = stage.choose(BLUE, 1).run(2).pictures(since=start)
    assert pictures[-1] == [0, 0, 100]
    assert np.abs(np.diff(pictures, axis=0)).max() <= 5


def test_a_fade_starts_from_the_picture_that_a_grid_holds():
    grid = '[[grid]]\nname = "wall"\nwidth = 1\nheight = 2\nsacn = { universe = 1 }\n'
    stage = Stage(RED, *['pixels = 1\ngrid = "wall"'] * 2, more=grid).choose(None)
    stage.show(1, lambda _: stage.sacn(1, [100] * 3 + [200] * 3)).run(3).choose(BLUE, 2).run(1)
    assert [stage.pictures(output)[-1] for output in "12"] == [
        pytest.approx([50, 50, 100], abs=3),
        pytest.approx([100, 100, 150], abs=3),
    ]


def test_both_playlists_move_during_a_fade(tmp_path):
    (tmp_path / "a.fseq").write_bytes(fseq([[200, 0, 0], [0, 0, 0]]))
    (tmp_path / "b.fseq").write_bytes(fseq([[0, 0, 200], [0, 0, 0]]))
    stage = Stage(playing("a.fseq"), library=tmp_path).choose(playing("b.fseq"), 10).run(4.9)
    since = stage.now
    pictures = stage.run(0.2).pictures(since=since)
    assert pictures.count([0, 0, 0]) == 4
    assert all(each == pytest.approx([100, 0, 100], abs=3) for each in pictures if any(each))


def test_three_services_started_seconds_apart_show_the_same_frame(tmp_path):
    frames = counting_frames(150, 6)
    (tmp_path / "a.fseq").write_bytes(fseq(frames[:100], compression="zstd"))
    (tmp_path / "b.fseq").write_bytes(fseq(frames[100:], step=50))
    strip, shown = "pixels = 2\nsacn = { universe = 1 }", []
    for delay in (0, 2.337, 7.012):
        stage = Stage(playing("a.fseq", "b.fseq"), strip, library=tmp_path, started_at=EVENING + delay)
        stage.run_until(22 - delay)
        shown.append([(at + delay, frames.index(data)) for at, data in stage.flushes() if any(data)])
    seen = set()
    # Just after each boundary between frames, which is where a late one would differ.
    for at in np.arange(9, 21, 0.025) + 0.002:
        [number] = {flushes[bisect_right(flushes, (at,)) - 1][1] for flushes in shown}
        position = round(at * 1000) % 5000
        assert number == (position // 25 if position < 2500 else 100 + (position - 2500) // 50)
        seen.add(number)
    assert len(seen) == 150


@pytest.mark.parametrize("jump", [-3600.5, 86400.5])
def test_it_follows_a_clock_that_is_set(tmp_path, jump):
    (tmp_path / "a.fseq").write_bytes(fseq([[number + 1] * 3 for number in range(10)], step=100))
    stage = Stage(playing("a.fseq"), library=tmp_path).choose(RED, 600).run(1).choose(playing("a.fseq"), 600)
    stage.run(1).started_at += jump
    assert stage.run_until(5.05).flushes()[-1].data == bytes([6] * 3)


def test_missing_and_damaged_sequences_are_told_and_play_once_they_come(tmp_path):
    stage = Stage(playing("a.fseq", "b.fseq"), library=tmp_path)
    assert stage.picture() == [0] * 3
    assert "is dark, since it cannot play a.fseq" in stage.troubles[-1]
    (tmp_path / "a.fseq").write_bytes(fseq([[1] * 3]))
    (tmp_path / "b.fseq").write_bytes(b"PSEQ")
    assert stage.run(1).picture() == [1] * 3
    assert "goes on without b.fseq" in stage.troubles[-1]
    (tmp_path / "b.fseq").write_bytes(fseq([[2] * 2]))
    since = stage.run(1).now
    assert {*map(tuple, stage.run(1).pictures(since=since))} == {(1, 1, 1), (2, 2, 0)}
    assert 'strip "strip 1" (1-3) stays dark' in stage.troubles[-1]
    (tmp_path / "b.fseq").write_bytes(fseq([[2] * 3]))
    assert stage.run(1).troubles[-1] is None
    (tmp_path / "a.fseq").unlink()
    assert stage.run(1).picture() == [2] * 3
    assert "goes on without a.fseq" in stage.troubles[-1]
    assert stage.choose(None).run(1).troubles[-1] is None


def test_damage_deep_in_a_song_darkens_only_the_rest_of_its_turn(tmp_path):
    song = fseq([[1] * 3] * 40, compression="zlib")
    (tmp_path / "a.fseq").write_bytes(song[:-12] + bytes(12))
    (tmp_path / "b.fseq").write_bytes(fseq([[2] * 3] * 40))
    stage = Stage(playing("a.fseq", "b.fseq"), library=tmp_path).run_until(5.9)
    assert stage.pictures(since=2.1) == [[1] * 3, [0] * 3, [2] * 3] * 2
    assert "a.fseq" in stage.troubles[-1]


def test_a_reload_leaves_no_dark_frame_and_a_new_strip_gets_the_look():
    stage = Stage(RED)
    since = stage.now
    stage.reload(rig_of(STRIP, "pixels = 2\nfseq = { channel = 4 }", output="loss_timeout = 1")).run(1)
    assert stage.pictures("1", since) == [[200, 0, 0]]
    assert stage.picture("2") == [200, 0, 0] * 2


def test_a_playlist_is_not_read_while_live_data_hides_it(tmp_path, monkeypatch):
    (tmp_path / "a.fseq").write_bytes(fseq(counting_frames(40, 3)))
    stage, read, frame = Stage(playing("a.fseq"), library=tmp_path), [], SequenceFile.frame
    stage.show(1, lambda _: stage.sacn(1, [9] * 3))
    monkeypatch.setattr(SequenceFile, "frame", lambda self, number: read.append(number) or frame(self, number))
    stage.show(3, lambda _: stage.sacn(1, [9] * 3))
    assert not read
    stage.run(2)
    assert len(set(read)) == 40


def test_doctor_checks_the_sequences_of_every_look(tmp_path):
    (tmp_path / "sequences").mkdir()
    (tmp_path / "sequences" / "a.fseq").write_bytes(fseq([[1] * 3]))
    rig = parse_rig(rig_of(STRIP, top='look = [{ name = "songs", playlist = ["a.fseq", "b.fseq"] }]'), folder=tmp_path)
    found, missing = check_playback(rig)
    assert (found.level, missing.code) == ("ok", "sequence_unreadable")
    assert missing.message.startswith('look "songs": playlist')


def test_a_capture_has_the_first_frame_as_soon_as_the_strip_counts_as_driven():
    stage = Simulation(rig_of(STRIP, top="fps = 2")).run(1.1)
    stage.sacn(1, [1, 2, 3])
    while not driven_strips(snapshot := stage.snapshot()):
        assert stage.run(0.001).now < 3
    assert stage.picture() == [0, 0, 0]  # it is not flushed yet
    assert desk_picture(snapshot).tolist() == [1, 2, 3]
    assert stage.run(1).picture() == [1, 2, 3]
