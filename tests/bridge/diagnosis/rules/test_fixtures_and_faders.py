"""Fixtures are told of as fixtures, and neither they nor faders are taken for pixels."""

import pytest

from pixelspan.diagnosis import report
from tests.support.simulation import DESK, Simulation, rig_of

STRIP = "pixels = 10\nsacn = { universe = 1 }"
FOG = '[[fixture]]\nname = "fog"\noutput = "1"\nchannels = 2\nsacn = { universe = 2 }\n'
FOG_ALONE = '[[output]]\nname = "1"\ndriver = "virtual"\non_loss = "black"\n' + FOG
MASTER = "[master]\nsacn = { universe = 1, channel = 512 }\n"


def showing(config, universes, seconds=5):
    stage = Simulation(config)
    return stage.show(seconds, lambda _: [stage.sacn(*each) for each in universes.items()], fps=5)


def test_a_fixture_without_data_is_told_of_as_a_fixture():
    stage = showing(rig_of(STRIP) + FOG, {1: [9] * 30})
    assert list(stage.problems) == ["no_data"]
    assert stage.problems["no_data"].startswith('Fixture "fog": no data has come yet. "fog" waits for sACN universe 2')
    assert report.fixtures(stage.snapshot()) == [
        {"name": "fog", "output": "1", "channels": 2, "address": 31, "state": "waiting", "input": None}
    ]
    assert [strip["state"] for strip in report.strips(stage.snapshot())] == ["live"]


def test_a_rig_of_fixtures_alone_may_rest_at_zero_and_says_what_a_loss_does():
    stage = showing(FOG_ALONE, {2: [0, 0]})
    assert not stage.problems
    assert (report.strips(stage.snapshot()), report.fixtures(stage.snapshot())[0]["input"]) == ([], "sacn")
    message = stage.run(7).problems["data_lost"]
    assert all(part in message for part in ('Fixture "fog"', DESK, "gone to zero"))


@pytest.mark.parametrize("on_loss", ['"hold"', '"black"\nloss_timeout = 20', '"fade"\nloss_timeout = 20'])
def test_no_reload_starts_fog_again_after_a_loss(on_loss):
    stage = showing(FOG_ALONE, {2: [200, 200]}).run(7)
    lost_at, config = stage.now, FOG_ALONE.replace('"black"', on_loss)
    for text in (config, f"fps = 30\n{config}"):
        stage.reload(text)
        stage.run(10)
    assert {tuple(picture) for picture in stage.pictures(since=lost_at)} == {(0, 0)}
    assert "gone to zero" in stage.problems["data_lost"]
    assert list(stage.show(1, lambda _: stage.sacn(2, [7, 7])).picture()) == [7, 7]


def test_a_fixture_that_holds_goes_on_holding_through_a_reload():
    config = FOG_ALONE.replace('"black"', '"hold"')
    stage = showing(config, {2: [200, 200]}).run(7)
    stage.reload(f"fps = 30\n{config}")
    assert list(stage.run(2).picture()) == [200, 200]
    assert "Its last levels are held" in stage.problems["data_lost"]


def test_a_reload_keeps_apart_two_fixtures_on_one_address_of_which_one_holds():
    mirror = FOG_ALONE.replace('"black"', '"hold"').replace('"1"', '"2"').replace('"fog"', '"lamp"')
    stage = showing(FOG_ALONE + mirror, {2: [200, 200]}).run(7)
    stage.reload(FOG_ALONE.replace('"black"', '"hold"') + mirror)
    stage.run(2)
    assert [list(stage.picture(output)) for output in "12"] == [[0, 0], [200, 200]]


def test_misaddressed_and_short_data_for_a_fixture():
    assert "waiting for sACN universe 2" in showing(FOG_ALONE, {1: [9]}).problems["unmapped_universe"]
    assert 'fixture "fog" needs 2, so some channels' in showing(FOG_ALONE, {2: [9]}).problems["short_packets"]
    long = FOG_ALONE.replace("channels = 2", "channels = 600")
    assert "Give the sender the same channels" in showing(long, {2: [9] * 512}).problems["missing_universe"]


def test_packets_that_stop_before_a_fixture_are_the_cause_of_its_lack_of_data():
    config = FOG_ALONE.replace("universe = 2 }", "universe = 2, channel = 100 }")
    problems = showing(config, {2: [9] * 24}).survey.problems
    assert [(each.code, each.caused_by, each.fix) for each in problems] == [
        ("short_packets", None, None),
        ("no_data", "short_packets", None),
    ]


def test_fixtures_draw_no_current():
    with_fog = showing(rig_of(STRIP, output="max_amps = 0.1") + FOG, {1: [99] * 30, 2: [255, 255]}, 1)
    without = showing(rig_of(STRIP, output="max_amps = 0.1"), {1: [99] * 30}, 1)
    assert with_fog.outputs()[0]["amps"] == without.outputs()[0]["amps"]


def test_a_universe_that_only_a_fader_uses_may_be_silent_or_short():
    config = rig_of(STRIP) + "[master]\nsacn = { universe = 7, channel = 1 }"
    assert not showing(config, {1: [9] * 30}).problems
    assert not showing(config, {1: [9] * 30, 7: [255]}).problems


def test_a_fader_after_a_full_universe_of_pixels_is_not_taken_for_a_wrong_size():
    config = rig_of("pixels = 171\nsacn = { universe = 1 }") + MASTER
    assert not showing(config, {1: [9] * 510 + [0, 255], 2: [9] * 3}).problems
    assert "universe_size" in showing(config, {1: [9] * 511 + [255], 2: [9] * 3}).problems


@pytest.mark.parametrize(("pixel", "fader"), [(9, 0), (9, 1), (0, 0)])
@pytest.mark.parametrize(
    "config", [rig_of(STRIP) + MASTER, rig_of(STRIP + "\ndimmer = { sacn = { universe = 1, channel = 512 } }")]
)
def test_the_sender_is_not_blamed_for_what_a_fader_darkens(config, pixel, fader):
    stage = showing(config, {1: [pixel] * 511 + [fader]})
    assert not any(stage.picture())
    assert "all_zero" not in stage.problems


def test_the_sender_is_not_blamed_while_the_master_is_off():
    stage = Simulation(rig_of(STRIP))
    stage.engine.set_master(0, 0)
    stage.show(5, lambda _: stage.sacn(1, [9] * 30), fps=5)
    assert not any(stage.picture())
    assert "all_zero" not in stage.problems


def test_lit_faders_and_fixtures_do_not_point_to_a_wrong_start_channel():
    stage = showing(rig_of(STRIP) + FOG + MASTER, {1: [0] * 511 + [255], 2: [9, 9]})
    assert "every pixel's channel is zero" in stage.problems["all_zero"]


def test_a_master_that_has_gone_is_not_blamed_while_a_loss_colour_shows():
    config = rig_of(STRIP, top=MASTER, output='on_loss = "color"\nloss_color = [9, 9, 9]')
    stage = showing(config, {1: [9] * 30 + [0] * 482})
    assert "master_off" in stage.problems
    assert list(stage.run(7).problems) == ["data_lost"]
