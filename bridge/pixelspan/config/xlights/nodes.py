"""Where xLights puts the nodes of a matrix, a tree or a custom model."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.xlights.attributes import Attributes, Unreadable, switch, whole

MAX_PLACES = 1_000_000
_NUMBER = re.compile(r"[0-9]{1,9}")
_COMPRESSED = re.compile(r" ?([0-9]{1,9}), ?([0-9]{1,6}), ?([0-9]{1,6})(?:, ?([0-9]{1,6}))?")


class Nodes(NamedTuple):
    """The arrays have an entry for each light. In a custom model, one node may have several."""

    numbers: NDArray[np.int64]
    """From 1, in the order of their channels."""
    columns: NDArray[np.int64]
    rows: NDArray[np.int64]
    """From the top."""
    width: int
    height: int


def family_of(model: Attributes) -> str:
    kind = model.get("displayas", "").lower()
    return "tree" if kind.startswith("tree") else "matrix" if kind.endswith("matrix") else kind


def read_nodes(model: Attributes) -> Nodes | None:
    """None for any other type. A tree is unrolled. Raises Unreadable."""
    family = family_of(model)
    if family == "custom":
        compressed = model.get("custommodelcompressed")
        return _compressed(compressed, model) if compressed else _custom(model.get("custommodel", ""))
    if family == "tree":
        return _matrix(model, is_vertical=model.get("stranddir", "vertical").lower() == "vertical")
    if family == "matrix":
        return _matrix(model, is_vertical=model["displayas"].lower().startswith("vert") or switch(model, "Vertical"))
    return None


def _check_count(places: int) -> None:
    if places > MAX_PLACES:
        raise Unreadable(f"it has more than the limit of {MAX_PLACES} cells")


def _matrix(model: Attributes, *, is_vertical: bool) -> Nodes:
    names = ("NumStrings", "NodesPerString", "StrandsPerString")
    strings, nodes, folds = (whole(model, name, f"parm{number}", default=1) for number, name in enumerate(names, 1))
    _check_count(strings * nodes)
    folds = max(1, min(folds, nodes))
    length, strands = nodes // folds, strings * folds
    strand, along = np.divmod(np.arange(strands * length), max(1, length))
    numbers = strand // folds * nodes + strand % folds * length + along + 1
    if is_vertical and 1 < (first := whole(model, "exportFirstStrand", default=0)) <= strands:
        strand = (strand + first - 1) % strands
    if switch(model, "AlternateNodes"):  # out on every second place, and back on the others
        along = np.where(along < (length + 1) // 2, 2 * along, 2 * (length - along) - 1)
    elif not switch(model, "NoZig"):
        along = np.where(strand % folds % 2, length - 1 - along, along)
    columns, rows, width, height = (strand, along, strands, length) if is_vertical else (along, strand, length, strands)
    columns = width - 1 - columns if model.get("dir") == "R" else columns
    rows = height - 1 - rows if model.get("startside", "B") == "B" else rows
    return Nodes(numbers, columns, rows, width, height)


def _custom(text: str) -> Nodes:
    """Layers are put side by side, as xLights' effects see them."""
    _check_count(sum(map(text.count, ",;|")))
    lights: list[tuple[int, int, int, int]] = []
    width = height = 0
    for layer, rows in enumerate(text.split("|")):
        for row, line in enumerate(rows.split(";")):
            cells = line.split(",")
            width, height = max(width, len(cells)), max(height, row + 1)
            numbered = ((cell.strip(), column) for column, cell in enumerate(cells) if cell)
            lights += ((int(cell), row, column, layer) for cell, column in numbered if _NUMBER.fullmatch(cell))
    return _of_lights(lights, width, height)


def _compressed(text: str, model: Attributes) -> Nodes:
    _check_count(text.count(";"))
    found = filter(None, map(_COMPRESSED.fullmatch, text.split(";")))
    lights = [(int(each[1]), int(each[2]), int(each[3]), int(each[4] or 0)) for each in found]
    width, height = whole(model, "CustomWidth", "parm1", default=0), whole(model, "CustomHeight", "parm2", default=0)
    return _of_lights(lights, width, height)


def _of_lights(lights: list[tuple[int, int, int, int]], width: int, height: int) -> Nodes:
    numbers, rows, columns, layers = np.array([each for each in lights if each[0]], np.int64).reshape(-1, 4).T
    width, height = max(width, int(columns.max(initial=0)) + 1), max(height, int(rows.max(initial=0)) + 1)
    return Nodes(numbers, columns + layers * width, rows, width * (int(layers.max(initial=0)) + 1), height)
