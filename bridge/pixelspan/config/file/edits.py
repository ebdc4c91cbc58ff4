"""Changes single keys and entries of a config's text, and leaves the rest of it as its owner wrote it."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from pixelspan.config.file.document import Document, NoPlace
from pixelspan.config.schema.tables import MAX_KEYS, KeyPath

MAX_EDITS = 2000
_MOST_REORDERED = 200_000
"""A move in a list that is written in brackets goes through all its items."""
_DEEPEST_PATH = 5
_CONTROL_OR_SURROGATE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
_KEY = re.compile(r"[a-z_]{1,40}")
_LONGEST_KEY_REMOVED = 200


class MoveTo(NamedTuple):
    """The number that an entry is to have in its list."""

    place: int


class Edit(NamedTuple):
    path: KeyPath
    value: Any
    """None removes the key or entry, and a MoveTo moves the entry."""


class BadEdit(Exception):
    pass


def read_edits(raw: Any) -> list[Edit]:
    """From JSON. Raises BadEdit."""
    if not isinstance(raw, list) or len(raw) > MAX_EDITS:
        raise BadEdit(f'"edits" must be a list of at most {MAX_EDITS} edits.')
    return [_read_move(edit) if isinstance(edit, dict) and "move_to" in edit else _read_edit(edit) for edit in raw]


def _read_edit(edit: Any) -> Edit:
    if isinstance(edit, dict) and "value" in edit:
        path, value = edit.get("path"), edit["value"]
        if _is_path(path, _is_removable if value is None else _KEY.fullmatch) and _is_value(value, _DEEPEST_PATH):
            return Edit(tuple(edit["path"]), value)
    raise BadEdit('Each edit must be like {"path": ["strip", 0, "pixels"], "value": 50}.')


def _read_move(edit: dict[str, Any]) -> Edit:
    match edit:
        case {"path": [str(name), place], "move_to": to} if _KEY.fullmatch(name) and "value" not in edit:
            if _is_number(place) and _is_number(to):
                return Edit((name, place), MoveTo(to))
    raise BadEdit('A move must be like {"path": ["strip", 2], "move_to": 0}.')


def _is_number(part: Any) -> bool:
    return type(part) is int and part >= 0


def _is_removable(key: str) -> bool:
    """Any key that someone may have typed into the file, such as `max-amps`."""
    return len(key) <= _LONGEST_KEY_REMOVED and not _CONTROL_OR_SURROGATE.search(key)


def _is_path(path: Any, is_key: Callable[[str], object]) -> bool:
    if not (isinstance(path, list) and 0 < len(path) <= _DEEPEST_PATH):
        return False
    keys = [part for place, part in enumerate(path) if not (place == 1 and _is_number(part))]
    return all(isinstance(key, str) and is_key(key) for key in keys)


def _is_value(value: Any, depth: int) -> bool:
    if isinstance(value, dict):
        return len(value) <= MAX_KEYS and all(map(_KEY.fullmatch, value)) and _is_value(list(value.values()), depth)
    if isinstance(value, list):
        return depth > 0 and all(item is not None and _is_value(item, depth - 1) for item in value)
    return not (isinstance(value, str) and _CONTROL_OR_SURROGATE.search(value))


def apply_edits(text: str, edits: Iterable[Edit]) -> str:
    """In order: removing an entry renumbers those after it, and the number after the last adds one. Raises BadEdit."""
    document, reordered, edits = Document(text), 0, list(edits)
    last_edits = {edit.path[:2]: number for number, edit in enumerate(edits)}
    for number, (path, value) in enumerate(edits):
        try:
            if not isinstance(value, MoveTo):
                _apply(document, path, value, is_last=last_edits[path[:2]] == number)
            elif isinstance(items := document.top.get(str(path[0])), list):
                if (reordered := reordered + len(items)) > _MOST_REORDERED:
                    raise BadEdit("That is too many moves at once in so long a list. Save them a few at a time.")
                _move_in_brackets(items, int(path[1]), value.place)
            else:
                _move(document, str(path[0]), int(path[1]), value.place)
        except NoPlace:
            raise BadEdit(f"The config has no place for a value at {list(path)}.") from None
    return str(document)


def _move(document: Document, name: str, place: int, to: int) -> None:
    tables = document.named(name)
    if max(place, to) >= len(tables) or not tables[place].is_entry:
        raise BadEdit(f"The config has no entry {[name, max(place, to)]}.")
    document.move(tables[place], to)


def _move_in_brackets(items: list[Any], place: int, to: int) -> None:
    """By sorting, which is how tomlrt takes an item's comments along."""
    if max(place, to) >= len(items) or not all(isinstance(item, dict) for item in items):
        raise NoPlace
    order = list(items)
    order.insert(to, order.pop(place))
    ranks = {id(item): rank for rank, item in enumerate(order)}
    items.sort(key=lambda item: ranks[id(item)])


def _apply(document: Document, path: KeyPath, value: Any, *, is_last: bool) -> None:
    name, number = str(path[0]), (*path, "")[1]
    is_entry = isinstance(number, int)
    place, keys = (int(number), path[2:]) if is_entry else (0, path[1:])
    tables = document.named(name)
    if not tables and (len(path) == 1 or document.top.get(name) is not None):
        document.top.set(path, value)
    elif len(path) == 1 and value is None:
        for table in tables[::-1]:
            document.remove(table)
    elif place < len(tables) and tables[place].is_entry == is_entry:
        if keys or value is not None:
            tables[place].set(keys, value)
            if is_entry and is_last:
                tables[place].settle()
        else:
            document.remove(tables[place])
    elif is_entry and place == len(tables) and not keys and isinstance(value, dict):
        document.add([document.new_table(name, value)])
    elif is_entry or tables:
        raise BadEdit(f"The config has no entry {list(path[: 1 + is_entry])}.")
    elif value is not None:
        document.add([table := document.new_table(name, {}, is_entry=False)])
        table.set(keys, value)
