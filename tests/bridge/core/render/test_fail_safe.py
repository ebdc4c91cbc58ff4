"""Fixtures go to zero when their data stops, and old levels never come back."""

import numpy as np
import pytest

from pixelspan.core.priority import Priority
from pixelspan.diagnosis import report
from pixelspan_protocols import artnet
from tests.support.simulation import BACKUP, CID_B, DESK, Simulation

PROTOCOLS = ["sacn", "artnet", "ddp"]
each_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)
PLAY = 'on_loss = "play"\n[playback]\nfile = "a.fseq"'


def fixture(name="fog", keys="", channels=1, first=100):
    return (
        f'\n[[fixture]]\nname = "{name}"\noutput = "dmx"\nchannels = {channels}\nddp.offset = {first - 1}\n{keys}\n'
        + "".join(f"{protocol} = {{ universe = 1, channel = {first} }}\n" for protocol in PROTOCOLS[:2])
    )


def rig(*fixtures, output=""):
    return f'[[output]]\nname = "dmx"\ndriver = "virtual"\n{output}' + "".join(fixtures or [fixture()])


def send(stage, protocol, level, slots=512, address=DESK, **fields):
    if protocol == "ddp":
        stage.ddp(0, [level] * slots, address=address)
    else:
        getattr(stage, protocol)(1, [level] * slots, address=address, **fields)


def running(config, protocol="sacn"):
    """The desk's last packet comes at 2 s."""
    stage = Simulation(config)
    send(stage.show(2, lambda _: send(stage, protocol, 255)), protocol, 255)
    return stage


def dropped_at(stage, channel=0):
    """It must have dropped once, and stayed down."""
    assert [picture[channel] for picture in stage.pictures(since=0.1)][-1] == 0
    first = next(flush.at for flush in stage.flushes(since=0.1) if not flush.data[channel])
    assert not any(flush.data[channel] for flush in stage.flushes(since=first))
    return first


@each_protocol
def test_when_the_desk_goes_fog_stops_after_the_loss_timeout(protocol):
    stage = running(rig(), protocol).run(20)
    assert dropped_at(stage) == pytest.approx(7, abs=0.05)
    send(stage, protocol, 9)
    assert stage.picture() == [9]


@pytest.mark.parametrize(
    ("output", "keys", "level"),
    [
        ('on_loss = "hold"', "", 255),
        ('ON_LOSS = "Hold"', "", 255),
        ('on_loss = "hold"', 'on_loss = "zero"', 0),
        ("", 'on_loss = "Hold"', 255),
        ('on_loss = "black"', 'on_loss = "hold"', 255),
        ('on_loss = "fade"', 'on_loss = "hold"\nfollow_master = true', 255),
        (PLAY, 'on_loss = "hold"', 255),
        (PLAY, 'on_loss = "hold"\nfseq = {}', 7),
        (PLAY, "fseq = {}", 7),
    ],
)
def test_a_fixture_holds_only_where_it_or_its_output_says_so(output, keys, level):
    stage = running(rig(fixture(keys=keys), output=output)).run(20)
    stage.engine.show_sequence(np.array([7], np.uint8))
    assert stage.picture() == [level]


@each_protocol
@pytest.mark.parametrize("output", ["", 'on_loss = "black"'])
def test_packets_that_stop_short_of_fog_are_a_loss_of_its_data(protocol, output):
    stage = running(rig(fixture(), fixture("par", first=1), output=output), protocol)
    stage.show(12, lambda _: send(stage, protocol, 200, slots=24))
    assert dropped_at(stage) == pytest.approx(7, abs=0.05)
    assert [each["state"] for each in report.fixtures(stage.snapshot())] == ["lost", "live"]
    send(stage, protocol, 9)
    assert stage.picture() == [9, 9]


@each_protocol
@pytest.mark.parametrize(("silence", "timeout"), [(8, 5), (2, 1), (30, 5)])
def test_a_short_packet_after_a_silence_does_not_start_fog_again(protocol, silence, timeout):
    stage = running(rig(fixture(), fixture("par", first=1), output=f"loss_timeout = {timeout}"), protocol)
    stage.run(silence).show(3, lambda _: send(stage, protocol, 200, slots=24))
    assert dropped_at(stage) == pytest.approx(2 + timeout, abs=0.05)


@each_protocol
def test_a_holding_fixture_keeps_what_short_packets_leave_out(protocol):
    stage = running(rig(fixture(keys='on_loss = "hold"'), fixture("par", first=1)), protocol)
    assert stage.show(12, lambda _: send(stage, protocol, 200, slots=24)).picture() == [255, 200]


@each_protocol
def test_a_sender_whose_packets_vary_in_length_never_blinks_a_fixture(protocol):
    stage = running(rig(fixture(), fixture("par", first=1)), protocol)
    stage.show(12, lambda frame: send(stage, protocol, 255, slots=24 if frame % 40 else 512))
    assert stage.pictures(since=0.1) == [[255, 255]]


@each_protocol
def test_of_a_fixture_that_packets_end_in_only_the_rest_goes_to_zero(protocol):
    stage, taps = running(rig(fixture(channels=2, first=24)), protocol), []
    stage.engine.add_tap(lambda _, channels: taps.append(list(channels)))
    stage.show(6, lambda frame: send(stage, protocol, frame + 1, slots=24))
    assert dropped_at(stage, 1) == pytest.approx(7, abs=0.05)
    assert [picture[0] for picture in stage.pictures(since=2.1)][-200:] == list(range(41, 241))
    assert taps[-2:] == [[239, 0], [240, 0]]


