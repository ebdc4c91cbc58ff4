"""An upload from xLights is refused in words, or changes nothing but strips and a rate that is too high for them."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from fuzz.edits import MARK, read_edits, seed_edits
from fuzz.rig import CONFIG, all_but_strips
from pixelspan.errors import BadInput
from pixelspan.interop.xlights.upload.fpp_json import read_dmx_ports, read_inputs, read_strings
from pixelspan.interop.xlights.upload.layout import apply_upload

MAX_BYTES = 4096

# xLights sends these two in separate requests. Each reader ignores the other's key, so one document serves both.
_BODY = """{
"channelOutputs": [{"type": "Pixelspan", "outputs": [
  {"portNumber": 0, "virtualStrings": [
    {"description": "a", "startChannel": 0, "pixelCount": 20, "groupCount": 2, "reverse": 1, "colorOrder": "GRB",
     "nullNodes": 1, "endNulls": 2, "zigZag": 4, "brightness": 50, "gamma": "2.2"},
    {"description": "b", "startChannel": 500, "pixelCount": 9}],
   "virtualStringsB": [{"description": "c", "startChannel": 60, "pixelCount": 2}]},
  {"portNumber": 1, "virtualStrings": [
    {"description": "d", "startChannel": 1010, "pixelCount": 5, "colorOrder": "RGBW"}]}
]}],
"channelInputs": [{"universes": [
  {"id": 1, "universeCount": 2, "channelCount": 510, "startChannel": 1, "type": 1},
  {"id": 7, "universeCount": 1, "channelCount": 512, "startChannel": 1021, "type": 1}
]}]}"""


def _objects() -> list[dict[str, Any]]:
    """Every object in the body, the outermost last."""
    found: list[dict[str, Any]] = []
    json.loads(_BODY, object_hook=lambda item: found.append(item) or item)
    return found


_KEYS = sorted({key for item in _objects() for key in item})


def seeds() -> Iterator[bytes]:
    yield _BODY.encode()
    yield from seed_edits(len(_objects()), len(_KEYS))


def _body(data: bytes) -> bytes:
    if not data.startswith(MARK):
        return data
    objects = _objects()
    for edit in read_edits(data):
        item, key = objects[edit.node % len(objects)], _KEYS[edit.key % len(_KEYS)]
        if edit.value is None:
            item.pop(key, None)
        else:
            item[key] = edit.value
            with suppress(ValueError, RecursionError):
                item[key] = json.loads(edit.value)
    return json.dumps(objects[-1]).encode()


def check(data: bytes) -> None:
    body, ports, inputs = _body(data), None, None
    with suppress(BadInput):
        ports = read_strings(body)
    with suppress(BadInput):
        read_dmx_ports(b'{"channelOutputs": [{"subType": "DPIPixels-24"}]}', body)
    with suppress(BadInput):
        inputs = read_inputs(body)
    # Each half alone, on the config that the other left.
    text = CONFIG
    for halves in ((ports, inputs), (None, inputs), (ports, None)) if ports or inputs else ():
        with suppress(BadInput):
            changed = apply_upload(text, *halves).rig.text
            after = all_but_strips(changed)
            assert all(output.pop("fps", 20) <= 20 for output in after["output"])
            assert after == all_but_strips(CONFIG)
            text = changed
