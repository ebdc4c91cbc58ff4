"""FPP Connect against the running service."""

import asyncio
import io
import json
from types import SimpleNamespace

import pytest

from pixelspan.diagnosis.notices import Notices
from pixelspan.interop.xlights.upload import connect_routes
from pixelspan.interop.xlights.upload.connect_json import sequence_meta, system_info
from pixelspan.interop.xlights.upload.site import UploadSite
from pixelspan.library.folder import Library
from pixelspan.loader import parse_rig
from tests.support.backups import files_in
from tests.support.bridge import free_ports, one_strip, wait_until
from tests.support.fpp_connect import FppConnect, Song, damaged
from tests.support.fseq import counting_frames, fseq
from tests.support.web import get_json
from tests.support.xlights import STRINGS_ROUTE, strings_body

OPENING = Song("Noël 100% {mix} #1.fseq", counting_frames(60, 1200), 2**63 + 5)
FINALE = Song("finale.fseq", counting_frames(20, 1200), 7)
RANGES = [(99, 6), (999, 9)]
DOOR = '[[strip]]\nname = "door"\noutput = "out"\npixels = 3\nfseq.channel = {}\n'


def config(port, door=1000):
    strips = one_strip("pixels = 2\nsacn.universe = 1\nfseq.channel = 100") + "\n" + DOOR.format(door)
    return f'{strips}[xlights]\nupload_from = ["127.0.0.1"]\nport = {port}\n'


@pytest.fixture
def pair(start_bridge):
    (port,) = free_ports(1)
    return start_bridge(config(port)), FppConnect(port)


def files(bridge):
    return files_in(bridge.folder / "sequences")


def test_a_first_an_unchanged_and_a_changed_upload(pair):
    bridge, xlights = pair
    found = xlights.discover()
    assert (found["address"], found["fppModeString"]) == ("127.0.0.1", "remote")
    assert found["channelRanges"] == "99-104,999-1007"
    assert xlights.upload(OPENING, FINALE) == [200, 200]
    assert files(bridge) == {song.name: song.sparse(RANGES) for song in (OPENING, FINALE)}
    assert [each["frames"] for each in get_json(bridge, "/api/sequences")["sequences"]] == [20, 60]

    assert xlights.upload(OPENING, FINALE) == ["skipped", "skipped"]

    rendered_again = OPENING._replace(frames=OPENING.frames[::-1], unique_id=9)
    assert xlights.upload(rendered_again, FINALE) == [200, "skipped"]
    assert files(bridge)[OPENING.name] == rendered_again.sparse(RANGES)

    (bridge.folder / "sequences" / FINALE.name).write_bytes(damaged(FINALE.sparse(RANGES)))
    assert xlights.upload(FINALE) == [200]

    bridge.reload(config(xlights.port, door=500))
    assert xlights.discover()["uuid"] == found["uuid"]
    assert xlights.upload(FINALE, FINALE) == [200, "skipped"]
    assert files(bridge)[FINALE.name] == FINALE.sparse([(99, 6), (499, 9)])


def test_a_retry_from_zero_replaces_nothing_until_it_is_whole(pair):
    bridge, xlights = pair
    old, new = FINALE.sparse(RANGES), OPENING.sparse(RANGES)
    assert xlights.send("a.fseq", old) == 200
    assert [xlights.chunk("a.fseq", new, offset) for offset in (0, 100, 0, 100)] == [200] * 4
    assert len(files(bridge)) == 2
    assert xlights.chunk("a.fseq", new, 300) == 409
    assert files(bridge) == {"a.fseq": old}
    assert "a.fseq" in wait_until(lambda: bridge.problem("upload_refused"))
    assert xlights.send("a.fseq", new) == 200
    assert files(bridge) == {"a.fseq": new}
    wait_until(lambda: not bridge.problem("upload_refused"))

    for number in range(9):  # each cancelled in xLights
        assert xlights.chunk(f"{number}.fseq", new, 0) == 200
    assert bridge.stop() == 0
    assert files(bridge) == {"a.fseq": new}


