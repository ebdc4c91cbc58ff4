"""What a change of the config does to each prop."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from copy import copy
from itertools import accumulate
from typing import Literal, NamedTuple

from pixelspan.config.file.pairing import Marks, pair_up
from pixelspan.config.rig import Prop, Rig, RigFixture, RigOutput, RigStrip
from pixelspan.config.schema.model import MAX_UNIVERSES, PROTOCOLS, InputKey, Table

Aspect = Literal["output", "wire", "grid", "address"] | InputKey
"""`wire` is a strip's first LED on its chain, `grid` its first on its grid, and `address` a fixture's first channel."""
SLOTS = 512


class PropChange(NamedTuple):
    old: Prop | None
    """None for a prop that is added."""
    new: Prop | None
    """None for a prop that is removed."""
    moved: frozenset[Aspect] = frozenset()
    """What starts somewhere else than it did."""
    side_effects: frozenset[Aspect] = frozenset()
    """The part of `moved` that no key of the prop itself asks for."""


class Comparison:
    """Follows props and outputs through renames."""

    def __init__(self, old: Rig, new: Rig) -> None:
        self.old, self.new = old, new
        pairs = pair_up(_output_marks(old.outputs), _output_marks(new.outputs))
        old_outputs = _by_prop(old, range(len(old.outputs)))
        new_outputs = _by_prop(new, (pairs.get(number, -1 - number) for number in range(len(new.outputs))))
        self.props: list[PropChange] = []
        """Those of the new rig in its order, and then those that are removed."""
        removed: list[PropChange] = []
        kinds: list[tuple[Sequence[Prop], Sequence[Prop]]] = [(old.strips, new.strips), (old.fixtures, new.fixtures)]
        for before, after in kinds:
            pairs = pair_up(_prop_marks(before, old_outputs), _prop_marks(after, new_outputs))
            for number, prop in enumerate(after):
                if number in pairs:
                    was = before[pairs[number]]
                    self.props.append(_change(was, prop, prop, old_outputs[id(was)] == new_outputs[id(prop)]))
                else:
                    self.props.append(PropChange(None, prop))
            stayed = set(pairs.values())
            removed += (PropChange(was, None) for number, was in enumerate(before) if number not in stayed)
        self.props += removed

    def with_pins(self, pinned: Rig) -> "Comparison":
        """The same change once implicit values are written out. A value that is written out is not thereby named."""
        result = copy(self)
        result.new, result.props = pinned, list(self.props)
        for place, prop in enumerate(pinned.props):
            old, asked, moved, _ = self.props[place]
            result.props[place] = (
                _change(old, prop, asked, "output" not in moved) if old and asked else PropChange(None, prop)
            )
        return result

    def of(self, new: Prop) -> PropChange:
        return self.props[new.number]


def channels_of(prop: Prop, key: InputKey) -> list[range]:
    """The channels that it takes from one input, from 0, with `SLOTS` for each universe.

    A fixture that has no `fseq` has no place in a sequence.
    """
    prop = prop.lead
    if key == "fseq":
        has_place = prop.config.fseq or isinstance(prop, RigStrip)
        return [range(prop.fseq_start, prop.fseq_start + prop.channels)] if has_place else []
    if key == "ddp":
        return [range(prop.config.ddp.offset, prop.config.ddp.offset + prop.channels)] if prop.config.ddp else []
    return [
        range(start := piece.universe * SLOTS + piece.start, start + piece.length)
        for _, piece in zip(range(MAX_UNIVERSES), prop.pieces(key), strict=False)
    ]


class Listeners:
    """Finds the props that take a range of one input's channels."""

    def __init__(self, props: Iterable[Prop], key: InputKey) -> None:
        spans = ((span, prop) for prop in props if prop.channels for span in channels_of(prop, key))
        self._spans = sorted(spans, key=lambda each: each[0].start)
        self._starts = [span.start for span, _ in self._spans]
        self._reach = list(accumulate((span.stop for span, _ in self._spans), max))

    def at(self, wanted: range) -> Iterator[tuple[range, Prop]]:
        for place in reversed(range(bisect_left(self._starts, wanted.stop))):
            if self._reach[place] <= wanted.start:
                return
            if self._spans[place][0].stop > wanted.start:
                yield self._spans[place]


def _change(old: Prop, new: Prop, asked: Prop, on_same_output: bool) -> PropChange:
    """`asked` has the keys as the change itself gave them."""
    moved: set[Aspect] = {key for key in PROTOCOLS if _differs(old, asked, key)}
    side_effects: set[Aspect] = set()
    if [span.start for span in channels_of(old, "fseq")] != [span.start for span in channels_of(new, "fseq")]:
        (moved if _differs(old, asked, "fseq") else side_effects).add("fseq")
    if not on_same_output:
        moved.add("output")
    elif isinstance(old, RigStrip) and isinstance(new, RigStrip) and old.first_led != new.first_led:
        side_effects.add("wire")
    elif isinstance(old, RigFixture) and isinstance(new, RigFixture) and old.start != new.start:
        (moved if _differs(old, asked, "address") else side_effects).add("address")
    if isinstance(old, RigStrip) and isinstance(new, RigStrip) and old.first_on_grid != new.first_on_grid:
        (moved if _differs(old, asked, "pixels") or not (old.grid and new.grid) else side_effects).add("grid")
    return PropChange(old, new, frozenset(moved | side_effects), frozenset(side_effects))


def _differs(old: Prop, new: Prop, key: str) -> bool:
    return bool(getattr(old.config, key) != getattr(new.config, key))


def _by_prop(rig: Rig, identities: Iterable[int]) -> dict[int, int]:
    """The identity of each prop's output."""
    return {id(prop): each for output, each in zip(rig.outputs, identities, strict=True) for prop in output.props}


def _output_marks(outputs: Sequence[RigOutput]) -> list[Marks]:
    # Outputs often differ in nothing but their names, so their props help to tell them apart.
    return [
        Marks(each.name, (_values(each.config), tuple(prop.name for prop in each.props)), (number, each.config.driver))
        for number, each in enumerate(outputs)
    ]


def _prop_marks(props: Sequence[Prop], outputs: dict[int, int]) -> list[Marks]:
    marks, counts = [], Counter[int]()
    for prop in props:
        output = outputs[id(prop)]
        counts[output] += 1
        marks.append(Marks(prop.name, (output, _values(prop.config)), (output, counts[output])))
    return marks


def _values(table: Table) -> Hashable:
    return tuple(value for key, value in vars(table).items() if key not in ("name", "output"))
