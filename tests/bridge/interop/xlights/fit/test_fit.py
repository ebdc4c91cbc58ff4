"""A layout changes only what it names, whether it comes by import or by upload."""

import random
from pathlib import Path

import pytest

from pixelspan.config.file.edits import Edit, apply_edits
from pixelspan.errors import BadInput
from pixelspan.interop.xlights.importer import update_config
from pixelspan.interop.xlights.upload.fpp_json import read_inputs, read_strings
from pixelspan.interop.xlights.upload.layout import apply_upload
from pixelspan.loader import parse_rig
from tests.support.xlights import (
    ddp_controller,
    imported,
    inputs_body,
    layout_of,
    model,
    strings_body,
    universes,
    virtual_string,
)

LINE = '[[output]]\nname = "line"\ndriver = "virtual"\n'
DMX = '[[output]]\nname = "truss"\ndriver = "dmx"\ndevice = "/dev/ttyUSB0"\n'
DIMMER = {"sacn": {"universe": 9, "channel": 1}}
DDP, SACN = read_inputs(inputs_body()), read_inputs(inputs_body(universes(1, 4)))


def string(name="roof", pixels=10, start=1, port=1, **options):
    """Options have the names that a show's files and an upload share."""
    return name, pixels, start, port, options


def by_import(text, *strings):
    models = (
        model(name, start, pixels, port, options, StringType=f"{'RGBW'[: len(options.get('colorOrder', 'RGB'))]} Nodes")
        for name, pixels, start, port, options in strings
    )
    return update_config(layout_of(*models), text, "show.toml", Path())


def by_upload(text, *strings, inputs=DDP):
    ports = {}
    for name, pixels, start, port, options in strings:
        ports.setdefault(port, []).append(virtual_string(name, start - 1, pixels, **options))
    return apply_upload(text, read_strings(strings_body(ports)), inputs)


@pytest.fixture(params=[by_import, by_upload])
def fit(request):
    def fit_twice(text, *strings):
        fitted = request.param(text, *strings)
        assert request.param(fitted.rig.text, *strings).rig.text == fitted.rig.text
        return fitted

    return fit_twice


def edited(fitted, **keys):
    """As the form and the searches change the first strip."""
    return apply_edits(fitted.rig.text, [Edit(("strip", 0, key), value) for key, value in keys.items()])


def fog(output, keys):
    return f'\n[[fixture]]\nname = "fog"\noutput = "{output}"\nchannels = 1\n{keys}\n'


def test_a_fixture_with_no_address_keeps_its_place_or_the_layout_is_refused(fit):
    text = fit(LINE, string()).rig.text + fog("line", "sacn.universe = 9")
    assert [each.start + 1 for each in fit(text, string(pixels=5)).rig.fixtures] == [31]
    with pytest.raises(BadInput, match=r'fixture "fog": address: .*from 31 to 61'):
        fit(text, string(pixels=20))


@pytest.mark.parametrize("keys", ["ddp.offset = 30", "sacn.universe = 9\nfseq.channel = 31"])
def test_a_strip_may_not_grow_over_a_fixtures_channels(fit, keys):
    text = fit(LINE + DMX, string()).rig.text + fog("truss", keys)
    with pytest.raises(BadInput, match=r'fixture "fog": .*the data of strip "roof"'):
        fit(text, string(pixels=20))


def test_new_inputs_may_not_put_a_strip_over_a_fixture():
    text = by_upload(LINE + DMX, string()).rig.text + fog("truss", "sacn = { universe = 1, channel = 5 }")
    with pytest.raises(BadInput, match=r'fixture "fog": sacn: .*the data of strip "roof"'):
        apply_upload(text, None, SACN)


@pytest.mark.parametrize("renamed", [string("Roof"), string("Roof", 20, 31), string("eaves")], ids=range(3))
def test_a_renamed_model_keeps_its_strips_keys_and_comments(fit, renamed):
    text = edited(fit(LINE, string()), dimmer=DIMMER, balance=[100, 90, 80]).replace("[[strip]]", "[[strip]]  # north")
    rig, notes = fit(text, renamed)
    (strip,) = rig.config.strip
    assert (strip.name, strip.balance, strip.dimmer.sacn.universe) == (renamed[0], (100, 90, 80), 9)
    assert "[[strip]]  # north" in rig.text
    assert not any("Removed" in note for note in notes)