def test_refusals_show_as_a_problem_and_leave_nothing(pair):
    bridge, xlights = pair
    good = FINALE.sparse(RANGES)
    stranger = FppConnect(xlights.port, "127.0.0.2")
    assert stranger.discover() is None
    assert stranger.send(FINALE.name, good) == 403
    assert "127.0.0.2" in wait_until(lambda: bridge.problem("upload_refused"))
    assert xlights.send("../show.fseq", good) == xlights.send("", good) == 400
    assert xlights.send("empty.fseq", b"") == xlights.send("bad.fseq", damaged(good)) == 422
    assert files(bridge) == {}
    assert xlights.send(FINALE.name, good) == 200
    assert "bad.fseq: is damaged" in bridge.problem("upload_refused")
    assert not (bridge.folder / "show.fseq").exists()


def test_the_rest_of_fpp_is_declined_and_changes_nothing(pair):
    bridge, xlights = pair
    before = bridge.path.read_text()
    assert xlights.get_json("/api/proxies") == []
    assert xlights.get_json("/api/channel/output/universeOutputs") == {}
    nothing = json.dumps({"channelOutputs": []})
    for route in ("proxies", "models", "configfile/virtualdisplaymap", "playlist/a"):
        assert xlights.request("POST", f"/api/{route}", nothing)[0] in (404, 405)
    assert xlights.request("POST", "/api/configfile/co-other.json", nothing)[0] == 200  # it waits for strings
    for output in ("universeOutputs", "co-other", "channelOutputsJSON"):
        assert xlights.request("POST", f"/api/channel/output/{output}", nothing)[0] in (404, 405)
    assert xlights.request("PUT", "/api/settings/restartFlag", "2")[0] == 200
    assert xlights.request("GET", "/api/system/fppd/restart?quick=1")[0] == 200
    assert xlights.request("GET", "/api/media/song.mp3/meta")[0] == 404
    assert [xlights.send("song.mp3", bytes(250), kind) for kind in ("music", "videos", "effects")] == [200] * 3
    assert not bridge.problem("upload_refused")
    for no_models in (nothing, strings_body({1: []})):
        assert xlights.request("POST", STRINGS_ROUTE, no_models)[0] == 422
    assert (bridge.path.read_text(), files(bridge)) == (before, {})


def test_an_upload_whose_next_chunk_never_comes_is_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr(connect_routes, "SECONDS_BETWEEN_CHUNKS", 0)
    (port,), notices = free_ports(1), Notices()

    async def run():
        site = UploadSite(SimpleNamespace(rig=parse_rig(config(port))), notices, Library(tmp_path))
        await site.start()
        await site.listener.open("127.0.0.1", port)
        assert await asyncio.to_thread(FppConnect(port).chunk, "a.fseq", OPENING.sparse(RANGES), 0) == 200
        await asyncio.to_thread(wait_until, lambda: notices.reported and not any(tmp_path.iterdir()))
        site.listener.stop_accepting()
        await site.close()

    asyncio.run(run())
    assert "stopped part-way" in notices.reported["upload_refused"].message


@pytest.mark.parametrize("version", [1, 2])
def test_a_whole_file_has_no_ranges_and_one_without_an_id_never_matches(version):
    meta = sequence_meta(io.BytesIO(fseq(counting_frames(3, 12), version=version)))
    sizes = {"NumFrames": 3, "StepTime": 25, "ChannelCount": 12, "MaxChannel": 12}
    assert meta == {"Version": f"{version}.0", "CompressionType": 0, **sizes}


def test_the_ranges_fit_a_sparse_file_and_are_never_empty():
    strips = "".join(DOOR.format(1000 + 20 * n).replace("door", f"d{n}") for n in range(300))
    ranges = system_info(parse_rig(f"fps = 20\n{one_strip()}\n{strips}"), "id")["channelRanges"].split(",")
    assert (len(ranges), ranges[0], ranges[-1].split("-")[1]) == (255, "0-5", "6987")
    assert "channelRanges" not in system_info(parse_rig(one_strip(f"pixels = 1\nfseq.channel = {2**25}")), "id")
