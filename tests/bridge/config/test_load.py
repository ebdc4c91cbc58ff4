import codecs

import pytest

from pixelspan.config.load import DEFAULT_CONFIG
from pixelspan.config.schema import model
from pixelspan.errors import BadInput
from pixelspan.files import decode_text
from pixelspan.loader import load_rig, parse_rig
from tests.support.bridge import one_strip


def faults_of(text):
    with pytest.raises(BadInput) as refusal:
        parse_rig(text, "show.toml")
    return str(refusal.value).splitlines()


def test_defaults_are_the_documented_ones():
    rig = parse_rig(DEFAULT_CONFIG)
    assert (rig.config.fps, rig.config.clock, rig.strips[0].order) == (40, "fixed", "GRB")
    assert (rig.outputs[0].config.on_loss, rig.outputs[0].config.loss_timeout) == ("hold", 5)
    assert (rig.universes("sacn"), rig.universes("artnet")) == ([1], [0])


def test_every_fault_is_listed_at_once_with_its_entry_and_fix():
    text = """
        fsp = 30
        [[output]]
        name = "roof"
        driver = "virtual"
        max_amps = "lots"
        [[strip]]
        name = "a"
        output = "rof"
        pixels = 10
        sacn = { universe = 0 }
        [[strip]]
        name = "b"
        output = "roof"
        pixels = 10
        [web]
        prot = 80
    """
    assert sorted(faults_of(text)) == [
        'show.toml: [web]: prot: is not a known key. Did you mean "port"?',
        'show.toml: fsp: is not a known key. Did you mean "fps"?',
        'show.toml: output "roof": max_amps: "lots" is not allowed. Use a number from 0.001 to 100000, without quotes.',
        'show.toml: strip "a": output: no output is named "rof". Did you mean "roof"?',
        'show.toml: strip "a": sacn.universe: 0 is not allowed. Use a whole number from 1 to 63999.',
        'show.toml: strip "b": has no input. Add sacn, artnet, ddp or fseq, such as sacn = { universe = 1 }.',
    ]


def test_1024_pixels_run_at_30_fps_and_are_refused_at_40():
    strip = "pixels = 1024\nsacn = { universe = 1 }"
    assert parse_rig(one_strip(strip, top="fps = 30")).outputs[0].leds == 1024
    [fault] = faults_of(one_strip(strip))
    assert "at most 823 pixels" in fault
    assert "fps = 30" in fault


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("virtual", "Virtual").replace("pixels", "Pixels").encode(),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, save):
    text = DEFAULT_CONFIG.replace('"strip"', '"façade"')
    (tmp_path / "show.toml").write_bytes(save(text))
    assert load_rig(tmp_path / "show.toml").config == parse_rig(text).config


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["Frozen™", "5€", "Noël", "Ø", "½"])
def test_one_unusual_letter_in_a_short_file_is_read_as_it_was_written(name, encoding):
    for text in (f'[[strip]]\nname = "{name}"\n', f"{'#' * 70}\n# === {name} ===\n", f"x9!{name}#$%_1\n"):
        assert decode_text(text.encode(encoding), "show.toml") == text


@pytest.mark.parametrize("content", [b"fps = 40\n\0", b"fps = 40\0\0", bytes(64), b"PK\3\4\x14\0\x08\0", b"\x81"])
def test_damage_is_not_taken_for_another_encoding(content):
    with pytest.raises(BadInput, match="is not a text file"):
        decode_text(content, "show.toml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "[[output]]: is missing"),
        ("fps = \n", "line 1"),
        ("fps =\u00a040\n", "is a no-break space"),
        ("```toml\n", "Remove the ``` line"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a" + ".a" * 100_000 + " = 1", "nested too deeply"),
        ("fps = " + "9" * 5000, "not valid TOML"),
        ("fps = 0x" + "f" * 5000, "so large a number"),
        ("#" * (model.MAX_FILE_BYTES + 1), "larger than the limit"),
        ("[[strip]]\n" * (model.MAX_STRIPS + 1), "the limit is 16384"),
        (DEFAULT_CONFIG.replace("[[output]]", "[output]"), "double brackets"),
        (DEFAULT_CONFIG + DEFAULT_CONFIG, "already the name"),
        (DEFAULT_CONFIG + "[ddp]\nport = 5568", "also the port of [sacn]"),
        (DEFAULT_CONFIG.replace("virtual", "vritual"), "one of dpi, spi, pio"),
        (one_strip("pixels = 2000000\ngroup = 1000\nddp = {}"), "the limit is 2000000"),
        (one_strip("pixels = 20000\nsacn = { universe = 1, size = 1 }", "fps = 1"), "limit of 16384"),
        (one_strip("pixels = 200\nsacn = { universe = 63999 }"), "run on to universe 64000"),
        (one_strip("pixels = 2\nartnet = { universe = 0, channel = 511 }"), "past the 510 channels"),
        (one_strip("pixels = 2\nddp = {}\nbalance = [1, 2, 3, 4]"), "three colours"),
        (one_strip("pixels = 300\nddp = {}", "max_amps = 0.1"), "dark LEDs draw"),
        (one_strip("pixels = 300\nddp = {}", 'supply = "a"') + '[[supply]]\nname = "a"\nmax_amps = 0.1', "when dark"),
        (one_strip(output='on_loss = "color"'), "loss_color: is missing"),
        (one_strip(output='on_loss = "play"'), "[playback]"),
        (one_strip() + '[[strip]]\nname = "w"\noutput = "out"\npixels = 1\nddp = {}\norder = "GRBW"', "separate"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_config_is_refused_in_words(text, words):
    assert words in "\n".join(faults_of(text))


def test_a_wrong_token_is_not_repeated_in_its_fault():
    assert "98765" not in faults_of(DEFAULT_CONFIG + "[web]\ntoken = 98765")[0]


def test_names_stay_text_in_faults():
    assert "\x1b" not in "".join(faults_of(DEFAULT_CONFIG.replace('"strip"', '"\\u001b[2J"')))
