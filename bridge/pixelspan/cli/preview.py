"""Strips as coloured blocks in a terminal, or as a line of text in a log."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from rich.color import Color
from rich.console import Console
from rich.style import Style
from rich.text import Text

from pixelspan.config.schema.model import PROTOCOL_TITLES, PROTOCOLS
from pixelspan.diagnosis.pictures import Picture
from pixelspan.errors import printable

_LABEL_WIDTH = 18


def _seen(levels: NDArray[np.uint8], most: int) -> list[list[int]]:
    """Up to `most` evenly spaced LEDs, with any white mixed into red, green and blue."""
    picked = levels[np.linspace(0, len(levels) - 1, min(most, len(levels))).astype(int)].astype(int)
    colours: list[list[int]] = np.minimum(picked[:, :3] + picked[:, 3:].sum(axis=1, keepdims=True), 255).tolist()
    return colours


def strip_rows(pictures: Iterable[Picture], console: Console) -> Iterator[Text]:
    plain = console.options.ascii_only
    for strip, levels, _ in pictures:
        protocol = next((PROTOCOL_TITLES[each] for each in PROTOCOLS if getattr(strip.config, each)), "")
        row = Text(f"{protocol:8}{printable(strip.name)}", no_wrap=True)
        row.truncate(_LABEL_WIDTH - 1, overflow="crop" if plain else "ellipsis", pad=True)
        row.append(" ")
        for colour in _seen(levels, max(1, console.width - _LABEL_WIDTH)):
            row.append("#" if plain else "█", Style(color=Color.from_rgb(*colour)))
        yield row


def first_pixels(pictures: Iterable[Picture]) -> str:
    return "  ".join(f"{printable(strip.name)} #{bytes(_seen(levels, 1)[0]).hex()}" for strip, levels, _ in pictures)
