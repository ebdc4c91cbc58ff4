"""A config's text as tables of statements, which can be changed and written out again with the rest as it was.

Every character has an owner. A statement owns the lines between it and the statement before, and the rest of its last
line. A table owns its statements, those of its subtables, and the lines below them, up to the comments that touch the
next header. So whatever moves takes its comments along. The exception is what follows the first blank line below a
table: those loose comments, such as examples and section titles, stay where they are when the table goes.

Only for text that `parse_toml` has accepted. Keys match in any letter case.
"""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pixelspan.config.outline import Mark, contents, outline
from pixelspan.config.steps import LongList
from pixelspan.config.tables import KeyPath
from pixelspan.config.values import toml_key, toml_value

_COMMA = re.compile(r"(?:\s++|#[^\n]*+)*+,")
_BESIDE = re.compile(rf"(?:{_COMMA.pattern})?(?:[ \t\r]*+(?:#[^\n]*+)?\n)?")
_BLANK_LINES = re.compile(r"^(?:[ \t\r]*+\n)++", re.MULTILINE)
_CLOSERS = {"": "", "{": "}", "[": "]"}


class NoPlace(Exception):
    """A path leads into a plain value, or past the end of a list."""


@dataclass(eq=False, slots=True)
class Statement:
    """A header, a key with its value, or an item of a list."""

    path: KeyPath
    """From the block that holds it."""
    above: str
    key: str
    """As written, up to the value. All of a header, and nothing for an item."""
    value: "str | Block"
    beside: str = "\n"

    def __str__(self) -> str:
        return f"{self.above}{self.key}{self.value}{self.beside}"

    @property
    def is_header(self) -> bool:
        return not self.value

    def is_under(self, path: KeyPath) -> bool:
        return self.path[: len(path)] == path

    def opened(self) -> "Block":
        """The value in braces or brackets. It is split once, however many edits follow."""
        if isinstance(text := self.value, str):
            if text[0] not in "{[":
                raise NoPlace
            statements = LongList(_statements(text, contents(text), 1))
            self.value = Block(statements, text[1 + sum(len(str(each)) for each in statements) : -1], text[0])
        assert isinstance(self.value, Block)
        return self.value


