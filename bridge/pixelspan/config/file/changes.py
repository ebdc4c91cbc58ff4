"""What differs between two configs, in plain words."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from pixelspan.config.file.pairing import Marks, pair_up
from pixelspan.config.parse import parse_toml
from pixelspan.config.steps import with_long_lists
from pixelspan.config.values import toml_value
from pixelspan.errors import BadInput, printable

_LONGEST_VALUE = 120
_LONGEST_LINE = 600
_START_OF_ENTRY = re.compile(r"\n(?=\[\[)")
_Table = dict[str, Any]


def describe_changes(before: str, after: str) -> Iterator[str]:
    """A line for each value or entry, and at least one. The texts differ, and hold no secret."""
    try:
        old, new = (with_long_lists(_lowered(parse_toml(text, ""))) for text in _differing(before, after))
    except BadInput:
        yield "The whole config was replaced"
        return
    line = None
    for line in _document_changes(old, new):
        yield printable(line)[:_LONGEST_LINE]
    if line is None:
        yield "Only comments or layout changed"


def _differing(before: str, after: str) -> tuple[str, str]:
    """Without the entries at the start and the end that both have, which on a large rig are nearly all."""
    old, new = _START_OF_ENTRY.split(before), _START_OF_ENTRY.split(after)
    while old and new and old[-1] == new[-1]:
        del old[-1], new[-1]
    same = next(
        (place for place, (was, now) in enumerate(zip(old, new, strict=False)) if was != now), min(map(len, (old, new)))
    )
    return "\n".join(old[same:]), "\n".join(new[same:])


def _document_changes(old: _Table, new: _Table) -> Iterator[str]:
    for key in old | new:
        was, now = old.get(key), new.get(key)
        if _is_entries(was) and _is_entries(now):
            compare = _schedule_changes if key == "schedule" else _entry_changes
            yield from compare(key, was or [], now or [])
        elif isinstance(was, dict | None) and isinstance(now, dict | None):
            yield from _key_changes(f"[{key}] ", was or {}, now or {})
        else:
            yield from _key_changes("", {key: was}, {key: now})


def _entry_changes(kind: str, old: list[_Table], new: list[_Table]) -> Iterator[str]:
    pairs = pair_up(_marks(old), _marks(new))
    for number, entry in enumerate(new):
        if number in pairs:
            yield from _key_changes(f"{kind} {_name(old[pairs[number]])}: ", old[pairs[number]], entry)
        else:
            yield f"{kind} {_name(entry)} was added{_in_brief(entry)}"
    kept = [pairs[number] for number in sorted(pairs)]
    for number in sorted(set(range(len(old))).difference(kept)):
        yield f"{kind} {_name(old[number])} was removed{_in_brief(old[number])}"
    if kept != sorted(kept):
        yield f"The order of the [[{kind}]] entries changed"


def _marks(entries: list[_Table]) -> list[Marks]:
    return [
        Marks(str(entry.get("name", "")), repr(sorted((entry | {"name": ""}).items())), _place(entry, number))
        for number, entry in enumerate(entries)
    ]


def _place(entry: _Table, number: int) -> str | int:
    """A prop from a show is known by what an import knows it by, or the two would disagree on what was renamed."""
    return repr([entry.get(key) for key in ("output", "fseq", "pixels")]) if "fseq" in entry else number


def _name(entry: _Table) -> str:
    return _shown(entry.get("name", ""))


def _schedule_changes(kind: str, old: list[_Table], new: list[_Table]) -> Iterator[str]:
    gone, come = [entry for entry in old if entry not in new], [entry for entry in new if entry not in old]
    for was, now in zip_longest(gone, come):
        if was and now:
            yield from _key_changes(f"{kind} at {_shown(was.get('at', ''))}: ", was, now)
        else:
            yield f"A {kind} entry was {'removed' if was else 'added'}: {_shown(was or now)}"
    if old != new and not (gone or come):
        yield f"The order of the [[{kind}]] entries changed"


def _key_changes(place: str, old: _Table, new: _Table) -> Iterator[str]:
    for key in old | new:
        was, now = old.get(key), new.get(key)
        if was == now:
            continue
        if isinstance(was, dict) and isinstance(now, dict):
            yield from _key_changes(f"{place}{key} ", was, now)
        elif was is None:
            yield f"{place}{key} was set to {_shown(now)}"
        elif now is None:
            yield f"{place}{key} was removed (it was {_shown(was)})"
        else:
            yield f"{place}{key} changed from {_shown(was)} to {_shown(now)}"


def _in_brief(entry: _Table) -> str:
    telling = [key for key in ("driver", "output", "pixels", "channels", "max_amps") if key in entry]
    return f" ({', '.join(f'{key} {_shown(entry[key])}' for key in telling)})" if telling else ""


def _shown(value: Any) -> str:
    text = toml_value(value)
    return text if len(text) <= _LONGEST_VALUE or isinstance(value, str) else f"{text[:_LONGEST_VALUE]}..."


def _is_entries(value: Any) -> bool:
    return value is None or (isinstance(value, list) and all(isinstance(entry, dict) for entry in value))


def _lowered(value: Any) -> Any:
    if isinstance(value, dict):
        return {key.lower(): _lowered(item) for key, item in value.items()}
    return [_lowered(item) for item in value] if isinstance(value, list) else value
