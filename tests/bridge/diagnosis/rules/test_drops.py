"""Every reason to drop a packet can name its sender, and harmless traffic raises no warning."""

import random
import re

import pytest

from pixelspan.core.inputs.drops import Dropped
from pixelspan.core.inputs.strays import MAX_STRAYS
from pixelspan_protocols import artnet, ddp, sacn
from pixelspan_protocols.rejected import Rejected
from tests.support.datagrams import patched
from tests.support.programs import ROOT
from tests.support.simulation import BACKUP, CID_A, CID_B, DESK, Simulation, rig_of

LIT = bytes([9] * 30)
PLACES = {"sacn": "sacn = { universe = 1 }", "artnet": "artnet = { universe = 1 }", "ddp": "ddp = {}"}
SACN = sacn.build_data(sacn.Data(CID_A, 1, LIT))
ARTNET = artnet.build_dmx(artnet.Dmx(1, LIT))
DDP = ddp.build_data(ddp.Data(0, LIT, push=True))
NZS, POLL = patched(ARTNET, 8, b"\x00\x51"), b"Art-Net\0\x00\x20\x00\x0e\0\0"
STRANGER = "10.0.0.77"


def stage_for(protocol, top=""):
    return Simulation(rig_of(f"pixels = 10\n{PLACES[protocol]}", top=top))


def healthy(stage, protocol):
    getattr(stage, protocol)(0 if protocol == "ddp" else 1, LIT)


def warnings(stage):
    return [problem for problem in stage.survey.problems if problem.severity != "info"]


UNUSABLE = [
    ("too_short", "sacn", SACN[:100], "too short"),
    ("too_short", "artnet", ARTNET[:15], "too short"),
    ("too_short", "ddp", DDP[:6], "too short"),
    ("wrong_protocol", "sacn", bytes(200), "another protocol"),
    ("wrong_protocol", "artnet", bytes(200), "another protocol"),
    ("wrong_protocol", "ddp", patched(DDP, 0, b"\x81"), "version"),
    ("bad_vector", "sacn", patched(SACN, 21, b"\x09"), "standard sACN"),
    ("bad_length", "sacn", SACN[:-1], "512 channels"),
    ("bad_length", "artnet", patched(ARTNET, 16, b"\x03\x00"), "512 channels"),
    ("bad_length", "ddp", DDP[:-1], "1440 channels"),
    ("bad_priority", "sacn", patched(SACN, 108, b"\xff"), "0 to 200"),
    ("bad_universe", "sacn", patched(SACN, 113, b"\0\0"), "1 to 63999"),
    ("bad_universe", "artnet", patched(ARTNET, 15, b"\x80"), "0 to 32767"),
    ("bad_destination", "ddp", patched(DDP, 3, b"\2"), "for id 2"),
    ("start_code", "sacn", patched(SACN, 125, b"\x17"), "start code to 0"),
    ("start_code", "artnet", NZS, "start code to 0"),
]


@pytest.mark.parametrize(("reason", "protocol", "datagram", "words"), UNUSABLE, ids=lambda each: str(each)[:15])
def test_unusable_packets_name_their_sender_and_the_fix(reason, protocol, datagram, words):
    stage = stage_for(protocol)
    stage.show(4.5, lambda _: stage.feed(protocol, datagram, STRANGER), fps=4)
    first = warnings(stage)[0]
    assert list(stage.dropped(protocol)) == [reason]
    assert first.code == "packets_dropped"
    assert STRANGER in first.message
    assert words in first.message
    assert f"Packets do arrive from {STRANGER}" in stage.problems["no_data"]
    assert [each.caused_by for each in warnings(stage)] == [None, "packets_dropped"]
    assert not stage.show(7, lambda _: healthy(stage, protocol), fps=4).problems


@pytest.mark.parametrize(("reason", "protocol", "datagram", "words"), UNUSABLE, ids=lambda each: str(each)[:15])
def test_the_same_packets_beside_a_healthy_show_are_no_warning(reason, protocol, datagram, words):
    stage = stage_for(protocol)
    stage.show(4, lambda _: (healthy(stage, protocol), stage.feed(protocol, datagram, STRANGER)), fps=4)
    assert not warnings(stage)


def own_output(stage, frame):
    stage.pipeline.inputs["sacn"].is_own = lambda address, port: True
    stage.sacn(1, LIT, address=STRANGER)


def crowd(stage, frame):
    for address in (DESK, BACKUP, STRANGER):
        stage.artnet(1, LIT, address)


OTHERS = {
    "unmapped": ("sacn", lambda stage, _: stage.sacn(900, LIT, address=STRANGER)),
    "not_allowed": ("sacn", lambda stage, _: stage.sacn(1, LIT, address=STRANGER)),
    "too_many_sources": ("artnet", crowd),
    "preview": ("sacn", lambda stage, _: stage.sacn(1, LIT, address=STRANGER, preview=True)),
    "out_of_sequence": ("sacn", lambda stage, frame: stage.sacn(1, LIT, address=STRANGER, sequence=-frame % 256)),
    "own_output": ("sacn", own_output),
    "too_many_queries": ("artnet", lambda stage, _: stage.feed("artnet", POLL, STRANGER)),
}


