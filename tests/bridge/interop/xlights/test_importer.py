import tomllib
from pathlib import Path

import pytest

from pixelspan.errors import BadInput
from pixelspan.interop.xlights.importer import new_config, update_config
from tests.support.xlights import layout_of, model, ports_of

CONFIG = """\
# The garage Pi
fps = 40

[[output]]  # by the door
name = "roof"
driver = "file"
path = "roof.bin"
max_amps = 5  # the blue fuse

# Replaced in 2024
[[strip]]
name = "eaves"  # above the gutter
output = "Roof"
# counted twice
pixels = 50
reverse = true  # fed from the right
balance = [
    100, 90,  # too green
    80,
]
[strip.sacn]  # from the old desk
universe = 9

[[strip]]
name = "wreath"  # lent to next door
output = "roof"
pixels = 5
ddp = { offset = 0 }

# Not xLights' business
[[output]]
name = "stage"
driver = "virtual"

[[strip]]
name = "truss"
output = "stage"
pixels = 8
artnet = { universe = 3 }

# Who may look
[web]
token = "keep # this"
"""


def update(text, *models):
    return update_config(layout_of(*models), text, "show.toml", Path())


def without_strips(text):
    return {key: value for key, value in tomllib.loads(text).items() if key != "strip"}


def test_an_update_keeps_drivers_limits_comments_and_what_xlights_does_not_know():
    rig, notes = update(CONFIG, model("star", 1, 5), model("eaves", 16, 60))
    assert ports_of(rig)["roof"] == [(1, 5), (16, 60)]
    eaves = rig.strips[1].config
    assert (eaves.balance, eaves.reverse, eaves.sacn, eaves.ddp.offset) == ((100, 90, 80), False, None, 15)
    assert without_strips(rig.text) == without_strips(CONFIG)
    for line in CONFIG.splitlines():
        assert "".join(line.partition("#")[1:]) in rig.text
    assert 'name = "eaves"  # above the gutter' in rig.text
    assert rig.text.endswith(CONFIG[CONFIG.index("# Not xLights") :])
    assert [note.partition(",")[0] for note in notes] == [
        'Changed order on the strip "eaves" from GRB to the show\'s RGB.',
        'Changed the strip "eaves" from 50 pixels to the show\'s 60. If the string has 50',
        'Changed reverse on the strip "eaves" from true to the show\'s false.',
        'Removed the strip "wreath"',
        'Replaced your sACN input of "eaves" with the show\'s.',
        'Kept the strip "truss"',
    ]


def test_importing_the_same_show_again_changes_nothing():
    models = model("star", 1, 5), model("eaves", 16, 1600), model("far", 9000, port=7)
    for text in (new_config(layout_of(*models)).rig.text, update(CONFIG, *models).rig.text):
        assert update(text, *models).rig.text == text


def test_a_port_is_the_output_of_its_name_or_place_or_else_a_new_one():
    text = "".join(
        f'[[output]]\nname = "{name}"\ndriver = "virtual"\n' for name in ("port-5", "left", "port-1", "port-9")
    )
    rig, notes = update(text, *(model(f"m{port}", port * 100, port=port) for port in (1, 2, 4, 5)))
    assert {strip.name: strip.config.output for strip in rig.strips} == {
        "m1": "port-1",
        "m2": "left",
        "m4": "port-4",
        "m5": "port-5",
    }
    assert notes == ['Added the virtual output "port-4": give it a driver to light it.']


def test_a_port_that_the_show_no_longer_uses_loses_its_strips():
    text = new_config(layout_of(model("a"), model("b", 100, port=2))).rig.text
    rig, _ = update(text, model("a"))
    assert ports_of(rig) == {"port-1": [(1, 10)], "port-2": []}
    assert rig.text.count("# xLights:") == 1


def test_where_the_show_has_no_ports_the_owners_choice_of_output_stands():
    models = model("a", port=0), model("b", 100, port=0)
    text = new_config(layout_of(*models)).rig.text.replace('output = "port-2"', 'output = "port-1"')
    assert ports_of(update(text, *models).rig) == {"port-1": [(1, 10), (100, 10)], "port-2": []}


@pytest.mark.parametrize(("fps", "after"), [("", 20), ("fps = 60  # smooth", 20), ("fps = 10", 10)])
def test_a_rate_is_lowered_to_fit_and_never_raised(fps, after):
    rig, notes = update(f'[[output]]\nname = "a"\ndriver = "virtual"\n{fps}', model("long", nodes=1600))
    assert (rig.outputs[0].fps, len(notes)) == (after, int(after == 20))
    assert fps.partition("#")[2] in rig.text


def test_headers_in_another_letter_case():
    rig, _ = update(CONFIG.replace("[strip", "[Strip").replace("[output", "[OUTPUT"), model("m", port=7))
    assert [strip.name for strip in rig.strips] == ["eaves", "wreath", "truss", "m"]


def test_lists_written_inline():
    text = (
        'output = [{ name = "a", driver = "virtual", max_amps = 2.5 }]  # one\n'
        'strip = [{ name = "m", output = "a", pixels = 1, dither = true, ddp = {} }]\n[web]\nport = 81\n'
    )
    rig, _ = update(text, model("m"), model("n", 100, port=2))
    assert ports_of(rig) == {"a": [(1, 10)], "port-2": [(100, 10)]}
    assert (rig.outputs[0].config.max_amps, rig.strips[0].config.dither, rig.config.web.port) == (2.5, True, 81)
    assert "# one" in rig.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("fps = ", "not valid TOML"),
        ("[strip]\nname = 1", "not a list of tables"),
        ('[[output]]\nname = "a"\ndriver = "virtual"\nfps = "fast"', "fps"),
        ('[[output]]\nname = "a"\ndriver = "virtual"\nmax_amps = 0.001', "dark LEDs"),
    ],
)
def test_a_config_that_would_not_pass_check_is_refused(text, cause):
    with pytest.raises(BadInput, match=f"show.toml: .*{cause}"):
        update(text, model("m"))


def test_an_update_says_which_lengths_it_changes():
    searched = update(CONFIG, model("star", 1, 5), model("eaves", 16, 58)).rig.text
    [note] = [each for each in update(searched, model("star", 1, 5), model("eaves", 16, 60)).notes if "pixels" in each]
    assert '"eaves" from 58 pixels to the show\'s 60' in note
