"""How far a search may go, and what saving its result changes."""

import random
from itertools import combinations

import pytest

from pixelspan.commission import rehearsal
from pixelspan.commission.search_results import length_offer, order_offer
from pixelspan.config.file.edits import Edit, apply_edits
from pixelspan.loader import parse_rig
from tests.support.bridge import one_strip
from tests.support.web import change

VIRTUAL = '[[output]]\nname = "out"\ndriver = "virtual"\nfps = 10\n'


def strip(name, pixels, keys, output="out"):
    return f'[[strip]]\nname = "{name}"\noutput = "{output}"\npixels = {pixels}\n{keys}\n'


def fog(keys):
    return f'[[fixture]]\nname = "fog"\noutput = "out"\nchannels = 2\n{keys}\n'


def lengthen(rig, pixels, number=0):
    return length_offer(rig, rig.outputs[0], rig.strips[number], pixels, None)


def applied(rig, offer):
    return parse_rig(apply_edits(rig.text, [Edit(**edit) for edit in offer["edits"]]))


@pytest.mark.parametrize(
    ("keys", "more", "most", "words"),
    [
        ('driver = "dmx"\ndevice = "/dev/ttyUSB0"', "", 170, "a DMX universe has 512"),
        ('driver = "ws281x"\ngpio = 18', "", 2700, "one PWM transfer"),
        ('driver = "virtual"\nmax_amps = 0.2', "", 285, "Raise the limit"),
        ('driver = "virtual"', fog("address = 100\nsacn.universe = 99"), 33, "move the fixture"),
        ('driver = "artnet"\nhost = "127.0.0.1"\nuniverse = 32767', "", 170, "the highest is 32767"),
    ],
)
def test_every_kind_of_limit_is_found_exactly(keys, more, most, words):
    rig = parse_rig(f'[[output]]\nname = "out"\n{keys}\n{strip("a", 10, "sacn.universe = 1")}{more}')
    found, fault = rehearsal.length_limit(rig, rig.outputs[0], rig.strips[0], 5000)
    assert found == most
    assert words in str(fault)


def shared(rig):
    def channels(prop):
        taken = {("sacn", each.universe, each.start + at) for each in prop.pieces("sacn") for at in range(each.length)}
        taken |= {("ddp", prop.config.ddp.offset + at) for at in range(prop.channels)}
        return taken | {("fseq", prop.fseq_start + at) for at in range(prop.channels)}

    taken = {prop.name: channels(prop) for prop in rig.props}
    return {pair for pair in combinations(taken, 2) if taken[pair[0]] & taken[pair[1]]}


@pytest.mark.parametrize("seed", range(40))
def test_making_room_leaves_no_overlap_and_is_offered_only_for_one(seed):
    chance, text, at = random.Random(seed), VIRTUAL, 0
    for name in range(6):
        at += chance.choice([0, 0, 30, -at % 510])
        pixels, fseq = chance.choice([5, 100, 170, 200]), f"fseq.channel = {at + 1}" * chance.randrange(2)
        address = f"sacn = {{ universe = {at // 510 + 1}, channel = {at % 510 + 1} }}"
        text += strip(name, pixels, f"{address}\nddp.offset = {at}\n{fseq}")
        at += 3 * pixels
    rig, number = parse_rig(text), chance.randrange(6)
    offer = lengthen(rig, rig.strips[number].config.pixels + chance.choice([1, 10, 400]), number)
    assert not shared(rig)
    assert bool(offer["overlaps"]) == bool(offer["move"]) == bool(shared(applied(rig, offer)))
    assert not shared(applied(rig, offer["move"] or offer))


def test_strips_with_universes_of_their_own_keep_them_and_mirrors_stay_together():
    starts = {"a": 1, "mirror of a": 1, "b": 2, "mirror of b": 2, "c": 4}
    rig = parse_rig(VIRTUAL + "".join(strip(name, 170, f"artnet.universe = {at}") for name, at in starts.items()))
    offer = lengthen(rig, 171)
    assert offer["overlaps"] == ["b", "mirror of b"]
    moved = [each.config.artnet for each in applied(rig, offer["move"]).strips]
    assert [(each.universe, each.channel) for each in moved] == [(1, 1), (1, 1), (3, 1), (3, 1), (4, 1)]


