"""Each problem is raised by its fault, names what a user needs, and clears when the fault ends."""

import logging
import re
from typing import get_args

import pytest

from pixelspan.core.snapshot import SocketView
from pixelspan.diagnosis.advice import ADVICE
from pixelspan.diagnosis.notices import Notices
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.diagnosis.wording import universes
from pixelspan.engine.receive.listener import wanted_buffer
from pixelspan_protocols import artnet
from tests.support.programs import ROOT
from tests.support.simulation import BACKUP, CID_B, DESK, Simulation, rig_of

LIT = [9] * 30
SACN, ARTNET, DDP = (
    f"pixels = 10\n{key}" for key in ("sacn = { universe = 1 }", "artnet = { universe = 1 }", "ddp = {}")
)
LONG = "pixels = 171\nsacn = {{ universe = 1, size = {} }}"


def healthy(stage):
    stage.sacn(1, LIT)


def nothing(stage):
    pass


def both(first, second):
    return lambda stage: (first(stage), second(stage))


def two_universes(slots):
    return lambda stage: (stage.sacn(1, slots), stage.sacn(2, [9] * (513 - sum(map(bool, slots)))))


def artnet_1(stage):
    stage.artnet(1, LIT)


def ddp_0(stage):
    stage.ddp(0, LIT)


def skip_a_packet(stage):
    stage.sacn(1, LIT, sequence=round(stage.now * 80) % 256)


def twice_a_frame(stage):
    healthy(stage)
    healthy(stage.run(0.0125))


def console_with_slot_priorities(stage):
    stage.sacn(1, LIT, CID_B, BACKUP)
    stage.sacn(1, [150] * 512, CID_B, BACKUP, start_code=0xDD)


def crowd(stage):
    for address in (DESK, BACKUP, "10.0.0.3"):
        stage.artnet(1, LIT, address)


