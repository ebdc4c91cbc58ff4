"""From xLights' strings to [[strip]] entries. An import and an upload meet here.

A string is usually one strip. It takes several where its channels are not in consecutive universes, and pixels whose
channels cannot be addressed stay on the wire as dark LEDs, so that those after them keep their places.
"""

from bisect import bisect_right
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from itertools import count
from operator import attrgetter
from typing import Any, NamedTuple

from pixelspan.config.model import MAX_LEDS, MAX_NAME, MAX_STRIPS
from pixelspan.errors import printable
from pixelspan.interop.xlights.attributes import Unreadable, shown
from pixelspan.interop.xlights.channels import BlockMap, Stretch


@dataclass(frozen=True)
class PixelString:
    name: str
    start: int
    """Its first absolute channel."""
    pixels: int
    width: int = 3
    """Colours a pixel."""
    order: str = "RGB"
    group: int = 1
    zigzag: int = 0
    reverse: bool = False
    null_start: int = 0
    null_end: int = 0
    brightness: float = 100
    gamma: float = 1.0
    remark: str = ""
    white: str | None = None
    bits: int | None = None
    """Like `white`, the config's own key, which xLights knows nothing of."""
    makes_white: bool = False
    """Its nodes are RGB, and its LEDs RGBW."""
    white_at: int | None = None
    """Where W goes in the order, if that has to be spelled out."""

    @property
    def pixel_channels(self) -> int:
        return self.width * (2 if self.bits == 16 else 1)

    @property
    def channels(self) -> int:
        return self.pixels * self.pixel_channels


class NewEntry(NamedTuple):
    """A strip or a fixture."""

    keys: dict[str, Any]
    """All but `output`, and without those that are at their defaults."""
    remark: str


_OPTIONS = ("group", "zigzag", "reverse", "null_start", "null_end", "brightness", "gamma", "white", "bits")
TOO_LARGE_FIX = "Share its models among several controllers"
_PLAIN = PixelString("", 1, 1)
_PLACE = ("name", "output", "sacn", "artnet", "ddp", "fseq")
XLIGHTS_KEYS = {"strip": (*_PLACE, "pixels", "order", *_OPTIONS), "fixture": (*_PLACE, "channels", "address")}
"""What an import or upload writes anew. An entry's other keys are the user's."""


def entry_name(name: str) -> str:
    """With room for a number after it."""
    return printable(name.strip()[:MAX_NAME])[: MAX_NAME - 20].strip() or "string"


def unused_name(name: str, taken: Container[str]) -> str:
    """`name`, or else `name (2)` and so on."""
    numbered = (f"{name} ({number})" for number in count(2))
    return name if name not in taken else next(each for each in numbered if each not in taken)


