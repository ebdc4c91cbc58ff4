"""What users stored with any release opens, whole, in this one."""

import shutil
import zipfile

import pytest

from pixelspan_protocols.fseq import reader
from tests.promises import facts
from tests.promises.capture import RELEASES
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.programs import pixelspan
from tests.support.web import OWNER


def releases_with(name):
    """For what the earliest releases did not store."""
    folders = [path.parent for path in sorted(RELEASES.glob(f"*/{name}"))]
    return pytest.mark.parametrize("release", folders, ids=lambda folder: folder.name)


def wait_for_cycles(folder, outputs, meanwhile):
    """Until each output has gone once round its pictures, in order and with nothing between, or rests on its only one.

    A busy machine may skip a frame, which only makes this wait for the next round.
    """
    waiting = dict(outputs)

    def shown():
        meanwhile()
        for name, cycle in list(waiting.items()):
            seen = facts.pictures(folder / name)
            rounds = (seen[start : start + len(cycle) + 1] for start in range(len(seen)))
            if seen[-1:] == cycle if len(cycle) == 1 else [*cycle, cycle[0]] in rounds:
                del waiting[name]
        return not waiting

    def differences():
        return {name: {"kept": cycle, "now": facts.pictures(folder / name)[-3:]} for name, cycle in waiting.items()}

    wait_until(shown, differences)


@pytest.mark.parametrize(
    ("release", "name"),
    [(path.parents[1], path.name) for path in sorted(RELEASES.glob("*/configs/*.toml"))],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_config_gives_the_same_patch(kept, release, name):
    old = kept("patches")[name]
    result = pixelspan("check", release / "configs" / name)
    assert result.returncode == 0, result.stderr
    new = facts.tables(result.stdout)
    assert facts.lost(old, new) == []
    assert len(new["Wiring"]) == len(old["Wiring"])


def test_a_rig_puts_the_same_bytes_on_the_wire(kept, rig):
    wire = kept("wire")
    wait_for_cycles(rig.folder, wire["outputs"], lambda: rig.feed(wire["levels"]))


def test_a_recording_plays_to_the_same_bytes(kept, release, tmp_path):
    with facts.looping(tmp_path, release) as player:

        def still_plays():
            assert player.poll() is None

        wait_for_cycles(tmp_path, kept("recording")["outputs"], still_plays)


def test_a_recording_is_read_whole(kept, release):
    old = kept("recording")
    with (release / "recording.fseq").open("rb") as file:
        header = reader.read_header(file)
        assert header.step_ms == old["step_ms"]
        assert [frame.hex() for frame in reader.read_frames(file, header)] == old["frames"]


@pytest.mark.parametrize(
    ("variable", "place"),
    [("STATE_DIRECTORY", "token"), ("XDG_STATE_HOME", "pixelspan/token"), ("HOME", ".local/state/pixelspan/token")],
)
def test_a_stored_token_still_authorises(release, tmp_path, monkeypatch, variable, place):
    stored = tmp_path / "state" / place
    stored.parent.mkdir(parents=True)
    shutil.copyfile(release / "state" / "pixelspan" / "token", stored)
    token = stored.read_text().strip()
    for name in ("STATE_DIRECTORY", "XDG_STATE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(variable, str(tmp_path / "state"))
    with facts.running(facts.WithoutToken(tmp_path, one_strip(), forked=True)) as bridge:
        for offered, status in ((token, 204), (token[:-1], 401)):
            assert (
                bridge.request("POST", "/api/token/check", headers={"Authorization": f"Bearer {offered}"}).status
                == status
            )
    assert pixelspan("token").stdout.strip() == token


@releases_with("stored.json")
def test_the_master_is_as_it_was_left(kept, release, start_bridge, tmp_path):
    shutil.copyfile(release / "state" / "master.json", tmp_path / facts.state_of(tmp_path / "show.toml", "master"))
    bridge = start_bridge(one_strip(), env={"STATE_DIRECTORY": str(tmp_path)})
    assert facts.lost(kept("stored")["master"], facts.served_json(bridge, "/api/master")) == []


@releases_with("stored.json")
def test_the_history_is_listed_and_restores(kept, release, start_bridge, tmp_path):
    history = release / "state" / "history"
    shutil.copytree(history, tmp_path / facts.state_of(tmp_path / "show.toml", "history"))
    bridge = start_bridge(one_strip("pixels = 9\nddp = {}"), env={"STATE_DIRECTORY": str(tmp_path)})
    assert facts.lost(kept("stored")["config/history"], facts.served_json(bridge, "/api/config/history")) == []
    answer = bridge.request("POST", "/api/config/history/1/restore", headers=OWNER)
    assert answer.status == 200, answer.content
    assert bridge.path.read_text().replace(f'token = "{TOKEN}"\n', "") == (history / "1.toml").read_text()


@releases_with("backup.zip")
def test_a_backup_restores_whole(release, start_bridge, tmp_path):
    bridge = start_bridge(one_strip())
    answer = bridge.request("PUT", "/api/backup", (release / "backup.zip").read_bytes(), OWNER)
    assert answer.status == 200, answer.content
    with zipfile.ZipFile(release / "backup.zip") as archive:
        assert bridge.path.read_text().replace(f'token = "{TOKEN}"\n', "") == archive.read("config.toml").decode()
    assert (tmp_path / "sequences" / "song.fseq").read_bytes() == (release / "recording.fseq").read_bytes()
