import json
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pixelspan.errors import BadInput
from pixelspan.interop.xlights.fit.step import OutsideInputs
from pixelspan.interop.xlights.upload.fpp_json import read_inputs, read_strings
from pixelspan.interop.xlights.upload.layout import apply_upload
from tests.support.xlights import inputs_body, ports_of, strings_body, universes, virtual_string

CONFIG = """\
[[output]]
name = "roof"
driver = "file"
path = "roof.bin"
max_amps = 5  # the fuse

[[output]]
name = "port-4"
driver = "virtual"

[[strip]]
name = "old"
output = "port-4"
pixels = 1
sacn = { universe = 1 }
"""


def upload(text=CONFIG, ports=None, inputs=None):
    strings = None if ports is None else read_strings(strings_body(ports))
    return apply_upload(text, strings, None if inputs is None else read_inputs(inputs_body(*inputs))).rig


def test_every_option_of_a_string_arrives():
    options = {"groupCount": 2, "reverse": 1, "colorOrder": "GRBW", "nullNodes": 3, "endNulls": 4, "zigZag": 6}
    string = virtual_string("eaves", 300, 24, brightness=35, gamma="2.2", **options)
    rig = upload(ports={1: [string]})
    assert [strip.config.model_dump(exclude_defaults=True) for strip in rig.strips] == [
        {"name": "eaves", "output": "roof", "pixels": 12, "ddp": {"offset": 300}, "fseq": {"channel": 301}}
        | {"order": "GRBW", "group": 2, "zigzag": 6, "reverse": True, "null_start": 3, "null_end": 4}
        | {"brightness": 35, "gamma": 2.2}
    ]


def test_a_port_is_the_output_of_its_name_or_else_of_its_place():
    one = [virtual_string("a", 0, 5)]
    assert ports_of(upload(ports={1: one, 4: [virtual_string("a", 15, 6)]})) == {"roof": [(1, 5)], "port-4": [(16, 6)]}
    for ports, port in (({3: one}, 3), ({2: one}, 2), ({2: one, 4: one}, 2)):
        with pytest.raises(BadInput, match=rf'port {port}: .*no output.*"port-{port}"'):
            upload(ports=ports)


@pytest.mark.parametrize(("kind", "key"), [(0, "sacn"), (1, "sacn"), (2, "artnet"), (3, "artnet"), (9, "artnet")])
def test_the_two_halves_may_come_together_or_in_either_order(kind, key):
    ports = {1: [virtual_string("a", 1506, 200)]}
    inputs = [universes(7, 1, 512, 1001, kind), universes(8, 2, 300, 1513, kind)]
    together = upload(ports=ports, inputs=inputs)
    assert dict(getattr(together.strips[0].config, key)) == {"universe": 7, "channel": 507, "size": (512, 300)}
    assert upload(upload(ports=ports).text, inputs=inputs).config == together.config
    assert upload(together.text, ports=ports).text == together.text
    assert upload(together.text, inputs=[]).strips[0].config.ddp.offset == 1506


def test_inputs_alone_leave_strips_that_were_written_by_hand():
    assert upload(inputs=[universes(7)]).text == CONFIG


def test_strings_outside_the_universes_are_refused():
    with pytest.raises(OutsideInputs, match=r'"a": its channels are not all .*Upload Input'):
        upload(ports={1: [virtual_string("a", 0, 171)]}, inputs=[universes(1)])


def test_strings_of_smart_receivers_follow_in_order_and_the_owner_is_told():
    body = json.loads(strings_body({1: [virtual_string("a", 30, 5)], 4: [virtual_string("c", 60, 1)]}))
    body["channelOutputs"][0]["outputs"][3]["virtualStringsB"] = [virtual_string()]
    body["channelOutputs"][0]["outputs"][0]["virtualStringsB"] = [virtual_string("b", 0, 6)]
    rig, (note,) = apply_upload(CONFIG, read_strings(json.dumps(body).encode()), None)
    assert [strip.name for strip in rig.outputs[0].strips] == ["a", "b"]
    assert "port 1: it has smart receivers" in note


@given(name=st.text(st.characters(), max_size=300) | st.just('"\n[[output]]\nmax_amps = 99 #'))
def test_no_name_or_extra_key_reaches_past_the_strips(name):
    string = virtual_string(name, 0, 5, max_amps=99, path="x", driver="file", output="port-4")
    rig = upload(ports={1: [string, string]})
    assert ports_of(rig) == {"roof": [(1, 5), (1, 5)], "port-4": []}
    assert tomllib.loads(rig.text) | {"strip": 0} == tomllib.loads(CONFIG) | {"strip": 0}


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"[" * 100_000,
        b'{"channelOutputs": 3}',
        b'{"channelOutputs": [{"outputs": [{"portNumber": -1}]}]}',
        strings_body({}),
        *(
            strings_body({1: [virtual_string("a", 0, 10) | wrong]})
            for wrong in (
                *({"pixelCount": 10**12}, {"pixelCount": [1]}, {"startChannel": -5}, {"groupCount": 3}),
                *({"gamma": "nan"}, {"colorOrder": "RRR"}, {"brightness": float("inf")}),
            )
        ),
    ],
    ids=range(12),
)
def test_bad_strings_are_refused(body):
    with pytest.raises(BadInput, match="the upload"):
        read_strings(body)


@pytest.mark.parametrize(
    "entries", [[universes(1, 10**9)], [universes(1, size=513)], [universes(1, kind=7)], [universes(1), universes(2)]]
)
def test_bad_inputs_are_refused(entries):
    with pytest.raises(BadInput, match="the upload: inputs"):
        read_inputs(inputs_body(*entries))
