"""Strips with a white or 16 bits, through imports and uploads."""

from pathlib import Path

import pytest

from pixelspan.interop.xlights.importer import update_config
from pixelspan.interop.xlights.upload.fpp_json import read_inputs, read_strings
from pixelspan.interop.xlights.upload.layout import apply_upload
from pixelspan.loader import parse_rig
from tests.support.xlights import imported, inputs_body, layout_of, model, strings_body, universes, virtual_string


def config(chip, *strips):
    """The strips are a and b, of ten pixels, from channels 1 and 101."""
    text = f'[[output]]\nname = "port-1"\ndriver = "virtual"\nchip = "{chip}"\n'
    for name, start, keys in zip("ab", (0, 100), strips, strict=False):
        text += f'[[strip]]\nname = "{name}"\noutput = "port-1"\npixels = 10\nddp.offset = {start}\n'
        text += f"fseq.channel = {start + 1}\n{keys.replace(';', chr(10))}\n"
    return text


def colours(rig):
    return [(strip.order, strip.white, strip.config.pixels, strip.channels) for strip in rig.strips]


def by_import(text, *strings):
    models = (
        model(name, start, nodes, connection={"colorOrder": order}, StringType=f"{'RGBW'[: len(order)]} Nodes")
        for name, start, (order, nodes) in zip("ab", (1, 101), strings, strict=False)
    )
    return update_config(layout_of(*models), text, "config", Path()).rig


def by_upload(text, *strings):
    items = [
        virtual_string(name, start, nodes, colorOrder=order)
        for name, start, (order, nodes) in zip("ab", (0, 100), strings, strict=False)
    ]
    return apply_upload(text, read_strings(strings_body({1: items})), None).rig


@pytest.mark.parametrize(
    "text",
    [
        config("sk6812-rgbw", 'white = "extract"', 'order = "GRBW"'),
        config("sk6812-rgbw", 'order = "GRB"', 'order = "GRBW"; white = "sent"'),
        config("ws2814", 'white = "add"; bits = 16', 'order = "RGB"; white = "off"'),
        config("ws2812b", 'order = "GRBW"; white = "extract"'),
        config("ws2812b", "bits = 16", "bits = 8"),
    ],
)
def test_a_show_that_agrees_with_the_strips_leaves_their_colours(text):
    rig = parse_rig(text)
    strings = [
        ("".join(each for each in strip.order if each in strip.colours), strip.channels // len(strip.colours))
        for strip in rig.strips
    ]
    assert colours(by_upload(text, *strings)) == colours(by_import(text, *strings)) == colours(rig)
    inputs = read_inputs(inputs_body(universes(1)))
    assert colours(apply_upload(text, None, inputs).rig) == colours(rig)


@pytest.mark.parametrize("carry", [by_import, by_upload])
@pytest.mark.parametrize(
    ("chip", "keys", "strings", "wanted"),
    [
        ("sk6812-rgbw", 'white = "extract"', [("GRBW", 10)], [("GRBW", "sent", 10, 40)]),
        ("ws2812b", "bits = 16", [("GRB", 10)], [("GRB", "sent", 10, 30)]),
        ("ws2814", 'white = "add"', [("RGB", 10), ("RGB", 5)], [("WRGB", "add", 10, 30), ("WRGB", "off", 5, 15)]),
        ("sk6812-rgbw", "", [("GRB", 10), ("RGB", 5)], [("GRBW", "off", 10, 30), ("RGBW", "off", 5, 15)]),
        ("sk6812-rgbw", "", [("GRBW", 9), ("GRB", 5)], [("GRBW", "sent", 9, 36), ("GRBW", "off", 5, 15)]),
        ("sk6812-rgbw", 'order = "RGBW"', [("RGB", 10)], [("RGBW", "off", 10, 30)]),
        ("ws2812b", "", [("GRBW", 9), ("GRB", 5)], [("RGB", "sent", 12, 36), ("GRB", "sent", 5, 15)]),
    ],
)
def test_a_strip_takes_the_channels_that_xlights_sends(carry, chip, keys, strings, wanted):
    rig = carry(config(chip, keys), *strings)
    assert colours(rig) == wanted
    assert carry(rig.text, *strings).text == rig.text


def test_rgb_nodes_stay_three_bytes_where_the_show_names_an_rgbw_chip():
    rig, notes = imported(model("a", connection={"Protocol": "ws2814", "colorOrder": "GRB"}))
    assert (colours(rig), rig.outputs[0].frame_bytes) == ([("GRB", "sent", 10, 30)], 30)
    assert "ws2814 LEDs are RGBW" in notes[0]
