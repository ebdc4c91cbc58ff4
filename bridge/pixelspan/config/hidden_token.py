"""Takes the token out of a config on its way to a browser, and puts it back on the way to the disk.

The file on disk may be anything that its owner last typed: another token than the running one, one in the wrong
table, or not TOML at all. So every key called `token` goes, wherever it is and however it is spelled.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import cycle
from typing import Any

from pixelspan.config import broken_token
from pixelspan.config.edits import Edit, apply_edits
from pixelspan.config.load import parse_toml
from pixelspan.config.model import Web
from pixelspan.config.outline import STRING_OR_COMMENT, Mark, outline
from pixelspan.config.steps import remove_all
from pixelspan.config.values import toml_value, value_of
from pixelspan.errors import BadInput, Fault

MASK = "********"
# A short token, such as "roof", may well be a strip's name too; masking that would only point it out.
_SHORTEST_MASKED_IN_VALUES = 12
_LINE = re.compile(r"[^\n]++")
_LINE_END = re.compile(r"[ \t]*+\n?")
_COMMA_AFTER = re.compile(r"\s*+,[ \t]*+")
_NEXT_HEADER = re.compile(r"\n[ \t]*+\[")
_ONLY_A_MASK = re.compile(rf"^[ \t]*+{re.escape(MASK)}$\n?", re.MULTILINE)
_QUOTED = r"""(?<!\w)(?:"[^"\n]++"|'[^'\n]++')"""
_AFTER_THE_WORD = re.compile(rf"""(token["']?+[ \t]*+[=:][ \t]*+)(?:"{{3}}.*+|{_QUOTED}|\S++)""", re.IGNORECASE)
# Quoted, or unlike a word: long, or with digits.
_LIKE_A_TOKEN = re.compile(rf"""(?!"pixelspan token){_QUOTED}|(?<![\w-])(?:[\w-]{{16,}}+|(?=[\w-]*\d)[\w-]{{6,}}+)""")
_NEW_TOKEN = Fault(
    "[web]: token",
    "can be set only in the config file itself, so that nobody can lock its owner out from a browser",
    "Take it out here. To change it, edit the file on the controller and reload",
)


def configured_token(document: dict[str, Any]) -> str | None:
    """None also for one that the service would refuse."""
    try:
        return Web(token=value_of(value_of(document, "web"), "token")).token
    except ValueError:
        return None


