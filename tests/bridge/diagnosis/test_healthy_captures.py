"""No recording of a real sender raises a warning, or is offered a fix, on a rig that fits it."""

import pytest

from tests.support.captures import CAPTURES, read_capture
from tests.support.simulation import Simulation, rig_of

PIXELS = {
    "qlcplus-e131": {1: 170, 2: 3, 7: 1},
    "qlcplus-artnet": {0: 170, 291: 3},
    "qlcplus-matrix": {1: 9},
    "ola-e131": {1: 170, 2: 2},
    "ola-e131-draft": {3: 2},
    "ola-artnet": {1: 170, 2: 2},
    "sacn-sync": {1: 340},
    "sacn-priority": {5: 1},
    "pyartnet-artsync": {0: 3, 1: 3},
    "pyartnet-e131-sync": {1: 3, 2: 3},
    "pyartnet-e131-multicast": {254: 1, 255: 1, 256: 1},
    "ledfx-ddp": {0: 600},
}
"""By first universe, or by offset. FPP's all have 510 pixels."""
TWO_DESKS_TIE = "sacn-dd-preview"


def replayed(name, pixels, clock):
    protocol = read_capture(name)[0].protocol
    key = "offset" if protocol == "ddp" else "universe"
    pixels = pixels or {0 if protocol == "ddp" else 1: 510}
    strips = (f"pixels = {count}\n{protocol} = {{ {key} = {first} }}" for first, count in pixels.items())
    stage, seen = Simulation(rig_of(*strips, top=f'clock = "{clock}"', output="loss_timeout = 10")), []
    diagnose = stage.engine.loop.on_snapshot
    stage.engine.loop.on_snapshot = lambda snapshot: (diagnose(snapshot), seen.extend(stage.survey.problems))
    assert any(map(any, stage.replay(name).run(4).pictures()))
    return seen


@pytest.mark.parametrize("clock", ["fixed", "follow"])
@pytest.mark.parametrize("name", sorted({path.stem for path in CAPTURES.glob("*.pcap")} - {TWO_DESKS_TIE}))
def test_a_healthy_capture_raises_no_warning_and_no_fix(name, clock):
    seen = replayed(name, None if name.startswith("fpp-") else PIXELS[name], clock)
    assert [each for each in seen if each.severity != "info" or each.fix] == []


def test_the_capture_in_which_two_desks_tie_for_a_channel_raises_only_that():
    seen = replayed(TWO_DESKS_TIE, {6: 2}, "fixed")
    assert {each.code for each in seen if each.severity != "info"} <= {"sources_merging"}
