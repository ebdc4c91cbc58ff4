"""How a strip's `points` are spelled. `grids/points.py` says what they mean."""

import re

MAX_POINTS_TEXT = 200_000
POINTS_WORD = re.compile(r"(?:-|([0-9]{1,4}),([0-9]{1,4})(?:\.\.([0-9]{1,4}),([0-9]{1,4}))?)(?:\*([1-9][0-9]{0,6}))?")


def check_points(text: str) -> str:
    if len(text) > MAX_POINTS_TEXT or not all(POINTS_WORD.fullmatch(word) for word in text.split()):
        raise ValueError
    return text