FAULTS = {
    "keep channel numbers": (
        "unmapped_offset",
        DDP,
        lambda s: s.ddp(5604, LIT),
        ddp_0,
        ["5604", DESK, "0-29", "Keep Channel Numbers"],
    ),
    "counting from 0": (
        "unmapped_universe",
        ARTNET,
        lambda s: s.artnet(0, LIT),
        artnet_1,
        ["universe 0", "universe 1", DESK, "from 0 or 1"],
    ),
    "wrong protocol": ("unmapped_universe", SACN, artnet_1, healthy, ["No strip takes Art-Net", "sACN universe 1"]),
    "510 into 512": (
        "universe_size",
        LONG.format(512),
        two_universes([9] * 510),
        two_universes([9] * 512),
        ["sends 510", "size = 510"],
    ),
    "512 into 510": (
        "universe_size",
        LONG.format(510),
        two_universes([9] * 512),
        two_universes([9] * 510 + [0, 0]),
        ["sends 512", "size = 512"],
    ),
    "short packets": (
        "short_packets",
        SACN,
        lambda s: s.sacn(1, [9] * 12),
        healthy,
        ["sends 12", "needs 30", "strip 1"],
    ),
    "half the universes": (
        "missing_universe",
        LONG.format(510),
        lambda s: s.sacn(1, [9] * 510),
        two_universes([9] * 510),
        [DESK, "universe 2"],
    ),
    "half the bytes": (
        "short_packets",
        DDP,
        lambda s: s.ddp(0, [9] * 15),
        ddp_0,
        [DESK, "offsets 0-14", "takes offsets 0-29"],
    ),
    "a small kept offset": (
        "unmapped_offset",
        DDP,
        lambda s: s.ddp(9, LIT),
        ddp_0,
        ["Keep Channel Numbers", "offset 9"],
    ),
    "512, then 510": ("universe_size", LONG.format(510), two_universes([9] * 512), two_universes([9] * 510), []),
    "outranked slot by slot": (
        "source_outranked",
        SACN,
        both(healthy, console_with_slot_priorities),
        healthy,
        [DESK, BACKUP, "150"],
    ),
    "nothing yet": ("no_data", SACN, nothing, healthy, ["strip 1", "sACN universe 1", "5568"]),
    "stopped": ("data_lost", SACN, lambda s: s.now < 1.5 and healthy(s), healthy, ["strip 1", DESK, "held"]),
    "blackout": ("all_zero", SACN, lambda s: s.sacn(1, [0] * 30), healthy, [DESK, "zero"]),
    "wrong start channel": ("all_zero", SACN, lambda s: s.sacn(1, [0] * 99 + LIT), healthy, ["100 of universe 1"]),
    "among others' universes": (
        "unmapped_universe",
        ARTNET,
        lambda s: [s.artnet(*each) for each in ((100, LIT, BACKUP), (100, LIT, BACKUP), (0, LIT))],
        artnet_1,
        [DESK, "from 0 or 1"],
    ),
    "dropouts": (
        "sequence_gaps",
        SACN,
        lambda s: s.now % 2.5 < 1.7 and s.sacn(1, LIT, sequence=round(s.now * 40) % 256),
        healthy,
        [DESK],
    ),
    "blind": ("preview_only", SACN, lambda s: s.sacn(1, LIT, preview=True, name="Eos"), healthy, ["Eos", "universe 1"]),
    "backup": (
        "source_outranked",
        SACN,
        both(healthy, lambda s: s.sacn(1, LIT, CID_B, BACKUP, priority=50)),
        healthy,
        [DESK, BACKUP, "50", "100"],
    ),
    "two desks": (
        "sources_merging",
        SACN,
        both(healthy, lambda s: s.sacn(1, LIT, CID_B, BACKUP)),
        healthy,
        [DESK, BACKUP, "universe 1"],
    ),
    "two ddp senders": (
        "sources_merging",
        DDP,
        both(ddp_0, lambda s: s.ddp(0, LIT, address=BACKUP)),
        ddp_0,
        [DESK, BACKUP],
    ),
    "two protocols": (
        "protocol_hidden",
        SACN + "\nddp = {}",
        both(healthy, ddp_0),
        ddp_0,
        [f"sACN from {DESK} hides DDP"],
    ),
    "not allowed": (
        "sender_refused",
        f'{SACN}\n[network]\nallow = "{DESK}"',
        lambda s: s.sacn(1, LIT, address=BACKUP),
        healthy,
        [BACKUP, DESK],
    ),
    "a third source": ("too_many_sources", ARTNET, crowd, artnet_1, ["10.0.0.3", "universe 1"]),
    "sync never comes": (
        "sync_missing",
        SACN,
        lambda s: s.sacn(1, LIT, sync_address=100),
        lambda s: (s.sacn(1, LIT, sync_address=100), s.sacn_sync(100)),
        [DESK, "100"],
    ),
    "sync_universe unused": (
        "sync_missing",
        f"{SACN}\n[sacn]\nsync_universe = 64",
        healthy,
        both(healthy, lambda s: s.sacn_sync(64)),
        ["sync_universe is 64"],
    ),
    "artsync stops": (
        "sync_missing",
        ARTNET,
        both(artnet_1, lambda s: s.now < 1 and s.feed("artnet", artnet.build_sync())),
        artnet_1,
        ["ArtSync", DESK],
    ),
    "80 fps": ("sender_too_fast", SACN, twice_a_frame, healthy, [DESK, "sends 80", "show 40"]),
    "lossy network": ("sequence_gaps", SACN, skip_a_packet, healthy, [DESK]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_traffic_raises_its_problem_until_it_is_mended(fault):
    code, strip, faulty, mended, words = FAULTS[fault]
    stage = Simulation(rig_of(strip))
    message = stage.show(8, lambda _: faulty(stage)).problems[code]
    assert [word for word in words if word not in message] == [], message
    notices = Notices()
    notices.post(stage.survey.problems)
    for problem in notices.listed():
        assert problem["message"] == f"{problem['detail']} {problem['action']}".rstrip()
        assert bool(problem["action"]) != ("caused_by" in problem)
        assert 0 < len(problem["headline"]) <= 60
    left = {"backup_driving"} if fault in ("outranked slot by slot", "two protocols") else set()
    assert stage.show(12, lambda _: mended(stage)).problems.keys() == left


def test_misaddressed_data_leaves_the_strip_dark_and_is_an_error_only_while_it_is():
    stage = Simulation(rig_of(DDP))
    stage.ddp(5604, LIT)
    assert stage.run(1.1).pictures() == [[0] * 30]
    assert stage.survey.problems[0].severity == "error"
    ddp_0(stage)
    assert stage.run(1.1).survey.problems[0].severity == "info"


def test_a_sender_that_is_a_little_too_fast_is_named_after_a_while():
    stage = Simulation(rig_of(SACN))
    assert not stage.show(8, lambda _: healthy(stage), fps=50).codes_seen
    assert "sends 50" in stage.show(6, lambda _: healthy(stage), fps=50).problems["sender_too_fast"]


def test_a_steady_sender_is_named_in_a_flood_of_other_universes():
    stage = Simulation(rig_of(SACN))

    def send(frame):
        for junk in range(50):
            stage.sacn(100 + frame * 50 + junk, LIT, address=BACKUP)
        stage.sacn(2, LIT)

    assert f"{DESK} sends sACN universe 2," in stage.show(3, send).problems["unmapped_universe"]


@pytest.mark.parametrize(("state", "cause"), [("stalled", "not taking frames"), ("failed", "it is unplugged")])
def test_a_device_in_trouble(state, cause):
    stage = Simulation(rig_of(SACN))
    stage.leds["1"].trouble = state
    assert cause in stage.show(5, lambda _: healthy(stage)).problems.pop(f"output_{state}")
    assert stage.codes_seen == {f"output_{state}"}
    stage.leds["1"].trouble = None
    assert not stage.show(4, lambda _: healthy(stage)).problems


def test_an_output_that_cannot_keep_up():
    stage = Simulation(rig_of(SACN))
    stage.pipeline.plan.writers[0].wire_seconds = 0.05
    assert "only 20 of 40" in stage.show(5, lambda _: healthy(stage)).problems["output_late"]
    stage.pipeline.plan.writers[0].wire_seconds = 0.001
    assert not stage.show(3, lambda _: healthy(stage)).problems


def test_an_output_that_is_being_dimmed():
    stage = Simulation(rig_of(SACN, output="max_amps = 0.2"))
    message = stage.show(2, lambda _: stage.sacn(1, [255] * 30)).problems["current_limited"]
    assert "would draw 0.5 A and its max_amps is 0.2 A" in message
    assert not stage.show(5, lambda _: healthy(stage)).problems


def test_a_lost_strip_names_its_own_sender():
    stage = Simulation(rig_of(SACN, "pixels = 1\nsacn = { universe = 2 }"))
    stage.sacn(1, LIT, name="tree pc")
    message = stage.show(7, lambda _: stage.sacn(2, LIT, CID_B, BACKUP, name="roof pc")).problems["data_lost"]
    assert f'sACN from {DESK} ("tree pc").' in message


def test_packets_that_the_kernel_drops():
    stage = Simulation(rig_of(SACN))
    stage.engine.receiver.sockets["sacn"] = SocketView(0, 212992, wanted_buffer(stage.engine.rig, "sacn"))
    stage.show(1.5, lambda _: healthy(stage))
    stage.engine.receiver.sockets["sacn"] = stage.engine.receiver.sockets["sacn"]._replace(kernel_drops=77)
    message = stage.show(1, lambda _: healthy(stage)).problems["kernel_drops"]
    assert "77 sACN packets" in message
    assert "net.core.rmem_max=1048576" in message
    assert not stage.show(6, lambda _: healthy(stage)).problems


def test_a_problem_is_logged_once_however_it_is_reworded_and_however_often_it_returns(caplog):
    notices = Notices(lambda: second)
    with caplog.at_level(logging.INFO):
        for second in range(500):
            notices.post([Problem("no_data", "warning", f"for {second} s")] * (second % 10 < 5))
        for second in (599, 601):
            assert caplog.messages == ["no_data: for 0 s", "Cleared: no_data"]
            notices.post([Problem("no_data", "warning", f"for {second} s")])
    assert caplog.messages[2:] == ["no_data: for 601 s"]


def test_a_problem_is_logged_once_more_when_its_cause_is_found(caplog):
    notices, fix = Notices(lambda: second), {"summary": "", "edits": [], "changes": []}
    for second in range(2000):
        has_fix = second > 400 or second % 4 > 1
        notices.post([Problem("short_packets", "warning", f"{second} s", fix=fix if has_fix else None)])
    assert caplog.messages == ["short_packets: 0 s", "short_packets: 2 s"]


def test_each_symptom_follows_its_own_cause():
    notices, code = Notices(), "unmapped_universe"
    notices.post(
        [
            Problem("no_data", "warning", "b is dark", props=("b",), caused_by=code),
            Problem("short_packets", "warning", "a is short", "sacn", caused_by=code),
            Problem("data_lost", "warning", "alone", caused_by="packets_dropped"),
            Problem(code, "error", "a", "sacn", ("a",)),
            Problem(code, "error", "b", "artnet", ("b",)),
        ]
    )
    listed = [(each["message"], "caused_by" in each) for each in notices.listed()]
    assert listed == [("a", False), ("a is short", True), ("b", False), ("b is dark", True), ("alone", False)]


def test_universes_are_named_in_runs():
    assert universes([9, 1, 2, 3]) == "universes 1-3 and 9"
    assert universes(range(0, 200, 2)) == "universes 0, 2, 4 and 97 more"


def test_the_manual_explains_every_code_that_the_service_can_raise():
    explained = set(re.findall(r"^### `(\w+)`", (ROOT / "docs/reference/problems.md").read_text(), re.MULTILINE))
    assert explained == set(get_args(Code))


def test_every_code_has_a_short_headline():
    assert ADVICE.keys() == set(get_args(Code))
    assert [headline for headline, _ in ADVICE.values() if len(headline) > 45] == []


def test_a_problem_that_another_part_reports_keeps_its_message_and_gets_a_headline_and_an_action():
    notices = Notices()
    notices.report("reload_failed", "Line 3 is wrong. Correct it.")
    [problem] = notices.listed()
    assert problem["message"] == problem["detail"] == "Line 3 is wrong. Correct it."
    assert (problem["headline"], problem["action"]) == ADVICE["reload_failed"]


def test_a_spare_universe_beside_ours_asks_for_a_strip():
    stage = Simulation(rig_of(SACN))
    stage.show(3, lambda _: [stage.sacn(universe, LIT) for universe in (1, 9)])
    assert "add a strip for it" in stage.problems["unmapped_universe"]


def test_a_stalled_dpi_output_does_not_blame_a_cable():
    stage = Simulation(rig_of(SACN).replace('"virtual"', '"dpi"\ngpio = 4'))
    stage.leds["1"].trouble = "stalled"
    message = stage.show(2, lambda _: healthy(stage)).problems["output_stalled"]
    assert "display" in message
    assert "cable" not in message
