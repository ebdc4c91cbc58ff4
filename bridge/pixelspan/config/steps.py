"""Work on a large config in short steps. One call into C holds the GIL to its end, and the frame clock waits."""

import re
from collections.abc import Iterator
from typing import Any, TypeVar

_LETTERS_AT_ONCE = 4096

T = TypeVar("T")


class LongList(list[T]):
    """Is freed an item at a time. A plain list of 10,000 tables goes in one call."""

    def __del__(self) -> None:
        while self:
            self.pop()


def with_long_lists(document: dict[str, Any]) -> dict[str, Any]:
    return {key: LongList(value) if isinstance(value, list) else value for key, value in document.items()}


def find_all(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    """As `finditer`, for a pattern that matches seldom, and never the empty text."""
    approach = re.compile(rf"(?s:.{{0,{_LETTERS_AT_ONCE}}}?)(?={pattern.pattern})", pattern.flags)
    at = 0
    while at < len(text):
        if (near := approach.match(text, at)) and (found := pattern.match(text, near.end())):
            yield found
            at = found.end()
        else:
            at += _LETTERS_AT_ONCE
