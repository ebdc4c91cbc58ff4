"""Uploads with the definition that comes with xLights: vendor FPP, model Pi Hat, variant 24 Output DPI."""

import json

import pytest

from pixelspan.interop.xlights.upload.fpp_json import read_strings
from pixelspan.interop.xlights.upload.layout import apply_upload
from pixelspan.loader import load_rig
from tests.support.bridge import free_ports, one_strip, wait_until
from tests.support.programs import pixelspan
from tests.support.xlights import (
    DPIPIXELS_GPIOS,
    SERIAL_ROUTE,
    STRINGS_ROUTE,
    Xlights,
    ports_of,
    strings_body,
    virtual_string,
)
from tests.support.xlights_captures import posted, requests_of

CAPTURE = "upload-dmx-stock"
EAVES = {1: [virtual_string("eaves", 1000, 2, colorOrder="GRB")]}


def stock_strings(ports):
    return strings_body(ports, capture=CAPTURE)


def upload_output(xlights, ports, serial=None):
    """`serial` is a protocol, a start and a length."""
    bodies = {STRINGS_ROUTE: stock_strings(ports)}
    if serial:
        others = json.loads(posted(CAPTURE, SERIAL_ROUTE))
        others["channelOutputs"][0].update(zip(("type", "startChannel", "channelCount"), serial, strict=True))
        bodies[SERIAL_ROUTE] = json.dumps(others).encode()
    return xlights.replay(requests_of(CAPTURE), bodies)


@pytest.fixture
def started(start_bridge):
    (port,) = free_ports(1)
    dmx = '[[output]]\nname = "dmx-1"\ndriver = "virtual"'
    return start_bridge(f'{one_strip()}\n{dmx}\n[xlights]\nupload_from = ["127.0.0.1"]\nport = {port}\n'), Xlights(port)


def fixtures_of(bridge):
    return [(each.config.output, each.fseq_start + 1, each.channels) for each in load_rig(bridge.path).fixtures]


@pytest.mark.parametrize("form", ["init", "init --hat dpipixels-24"])
def test_a_new_config_takes_an_upload(form):
    text = pixelspan(*form.split(), "-").stdout
    last = 24 if "hat" in form else 1
    rig = apply_upload(text, read_strings(stock_strings({last: EAVES[1]})), None).rig
    assert [strips for strips in ports_of(rig).values() if strips] == [[(1001, 2)]]
    assert rig.strips[0].config.ddp.offset == 1000
    assert last == 1 or rig.lit_outputs[0].config.gpio == DPIPIXELS_GPIOS[-1]


@pytest.mark.parametrize("form", ["init", "init --hat dpipixels-24"])
def test_a_new_config_takes_a_port_of_1000_pixels_at_the_rate_that_fits(form):
    ports = read_strings(stock_strings({1: [virtual_string("long", 0, 1000)]}))
    rig, notes = apply_upload(pixelspan(*form.split(), "-").stdout, ports, None)
    assert ({output.fps for output in rig.outputs}, rig.outputs[0].leds) == ({30}, 1000)
    assert "its 1000 pixels take" in notes[0]


def test_the_serial_port_comes_moves_and_goes(started):
    bridge, xlights = started
    assert upload_output(xlights, EAVES, ("DMX-Open", 2001, 20)) == 200
    assert fixtures_of(bridge) == [("dmx-1", 2001, 20)]
    assert upload_output(xlights, {}, ("DMX-Pro", 3001, 20)) == 200
    assert (fixtures_of(bridge), load_rig(bridge.path).strips) == ([("dmx-1", 3001, 20)], ())
    assert upload_output(xlights, EAVES, ("Renard", 2001, 20)) == 422
    assert '"Renard", not DMX' in wait_until(lambda: bridge.problem("upload_refused"))
    assert fixtures_of(bridge) == [("dmx-1", 3001, 20)]
    assert upload_output(xlights, EAVES) == 200
    assert fixtures_of(bridge) == []
