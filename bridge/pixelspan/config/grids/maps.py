"""A grid's map: a CSV, a WLED ledmap.json or an xLights .xmodel in the library."""

import json
import os
import unicodedata
from functools import lru_cache
from pathlib import Path

import numpy as np

from pixelspan.config.grid_layout import (
    MAX_MAP_BYTES,
    BadMap,
    Layout,
    Staged,
    cell_name,
    check_size,
    composed,
    from_numbers,
)
from pixelspan.config.grids.csv_map import read_csv
from pixelspan.config.xlights.attributes import Unreadable, shown
from pixelspan.config.xlights.nodes import read_nodes
from pixelspan.config.xlights.xmlfile import read_xml
from pixelspan.errors import BadInput, Fault
from pixelspan.files import decode_text, read_bytes

_XMODEL_ROOTS = ("custommodel", "matrixmodel", "treemodel", "model", "models")
_WLED_HOLE = 65535


def find_map(name: str, library: Path, staged: Staged) -> bytes:
    """Raises BadInput."""
    content = next((each for other, each in staged.items() if composed(other) == composed(name)), ...)
    if content is ...:
        spellings = (library / each for each in (name, composed(name), unicodedata.normalize("NFD", name)))
        path = next(filter(os.path.isfile, spellings), None)
        # Faults quote cells, so a link must not lead to a file that is none of the library's.
        is_inside = path and Path(os.path.realpath(path)).parent == Path(os.path.realpath(library))
        content = read_bytes(path, MAX_MAP_BYTES) if path and is_inside else None
    if content is None:
        fix = f'Upload it under Sequences, or put it in the folder "{library.name}". Capitals count'
        raise BadInput(name, [Fault("", "is not in the library", fix)])
    return content


@lru_cache(maxsize=4)
def read_map(name: str, content: bytes) -> Layout:
    """Raises BadInput."""
    try:
        if name.lower().endswith(".xmodel"):
            return _read_xmodel(name, content)
        return (_read_ledmap if name.lower().endswith(".json") else read_csv)(decode_text(content, name))
    except BadMap as error:
        raise BadInput(name, [Fault("", *error.args)]) from None


def _read_ledmap(text: str) -> Layout:
    """For each cell, the LED from 0, or -1. With no size, WLED's map is one row."""
    check_size(text.count(",") - 10)
    fix = 'Use a ledmap.json as WLED has it, such as {"width": 2, "height": 2, "map": [0, 1, -1, 2]}'
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadMap(f"is not JSON: {error}", fix) from None
    if not isinstance(content, dict) or not isinstance(leds := content.get("map"), list) or not leds:
        raise BadMap('has no "map"', fix)
    width, height = content.get("width"), content.get("height")
    if any(side is not None and (type(side) is not int or side < 1) for side in (width, height)):
        raise BadMap('has a "width" or "height" that is not a whole number above 0', fix)
    width = width or -(-len(leds) // (height or 1))
    height = height or -(-len(leds) // width)
    check_size(width * height)
    if len(leds) != width * height:
        raise BadMap(f"has {len(leds)} entries for {width} x {height} cells", "Give each cell one, with -1 for a hole")
    wrong = next((at for at, led in enumerate(leds) if type(led) is not int or abs(led) > 2**31), None)
    if wrong is not None:
        raise BadMap(f"has no LED number in {cell_name(*divmod(wrong, width))}", "Count from 0, with -1 for a hole")
    numbers = np.array(leds, np.int64).reshape(height, width)
    if len(leds) <= _WLED_HOLE:
        numbers[numbers == _WLED_HOLE] = -1
    return from_numbers(numbers, 0)


def _read_xmodel(name: str, content: bytes) -> Layout:
    root = read_xml(content, name, _XMODEL_ROOTS, frozenset({"model"}))
    element = root.children[0] if root.tag == "models" and root.children else root
    model = {"displayas": element.tag.removesuffix("model"), **element.attributes}
    fix = "In xLights, export a custom model, a matrix or a tree"
    try:
        nodes = read_nodes(model)
    except Unreadable as error:
        raise BadMap(f"cannot be used: {error}", fix) from None
    if nodes is None:
        raise BadMap(f"is a model of the type {shown(model['displayas'])}, which has no grid", fix)
    check_size(max(nodes.width * nodes.height, nodes.width, nodes.height))
    numbers = np.zeros((nodes.height, nodes.width), np.int64)
    numbers[nodes.rows, nodes.columns] = nodes.numbers
    return from_numbers(numbers, 1)