def test_a_fixture_across_two_universes_loses_the_one_that_stops():
    stage = Simulation(rig(fixture(channels=2, first=512)))
    stage.show(2, lambda _: [stage.sacn(universe, [255] * 512) for universe in (1, 2)])
    assert stage.show(6, lambda _: stage.sacn(1, [255] * 512)).picture() == [255, 0]


@pytest.mark.parametrize("second_desk_from", [0, 6])
def test_a_dead_art_net_desk_that_is_still_in_the_merge_keeps_no_fog_on(second_desk_from):
    stage = running(rig(), "artnet").run(second_desk_from)
    stage.show(12, lambda _: send(stage, "artnet", 0, address=BACKUP))
    assert dropped_at(stage) == pytest.approx(7, abs=0.05)


def test_an_outranked_backup_does_not_bring_back_the_main_desks_level():
    stage = running(rig(output="loss_timeout = 0.5")).run(1)
    stage.show(3, lambda _: send(stage, "sacn", 0, cid=CID_B, priority=50))
    assert dropped_at(stage) == pytest.approx(2.5, abs=0.05)


def test_a_backup_takes_a_fixture_over_with_no_zero_between():
    stage = running(rig())
    stage.show(8, lambda _: send(stage, "sacn", 90, cid=CID_B, priority=50))
    assert stage.pictures(since=0.1) == [[255], [90]]


def test_when_a_cable_takes_two_merged_desks_the_levels_stay_until_the_timeout():
    stage = running(rig())
    send(stage.run(0.3), "sacn", 0, cid=CID_B)
    assert dropped_at(stage.run(10)) == pytest.approx(7, abs=0.05)


def test_a_fixture_that_sacn_stops_short_of_goes_over_to_art_net():
    stage = running(rig())
    stage.show(8, lambda _: (send(stage, "sacn", 255, slots=24), send(stage, "artnet", 90)))
    assert stage.pictures(since=0.1) == [[255], [90]]


def test_a_failover_does_not_show_another_protocols_old_level():
    stage = running(rig(output="loss_timeout = 1"), "artnet")
    stage.show(2, lambda _: send(stage, "sacn", 0))
    send(stage, "sacn", 0, terminated=True)
    assert dropped_at(stage.run(8)) < 2.1


def test_a_new_level_that_waits_for_its_sync_does_not_uncover_the_old_one():
    stage = running(rig(fixture(), fixture("par", first=1)), "artnet")
    stage.show(6, lambda _: (send(stage, "artnet", 9, slots=24), stage.feed("artnet", artnet.build_sync())))
    stage.artnet(1, [9] * 24 + [0] * 488)
    assert dropped_at(stage.run(6)) == pytest.approx(7, abs=0.05)


@pytest.mark.parametrize("name", ["fog", "haze"])
@pytest.mark.parametrize(
    ("output", "keys"), [('on_loss = "hold"', ""), ("", 'on_loss = "hold"'), ("loss_timeout = 99", "")]
)
@pytest.mark.parametrize(("before", "after"), [("", 6), ('on_loss = "black"', 6), ('on_loss = "fade"', 5.5)])
def test_no_reload_brings_back_or_keeps_a_level_that_was_being_dropped(before, after, output, keys, name):
    stage = running(rig(output=before)).run(after)
    stage.reload(rig(fixture(name, keys), output=output)).run(1).reload(rig(fixture(name, keys), output=output))
    assert dropped_at(stage.run(1)) < 7.7
    send(stage, "sacn", 9)
    assert stage.run(4).pictures(since=stage.now - 3.9) == [[9]]


def test_a_holding_mirror_keeps_its_levels_through_a_rename_and_fog_stays_off():
    stage = running(rig(fixture(), fixture("head", 'on_loss = "hold"'))).run(6)
    stage.reload(rig(fixture("haze"), fixture("mover", 'on_loss = "hold"')))
    stage.run(1).reload(rig(fixture("mover"), fixture("haze", 'on_loss = "hold"')))
    assert stage.run(1).pictures(since=7.1) == [[0, 255]]


def test_a_holding_fixture_that_a_reload_adds_takes_no_old_level():
    stage = running(rig(fixture("par", first=1))).run(6)
    assert stage.reload(rig(fixture("par", first=1), fixture(keys='on_loss = "hold"'))).picture() == [0, 0]


def test_a_player_that_stalls_leaves_no_fog_on():
    stage = Simulation(rig(fixture(keys="fseq = {}"), output=PLAY)).run(6)
    stage.show(8, lambda _: stage.engine.show_sequence(np.array([255], np.uint8)))
    assert stage.pictures(since=6.1) == [[255]]
    assert stage.run(5.1).picture() == [0]


def test_a_songs_frame_that_was_mapped_before_a_reload_raises_no_other_fixture():
    fog, par = fixture(keys="address = 1"), fixture("par", "address = 2\nfseq = {}", first=1)
    stage = Simulation(rig(par, fog))
    stage.engine.show_sequence(np.array([255, 0], np.uint8), Priority.MULTISYNC)
    stage.run(0.1).reload(rig(fog, par)).engine.show_sequence(np.array([255, 0], np.uint8), Priority.MULTISYNC)
    stage.run(0.1).show(0.2, lambda _: stage.engine.show_sequence(np.array([0, 200], np.uint8), Priority.MULTISYNC))
    assert not any(picture[0] for picture in stage.pictures())
    assert stage.picture() == [0, 200]


def test_a_steady_show_renders_its_fixtures_straight_from_the_canvas():
    stage = running(rig())
    fail_safe = stage.show(12, lambda _: send(stage, "sacn", 255)).pipeline.plan.router.fail_safe
    assert not (fail_safe.capped.any() or fail_safe.is_painting or fail_safe.is_moving)
    assert not stage.run(6).pipeline.plan.router.fail_safe.is_moving
