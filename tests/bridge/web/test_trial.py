"""Trying a sequence on the strips."""

from tests.support.bridge import one_strip, wait_until
from tests.support.fseq import fseq
from tests.support.web import change, get_json

LONG = 4000


def test_a_trial_outranks_live_data_survives_an_upload_and_gives_the_show_back(start_bridge):
    bridge = start_bridge(one_strip())
    change(bridge, "PUT", "/api/sequences/song.fseq", fseq([[7] * 6] * LONG, compression="zstd"))

    def shows(levels):
        wait_until(lambda: bridge.send_sacn(1, [1] * 6) or bridge.last_frame() == bytes(levels))

    test = change(bridge, "PUT", "/api/test", {"sequence": "song.fseq"})["test"]
    assert (test["sequence"], test["warning"]) == ("song.fseq", None)
    shows([7] * 6)
    change(bridge, "PUT", "/api/sequences/song.fseq", fseq([[8] * 3] * LONG))
    shows([7] * 6)
    assert '"strip"' in change(bridge, "PUT", "/api/test", {"sequence": "song.fseq"})["test"]["warning"]
    shows([8] * 3 + [0] * 3)
    assert change(bridge, "DELETE", "/api/test") == {"test": None}
    shows([1] * 6)

    change(bridge, "PUT", "/api/test", {"sequence": "song.fseq"})
    bridge.reload(one_strip("pixels = 1\nsacn.universe = 1"))
    shows([1] * 3)
    change(bridge, "PUT", "/api/sequences/short.fseq", fseq([[9] * 3] * 2))
    change(bridge, "PUT", "/api/test", {"sequence": "short.fseq"})
    wait_until(lambda: get_json(bridge, "/api/test") == {"test": None})
    assert "Traceback" not in bridge.log


def test_what_cannot_be_tried_is_refused_in_words(start_bridge):
    bridge = start_bridge(one_strip())
    change(bridge, "PUT", "/api/sequences/far.fseq", fseq([[1] * 3], ranges=[(900, 3)]))
    (bridge.folder / "sequences/junk.fseq").write_bytes(b"junk")
    for name, status, words in (
        ("Far.fseq", 404, 'Did you mean "far.fseq"'),
        ("far.fseq", 422, "holds channels 901-903"),
        ("junk.fseq", 422, "is not an FSEQ file"),
        ("../show.toml", 400, "slash"),
        (7, 400, "Send a name"),
    ):
        assert words in change(bridge, "PUT", "/api/test", {"sequence": name}, expect=status)["error"]
