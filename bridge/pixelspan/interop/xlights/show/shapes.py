"""How many nodes each type of model has, and how they are shared among its strings."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

import numpy as np

from pixelspan.config.xlights.attributes import Attributes, Unreadable, parse_whole, shown, switch, whole
from pixelspan.config.xlights.nodes import family_of
from pixelspan.config.xlights.xmlfile import MAX_VALUE_CHARACTERS

MAX_MODEL_STRINGS = 4096
MAX_MODEL_NODES = 4_000_000

_GRID_NODE = re.compile(r"[1-9][0-9]{0,9}")
_COMPRESSED_NODE = re.compile(r"; ?([1-9][0-9]{0,9})")
_CELL_END = re.compile(r"[,;|]")
_BATCH_CHARACTERS = 2**16
_SPACED_BY_TS = ("single line", "circle", "star", "wreath", "matrix", "tree", "sphere")


class Span(NamedTuple):
    """One string, in nodes from the model's start channel."""

    first: int
    nodes: int


@dataclass(frozen=True)
class Shape:
    strings: Sequence[Span]
    one_port: bool = False
    """Its strings are chained, as a row of arches is."""
    width: int = 3
    """Channels a node."""
    unused: int = 0
    """Nodes before the lowest that a custom model numbers."""
    not_pixels: str = ""
    """What it is, if it is not a string of pixels."""
    guess: str = ""
    own_starts: Literal["place", "divide", "ignored"] = "place"
    """What individual start channels do. Some types keep their nodes together, whatever those say."""

    def divided_at(self, firsts: Sequence[int]) -> "Shape":
        return replace(self, strings=_between(firsts, max(span.first + span.nodes for span in self.strings)))


def read_shape(model: Attributes, connection: Attributes) -> Shape:
    kind = model.get("displayas", "")
    folded = kind.lower()
    if folded == "channel block" or folded.startswith("dmx"):
        channels = whole(model, "NumChannels", "DmxChannelCount", "parm1", default=1)
        if folded == "channel block" and switch(model, "Advanced"):
            return Shape(_equal(channels, 1), one_port=True, width=1, not_pixels=f"a {kind} model")
        return Shape([Span(0, channels)], width=1, not_pixels=f"a {kind} model")

    string_type = model.get("stringtype") or "RGB Nodes"
    width, has_nodes = _node_width(string_type, model)
    if folded in ("image", "label"):
        return Shape([Span(0, 1)], width=width, not_pixels=f"a model of the type {kind}")
    family = family_of(model)
    shape = replace(_READERS.get(family, _unknown)(model), width=width)
    if sum(span.nodes for span in shape.strings) > MAX_MODEL_NODES:
        raise Unreadable(f"it has more than the limit of {MAX_MODEL_NODES} nodes")
    if not has_nodes:
        strings = _dumb_strings(family, shape.strings)
        return replace(shape, strings=strings, not_pixels=f"a model of {shown(string_type)} strings")
    # The versions that name their parms also leave room for a whole port's nodes after each string on smart Ts.
    if family in _SPACED_BY_TS and "nodesperstring" in model and (ts := whole(connection, "ts", default=1)) > 1:
        return replace(shape, strings=[Span(span.first * ts, span.nodes) for span in shape.strings])
    return shape


def _dumb_strings(family: str, strings: Sequence[Span]) -> Sequence[Span]:
    """All the lights of a dumb string are one node."""
    if family in ("custom", "arches"):  # each number, or each segment of an arch, is such a string
        return strings
    return _equal(1 if family in ("cube", "poly line", "multipoint") else len(strings), 1)


def _node_width(string_type: str, model: Attributes) -> tuple[int, bool]:
    """Channels a node, and whether each light has a node of its own."""
    folded = string_type.lower()
    if folded == "node single color":
        return 1, True
    if folded.startswith(("single color", "strobes")):
        return 1, False
    if match := re.fullmatch(r"([rgbw]{3,5}) nodes", folded):
        return len(match[1]), True
    if match := re.match(r"([34]) channel", folded):
        return int(match[1]), False
    if folded == "superstring":
        return max(1, sum(name.startswith("superstringcolour") for name in model)), False
    raise Unreadable(f"its string type {shown(string_type)} is not one that Pixelspan knows")