def test_making_room_never_moves_a_fixture():
    rig = parse_rig(
        VIRTUAL + strip("a", 2, "sacn.universe = 1") + fog("address = 900\nsacn = { universe = 1, channel = 7 }")
    )
    offer = lengthen(rig, 3)
    assert (offer["overlaps"], offer["move"]) == (["fog"], None)
    assert 'would move fixture "fog"' in offer["warnings"][-1]
    assert lengthen(parse_rig(rig.text.replace("channel = 7", "channel = 511")), 200)["overlaps"] == []
    following = parse_rig(rig.text.replace("address = 900", ""))
    assert applied(following, lengthen(following, 1)).fixtures[0].start == 6


def test_on_a_rig_with_sequences_the_others_keep_their_pictures_unless_room_is_made():
    strips = "".join(strip(name, 10, f"sacn.universe = {number + 1}") for number, name in enumerate("abc"))
    rig = parse_rig(f'playback.file = "show.fseq"\n{VIRTUAL}{strips}')
    offer = lengthen(rig, 12)
    assert [each.fseq_start for each in applied(rig, offer).strips] == [0, 30, 60]
    assert [each.fseq_start for each in applied(rig, offer["move"]).strips] == [0, 36, 66]
    assert [each.fseq_start for each in rehearsal.longer(rig, rig.outputs[0], rig.strips[0], 99).strips] == [0, 30, 60]


def test_a_covered_fader_and_a_lack_of_room_are_said():
    text = "master.sacn = { universe = 63999, channel = 500 }\n" + VIRTUAL + strip("a", 2, "sacn.universe = 63999")
    offer = lengthen(parse_rig(text + strip("b", 9, "sacn = { universe = 63999, channel = 7 }")), 169)
    assert (offer["overlaps"], offer["move"]) == (["b"], None)
    shift, fader, room = offer["warnings"]
    assert shift == 'On "out", strip "b" starts at LED 170 in place of 3.'
    assert "fader at sACN universe 63999, channel 500" in fader
    assert "no room" in room


def test_a_longer_dpi_line_slows_every_line_when_saved():
    lines = (f'[[output]]\nname = "{pin}"\ndriver = "dpi"\ngpio = {pin}\n' for pin in (4, 5))
    rig = parse_rig("".join(lines) + strip("a", 600, "sacn.universe = 1", 4) + strip("b", 2, "sacn.universe = 9", 5))
    assert [output.fps for output in applied(rig, lengthen(rig, 900)).outputs] == [30, 30]


def test_a_fourth_colour_reaches_the_whole_chain_and_makes_room():
    rig = parse_rig(
        VIRTUAL + strip("a", 2, "sacn.universe = 1") + strip("b", 2, "sacn = { universe = 1, channel = 7 }")
    )
    after = applied(rig, order_offer(rig, rig.outputs[0], rig.strips[:1], "GRBW")["move"])
    found = [(each.order, each.config.sacn.channel, each.config.sacn.size) for each in after.strips]
    assert found == [("GRBW", 1, (512,)), ("GRBW", 9, (512,))]


def test_grouped_pixels_skip_the_nulls_led_by_led(start_bridge):
    bridge = start_bridge(one_strip("pixels = 1\ngroup = 2\nnull_end = 3\nsacn.universe = 1"))
    change(bridge, "PUT", "/api/test", {"pattern": "length", "strip": "strip", "pixel": 2, "color": [9, 9, 9]})
    bridge.wait_for_frame([0, 0, 48] * 2 + [0] * 9 + [9] * 6)


def test_bad_requests_are_refused_in_whole_sentences(start_bridge):
    bridge = start_bridge(one_strip())
    for route, body, status, start in (
        ("PUT /api/test", {"sequence": ""}, 400, "The name is empty"),
        ("PUT /api/test", {"pattern": "solid", "": 1}, 400, "An empty key"),
        ("POST /api/test/result", {}, 400, "Send a strip"),
        ("POST /api/test/result", {"output": "out", "pixels": 3}, 400, "Send a strip"),
        ("POST /api/test/result", {"strip": "strip", "pixels": 0}, 400, "pixels"),
        ("POST /api/test/result", {"strip": "absent", "pixels": 3}, 404, "No strip"),
        ("POST /api/test/result", {"strip": "strip", "order": "RRB"}, 422, "That cannot be saved"),
        ("POST /api/test/result", {"strip": "strip", "pixels": 2_000_000, "null_end": 9}, 422, "That cannot be saved"),
    ):
        assert change(bridge, *route.split(), body, expect=status)["error"].startswith(start)
    assert bridge.request("POST", "/api/test/result", "{}").status == 401
