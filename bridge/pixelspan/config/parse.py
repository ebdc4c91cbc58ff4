"""From a file to TOML's plain tables, with the faults of its syntax."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from pixelspan.config.schema import model
from pixelspan.config.schema.tables import crowded_tables
from pixelspan.config.steps import find_all, with_long_lists
from pixelspan.errors import BadInput, Fault
from pixelspan.files import decode_text, read_bytes

# Python's TOML reader takes time that grows with the square of a dotted key's depth.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){130}""")
_BARE_TIME = re.compile(r"\s*at\s*=\s*\w", re.IGNORECASE)
_LINE = re.compile(r"^[^\n]*+", re.MULTILINE)


def read_config_text(path: Path) -> str:
    return decode_text(read_bytes(path, model.MAX_FILE_BYTES), path)


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """Raises BadInput for text that is not TOML, or is too large, deep or wide to read quickly."""
    too_deep = Fault("", "is nested too deeply", "Check that this is a Pixelspan config")
    if len(text) > model.MAX_FILE_BYTES:
        limit = model.MAX_FILE_BYTES // 2**20
        fault = Fault("", f"is larger than the limit of {limit} MB", "Check that this is the right file")
    elif any(find_all(_DEEP_KEY, text)):
        fault = too_deep
    else:
        try:
            document = with_long_lists(tomllib.loads(text))
            if not (crowded := next(crowded_tables(document), None)):
                return document
            fault = crowded
        except RecursionError:
            fault = too_deep
        except ValueError as error:
            fault = _syntax_fault(str(error), text)
    raise BadInput(source, [fault])


def _syntax_fault(error: str, text: str) -> Fault:
    cause, _, where = error.removesuffix(")").partition(" (at ")
    fix = "Correct it there: text needs straight quotes, and each key appears once in its table"
    # The line itself is not quoted, since it may hold the token.
    if place := re.fullmatch(r"line (\d+), column (\d+)", where):
        line = next(found[0] for number, found in enumerate(_LINE.finditer(text), 1) if number == int(place[1]))
        letter = line[int(place[2]) - 1 :][:1]
        if not letter.isascii():
            fix = f"Retype it: the character there is a {unicodedata.name(letter, 'control character').lower()}"
        elif line.lstrip().startswith("```"):
            fix = "Remove the ``` line, which came with the text from a web page"
        elif _BARE_TIME.match(line):
            fix = 'Put the time in quotes, such as at = "22:00"'
        elif "\\" in line and letter:
            fix = "Write a path with / or in 'single quotes', since \\ starts an escape"
    return Fault(where, f"is not valid TOML: {cause[:200]}", fix)