@dataclass(eq=False, slots=True)
class Block:
    """A table, the top of the file, or a value in braces or brackets."""

    statements: list[Statement] = field(default_factory=list)
    below: str = ""
    opener: str = ""
    name: str = ""
    """Only a table with a header has one, such as `strip`."""
    is_entry: bool = False

    def __str__(self) -> str:
        return f"{self.opener}{''.join(map(str, self.statements))}{self.below}{_CLOSERS[self.opener]}"

    def find(self, path: KeyPath) -> Statement | None:
        """The key whose value is at `path`, or holds what is."""
        return next((each for each in self.statements if path[: len(each.path)] == each.path and each.value), None)

    def get(self, key: str, default: Any = None) -> Any:
        found = self.find((key,))
        return tomllib.loads(f"key = {found.value}")["key"] if found else default

    def set(self, path: KeyPath, value: Any) -> None:
        """None removes. A table that is there already is changed key by key. Raises NoPlace."""
        if self.opener == "[":
            self._set_item(path, value)
            return
        old = [each for each in self.statements if each.path and each.is_under(path)]
        if (holder := self.find(path)) and (holder.path != path or value is not None):
            _set_within(holder, path[len(holder.path) :], value)
        elif isinstance(value, dict) and (not path or (old and value)):
            keys = [each.path[len(path)] for each in old if each.path != path]
            for key, item in (value | {key: None for key in keys if key not in value}).items():
                self.set((*path, key), item)
        elif not path:
            raise NoPlace
        else:
            for statement in old:
                self.remove(self.statements.index(statement))
            if value is not None:
                self._add_key(path, value)

    def remove(self, place: int) -> None:
        """The comments above the statement stay."""
        gone = self.statements.pop(place)
        if place < len(self.statements):
            after = self.statements[place]
            on_one_line = not gone.beside.endswith("\n")
            after.above = (
                gone.above + after.above.lstrip(" ") if on_one_line else gone.above.rstrip(" \t") + after.above
            )
            return
        self.below = gone.above.rstrip(" \t") + self.below
        if place and not _COMMA.match(gone.beside) and (comma := _COMMA.match((last := self.statements[-1]).beside)):
            last.beside = comma[0][:-1] + last.beside[comma.end() :]

    def move(self, place: int, to: int) -> None:
        """An item of a list in brackets. Raises NoPlace."""
        items = self.statements
        if self.opener != "[" or max(place, to) >= len(items):
            raise NoPlace
        # What precedes the first item's own line is beside the bracket.
        opening = items[0].above[: items[0].above.find("\n") + 1]
        items[0].above = items[0].above.removeprefix(opening)
        if not _COMMA.match(items[-1].beside):
            items[-1].beside = f",{items[-1].beside}"
        items.insert(to, items.pop(place))
        items[0].above = opening + items[0].above

    def take_loose_comments(self) -> str:
        """Leaves the table ending in one blank line."""
        gap = _BLANK_LINES.search(self.below)
        own, loose = (self.below[: gap.start()], self.below[gap.end() :]) if gap else (self.below, "")
        self.below = f"{own}\n"
        return loose

    def _set_item(self, path: KeyPath, value: Any) -> None:
        number, count = path[0], len(self.statements)
        if not isinstance(number, int):
            raise NoPlace
        if number < count and value is None and len(path) == 1:
            self.remove(number)
        elif number < count:
            _set_within(self.statements[number], path[1:], value)
        elif value is not None:
            if path != (count,):
                raise NoPlace
            self._insert(count, Statement((), "", "", toml_value(value)))

    def _add_key(self, path: KeyPath, value: Any) -> None:
        """After the last key of its table, which may be a subtable, or be written with dots."""
        place, depth, dots = 0, 0, ""
        table: KeyPath = ()
        for number, each in enumerate(self.statements):
            table = each.path if each.is_header else table
            shared = next(length for length in reversed(range(len(path))) if each.is_under(path[:length]))
            if len(table) <= shared >= depth:
                # In its own spelling, since TOML takes Web.port and web.host for two tables.
                dots = "".join(f"{part}." for part in each.key.split(".")[: shared - len(table)])
                place, depth = number + 1, shared
        if not all(isinstance(key, str) for key in path):
            raise NoPlace
        if self._add_implied_header(path, depth if place else -1):
            self._add_key(path, value)
            return
        for key in reversed(path[depth + 1 :]):
            value = {key: value}
        self._insert(
            place, Statement(path[: depth + 1], "", f"{dots}{toml_key(str(path[depth]))} = ", toml_value(value))
        )

    def _add_implied_header(self, path: KeyPath, depth: int) -> bool:
        """`[master.sacn]` alone implies `[master]`, which needs a header before it can take a key.

        True if it has added one that leads further along `path` than `depth`.
        """
        if self.name and not self.statements:
            self.statements.append(Statement((), "", f"[{self.name}]", ""))
            return True
        for length in reversed(range(depth + 1, len(path))):
            for place, each in enumerate(self.statements):
                if each.is_header and each.is_under(path[:length]):
                    name = each.key.strip("[]").rsplit(".", len(each.path) - length)[0]
                    self.statements.insert(place, Statement(path[:length], "", f"[{name}]", ""))
                    return True
        return False

    def _insert(self, place: int, new: Statement) -> None:
        """Laid out like the statement before it."""
        if place:
            before = self.statements[place - 1]
            has_own_line = before.beside.endswith("\n")
            new.above = before.above.rpartition("\n")[2] if has_own_line else " "
            new.beside = "\n" * has_own_line
            if _COMMA.match(before.beside):
                new.beside = f",{new.beside}"
            elif self.opener:
                before.beside = f",{before.beside}"
        elif self.opener:
            new.above, new.beside, self.below = " ", "", self.below or " "
        else:  # under the comments that open the file
            new.above, self.below = f"{self.below.rstrip()}\n".lstrip("\n"), "\n"
        self.statements.insert(place, new)


