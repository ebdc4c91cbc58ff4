"""The first problem is the cause, and its fix mends the rig."""

import pytest

from tests.support.simulation import BACKUP, CID_B, DESK, Simulation, rig_of


def ramp(channels):
    return [number % 255 + 1 for number in range(channels)]


def universes(send, first, levels, size=510, **fields):
    for step, at in enumerate(range(0, len(levels), size)):
        send(first + step, levels[at : at + size], **fields)


def ddp(stage, offset, levels):
    for at in range(0, len(levels), 1440):
        stage.ddp(offset + at, levels[at : at + 1440], push=at + 1440 >= len(levels))


def after(config, send, seconds=5):
    stage = Simulation(config)
    return stage.show(seconds, lambda _: send(stage), fps=10)


def first(stage):
    return stage.survey.problems[0]


def mended(stage, send):
    """The pictures after the first fix, which must leave nothing to warn of."""
    stage.apply_fix().show(7, lambda _: send(stage), fps=10)
    assert [problem for problem in stage.survey.problems if problem.severity != "info"] == []
    return [level for output in stage.leds for level in stage.picture(output)]


def test_a_sender_that_counts_from_0_is_named_first_and_no_other_advice_is_ever_given():
    def send(stage):
        universes(stage.artnet, 0, ramp(900))

    stage = after(rig_of("pixels = 300\nartnet = { universe = 1 }"), send)
    cause, *symptoms = stage.survey.problems
    assert (cause.code, cause.props) == ("unmapped_universe", ("strip 1",))
    assert f"{DESK} sends Art-Net universes 0-1" in cause.message
    assert "make the sender start at universe 1" in cause.message
    assert cause.fix["changes"] == ['strip "strip 1": artnet.universe 1 → 0']
    assert {(each.code, each.caused_by) for each in symptoms} == {
        ("short_packets", "unmapped_universe"),
        ("missing_universe", "unmapped_universe"),
    }
    assert not [message for message in stage.alarms if "size = 390" in message or "fewer pixels" in message]
    assert mended(stage, send) == ramp(900)


@pytest.mark.parametrize(
    ("offsets", "pixels", "start"), [((1,), 100, 0), ((0, 300, 600), 100, 300), ((0, 300, 600), 100, 3000)]
)
def test_a_ddp_sender_s_real_start_moves_every_strip(offsets, pixels, start):
    levels = ramp(3 * pixels * len(offsets))
    config = rig_of(*(f"pixels = {pixels}\nddp = {{ offset = {offset} }}" for offset in offsets))
    stage = after(config, lambda stage: ddp(stage, start, levels))
    assert f"offsets {start}-{start + len(levels) - 1}" in first(stage).message
    assert [each.code for each in stage.survey.problems if not each.caused_by] == ["unmapped_offset"]
    assert mended(stage, lambda stage: ddp(stage, start, levels)) == levels


def test_a_ddp_sender_that_moves_during_the_show():
    stage = after(rig_of("pixels = 600\nddp = {}"), lambda stage: ddp(stage, 0, ramp(1800)))
    stage.show(8, lambda _: ddp(stage, 900, ramp(1800)), fps=10)
    assert "900 of 1800 channels get nothing" in first(stage).message
    assert mended(stage, lambda stage: ddp(stage, 900, ramp(1800))) == ramp(1800)


@pytest.mark.parametrize(("start", "channels"), [(0, 1440), (1440, 960)])
def test_either_end_of_a_ddp_strip_that_stops_is_told_of_until_it_is_back(start, channels):
    stage = after(rig_of("pixels = 800\nddp = {}"), lambda stage: ddp(stage, 0, ramp(2400)))
    stage.show(10, lambda _: ddp(stage, start, ramp(channels)), fps=10)
    assert (first(stage).code, first(stage).severity) == ("short_packets", "warning")
    assert f"offsets {start}-{start + channels - 1}," in first(stage).message
    assert stage.show(7, lambda _: ddp(stage, 0, ramp(2400)), fps=10).problems == {}


