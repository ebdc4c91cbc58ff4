"""Models on DMX ports, by import and by upload."""

from pathlib import Path

import pytest

from pixelspan.errors import BadInput
from pixelspan.interop.xlights.definition import highest_dmx_port
from pixelspan.interop.xlights.fit.step import OutsideInputs
from pixelspan.interop.xlights.importer import update_config
from pixelspan.interop.xlights.upload.fpp_json import read_dmx_ports, read_inputs, read_strings
from pixelspan.interop.xlights.upload.layout import apply_upload
from tests.support.bridge import free_ports, wait_until
from tests.support.xlights import (
    Xlights,
    imported,
    inputs_body,
    layout_of,
    model,
    strings_body,
    universe_controller,
    universes,
    virtual_string,
)

ADAPTER = '[[output]]\nname = "truss"\ndriver = "dmx"\ndevice = "/dev/ttyUSB0"\n'
OWN = '\n[[fixture]]\nname = "mine"\noutput = "{}"\nchannels = 2\nsacn.universe = 99\n'


def dmx(name, start, channels, channel=1, port=1):
    connection = {"Protocol": "DMX", "channel": channel}
    return model(name, start, port=port, connection=connection, DisplayAs="DmxMovingHead", DmxChannelCount=channels)


def patch(rig):
    """Each fixture's output, address, channels and first absolute channel."""
    return {
        each.name: (each.config.output, each.start + 1, each.channels, each.fseq_start + 1) for each in rig.fixtures
    }


def again(text, *models):
    return update_config(layout_of(*models), text, "config", Path())


def upload(text, ports, runs, inputs=None):
    body = strings_body(ports, runs)
    blocks = inputs and read_inputs(inputs_body(*inputs))
    return apply_upload(text, read_strings(body), blocks, dmx_ports=read_dmx_ports(body)).rig


def test_models_on_dmx_ports_become_fixtures_at_their_addresses():
    rig, notes = imported(model("roof"), dmx("head", 101, 16, 10), dmx("fog", 121, 2, 30), dmx("pack", 201, 4, port=2))
    assert patch(rig) == {"head": ("dmx-1", 10, 16, 101), "fog": ("dmx-1", 30, 2, 121), "pack": ("dmx-2", 1, 4, 201)}
    assert rig.fixtures[0].config.ddp.offset == 100 and [strip.name for strip in rig.strips] == ["roof"]
    assert all("virtual output" in note for note in notes)
    assert highest_dmx_port(rig) == 2


def test_what_does_not_fit_a_port_is_reported():
    models = dmx("head", 1, 16), dmx("shadow", 1, 4), dmx("odd", 21, 1, 99), dmx("long", 501, 20)
    rig, notes = imported(*models)
    assert patch(rig) == {"head": ("dmx-1", 1, 16, 1), "odd": ("dmx-1", 21, 1, 21), "long": ("dmx-1", 501, 12, 501)}
    for words in ('4 channels of "shadow"', "its DMX channel is 99", "past DMX address 512"):
        assert words in " ".join(notes)


def test_a_model_across_a_gap_in_the_universes_is_two_fixtures():
    rig, _ = imported(dmx("head", 509, 8), controllers=universe_controller({1: 512, 7: 512}))
    found = [(each.start, each.channels, each.config.sacn.universe, each.config.sacn.channel) for each in rig.fixtures]
    assert found == [(0, 4, 1, 509), (4, 4, 7, 1)]


def test_a_later_import_keeps_what_is_the_owners():
    text = imported(dmx("pack", 1, 4), dmx("gone", 5, 2))[0].text.replace('"dmx-1"', '"truss"')
    text = text.replace('name = "pack"', 'name = "pack"\nfollow_master = true  # lamps') + OWN.format("truss")
    models = dmx("pack", 11, 3), dmx("new", 16, 4)
    rig, notes = again(text, *models)
    assert {name: place[:3] for name, place in patch(rig).items()} == {
        "pack": ("truss", 1, 3),
        "mine": ("truss", 7, 2),
        "new": ("truss", 6, 1),
        "new (2)": ("truss", 9, 1),
    }
    assert "follow_master = true  # lamps" in rig.text and 'Removed the fixture "gone"' in " ".join(notes)
    assert again(rig.text, *models).rig.text == rig.text
    assert list(patch(again(rig.text, model("roof")).rig)) == ["mine"]


