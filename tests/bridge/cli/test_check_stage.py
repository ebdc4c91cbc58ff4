"""`check` on white, 16 bits, fixtures and faders."""

import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from tests.support.bridge import one_strip

RGBW = 'chip = "sk6812-rgbw"'
SACN = "sacn = { universe = 1 }"
FOG = '[[fixture]]\nname = "fog"\noutput = "out"\nchannels = 2\n'


@pytest.fixture
def check(tmp_path):
    """What it prints, with each run of spaces and line ends as one space."""

    def run(config):
        (tmp_path / "show.toml").write_text(config)
        done = CliRunner().invoke(main, ["check", str(tmp_path / "show.toml")], env={"COLUMNS": "80"})
        assert done.exit_code == 0, done.output
        return " ".join(done.output.split())

    return run


def test_rgb_into_rgbw_takes_three_channels(check):
    text = check(one_strip(f'pixels = 171\norder = "GRB"\nwhite = "extract"\n{SACN}', RGBW))
    assert "strip 1 1-510 1-170 RGB 510 2 1-3 171 RGB 510" in text
    assert "strip out 171 1-171 GRBW, W extracted 1-513" in text
    assert "Warning" not in text


def test_16_bits_are_coarse_and_fine(check):
    text = check(one_strip("pixels = 86\nbits = 16\nsacn = { universe = 1, size = 511 }\nddp = {}"))
    assert "strip 1 1-511 1-86R RrGgBb 511 2 1-5 86r-86 RrGgBb 511" in text
    assert "strip 0 1-516 1-86 RrGgBb" in text
    assert "sACN splits pixel 86, of 6 channels" in text
    assert "Set size = 510" in text


def test_fixtures_and_faders_are_listed(check):
    strip = f"pixels = 2\n{SACN}\ndimmer = {{ artnet = {{ universe = 4, channel = 9 }} }}"
    fog = FOG + "address = 20\nfollow_master = true\nsacn = { universe = 1, channel = 7 }\n"
    text = check(one_strip(strip) + fog + "[master]\nsacn = { universe = 1, channel = 512 }")
    assert "fog sACN 1 7-8 out 20-21 scales it FSEQ 7-8" in text
    assert "Master sACN 1 512 Dimmer of strip Art-Net 4 9" in text
    assert "1 strip and 1 fixture on 1 output" in text
    assert "Warning" not in text


def test_a_rig_of_fixtures_alone(check):
    text = check('[[output]]\nname = "out"\ndriver = "virtual"\n' + FOG + "ddp = { offset = 4 }")
    assert "fog DDP offset 4 5-6 out 1-2" in text
    assert "Wiring" not in text


@pytest.mark.parametrize(("white", "colours"), [("sent", 4), ("add", 4), ("off", 3), ("extract", 2)])
def test_the_current_is_that_of_the_leds_that_can_be_lit_together(check, white, colours):
    strip = f'pixels = 100\norder = "GRBW"\nwhite = "{white}"\nddp = {{}}'
    assert f"out 0.07 A {colours}.07 A" in check(one_strip(strip, 'chip = "ws2812e"\nma_per_channel = 10'))


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (one_strip(f'pixels = 200\norder = "GRBW"\n{SACN}'), "splits pixel 128, of 4 channels, between two universes"),
        (one_strip(f'pixels = 700\norder = "RGB"\n{SACN}', RGBW), "so it runs at 30 fps, not 40. Set fps = 30"),
        (one_strip(f"pixels = 2\ninterpolate = true\n{SACN}", "fps = 20"), "at 20 fps it adds a frame of delay"),
        (one_strip() + "[master]\nsacn = { universe = 1, channel = 6 }", "[master]: Its channel, 6 of sACN"),
        (one_strip(f"pixels = 2\n{SACN}\ndimmer.sacn = {{ universe = 1, channel = 1 }}"), "The dimmer, 1 of sACN"),
        (
            one_strip() + FOG + "sacn = { universe = 1, channel = 6 }",
            'fixture "fog": In sACN universe 1 it lies inside',
        ),
        (one_strip("pixels = 2\nddp = {}") + FOG + "ddp.offset = 5", 'fixture "fog": In DDP it lies inside'),
    ],
)
def test_warnings(check, config, words):
    text = check(config)
    assert words in text
    assert text.count("Warning:") == 1


@pytest.mark.parametrize(
    "config",
    [
        one_strip('pixels = 200\norder = "GRBW"\nsacn = { universe = 1, size = 512 }'),
        one_strip(f'pixels = 127\norder = "GRBW"\n{SACN}'),
        one_strip("pixels = 200\nsacn = { universe = 1, size = 512 }"),
        one_strip(f'pixels = 2\nwhite = "off"\ninterpolate = true\n{SACN}', RGBW),
        one_strip("pixels = 2\nddp = {}") + FOG + "ddp.offset = 6",
    ],
)
def test_what_needs_no_warning(check, config):
    assert "Warning" not in check(config)
