"""The JSON documents of an upload, in the form that xLights uses for FPP: the strings, and the inputs.

Pixelspan's own definition puts DMX ports among the strings. xLights' stock Pi hats send their one serial port just
before the strings, in a document of its own, and only if it has models.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from pixelspan.config.schema.model import MAX_LEDS, MAX_OUTPUTS, MAX_STRIPS, MAX_UNIVERSES, Protocol
from pixelspan.config.xlights.attributes import Unreadable, decimal, parse_whole, shown, whole
from pixelspan.errors import BadInput, Fault
from pixelspan.interop.xlights.channels import Block
from pixelspan.interop.xlights.layout import PixelString
from pixelspan_outputs.drivers.dmx import MAX_CHANNELS
from pixelspan_protocols import ddp

MAX_UPLOAD_BYTES = 2 * 2**20
MAX_DMX_PORTS = 64
SOURCE = "the upload"

ALL_DDP = (Block(1, ddp.MAX_OFFSET + 1, "ddp", 0),)
"""With "Keep Channel Numbers" on, as it is by default."""

_INPUT_TYPES: dict[int, Protocol] = {0: "sacn", 1: "sacn", 2: "artnet", 3: "artnet", 9: "artnet"}
_STRING_LISTS = ("virtualStrings", *(f"virtualStrings{remote}" for remote in "BCDEF"))
_FIX = "Check the controller's vendor, model and ports in xLights"
_SERIAL = "BBBSerial"  # under this type xLights sends the serial ports of a definition that names no device for them
_STOCK_HATS = ("DPIPixels-24", "PiHat")
_STOCK_DMX = ("DMX-OPEN", "DMX-PRO")


class DmxRun(NamedTuple):
    """All that an upload says of a DMX port. Every port in use has the length of the longest, and at least 16."""

    start: int
    """The absolute channel of address 1, which may lie before the show's first."""
    channels: int


def read_dmx_ports(body: bytes, serial_body: bytes | None = None) -> dict[int, DmxRun]:
    """Each listed port, from 1. Raises BadInput."""
    ports: dict[int, DmxRun] = {}
    entry = ""
    try:
        groups = _objects(_parse(body), "channelOutputs")
        if any(group.get("subType") in _STOCK_HATS for group in groups):
            entry = "DMX port 1"
            return {1: _read_stock_port(serial_body)}
        for output in (each for group in groups if group.get("type") == _SERIAL for each in _objects(group, "outputs")):
            item, entry = _as_text(output), ""
            port = whole(item, "outputNumber", default=len(ports), highest=MAX_DMX_PORTS - 1) + 1
            entry = f"DMX port {port}"
            ports[port] = _read_run(item, item.get("outputtype", "DMX"), ("DMX",))
    except Unreadable as error:
        raise BadInput(SOURCE, [Fault(entry, str(error), _FIX)]) from None
    return ports


def _read_stock_port(serial_body: bytes | None) -> DmxRun:
    for item in map(_as_text, _objects(_parse(serial_body), "channelOutputs") if serial_body else ()):
        return _read_run(item, item.get("type", ""), _STOCK_DMX)
    return DmxRun(0, 0)


def _read_run(item: dict[str, str], kind: str, dmx_kinds: tuple[str, ...]) -> DmxRun:
    if kind.upper() not in dmx_kinds:
        raise Unreadable(f"its protocol is {shown(kind)}, not DMX")
    if (start := parse_whole(item.get("startchannel", "1"))) is None:
        raise Unreadable("its startChannel is not a whole number")
    return DmxRun(start, whole(item, "channelCount", default=0, highest=MAX_CHANNELS))


