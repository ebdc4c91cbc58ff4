import re

import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from pixelspan.loader import load_rig, parse_rig
from tests.support.pi_trees import CONFIG_TXT, STOCK_CONFIG_TXT, Tree


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_the_config_passes_the_doctor_with_the_lines_that_it_asks_for(pi, tmp_path):
    path = tmp_path / "show.toml"
    assert run("init", path, "--root", pi.root).exit_code == 0
    (output,) = load_rig(path).outputs
    assert (output.config.driver, output.config.max_amps) == ("spi", 2)
    asked = re.findall(r"^# {5}(\S+)$", path.read_text().partition("[[output]]")[0], re.MULTILINE)
    pi.write(CONFIG_TXT, "\n".join([STOCK_CONFIG_TXT, "[all]", *asked]))
    assert "0 faults, 0 warnings" in run("doctor", path, "--root", pi.root).stdout


def test_every_commented_key_is_valid(pi, board):
    text = re.sub(r"^# (?=\[|\w+ = )", "", run("init", "-", "--root", pi.root).stdout, flags=re.MULTILINE)
    second = {"pi3": "ws281x", "pi4": "spi", "pi5": "pio", "zero2w": "ws281x"}[board]
    assert parse_rig(text).outputs[1].config.driver == second


@pytest.mark.parametrize("board", ["pi4"])
def test_the_second_bus_of_a_pi_4_comes_with_all_its_lines_and_its_warning(pi, tmp_path):
    text, path = run("init", "-", "--root", pi.root).stdout, tmp_path / "show.toml"
    path.write_text(re.sub(r"^# (?=\[\[|(name|driver|device|output|pixels|sacn) = )", "", text, flags=re.MULTILINE))
    asked = re.findall(r"^# {5}(\S+)$", text, re.MULTILINE)
    assert asked[-2:] == ["dtoverlay=spi0-1cs", "dtoverlay=spi4-1cs"]
    pi.boot_with("\n".join(asked))
    pi.write("dev/spidev4.0", "", 0o660)
    assert "0 faults, 1 warning" in run("doctor", path, "--root", pi.root).stdout
    assert "no DMA" in text


@pytest.mark.parametrize(("hat", "lit"), [("dpipixels-24", [14, 23]), ("rpi-mfc", [19])])
def test_every_commented_key_is_valid_on_a_hat(pi, hat, lit):
    text = run("init", "-", "--root", pi.root, "--hat", hat).stdout
    rig = parse_rig(re.sub(r"^# (?=\[|\w+ = )", "", text, flags=re.MULTILINE))
    assert [output.config.gpio for output in rig.lit_outputs] == lit


def test_every_chip_that_a_hats_config_offers_is_valid_on_it():
    text = run("init", "-", "--hat", "pihat").stdout
    chips = re.findall(r"[\w-]+", text.partition("# One of ")[2].partition("chip =")[0])
    assert "sk6812-rgbw" in chips
    for chip in chips:
        assert parse_rig(text.replace('chip = "ws2812b"', f'chip = "{chip}"')).outputs[0].config.chip == chip


@pytest.mark.parametrize("board", ["pi5"])
def test_a_pio_overlay_gives_the_device_length_colours_and_rate(pi):
    pi.add_pio("roof", 900, rgbw=True)
    (output,) = parse_rig(run("init", "-", "--root", pi.root).stdout).outputs
    assert (output.config.device, output.leds, output.channels_per_led, output.fps) == ("/dev/roof", 900, 4, 25)


def test_a_laptop_gets_a_config_that_runs(tmp_path, start_bridge):
    bridge = start_bridge(run("init", "-", "--root", Tree(tmp_path / "root").root).stdout)
    assert [output["driver"] for output in bridge.status()["outputs"]] == ["virtual"]


def test_nothing_is_overwritten_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "pixelspan.toml"
    path.write_text("mine")
    assert (run("init").exit_code, path.read_text()) == (2, "mine")
    assert run("init", "--force").exit_code == 0
    assert load_rig(path).strips
    assert "cannot be written" in run("init", tmp_path / "absent" / "show.toml").stderr


@pytest.mark.parametrize("board", ["pi5"])
def test_no_rgbw_pixel_is_split_between_universes(pi):
    pi.add_pio("roof", 300, rgbw=True)
    (strip,) = parse_rig(run("init", "-", "--root", pi.root).stdout).strips
    for protocol in ("sacn", "artnet"):
        assert [piece.length for piece in strip.pieces(protocol)] == [512, 512, 176]
