from pixelspan.install.doctor.playback import check_playback
from pixelspan.loader import parse_rig
from tests.support.fseq import fseq
from tests.support.pi_trees import Tree


def test_the_sequence_for_a_lost_sender_must_be_there_and_cover_its_strips(tmp_path, troubles):
    def found(on_loss="play"):
        output = f'driver = "virtual"\non_loss = "{on_loss}"'
        return troubles(Tree(tmp_path / "root"), output, pixels=10, top='playback.file = "show.fseq"')

    assert found("hold") == {}
    missing = found()["sequence_unreadable"]
    assert missing.level == "fault"
    assert str(tmp_path / "show.fseq") in missing.message

    (tmp_path / "show.fseq").write_bytes(fseq([bytes(15)]))
    assert '"strip"' in found()["sequence_incomplete"].message
    (tmp_path / "show.fseq").write_bytes(fseq([bytes(30)]))
    assert found() == {}


def test_the_library_must_be_a_folder_with_room_and_hold_the_playlist(tmp_path, troubles, monkeypatch):
    def found(folder="sequences"):
        top = f'playback = {{ folder = "{folder}", playlist = ["a.fseq", "b.fseq"] }}'
        return troubles(Tree(tmp_path / "root"), 'driver = "virtual"\non_loss = "play"', pixels=10, top=top)

    (tmp_path / "sequences").mkdir()
    (tmp_path / "sequences/a.fseq").write_bytes(fseq([bytes(30)]))
    assert "b.fseq: is not in the library. Upload it" in found()["sequence_unreadable"].message
    assert "is not a folder" in found("sequences/a.fseq")["library"].message
    assert "system folder" in found("/etc")["library"].message
    monkeypatch.setattr("pixelspan.library.upload.KEPT_FREE_BYTES", 2**60)
    monkeypatch.setattr("pixelspan.host.accounts.Account.may", lambda *_: True)
    assert "no room" in found()["library"].message
    monkeypatch.setattr("pixelspan.host.accounts.Account.may", lambda *_: False)
    assert "may not write" in found()["library"].message


def test_a_fixture_is_not_taken_for_the_strip_that_has_its_name(tmp_path):
    text = """
        playback.file = "show.fseq"
        output = [{ name = "pixels", driver = "virtual", on_loss = "play" }, { name = "dmx", driver = "virtual" }]
        strip = [{ name = "star", output = "pixels", pixels = 10, sacn = { universe = 1 } }]
        fixture = [{ name = "star", output = "dmx", channels = 4, sacn = { universe = 2 } }]
    """
    (tmp_path / "show.fseq").write_bytes(fseq([bytes(30)]))
    assert [finding.code for finding in check_playback(parse_rig(text, folder=tmp_path))] == ["sequence"]
