"""From xLights' strings to [[strip]] entries.

A string is usually one strip. It takes several where its channels are not in consecutive universes, and pixels whose
channels cannot be addressed stay on the wire as dark LEDs, so that those after them keep their places.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import attrgetter

from pixelspan.config.grids.points import write_points
from pixelspan.config.schema.model import MAX_FILE_BYTES, MAX_LEDS, MAX_STRIPS
from pixelspan.config.schema.points import MAX_POINTS_TEXT
from pixelspan.config.xlights.attributes import Unreadable, shown
from pixelspan.interop.xlights.channels import BlockMap, Stretch
from pixelspan.interop.xlights.fit.names import Names, entry_name
from pixelspan.interop.xlights.fit.remarks import Entry, Remark, recorded
from pixelspan.interop.xlights.fit.report import Report
from pixelspan.interop.xlights.layout import PixelString

OPTIONS = ("pixels", "group", "zigzag", "reverse", "null_start", "null_end", "brightness", "gamma")
_DEFAULTS = vars(PixelString("", start=1, pixels=0))


@dataclass(frozen=True)
class FittedString(PixelString):
    """With the keys that xLights knows nothing of."""

    sent_order: str = "RGB"
    """What xLights has, while `order` is the one to use."""
    white: str | None = None
    white_at: int | None = None
    """Where W goes in the order of RGB nodes on RGBW LEDs, if that has to be spelled out."""
    bits: int | None = None

    @property
    def pixel_channels(self) -> int:
        return self.width * (2 if self.bits == 16 else 1)

    @property
    def channels(self) -> int:
        return self.pixels * self.pixel_channels


def keep_own_options(new: Entry, old: Entry, report: Report) -> Entry:
    """`new` with each option that the owner has changed in `old`, and xLights has not."""
    keys, last = dict(new.keys), old.remark.sent if old.remark else {}
    for key in OPTIONS:
        default = _DEFAULTS[key]
        own, sent = old.keys.get(key, default), default if keys[key] is None else keys[key]
        if report.keeps(keys["name"], old, key, recorded(own), last.get(key, recorded(default)), recorded(sent)):
            keys[key] = old.keys.get(key)
    return new._replace(keys=keys)


class StripMaker:
    """Makes the strips of one controller. Raises Unreadable for too many."""

    def __init__(self, channels: BlockMap, names: Names, report: Report, *, imported: bool = False) -> None:
        self._imported = imported
        self._channels = channels
        self._names = names
        self._report = report
        self._parts = 0
        self._pixels = 0
        self._room_for_points = MAX_FILE_BYTES // 4

    def chain(self, strings: list[FittedString]) -> list[Entry]:
        """The strips of one port, from its strings in wire order. Each string has taken its name already."""
        parts: list[FittedString] = []
        dark = 0
        for string in map(self._within_range, strings):
            self._pixels += string.pixels
            if self._pixels > MAX_LEDS:
                raise Unreadable(f"it has more than the limit of {MAX_LEDS} pixels")
            dark += string.null_start
            first = len(parts)
            for part, reachable in self._split(string):
                self._parts += 1
                if self._parts > MAX_STRIPS:
                    raise Unreadable(f"it would take more than the limit of {MAX_STRIPS} strips")
                if reachable:
                    name = self._names.take(part.name) if len(parts) > first else part.name
                    parts.append(replace(part, name=name, null_start=dark, null_end=0))
                dark = 0 if reachable else dark + part.pixels * part.group
            if parts and (dark := dark + string.null_end):
                parts[-1], dark = replace(parts[-1], null_end=parts[-1].null_end + dark), 0
        return [self._strip(part) for part in parts]

    def _within_range(self, string: FittedString) -> FittedString:
        brightness, gamma = min(string.brightness, 100), min(max(string.gamma, 0.1), 10) if string.gamma else 1.0
        if brightness != string.brightness:
            self._report.guess(string.name, f"its brightness of {string.brightness:g} is lowered to 100")
        if gamma != string.gamma:
            self._report.guess(string.name, f"its gamma of {string.gamma:g} is out of range, so {gamma:g} is used")
        return replace(string, brightness=brightness, gamma=gamma)

    def _split(self, string: FittedString) -> Iterator[tuple[FittedString, bool]]:
        """Its parts in wire order, and whether each can be addressed."""
        stretches = list(self._channels.stretches(string.start, string.pixels, string.pixel_channels))
        if lost := sum(stretch.pixels for stretch in stretches if not stretch.reachable):
            self._report.warn(
                f"Left {lost} of the {string.pixels} pixels of {shown(string.name)} dark: their channels are not sent"
                " to this controller, or one pixel lies in two universes whose numbers do not follow each other."
            )
        if len(stretches) == 1:
            yield string, stretches[0].reachable
            return
        if string.zigzag % string.group:
            self._report.guess(
                string.name, "it has to be split, and its zigzag is left out because it turns within a group"
            )
        for run, flipped in _wire_runs(string):
            inside = _clip(stretches, run)
            for first, pixels, reachable in reversed(inside) if flipped else inside:
                start = string.start + first * string.pixel_channels
                yield replace(string, start=start, pixels=pixels, zigzag=0, reverse=flipped), reachable

    def _strip(self, part: FittedString) -> Entry:
        protocol, address = self._channels.address(part.start, part.channels)
        options = {key: value for key in OPTIONS if (value := getattr(part, key)) != _DEFAULTS[key]}
        at = part.white_at
        keys = {"name": part.name, "pixels": part.pixels, protocol: address, "fseq": {"channel": part.start}}
        keys["order"] = part.order if at is None else f"{part.order[:at]}W{part.order[at:]}"
        keys |= {key: options.get(key) for key in OPTIONS} | {"white": part.white, "bits": part.bits}
        sent = {key: recorded(value) for key, value in options.items()} | {"order": part.sent_order}
        return Entry(keys | self._shape(part), Remark(part.remark, protocol, sent))

    def _shape(self, part: FittedString) -> dict[str, str | None]:
        """An upload says nothing of shapes, so it leaves these keys as they are."""
        keys: dict[str, str | None] = {"shape": None, "points": None} if self._imported else {}
        if (outline := part.outline) and outline.width == part.pixel_channels and self._room_for_points > 0:
            points = outline.points[max(0, part.start - outline.start) // outline.width :][: part.pixels]
            if len(points) and len(text := write_points(points, outline.run)) <= MAX_POINTS_TEXT:
                self._room_for_points -= len(text)
                keys = {"shape": entry_name(outline.name), "points": text}
        return keys


def _wire_runs(string: FittedString) -> Iterator[tuple[range, bool]]:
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
