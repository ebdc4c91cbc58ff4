"""How an sACN or Art-Net output fills its universes when the config does not say."""

import pytest

from pixelspan.loader import parse_rig

STRIP = '[[strip]]\nname = "strip"\noutput = "node"\npixels = {}\nsacn.universe = 1\n'
FIXTURE = '[[fixture]]\nname = "fog"\noutput = "node"\nchannels = 2\naddress = {}\nsacn.universe = 9\n'


@pytest.mark.parametrize("driver", ["sacn", "artnet"])
@pytest.mark.parametrize(
    ("rest", "lengths", "warns"),
    [
        (FIXTURE.format(511), [512], False),
        (FIXTURE.format(513), [512, 2], False),
        (STRIP.format(10) + FIXTURE.format(511), [512], False),
        (f"size = 510\n{FIXTURE.format(511)}", [510, 2], False),
        (STRIP.format(171), [510, 3], False),
        (STRIP.format(171) + FIXTURE.format(514), [510, 5], True),
    ],
)
def test_fixtures_get_whole_dmx_universes_and_pixels_510_channels(driver, rest, lengths, warns):
    table = f'[[output]]\nname = "node"\ndriver = "{driver}"\nhost = "127.0.0.1"\nport = 9\nuniverse = 20\n'
    (output,) = parse_rig(table + rest).outputs
    assert output.config.lengths(output) == dict(enumerate(lengths, 20))
    assert len(output.config.sent_range(output)) == len(lengths)
    assert bool(output.config.split_fixtures(output)) == warns
