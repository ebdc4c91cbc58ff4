"""Small parts of sentences, for whatever writes any."""

from collections.abc import Iterable, Sequence
from itertools import groupby


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def first_few(items: Sequence[str], most: int) -> str:
    """Such as `a, b and 5 more`."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def first_sentences(sentences: Sequence[str], most: int) -> list[str]:
    """With a last one that counts the rest."""
    more = len(sentences) - most
    return [*sentences[:most], f"And {more} more."] if more > 0 else list(sentences)


def span(first: object, last: object) -> str:
    return str(first) if first == last else f"{first}-{last}"


def consecutive(numbers: Iterable[int]) -> list[range]:
    """The unbroken ranges that the numbers make, in rising order."""
    # Within such a range, each number exceeds its place in the list by the same amount.
    groups = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    members = ([number for _, number in group] for _, group in groups)
    return [range(each[0], each[-1] + 1) for each in members]
