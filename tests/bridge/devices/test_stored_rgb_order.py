"""`order = "RGB"` on an RGBW chip, which release 0.1.0 sent as three bytes an LED."""

import pytest

from pixelspan.commission.rehearsal import with_channels
from pixelspan.errors import BadInput
from pixelspan.loader import parse_change, parse_rig
from tests.support.simulation import Simulation, rig_of

SPI = 'driver = "spi"\ndevice = "/dev/spidev0.0"'
DMX = 'driver = "dmx"\ndevice = "/dev/ttyUSB0"'
FOG = '[[fixture]]\nname = "fog"\noutput = "a"\nchannels = 1\nsacn = { universe = 9 }\n'


def output(keys, pixels, name="a", chip="sk6812-rgbw", strip='order = "RGB"'):
    return (
        f'[[output]]\nname = "{name}"\nchip = "{chip}"\n{keys}\n'
        f'[[strip]]\nname = "{name}"\noutput = "{name}"\npixels = {pixels}\nddp = {{}}\n{strip}\n'
    )


def shapes(text):
    return [(each.channels_per_led, each.fps) for each in parse_rig(text).outputs]


@pytest.mark.parametrize("chip", ["sk6812-rgbw", "ws2814", "ucs2904"])
def test_each_led_gets_four_bytes_with_white_dark(chip):
    stage = Simulation(rig_of('pixels = 2\norder = "RGB"\nddp = {}', output=f'chip = "{chip}"'))
    stage.ddp(0, [1, 2, 3, 4, 5, 6])
    assert stage.picture() == [1, 2, 3, 0, 4, 5, 6, 0]
    assert not stage.engine.rig.adjustments


@pytest.mark.parametrize("keys", [SPI, 'driver = "virtual"', 'driver = "pio"\ndevice = "/dev/leds0"'])
def test_a_chain_that_has_become_too_long_runs_slower_and_alone(keys):
    text = output(keys, 800) + output('driver = "virtual"', 10, "b")
    assert shapes(text) == [(4, 30), (4, 40)]
    rig = parse_rig(text)
    assert (rig.text, list(rig.adjustments)) == (text, ["a"])
    assert parse_change(rig, text.replace("pixels = 10", "pixels = 11")).rig.outputs[0].fps == 30


def test_the_lines_of_a_display_slow_down_together():
    text = output('driver = "dpi"\ngpio = 4', 800) + output('driver = "dpi"\ngpio = 5', 10, "b", "ws2812b")
    assert shapes(text) == [(4, 30), (3, 30)]


@pytest.mark.parametrize(
    "text",
    [output(DMX, 170), output(DMX, 10) + FOG, output(DMX, 10) + FOG + "address = 31", output(f"{SPI}\nfps = 1", 5000)],
    ids=["past the universe", "would push a fixture", "would cover a fixture", "past one transfer"],
)
def test_where_a_lower_rate_cannot_help_it_keeps_three_bytes_and_says_so(text):
    rig = parse_rig(text)
    assert rig.outputs[0].channels_per_led == 3
    assert all(fixture.start == 30 for fixture in rig.fixtures)
    assert "room only for three" in rig.adjustments["a"]


def test_a_fixture_that_is_out_of_the_way_changes_nothing():
    assert shapes(output(DMX, 10) + FOG + "address = 41") == [(4, 40)]


@pytest.mark.parametrize(
    ("pixels", "strip"), [(900, 'order = "RGB"'), (800, 'order = "GRB"'), (800, 'order = "RGB"\nwhite = "off"')]
)
def test_a_chain_that_no_release_took_is_refused(pixels, strip):
    with pytest.raises(BadInput, match="at most 610 pixels"):
        parse_rig(output(SPI, pixels, strip=strip))


def test_the_order_test_can_still_try_three_bytes_on_an_rgbw_chip():
    rig = parse_rig(output(SPI, 10))
    assert with_channels(rig, rig.outputs[0], 3).outputs[0].channels_per_led == 3
