"""`make docs`: writes the reference's tables of keys, commands and problems from the code.

A page marks each table with `<!-- generated: KIND NAME -->` and `<!-- end -->`, and the text around those stays.
A key's row joins the form's label and help, the fix that a wrong value gets, and the field's docstring if it has one.
"""

import ast
import inspect
import json
import re
import subprocess
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import click
import playwright
from pydantic.fields import FieldInfo

import pixelspan
from pixelspan.cli import main
from pixelspan.config.schema.model import Config, Table
from pixelspan.devices.table import DRIVERS
from pixelspan.diagnosis.advice import ADVICE

REFERENCE = Path(__file__).parent / "reference"
BLOCK = re.compile(r"<!-- generated: (\w+) ?(\S*) -->\n.*?<!-- end -->", re.DOTALL)
# Playwright, which the tests need anyway, brings its own Node.
_NODE = Path(playwright.__file__).parent / "driver" / "node"

Row = tuple[str, ...]


def regenerated(text: str) -> str:
    writers = {"keys": _keys, "drivers": _driver_keys, "command": _command, "headlines": _headlines}
    return BLOCK.sub(
        lambda found: f"{found[0].splitlines()[0]}\n\n{writers[found[1]](found[2])}\n\n<!-- end -->",
        text,
    )


def _table(head: Row, rows: Iterable[Row]) -> str:
    lines = (head, ("---",) * len(head), *rows)
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def _keys(name: str) -> str:
    """The keys of one table of the config; with no name, those at the top of the file."""
    table = inner_table(Config.model_fields[name]) if name else Config
    keys = [key for key, field in table.model_fields.items() if name or not inner_table(field)]
    return _table(("Key", "Meaning", "Takes", "Default"), _key_rows(name, table, keys))


def _driver_keys(_: str) -> str:
    drivers: dict[Row, list[str]] = {}
    for name, driver in DRIVERS.items():
        for row in _key_rows("output", driver, driver.driver_keys()):
            drivers.setdefault(row, []).append(f"`{name}`")
    rows = ((", ".join(names), *row) for row, names in drivers.items())
    return _table(("Driver", "Key", "Meaning", "Takes", "Default"), rows)


def inner_table(field: FieldInfo) -> Any:
    kinds = get_args(field.annotation) or (field.annotation,)
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Table)), None)


def _key_rows(holder: str, table: type[Table], keys: Iterable[str], within: str = "") -> Iterator[Row]:
    for key in keys:
        field = table.model_fields[key]
        label, help_text, *_ = _form_words()[holder].get(within + key) or ("", "")
        meaning = " ".join(filter(None, (label and f"**{label}.** {help_text}.", _docstring(table, key))))
        yield f"`{within}{key}`", meaning, _takes(key, field), _default(field)
        inner = inner_table(field)
        if inner and not any(map(inner_table, inner.model_fields.values())):
            yield from _key_rows(holder, inner, inner.model_fields, f"{key}.")


def _takes(key: str, field: FieldInfo) -> str:
    if key == "chip":
        return "a [chip](hardware.md#chips)"
    choices = DRIVERS if key == "driver" else [each for each in get_args(field.annotation) if isinstance(each, str)]
    if choices:
        return f"one of {', '.join(choices)}"
    wanted = re.sub(r",? (in|without) quotes", "", field.description or "a path")
    return f"{wanted}, such as {' or '.join(field.examples)}" if field.examples else wanted


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default
    if isinstance(value, tuple) and len(value) == 1:
        value = value[0]
    return "" if value is None or value == () else f"`{json.dumps(value)}`"


@cache
def _form_words() -> Any:
    [labels] = Path(pixelspan.__file__).parent.rglob("labels.js")
    script = labels.read_bytes() + b"\nconsole.log(JSON.stringify(WORDS));"
    return json.loads(subprocess.check_output([_NODE, "--input-type=module"], input=script))


def _docstring(table: type[Table], key: str) -> str:
    owners = table.__mro__[: table.__mro__.index(Table)]
    return next((_docstrings(owner)[key] for owner in owners if key in _docstrings(owner)), "")


@cache
def _docstrings(owner: type) -> dict[str, str]:
    """The text under each field of a class, which Python does not keep."""
    [definition] = [
        node
        for node in _parsed(inspect.getfile(owner)).body
        if isinstance(node, ast.ClassDef) and node.name == owner.__name__
    ]
    return {
        ast.unparse(field.target): " ".join(ast.literal_eval(after.value).split())
        for field, after in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


@cache
def _parsed(path: str) -> ast.Module:
    return ast.parse(Path(path).read_bytes())


def _command(name: str) -> str:
    context = click.Context(main, show_default=True)
    command = main.get_command(context, name)
    assert command
    usage = " ".join(["pixelspan", name, *command.collect_usage_pieces(context)])
    parts = [f"```text\n{usage}\n```", inspect.cleandoc(command.help or "")]
    if options := [each for each in command.params if isinstance(each, click.Option)]:
        parts.append(_table(("Option", "Meaning", "Default"), (_option(each, context) for each in options)))
    return "\n\n".join(parts)


def _option(option: click.Option, context: click.Context) -> Row:
    flags, _ = option.get_help_record(context) or ("", "")
    extra = option.get_help_extra(context)
    meaning, _, default = (option.help or "").partition("[default: ")
    words = [meaning.strip()]
    if "range" in extra:
        words.append(f"Range: `{extra['range']}`.")
    words += (f"Or set `{name}`." for name in extra.get("envvars", ()))
    default = default.removesuffix("]") or extra.get("default", "").strip("()")
    return f"`{flags.removesuffix(' RANGE')}`", " ".join(words).strip(), "" if option.is_flag else default


def _headlines(_: str) -> str:
    rows = ((advice.headline, f"[`{code}`](#{code})") for code, advice in ADVICE.items())
    return _table(("Headline", "Code"), sorted(rows))


if __name__ == "__main__":
    for page in REFERENCE.glob("*.md"):
        page.write_text(regenerated(page.read_text()))
