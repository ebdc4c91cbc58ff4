"""A fix changes where strips listen, and nothing else. What hangs on a wire is left to the test that measures it."""

import pytest

from tests.bridge.diagnosis.causes.test_causes import after, ddp, first, mended, ramp, universes
from tests.support.simulation import Simulation, rig_of

FOG = '[[output]]\nname = "dmx"\ndriver = "virtual"\n[[fixture]]\nname = "fog"\noutput = "dmx"\nchannels = 1\n'


def fixes(stage):
    return [problem.fix for problem in stage.survey.problems if problem.fix]


def values(problem):
    return {tuple(edit["path"][1:]): edit["value"] for edit in problem.fix["edits"]}


@pytest.mark.parametrize("channels", [1, 30, 512])
def test_no_fix_moves_a_waiting_fixture_onto_a_universe_that_arrives(channels):
    config = rig_of("pixels = 10\nsacn = { universe = 1 }") + FOG + "sacn = { universe = 9 }"
    stage = after(config, lambda stage: (stage.sacn(1, ramp(30)), stage.sacn(2, [255] * channels)))
    assert {(each.code, each.severity, each.fix) for each in stage.survey.problems} == {
        ("no_data", "warning", None),
        ("unmapped_universe", "info", None),
    }
    assert stage.picture("dmx") == [0]


@pytest.mark.parametrize(
    ("strip", "fog", "send"),
    [
        ("sacn = { universe = 1 }", "sacn = { universe = 2, channel = 5 }", lambda stage: stage.sacn(2, ramp(30))),
        ("ddp = {}", "ddp = { offset = 305 }", lambda stage: stage.ddp(300, ramp(30))),
        (
            "ddp = { offset = 100 }\nfseq = { channel = 101 }",
            "sacn = { universe = 9 }\nfseq = { channel = 305 }",
            lambda stage: stage.ddp(300, ramp(30)),
        ),
    ],
)
def test_no_fix_puts_a_strip_over_a_fixture_s_channels(strip, fog, send):
    stage = after(rig_of(f"pixels = 10\n{strip}") + FOG + fog, send)
    assert not fixes(stage)
    assert first(stage).severity == "error"
    assert 'fixture "fog"' in first(stage).message
    assert "No fix is offered" in first(stage).message


def test_a_waiting_strip_is_not_moved_into_a_universe_that_is_sent_for_a_fixture():
    config = rig_of("pixels = 10\nsacn = { universe = 1 }") + FOG + "sacn = { universe = 2, channel = 400 }"
    stage = after(config, lambda stage: stage.sacn(2, [0] * 399 + [255] + [0] * 112))
    assert [(each.code, each.fix) for each in stage.survey.problems] == [("no_data", None)]


@pytest.mark.parametrize("follows", [False, True])
def test_the_master_moves_with_its_sender_unless_a_fixture_follows_it(follows):
    config = rig_of("pixels = 10\nsacn = { universe = 1 }", top="[master]\nsacn = { universe = 1, channel = 99 }\n")
    config += f"{FOG}sacn = {{ universe = 9 }}\nfollow_master = {str(follows).lower()}"
    stage = after(config, lambda stage: stage.sacn(2, [*ramp(30), *[0] * 68, 255]))
    assert [edit["path"][0] for edit in fixes(stage)[0]["edits"]] == ["strip", *["master"] * (not follows)]


@pytest.mark.parametrize(
    ("second", "offset", "starts"),
    [
        ("fseq = { channel = 304469 }", 304438, [304438, 304498]),
        ("", 304438, [304438, 304498]),
        ("fseq = { channel = 7 }", 304438, [304438, 6]),
        ("", 0, [304408, 304468]),
    ],
    ids=["both", "implicit", "unrelated", "channel numbers no longer kept"],
)
def test_a_fix_that_moves_ddp_moves_the_matching_fseq(second, offset, starts):
    config = rig_of(
        "pixels = 20\nddp = { offset = 304408 }\nfseq = { channel = 304409 }",
        f"pixels = 20\nddp = {{ offset = 304468 }}\n{second}",
    )
    stage = after(config, lambda stage: ddp(stage, offset, ramp(120)))
    assert mended(stage, lambda stage: ddp(stage, offset, ramp(120))) == ramp(120)
    assert [strip.fseq_start for strip in stage.engine.rig.strips] == starts