class PublicConfig:
    """A config's text as anyone may read it. `secrets` are the tokens known from elsewhere."""

    def __init__(self, private: str, secrets: Iterable[str | None], running_token: str | None) -> None:
        self._originals: dict[str, list[str]] = defaultdict(list)
        self._line_above = self._comment_beside = ""
        try:
            document = parse_toml(private, "")
        except BadInput:
            document = None
        own_token = configured_token(document or {})
        self._token = own_token or running_token
        self._secrets = [*secrets, running_token, *_token_values(document)]
        self._was_broken = document is None
        marks = broken_token.marks(private) if document is None else _token_marks(private, document)
        if marks:
            self._remember_neighbours(private, marks[0])
        self._if_unedited = private if own_token and len(marks) == 1 else None
        text = _without(private, marks)
        if document is None:
            self._secrets += broken_token.likely_values(private)
            masked = broken_token.LINE.sub(self._mask_line, broken_token.drop_unfinished(text))
            self.text = remove_all(_ONLY_A_MASK, masked)
        else:
            self.text = STRING_OR_COMMENT.sub(self._mask_lexeme, text)

    def mask(self, text: str, shortest: int = _SHORTEST_MASKED_IN_VALUES) -> str:
        for secret in self._secrets:
            if secret and len(secret.strip()) >= shortest:
                for spelling in (toml_value(secret)[1:-1], secret.strip()):
                    text = text.replace(spelling, MASK) if spelling else text
        return text

    def restore(self, edited: str, source: object, *, refuse_token: bool = False) -> str:
        """The text to save for `edited`, whose own token is ignored or refused. Raises BadInput."""
        if edited == self.text and self._if_unedited:
            return self._if_unedited
        # A masked line of a broken file need not be TOML, but strings can be found only in text that is.
        text = self._unmask(edited, _LINE) if self._was_broken else edited
        document = parse_toml(text, source)
        if not self._was_broken:
            text = self._unmask(text, STRING_OR_COMMENT)
        marks = _token_marks(text, document)
        # One that comes back from under a broken file's mask was not typed here.
        typed = (value for value in _token_values(document) if not self._was_broken or value in edited)
        if refuse_token and any(value not in self._secrets for value in typed):
            raise BadInput(source, [replace(_NEW_TOKEN, path=marks[0].path)])
        text = _without(text, [mark for mark in marks if mark.path == ("web", "token")])
        if self._token is None or not isinstance(value_of(document, "web"), dict | None):
            return text
        header = next((mark for mark in outline(text) if mark.kind == "header" and mark.path[0] == "web"), None)
        if header is None:
            return apply_edits(text, [Edit(("web", "token"), self._token)])
        return self._in_table(
            text if text.endswith("\n") else f"{text}\n", header, f"token = {toml_value(self._token)}"
        )

    def _in_table(self, text: str, header: Mark, statement: str) -> str:
        """On the line where it was, if that can still be told; else first under the header."""
        start = text.rfind("\n", 0, header.start) + 1
        following = _NEXT_HEADER.search(text, header.end)
        end = following.start() + 1 if following else len(text)
        lines = text[start:end].split("\n")
        table = [line.strip() for line in lines]
        if self._comment_beside and self._comment_beside in table:
            lines[table.index(self._comment_beside)] = f"{statement}  {self._comment_beside}"
        else:
            lines.insert(table.index(self._line_above) + 1 if self._line_above in table[:-1] else 1, statement)
        return text[:start] + "\n".join(lines) + text[end:]

    def _remember_neighbours(self, private: str, mark: Mark) -> None:
        self._line_above = ["", *private[: mark.start].rsplit("\n", 2)][-2].strip()
        rest = private[mark.end :].partition("\n")[0].strip()
        self._comment_beside = rest if rest.startswith("#") else ""

    def _mask_lexeme(self, found: re.Match[str]) -> str:
        return self._remember(found[0], self._mask_comment(found[0]) if found[0][0] == "#" else self.mask(found[0]))

    def _mask_comment(self, comment: str) -> str:
        """An earlier token is not known, so it is told by its place: beside the token, or in a comment about one."""
        if "token" in comment.lower() or comment.strip() == self._comment_beside:
            return _LIKE_A_TOKEN.sub(MASK, _AFTER_THE_WORD.sub(rf"\1{MASK}", self.mask(comment, 1)))
        return self.mask(comment, 1)

    def _mask_line(self, found: re.Match[str]) -> str:
        return self._remember(found[0], self._mask_comment(broken_token.SUSPECT.sub(MASK, found[0])))

    def _remember(self, original: str, masked: str) -> str:
        if masked != original:
            self._originals[masked].append(original)
        return masked

    def _unmask(self, text: str, pieces: re.Pattern[str]) -> str:
        """Pieces that look alike when masked come back in their order."""
        if not self._originals:
            return text
        waiting = {masked: cycle(originals) for masked, originals in self._originals.items()}
        return pieces.sub(lambda found: next(waiting[found[0]]) if found[0] in waiting else found[0], text)


def _token_values(value: Any, inside: bool = False) -> Iterator[str]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _token_values(item, inside or key.lower() == "token")
    elif isinstance(value, list):
        for item in value:
            yield from _token_values(item, inside)
    elif inside:
        yield str(value)


def _token_marks(text: str, document: dict[str, Any]) -> list[Mark]:
    if next(_token_values(document), None) is None:
        return []
    marks: list[Mark] = []
    for mark in sorted((mark for mark in outline(text) if "token" in mark.path), key=lambda mark: mark.start):
        if not (marks and mark.start < marks[-1].end):
            marks.append(mark)
    return marks


def _without(text: str, marks: list[Mark]) -> str:
    for mark in reversed(marks):
        before = text[: mark.start]
        rest = (_COMMA_AFTER if mark.kind == "inline" else _LINE_END).match(text, mark.end)
        if rest is None:
            before = before.rstrip().removesuffix(",")
        elif rest[0].endswith("\n"):
            before = before.rstrip(" \t")
        text = before + text[rest.end() if rest else mark.end :]
    return text