@pytest.mark.parametrize("fps", [5, 40])
def test_a_ddp_sender_that_repeats_a_still_start_only_every_tenth_frame_is_healthy(fps):
    stage = Simulation(rig_of("pixels = 800\nddp = {}"))
    stage.show(20, lambda frame: ddp(stage, *((1440, ramp(960)) if frame % 10 else (0, ramp(2400)))), fps=fps)
    assert not stage.alarms


def test_two_ddp_senders_may_share_a_strip():
    def send(stage):
        stage.ddp(0, ramp(1200))
        stage.ddp(1200, ramp(1200), address=BACKUP)

    assert not after(rig_of("pixels = 800\nddp = {}"), send, seconds=10).alarms


@pytest.mark.parametrize("pixels", [50, 400])
def test_of_two_mistakes_the_address_gets_its_fix_and_then_the_length_its_test(pixels):
    def send(stage):
        universes(stage.artnet, 0, ramp(360))

    stage = after(rig_of(f"pixels = {pixels}\nartnet = {{ universe = 1 }}"), send)
    stage.apply_fix().show(5, lambda _: send(stage), fps=10)
    assert (first(stage).fix, first(stage).test) == (None, {"pattern": "length", "strips": ["strip 1"]})
    assert "sends 120 pixels" in first(stage).message


def test_a_start_channel_that_is_one_out():
    config = rig_of(
        "pixels = 20\nsacn = { universe = 1, channel = 289 }", "pixels = 20\nsacn = { universe = 1, channel = 348 }"
    )
    stage = after(config, lambda stage: stage.sacn(1, [0] * 288 + ramp(120)))
    assert [(each.code, each.caused_by) for each in stage.survey.problems] == [
        ("start_channel", None),
        ("strips_overlap", "start_channel"),
    ]
    assert mended(stage, lambda stage: stage.sacn(1, [0] * 288 + ramp(120))) == ramp(120)


def test_where_two_readings_fit_both_are_said_and_the_picture_decides_if_it_can():
    config, noise = rig_of("pixels = 75\nsacn = { universe = 1 }"), [number**3 % 251 + 1 for number in range(300)]
    message = first(after(config, lambda stage: stage.sacn(1, noise))).message
    assert "sends RGBW" in message
    assert 'another reading: give strip "strip 1" 100 pixels' in message
    assert first(after(config, lambda stage: stage.sacn(1, [200, 90, 9] * 100))).code == "strip_length"
    assert first(after(config, lambda stage: stage.sacn(1, [200, 90, 9, 0] * 75))).code == "pixel_channels"


def test_a_shift_takes_faders_along_but_no_fixture_and_not_another_desk_s_fader():
    config = rig_of(
        "pixels = 10\nartnet = { universe = 1 }\ndimmer = { artnet = { universe = 2, channel = 9 } }",
        top="[master]\nartnet = { universe = 7, channel = 1 }\n",
    )
    config += '[[fixture]]\nname = "fog"\noutput = "1"\nchannels = 2\nartnet = { universe = 2 }\n'

    def send(stage):
        stage.artnet(0, ramp(30))
        stage.artnet(1, [7, 8, *[0] * 6, 255, 0])
        stage.artnet(6, [0] * 2)
        stage.artnet(7, [255] * 2, BACKUP)

    stage = after(config, send)
    assert [edit["path"][:3] for edit in first(stage).fix["edits"]] == [["strip", 0, "artnet"], ["strip", 0, "dimmer"]]
    assert 'check the address of fixture "fog"' in first(stage).message
    assert stage.apply_fix().show(7, lambda _: send(stage), fps=10).picture() == [*ramp(30), 0, 0]


def test_of_two_senders_only_the_one_that_is_wrong_is_followed():
    def send(stage):
        stage.sacn(1, ramp(30))
        stage.sacn(6, ramp(60), CID_B, BACKUP)

    stage = after(rig_of("pixels = 10\nsacn = { universe = 1 }", "pixels = 20\nsacn = { universe = 5 }"), send)
    assert first(stage).message.startswith(BACKUP)
    assert mended(stage, send) == ramp(30) + ramp(60)