def test_the_keys_that_go_with_a_removed_strip_are_named(fit):
    text = edited(fit(LINE, string()), dimmer=DIMMER, balance=[100, 90, 80])
    (note,) = fit(text, string("tree", 20)).notes
    assert note.startswith('Removed the strip "roof"')
    assert note.endswith("and with it your dimmer, balance.")


def test_what_the_searches_found_stays_until_xlights_changes_it(fit):
    rig, notes = searched = fit(edited(fit(LINE, string(pixels=100)), pixels=137, order="GRB"), string(pixels=100))
    assert (rig.strips[0].config.pixels, rig.strips[0].order) == (137, "GRB")
    assert 'Kept pixels = 137 on the strip "roof", though xLights has 100.' in notes[-1]

    rig, notes = fit(searched.rig.text, string(pixels=137))
    assert (rig.strips[0].config.pixels, rig.strips[0].order) == (137, "GRB")
    assert not any("pixels" in note for note in notes)

    rig, notes = fit(searched.rig.text, string(pixels=120, colorOrder="BRG"))
    assert (rig.strips[0].config.pixels, rig.strips[0].order) == (120, "BRG")
    assert "from GRB to the show's BRG" in notes[0]
    assert "from 137 pixels to the show's 120" in notes[1]


def test_an_order_that_was_found_survives_a_change_to_rgbw_nodes_and_back(fit):
    rig, _ = fit(edited(fit(LINE, string()), order="GRB"), string(colorOrder="RGBW"))
    assert (rig.strips[0].order, rig.strips[0].channels) == ("GRBW", 40)
    rig, _ = fit(rig.text, string())
    assert (rig.strips[0].order, rig.strips[0].channels) == ("GRB", 30)


def test_each_option_follows_the_side_that_changed_it(fit):
    text = edited(fit(LINE, string(brightness=50, reverse=1, nullNodes=2)), gamma=2.2, null_start=None)
    (strip,) = fit(text, string(brightness=30, nullNodes=2)).rig.config.strip
    assert (strip.brightness, strip.reverse, strip.gamma, strip.null_start) == (30, False, 2.2, 0)


def test_a_strip_with_no_record_keeps_what_an_upload_leaves_unset():
    text = f'{LINE}[[strip]]\nname = "roof"\noutput = "line"\npixels = 9\ngamma = 2.2\nddp.offset = 0\n'
    rig, notes = by_upload(text, string(brightness=50))
    (strip,) = rig.config.strip
    assert (strip.pixels, strip.order, strip.gamma, strip.brightness) == (10, "GRB", 2.2, 50)
    assert [note.split()[:2] for note in notes] == [["Kept", "order"], ["Changed", "the"], ["Kept", "gamma"]]


def test_a_desks_input_stays_beside_that_of_xlights(fit):
    rig, _ = fit(edited(fit(LINE, string()), artnet={"universe": 7}), string(start=31))
    assert (rig.config.strip[0].ddp.offset, rig.config.strip[0].artnet.universe) == (30, 7)
    (strip,) = by_upload(rig.text, string(start=61), inputs=None).rig.config.strip
    assert (strip.ddp.offset, strip.artnet.universe) == (60, 7)
    (strip,) = apply_upload(rig.text, None, SACN).rig.config.strip
    assert (strip.ddp, strip.sacn.channel, strip.artnet.universe) == (None, 31, 7)


def test_an_output_that_is_an_empty_ports_only_by_place_keeps_its_owners_strips(fit):
    stage = LINE.replace("line", "stage")
    text = fit(LINE + stage, string(), string("tree", 10, 31, port=2)).rig.text
    text += '\n[[strip]]\nname = "bar"\noutput = "stage"\npixels = 8\nartnet.universe = 3\nfseq.channel = 900\n'
    rig, _ = fit(text, string())
    assert [strip.name for strip in rig.strips] == ["roof", "bar"]
    assert apply_upload(rig.text, None, SACN).rig.config.strip[1] == rig.config.strip[1]


