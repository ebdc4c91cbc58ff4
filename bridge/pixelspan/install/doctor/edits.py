"""Works out each file's bytes after the findings' changes. Nothing here writes."""

import codecs
import difflib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pixelspan.errors import BadInput, Fault
from pixelspan.files import read_bytes
from pixelspan.host.changes import AddLine, AddRule, Change, CommentOut, DropArgument, InstallFile, SetArgument
from pixelspan.host.machine import Machine

_MAX_BYTES = 2**20
_LONGEST_LINE = 98
_HEADING = b"# Added by pixelspan doctor --fix"
_WORD = re.compile(rb'([ \t]*)((?:"[^"\r\n]*"|\S)+)')
_DOS_END = b"\x1a"


class Edit(NamedTuple):
    path: Path
    """Where the file really is, under the machine's root."""
    old: bytes | None
    """None if it does not exist."""
    new: bytes


def plan_edits(machine: Machine, changes: Iterable[Change]) -> list[Edit]:
    """In an order that is safe to break off: config.txt, which puts the others to use, is last. Raises BadInput."""
    by_file: dict[Path, list[Change]] = {}
    for change in sorted(dict.fromkeys(changes), key=lambda change: change.path == machine.boot.config_path):
        by_file.setdefault(_locate(machine, change.path), []).append(change)
    edits = (_edit(path, its_changes) for path, its_changes in by_file.items())
    return [edit for edit in edits if edit.new != edit.old]


def difference(edit: Edit) -> Iterable[str]:
    """As a unified diff."""
    before = os.devnull if edit.old is None else str(edit.path)
    if b"\0" in edit.new:
        return f"--- {before}", f"+++ {edit.path}", f"+(a binary file of {len(edit.new)} bytes)"
    old, new = (
        [line.decode("utf-8-sig", "replace") for line in each.splitlines()] for each in (edit.old or b"", edit.new)
    )
    return difflib.unified_diff(old, new, before, str(edit.path), n=2, lineterm="")


def _locate(machine: Machine, path: Path) -> Path:
    real = Path(os.path.realpath(machine.path(path)))
    if not real.is_relative_to(os.path.realpath(machine.root)):
        cause = f"leads to {real}, which is outside {machine.root}"
        raise BadInput(machine.path(path), [Fault("", cause, "Make the change by hand, or run this on the Pi itself")])
    return real


def _edit(path: Path, changes: list[Change]) -> Edit:
    old = read_bytes(path, _MAX_BYTES) if os.path.lexists(path) else None
    if isinstance(changes[0], InstallFile):
        return Edit(path, old, changes[0].content)
    # A new boot file with only our words in it could leave the Pi unable to start.
    if old is None and not isinstance(changes[0], AddRule):
        raise BadInput(path, [Fault("", "does not exist, so nothing was changed", "Mount the boot partition")])
    if old and b"\0" in old:
        raise BadInput(path, [Fault("", "is not plain text, so nothing was changed", "Save it as UTF-8")])
    text = _Text(old or b"")
    # From the bottom, so that the numbers of the lines above still hold.
    for each in sorted((each for each in changes if isinstance(each, CommentOut)), key=lambda each: -each.line.number):
        text.comment_out(each.line.number - 1, _config_line(path, each.instead))
    if added := [_config_line(path, each.text) for each in changes if isinstance(each, AddLine)]:
        text.append([*[b""] * bool(text.lines and text.lines[-1].strip()), _HEADING, b"[all]", *added])
    for change in changes:
        if isinstance(change, AddRule) and change.text.encode() not in map(bytes.strip, text.lines):
            text.append([change.text.encode()])
        elif isinstance(change, SetArgument | DropArgument):
            _edit_cmdline(path, text, change)
    return Edit(path, old, bytes(text))


def _config_line(path: Path, text: str) -> bytes:
    """A device's name may be in it, which must not become a line or a comment of its own."""
    if len(text) > _LONGEST_LINE or not re.fullmatch(r"[\w=,.:%/+-]*", text, re.ASCII):
        cause = f"the firmware reads only plain lines of up to {_LONGEST_LINE} characters, so nothing was changed"
        raise BadInput(path, [Fault(text, cause, "Give the device a short name of letters and digits")])
    return text.encode()


class _Text:
    """A file's lines, each with its own ending. They stay bytes, so that no encoding is disturbed."""

    def __init__(self, content: bytes) -> None:
        self._start = codecs.BOM_UTF8 * content.startswith(codecs.BOM_UTF8)
        body = content.removeprefix(self._start).rstrip(_DOS_END)
        self._end = content[len(self._start) + len(body) :]
        self.lines = body.splitlines(keepends=True)
        self._newline = b"\r\n" if b"\r\n" in body else b"\n"

    def __bytes__(self) -> bytes:
        return self._start + b"".join(self.lines) + self._end

    def append(self, lines: list[bytes]) -> None:
        self._insert(len(self.lines), lines)

    def comment_out(self, index: int, instead: bytes) -> None:
        self.lines[index] = b"#" + self.lines[index]
        if instead:
            self._insert(index + 1, [instead])

    def _insert(self, index: int, lines: list[bytes]) -> None:
        ended = [line + self._newline for line in lines]
        if index and not self.lines[index - 1].endswith((b"\n", b"\r")):
            self.lines[index - 1] += self._newline
            ended[-1] = lines[-1]
        self.lines[index:index] = ended


def _edit_cmdline(path: Path, text: _Text, change: SetArgument | DropArgument) -> None:
    filled = [index for index, line in enumerate(text.lines) if line.strip()]
    if not filled:
        raise BadInput(path, [Fault("", "is empty, so nothing was changed", "Restore the line that names root=")])
    word, first = change.word.encode(), filled[0]
    if isinstance(change, DropArgument):
        text.lines[first] = _without(text.lines[first], re.escape(word))
        return
    same_name = re.escape(word.partition(b"=")[0]) + rb"(=.*)?"
    for index in reversed(filled[1:]):  # where the kernel never sees it
        rest = _without(text.lines[index], same_name)
        text.lines[index : index + 1] = [rest] * bool(rest.strip())
    line = _WORD.sub(lambda old: old[1] + word if re.fullmatch(same_name, old[2]) else old[0], text.lines[first])
    words = list(_WORD.finditer(line))
    if all(found[2] != word for found in words):
        # What follows "--" is for init, not for the kernel.
        end = next((found.start() for found in words if found[2] == b"--"), words[-1].end())
        line = line[:end] + b" " + word + line[end:]
    text.lines[first] = line


def _without(line: bytes, pattern: bytes) -> bytes:
    rest = _WORD.sub(lambda found: b"" if re.fullmatch(pattern, found[2]) else found[0], line)
    return rest if line[:1].isspace() else rest.lstrip(b" \t")
