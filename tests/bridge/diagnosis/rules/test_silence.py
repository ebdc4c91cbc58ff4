"""How long a prop or a universe has gone without data, which the dashboard shows before the loss timeout."""

import pytest

from pixelspan.diagnosis import report
from tests.support.bridge import one_strip
from tests.support.simulation import Simulation

ADDRESSES = {"sacn": "sacn.universe = 1", "artnet": "artnet.universe = 1", "ddp": "ddp.offset = 512"}


def sender(stage, protocol, universe):
    return lambda _: getattr(stage, protocol)(universe * 512 if protocol == "ddp" else universe, [9] * 6)


@pytest.mark.parametrize("protocol", ADDRESSES)
def test_a_live_strip_is_silent_only_once_its_sender_stops(protocol):
    stage = Simulation(one_strip(f"pixels = 2\n{ADDRESSES[protocol]}", "loss_timeout = 600"))
    assert stage.run(3).snapshot().silent_for(protocol, 1) is None
    for _ in range(12):
        [strip] = report.strips(stage.show(0.5, sender(stage, protocol, 1)).snapshot())
        assert (strip["state"], strip.get("silent_for")) == ("live", None)
    snapshot = stage.run(2).snapshot()
    [strip] = report.strips(snapshot)
    assert (strip["state"], strip["silent_for"]) == ("live", 2)
    assert snapshot.silent_for(protocol, 1) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("protocol", ADDRESSES)
def test_an_unmapped_universe_has_a_silence_of_its_own(protocol):
    stage = Simulation(one_strip(f"pixels = 2\n{ADDRESSES[protocol]}"))
    stage.engine.loop.watch(protocol, 9)
    stage.show(1, sender(stage, protocol, 9)).show(3, sender(stage, protocol, 1))
    assert stage.snapshot().silent_for(protocol, 9) == pytest.approx(3, abs=0.1)
