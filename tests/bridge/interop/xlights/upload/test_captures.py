"""The requests of xLights' own code, replayed to the running service."""

import json
import random
import socket

import pytest

from pixelspan.loader import load_rig
from pixelspan_protocols import multisync
from tests.support.bridge import free_ports, one_strip, wait_until
from tests.support.sample_shows import FALCON_2020, universes, wire_bytes
from tests.support.xlights import Xlights
from tests.support.xlights_captures import datagrams_of, replay, requests_of, send_request

# xLights gives up on none of these, and shows no error for them.
MAY_BE_MISSING = {"GET /api/channel/output/channelOutputsJSON", "GET /api/playlists", "GET /api/cape"}
# It states both a length and chunks, which HTTP forbids. xLights does not look at the answer.
MALFORMED = "PUT /api/settings/restartFlag"


def file_outputs(*names):
    return "".join(f'[[output]]\nname = "{name}"\ndriver = "file"\npath = "{name}.bin"\n' for name in names)


ALL_PORTS = file_outputs(*(f"port-{port}" for port in range(1, 25)), "dmx-1")
FIRST_STRIP = '[[strip]]\nname = "strip-1"\noutput = "port-1"\npixels = 50\nsacn.universe = 1\nddp.offset = 0\n'


@pytest.fixture
def start(start_bridge):
    def start_with_uploads(config=ALL_PORTS + FIRST_STRIP):
        (port,) = free_ports(1)
        return start_bridge(f'{config}\n[xlights]\nupload_from = ["127.0.0.1"]\nport = {port}\n'), port

    return start_with_uploads


def replay_well(port, name):
    answers = replay(port, name)
    failed = {request: status for request, (status, _) in answers.items() if status != 200}
    assert failed.items() <= (dict.fromkeys(MAY_BE_MISSING, 404) | {MALFORMED: 400}).items()
    return answers


def shows(bridge, send, wanted):
    """`wanted` has the bytes of each output."""

    def wrong():
        return [name for name in wanted if bridge.last_frame(f"{name}.bin") != bytes(wanted[name])]

    wait_until(lambda: send() or not wrong(), lambda: f"{wrong()}\n{bridge.log}")
    assert {output.name for output in load_rig(bridge.path).lit_outputs} == wanted.keys()
    assert not bridge.problem("upload_refused")
    assert not bridge.problem("upload_adjusted")


def test_both_buttons_in_either_order_put_each_model_of_a_real_show_on_its_port(start):
    bridge, port = start()
    for name, protocol in (("upload-e131-output-then-input", "sacn"), ("upload-artnet-input-then-output", "artnet")):
        replay_well(port, name)
        # Multiples of 20 come out whole at every brightness here.
        channels = bytes(random.Random(name).choices(range(20, 256, 20), k=20 * 512))
        send = universes(dict.fromkeys(range(1, 21), 512), protocol)
        wanted = {f"port-{number}": wire_bytes(runs, channels) for number, runs in FALCON_2020.items()}
        shows(bridge, lambda send=send, channels=channels: send(bridge, channels), wanted)
        inputs = {key for strip in load_rig(bridge.path).config.strip for key in strip.model_fields_set}
        assert inputs & {"sacn", "artnet", "ddp"} == {protocol}


def test_a_string_with_every_option(start):
    bridge, port = start()
    replay_well(port, "upload-all-options")
    assert [strip.model_dump(exclude_defaults=True) for strip in load_rig(bridge.path).config.strip] == [
        {"name": "a", "output": "port-1", "pixels": 10, "ddp": {}, "fseq": {}, "order": "BGR", "group": 2}
        | {"zigzag": 5, "reverse": True, "null_start": 2, "null_end": 3, "brightness": 40, "gamma": 2.2}
    ]
    # By FPP's formula, 40 % of 255 is 102, and 40 % of 128 at a gamma of 2.2 is 22.
    shows(bridge, lambda: bridge.send_ddp(0, [255, 128, 0] * 10), {"port-1": [0] * 6 + [0, 22, 102] * 20 + [0] * 9})


@pytest.mark.parametrize(("name", "output"), [("upload-dmx-stock", "port-1"), ("upload-own-definition", "port-24")])
def test_a_string_and_a_dmx_port(start, name, output):
    bridge, port = start()
    replay_well(port, name)
    shows(bridge, lambda: bridge.send_ddp(0, range(1, 129)), {output: range(1, 31), "dmx-1": range(101, 129)})


def ask(port, datagram):
    with socket.socket(type=socket.SOCK_DGRAM) as asker:
        asker.settimeout(20)
        asker.sendto(datagram, ("127.0.0.1", port))
        return asker.recv(2048)


@pytest.mark.parametrize(
    ("name", "strip", "ranges"),
    [
        ("discover-fresh", "pixels = 50\nsacn.universe = 1\nartnet.universe = 0\nddp.offset = 0", "0-149"),
        ("discover-configured", "pixels = 600\nddp.offset = 236118\nfseq.channel = 236119", "236118-237917"),
        ("discover-no-ddp-strips", "pixels = 160\nsacn.universe = 1", "0-479"),
    ],
    ids=["fresh", "configured", "no-ddp-strips"],
)
def test_discover_finds_a_ddp_controller_wherever_uploads_are_allowed(start, name, strip, ranges):
    (sync_port,) = free_ports(1)
    bridge, port = start(f"{one_strip(strip)}[multisync]\nenabled = true\nport = {sync_port}\n")
    ping = multisync.parse(ask(sync_port, *datagrams_of(name, 32320)))
    assert (ping.address, ping.ranges) == ("127.0.0.1", ranges)

    # Only an answer to these makes xLights propose DDP.
    status, config = (json.loads(ask(bridge.ports["ddp"], query)[10:-1]) for query in datagrams_of(name, 4048))
    assert (status["status"]["man"], status["status"]["mod"]) == ("Pixelspan", "Pixelspan")
    assert "ports" not in config["config"]
    if "artnet" in strip:
        assert ask(bridge.ports["artnet"], *datagrams_of(name, 6454)).startswith(b"Art-Net\0\0\x21")

    answers = replay_well(port, name)
    (system,) = json.loads(answers["GET /api/fppd/multiSyncSystems"][1])["systems"]
    info = json.loads(answers["GET /api/system/info"][1])
    assert (system["uuid"], system["typeId"], system["channelRanges"]) == (info["uuid"], 0x7F, ranges)


def test_fpp_connect_finds_no_models_and_shows_no_error(start):
    _, port = start()
    assert Xlights(port).get_json("/api/models") == []


def test_the_service_goes_on_after_the_request_that_http_forbids(start):
    bridge, port = start()
    *_, put = requests_of("upload-all-options")
    assert send_request(port, put)[0] == 400
    replay_well(port, "discover-fresh")
    assert not bridge.problem("upload_refused")
