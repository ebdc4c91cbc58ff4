"""Looks through the running service, with restarts, the history, backups and the command line."""

import signal
import tomllib

from pixelspan.files import state_folder
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.fseq import fseq, read_uncompressed
from tests.support.programs import pixelspan
from tests.support.web import OWNER, change, get_json

RED = '[[look]]\nname = "red"\ncolor = "#c80000"\n'
FOG = '[[fixture]]\nname = "fog"\noutput = "out"\nchannels = 1\nsacn = { universe = 1, channel = 7 }\n'
SHOW = one_strip(output='on_loss = "color"\nloss_color = [1, 1, 1]\nloss_timeout = 0.5')


def choose(bridge, look, expect=200, **more):
    return change(bridge, "PUT", "/api/master", {"look": look, **more}, expect=expect)


def edit(bridge, path, value):
    return change(bridge, "PATCH", "/api/config", {"edits": [{"path": path, "value": value}]})["undo"]


def undo(bridge, entry):
    change(bridge, "POST", f"/api/config/history/{entry}/restore")


def test_a_choice_outlasts_a_kill_and_follows_renames_removals_and_undo(start_bridge):
    config = one_strip("pixels = 2\nfseq.channel = 1", 'on_loss = "color"\nloss_color = [1, 1, 1]') + RED
    bridge = start_bridge(config)
    assert get_json(bridge, "/api/master") == {"on": True, "brightness": 100, "look": ""}
    assert 'Did you mean "red"?' in choose(bridge, "redd", 400)["error"]
    for bad in ({"look": 1}, {"look": ["red"]}, {"fade_seconds": 1}, {"look": "red", "fade_seconds": -1}):
        change(bridge, "PUT", "/api/master", bad, expect=400)
    assert choose(bridge, "RED", fade_seconds=0)["look"] == "red"
    wait_until(lambda: any('"red"' in path.read_text() for path in state_folder().glob("master-*.json")))
    bridge.stop(signal.SIGKILL)
    (bridge.folder / "out.bin").unlink()

    bridge = start_bridge(config)
    bridge.wait_for_frame([200, 0, 0] * 2)
    assert bytes([1] * 6) not in {frame.data for frame in bridge.frames()}
    renaming = edit(bridge, ["look", 0, "name"], "cherry")
    wait_until(lambda: bridge.status()["master"]["look"] == "cherry")
    edit(bridge, ["look", 0], None)
    assert '"cherry"' in wait_until(lambda: bridge.problem("look_missing"))
    bridge.wait_for_frame([1] * 6)
    undo(bridge, renaming + 1)
    bridge.wait_for_frame([200, 0, 0] * 2)
    undo(bridge, renaming)
    wait_until(lambda: bridge.status()["master"]["look"] == "red")
    assert not bridge.problem("look_missing")
    assert "look" not in pixelspan("master", "--look", "", "--url", bridge.url, "--token", TOKEN).stdout
    bridge.wait_for_frame([1] * 6)


def test_a_capture_is_one_change_leaves_fixtures_out_and_travels_in_a_backup(start_bridge, tmp_path):
    bridge, body = start_bridge(SHOW + FOG), {"name": "../Act 1: dusk", "capture": True}
    assert "No sender drives" in change(bridge, "POST", "/api/looks", body, expect=409)["error"]

    def captured():
        bridge.send_sacn(1, [1, 2, 3, 4, 5, 6, 255])
        return bridge.request("POST", "/api/looks", '{"name": "../Act 1: dusk", "capture": true}', OWNER).status == 200

    (bridge.folder / "sequences").mkdir()
    (bridge.folder / "sequences" / "Act 1 dusk.fseq").write_bytes(fseq([[9] * 6]))
    wait_until(captured)
    assert get_json(bridge, "/api/rig")["looks"] == [
        {"name": body["name"], "color": None, "playlist": ["Act 1 dusk (2).fseq"]}
    ]
    assert read_uncompressed(bridge.folder / "sequences" / "Act 1 dusk (2).fseq").frames == [bytes([1, 2, 3, 4, 5, 6])]
    change(bridge, "POST", "/api/looks", body, expect=409)
    choose(bridge, body["name"])
    bridge.wait_for_frame([1, 2, 3, 4, 5, 6, 0])

    backup = bridge.request("GET", "/api/backup", headers=OWNER).content
    undo(bridge, 1)
    assert [each["name"] for each in get_json(bridge, "/api/sequences")["sequences"]] == ["Act 1 dusk.fseq"]
    assert "look" not in tomllib.loads(bridge.path.read_text())
    bridge.stop()
    fresh = start_bridge(SHOW, folder=tmp_path / "fresh")
    assert f'The look "{body["name"]}" is chosen' in " ".join(change(fresh, "PUT", "/api/backup", backup)["notes"])
    fresh.wait_for_frame([1, 2, 3, 4, 5, 6, 0])


def test_a_look_is_made_of_what_is_there_and_a_sequence_that_goes_is_told(start_bridge):
    bridge = start_bridge(SHOW + '[[schedule]]\nat = "7:00"\nbrightness = 100\n')
    change(bridge, "PUT", "/api/sequences/a.fseq", fseq([[7] * 6] * 2))
    for bad, status in (
        ({"name": "x"}, 400),
        ({"name": "", "color": "#000000"}, 400),
        ({"name": "x", "color": "red"}, 400),
        ({"name": "x", "color": [1, 2, 3], "capture": True}, 400),
        ({"name": "x", "playlist": ["../a.fseq"]}, 400),
        ({"name": "x", "playlist": ["a.fseq", "A.fseq"]}, 404),
    ):
        change(bridge, "POST", "/api/looks", bad, expect=status)
    change(bridge, "POST", "/api/looks", {"name": "songs", "playlist": ["a.fseq"]})
    choose(bridge, "songs")
    bridge.wait_for_frame([7] * 6)
    assert get_json(bridge, "/api/schedule")["days"][6]["states"][1] == {
        "from": "07:00", "on": True, "brightness": 100, "look": "songs", "is_change": True
    }  # fmt: skip
    deletion = change(bridge, "DELETE", "/api/sequences/a.fseq")["undo"]
    wait_until(
        lambda: 'The look "songs" is dark, since it cannot play a.fseq' in (bridge.problem("look_incomplete") or "")
    )
    assert "a.fseq" in get_json(bridge, "/api/backup/contents")["lacks"][0]
    undo(bridge, deletion)
    wait_until(lambda: not bridge.problem("look_incomplete"))
    bridge.wait_for_frame([7] * 6)

    bridge.path.write_text(edited := bridge.path.read_text() + RED)
    assert (
        "Apply the file" in change(bridge, "POST", "/api/looks", {"name": "x", "color": [1, 2, 3]}, expect=412)["error"]
    )
    assert bridge.path.read_text() == edited


def test_choosing_a_look_does_not_hurry_a_slow_fade_of_the_master(start_bridge):
    bridge = start_bridge(SHOW + RED)
    change(bridge, "PUT", "/api/master", {"brightness": 0, "fade_seconds": 3600})
    choose(bridge, "red", fade_seconds=1)
    wait_until(lambda: (bridge.last_frame() or b"\0")[0] > 190)