@pytest.mark.parametrize("reason", OTHERS)
def test_each_other_reason_names_its_sender(reason):
    protocol, send = OTHERS[reason]
    stage = stage_for(protocol, f'[network]\nallow = "{DESK}"' if reason == "not_allowed" else "")
    stage.show(5, lambda frame: send(stage, frame))
    assert reason in stage.dropped(protocol)
    assert any(STRANGER in message for code, message in stage.problems.items() if code != "no_data")
    if reason in ("not_allowed", "preview"):
        assert f"Packets do arrive from {STRANGER}" in stage.problems["no_data"]


def test_no_reason_is_left_out_here_or_in_the_manual():
    reasons = {*Rejected, *Dropped}
    assert {reason for reason, *_ in UNUSABLE} | OTHERS.keys() == reasons
    table = (ROOT / "docs/reference/protocols.md").read_text().partition("| Reason | Meaning |")[2]
    assert set(re.findall(r"`(\w+)`", table)) == reasons | {"kernel"}
    counted = "".join(path.read_text() for path in (ROOT / "bridge" / "pixelspan" / "core" / "inputs").glob("*.py"))
    assert set(re.findall(r'dropped\["(\w+)"\]', counted)) <= reasons


@pytest.mark.parametrize("port", PLACES)
@pytest.mark.parametrize(
    ("protocol", "datagram", "right"), [("sacn", SACN, 5568), ("artnet", ARTNET, 6454), ("ddp", DDP, 4048)], ids=PLACES
)
def test_a_sender_aimed_at_another_protocols_port_is_told_the_right_one(protocol, datagram, right, port):
    stage = stage_for(protocol)
    stage.show(2.5, lambda _: stage.feed(port, datagram), fps=4)
    assert [f"port to {right}" in each.message for each in warnings(stage)] == [True] * (port != protocol)


def test_one_bad_universe_of_two_is_a_warning():
    stage = Simulation(rig_of("pixels = 171\nsacn = { universe = 1 }"))
    stage.show(3, lambda _: (stage.sacn(1, [9] * 510), stage.sacn(2, LIT, start_code=1)), fps=4)
    assert "dropped on universe 2" in warnings(stage)[0].message


def test_a_desks_other_traffic_is_no_problem_even_while_another_strip_is_dark():
    stage = Simulation(rig_of(*(f"pixels = 10\nsacn = {{ universe = {each} }}" for each in (1, 50))))

    def send(frame):
        stage.sacn(1, LIT)
        stage.sacn(1, [100] * 30, start_code=0xDD)
        stage.sacn(1, b"text", start_code=0x17)
        stage.sacn_sync(7, CID_B, BACKUP)
        stage.feed("artnet", artnet.build_sync(), BACKUP)
        stage.feed("artnet", POLL, BACKUP)
        stage.feed("ddp", ddp.build_query(ddp.Query(ddp.ID_STATUS)), BACKUP)
        if not frame:
            stage.feed("sacn", b"stray", STRANGER)

    assert stage.show(6, send, fps=1).codes_seen == {"no_data"}
    assert "Packets do arrive" not in stage.problems["no_data"]


def test_a_sender_that_is_shut_out_of_a_healthy_show_is_a_note():
    stage = stage_for("artnet", f'[network]\nallow = "{DESK}"')
    stage.show(3, lambda _: (healthy(stage, "artnet"), stage.feed("artnet", POLL, STRANGER)), fps=4)
    assert (list(stage.problems), warnings(stage)) == (["sender_refused"], [])


def test_packets_that_all_come_twice_are_a_note():
    stage = stage_for("sacn")
    stage.show(5, lambda frame: [stage.sacn(1, LIT, sequence=frame % 256) for _ in range(2)])
    assert "50% of the sACN packets" in stage.problems["packets_dropped"]
    assert not warnings(stage)


def test_a_flood_of_senders_fills_no_table_and_hides_no_steady_one():
    stage, chance = stage_for("ddp"), random.Random(1)

    def send(frame):
        for _ in range(200):
            stage.feed("ddp", patched(DDP, 3, b"\3"), f"10.1.{chance.randrange(256)}.{chance.randrange(256)}")
        stage.feed("ddp", patched(DDP, 3, b"\2"), STRANGER)

    assert f"from {STRANGER} is dropped" in stage.show(5, send, fps=5).problems["packets_dropped"]
    assert len(stage.snapshot().inputs["ddp"].drops["bad_destination"]) <= MAX_STRAYS
    assert not stage.run(6).snapshot().inputs["ddp"].drops


def test_harmless_drops_of_many_kinds_are_one_note():
    stage = Simulation(rig_of("pixels = 1\nsacn = { universe = 1 }"))

    def send(_):
        stage.sacn(1, [9] * 3)
        for protocol in ("sacn", "artnet", "ddp"):
            stage.feed(protocol, b"?")
            stage.feed(protocol, bytes(200))

    [note] = stage.show(3, send).survey.problems
    assert (note.code, note.severity) == ("packets_dropped", "info")
    assert "other reasons too" in note.message
