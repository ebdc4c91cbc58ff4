"""Strips that share channels out of step."""

import pytest
from click.testing import CliRunner

from pixelspan.cli.check import command
from pixelspan.diagnosis.rules.overlaps import overlaps
from pixelspan.loader import load_rig, parse_rig
from tests.support.programs import ROOT
from tests.support.simulation import Simulation, rig_of

RGBW = '\norder = "RGBW"'


def at(channel, protocol="sacn", pixels=20, universe=1, size=510):
    return f"pixels = {pixels}\n{protocol} = {{ universe = {universe}, channel = {channel}, size = {size} }}"


def ddp(offset):
    return f"pixels = 20\nddp = {{ offset = {offset} }}"


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (at(289), at(348), ["channel 348 of sACN universe 1", "channel = 349"]),
        (at(289, "artnet"), at(290, "artnet"), ["channels 290-348 of Art-Net"]),
        (at(451), at(509), ["universe = 2, channel = 1"]),
        (at(1, pixels=200, size=512), at(1, universe=2), ["universe 2", "channel = 89"]),
        (ddp(0), ddp(59), ["DDP offset 59", "offset = 60"]),
        (ddp(0) + RGBW, ddp(60) + RGBW + "\nbits = 16", ["8 channels"]),
        (at(1) + RGBW, at(79) + RGBW, ["channel = 81"]),
        (at(1) + RGBW, at(61), ["3 channels", "have 4"]),
        (ddp(0) + "\nfseq = { channel = 1 }", ddp(60) + "\nfseq = { channel = 60 }", ["of a sequence", "channel = 61"]),
    ],
)
def test_an_overlap_out_of_step_is_found(first, second, words):
    [(strip, facts, advice)] = overlaps(parse_rig(rig_of(first, second)))
    warning = f"{facts} {advice}"
    assert strip.name == "strip 2"
    assert [word for word in ["strip 1", "out of step", *words] if word not in warning] == [], warning


@pytest.mark.parametrize(
    "strips",
    [
        (at(289), at(349)),
        (at(289), at(289)),
        (at(289), at(292, pixels=5)),
        (at(289), at(348, "artnet")),
        (at(289), at(348, universe=2)),
        (at(1, pixels=200, size=512), at(2, universe=2)),
        (at(1) + RGBW, at(5) + RGBW),
        (ddp(7), ddp(7), ddp(10), ddp(71)),
    ],
)
def test_mirrors_and_neighbours_are_fine(strips):
    assert overlaps(parse_rig(rig_of(*strips))) == []


def test_no_shipped_config_overlaps():
    assert not any(overlaps(load_rig(path)) for path in (ROOT / "configs").glob("*.toml"))


def test_check_warns_and_so_does_the_service_until_it_is_mended(tmp_path):
    (path := tmp_path / "show.toml").write_text(rig_of(at(289), at(348)))
    result = CliRunner().invoke(command, [str(path)])
    assert result.exit_code == 0
    assert 'Warning: strip "strip 2": It overlaps strip "strip 1"' in result.output
    stage = Simulation(path.read_text())
    assert "channel = 349" in stage.run(1.1).problems["strips_overlap"]
    assert "strips_overlap" not in stage.reload(rig_of(at(289), at(349))).run(2).problems
