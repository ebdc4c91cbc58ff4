"""A config's text as a list of tables, which can be changed and written out again with the rest as it was.

tomlrt edits the keys, one table at a time, so a change costs the same in a file of any size. Cutting the text into
tables also decides whose a comment is. A table owns those that touch its header, and those under it up to the first
blank line, and takes them along when it moves or goes. What follows that blank line, such as an example or a section
title, stays where it is. No change of a key loses a comment.

Only for text that `parse_toml` has accepted. Keys match in any letter case.
"""

import re
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pixelspan.config.file.outline import STRING_OR_COMMENT, outline
from pixelspan.config.schema.tables import KeyPath
from pixelspan.config.steps import LongList
from pixelspan.config.values import toml_key, toml_value

_REST_OF_LINE = re.compile(r"[^\n]*+\n")
_BLANK_LINES = re.compile(r"^(?:[ \t\r]*+\n)++", re.MULTILINE)


class NoPlace(Exception):
    """A path leads into a plain value, or past the end of a list."""


@dataclass(eq=False, slots=True)
class Table:
    """An entry such as a `[[strip]]`, a table such as `[web]`, or the top of the file, which has no name."""

    name: str = ""
    is_entry: bool = False
    above: str = ""
    """The comment lines that touch its header."""
    body: str = ""
    """From its header to its last key, subtables included, as it was read."""
    below: str = ""
    _parsed: Any = None

    def __str__(self) -> str:
        self.settle()
        return f"{self.above}{self.body}{self.below}"

    def settle(self) -> None:
        """Writes its changes into its text.

        tomlrt's objects refer to each other, so those that are kept for long stay until a full garbage collection.
        """
        if self._parsed is not None:
            body = self._parsed.render()
            lost = Counter(comments_in(self.body)) - Counter(comments_in(body))
            self.below = "".join([*(f"{comment}\n" for comment in lost.elements()), self.below])
            self.body, self._parsed = body, None

    @property
    def values(self) -> Any:
        """tomlrt's view of its keys, which may be changed."""
        if self._parsed is None:
            import tomlrt

            self._parsed = tomlrt.loads(self.body)
        values = next(iter(self._parsed.values())) if self.name else self._parsed
        return values[0] if self.is_entry else values

    def get(self, key: str, default: Any = None) -> Any:
        return self.values.get(_spelling(self.values, key), default)

    def set(self, path: KeyPath, value: Any) -> None:
        """None removes. A table that is there already is changed key by key. Raises NoPlace."""
        if not (self.name or self.body or self.values) and value is not None:  # under the comments that open the file
            self.above, self.below = f"{self.below.rstrip()}\n".lstrip("\n"), "\n"
        _set(self.values, path, value)

    def take_loose_comments(self) -> str:
        """Leaves the table ending in one blank line."""
        gap = _BLANK_LINES.search(self.below)
        own, loose = (self.below[: gap.start()], self.below[gap.end() :]) if gap else (self.below, "")
        self.below = f"{own}\n"
        return loose


