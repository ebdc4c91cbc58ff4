"""xLights and xSchedule on Windows send file names in Windows-1252."""

import socket
from urllib.parse import quote

import pytest

from pixelspan_protocols import multisync
from pixelspan_protocols.multisync import Action, Sync
from pixelspan_protocols.names import decode_name
from tests.support.bridge import free_ports, one_strip, wait_until
from tests.support.multisync import OPENING, STRIP, shown_in, song
from tests.support.xlights import Xlights


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("stem", ["Café", "Noël", "É", "Tänään", "£5", "01 Frozen™ 2026", "Cœur \N{EN DASH} Größe"])
def test_a_short_name_reads_the_same_in_both_encodings(stem, encoding):
    assert decode_name(f"{stem}.fseq\0left over".encode(encoding)) == f"{stem}.fseq"


def test_other_alphabets_and_bytes_that_mean_nothing():
    assert decode_name("Ёлка 🎄".encode()) == "Ёлка 🎄"
    assert decode_name(b"a\x81") == "a\N{REPLACEMENT CHARACTER}"


@pytest.mark.parametrize(("uploaded_in", "synced_in"), [("cp1252", "utf-8"), ("utf-8", "cp1252")])
def test_a_song_is_stored_found_and_played_under_one_name(start_bridge, uploaded_in, synced_in):
    name, content = "Café de Noël.fseq", song(OPENING, 2000)
    upload_port, sync_port = free_ports(2)
    tables = f'[xlights]\nupload_from = ["127.0.0.1"]\nport = {upload_port}\n'
    bridge = start_bridge(f"{one_strip(STRIP)}{tables}[multisync]\nenabled = true\nport = {sync_port}\n")
    xlights = Xlights(upload_port)

    headers = {"Upload-Offset": "0", "Upload-Length": str(len(content)), "Upload-Name": name.encode(uploaded_in)}
    assert xlights.request("PATCH", "/api/file/sequences", content, headers)[0] == 200
    assert [path.name for path in (bridge.folder / "sequences").iterdir()] == [name]
    assert xlights.get_json(f"/api/sequence/{quote(name, encoding=synced_in)}/meta")["Name"] == name

    raw = name.encode(synced_in)
    packet = multisync.build_sync(Sync(Action.SYNC, "#" * len(raw), 20, 1.0)).replace(b"#" * len(raw), raw)
    with socket.socket(type=socket.SOCK_DGRAM) as master:

        def is_playing():
            master.sendto(packet, ("127.0.0.1", sync_port))
            return shown_in(bridge.last_frame() or bytes(3))

        assert wait_until(is_playing)[0] == OPENING
    assert bridge.status()["multisync"]["song"] == name
