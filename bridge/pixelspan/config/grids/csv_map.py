"""A map as a spreadsheet saves it: LED numbers from 1, and empty cells for holes."""

import csv
import re

import numpy as np

from pixelspan.config.grid_layout import BadMap, Layout, cell_name, check_size, from_numbers

_SEPARATORS = ",;\t"
_NUMBER = re.compile(r"([0-9]{1,9})(?:[.,]00?)?|([0-9]{1,3}(?:[.,'\s][0-9]{3}){1,2})")
_LONGEST_SHOWN = 40

_Row = tuple[int, list[str]]
"""Its number in the sheet, from 0, and its cells."""


def read_csv(text: str) -> Layout:
    rows = _without_blank_lines(_without_titles(_rows(text)))
    width = max((len(cells) for _, cells in rows), default=0)
    check_size(width * len(rows))
    numbers = np.zeros((len(rows), width), np.int64)
    for place, (row, cells) in enumerate(rows):
        numbers[place, : len(cells)] = [_number(cell, row, column) if cell else 0 for column, cell in enumerate(cells)]
    return from_numbers(numbers, 1, lambda place, column: cell_name(rows[place][0], column))


def _rows(text: str) -> list[_Row]:
    text = re.sub(r'\A"?sep=.+\n', "", text.rstrip("\n"))  # Excel does not count that line as a row
    # The first line may be a title, with commas of its own.
    counts = {each: (text.count(each, text.find("\n") + 1), text.count(each)) for each in _SEPARATORS}
    separator = max(counts, key=counts.__getitem__)
    check_size(text.count(separator) + text.count("\n"))
    lines = text.split("\n")
    if not counts[separator][0] and re.search(r"^ *[0-9]+ +[0-9]", text, re.MULTILINE):
        return _spaced_rows(lines)
    try:
        found = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        return [(number, [cell.strip() for cell in cells]) for number, cells in enumerate(found)]
    except csv.Error as error:
        raise BadMap(f"is not a CSV file: {error}", "Save it again as CSV") from None


def _spaced_rows(lines: list[str]) -> list[_Row]:
    rows = [(number, line.split()) for number, line in enumerate(lines)]
    if len({len(cells) for _, cells in rows if cells and not _is_title(cells)}) > 1:
        cause = "has only spaces between its numbers, which cannot show where the holes are"
        raise BadMap(cause, "Save it as CSV, with commas or semicolons")
    return rows


def _is_title(cells: list[str]) -> bool:
    return any(cells) and not any(map(_NUMBER.fullmatch, cells))


def _without_titles(rows: list[_Row]) -> list[_Row]:
    first = next((place for place, (_, cells) in enumerate(rows) if any(cells) and not _is_title(cells)), len(rows))
    titles = [place for place in range(first) if _is_title(rows[place][1])]
    if not titles:
        return rows
    title, rows = rows[titles[-1]][1], rows[titles[-1] + 1 :]
    # A spreadsheet pads every row out to the last cell that has anything in it.
    lasts = [cells[-1] for _, cells in rows if len(cells) == len(title)]
    if title[-1] and lasts and not any(lasts):
        cause = "has an empty last column under its title, which may be holes or only the title's width"
        raise BadMap(cause, "Remove the title, and that column too unless it is holes")
    if unsure := next((row for row, cells in rows[: first - titles[-1] - 1] if len(cells) > 1), None):
        cause = f"has an empty row {unsure + 1} under its title, which may be a row of holes or only a gap"
        raise BadMap(cause, "Remove the title, and that row too unless it is holes")
    return rows


def _without_blank_lines(rows: list[_Row]) -> list[_Row]:
    """A row of holes has separators, unless the map is one column."""
    filled = [place for place, (_, cells) in enumerate(rows) if cells not in ([], [""])]
    rows = rows[filled[0] : filled[-1] + 1] if filled else []
    blank = [row for row, cells in rows if cells in ([], [""])]
    if not blank or all(len(cells) <= 1 for _, cells in rows):
        return rows
    if blank == [row for row, _ in rows[1::2]]:  # some programs end each line twice
        return rows[::2]
    cause = f"has an empty line {blank[0] + 1}, which may be a row of holes or only a gap"
    raise BadMap(cause, "Remove the line, or give it the separators of a row of holes")


def _number(cell: str, row: int, column: int) -> int:
    if cell.isascii() and cell.isdigit() and len(cell) <= 9:
        number = int(cell)
    elif found := _NUMBER.fullmatch(cell):
        number = int(found[1] or re.sub("[^0-9]", "", found[2]))
    else:
        cause = f'has "{cell[:_LONGEST_SHOWN]}" in {cell_name(row, column)}, which is not an LED number'
        raise BadMap(cause, "Leave holes empty, and remove any title or headings that stand beside numbers")
    if not number:
        cause = f"has 0 in {cell_name(row, column)}, but LEDs count from 1"
        raise BadMap(cause, "Empty the cell if it is a hole, or else add 1 to every number")
    return number