def test_others_traffic_gets_no_fix_when_our_own_sender_stops():
    stage = after(
        rig_of("pixels = 10\nartnet = { universe = 1 }"),
        lambda stage: (stage.artnet(1, ramp(30)), stage.artnet(2, ramp(30), BACKUP)),
    )
    stage.show(20, lambda _: stage.artnet(2, ramp(30), BACKUP), fps=10)
    assert {(each.code, each.severity, each.fix) for each in stage.survey.problems} == {
        ("data_lost", "warning", None),
        ("unmapped_universe", "info", None),
    }


def test_a_universe_that_stops_is_not_mended_by_a_shorter_strip():
    stage = after(rig_of("pixels = 340\nsacn = { universe = 1 }"), lambda stage: universes(stage.sacn, 1, ramp(1020)))
    stage.show(12, lambda _: stage.sacn(1, ramp(510)), fps=10)
    assert [(each.code, each.fix) for each in stage.survey.problems] == [("universe_stopped", None)]


def test_mending_the_sender_clears_the_fix_and_brings_no_other():
    stage = after(rig_of("pixels = 200\nsacn = { universe = 1 }"), lambda stage: universes(stage.sacn, 2, ramp(600)))
    assert first(stage).fix
    stage.show(1.1, lambda _: universes(stage.sacn, 1, ramp(600)), fps=10)
    for _ in range(8):
        stage.show(1, lambda _: universes(stage.sacn, 1, ramp(600)), fps=10)
        assert not any(problem.fix for problem in stage.survey.problems)
    assert not stage.problems


@pytest.mark.parametrize(
    "levels",
    [ramp(30) + [0] * 69 + [255] * 12, ramp(510), ramp(512), ramp(30) + [0] * 60],
    ids=["fixture", "510", "512", "dark"],
)
def test_more_channels_in_our_universe_are_no_mistake(levels):
    assert not after(rig_of("pixels = 10\nsacn = { universe = 1 }"), lambda stage: stage.sacn(1, levels)).alarms


def test_a_part_of_a_universe_that_controllers_share_is_no_mistake():
    config = rig_of("pixels = 10\nsacn = { universe = 1, channel = 31 }")
    assert not after(config, lambda stage: stage.sacn(1, ramp(300))).alarms


def test_a_whole_large_rig_is_shifted_at_once():
    config = rig_of(
        *(f"pixels = 680\nsacn = {{ universe = {1 + 4 * number} }}" for number in range(128)), top="fps = 2"
    )
    stage = Simulation(config)
    stage.show(5, lambda _: [stage.sacn(1001 + step, [9] * 510) for step in range(512)], fps=2)
    assert [edit["value"] for edit in first(stage).fix["edits"]] == list(range(1001, 1513, 4))


def test_many_strips_are_counted_and_a_plain_shift_has_one_reading():
    config = rig_of(*(f"pixels = 10\nartnet = {{ universe = {number} }}" for number in range(1, 13)))
    problem = first(after(config, lambda stage: [stage.artnet(number, ramp(30)) for number in range(12)]))
    assert problem.message.endswith(
        "Move all 12 strips to start at universe 0, or make the sender start at universe 1."
    )
    assert len(problem.props) == 12


def test_a_length_that_only_the_total_shows_says_so():
    config = rig_of("pixels = 10\nddp = {}", "pixels = 20\nddp = { offset = 30 }")
    problem = first(after(config, lambda stage: ddp(stage, 0, ramp(96))))
    assert "only the total" in problem.message
    assert problem.test == {"pattern": "length", "strips": ["strip 1", "strip 2"]}


@pytest.mark.parametrize(("pixel", "pixels", "size"), [([200, 90, 9, 40], 300, 512), ([200, 90, 9], 400, 510)])
def test_a_padded_universe_that_no_strip_takes_shows_where_the_pixels_end(pixel, pixels, size):
    def send(stage):
        for step, at in enumerate(range(0, len(pixel) * pixels, size)):
            stage.sacn(1 + step, bytes((pixel * pixels)[at : at + size]).ljust(512, b"\0"))

    stage = after(rig_of("pixels = 300\nsacn = { universe = 1 }"), send)
    [cause] = [each for each in stage.survey.problems if not each.caused_by]
    assert (cause.fix, cause.test["pattern"]) == (None, "order" if len(pixel) == 4 else "length")
    assert ("sends RGBW" if len(pixel) == 4 else "sends 400 pixels") in cause.message
