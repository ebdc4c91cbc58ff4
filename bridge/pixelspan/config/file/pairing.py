"""Which entry of a new config is which entry of the old one. A file gives them no identity but their values."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple


class Marks(NamedTuple):
    """What an entry can be recognised by."""

    name: str
    rest: Hashable
    """All its other values."""
    place: Hashable
    """Where it stands, such as its output and its number there."""


# The surest sign goes first. Values come before the name, so that swapping two names is two renames.
_SIGNS: tuple[Callable[[Marks], Hashable], ...] = (
    lambda marks: (marks.name, marks.rest),
    lambda marks: (marks.place, marks.rest),
    lambda marks: marks.name,
    lambda marks: marks.name.strip().casefold(),
    lambda marks: marks.rest,
    lambda marks: marks.place,
)


def pair_up(old: Sequence[Marks], new: Sequence[Marks]) -> dict[int, int]:
    """For each new entry that was there before, by its number, the number that it had."""
    pairs: dict[int, int] = {}
    old_left, new_left = list(range(len(old))), list(range(len(new)))
    for sign in _SIGNS:
        waiting: dict[Hashable, deque[int]] = defaultdict(deque)
        for number in old_left:
            waiting[sign(old[number])].append(number)
        for number in new_left:
            if found := waiting.get(sign(new[number])):
                pairs[number] = found.popleft()
        old_left = sorted(number for numbers in waiting.values() for number in numbers)
        new_left = [number for number in new_left if number not in pairs]
    return pairs
