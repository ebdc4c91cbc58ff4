"""The real frame loop in simulated time: idling, stalls, snapshots, and what it leaves to load time."""

import gc
import weakref
from unittest import mock

import numpy as np
import pytest

from pixelspan.core.pipeline import Pipeline
from pixelspan.core.render import mapping, tables
from pixelspan.core.render.override import Override
from pixelspan.diagnosis.pictures import pictures
from tests.support.simulation import Simulation, rig_of

BOTH = "pixels = 1\nsacn = { universe = 1 }\nartnet = { universe = 1 }"


def spy(kind, method):
    return mock.patch.object(kind, method, autospec=True, side_effect=getattr(kind, method))


def test_between_shows_it_keeps_the_beat_and_takes_few_snapshots_until_something_happens():
    stage = Simulation(rig_of(BOTH)).run(20)
    with spy(Pipeline, "snapshot") as snapshot:
        stage.run(20)
    assert snapshot.call_count == 4
    assert np.diff([flush.at for flush in stage.flushes()]) == pytest.approx(0.025)
    stage.sacn(1, [9] * 3)
    assert stage.run(0.025).flushes()[-1].data == bytes([9] * 3)


@pytest.mark.parametrize(
    ("happen", "code"),
    [
        (lambda stage: stage.sacn(7, [9] * 3), "unmapped_universe"),
        (lambda stage: setattr(stage.leds["1"], "trouble", "failed"), "output_failed"),
    ],
)
@pytest.mark.parametrize("at", range(20, 25))
def test_trouble_between_shows_is_still_found_within_a_second(happen, code, at):
    happen(stage := Simulation(rig_of(BOTH)).run(at + 0.5))
    assert code in stage.run(1.05).problems


def test_a_stall_gives_senders_time_to_be_heard_again_before_on_loss_acts():
    stage = Simulation(rig_of(BOTH, output='on_loss = "black"\nloss_timeout = 2'))
    stage.show(1, lambda _: stage.artnet(1, [9] * 3))
    assert stage.stall(5).run(1).pictures(since=0.1) == [[9] * 3]
    assert stage.run(0.5).picture() == [0] * 3


def test_so_does_a_stall_that_comes_while_the_frame_thread_works():
    stage = Simulation(rig_of(BOTH, output='on_loss = "black"\nloss_timeout = 2'))
    stage.show(1, lambda _: stage.artnet(1, [9] * 3))
    stage.engine.loop.change("stall", lambda: stage.stall(5))
    assert stage.run(0.1).run(1).pictures(since=0.1) == [[9] * 3]
    assert stage.run(0.5).picture() == [0] * 3


def test_a_snapshot_is_current_and_stays_as_it_was():
    stage = Simulation(rig_of(BOTH)).run(6)
    stage.sacn(1, [9] * 3)
    snapshot = stage.run(0.05).engine.snapshot()
    stage.sacn(1, [7] * 3)
    stage.run(0.05)
    assert (snapshot.inputs["sacn"].packets, snapshot.outputs[0].frame) == (1, bytes([9] * 3))
    assert snapshot.monitor("sacn", 1)[:3] == bytes([9] * 3)


def test_asking_for_snapshots_moves_no_flush():
    stage = Simulation(rig_of(BOTH))
    for _ in range(300):
        stage.run(0.0037).engine.snapshot()
    assert np.diff([flush.at for flush in stage.flushes()]) == pytest.approx(0.025)


@pytest.mark.parametrize("trouble", ["failed", "stalled"])
def test_the_preview_of_an_output_in_trouble_shows_that_nothing_is_sent(trouble):
    stage = Simulation(rig_of(BOTH, BOTH))
    stage.leds["1"].trouble = trouble
    stage.show(1, lambda _: stage.sacn(1, [9] * 3))
    shown = [(levels.tolist(), is_sent) for _, levels, is_sent in pictures(stage.snapshot(), 0, 2)]
    assert shown == [([[0] * 3], False), ([[9] * 3], True)]


def test_a_failover_a_loss_and_a_test_pattern_compile_nothing():
    stage = Simulation(rig_of(BOTH, output='on_loss = "color"\nloss_color = [1, 2, 3]'))
    with mock.patch.object(tables, "_strip_map", None), mock.patch.object(mapping, "led_pixels", None):
        stage.show(1, lambda _: (stage.sacn(1, [10] * 3), stage.artnet(1, [20] * 3)))
        stage.show(3, lambda _: stage.artnet(1, [20] * 3)).run(6)
        stage.engine.set_override(Override(frozenset({"strip 1"}), lambda *_: np.full(3, 30, np.uint8), stage.now + 1))
        assert stage.run(2).pictures(since=0.03) == [[10] * 3, [20] * 3, [1, 2, 3], [30] * 3, [1, 2, 3]]


def test_a_clock_renders_only_its_own_devices():
    stage = Simulation(rig_of(*(f"pixels = 1\nartnet = {{ universe = {number} }}" for number in range(4))))

    def send(frame):
        stage.artnet(frame % 4, [frame % 256] * 3, f"10.0.1.{frame % 4}")

    stage.show(5, send, fps=160)
    with spy(type(stage.pipeline.plan.renderer), "render") as render:
        stage.show(1, send, fps=160)
    assert sum(end - first for _, first, end in (call.args for call in render.call_args_list)) == 160


def test_a_large_senders_streams_are_all_forgotten_soon_after_it_stops():
    stage = Simulation(rig_of("pixels = 200\nsacn = { universe = 1, size = 3 }"))
    for universe in range(1, 201):
        stage.sacn(universe, [9] * 3)
    assert len(stage.run(2.4).sources()[0]["universes"]) == 200
    assert not stage.run(0.6).sources()
    assert stage.picture() == [9] * 600


def test_a_reload_frees_the_old_plan_without_a_garbage_collection():
    stage = Simulation(rig_of(BOTH)).run(0.1)
    old = [weakref.ref(each) for each in (stage.pipeline.plan, stage.pipeline.plan.canvas, stage.engine.rig)]
    gc.disable()
    try:
        stage.reload(rig_of(BOTH.replace("pixels = 1", "pixels = 2"))).run(3)
        assert [each() for each in old] == [None] * 3
    finally:
        gc.enable()


def test_other_threads_leave_the_pipeline_to_the_frame_thread_which_takes_their_newest_word():
    stage = Simulation(rig_of(BOTH)).run(1)
    engine, pipeline = stage.engine, stage.pipeline
    pattern = Override(frozenset({"strip 1"}), lambda *_: np.zeros(3, np.uint8), until=9)

    def state():
        return pipeline.master.wanted, pipeline.override, pipeline.taps, pipeline.sequence_failed

    kept, removed, before = mock.Mock(), mock.Mock(), state()
    for level in (0, 0.5):
        engine.set_master(level)
    engine.set_override(pattern)
    engine.set_sequence_failed(True)
    engine.add_tap(kept)
    engine.add_tap(removed)
    engine.remove_tap(removed)
    assert state() == before
    stage.run(0.001)
    assert state() == ((0.5, 0), pattern, (kept,), True)