class StripMaker:
    """Makes the strips of one controller, each with a name of its own. Raises Unreadable for too many."""

    def __init__(self, channels: BlockMap, notes: list[str]) -> None:
        self._channels = channels
        self._notes = notes
        self._names: set[str] = set()
        self._repeats: dict[str, Iterator[int]] = {}
        self._parts = 0
        self._pixels = 0

    def chain(self, strings: list[PixelString]) -> list[NewEntry]:
        """The strips of one port, from its strings in wire order."""
        width = 4 if all(string.width + string.makes_white == 4 for string in strings) else 3
        parts: list[PixelString] = []
        dark = 0
        for string in strings:
            string = self._within_range(string if width in (4, string.width) else self._as_bytes(string))
            self._pixels += string.pixels
            if self._pixels > MAX_LEDS:
                raise Unreadable(f"it has more than the limit of {MAX_LEDS} pixels")
            dark += string.null_start
            for part, reachable in self._split(string):
                self._parts += 1
                if self._parts > MAX_STRIPS:
                    raise Unreadable(f"it would take more than the limit of {MAX_STRIPS} strips")
                if reachable:
                    parts.append(replace(part, null_start=dark, null_end=0))
                dark = 0 if reachable else dark + part.pixels * part.group
            if parts and (dark := dark + string.null_end):
                parts[-1], dark = replace(parts[-1], null_end=parts[-1].null_end + dark), 0
        return [self._strip(part) for part in parts]

    def _note(self, string: PixelString, text: str) -> None:
        self._notes.append(f"Guessed at {shown(string.name)}: {text}.")

    def _as_bytes(self, string: PixelString) -> PixelString:
        """Nodes of another width still get the right bytes, if those pass through three at a time."""
        pixels, padding = -(-string.channels // 3), -string.channels % 3
        text = (
            f"its {string.channels} channels, {string.width} to a node, go out unchanged as {pixels} RGB pixels,"
            " without its colour order, grouping, zigzag or reversal"
        )
        self._note(string, f"{text}; the next {padding} channels fill the last pixel" if padding else text)
        nulls = {key: -(-getattr(string, key) * string.width // 3) for key in ("null_start", "null_end")}
        plain = replace(string, pixels=pixels, width=3, order="RGB", group=1, zigzag=0, reverse=False, **nulls)
        return replace(plain, white=None, bits=None)

    def _within_range(self, string: PixelString) -> PixelString:
        letters = "RGBW"[: string.width]
        order = string.order.upper()
        if sorted(order) != sorted(letters):
            order = f"{order.replace('W', '')}W"[: string.width]
            order = order if sorted(order) == sorted(letters) else letters
            self._note(string, f"the order {shown(string.order)} does not fit {letters} nodes, so {order} is used")
        brightness, gamma = min(string.brightness, 100), min(max(string.gamma, 0.1), 10) if string.gamma else 1.0
        if brightness != string.brightness:
            self._note(string, f"its brightness of {string.brightness:g} is lowered to 100")
        if gamma != string.gamma:
            self._note(string, f"its gamma of {string.gamma:g} is out of range, so {gamma:g} is used")
        return replace(string, order=order, brightness=brightness, gamma=gamma)

    def _split(self, string: PixelString) -> Iterator[tuple[PixelString, bool]]:
        """Its parts in wire order, and whether each can be addressed."""
        stretches = list(self._channels.stretches(string.start, string.pixels, string.pixel_channels))
        if lost := sum(stretch.pixels for stretch in stretches if not stretch.reachable):
            self._notes.append(
                f"Left {lost} of the {string.pixels} pixels of {shown(string.name)} dark: their channels are not sent"
                " to this controller, or one pixel lies in two universes whose numbers do not follow each other."
            )
        if len(stretches) == 1:
            yield string, stretches[0].reachable
            return
        if string.zigzag % string.group:
            self._note(string, "it has to be split, and its zigzag is left out because it turns within a group")
        for run, flipped in _wire_runs(string):
            inside = _clip(stretches, run)
            for first, pixels, reachable in reversed(inside) if flipped else inside:
                start = string.start + first * string.pixel_channels
                yield replace(string, start=start, pixels=pixels, zigzag=0, reverse=flipped), reachable

    def _strip(self, part: PixelString) -> NewEntry:
        protocol, address = self._channels.address(part.start, part.channels)
        keys = {"name": self._unique(part.name), "pixels": part.pixels, protocol: address}
        at = part.white_at
        keys |= {
            "fseq": {"channel": part.start},
            "order": part.order if at is None else f"{part.order[:at]}W{part.order[at:]}",
        }
        keys |= {key: getattr(part, key) for key in _OPTIONS if getattr(part, key) != getattr(_PLAIN, key)}
        return NewEntry(keys, part.remark)

    def _unique(self, name: str) -> str:
        name = base = entry_name(name)
        while name in self._names:
            name = f"{base} ({next(self._repeats.setdefault(base, count(2)))})"
        self._names.add(name)
        return name


def _wire_runs(string: PixelString) -> Iterator[tuple[range, bool]]:
    """Zigzag and reversal spelled out: ranges of pixels in wire order, and whether each runs backwards."""
    length = string.pixels if string.zigzag % string.group else string.zigzag // string.group or string.pixels
    firsts = range(0, string.pixels, length)
    for first in reversed(firsts) if string.reverse else firsts:
        run = range(first, min(first + length, string.pixels))
        yield run, (first // length % 2 == 1 and len(run) == length) != string.reverse


def _clip(stretches: list[Stretch], run: range) -> list[Stretch]:
    low, high = (bisect_right(stretches, pixel, key=attrgetter("first")) for pixel in (run[0], run[-1]))
    return [
        Stretch(start := max(first, run.start), min(first + pixels, run.stop) - start, reachable)
        for first, pixels, reachable in stretches[low - 1 : high]
    ]
