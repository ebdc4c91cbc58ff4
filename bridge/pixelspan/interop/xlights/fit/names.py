"""The names of new entries, and which old entry each one is."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import count

from pixelspan.config.file.pairing import Marks, pair_up
from pixelspan.config.schema.model import MAX_NAME
from pixelspan.config.values import value_of
from pixelspan.errors import printable
from pixelspan.interop.xlights.fit.config_text import ConfigText
from pixelspan.interop.xlights.fit.remarks import Entry


def entry_name(name: str) -> str:
    """With room for a number after it."""
    return printable(name.strip()[:MAX_NAME])[: MAX_NAME - 20].strip() or "string"


class Names:
    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)
        self._numbers: dict[str, Iterator[int]] = {}

    def take(self, name: str) -> str:
        """`name`, or else `name (2)` and so on."""
        name = base = entry_name(name)
        while name in self._taken:
            name = f"{base} ({next(self._numbers.setdefault(base, count(2)))})"
        self._taken.add(name)
        return name


def follow_renames(
    config: ConfigText, kind: str, replaced: Collection[str], places: Mapping[str, tuple[str, int, int] | None]
) -> set[str]:
    """Gives each entry that xLights has renamed its new name, so that it keeps its keys. Returns `replaced` anew.

    `places` has each new name's output, first channel and pixels. An entry is the same one if those are, or if its name
    differs only in letter case.
    """
    entries, outputs = config.entries(kind), config.outputs_of(kind)
    old, new = [name for name in entries if name in replaced], list(places)
    was = (
        (outputs[name], str(value_of(entries[name].keys.get("fseq"), "channel")), str(entries[name].keys.get("pixels")))
        for name in old
    )
    # A mark that is a new object matches nothing.
    pairs = pair_up(
        [Marks(name, place, object()) for name, place in zip(old, was, strict=True)],
        [Marks(name, tuple(map(str, place)) if place else object(), object()) for name, place in places.items()],
    )
    renames = {old[before]: new[after] for after, before in pairs.items() if old[before] != new[after]}
    config.change(kind, {before: Entry({"name": after}) for before, after in renames.items()})
    return {renames.get(name, name) for name in old}
