"""The keys whose values never leave the controller, and a config's text with and without them."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from pixelspan.config.file.edits import Edit, apply_edits
from pixelspan.config.file.outline import STRING_OR_COMMENT, Mark, outline
from pixelspan.config.parse import parse_toml
from pixelspan.config.schema.model import Config, Web
from pixelspan.config.values import toml_value, value_of
from pixelspan.errors import BadInput

SecretKey = tuple[str, str]
TOKEN: SecretKey = ("web", "token")
PASSWORD: SecretKey = ("mqtt", "password")
SECRET_KEYS = (TOKEN, PASSWORD)
MASK = "********"
# A short secret, such as "roof", may well be a strip's name too, and masking that would only point it out.
SHORTEST_MASKED = 8
_SHORTEST_MASKED_IN_COMMENTS = 6

_NAMES = frozenset(name for _, name in SECRET_KEYS)
_SECRET_VALUE = re.compile(
    rf"""^([^#\n]*?\b(?:{"|".join(sorted(_NAMES))})["']?[ \t]*+[=:][ \t]*+)(?:"[^"\n]++"(?=[\s,}}])|\S[^\n]*+)""",
    re.IGNORECASE | re.MULTILINE,
)
_LINE_END = re.compile(r"[ \t]*+\n?")
_COMMA_AFTER = re.compile(r"\s*+,[ \t]*+")


def secrets_in(document: dict[str, Any]) -> dict[SecretKey, Any]:
    """The values in a parsed config, unchecked."""
    found = {key: value_of(value_of(document, key[0]), key[1]) for key in SECRET_KEYS}
    return {key: value for key, value in found.items() if value is not None}


def secrets_of(config: Config) -> list[str | None]:
    return [getattr(getattr(config, table), name) for table, name in SECRET_KEYS]


def configured_token(document: dict[str, Any]) -> str | None:
    """None also for one that the service would refuse."""
    try:
        return Web(token=secrets_in(document).get(TOKEN)).token
    except ValueError:
        return None


def without_secrets(text: str, also: Iterable[str | None] = ()) -> str:
    """A config that may leave the controller: no secret key, and no comment that quotes one or any of `also`.

    Raises BadInput for text that is not TOML, in which nobody can tell where a secret ends.
    """
    values = [*secrets_in(parse_toml(text, "config")).values(), *also]
    return mask_comments(remove_secrets(text), values)


def remove_secrets(text: str) -> str:
    """TOML without the secret keys, even in the wrong table, and with every other byte as it is."""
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


def mask_comments(text: str, secrets: Collection[object]) -> str:
    """No other word of a comment is touched."""
    if mask(text, secrets, _SHORTEST_MASKED_IN_COMMENTS) == text:
        return text
    return STRING_OR_COMMENT.sub(lambda found: _masked_comment(found[0], secrets), text)


def unmask_comments(text: str, original: str, secrets: Collection[object]) -> str:
    """Each comment that `text` has just as `mask_comments` showed it becomes the one in `original` again."""
    if MASK not in text:
        return text
    originals = {_masked_comment(found[0], secrets): found[0] for found in STRING_OR_COMMENT.finditer(original)}
    return STRING_OR_COMMENT.sub(lambda found: originals.get(found[0], found[0]), text)


def mask_broken(text: str, secrets: Collection[object], public: str) -> str:
    """For showing a file that does not load to whoever has the token. A secret may be anywhere in it.

    One that `public` holds as well, such as a password that is also the user name, is left, or a save would lose it.
    """
    try:
        text = without_secrets(text)
    except BadInput:
        text = _SECRET_VALUE.sub(rf'\1"{MASK}"', text)
    values = STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else found[0], public)
    unseen = [secret for secret in secrets if isinstance(secret, str) and secret not in values]
    return mask(mask_comments(text, secrets), unseen)


def _masked_comment(lexeme: str, secrets: Collection[object]) -> str:
    return mask(lexeme, secrets, _SHORTEST_MASKED_IN_COMMENTS) if lexeme[0] == "#" else lexeme


def _may_name_a_secret(text: str) -> bool:
    """A key in quotes may spell its letters as escapes."""
    lowered = text.lower()
    return "\\u" in lowered or any(map(lowered.__contains__, _NAMES))


def _marks(text: str) -> list[Mark]:
    marks: list[Mark] = []
    for mark in outline(text, deep=False) if _may_name_a_secret(text) else ():
        if not _NAMES.isdisjoint(mark.path):
            marks.append(mark)
        elif mark.kind == "key" and text[mark.value] in "{[" and _may_name_a_secret(text[mark.value : mark.end]):
            for inner in sorted(outline(text[mark.start : mark.end]), key=lambda inner: inner.start):
                start, end, value = (mark.start + at for at in inner[2:])
                if not _NAMES.isdisjoint(inner.path) and not (marks and start < marks[-1].end):
                    marks.append(Mark(inner.kind, mark.path[:-1] + inner.path, start, end, value))
    return marks


def _on_its_line(text: str, key: SecretKey, value: str, like: str, place: Mark) -> str | None:
    """After the key or header that it followed, and the comments between. None unless its table has a header."""
    marks = {mark.path: mark for mark in outline(text, deep=False) if mark.path[0] == key[0]}
    spelling, written = like[place.start : place.value], like[place.value : place.end]
    if key[:1] not in marks or marks[key[:1]].kind != "header" or place.kind != "key" or "." in spelling:
        return None
    anchor = [mark for mark in outline(like[: place.start], deep=False) if mark.path in marks][-1]
    _, *between, indent = like[anchor.end : place.start].split("\n")
    beside = like[place.end :].partition("\n")[0]
    is_same = parse_toml(f"value = {written}", "")["value"] == value

    end = marks[anchor.path].end
    lines = (text[end:] if "\n" in text[end:] else f"{text[end:]}\n").split("\n")
    at = 1
    for line in between:
        at += lines[at : at + 1] == [line] and at < len(lines) - 1
    stayed_behind = bool(beside.strip()) and lines[at].strip() == beside.strip()
    statement = f"{indent}{spelling}{written if is_same else toml_value(value)}"
    lines[at : at + stayed_behind] = [statement + beside if stayed_behind else statement]
    return text[:end] + "\n".join(lines)
