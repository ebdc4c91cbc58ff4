"""The keys whose values never leave the controller, and a config's text with and without them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from pixelspan.config.edits import Edit, apply_edits
from pixelspan.config.load import parse_toml
from pixelspan.config.outline import Mark, outline
from pixelspan.config.values import toml_value, value_of

SecretKey = tuple[str, str]
TOKEN: SecretKey = ("web", "token")
PASSWORD: SecretKey = ("mqtt", "password")
SECRET_KEYS = (TOKEN, PASSWORD)
MASK = "********"
# A short secret, such as "roof", may well be a strip's name too, and masking that would only point it out.
SHORTEST_MASKED = 8

_NAMES = frozenset(name for _, name in SECRET_KEYS)
_LINE_END = re.compile(r"[ \t]*+\n?")
_COMMA_AFTER = re.compile(r"\s*+,[ \t]*+")
_NEXT_HEADER = re.compile(r"\n[ \t]*+\[")


def secrets_in(document: dict[str, Any]) -> dict[SecretKey, Any]:
    """The values in a parsed config, unchecked."""
    found = {key: value_of(value_of(document, key[0]), key[1]) for key in SECRET_KEYS}
    return {key: value for key, value in found.items() if value is not None}


def without_secrets(text: str, source: object = "config") -> str:
    """`text` without the secret keys, even in the wrong table, and with all else as it is.

    Raises BadInput for text that is not TOML, in which nobody can tell where a secret ends.
    """
    parse_toml(text, source)
    return remove_secrets(text)


def remove_secrets(text: str) -> str:
    """As `without_secrets`, for text that is known to be TOML."""
    for mark in reversed(_marks(text)):
        before = text[: mark.start]
        rest = (_COMMA_AFTER if mark.kind == "inline" else _LINE_END).match(text, mark.end)
        if rest is None:
            before = before.rstrip().removesuffix(",")
        elif rest[0].endswith("\n"):
            before = before.rstrip(" \t")
        text = before + text[rest.end() if rest else mark.end :]
    return text


def with_secrets(text: str, secrets: Mapping[SecretKey, str], like: str) -> str:
    """Adds `secrets` to a text that lacks them, each on the line where `like` has it if that can be told."""
    if not secrets:
        return text
    places = {mark.path: mark for mark in _marks(like)}
    for key, value in secrets.items():
        place = places.get(key)
        text = (place and _on_its_line(text, key, value, like, place)) or apply_edits(text, [Edit(key, value)])
    return text


def mask(text: str, secrets: Iterable[object], shortest: int = SHORTEST_MASKED) -> str:
    """For display only."""
    for secret in secrets:
        if isinstance(secret, str) and len(secret.strip()) >= shortest:
            text = text.replace(toml_value(secret)[1:-1], MASK).replace(secret.strip(), MASK)
    return text


def _marks(text: str) -> list[Mark]:
    lowered = text.lower()
    if "\\u" not in lowered and not any(name in lowered for name in _NAMES):
        return []
    marks: list[Mark] = []
    for mark in sorted((mark for mark in outline(text) if _NAMES.intersection(mark.path)), key=lambda mark: mark.start):
        if not (marks and mark.start < marks[-1].end):
            marks.append(mark)
    return marks


def _on_its_line(text: str, key: SecretKey, value: str, like: str, place: Mark) -> str | None:
    """None unless both texts have the key's table under a header."""
    spelling = like[place.start : place.value]
    header = next((mark for mark in outline(text, deep=False) if mark.kind == "header" and mark.path == key[:1]), None)
    if header is None or place.kind != "key" or "." in spelling:
        return None
    *_, above, indent = ["", *like[: place.start].rsplit("\n", 2)]
    beside = like[place.end :].partition("\n")[0]
    written = like[place.value : place.end]
    is_same = parse_toml(f"value = {written}", "")["value"] == value
    statement = f"{indent}{spelling}{written if is_same else toml_value(value)}{beside}"

    start, following = text.rfind("\n", 0, header.start) + 1, _NEXT_HEADER.search(text, header.end)
    end = following.start() + 1 if following else len(text)
    lines = text[start:end].split("\n")
    table = [line.strip() for line in lines]
    if beside.strip() and beside.strip() in table:  # its comment has stayed behind
        lines[table.index(beside.strip())] = statement
    else:
        lines.insert(table.index(above.strip()) + 1 if above.strip() in table[:-1] else 1, statement)
    return text[:start] + "\n".join(lines) + text[end:]
