"""Turns parsed TOML into typed tables, and each wrong key into a fault.

An entry with a wrong optional key is kept without that key, so that the rules between entries can still be checked
and a user sees every fault at once.
"""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from pixelspan.config.schema.hints import unknown_key_hint, value_hint
from pixelspan.config.schema.model import MAX_UNIVERSES, Table
from pixelspan.errors import MAX_FAULTS, Fault

KeyPath = tuple[str | int, ...]
T = TypeVar("T", bound=Table)

MAX_KEYS = 200
_DEEPEST_TABLE = 4
_NESTED_TABLES = 2
_LONGEST_LIST = MAX_UNIVERSES
_LONGEST_VALUE_SHOWN = 60
_MOST_NAMES_COMPARED = 200
_WITH_UNIT = re.compile(r"[\d.]{1,12} ?[%a-zA-Z]{1,6}")


def did_you_mean(word: str, choices: Iterable[str]) -> str | None:
    by_folded = {choice.casefold(): choice for _, choice in zip(range(_MOST_NAMES_COMPARED), choices, strict=False)}
    close = difflib.get_close_matches(word.casefold()[:_LONGEST_VALUE_SHOWN], by_folded, n=1)
    return by_folded[close[0]] if close else None


def crowded_tables(value: Any, place: KeyPath = ()) -> Iterator[Fault]:
    """Those with far more keys than a config has. Each key would cost a fault, and a search for its fix."""
    if isinstance(value, dict) and len(value) > MAX_KEYS:
        entry = " ".join(f"number {key + 1}" if isinstance(key, int) else key[:_LONGEST_VALUE_SHOWN] for key in place)
        yield Fault(
            entry, f"has {len(value)} keys, and the limit is {MAX_KEYS}", "Check that this is a Pixelspan config"
        )
    elif isinstance(value, dict | list) and len(place) < _DEEPEST_TABLE:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, dict | list):
                yield from crowded_tables(item, (*place, key))


def lower_keys(table: Mapping[str, Any], entry: str, place: KeyPath, faults: list[Fault]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            faults.append(Fault(_join(entry, key), "is set twice", "Keep one of them", (*place, key.lower())))
        # A list that is cut is still too long, but pydantic makes no error of each of a million items.
        lowered[key.lower()] = value[: _LONGEST_LIST + 1] if place and isinstance(value, list) else value
    return lowered


def read_table(model: type[T], raw: Any, entry: str, place: KeyPath, faults: list[Fault]) -> T | None:
    """None if a required key is missing or wrong, or if there are enough faults already."""
    if len(faults) >= MAX_FAULTS:
        return None
    if not isinstance(raw, dict):
        faults.append(Fault(entry, f"{_show(raw)} is not a table", "Write it as a table of keys", place))
        return None
    values = _lowered(raw, entry, place, faults, _NESTED_TABLES)
    try:
        return model.model_validate(values)
    except ValidationError as error:
        details = error.errors(include_url=False, include_context=False)
    # One for each key, since a list can be wrong in many items.
    by_key = {each["loc"][:-1] if isinstance(each["loc"][-1], int) else each["loc"]: each for each in details}
    faults += (_describe(model, detail, entry, place) for detail in by_key.values())
    wrong = {loc[0] for loc in by_key}
    try:
        return model.model_validate({key: value for key, value in values.items() if key not in wrong})
    except ValidationError:
        return None


def _lowered(table: dict[str, Any], entry: str, place: KeyPath, faults: list[Fault], depth: int) -> dict[str, Any]:
    values = lower_keys(table, entry, place, faults)
    for key, value in values.items() if depth else ():
        if isinstance(value, dict):
            values[key] = _lowered(value, _join(entry, key), (*place, key), faults, depth - 1)
    return values


def _describe(model: type[Table], detail: Mapping[str, Any], entry: str, place: KeyPath) -> Fault:
    keys = [part for part in detail["loc"] if isinstance(part, str)]
    for key in keys[:-1]:
        model = _inner_table(model, key)
    entry, place = _join(entry, ".".join(keys)), (*place, *keys)
    if detail["type"] == "extra_forbidden":
        close = did_you_mean(keys[-1], model.model_fields)
        fix = f'Did you mean "{close}"?' if close else f"Remove it; the keys here are {', '.join(model.model_fields)}"
        return Fault(entry, "is not a known key", unknown_key_hint(model, keys[-1]) or fix, place)
    field = model.model_fields[keys[-1]]
    choices = [choice for choice in get_args(field.annotation) if isinstance(choice, str)]
    wanted = field.description or f"one of {', '.join(choices)}"
    if detail["type"] == "missing":
        return Fault(entry, "is missing", f"Add it, as {wanted}", place)
    if detail["type"] in ("int_type", "float_type") and isinstance(detail["input"], str):
        wanted += ", with no unit or quotes" if _WITH_UNIT.fullmatch(detail["input"]) else ", without quotes"
    shown = "this value" if not field.repr else _show(detail["input"])
    return Fault(
        entry, f"{shown} is not allowed", value_hint(model, keys[-1], detail["input"]) or f"Use {wanted}", place
    )


def _inner_table(model: type[Table], key: str) -> type[Table]:
    annotation = model.model_fields[key].annotation
    kinds = get_args(annotation) or (annotation,)
    return next(kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Table))


def _join(entry: str, key: str) -> str:
    key = key[:_LONGEST_VALUE_SHOWN]
    return f"{entry}: {key}" if entry else key


def _show(value: Any) -> str:
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list | tuple):
        return "this list"
    if isinstance(value, int) and value.bit_length() > 64:
        return "so large a number"
    text = f'"{value}"' if isinstance(value, str) else str(value).lower()
    return text if len(text) <= _LONGEST_VALUE_SHOWN else f"{text[:_LONGEST_VALUE_SHOWN]}..."