class Document:
    def __init__(self, text: str) -> None:
        text = text if text.endswith("\n") else f"{text}\n"
        self.top = table = Table()
        body: list[str] = []
        bodies: dict[KeyPath, tuple[Table, list[str]]] = {(): (table, body)}
        done = 0
        for mark in outline(text, deep=False):
            if mark.kind == "header":
                cut = _start_of_heading(text, done, mark.start)
                if cut == 0:  # the comments that open the file are about all of it
                    cut = text.rfind("\n", 0, mark.start) + 1
                table.below += text[done:cut]
                owner = mark.path[: 2 if isinstance((*mark.path, "")[1], int) else 1]
                if owner not in bodies:
                    done = text.rfind("\n", 0, mark.start) + 1
                    bodies[owner] = Table(str(owner[0]), len(owner) == 2, text[cut:done]), []
                    cut = done
                table, body = bodies[owner]
                body.append(table.below)
                table.below, done = "", cut
            rest = _REST_OF_LINE.match(text, mark.end)
            assert rest
            body.append(text[done : rest.end()])
            done = rest.end()
        table.below += text[done:]
        for table, body in bodies.values():
            table.body = "".join(body)
        self.arrange(table for table, _ in bodies.values())

    def __str__(self) -> str:
        return "".join(map(str, self.tables))

    def arrange(self, tables: Iterable[Table]) -> None:
        """Makes the document these tables, in this order. The first is `top`."""
        self.tables = LongList(tables)
        self._named: dict[str, list[Table]] = defaultdict(LongList)
        for table in self.tables:
            self._named[table.name].append(table)

    def named(self, name: str) -> list[Table]:
        """The entries of a list such as `[[strip]]`, or the one table."""
        return self._named[name]

    def new_table(self, name: str, values: Mapping[str, Any], *, is_entry: bool = True) -> Table:
        """Not in the document yet."""
        if peers := self._named[name]:
            if not peers[0].is_entry:
                raise NoPlace
            # TOML would take [[Strip]] and a new [[strip]] for two lists.
            [spelling] = tomllib.loads(peers[0].body.partition("\n")[0])
        else:
            spelling = name
        header = f"[[{spelling}]]\n" if is_entry else f"[{spelling}]\n"
        # An import adds thousands, and writing their lines is several times quicker than having tomlrt add each key.
        keys = "".join(f"{toml_key(key)} = {toml_value(value)}\n" for key, value in _tidied(dict(values)).items())
        return Table(name, is_entry, body=header + keys, below="\n")

    def add(self, tables: list[Table], or_after: str | None = None) -> None:
        """Tables of one name go after the last of that name, or after the last `or_after`, or at the end."""
        if not tables:
            return
        peers = self._named[tables[0].name]
        before = (peers or (or_after and self._named[or_after]) or self.tables)[-1]
        loose = ""
        if peers:
            loose = before.take_loose_comments()
        elif not tables[0].is_entry:
            before, loose = self._cut_after_example(tables[0].name) or (before, "")
        self._put_after(before, tables, loose)
        peers += tables

    def remove(self, table: Table) -> None:
        place = self.tables.index(table)
        if loose := table.take_loose_comments():
            _end_paragraph(self.tables[place - 1])
            self.tables[place - 1].below += loose
        del self.tables[place]
        self._named[table.name].remove(table)

    def move(self, table: Table, to: int) -> None:
        """Makes an entry number `to` of its list."""
        peers = self._named[table.name]
        if (passed := peers[to]) is table:
            return
        is_later = peers.index(table) < to
        self.remove(table)
        peers.insert(to, table)
        if is_later:
            self._put_after(passed, [table], passed.take_loose_comments())
        else:
            self._put_after(self.tables[self.tables.index(passed) - 1], [table], "")
        if self.tables[-1].below.endswith("\n\n") or self.tables[-1].below == "\n":
            self.tables[-1].below = self.tables[-1].below[:-1]

    def _put_after(self, before: Table, tables: list[Table], loose: str) -> None:
        _end_paragraph(before)
        if loose:
            _end_paragraph(tables[-1])
            tables[-1].below += loose
        elif before is self.tables[-1]:
            tables[-1].below = tables[-1].below.removesuffix("\n")
        place = self.tables.index(before) + 1
        self.tables[place:place] = tables

    def _cut_after_example(self, name: str) -> tuple[Table, str] | None:
        """The table above a comment such as `# [web]`, and the comments that were below that one's paragraph."""
        example = re.compile(rf"^#[ \t]*+\[{re.escape(name)}\].*+\n(?:#.*+\n)*+\s*+", re.MULTILINE | re.IGNORECASE)
        for table in self.tables:
            if found := example.search(table.below):
                table.below, rest = table.below[: found.end()], table.below[found.end() :]
                return table, rest
        return None


def comments_in(text: str) -> list[str]:
    """Each with its `#`."""
    return [found[0] for found in STRING_OR_COMMENT.finditer(text) if found[0][0] == "#"] if "#" in text else []


def _end_paragraph(table: Table) -> None:
    """With one blank line, so that its comments do not touch what follows."""
    comments = table.below.rstrip()
    table.below = f"{comments}\n\n" if comments else "\n"


def _start_of_heading(text: str, lowest: int, header: int) -> int:
    """Where the comments that touch a header begin."""
    cut = text.rfind("\n", 0, header) + 1
    while cut > lowest and text[(line := text.rfind("\n", 0, cut - 1) + 1) : cut].lstrip().startswith("#"):
        cut = line
    return cut


def _spelling(table: Mapping[str, Any], key: str) -> str:
    return next((each for each in table if each.lower() == key), key)


def _set(holder: Any, path: KeyPath, value: Any) -> None:
    if not path:
        if not isinstance(value, dict):
            raise NoPlace
        for key, item in (value | {key.lower(): None for key in holder if key.lower() not in value}).items():
            _set(holder, (key,), item)
        return
    step, rest = path[0], path[1:]
    if isinstance(holder, dict) and isinstance(step, str):
        step = _spelling(holder, step)
        is_there = step in holder
    elif isinstance(holder, list) and isinstance(step, int):
        is_there = step < len(holder)
    else:
        raise NoPlace
    if is_there and (rest or (isinstance(value, dict) and value and isinstance(holder[step], dict))):
        _set(holder[step], rest, value)
    elif value is None:
        if is_there:
            del holder[step]
    elif is_there or isinstance(holder, dict):
        for name in reversed(rest):
            if not isinstance(name, str):
                raise NoPlace
            value = {name: value}
        holder[step] = _tidied(value)
    elif path == (len(holder),):
        holder.append(_tidied(value))
    else:
        raise NoPlace


def _tidied(value: Any) -> Any:
    """People write 40, and not 40.0."""
    if isinstance(value, dict):
        return {key: _tidied(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_tidied(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value
