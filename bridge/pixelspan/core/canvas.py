"""The canvas: one flat array with a place for every channel that a prop can show.

    | sACN universes | Art-Net universes | DDP | sequence | look | stand-by | test | trial | newer | older | held |

The test part has a byte for each colour of each strip's pixels, and so has the stand-by part for a loss colour.
Otherwise the parts after DDP each hold every prop's channels, joined in order. A grid's picture is there once, but
for fading and blending it is there once for each way in which its outputs treat a loss.
"""

from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator, Sequence
from copy import copy
from enum import IntEnum
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Prop, Rig, RigStrip
from pixelspan.config.schema.model import PROTOCOLS, Protocol

SLOTS = 512


class Feed(IntEnum):
    """A part of the canvas. The first three are in the order of PROTOCOLS."""

    SACN = 0
    ARTNET = 1
    DDP = 2
    SEQUENCE = 3
    LOOK = 4
    STANDBY = 5
    TEST = 6
    TRIAL = 7
    NEWER = 8
    """With OLDER, the two frames that a strip blends between."""
    OLDER = 9

    @classmethod
    def of(cls, protocol: Protocol) -> "Feed":
        return cls(PROTOCOLS.index(protocol))


class Spans:
    """Packs the stretches of a huge address space that strips use into one small array."""

    def __init__(self, ranges: Iterable[tuple[int, int]]) -> None:
        self.starts: list[int] = []
        self.ends: list[int] = []
        for start, end in sorted(ranges):
            if self.ends and start <= self.ends[-1]:
                self.ends[-1] = max(self.ends[-1], end)
            else:
                self.starts.append(start)
                self.ends.append(end)
        self.places = [0, *accumulate(end - start for start, end in zip(self.starts, self.ends, strict=True))]
        self.size = self.places[-1]

    def overlaps(self, start: int, end: int) -> Iterator[tuple[int, int, int]]:
        """The start, end and place in the array of each used part of a range."""
        span = bisect_right(self.ends, start)
        while span < len(self.starts) and self.starts[span] < end:
            first = max(start, self.starts[span])
            yield first, min(end, self.ends[span]), self.places[span] + first - self.starts[span]
            span += 1

    def place(self, address: int) -> int:
        return next(self.overlaps(address, address + 1))[2]

    def address(self, place: int) -> int:
        span = bisect_right(self.places, place) - 1
        return self.starts[span] + place - self.places[span]


def rows_between(edges: list[int], start: int, end: int) -> range:
    """The rows of DDP that these places touch. `edges` are a canvas's `ddp_edges`."""
    return range(bisect_right(edges, start) - 1, bisect_right(edges, end - 1))


def _end_to_end(parts: Iterable[tuple[Hashable, int]]) -> list[tuple[int, int]]:
    """The start and length of each. Those with the same key share a place."""
    places: dict[Hashable, tuple[int, int]] = {}
    found, end = [], 0
    for key, length in parts:
        if key not in places:
            places[key], end = (end, length), end + length
        found.append(places[key])
    return found