def test_a_strip_that_a_fix_does_not_move_keeps_its_place_in_the_songs():
    config = rig_of(
        "pixels = 20\nddp = { offset = 300 }\nfseq = { channel = 301 }",
        "pixels = 20\nsacn = { universe = 1 }",
        top="[multisync]\nenabled = true\n",
    )
    stage = after(config, lambda stage: (ddp(stage, 900, ramp(60)), stage.sacn(1, ramp(60)))).apply_fix()
    assert [strip.fseq_start for strip in stage.engine.rig.strips] == [900, 360]


def own_universes(stage, levels):
    universes(stage.sacn, 1, levels, size=300)


SENDERS = {
    "ddp": lambda stage, levels: ddp(stage, 0, levels),
    "tight": lambda stage, levels: universes(stage.sacn, 1, levels),
    "own": own_universes,
    "padded": lambda stage, levels: universes(stage.sacn, 1, levels + [0] * (-len(levels) % 510)),
}


@pytest.mark.parametrize("picture", ["ramp", "red", "green"])
@pytest.mark.parametrize(
    ("addresses", "sender"),
    [
        ([0, 0], "ddp"),
        ([0, 100, 200], "ddp"),
        ([0, 0, 0, 0, 0, 0], "ddp"),
        ([0, 300, 0], "ddp"),
        ([0, 600, 1200], "ddp"),
        ([1, 101, 201], "ddp"),
        ([1, 1], "tight"),
        ([1, 1], "own"),
        ([1, 1], "padded"),
        ([1, 1, 1], "tight"),
        ([1, 2, 3], "tight"),
    ],
)
def test_strips_whose_lengths_add_up_to_what_is_sent_go_end_to_end_in_file_order(addresses, sender, picture):
    key = "ddp = {{ offset = {} }}" if sender == "ddp" else "sacn = {{ universe = {} }}"
    pixels = 100 * len(addresses)
    levels = {"ramp": ramp(3 * pixels), "red": [255, 0, 0] * pixels, "green": [0, 255, 0] * pixels}[picture]

    def send(stage):
        SENDERS[sender](stage, levels)

    stage = after(rig_of(*(f"pixels = 100\n{key.format(each)}" for each in addresses)), send)
    assert {path[1] for path in values(first(stage))} <= {"ddp", "sacn"}
    assert mended(stage, send) == levels
    places = [strip.config.ddp or strip.config.sacn for strip in stage.engine.rig.strips]
    starts = [place.offset if sender == "ddp" else (place.universe, place.channel) for place in places]
    assert starts == sorted(set(starts))


def test_mirrors_that_take_all_that_is_sent_are_left_alone_and_shift_together():
    config = rig_of(*["pixels = 100\nddp = {}"] * 2)
    assert not after(config, lambda stage: ddp(stage, 0, ramp(300))).alarms
    stage = after(config, lambda stage: ddp(stage, 900, ramp(300)))
    assert mended(stage, lambda stage: ddp(stage, 900, ramp(300))) == ramp(300) * 2


def test_addresses_in_another_order_than_the_file_s_keep_it_through_a_shift():
    config = rig_of("pixels = 100\nddp = { offset = 300 }", "pixels = 100\nddp = {}")
    stage = after(config, lambda stage: ddp(stage, 900, ramp(600)))
    assert values(first(stage)) == {(0, "ddp", "offset"): 1200, (1, "ddp", "offset"): 900}


