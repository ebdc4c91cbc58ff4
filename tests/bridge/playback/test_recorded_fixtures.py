"""A fixture with no `fseq` plays our own recordings of it, and nothing else."""

import pytest

from pixelspan.library.file import SequenceFile
from pixelspan.loader import parse_rig
from pixelspan.playback.channels import ChannelMap, describe_missing, places_of, ranges_to_record
from pixelspan.playback.messages import Manifest
from pixelspan.playback.player import Player
from pixelspan.playback.recording import Recording
from pixelspan_protocols.fseq import header
from pixelspan_protocols.fseq.header import Range

FOG, PAR = ("fog", 1), ("par", 2)


def rig(*fixtures, pixels=10, more=""):
    """A fixture is its name, its desk's channel, and perhaps more keys."""
    text = f'[[output]]\nname = "o"\ndriver = "virtual"\n{more}\n'
    text += f'[[strip]]\nname = "s"\noutput = "o"\npixels = {pixels}\nddp = {{}}\nfseq = {{}}\n'
    for name, channel, *keys in fixtures:
        text += f'[[fixture]]\nname = "{name}"\noutput = "o"\nchannels = 1\n'
        text += "\n".join([f"sacn = {{ universe = 9, channel = {channel} }}", *keys, ""])
    return parse_rig(text)


class OneFrame:
    def next_frame(self, shown, _):
        return shown + 1

    def wait_for(self, *_):
        return True


def fixtures_playing(path, rig):
    shown = []
    with SequenceFile(path) as sequence:
        list(Player(sequence, lambda: rig, shown.append).play(OneFrame()))
    return shown[0][sum(strip.channels for strip in rig.strips) :].tolist()


def write(path, producer, frame):
    path.write_bytes(header.build([Range(0, len(frame))], 1, 25, producer, 0) + bytes(frame))
    return path


def record(path, rig, levels):
    """As `pixelspan record` does it, with every strip at 255."""
    places = Manifest.from_json(Manifest(40, places_of(rig)).to_json()).places
    recording = Recording(path, ranges := ranges_to_record(places), 25, overwrite=False, places=places)
    strips = [255] * sum(strip.channels for strip in rig.strips)
    recording.append(ChannelMap(places, ranges).to_stored(bytes(strips + levels)))
    recording.close()
    return path


@pytest.mark.parametrize("channels", [32, 300])
def test_a_song_raises_only_a_fixture_that_was_given_a_place_in_it(tmp_path, channels):
    song = write(tmp_path / "a.fseq", "xLights Windows 2026.16", [255] * channels)
    assert fixtures_playing(song, rig(FOG, (*PAR, "fseq.channel = 32"))) == [0, 255]


def test_a_song_is_not_said_to_lack_a_fixture_that_has_no_place_in_it():
    assert describe_missing(places_of(rig(FOG)), [Range(0, 30)]) is None
    assert '"fog"' in describe_missing(places_of(rig((*FOG, "fseq.channel = 31"))), [Range(0, 30)])


@pytest.mark.parametrize(
    ("changed", "levels"),
    [
        (rig(FOG, PAR), [7, 8]),
        (rig(FOG, PAR, pixels=9), [7, 8]),
        (rig(PAR, FOG, pixels=11), [8, 7]),
        (rig(PAR), [8]),
        (rig(("haze", 1), ("par", 5)), [7, 8]),
        (rig(("new", 3), FOG), [0, 7]),
        (rig(("fog", 2), ("par", 1)), [0, 0]),
    ],
    ids=["same", "shorter strip", "reordered", "removed", "renamed and patched anew", "added", "patches swapped"],
)
def test_a_recording_follows_its_fixtures_through_changes_to_the_rig(tmp_path, changed, levels):
    assert fixtures_playing(record(tmp_path / "a.fseq", rig(FOG, PAR), [7, 8]), changed) == levels


def test_a_recording_of_strips_alone_never_plays_a_fixture_that_came_later(tmp_path):
    later = rig(FOG, PAR, ("third", 3))
    assert fixtures_playing(record(tmp_path / "a.fseq", rig(pixels=11), []), later) == [0, 0, 0]


OTHER_STRIP = '[[strip]]\nname = "t"\noutput = "o"\npixels = 1\nfseq.channel = 31'


def test_a_fixture_whose_usual_place_is_a_strips_is_recorded_apart_from_it(tmp_path):
    crossed = rig(FOG, PAR, more=OTHER_STRIP)
    assert fixtures_playing(record(tmp_path / "a.fseq", crossed, [7, 8]), crossed) == [7, 8]
    assert fixtures_playing(write(tmp_path / "b.fseq", "Pixelspan 0.1.0", [255] * 33), crossed) == [0, 0]


@pytest.mark.parametrize(
    ("changed", "levels"),
    [
        (rig(FOG, PAR), [7, 8]),
        (rig(FOG, PAR, ("new", 3)), [7, 8, 0]),
        (rig(FOG, PAR, pixels=9), [0, 0]),
        (rig(PAR), [0]),
    ],
    ids=["same", "added at the end", "shorter strip", "removed"],
)
def test_a_recording_by_release_0_1_0_plays_fixtures_while_the_rig_has_its_shape(tmp_path, changed, levels):
    assert fixtures_playing(write(tmp_path / "a.fseq", "Pixelspan 0.1.0", [255] * 30 + [7, 8]), changed) == levels


def test_the_most_fixtures_fit_in_a_recordings_header(tmp_path):
    full = rig(*((f"fixture {number}", 1) for number in range(4096)))
    levels = [number % 251 for number in range(4096)]
    assert fixtures_playing(record(tmp_path / "a.fseq", full, levels), full) == levels
