"""`xlights_ports`: several ports on one line, through imports and uploads."""

import re
from pathlib import Path

import pytest

from pixelspan.errors import BadInput
from pixelspan.interop.xlights.importer import new_config, update_config
from pixelspan.interop.xlights.upload.fpp_json import read_inputs, read_strings
from pixelspan.interop.xlights.upload.layout import apply_upload
from pixelspan.loader import parse_rig
from tests.support.xlights import inputs_body, layout_of, model, strings_body, universes, virtual_string

STRIP = '[[strip]]\nname = "own"\noutput = "{}"\npixels = 1\nddp = {{ offset = 9000 }}\n'


def outputs(listed):
    return "".join(
        f'[[output]]\nname = "{name}"\ndriver = "virtual"\n' + f"xlights_ports = {ports}\n" * (ports is not None)
        for name, ports in listed.items()
    )


def show_of(ports):
    return layout_of(*(model(f"m{port}", port * 30 + 1, port=port) for port in ports))


def by_import(text, ports):
    return update_config(show_of(ports), text, "show.toml", Path()).rig


def by_upload(text, ports):
    body = strings_body({port: [virtual_string(f"m{port}", port * 30, 10)] for port in ports})
    return apply_upload(text, read_strings(body), read_inputs(inputs_body())).rig


def chains(rig):
    return {output.name: [strip.name for strip in output.strips] for output in rig.outputs}


either_way = pytest.mark.parametrize("update", [by_import, by_upload])


def chained_by_hand(with_lists):
    """Sixteen imported ports, four to each of four outputs."""
    text = new_config(show_of(range(1, 17))).rig.text
    strips = re.sub(r'"port-(\d+)"', lambda port: f'"line {(int(port[1]) + 3) // 4}"', text[text.index("# xLights:") :])
    lists = {f"line {line}": list(range(4 * line - 3, 4 * line + 1)) if with_lists else None for line in (1, 2, 3, 4)}
    return f"{outputs(lists)}\n{strips}"


def test_an_unchanged_show_moves_nothing_that_was_chained_by_hand():
    text = chained_by_hand(with_lists=True)
    rig, notes = update_config(show_of(range(1, 17)), text, "show.toml", Path())
    assert (rig.text.partition("\n\n")[2], notes) == (text, [])
    assert chains(rig)["line 2"] == ["m5", "m6", "m7", "m8"]
    assert chains(by_upload(text, range(1, 17))) == chains(rig)


def test_without_the_key_strips_move_and_the_report_names_it():
    rig, notes = update_config(show_of(range(1, 17)), chained_by_hand(with_lists=False), "show.toml", Path())
    assert chains(rig)["port-16"] == ["m16"]
    assert 'port 16 is chained on "line 4", list it in that output\'s xlights_ports' in " ".join(notes)


@either_way
def test_ports_are_chained_in_the_order_of_the_list_which_outranks_name_and_place(update):
    text = outputs({"port-1": [9, 3, 40, 2], "second": None, "port-3": None, "fourth": None, "last": 1})
    rig = update(text + STRIP.format("port-3"), (1, 2, 3, 4, 9))
    assert chains(rig) == {"port-1": ["m9", "m3", "m2"], "second": [], "port-3": [], "fourth": ["m4"], "last": ["m1"]}
    assert text in rig.text
    assert update(rig.text, (1, 2, 3, 4, 9)).text == rig.text


@either_way
def test_a_port_that_empties_leaves_the_rest_of_its_line(update):
    text = update(outputs({"a": [2, 1], "b": [3]}), (1, 2, 3)).text
    assert chains(update(text, (1,))) == {"a": ["m1"], "b": []}


@either_way
@pytest.mark.parametrize("name", ["stage", "port-1"])
def test_an_empty_list_keeps_an_output_out_of_reach(update, name):
    text = outputs({name: [], "roof": None}) + STRIP.format(name)
    assert chains(update(text, (2,))) == {name: ["own"], "roof": ["m2"]}


def test_a_port_whose_namesake_lists_others_needs_another_output():
    text = outputs({"port-1": [5]})
    rig = by_import(text, (1, 5))
    assert chains(rig) == {"port-1": ["m5"], "port-1 (2)": ["m1"]}
    assert by_import(rig.text, (1, 5)).text == rig.text
    with pytest.raises(BadInput, match=r"port 1: .*no output for it. Add 1 to an output's xlights_ports"):
        by_upload(text, (1, 5))


def test_a_list_also_places_the_strings_of_a_show_without_ports():
    layout = layout_of(model("a", port=0), model("b", 100, port=0))
    text = new_config(layout).rig.text.replace('name = "port-1"', 'name = "port-1"\nxlights_ports = [2, 1]')
    assert chains(update_config(layout, text, "show.toml", Path()).rig) == {"port-1": ["b", "a"], "port-2": []}


def test_new_inputs_alone_keep_a_shared_line_in_order():
    text = by_upload(outputs({"a": [2, 1]}), (1, 2)).text
    rig = apply_upload(text, None, read_inputs(inputs_body(universes(7)))).rig
    assert [(strip.name, strip.config.sacn.channel) for strip in rig.strips] == [("m2", 61), ("m1", 31)]


def test_a_shared_line_is_slowed_for_its_whole_length():
    layout = layout_of(model("a", 1, 500), model("b", 1501, 500, port=2))
    assert update_config(layout, outputs({"line": [1, 2]}), "show.toml", Path()).rig.outputs[0].fps == 30


def test_rgb_and_rgbw_ports_cannot_share_a_line():
    body = strings_body({1: [virtual_string("a", 0, 5)], 2: [virtual_string("b", 15, 5, colorOrder="GRBW")]})
    with pytest.raises(BadInput, match="RGB and RGBW strips on separate outputs"):
        apply_upload(outputs({"line": [1, 2]}), read_strings(body), read_inputs(inputs_body()))


@pytest.mark.parametrize("read", [lambda text, _: parse_rig(text, "show.toml"), by_import], ids=["check", "import"])
@pytest.mark.parametrize(
    ("ports", "fault"),
    [
        ([1, 2, 1], "port 1 is listed twice. List each port once"),
        ([1, 7], 'port 7 is listed by output "a" too'),
        ([1, 0], "0 is not allowed. Use up to 256 port numbers from 1 to 4096"),
        ([4097], "4097 is not allowed"),
        ([1.5], "1.5 is not allowed"),
        ("[true]", "true is not allowed"),
        ('"1-4"', '"1-4" is not allowed'),
        ("[[1]]", "this list is not allowed"),
        ("{ port = 1 }", "a table is not allowed"),
        (list(range(10, 267)), "this list is not allowed. Use up to 256"),
    ],
    ids=range(10),
)
def test_a_wrong_list_is_one_fault_at_its_key(read, ports, fault):
    with pytest.raises(BadInput) as raised:
        read(outputs({"a": [7], "b": ports}) + STRIP.format("a"), (1, 7))
    assert str(raised.value).startswith(f'show.toml: output "b": xlights_ports: {fault}')
    assert [each.path for each in raised.value.faults] == [("output", 1, "xlights_ports")]


def test_the_longest_list_is_taken():
    assert len(by_import(outputs({"a": list(range(256, 0, -1))}), (1, 256)).outputs) == 1
