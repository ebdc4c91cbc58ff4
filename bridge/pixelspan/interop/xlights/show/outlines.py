"""Where the dashboard draws the nodes of a matrix, a tree or a custom model."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.grids.points import NOWHERE
from pixelspan.config.xlights.attributes import Attributes, Unreadable, decimal
from pixelspan.config.xlights.nodes import MAX_PLACES, Nodes, family_of, read_nodes
from pixelspan.interop.xlights.layout import Outline

_LARGEST_SIDE = 1000
_TREE_WIDTH_TO_HEIGHT = 1 / 1.8


class _Drawn(NamedTuple):
    columns: NDArray[np.int64]
    rows: NDArray[np.int64]
    run: int = 0


def outline_of(name: str, model: Attributes, first_channel: int, width: int) -> Outline | None:
    """None for other types, and for a model that makes no sense: its strips work all the same."""
    with suppress(Unreadable):
        nodes = read_nodes(model)
        if nodes and len(nodes.numbers) and nodes.numbers.max() <= MAX_PLACES:
            drawn = _cone(nodes, model) if family_of(model) == "tree" else _Drawn(nodes.columns, nodes.rows)
            places = np.stack([drawn.columns - drawn.columns.min(), drawn.rows - drawn.rows.min()], axis=1)
            points = np.full((nodes.numbers.max(), 2), NOWHERE)
            points[nodes.numbers - 1] = places // (places.max() // _LARGEST_SIDE + 1)
            return Outline(name, first_channel, width, points, drawn.run)
    return None


def _cone(nodes: Nodes, model: Attributes) -> _Drawn:
    """Opened out flat, so that no strand hides another."""
    ratio = decimal({"ratio": model.get("treebottomtopratio", "").lstrip("-")}, "ratio", 6) or 1
    down = nodes.rows / max(1, nodes.height - 1)
    down = 1 - down if model.get("treebottomtopratio", "").startswith("-") else down
    widths = (1 + (ratio - 1) * down) / max(ratio, 1)
    base = max(2 * (nodes.width - 1), nodes.height * _TREE_WIDTH_TO_HEIGHT)
    across = nodes.columns / max(1, nodes.width - 1) - 0.5
    stretch = max(1, round(base / nodes.height))
    return _Drawn(np.rint(across * widths * base).astype(np.int64), nodes.rows * stretch, nodes.height)
