"""A grid through `send`, `record` and `play`."""

from pixelspan.library.file import SequenceFile
from tests.support.grids import grid_config, write_map
from tests.support.programs import pixelspan

PICTURE = [level for cell in range(1, 7) for level in (cell,) * 3]


def test_a_recording_holds_the_whole_picture_and_plays_it_back(start_bridge, tmp_path):
    write_map(tmp_path, "wall.csv", "4,,1\n3,2,\n")
    bridge = start_bridge(grid_config('map = "wall.csv"\nsacn = { universe = 1 }', 2, 2, files=True))
    sent = pixelspan("send", "--config", bridge.path, "--color", "010101", "--seconds", 0.2)
    assert sent.returncode == 0, sent.stderr
    bridge.wait_for_frame([1] * 6, "2.bin")
    bridge.send_sacn(1, PICTURE)
    bridge.wait_for_frame([4, 4, 4, 1, 1, 1], "2.bin")
    recorded = pixelspan("record", tmp_path / "r.fseq", "--seconds", 0.2, "--url", bridge.url)
    assert recorded.returncode == 0, recorded.stderr
    with SequenceFile(tmp_path / "r.fseq") as sequence:
        assert list(sequence.frame(0)) == PICTURE

    bridge.stop()
    (tmp_path / "1.bin").unlink()
    assert pixelspan("play", tmp_path / "r.fseq", bridge.path).returncode == 0
    assert bytes([3, 3, 3, 5, 5, 5]) in [frame.data for frame in bridge.frames("1.bin")]