class Document:
    def __init__(self, text: str) -> None:
        text = text if text.endswith("\n") else f"{text}\n"
        self.top = table = Block()
        tables: dict[KeyPath, Block] = {(): table}
        done = 0
        for statement in _statements(text, outline(text, deep=False), 0):
            done += len(str(statement))
            if statement.is_header:
                cut = _start_of_heading(statement.above)
                if not (cut or table.statements):  # the comments that open the file are about all of it
                    cut = statement.above.rfind("\n") + 1
                table.below += statement.above[:cut]
                owner = statement.path[: 2 if isinstance((*statement.path, "")[1], int) else 1]
                table = tables.setdefault(owner, Block(name=str(owner[0]), is_entry=len(owner) == 2))
                statement.above, table.below = table.below + statement.above[cut:], ""
            statement.path = statement.path[bool(table.name) + table.is_entry :]
            table.statements.append(statement)
        table.below += text[done:]
        self.arrange(tables.values())

    def __str__(self) -> str:
        return "".join(map(str, self.tables))

    def arrange(self, tables: Iterable[Block]) -> None:
        """Makes the document these tables, in this order. The first is `top`."""
        self.tables = LongList(tables)
        self._named: dict[str, list[Block]] = defaultdict(LongList)
        for table in self.tables:
            self._named[table.name].append(table)

    def named(self, name: str) -> list[Block]:
        """The entries of a list such as `[[strip]]`, or the one table."""
        return self._named[name]

    def new_table(self, name: str, values: dict[str, Any], *, is_entry: bool = True) -> Block:
        """Not in the document yet."""
        header = f"[[{name}]]" if is_entry else f"[{name}]"
        if peers := self._named[name]:  # TOML would take [[Strip]] and a new [[strip]] for two lists
            if not peers[0].is_entry:
                raise NoPlace
            header = peers[0].statements[0].key
        keys = (Statement((key.lower(),), "", f"{toml_key(key)} = ", toml_value(values[key])) for key in values)
        return Block([Statement((), "", header, ""), *keys], "\n", name=name, is_entry=is_entry)

    def add(self, tables: list[Block], or_after: str | None = None) -> None:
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

    def remove(self, table: Block) -> None:
        place = self.tables.index(table)
        if loose := table.take_loose_comments():
            _end_paragraph(self.tables[place - 1])
            self.tables[place - 1].below += loose
        del self.tables[place]
        self._named[table.name].remove(table)

    def move(self, table: Block, to: int) -> None:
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

    def _put_after(self, before: Block, tables: list[Block], loose: str) -> None:
        _end_paragraph(before)
        if loose:
            _end_paragraph(tables[-1])
            tables[-1].below += loose
        elif before is self.tables[-1]:
            tables[-1].below = tables[-1].below.removesuffix("\n")
        place = self.tables.index(before) + 1
        self.tables[place:place] = tables

    def _cut_after_example(self, name: str) -> tuple[Block, str] | None:
        """The table above a comment such as `# [web]`, and the comments that were below that one's paragraph."""
        example = re.compile(rf"^#[ \t]*+\[{re.escape(name)}\].*+\n(?:#.*+\n)*+\s*+", re.MULTILINE | re.IGNORECASE)
        for table in self.tables:
            if found := example.search(table.below):
                table.below, rest = table.below[: found.end()], table.below[found.end() :]
                return table, rest
        return None


def _end_paragraph(table: Block) -> None:
    """With one blank line, so that its comments do not touch what follows."""
    comments = table.below.rstrip()
    table.below = f"{comments}\n\n" if comments else "\n"


def _statements(text: str, marks: Iterable[Mark], done: int) -> Iterator[Statement]:
    for mark in marks:
        beside = _BESIDE.match(text, mark.end)
        assert beside
        key, value = text[mark.start : mark.value], text[mark.value : mark.end]
        yield Statement(mark.path, text[done : mark.start], key, value, beside[0])
        done = beside.end()


def _start_of_heading(above: str) -> int:
    """Where the comments that touch a header begin."""
    cut = above.rfind("\n") + 1
    while cut and above[(line := above.rfind("\n", 0, cut - 1) + 1) : cut].lstrip().startswith("#"):
        cut = line
    return cut


def _set_within(holder: Statement, path: KeyPath, value: Any) -> None:
    if path or (isinstance(value, dict) and value and str(holder.value).startswith("{")):
        holder.opened().set(path, value)
    else:
        holder.value = toml_value(value)
