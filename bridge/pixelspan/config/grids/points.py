"""A strip's `points`: where each of its pixels is drawn on its shape.

They are words with spaces between. `3,0` is one pixel's column and row, `3,0..3,49*50` is 50 pixels spread evenly from
one point to another, and `-*2` is 2 that are not drawn.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.schema.points import POINTS_WORD

NOWHERE = -1


def read_points(text: str, pixels: int) -> NDArray[np.int64]:
    """A column and a row for each of `pixels`. Those that the text does not reach are NOWHERE."""
    points, done = np.full((pixels, 2), NOWHERE), 0
    for word in filter(None, map(POINTS_WORD.fullmatch, text.split())):
        x, y, last_x, last_y, times = word.groups()
        count = int(times or 1)
        if done >= pixels:
            break
        if x and count == 1:
            points[done] = int(x), int(y)
        elif x:
            first, last = np.array([x, y, last_x or x, last_y or y], np.int64).reshape(2, 2)
            points[done : done + count] = _line(first, last, count, min(count, pixels - done))
        done += count
    return points


def write_points(points: NDArray[np.int64], run: int = 0) -> str:
    """Each `run` of pixels, such as a tree's strand, is one word if it is straight to within a cell."""
    words: list[str] = []
    for start in range(0, len(points), run or len(points)):
        part = points[start:][: run or len(points)]
        is_straight = (
            run > 2
            and len(part) > 2
            and part.min() >= 0
            and abs(_line(part[0], part[-1], len(part), len(part)) - part).max() <= 1
        )
        words += [_word(part[0].tolist(), part[-1].tolist(), len(part))] if is_straight else _even_runs(part.tolist())
    return " ".join(words)


def _line(first: NDArray[np.int64], last: NDArray[np.int64], count: int, wanted: int) -> NDArray[np.int64]:
    return np.asarray(first + np.rint(np.arange(wanted)[:, None] * (last - first) / (count - 1)), np.int64)


def _even_runs(points: list[list[int]]) -> Iterator[str]:
    def step(at: int) -> tuple[int, int] | None:
        (x, y), (next_x, next_y) = points[at : at + 2]
        return (next_x - x, next_y - y) if (x == NOWHERE) == (next_x == NOWHERE) else None

    start = 0
    while start < len(points):
        end = start + 1
        while end < len(points) and step(start) and step(end - 1) == step(start):
            end += 1
        end = end if end - start > 2 else start + 1
        yield _word(points[start], points[end - 1], end - start)
        start = end


def _word(first: list[int], last: list[int], count: int) -> str:
    ends = "-" if first[0] == NOWHERE else "..".join(dict.fromkeys(f"{x},{y}" for x, y in (first, last)))
    return ends + f"*{count}" * (count > 1)
