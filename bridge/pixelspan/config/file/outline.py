"""Where each header and key lies in a TOML text, which `tomllib` does not say.

Only for text that `parse_toml` has accepted.
"""

import re
import tomllib
from collections.abc import Container, Iterator
from typing import Literal, NamedTuple

from pixelspan.config.schema.tables import KeyPath

_ONE_LINE_STRING = r""""(?:[^"\\\n]++|\\.)*+"|'[^'\n]*+'"""
_STRING = rf'''"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{{3,5}}|\'\'\'(?:[^']++|'(?!''))*+'{{3,5}}|{_ONE_LINE_STRING}'''
STRING_OR_COMMENT = re.compile(rf"{_STRING}|#[^\n]*+")
_KEY_PART = re.compile(rf"[ \t]*+({_ONE_LINE_STRING}|[\w-]++)[ \t]*+(\.?)")
_SCALAR = re.compile(rf"{_STRING}|[^,\]}}#\n]*[^,\]}}#\s]")
# Most lines are a bare key with a value that ends on the same line, and one match reads all of that.
_PLAIN_LINE = re.compile(
    rf"""([\w-]++)[ \t]*+=[ \t]*+({_ONE_LINE_STRING}|[\w.+-]++|\{{[\w =,.+-]*+\}})[ \t]*+(?=[\n#])(?:\s++|#[^\n]*+)*+"""
)
_FILLER = re.compile(r"(?:[\s,]++|#[^\n]*+)*+")


Kind = Literal["header", "key", "inline", "item"]
"""`inline` is a key inside braces, and `item` a value inside brackets."""


class Mark(NamedTuple):
    kind: Kind
    path: KeyPath
    """In lower case, with the number of each list entry, like a fault's."""
    start: int
    end: int
    value: int = 0
    """Where the value starts."""


def outline(text: str, *, deep: bool = True) -> Iterator[Mark]:
    """Headers and keys, in the order in which they end. Unless `deep`, none that are inside a value."""
    return _Scanner(text, deep).document()


class _Scanner:
    def __init__(self, text: str, deep: bool) -> None:
        self._text = text
        self._deep = deep
        self._at = 0

    def document(self) -> Iterator[Mark]:
        table: KeyPath = ()
        last_entries: dict[KeyPath, int] = {}
        while letter := self._next_letter():
            if not self._deep and (plain := _PLAIN_LINE.match(self._text, self._at)):
                while plain:
                    yield Mark("key", (*table, plain[1].lower()), self._at, plain.end(2), plain.start(2))
                    self._at = plain.end()
                    plain = _PLAIN_LINE.match(self._text, self._at)
                continue
            if letter != "[":
                yield from self._member("key", table)
                continue
            start = self._at
            brackets = 2 if self._text.startswith("[[", start) else 1
            self._at += brackets
            *parents, name = self._key()
            self._at += brackets
            table = ()
            for parent in parents:
                table = (*table, parent)
                table += (last_entries[table],) if table in last_entries else ()
            table = (*table, name)
            if brackets == 2:
                last_entries[table] = last_entries.get(table, -1) + 1
                table += (last_entries[table],)
            yield Mark("header", table, start, self._at, self._at)

    def _member(self, kind: Kind, path: KeyPath) -> Iterator[Mark]:
        start = self._at
        if kind != "item":
            path = (*path, *self._key())
            self._at += len("=")
            self._take(_FILLER)
        value = self._at
        for mark in self.value(path):
            if self._deep and mark.kind != "item":
                yield mark
        yield Mark(kind, path, start, self._at, value)

    def value(self, path: KeyPath) -> Iterator[Mark]:
        opener = self._next_letter()
        if opener not in ("[", "{"):
            self._take(_SCALAR)
            return
        self._at += 1
        number = 0
        while self._next_letter() not in ("]", "}"):
            yield from self._member("inline", path) if opener == "{" else self._member("item", (*path, number))
            number += 1
        self._at += 1

    def _key(self) -> list[str]:
        parts, more = [], "."
        while more:
            part, more = self._take(_KEY_PART).groups()
            parts.append((tomllib.loads(f"key = {part}")["key"] if part[0] in "\"'" else part).lower())
        return parts

    def _next_letter(self) -> str:
        self._take(_FILLER)
        return self._text[self._at : self._at + 1]

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str]:
        match = pattern.match(self._text, self._at)
        assert match, "the text is not TOML"
        self._at = match.end()
        return match


def line_numbers(text: str, wanted: Container[KeyPath] | None = None) -> dict[KeyPath, int]:
    """The line, from 1, on which each table or key first appears; or only each that is `wanted`."""
    starts: dict[KeyPath, int] = {}
    for mark in outline(text):
        for length in range(1, len(mark.path) + 1):
            if wanted is None or mark.path[:length] in wanted:
                starts[mark.path[:length]] = min(mark.start, starts.get(mark.path[:length], mark.start))
    lines, line, counted = {}, 1, 0
    for path in sorted(starts, key=starts.__getitem__):
        line, counted = line + text.count("\n", counted, starts[path]), starts[path]
        lines[path] = line
    return lines
