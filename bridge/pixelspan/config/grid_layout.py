"""Which cell of a grid's picture each of its LEDs shows. Cells count row by row from the top left, holes included."""

import unicodedata
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.schema.model import Corner, Wiring

MAX_MAP_CELLS = 1_000_000
MAX_MAP_BYTES = 8 * 2**20
Staged = Mapping[str, bytes | None]
"""By name, maps that a change is about to put into the library. None is for one that it removes."""
NONE_STAGED: Staged = MappingProxyType({})


class Layout(NamedTuple):
    width: int
    height: int
    cells: NDArray[np.intp]
    """One for each LED, in wiring order."""

    @property
    def size(self) -> str:
        return f"{self.width} x {self.height}"

    def edge_warning(self) -> str | None:
        """A stray separator at the end of each row looks just like a column of holes."""
        is_empty = {
            "column": (self.cells % self.width).max() < self.width - 1,
            "row": self.cells.max() < self.width * (self.height - 1),
        }
        if not (edges := " and its last ".join(edge for edge in is_empty if is_empty[edge])):
            return None
        return (
            f"The map has only holes in its last {edges}, so senders must send {self.size} pixels. If that is not"
            " meant, take those cells out, such as a separator at the end of every row."
        )


class BadMap(Exception):
    """Its arguments are the cause, which follows the file's name, and the fix."""


def composed(name: str) -> str:
    """A Mac spells an accent in a map's name as two characters where Windows has one."""
    return unicodedata.normalize("NFC", name)


def rectangle(width: int, height: int, start: Corner, wiring: Wiring, snake: bool) -> Layout:
    cells = np.arange(width * height).reshape(height, width)
    cells = cells[:: -1 if "bottom" in start else 1, :: -1 if "right" in start else 1]
    runs = (cells.T if wiring == "columns" else cells).copy()
    if snake:
        runs[1::2] = runs[1::2, ::-1].copy()
    return Layout(width, height, runs.ravel())


def check_size(cells: int) -> None:
    if cells > MAX_MAP_CELLS:
        raise BadMap(f"has more than the limit of {MAX_MAP_CELLS} cells", "Split it into several grids")


def cell_name(row: int, column: int) -> str:
    """Both from 0. The name is a spreadsheet's."""
    letters, left = "", column + 1
    while left:
        left, letter = divmod(left - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"cell {letters}{row + 1} (row {row + 1}, column {column + 1})"


def from_numbers(numbers: NDArray[np.int64], first: int, name: Callable[[int, int], str] = cell_name) -> Layout:
    """From rows of LED numbers, which count from `first`. Any lower one is a hole."""
    height, width = numbers.shape
    flat = numbers.ravel()
    cells = np.flatnonzero(flat >= first)
    if not len(cells):
        raise BadMap("holds no LED numbers", f"Number the LEDs from {first}, in wiring order")
    cells = cells[flat[cells].argsort(kind="stable")]
    wrong = np.flatnonzero(flat[cells] != np.arange(len(cells)) + first)
    if not len(wrong):
        return Layout(width, height, cells)

    def where(led: int) -> str:
        return name(*divmod(int(cells[led]), width))

    # A mistyped number is often another LED's too, and that cell is the one to mend.
    if len(twice := np.flatnonzero(np.diff(flat[cells]) == 0)):
        led = int(twice[0])
        cause = f"has {flat[cells[led]]} twice, in {where(led)} and in {where(led + 1)}"
        raise BadMap(cause, "Give each LED its own number, and remove any row or column of headings")
    led = int(wrong[0])
    before = f"{led + first - 1} is in {where(led - 1)}, and " if led else ""
    cause = f"lacks {led + first}: {before}the next is {flat[cells[led]]}, in {where(led)}"
    raise BadMap(cause, f"Number the LEDs from {first} with no gap. A strip's null pixels skip LEDs that stay dark")