def test_a_strip_out_of_reach_is_not_taken_by_a_model_of_its_name(fit):
    own = '[[strip]]\nname = "roof"\noutput = "own"\npixels = 8\nartnet.universe = 3\n'
    rig, _ = fit(f"{LINE}{LINE.replace('line', 'own')}xlights_ports = []\n{own}", string())
    assert {strip.name: strip.output for strip in rig.config.strip} == {"roof": "own", "roof (2)": "line"}


def test_a_strip_of_the_owners_keeps_its_place_in_sequences(fit):
    own = '\n[[strip]]\nname = "bar"\noutput = "own"\npixels = 8\nartnet.universe = 3\n[multisync]\nenabled = true\n'
    text = fit(f"{LINE}{LINE.replace('line', 'own')}xlights_ports = []\n", string()).rig.text + own
    assert fit(text, string(pixels=5)).rig.strips[1].fseq_start == 30


@pytest.mark.parametrize("first", [1001, 1301])
def test_an_upload_keeps_offsets_that_count_from_the_controller(first):
    controllers = ddp_controller("Other", 1000, address="10.0.0.9") + ddp_controller(keep=0)
    text = imported(model("roof", 1001), controllers=controllers).rig.text
    rig, _ = by_upload(text, string(start=first), string("tree", 5, first + 30))
    assert [(strip.ddp.offset, strip.fseq.channel) for strip in rig.config.strip] == [(0, first), (30, first + 30)]
    assert apply_upload(rig.text, None, DDP).rig.text == rig.text


def test_strips_that_an_earlier_release_uploaded_keep_their_universes_and_follow_new_ones():
    text = f'{LINE}[[strip]]\nname = "roof"\noutput = "line"\npixels = 10\nfseq = {{ channel = 1 }}\norder = "RGB"\n'
    text += "sacn = { universe = 7, channel = 1, size = 510 }\n"
    assert by_upload(text, string(), inputs=None).rig.config.strip[0].sacn.universe == 7
    assert apply_upload(text, None, SACN).rig.config.strip[0].sacn.universe == 1


def test_a_file_that_opens_with_a_strip(fit):
    rig, _ = fit(f'[[strip]]\nname = "roof"\noutput = "line"\npixels = 10\nddp.offset = 0\n{LINE}', string())
    assert rig.text.count("# xLights:") == 1


def random_show(chance):
    start, strings = 1, []
    names = chance.sample(["roof", "Roof", "tree", "arch", "star", "a"], chance.randint(1, 5))
    for name, port in zip(names, sorted(chance.choices((1, 2, 3), k=len(names))), strict=True):
        strings.append(string(name, chance.choice((5, 10, 20)), start, port, colorOrder=chance.choice(("RGB", "GRB"))))
        start += 3 * strings[-1][1]
    return strings


@pytest.mark.parametrize("seed", range(20))
def test_imports_and_uploads_in_turn_give_the_show_and_leave_the_rest(seed):
    chance = random.Random(seed)
    text = f"{LINE}xlights_ports = [3, 1]  # chained\n{LINE.replace('line', 'port-2')}{DMX}"
    text += f"{LINE.replace('line', 'own')}xlights_ports = []\n[multisync]\nenabled = true\n"
    text += '[[strip]]\nname = "a"\noutput = "own"\npixels = 8\nddp.offset = 9000\n' + fog("truss", "ddp.offset = 150")
    rig, comments = parse_rig(text), ["# chained"]
    for step in range(8):
        show, way = random_show(chance), chance.choice((by_import, by_upload))
        if sum(3 * pixels for _, pixels, *_ in show) > 150:
            with pytest.raises(BadInput, match="fog"):
                way(rig.text, *show)
            continue
        before, rig = rig, way(rig.text, *show).rig
        assert way(rig.text, *show).rig.text == rig.text
        for output, ports in zip(rig.outputs, ((3, 1), (2,)), strict=False):
            wanted = [(size, at - 1, keys["colorOrder"]) for p in ports for _, size, at, on, keys in show if on == p]
            assert [(each.config.pixels, each.config.ddp.offset, each.order) for each in output.strips] == wanted
        assert [(each.name, each.fseq_start) for each in rig.outputs[3].strips] == [("a", 0)]
        assert rig.config.fixture == before.config.fixture
        assert all(rig.text.count(comment) == 1 for comment in comments)
        comments.append(f"# note {step}.")
        rig = parse_rig(rig.text.replace('\norder = "', f'\n{comments[-1]}\norder = "', 1))
