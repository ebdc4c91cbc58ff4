import os

import pytest

from pixelspan.errors import BadInput
from pixelspan.library.file import SequenceFile
from pixelspan.playback.recording import Recording, check_destination
from pixelspan_protocols.fseq.header import Range
from tests.support.fseq import counting_frames, read_uncompressed

FRAMES = counting_frames(50, 6)


def start(path, *, overwrite=False):
    return Recording(path, [Range(0, 6)], 25, overwrite=overwrite)


def test_it_is_a_whole_sequence_after_every_frame_and_at_most_half_a_second_behind(tmp_path):
    recording = start(tmp_path / "a.fseq")
    for count, frame in enumerate(FRAMES, 1):
        recording.append(frame)
        with SequenceFile(recording.path) as sequence:
            assert count - 20 < sequence.header.frames <= count
            assert [*map(sequence.frame, range(sequence.header.frames))] == FRAMES[: sequence.header.frames]
    recording.close()
    assert read_uncompressed(recording.path) == (25, [], FRAMES, 0)
    assert list(tmp_path.iterdir()) == [recording.path]


def test_the_header_never_counts_a_frame_that_is_not_yet_on_disk(tmp_path, monkeypatch):
    recording = start(tmp_path / "a.fseq")
    recording.append(FRAMES[0])
    synced = [1]
    monkeypatch.setattr(os, "fsync", lambda _: synced.append(check_header_then_count_frames()))

    def check_header_then_count_frames():
        found = read_uncompressed(recording.path)
        assert len(found.frames) <= synced[-1]
        return len(found.frames) + found.spare_bytes // 6

    for frame in FRAMES[1:]:
        recording.append(frame)
    recording.close()
    assert synced[-1] == 50


def test_an_old_file_stays_until_there_is_a_frame_to_replace_it(tmp_path):
    path = tmp_path / "a.fseq"
    path.write_bytes(b"old")
    start(path, overwrite=True).close()
    assert path.read_bytes() == b"old"


def test_a_file_made_while_waiting_for_the_first_frame_is_kept(tmp_path):
    recording = start(tmp_path / "a.fseq")
    recording.path.write_bytes(b"new")
    with pytest.raises(BadInput, match="already exists"):
        recording.append(FRAMES[0])
    assert recording.path.read_bytes() == b"new"


@pytest.mark.parametrize(
    ("name", "words"), [(".", "not an ordinary file"), ("no/a.fseq", "No such file"), ("x" * 300, "too long")]
)
def test_a_place_that_cannot_be_written_is_refused_before_recording(tmp_path, name, words):
    with pytest.raises(BadInput, match=words):
        check_destination(tmp_path / name, overwrite=True)