def _string_count(count: int) -> int:
    if count > MAX_MODEL_STRINGS:
        raise Unreadable(f"it has {count} strings, and the limit is {MAX_MODEL_STRINGS}")
    return count


def _equal(strings: int, nodes: int) -> list[Span]:
    return [Span(index * nodes, nodes) for index in range(_string_count(strings))]


def _between(firsts: Sequence[int], nodes: int) -> list[Span]:
    """Each string runs from its first node to the next higher first."""
    firsts = [min(first, nodes) for first in firsts]
    ends = dict(pairwise(sorted({*firsts, nodes})))
    return [Span(first, ends.get(first, nodes) - first) for first in firsts]


def _shared(model: Attributes, nodes: int, count_name: str, *start_names: str, used: int | None = None) -> list[Span]:
    """Strings that have no start node share evenly the nodes that are `used`, which are all unless that is given."""
    count = _string_count(whole(model, count_name, default=1))
    if count <= 1:
        return [Span(0, nodes)]
    firsts = []
    for index in range(count):
        start = whole(model, *(f"{name}{index + 1}" for name in start_names), default=0)
        firsts.append(start - 1 if start else index * (used or nodes) // count)
    return _between(firsts, nodes)


def _parms(model: Attributes, *names: str, default: int = 1) -> list[int]:
    """xLights 2026.04 gave parm1, parm2 and parm3 names."""
    return [whole(model, name, f"parm{number}", default=default) for number, name in enumerate(names, 1)]


def _line(model: Attributes) -> Shape:
    return Shape(_equal(*_parms(model, "NumStrings", "NodesPerString")))


def _line_of_fifty(model: Attributes) -> Shape:
    (strings,) = _parms(model, "NumStrings")
    return Shape(_equal(strings, whole(model, "NodesPerString", "parm2", default=50)))


def _icicles(model: Attributes) -> Shape:
    return replace(_line(model), own_starts="ignored")


def _unknown(model: Attributes) -> Shape:
    kind = shown(model.get("displayas", ""))
    if not (model.get("nodesperstring") or model.get("parm2")):
        raise Unreadable(f"its type {kind} is not one that Pixelspan knows")
    return replace(_line(model), guess=f"its type {kind} is not known, so it is counted as strings times nodes")


def _matrix(model: Attributes) -> Shape:
    strings, nodes, strands = _parms(model, "NumStrings", "NodesPerString", "StrandsPerString")
    # Nodes that fill no strand are dropped, but their channels still lie between the strings.
    spare = nodes % max(1, min(strands, nodes))
    return Shape([Span(span.first, nodes - spare) for span in _equal(strings, nodes)])


def _spinner(model: Attributes) -> Shape:
    strings, nodes, arms = _parms(model, "NumStrings", "NodesPerArm", "ArmsPerString")
    return Shape(_equal(strings, nodes * arms))


def _arches(model: Attributes) -> Shape:
    arches, nodes = _parms(model, "NumArches", "NodesPerArch")
    if layers := _layers(model, "layersizes"):
        return _within_layers(Shape([Span(0, nodes)], one_port=True), layers)
    return Shape(_equal(arches, nodes), one_port=True)


def _circle(model: Attributes) -> Shape:
    layers = _layers(model, "circlesizes") or _layers(model, "layersizes")
    return _within_layers(_line(model), layers) if len(layers) > 1 else _line(model)


def _layers(model: Attributes, name: str) -> list[int]:
    return [size for text in model.get(name, "").split(",") if (size := parse_whole(text) or 0) > 0]


def _within_layers(shape: Shape, layers: list[int]) -> Shape:
    """xLights gives no channels to nodes that are in no layer."""
    held, nodes = sum(layers), sum(span.nodes for span in shape.strings)
    if held >= nodes:
        return shape
    strings = [Span(first, min(count, held - first)) for first, count in shape.strings if first < held]
    return replace(shape, strings=strings, guess=f"its layers hold only {held} of its {nodes} nodes, so it has {held}")


def _canes(model: Attributes) -> Shape:
    return Shape(_equal(*_parms(model, "NumCanes", "NodesPerCane")), one_port=True)


def _window(model: Attributes) -> Shape:
    top, side, bottom = _parms(model, "TopNodes", "SideNodes", "BottomNodes", default=0)
    return Shape([Span(0, top + 2 * side + bottom)])


def _cube(model: Attributes) -> Shape:
    width, height, depth = _parms(model, "CubeWidth", "CubeHeight", "CubeDepth")
    nodes, strings = width * height * depth, whole(model, "Strings", default=1) or 1
    each, left_over = divmod(nodes, strings)
    guess = f"its {nodes} nodes do not divide among {strings} strings, so the last takes {left_over} more"
    spans = [*_equal(strings - 1, each), Span((strings - 1) * each, each + left_over)]
    return Shape(spans, guess=guess if left_over else "", own_starts="ignored")


def _poly_line(model: Attributes) -> Shape:
    pattern = model.get("droppattern", "1").split(",")
    if pattern[-1].endswith("..."):
        raise Unreadable(f"its drop pattern is longer than the limit of {MAX_VALUE_CHARACTERS} characters")
    totals = [0, *accumulate(abs(parse_whole(drop) or 1) for drop in pattern)]
    if "seg1" in model:  # xLights ignores IndivSegs
        segments = min(whole(model, "NumPoints", default=len(model)) - 1, len(model))
        drops = sum(whole(model, f"Seg{number + 1}", default=0) for number in range(segments))
        rounds, rest = divmod(drops, len(pattern))
    else:  # the last drop is always whole
        rounds, left_over = divmod(whole(model, "NodesPerString", "parm2", default=0), totals[-1])
        rest = bisect_left(totals, left_over)
    return Shape(_shared(model, rounds * totals[-1] + totals[rest], "PolyStrings", "PolyNode"))


def _multi_point(model: Attributes) -> Shape:
    nodes = whole(model, "NumPoints", "parm2", default=0)
    return Shape(_shared(model, nodes, "MultiStrings", "MultiNode"), own_starts="ignored")


def _node_numbers(model: Attributes) -> Iterator[list[int]]:
    """A batch at a time, since a list of them all could be fifty times the size of the text."""
    compressed = model.get("custommodelcompressed")
    text, pattern = (f";{compressed}", _COMPRESSED_NODE) if compressed else (model.get("custommodel", ""), _GRID_NODE)
    start = 0
    while start < len(text):
        cut = _CELL_END.search(text, start + _BATCH_CHARACTERS)
        end = cut.start() if cut else len(text)
        yield list(map(int, pattern.findall(text, start, end)))
        start = end


def _custom(model: Attributes) -> Shape:
    numbers = np.unique(np.concatenate([[], *map(np.unique, _node_numbers(model))]))
    lowest, highest = (int(numbers[0]), int(numbers[-1])) if len(numbers) else (1, 0)
    # Old files keep start nodes under the name that otherwise holds start channels.
    names = ("NodeStart",) if switch(model, "Advanced") else ("NodeStart", "String")
    unused = lowest - 1
    guess = f"its nodes are numbered from {lowest}, so the {unused} before are counted as pixels on the wire too"
    strings = _shared(model, highest, "CustomStrings", *names, used=len(numbers))
    return Shape(strings, unused=unused, guess=guess if unused else "", own_starts="divide")


_READERS: dict[str, Callable[[Attributes], Shape]] = {
    **dict.fromkeys(("single line", "wreath"), _line_of_fifty),
    "circle": _circle,
    "star": _line,
    "icicles": _icicles,
    **dict.fromkeys(("matrix", "tree", "sphere"), _matrix),
    "spinner": _spinner,
    "arches": _arches,
    "candy canes": _canes,
    "window frame": _window,
    "cube": _cube,
    "poly line": _poly_line,
    "multipoint": _multi_point,
    "custom": _custom,
}
