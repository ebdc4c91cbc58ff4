"""What the dashboard builds its config form from. It comes from the model, so a new key gets its field unasked."""

import hashlib
import math
import re
from collections.abc import Iterator
from functools import cache
from typing import Any, get_args

from pydantic.fields import FieldInfo

from pixelspan.config.file.secrets import TOKEN
from pixelspan.config.schema.model import Config, Fixture, Output, Table
from pixelspan.devices.table import DRIVERS
from pixelspan.errors import Fault
from pixelspan_outputs.chips import CHIPS

_DEEPEST_VALUE = 6
_CHOICES = {"chip": list(CHIPS), "driver": list(DRIVERS)}
_KINDS: tuple[tuple[type, str], ...] = ((tuple, "list"), (bool, "switch"), (int, "number"), (float, "number"))
_ONLY_FOR_A_FILE = re.compile(r", in quotes| under \[\w+\]|, such as (\w+ = )?\{.*\}")
_SETTING = re.compile(r'\b([Ss]et )?([a-z_]+) = ("[^"]*"|\[[^\]]*\]|[-\w]+(?:\.\d+)?)')
_NO_NEW_FILE = (
    "This driver needs a file, which can be named only in the config file on the controller."
    " Choose another; virtual shows only here."
)


@cache
def driver_keys() -> dict[str, list[str]]:
    return {name: driver.driver_keys() for name, driver in DRIVERS.items()}


@cache
def form_fields(table: type[Table] = Config) -> dict[str, Any]:
    fields = {key: _describe(key, field) for key, field in table.model_fields.items() if key != TOKEN[1]}
    for name, keys in driver_keys().items() if table is Output else ():
        fields |= {key: form_fields(DRIVERS[name])[key] | {"required": False} for key in keys if key not in fields}
    if table is Output:
        fields["chip"]["by_driver"] = {
            name: [key for key, chip in CHIPS.items() if driver.drives(chip)] for name, driver in DRIVERS.items()
        }
        fields["chip"]["colours"] = {name: len(chip.order) for name, chip in CHIPS.items()}
    if table is Fixture:
        fields["output"]["drivers"] = [name for name, driver in DRIVERS.items() if driver.carries_fixtures]
    return fields


def _describe(key: str, field: FieldInfo) -> dict[str, Any]:
    parts = list(_parts(field.annotation))
    inner = next((part for part in parts if isinstance(part, type) and issubclass(part, Table)), None)
    if inner:
        return {"kind": "entries" if tuple in parts else "table", "fields": form_fields(inner)}
    if not field.repr:
        return {"kind": "secret", "required": False, "default": None}
    choices = _CHOICES.get(key) or [part for part in parts if isinstance(part, str)]
    kind = "names" if key == "playlist" else next((kind for python, kind in _KINDS if python in parts), "text")
    return {
        "kind": "choice" if choices else kind,
        "choices": choices,
        "required": field.is_required(),
        "signed": any(getattr(limit, "ge", 0) < 0 for limit in field.metadata),
        "numbers": "any" if float in parts else "whole" if int in parts else None,
        "most": next((limit.le for limit in field.metadata if hasattr(limit, "le")), None),
        "default": None if field.is_required() else field.default,
    }


def _parts(annotation: Any) -> Iterator[Any]:
    """Every type and literal in an annotation."""
    origin = getattr(annotation, "__origin__", annotation)
    if hasattr(annotation, "__metadata__"):
        yield from _parts(origin)
        return
    yield origin
    for argument in get_args(annotation):
        yield from _parts(argument)


def form_values(value: Any, depth: int = _DEEPEST_VALUE) -> Any:
    """Parsed TOML with keys in lower case, and only what JSON can hold."""
    if isinstance(value, dict | list) and depth == 0:
        return "..."
    if isinstance(value, dict):
        return {key.lower(): form_values(item, depth - 1) for key, item in value.items()}
    if isinstance(value, list):
        return [form_values(item, depth - 1) for item in value]
    if isinstance(value, int):
        return value if value.bit_length() < 64 else "too large"
    return value if isinstance(value, float) and math.isfinite(value) else str(value)


def form_fault(fault: Fault) -> tuple[tuple[str | int, ...], str]:
    """The field at which the form shows it, and words that have no TOML. `{key}` stands for that key's label."""
    if fault.path[::2] == ("output", "path") and fault.cause.startswith("is missing"):
        return (*fault.path[:2], "driver"), _NO_NEW_FILE

    def in_words(setting: re.Match[str]) -> str:
        verb, key, value = setting.groups()
        value = {"true": "on", "false": "off"}.get(value, value)
        if verb:
            return f"{verb}{{{key}}} to {value}"
        return value if (key,) == fault.path[-1:] else f"{value} for {{{key}}}"

    fix = _SETTING.sub(in_words, _ONLY_FOR_A_FILE.sub("", fault.fix)).replace("Add it,", "Fill it in,")
    fix = re.sub(r"(such as|:) .*", lambda example: re.sub(r'["\[\]]', "", example[0]), fix)
    cause = f"It {fault.cause}" if fault.cause.startswith(("is ", "has ", "changes ")) else fault.cause
    return fault.path, str(Fault("", cause[:1].upper() + cause[1:], fix))


def outline(values: dict[str, Any]) -> dict[str, Any]:
    """What the text editor needs to know of a text. `shape` differs once a table is added, moved or renamed."""
    web = values["web"] if isinstance(values.get("web"), dict) else {}
    shape = hashlib.sha256(repr(_shape(values)).encode()).hexdigest()
    return {"web": {key: web[key] for key in ("enabled", "host", "port", "hosts") if key in web}, "shape": shape}


def _shape(value: Any) -> list[Any]:
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    shapes = ((key, [item] if key == "name" else _shape(item), isinstance(item, dict)) for key, item in items)
    return [(key, shape) for key, shape, is_table in shapes if shape or is_table]
