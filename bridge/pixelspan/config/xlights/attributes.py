"""Numbers and switches in a show file's attributes."""

import re
from collections.abc import Mapping

Attributes = Mapping[str, str]

_WHOLE = re.compile(r"[+-]?[0-9]{1,10}(?=(?:[.,]0*)?$)")
_DECIMAL = re.compile(r"[0-9]{1,10}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20}")


class Unreadable(Exception):
    """Part of a show makes no sense. The text finishes a sentence about that part."""


def shown(text: str) -> str:
    """A show's own words, short enough for a message."""
    return f'"{text}"' if len(text) <= 80 else f'"{text[:80]}..."'


def parse_whole(text: str) -> int | None:
    match = _WHOLE.match(text.strip())
    return int(match[0]) if match else None


def whole(attributes: Attributes, *names: str, default: int, highest: int = 2**31) -> int:
    """The first of `names` that is set."""
    for name in names:
        if text := attributes.get(name.lower()):
            value = parse_whole(text)
            if value is None or not 0 <= value <= highest:
                raise Unreadable(f"its {name} is {shown(text)}, not a whole number from 0 to {highest}")
            return value
    return default


def decimal(attributes: Attributes, name: str, default: float) -> float:
    if not (text := attributes.get(name.lower())):
        return default
    if not _DECIMAL.fullmatch(text):
        raise Unreadable(f"its {name} is {shown(text)}, not a number")
    return float(text.replace(",", "."))  # xLights has written the decimal comma of some locales


def switch(attributes: Attributes, name: str, default: bool = False) -> bool:
    text = attributes.get(name.lower())
    return text.lower() in ("1", "true", "yes") if text else default
