"""A config's outputs, strips and fixtures by name, to be changed with its owner's other keys and comments kept."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from pixelspan.config.file.document import Document, Table, comments_in
from pixelspan.config.file.keep import Unkept
from pixelspan.config.parse import parse_toml
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import MAX_NAME, Output
from pixelspan.config.schema.tables import lower_keys, read_table
from pixelspan.errors import BadInput, Fault, printable
from pixelspan.interop.xlights.fit.remarks import PREFIX, Entry, Remark
from pixelspan.loader import parse_change, parse_rig

_REMARK_LINE = re.compile(rf"^[ \t]*# {PREFIX}(.*)\n", re.MULTILINE)
_KINDS = ("output", "strip", "fixture")


class ConfigText:
    """Raises BadInput for text that is not TOML. The text need not be a whole config yet."""

    def __init__(self, text: str, source: object, folder: Path = Path()) -> None:
        faults: list[Fault] = []
        parsed = lower_keys(parse_toml(text, source), "", (), faults)
        for kind in _KINDS:
            entries = parsed.setdefault(kind, [])
            if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
                fix = f"Start each one with [[{kind}]], in double brackets"
                faults.append(Fault(kind, "is not a list of tables", fix))
        if faults:
            raise BadInput(source, faults)
        self.source, self._folder, self._first_text = source, folder, text
        self._document = document = Document(text)
        self._keys: dict[Table, dict[str, Any]] = {}
        for kind in _KINDS:
            entries = [{key.lower(): value for key, value in entry.items()} for entry in parsed[kind]]
            if document.top.get(kind) is not None:  # `strip = [{...}]` has no room for remarks
                document.top.set((kind,), None)
                document.add([document.new_table(kind, entry) for entry in entries])
            self._keys.update(zip(document.named(kind), entries, strict=True))

    def __str__(self) -> str:
        return str(self._document).rstrip("\n") + "\n"

    @cached_property
    def old_rig(self) -> Rig | None:
        """The config before any change. None if it was not valid, as an import may be what makes it whole."""
        with suppress(BadInput):
            return parse_rig(self._first_text, self.source, self._folder)
        return None

    def new_rig(self) -> Rig:
        """Raises BadInput if the changes are not valid, or would move or set off what they do not name."""
        if self.old_rig is None:
            return parse_rig(str(self), self.source, self._folder)
        outcome = parse_change(self.old_rig, str(self), self.source)
        if outcome.risks:
            raise Unkept(self.source, outcome.risks)
        return outcome.rig

    def copy(self) -> "ConfigText":
        twin = ConfigText(str(self), self.source, self._folder)
        twin.old_rig = self.old_rig
        return twin

    def entries(self, kind: str) -> dict[str, Entry]:
        found = {}
        for table in self._document.named(kind):
            remarks = _REMARK_LINE.findall(table.above)
            found[self._name(table)] = Entry(dict(self._keys[table]), Remark.read(remarks[-1]) if remarks else None)
        return found

    def output_values(self, key: str) -> dict[str, Any]:
        """By the output's name; unchecked, and None where the key is not set."""
        return {self._name(table): self._keys[table].get(key) for table in self._document.named("output")}

    def drivers(self) -> dict[str, str]:
        return {name: str(driver).strip().lower() for name, driver in self.output_values("driver").items()}

    def listed_ports(self) -> dict[str, tuple[int, ...] | None]:
        """Raises BadInput for a wrong `xlights_ports`, which would otherwise show as strips with no place."""
        faults: list[Fault] = []
        listed = self.output_values("xlights_ports")
        for number, (name, ports) in enumerate(listed.items()):
            if ports is not None:
                keys = {"name": "any", "driver": "any", "xlights_ports": ports}
                output = read_table(Output, keys, f'output "{name[:MAX_NAME]}"', ("output", number), faults)
                listed[name] = output and output.xlights_ports
        if faults:
            raise BadInput(self.source, faults)
        return listed

    def outputs_of(self, kind: str) -> dict[str, str]:
        """The name of each strip's or fixture's output, spelled as the output spells it."""
        names = self.output_values("name")
        spellings = {name.strip().casefold(): name for name in names} | {name: name for name in names}
        named = {self._name(table): str(self._keys[table].get("output", "")) for table in self._document.named(kind)}
        return {
            entry: spellings.get(name, spellings.get(name.strip().casefold(), name)) for entry, name in named.items()
        }

    def add_outputs(self, outputs: Iterable[Mapping[str, Any]]) -> None:
        self._document.add([self._new_table("output", keys) for keys in outputs])

    def change(self, kind: str, changes: Mapping[str, Entry]) -> None:
        """By the entry's name. Keys that a change leaves out stay as they are."""
        for table in self._document.named(kind):
            if change := changes.get(self._name(table)):
                self._write(table, change)

    def set_file_rate(self, rate: float) -> None:
        self._document.top.set(("fps",), rate)

    def replace(self, kind: str, names: Collection[str], entries: list[Entry]) -> None:
        """Puts `entries` in place of those named. One whose name stays is changed, and keeps its comments."""
        old = {table: name for table in self._document.named(kind) if (name := self._name(table)) in names}
        leaving, outputs = {name: table for table, name in old.items()}, self.outputs_of(kind)
        # The order of the file is the order on the wire, so an output's strips all go where its first one stood.
        waiting: dict[str, list[Table]] = {}
        for entry in entries:
            table = leaving.pop(entry.keys["name"], None) or self._new_table(kind, entry.keys)
            self._write(table, entry)
            table.below = f"{table.below.rstrip()}\n\n" if table.below.strip() else "\n"
            waiting.setdefault(entry.keys["output" if kind == "strip" else "name"], []).append(table)
        tables = []
        for table in self._document.tables:
            if table not in old:
                tables.append(table)
                continue
            in_its_place = waiting.pop(outputs[old[table]] if kind == "strip" else old[table], [])
            if old[table] in leaving:
                loose = Table(below=table.take_loose_comments())
                comments = "".join(f"{each}\n" for each in comments_in(_REMARK_LINE.sub("", str(table))))
                in_its_place = [Table(below=comments and f"{comments}\n"), *in_its_place, loose]
            tables += in_its_place
        self._document.arrange(table for table in tables if table is self._document.top or table.name or table.below)
        rest = [table for each in waiting.values() for table in each]
        self._document.add(rest, or_after="strip" if self._document.named("strip") else "output")
        # Comments that open a file are read as being about all of it, so a remark must not.
        top, first = self._document.top, self._document.tables[1:2]
        if first and _REMARK_LINE.search(first[0].above) and not f"\n{top}".endswith("\n\n"):
            top.below += "\n"

    def _name(self, table: Table) -> str:
        return str(self._keys[table].get("name", ""))

    def _new_table(self, kind: str, keys: Mapping[str, Any]) -> Table:
        keys = {key: value for key, value in keys.items() if value is not None}
        self._keys[table := self._document.new_table(kind, keys)] = keys
        return table

    def _write(self, table: Table, entry: Entry) -> None:
        for key, value in entry.keys.items():
            if self._keys[table].get(key) != value:
                table.set((key,), value)
                self._keys[table][key] = value
                if value is None:
                    del self._keys[table][key]
        table.settle()
        if entry.remark:
            table.above = f"{_REMARK_LINE.sub('', table.above)}# {PREFIX}{printable(str(entry.remark))}\n"
