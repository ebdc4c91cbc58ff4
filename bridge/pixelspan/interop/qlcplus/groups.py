"""Fixture groups: the grids on which QLC+'s RGB matrix effects run.

The bridge undoes zigzag and reversal itself, so a group lists pixels just as their channels run, with no snake.
"""

from collections.abc import Iterator
from typing import NamedTuple

from pixelspan.config.rig import Rig, RigStrip
from pixelspan.interop.qlcplus.patch import Patch

Head = tuple[int, int]
"""A fixture's id, and the head's number in it."""


class Group(NamedTuple):
    name: str
    rows: list[list[Head]]


def make_groups(rig: Rig, patch: Patch) -> Iterator[Group]:
    """One for each strip or grid, one along each output that chains several, and one of everything."""
    heads = {
        name: [(fixture.id, index) for fixture in fixtures for index in range(fixture.heads)]
        for name, fixtures in patch.rows.items()
    }
    grids = [_grid(strip, heads[strip.name]) for strip in rig.strips if strip.name in heads]
    yield from grids
    for output in rig.outputs:
        if len(chain := [heads[strip.name] for strip in output.strips if strip.name in heads and not strip.grid]) > 1:
            yield Group(f"Output {output.name}", _each_once([[head for strip in chain for head in strip]]))
    if len(grids) > 1:
        yield Group("All strips", _each_once([row for grid in grids for row in grid.rows]))


def _grid(strip: RigStrip, heads: list[Head]) -> Group:
    run, uneven = divmod(strip.config.zigzag * strip.config.pixels, strip.config.lit_leds)
    width = strip.grid.layout.width if strip.grid else run if run > 1 and not uneven else len(heads)
    return Group(strip.addressed.name, [heads[start : start + width] for start in range(0, len(heads), width)])


def _each_once(rows: list[list[Head]]) -> list[list[Head]]:
    """Strips that share channels share heads, and a head has only one place in a group."""
    seen: set[Head] = set()
    kept = []
    for row in rows:
        if fresh := [head for head in dict.fromkeys(row) if head not in seen]:
            kept.append(fresh)
        seen.update(row)
    return kept
