"""What a steady frame costs in Python calls, which unlike time is the same on every run."""

import sys
from collections import Counter

import pytest

from pixelspan_protocols import artnet, ddp, sacn
from tests.support.programs import ROOT
from tests.support.simulation import CID_A, rig_of
from tests.support.steady import SteadyShow

SOURCE = tuple(str(ROOT / package) for package in ("bridge", "outputs", "protocols"))
FOR_A_DEVICE = 2
"""The writer's call and the device's own."""
LEVELS = bytes(range(255)) * 2


def config(universes, output="max_amps = 3"):
    keys = "pixels = 170\nsacn = {{ universe = {0} }}\nartnet = {{ universe = {0} }}\nddp = {{ offset = {1} }}"
    return rig_of(*(keys.format(number + 1, number * 510) for number in range(universes)), output=output)


def datagrams(protocol, universes):
    build = {
        "sacn": lambda number: sacn.build_data(sacn.Data(CID_A, number + 1, LEVELS)),
        "artnet": lambda number: artnet.build_dmx(artnet.Dmx(number + 1, LEVELS)),
        "ddp": lambda number: ddp.build_data(ddp.Data(number * 510, LEVELS, number == universes - 1)),
    }
    return {protocol: list(map(build[protocol], range(universes)))}


def calls_a_frame(show):
    """The median, since one frame a second also takes a snapshot."""
    calls, counts = Counter(), []
    show.run(240)
    for _ in range(21):
        show.prepare()
        calls.clear()
        sys.setprofile(lambda frame, event, _: event == "call" and calls.update([frame.f_code.co_filename]))
        try:
            show.play()
        finally:
            sys.setprofile(None)
        counts.append(sum(count for name, count in calls.items() if name.startswith(SOURCE)))
    show.engine.stop()
    return sorted(counts)[10]


def plain(protocol):
    return calls_a_frame(SteadyShow(config(12), datagrams(protocol, 12)))


@pytest.mark.parametrize(("protocol", "most"), [("sacn", 45), ("artnet", 45), ("ddp", 78)])
def test_a_few_dozen_whatever_the_rig_and_two_for_each_device(protocol, most):
    large = calls_a_frame(SteadyShow(config(400), datagrams(protocol, 400)))
    assert large - 400 * FOR_A_DEVICE == plain(protocol) - 12 * FOR_A_DEVICE <= most


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_other_controllers_universes_cost_none_and_are_still_counted_and_named(protocol):
    show = SteadyShow(config(12), datagrams(protocol, 112))
    assert calls_a_frame(show) == plain(protocol)
    view = show.engine.pipeline.inputs[protocol].view(6.5)
    assert view.dropped == {"unmapped": 261 * 100}
    assert {(stray.number, stray.packets) for stray in view.unmapped} == {(number, 261) for number in range(13, 113)}


def test_the_levels_of_the_universes_just_after_ours_are_kept_fresh_for_the_diagnosis():
    show = SteadyShow(config(12), datagrams("sacn", 112)).run(50)
    show.send({"sacn": [datagram[:-1] + b"\7" for datagram in datagrams("sacn", 112)["sacn"]]})
    strays = show.run(100).engine.snapshot().inputs["sacn"].unmapped
    assert {stray.number: stray.levels[-1] for stray in strays if stray.levels} == dict.fromkeys(range(13, 19), 7)


def test_an_unmapped_universe_can_be_monitored_after_its_header_is_known():
    show = SteadyShow(config(12), datagrams("sacn", 112)).run(10)
    show.engine.loop.watch("sacn", 50)
    assert show.run(3).engine.snapshot().monitor("sacn", 50)[:510] == LEVELS


def test_the_channel_monitor_on_ddp_costs_next_to_none():
    show = SteadyShow(config(12), datagrams("ddp", 12))
    show.engine.loop.watch("ddp", 3)
    assert calls_a_frame(show) <= plain("ddp") + 4


@pytest.mark.parametrize("on_loss", ["hold", "black"])
def test_a_silent_strip_costs_none(on_loss):
    show = SteadyShow(config(13, f'on_loss = "{on_loss}"'), datagrams("sacn", 12))
    assert calls_a_frame(show) <= plain("sacn") + FOR_A_DEVICE
    assert [view.clock.locked for view in show.engine.loop.latest.outputs] == [True] * 12 + [False]


def test_strips_on_their_second_protocol_cost_none():
    assert plain("artnet") <= plain("sacn")