def test_strips_at_one_address_whose_lengths_do_not_add_up_are_told_of():
    config = rig_of(*(f"pixels = {pixels}\nddp = {{}}" for pixels in (100, 120, 150)))
    stage = after(config, lambda stage: ddp(stage, 0, ramp(9000)))
    assert (first(stage).code, first(stage).severity, fixes(stage)) == ("strips_overlap", "warning", [])


def test_lit_channels_between_two_strips_get_the_length_test_and_no_fix():
    config = rig_of("pixels = 6\nsacn = { universe = 1 }", "pixels = 6\nsacn = { universe = 1, channel = 43 }")
    stage = after(config, lambda stage: stage.sacn(1, ramp(60)))
    assert not fixes(stage)
    assert (first(stage).code, first(stage).test) == ("strip_length", {"pattern": "length", "strips": ["strip 1"]})


def chain(pixels, protocol):
    universe, channel = divmod(3 * pixels, 510)
    if protocol == "ddp":
        return rig_of(f"pixels = {pixels}\nddp = {{}}", f"pixels = 50\nddp = {{ offset = {3 * pixels} }}")
    second = f"pixels = 50\nsacn = {{ universe = {1 + universe}, channel = {1 + channel} }}"
    return rig_of(f"pixels = {pixels}\nsacn = {{ universe = 1 }}", second)


@pytest.mark.parametrize("pixels", [137, 150, 300, 80])
@pytest.mark.parametrize("protocol", ["ddp", "tight"])
def test_after_a_length_has_changed_the_sender_is_said_to_need_the_new_one(protocol, pixels):
    def send(stage):
        SENDERS[protocol](stage, ramp(450))

    stage = after(chain(100, protocol), send).reload(chain(pixels, protocol))
    stage.show(8, lambda _: send(stage), fps=10)
    assert not fixes(stage)
    assert first(stage).advice == f'Give the sender the new length: {pixels} pixels for "strip 1".'
    stage.show(8, lambda _: SENDERS[protocol](stage, ramp(3 * pixels + 150)), fps=10)
    assert not stage.problems


@pytest.mark.parametrize("protocol", ["ddp", "tight"])
def test_and_so_it_is_after_a_restart(protocol):
    stage = after(chain(137, protocol), lambda stage: SENDERS[protocol](stage, ramp(450)))
    assert not fixes(stage)
    assert "sends 150 pixels" in first(stage).facts
    assert 'the sender needs 137 pixels for "strip 1" and 50 pixels for "strip 2"' in first(stage).advice


@pytest.mark.parametrize("strips", [200, 2000])
@pytest.mark.parametrize("own_universe", [False, True])
def test_an_rgbw_sender_is_named_on_a_rig_of_any_size(strips, own_universe):
    starts = (divmod(510 * number if own_universe else 30 * number, 510) for number in range(strips))
    keys = (f"pixels = 10\nsacn = {{ universe = {1 + block}, channel = {1 + channel} }}" for block, channel in starts)
    config = 'fps = 1\n[[output]]\nname = "1"\ndriver = "virtual"\n'
    stage = Simulation(
        config + "".join(f'[[strip]]\nname = "{n}"\noutput = "1"\n{each}\n' for n, each in enumerate(keys))
    )
    levels = [200, 90, 9, 40] * 10 * strips
    stage.show(5, lambda _: universes(stage.sacn, 1, levels, 40 if own_universe else 512), fps=2)
    assert (first(stage).code, first(stage).fix, first(stage).test["pattern"]) == ("pixel_channels", None, "order")
    assert len(first(stage).test["strips"]) == strips


def test_an_rgb_sender_that_pads_its_universe_is_named_on_rgbw_strips():
    config = rig_of('pixels = 60\norder = "RGBW"\nsacn = { universe = 1 }')
    stage = after(config, lambda stage: stage.sacn(1, [200, 90, 9] * 60 + [0] * 330))
    assert (first(stage).code, first(stage).fix, first(stage).test["pattern"]) == ("pixel_channels", None, "order")
