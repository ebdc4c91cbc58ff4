import pytest

from pixelspan.errors import BadInput
from pixelspan.loader import parse_rig
from tests.support.simulation import rig_of

STRIP = "pixels = 2\nddp = {}\n"


def fixture(name, keys="", channels=4):
    return f'[[fixture]]\nname = "{name}"\noutput = "1"\nchannels = {channels}\nsacn = {{ universe = 1 }}\n{keys}\n'


@pytest.mark.parametrize(
    ("keys", "order", "white", "channels"),
    [
        ("# the chip's order", "GRBW", "sent", 8),
        ('order = "GRB"', "GRBW", "off", 6),
        ('order = "GRB"\nwhite = "sent"', "GRBW", "sent", 8),
        ('order = "RGB"', "RGBW", "off", 6),
        ('order = "RGB"\nwhite = "Add"', "RGBW", "add", 6),
        ('order = "WRGB"\nwhite = "extract"\nbits = 16', "WRGB", "extract", 12),
    ],
)
def test_what_a_strip_on_rgbw_leds_takes(keys, order, white, channels):
    [strip] = parse_rig(rig_of(STRIP + keys, output='chip = "sk6812-rgbw"')).strips
    assert (strip.order, strip.white, strip.channels) == (order, white, channels)


def test_fixtures_follow_the_strips_and_one_another_and_fill_universes_of_512():
    rig = parse_rig(rig_of(STRIP) + fixture("a") + fixture("b", "address = 20", 512) + fixture("c"))
    assert [(each.start, each.fseq_start) for each in rig.fixtures] == [(6, 6), (19, 10), (531, 522)]
    assert (rig.outputs[0].frame_bytes, rig.universes("sacn")) == (535, [1])


def test_a_dimmer_is_read_in_any_letter_case_and_its_universe_is_listened_to():
    rig = parse_rig(rig_of(STRIP + "Dimmer = { ArtNet = { Universe = 7, CHANNEL = 2 } }"))
    assert rig.universes("artnet") == [7]


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (rig_of(STRIP + 'white = "extract"'), 'white: is "extract", but ws2812b LEDs in the order RGB have no white'),
        (rig_of(STRIP + 'white = "auto"'), "Use one of sent, off, extract, add"),
        (rig_of(STRIP + "bits = 12"), "bits: 12 is not allowed. Use 8 or 16"),
        (rig_of(STRIP + "dimmer = {}"), "dimmer: names no channel"),
        (rig_of(STRIP + "dimmer = { sacn = { universe = 1 } }"), "dimmer.sacn.channel: is missing"),
        (rig_of(STRIP + "dimmer = { universe = 1 }"), "names the protocol, sacn or artnet"),
        (rig_of(STRIP + 'clock = "follow"'), "clock: is not a known key. Move it to the top of the file"),
        (rig_of(STRIP, top='[web]\nname = "Porch"'), "name: is not a known key. Move it to the top of the file"),
        (rig_of(STRIP, top="[master]\nsacn = { universe = 1, channel = 513 }"), "from 1 to 512"),
        (rig_of(STRIP, top='[artnet]\nprefer = ["desk"]'), "IPv4 addresses"),
        (rig_of(STRIP, top='[mqtt]\nhost = "mqtt://me:hunter2@hub"'), "host: is not a plain name or address"),
        (rig_of(STRIP) + fixture("a", "address = 6"), "6 overlaps the strips of its output, which take channels 1-6"),
        (
            rig_of(STRIP) + fixture("a") + fixture("b", "address = 9"),
            '9 overlaps fixture "a", which takes channels 7-10',
        ),
        (rig_of(STRIP) + fixture("a") + fixture("a"), "Give each fixture its own name"),
        (rig_of(STRIP) + fixture("a").replace("sacn =", "# "), 'fixture "a": has no input'),
        (rig_of(STRIP) + fixture("a", "address = 8000000"), "the limit is 2000000"),
        (
            rig_of(*(f"{STRIP}bits = 16\ngamma = {1 + step / 100}" for step in range(257))),
            "256 different gammas",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_value_is_a_fault_with_its_fix(config, words):
    with pytest.raises(BadInput) as raised:
        parse_rig(config)
    assert words in str(raised.value)
    assert "hunter2" not in str(raised.value)