def test_pixel_and_dmx_ports_each_count_their_own_outputs():
    text = ADAPTER + '[[output]]\nname = "roof"\ndriver = "virtual"\n'
    rig, _ = again(text, model("eaves"), dmx("fog", 31, 1))
    assert [[prop.name for prop in output.props] for output in rig.outputs] == [["fog"], ["eaves"]]
    closed, _ = again(rig.text.replace('"dmx"', '"dmx"\nxlights_ports = []'), model("eaves"))
    assert patch(closed) == patch(rig)


def test_an_upload_moves_imported_fixtures_and_fills_the_addresses_that_are_left():
    text = imported(model("roof", 101), dmx("pack", 1, 4))[0].text + "follow_master = true\n" + OWN.format("dmx-1")
    roof = {1: [virtual_string("roof", 210, 10)]}
    rig = upload(text, roof, {1: (201, 10)})
    assert patch(rig)["pack"] == ("dmx-1", 1, 4, 201) and rig.fixtures[0].config.follow_master
    assert patch(rig)["mine"][:3] == ("dmx-1", 5, 2)
    assert patch(rig)["dmx-1 from 7"] == ("dmx-1", 7, 4, 207), "the padding to 16 is the roof's channels"
    assert upload(rig.text, roof, {1: (201, 10)}).text == rig.text
    assert patch(upload(rig.text, roof, None)) == patch(rig), "from a definition that has no DMX port"
    assert list(patch(upload(rig.text, roof, {}))) == ["mine"]

    moved = apply_upload(rig.text, None, read_inputs(inputs_body(universes(5, start=101)))).rig
    assert [(each.config.sacn.universe, each.config.sacn.channel) for each in moved.fixtures] == [
        (5, 101),
        (99, 1),
        (5, 107),
    ]


def test_a_new_model_may_take_what_was_only_the_padding_of_a_dmx_port():
    text = upload(ADAPTER + '[[output]]\nname = "port-1"\ndriver = "virtual"\n', {}, {1: (1, 4)}).text
    rig = upload(text, {1: [virtual_string("roof", 4, 10)]}, {1: (1, 4)})
    assert patch(rig) == {"dmx-1 from 1": ("truss", 1, 4, 1)}


def test_a_fixture_keeps_its_owners_keys_when_its_name_changes_case():
    text = imported(dmx("pack", 1, 4))[0].text + "follow_master = true\n"
    (fixture,) = again(text, dmx("Pack", 11, 4)).rig.config.fixture
    assert (fixture.name, fixture.follow_master, fixture.ddp.offset) == ("Pack", True, 10)


def test_an_upload_may_start_before_the_show_and_must_fit_the_config_and_the_inputs():
    text = ADAPTER + OWN.format("truss")
    assert patch(upload(text, {}, {1: (-8, 20)}))["dmx-1 from 10"] == ("truss", 10, 11, 1)
    with pytest.raises(BadInput, match="DMX port 2: has models, but the config has no output"):
        upload(text, {}, {2: (1, 20)})
    with pytest.raises(OutsideInputs):
        upload(text, {}, {1: (500, 20)}, [universes(1)])
    with pytest.raises(BadInput, match="from 0 to 512"):
        upload(text, {}, {1: (1, 513)})
    with pytest.raises(BadInput, match="not DMX"):
        read_dmx_ports(strings_body({}, {1: (1, 16)}).replace(b'"DMX"', b'"Pixelnet"'))


def test_an_uploaded_dmx_port_is_live_at_once(start_bridge):
    (port,) = free_ports(1)
    output = '[[output]]\nname = "dmx-1"\ndriver = "file"\npath = "out.bin"\n'
    bridge = start_bridge(f'{output}{OWN.format("dmx-1")}[xlights]\nupload_from = ["127.0.0.1"]\nport = {port}\n')
    assert Xlights(port).upload_output({}, {1: (101, 20)}) == 200
    wait_until(lambda: bridge.send_ddp(100, range(1, 21)) or bridge.last_frame() == bytes([0, 0, *range(3, 21)]))
    assert Xlights(port).upload_input(universes(7, start=101)) == 200
    wait_until(lambda: bridge.send_sacn(7, [9] * 20) or bridge.last_frame() == bytes([0, 0] + [9] * 18))