class Canvas:
    def __init__(self, rig: Rig) -> None:
        self.rows: dict[str, dict[int, int]] = {
            "sacn": {universe: row for row, universe in enumerate(rig.universes("sacn"))},
            "artnet": {universe: row for row, universe in enumerate(rig.universes("artnet"))},
        }
        ranges = [
            (ddp.offset, ddp.offset + prop.channels) for prop in rig.props if (ddp := prop.config.ddp) and prop.channels
        ]
        self.ddp = Spans(ranges)
        places = [(self.ddp.place(start), end - start) for start, end in ranges]
        self.ddp_edges = sorted({0, *(place for place, _ in places), *(place + length for place, length in places)})
        """DDP's rows lie between these places, so that each prop is a whole number of rows."""
        self._fixture_channel_count = sum(fixture.channels for fixture in rig.fixtures)
        self.prop_starts = [0, *accumulate(prop.channels for prop in rig.props)]
        self._coloured = {
            each.number for output in rig.outputs if output.config.on_loss == "color" for each in output.strips
        }
        self._places = self._lay_out(rig)
        sizes = {
            Feed.SACN: len(self.rows["sacn"]) * SLOTS,
            Feed.ARTNET: len(self.rows["artnet"]) * SLOTS,
            Feed.DDP: self.ddp.size,
            **{feed: max(map(sum, places), default=0) for feed, places in self._places.items()},
        }
        self._origins = [0, *accumulate(sizes.get(feed, self.prop_starts[-1]) for feed in Feed)]
        self.held_at = self._origins[-1]
        """Where a 255 is, and then a level for each fader to hold."""
        self.levels: NDArray[np.uint8] = np.zeros(self.held_at + 1 + len(rig.faders), np.uint8)
        self.levels[: self._origins[Feed.SEQUENCE]] = 0  # or the frame thread would wait for each new page
        self.levels[self.held_at :] = 255
        self.protocol_stretches = [self._stretches_in(rig, protocol) for protocol in PROTOCOLS]
        """What `stretches` gives, by protocol and prop."""
        self.prop_rows: dict[Protocol, list[list[int]]] = {
            "sacn": [[place // SLOTS for place, _ in parts] for parts in self.protocol_stretches[Feed.SACN]],
            "artnet": [[place // SLOTS for place, _ in parts] for parts in self.protocol_stretches[Feed.ARTNET]],
            "ddp": [
                [row for place, length in parts for row in rows_between(self.ddp_edges, place, place + length)]
                for parts in self.protocol_stretches[Feed.DDP]
            ],
        }
        self.strips_at_risk = {protocol: self._strips_at_risk(rig, protocol) for protocol in PROTOCOLS}
        """By number, the first place of each strip that short packets could miss altogether, and that has a use for
        knowing so."""
        self.fixture_channels = {protocol: self._fixture_channels(rig, protocol) for protocol in PROTOCOLS}
        """Those places and the fixtures' in each protocol's part, in rising order, and a number for each channel that
        is the same on every canvas."""

    def _lay_out(self, rig: Rig) -> dict[Feed, list[tuple[int, int]]]:
        """Each prop's start and length, in the parts that are not laid out as a sequence's frame is."""
        painted = [(strip.number, strip.config.pixels * len(strip.order)) for strip in rig.strips]
        losses = {
            strip.number: (output.config.on_loss, output.config.loss_timeout)
            for output in rig.outputs
            for strip in output.strips
        }
        sent = [((prop.lead.number, losses.get(prop.number)), prop.lead.channels) for prop in rig.props]
        standby = (painted[number] if number in self._coloured else each for number, each in enumerate(sent))
        blended = _end_to_end(sent)
        return {
            Feed.STANDBY: _end_to_end(standby),
            Feed.TEST: _end_to_end(painted),
            Feed.NEWER: blended,
            Feed.OLDER: blended,
        }

    def is_painted(self, strip: RigStrip, feed: Feed) -> bool:
        """Whether that part holds the colours of the strip's own pixels, and not channels as they are sent."""
        return feed == Feed.TEST or (feed == Feed.STANDBY and strip.number in self._coloured)

    def _strips_at_risk(self, rig: Rig, protocol: Protocol) -> dict[int, int]:
        """A DDP strip has rows of its own, and one that holds its picture does the same with or without data."""
        outputs = (output for output in rig.outputs if output.config.on_loss != "hold" and protocol != "ddp")
        stretches = self.protocol_stretches[Feed.of(protocol)]
        return {
            strip.number: parts[0][0]
            for output in outputs
            for strip in output.strips
            if len(parts := stretches[strip.number]) == 1 and parts[0][0] % SLOTS
        }

    def _fixture_channels(self, rig: Rig, protocol: Protocol) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        strips = self.strips_at_risk[protocol].values()
        # Not by np.union1d, which loads a megabyte of numpy that nothing else needs.
        places = np.array(sorted({*strips, *self.places(rig.fixtures, Feed.of(protocol)).tolist()}), np.intp)
        if protocol == "ddp":
            spans = np.searchsorted(self.ddp.places, places, side="right") - 1
            return places, places + (np.array(self.ddp.starts, np.intp) - np.array(self.ddp.places[:-1], np.intp))[
                spans
            ]
        return places, np.array(rig.universes(protocol), np.intp)[places // SLOTS] * SLOTS + places % SLOTS

    def places(self, props: Iterable[Prop], feed: Feed) -> NDArray[np.intp]:
        """Where each of the props' channels is in that part."""
        stretches = (stretch for prop in props for stretch in self.stretches(prop, feed))
        return np.concatenate(
            [np.zeros(0, np.intp), *(np.arange(place, place + length) for place, length in stretches)]
        )

    def fixtures_part(self, feed: Feed) -> NDArray[np.uint8]:
        """For the parts after DDP, in which the fixtures follow the strips."""
        part = self.part(feed)
        return part[len(part) - self._fixture_channel_count :]

    def origin(self, feed: Feed) -> int:
        return self._origins[feed]

    def part(self, feed: Feed) -> NDArray[np.uint8]:
        return self.levels[self._origins[feed] : self._origins[feed + 1]]

    def stretches(self, prop: Prop, feed: Feed) -> Sequence[tuple[int, int]]:
        """The place in that part, and the length, of each unbroken stretch of the prop's channels."""
        if feed < len(PROTOCOLS):
            return self.protocol_stretches[feed][prop.number]
        if places := self._places.get(feed):
            return [places[prop.number]]
        return [(self.prop_starts[prop.lead.number], prop.lead.channels)]

    def channels(self, prop: Prop, feed: Feed) -> list[NDArray[np.uint8]]:
        part = self.part(feed)
        return [part[place : place + length] for place, length in self.stretches(prop, feed)]

    def prop_part(self, prop: Prop, feed: Feed) -> NDArray[np.uint8]:
        """For the parts after DDP."""
        return self.channels(prop, feed)[0]

    def frozen(self) -> "Canvas":
        """With a copy of the protocols' levels, and no others."""
        twin = copy(self)
        twin.levels = self.levels[: self._origins[Feed.SEQUENCE]].copy()
        return twin

    def _stretches_in(self, rig: Rig, protocol: Protocol) -> list[Sequence[tuple[int, int]]]:
        own = {prop.number: self._stretches_of(prop, protocol) for prop in rig.props if prop.channels}
        return [own[prop.lead.number] for prop in rig.props]

    def _stretches_of(self, prop: Prop, protocol: Protocol) -> Sequence[tuple[int, int]]:
        if (address := getattr(prop.config, protocol)) is None:
            return ()
        if protocol == "ddp":
            return [(self.ddp.place(address.offset), prop.channels)]
        rows = self.rows[protocol]
        return [(rows[each.universe] * SLOTS + each.start, each.length) for each in prop.pieces(protocol)]
