"""Reads what can still be read of a config that does not load."""

import re
from contextlib import suppress
from typing import Any

from pixelspan.config.parse import parse_toml
from pixelspan.errors import BadInput

ADDRESS_TABLES = ("web", "network", "sacn", "artnet", "ddp")
"""They say where the service is reached, and so outlast a config's strips."""

_HEADER = re.compile(r"\s*\[(\[)?\s*(\w*)")
_WANTED = (*ADDRESS_TABLES, "output", "mqtt", "playback")
_MOST_LINES = 2000


def salvage(text: str) -> dict[str, Any]:
    """Parsed TOML, unchecked. Of a text that is not TOML: the lines that are, in the tables that grant access."""
    with suppress(BadInput):
        return parse_toml(text, "")
    document: dict[str, Any] = {}
    table: dict[str, Any] | None = None
    lines_left = _MOST_LINES
    for line in text.splitlines():
        if header := _HEADER.match(line):
            name = header[2].lower()
            if name not in _WANTED or bool(header[1]) != (name == "output"):
                table = None
            elif header[1]:
                document.setdefault(name, []).append(table := {})
            else:
                table = document.setdefault(name, {})
        elif table is not None and "=" in line and lines_left:
            lines_left -= 1
            with suppress(BadInput):
                table.update(parse_toml(line, ""))
    return document
