"""Picks the few elements that matter out of a show file, in bounded time and memory."""

from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from pixelspan.errors import BadInput, Fault
from pixelspan.files import decode_text

MAX_FILE_BYTES = 64 * 2**20
MAX_TAG_BYTES = 16 * 2**20
MAX_VALUE_CHARACTERS = 1000
"""Longer values are cut, since names are repeated for each string. Only a custom model's nodes need more."""
MAX_DEPTH = 64
MAX_ELEMENTS = 1_000_000
MAX_NAMES = 100_000
MAX_KEPT_ATTRIBUTES = 1_000_000

_CHUNK = 2**20
_WRONG_FILE = "Check that this is the file that xLights saved"


@dataclass(slots=True)
class Element:
    """Tags and attribute names are in lower case, since xLights has changed their case over the years."""

    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)


def read_xml(content: bytes, source: object, roots: tuple[str, ...], wanted: frozenset[str]) -> Element:
    """One of `roots`, holding only the elements whose paths below it, such as `models/model`, are `wanted`."""
    return _Reader(source, roots, wanted).read(decode_text(content, source).lstrip().encode())


class _Reader:
    def __init__(self, source: object, roots: tuple[str, ...], wanted: frozenset[str]) -> None:
        self._source = source
        self._roots = roots
        self._wanted = wanted
        self._document = Element("", {})
        self._open: list[tuple[Element, str]] = []
        self._skipped_depth = 0
        self._elements = 0
        self._kept_attributes = 0
        self._names: dict[str, str] = {}
        # The text is UTF-8 by now, so the encoding that the file declares no longer holds.
        self._parser = expat.ParserCreate("utf-8", intern=self._names)
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = self._doctype

    def read(self, text: bytes) -> Element:
        unfinished = assignments = 0
        try:
            for start in range(0, len(text), _CHUNK):
                chunk, before = text[start : start + _CHUNK], self._elements
                self._parser.Parse(chunk, False)
                # A tag is held whole until it ends, so its size is judged while it is still arriving.
                if self._elements > before:
                    unfinished = assignments = 0
                else:
                    unfinished, assignments = unfinished + len(chunk), assignments + chunk.count(b"=")
                if unfinished > MAX_TAG_BYTES or assignments > MAX_NAMES:
                    self._refuse(f"has an element over the limit of {MAX_TAG_BYTES // 2**20} MB or {MAX_NAMES} keys")
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            cause = f"is cut short or is not XML: {expat.ErrorString(error.code)}" if text else "is empty"
            fix = "Save the show again in xLights, or take the file from the show's Backup folder"
            raise BadInput(self._source, [Fault(f"line {error.lineno}", cause, fix)]) from None
        finally:
            del self._parser  # its handlers refer to us, which would keep the whole show until a full collection
        return self._document.children[0]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._elements += 1
        if self._elements > MAX_ELEMENTS or len(self._names) > MAX_NAMES:
            self._refuse(f"has more than the limit of {MAX_ELEMENTS} elements or {MAX_NAMES} kinds of key")
        if self._skipped_depth:
            self._skipped_depth += 1
            if self._skipped_depth > MAX_DEPTH:
                self._refuse(f"is nested more than {MAX_DEPTH} deep")
            return
        if self._open:
            parent, above = self._open[-1]
            path = f"{above}/{tag.lower()}".lstrip("/")
            if path not in self._wanted:
                self._skipped_depth = 1
                return
        elif tag.lower() in map(str.lower, self._roots):
            parent, path = self._document, ""
        else:
            self._refuse(f"starts with <{tag[:40]}>, where xLights writes <{self._roots[0]}>")
        self._kept_attributes += len(attributes) + 10
        if self._kept_attributes > MAX_KEPT_ATTRIBUTES:
            self._refuse(f"has more than the limit of {MAX_KEPT_ATTRIBUTES} settings")
        values = {name.lower(): value.strip() for name, value in attributes.items()}
        for name, value in values.items():
            if len(value) > MAX_VALUE_CHARACTERS and not name.startswith("custommodel"):
                values[name] = f"{value[:MAX_VALUE_CHARACTERS]}..."
        element = Element(tag.lower(), values)
        parent.children.append(element)
        self._open.append((element, path))

    def _end(self, _tag: str) -> None:
        if self._skipped_depth:
            self._skipped_depth -= 1
        else:
            self._open.pop()

    def _doctype(self, _name: str, system: str | None, _public: str | None, has_definitions: bool) -> None:
        if system or has_definitions:
            self._refuse("has a DOCTYPE that can define XML entities, which xLights never writes")

    def _refuse(self, cause: str) -> NoReturn:
        raise BadInput(self._source, [Fault(f"line {self._parser.CurrentLineNumber}", cause, _WRONG_FILE)])