def read_strings(body: bytes, serial_body: bytes | None = None) -> dict[int, list[PixelString]]:
    """Each listed port, from 1, with its strings in wire order. Raises BadInput."""
    ports: dict[int, list[PixelString]] = {}
    entry, total = "", 0
    try:
        for group in _objects(_parse(body), "channelOutputs"):
            for place, output in enumerate(_objects(group, "outputs") if group.get("type") != _SERIAL else ()):
                entry = ""
                port = whole(_as_text(output), "portNumber", default=place, highest=MAX_OUTPUTS - 1) + 1
                strings = ports.setdefault(port, [])
                lists = {key: _objects(output, key) for key in _STRING_LISTS if key in output}
                for key, item in ((key, item) for key, items in lists.items() for item in items):
                    name = item.get("description")
                    name = name if isinstance(name, str) and name.strip() else f"port-{port} string {len(strings) + 1}"
                    entry = f"port {port}, {shown(name)}"
                    if (string := _read_string(name, port, _as_text(item))).pixels:
                        strings.append(replace(string, on_later_receiver=key != _STRING_LISTS[0]))
                        total += 1
                    if total > MAX_STRIPS:
                        raise Unreadable(f"it takes the upload past the limit of {MAX_STRIPS} strings")
    except Unreadable as error:
        raise BadInput(SOURCE, [Fault(entry, str(error), _FIX)]) from None
    if not total and not any(run.channels for run in read_dmx_ports(body, serial_body).values()):
        raise BadInput(SOURCE, [Fault("", "has no pixels on any port", "Put models on ports in xLights' visualiser")])
    return ports


def read_inputs(body: bytes) -> tuple[Block, ...]:
    """Raises BadInput."""
    blocks: list[Block] = []
    try:
        for group in _objects(_parse(body), "channelInputs"):
            for item in _objects(group, "universes") if group.get("universes") is not None else ():
                blocks += _read_universes(_as_text(item), room=MAX_UNIVERSES - len(blocks))
        blocks.sort()
        if any(after.start < before.end for before, after in pairwise(blocks)):
            raise Unreadable("two of its universes have the same channels")
    except Unreadable as error:
        raise BadInput(SOURCE, [Fault("inputs", str(error), _FIX)]) from None
    return tuple(blocks) or ALL_DDP


def _parse(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise Unreadable("is cut short or is not JSON") from None


def _objects(parent: Any, key: str) -> list[dict[str, Any]]:
    items = parent.get(key) if isinstance(parent, dict) else None
    if not (isinstance(items, list) and all(isinstance(item, dict) for item in items)):
        raise Unreadable(f'has no list "{key}" of objects')
    return items


def _as_text(item: dict[str, Any]) -> dict[str, str]:
    """xLights writes some numbers as strings, so all are read as a show file's attributes are."""
    return {key.lower(): _value_text(value) for key, value in item.items() if value is not None}


def _value_text(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list"
    return str(int(value) if isinstance(value, bool) else value)


def _read_string(name: str, port: int, item: dict[str, str]) -> PixelString:
    group = whole(item, "groupCount", default=1, highest=MAX_LEDS) or 1
    pixels, left_over = divmod(whole(item, "pixelCount", default=0, highest=MAX_LEDS), group)
    if left_over:
        raise Unreadable(f"its pixel count is not a multiple of its group count, {group}")
    order = item.get("colororder", "").strip().upper() or "RGB"
    if order != "W" and sorted(order) not in (sorted("RGB"), sorted("RGBW")):
        raise Unreadable(f"its colour order {shown(order)} is not R, G, B and perhaps W, each once")
    return PixelString(
        name,
        start=whole(item, "startChannel", default=0) + 1,
        pixels=pixels,
        width=len(order),
        order=order,
        group=group,
        zigzag=whole(item, "zigZag", default=0, highest=MAX_LEDS),
        reverse=bool(whole(item, "reverse", default=0, highest=1)),
        null_start=whole(item, "nullNodes", default=0, highest=MAX_LEDS),
        null_end=whole(item, "endNulls", default=0, highest=MAX_LEDS),
        brightness=decimal(item, "brightness", 100),
        gamma=decimal(item, "gamma", 1.0),
        remark=f"uploaded to port {port}",
    )


def _read_universes(item: dict[str, str], room: int) -> Iterator[Block]:
    protocol = _INPUT_TYPES.get(kind := whole(item, "type", default=1))
    if protocol is None:
        raise Unreadable(f"its type {kind} is not E1.31 or Art-Net")
    first = whole(item, "id", default=1, highest=65_535)
    start = whole(item, "startChannel", default=1) or 1
    size = whole(item, "channelCount", default=510, highest=512)
    universes = whole(item, "universeCount", default=1) or 1
    if universes > room:
        raise Unreadable(f"it has more than the limit of {MAX_UNIVERSES} universes")
    return (Block(start + step * size, size, protocol, first + step) for step in range(universes))
