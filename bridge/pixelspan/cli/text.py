"""Tables and paragraphs as plain text, which cut nothing off and read the same in a terminal and in a file.

Rich's tables take seconds for the thousands of rows of a large rig.
"""

import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len

from pixelspan.errors import printable
from pixelspan.phrases import plural

_GAP = "  "
_NARROWEST_COLUMN = 10


def page_width() -> int:
    return max(40, shutil.get_terminal_size().columns)


def paragraph(text: str, first: str = "") -> str:
    """`text` wrapped under a label such as "Warning: ", never inside a word, so that paths can be copied."""
    return textwrap.fill(
        printable(text),
        min(page_width(), 120),
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A heading that starts with ">" is right-aligned. A cell too wide for the page pushes its row to a new line."""
    right = [heading.startswith(">") for heading in headings]
    cells = [[heading.removeprefix(">") for heading in headings]]
    cells += ([printable(str(cell)) for cell in row] for row in rows)
    widths = _column_widths(cells, right)
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(line.rstrip() for row in cells for line in _row_lines(row, widths, right))


def _column_widths(cells: list[list[str]], right: list[bool]) -> list[int]:
    lengths = [sorted({max(cell_len(cell), len(column[0])) for cell in column}) for column in zip(*cells, strict=True)]
    room = page_width() - len(_GAP) * (len(lengths) - 1)
    while sum(column[-1] for column in lengths) > room:
        texts = [column for column, is_number in zip(lengths, right, strict=True) if not is_number]
        shrinkable = [column for column in texts if len(column) > 1 and column[-1] > _NARROWEST_COLUMN]
        if not shrinkable:
            break
        max(shrinkable, key=lambda column: column[-1]).pop()
    return [column[-1] for column in lengths]


def _row_lines(row: list[str], widths: list[int], right: list[bool]) -> Iterator[str]:
    line, end = "", 0
    for cell, width, is_number in zip(row, widths, right, strict=True):
        spare = width - cell_len(cell)
        end += width + len(_GAP)
        if spare < 0:
            yield line + cell
            line = " " * end
        else:
            line += (" " * spare + cell if is_number else cell + " " * spare) + _GAP
    if line.strip():
        yield line


def counted(number: int, noun: str) -> str:
    return f"{number:,} {plural(noun, number)}"
