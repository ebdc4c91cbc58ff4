"""A rig's flat render tables, which the kernel runs.

A map has a place on the canvas for each channel of each of a prop's LEDs, counted from its first channel. Props that
are wired alike share one, so the maps of a large rig stay in the cache. There is a row for every feed from the start,
so a change of feed compiles nothing.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Prop, Rig, RigFixture, RigOutput, RigStrip
from pixelspan.config.schema.model import Fader, White
from pixelspan.core.canvas import Canvas, Feed
from pixelspan.core.kernel.arrays import struct_of_uint32
from pixelspan.core.render.colour import curve_levels, powers_of, scales_of
from pixelspan.core.render.faders import NO_FADER
from pixelspan.core.render.mapping import COLOURS, led_cells, led_pixels, lit_bytes

# As the structs in the kernel's render.c, which explains the fields.
_PROP = struct_of_uint32(
    "number wire_at length width source_at map_at curve_at curves colours bytes order powers_at white dithers older_by"
    " follows_master master_fader dimmer"
)
_OUTPUT = struct_of_uint32("first_prop end_prop wire_at frame_length length width dithers spread_forward spread_back")
WHITES = get_args(White)
_AS_MAPPED = 0b11100100
"""The `order` 0, 1, 2, 3, in two bits each: the map has put the colours in wire order already."""
_NO_FADERS = 0, NO_FADER, NO_FADER
Stretches = Sequence[tuple[int, int]]


class _Pool:
    """Arrays joined into one, each once."""

    def __init__(self) -> None:
        self._arrays: list[NDArray[Any]] = []
        self._starts: dict[Hashable, int] = {}
        self._length = 0

    def start_of(self, key: Hashable, make: Callable[..., NDArray[Any]], *arguments: Any) -> int:
        if (start := self._starts.get(key)) is None:
            self._arrays.append(make(*arguments))
            start = self._starts[key] = self._length
            self._length += len(self._arrays[-1])
        return start

    def joined(self) -> NDArray[Any]:
        joined, self._arrays, self._starts = np.concatenate(self._arrays), [], {}
        return joined


class Tables:
    """The wire is the frames of `rig.lit_outputs`, joined. `props` are in the order in which they lie on it."""

    def __init__(self, rig: Rig, canvas: Canvas) -> None:
        self.outputs = np.zeros(len(rig.lit_outputs), _OUTPUT)
        self.scales = np.zeros((len(rig.props), 4))
        self.wire_bytes = 0
        self.needs_no_desk = np.zeros(len(rig.props), bool)
        """The props that `point` gives their faders' second numbers, which `Faders` explains."""
        self._canvas = canvas
        self._faders: dict[Fader | None, int] = {fader: number for number, fader in enumerate(rig.faders, 1)}
        self._master_fader = self._faders.get(rig.config.master, NO_FADER)
        self._maps, self._curves, self._powers = _Pool(), _Pool(), _Pool()
        self._curves.start_of(None, np.zeros, 256, np.uint8)
        self._by_feed = np.zeros((len(rig.props), Feed.NEWER + 1), _PROP)
        self._lay_out(rig.lit_outputs)
        self.maps, self.curves, self.powers = self._maps.joined(), self._curves.joined(), self._powers.joined()
        self.props = self._by_feed[:, Feed.STANDBY].copy()

    def point(self, feeds: NDArray[np.intp]) -> None:
        """Takes the part of the canvas that each of `Rig.props` is to show."""
        rows = np.arange(len(feeds)) * self._by_feed.shape[1] + feeds[self.props["number"]]
        self._by_feed.take(rows, out=self.props, mode="clip")
        if self._faders:
            needs_no_desk = self.needs_no_desk[self.props["number"]]
            for faders in (self.props["master_fader"], self.props["dimmer"]):
                faders[needs_no_desk & (faders != NO_FADER)] += len(self._faders)

    def _lay_out(self, outputs: Sequence[RigOutput]) -> None:
        place = 0
        for number, output in enumerate(outputs):
            first, dithers = place, any(strip.config.dither for strip in output.strips)
            for place, prop in enumerate(output.props, first):
                rows = self._strip_rows(prop, output) if isinstance(prop, RigStrip) else self._fixture_rows(prop)
                self._by_feed[place] = rows
            place += 1
            leds = output.led_bytes, output.channels_per_led, dithers, *spread_strides(output.leds)
            self.outputs[number] = first, place, self.wire_bytes, output.frame_bytes, *leds
            self.wire_bytes += output.frame_bytes

    def _fixture_rows(self, fixture: RigFixture) -> list[tuple[int, ...]]:
        follows, self.scales[fixture.number] = fixture.config.follow_master, 255
        head = fixture.number, self.wire_bytes + fixture.start, fixture.channels, 1
        # Each channel is an LED of one colour and one byte, with no gamma, white, dithering or blending.
        colours, bytes_a_colour, order, white, dithers, older_by = 1, 1, 0, 0, 0, 0
        conversion = *self._curve(1, (255,)), colours, bytes_a_colour, order, self._power(1, 8), white, dithers
        tail = *conversion, older_by, follows, self._master_fader * follows, NO_FADER
        return [(*head, *source, *tail) for source in self._sources(fixture, None)]

    def _strip_rows(self, strip: RigStrip, output: RigOutput) -> list[tuple[int, ...]]:
        """One for each feed, with the fields of `_PROP` in their order."""
        config, lit, width, scales = strip.config, lit_bytes(strip), len(strip.order), scales_of(strip)
        self.scales[strip.number, :width] = scales
        head = strip.number, self.wire_bytes + lit.start, lit.stop - lit.start, width
        faders = 1, self._master_fader, self._faders[config.dimmer] if config.dimmer else NO_FADER
        in_wire_order = tuple(map(COLOURS.index, strip.order))
        curve = (0, 0) if config.dither else self._curve(config.gamma, scales)
        plain = *curve, width, 1, _AS_MAPPED, self._power(config.gamma, 8), 0, config.dither

        def converted(bits: int) -> tuple[int, ...]:
            order = sum(colour << 2 * byte for byte, colour in enumerate(in_wire_order))
            sent = len(strip.colours), config.bits // 8, order
            return 0, 0, *sent, self._power(config.gamma, bits), WHITES.index(strip.white), config.dither

        as_sent = tuple(range(strip.pixel_channels))
        is_plain = config.bits == 8 and strip.white == "sent"
        channels, conversion = (in_wire_order, plain) if is_plain else (as_sent, converted(config.bits))
        sources = self._sources(strip, channels)
        rows = [(*head, *source, *conversion, 0, *faders) for source in sources]
        rows[Feed.TEST] = (*head, *self._source(strip, Feed.TEST, in_wire_order), *plain, 0, *_NO_FADERS)
        rows[Feed.TRIAL] = (*head, *sources[Feed.TRIAL], *conversion, 0, *_NO_FADERS)
        if output.config.on_loss == "color":
            rows[Feed.STANDBY] = (*head, *self._source(strip, Feed.STANDBY, in_wire_order), *plain, 0, *faders)
        if config.interpolate:
            older_by = self._canvas.origin(Feed.OLDER) - self._canvas.origin(Feed.NEWER)
            rows[Feed.NEWER] = (*head, *self._source(strip, Feed.NEWER, as_sent), *converted(16), older_by, *faders)
        return rows

    def _sources(self, prop: Prop, channels: tuple[int, ...] | None) -> list[tuple[int, int]]:
        """For each feed. One that a prop cannot show gets the sequence."""
        canvas, sequence = self._canvas, self._source(prop, Feed.SEQUENCE, channels)
        sources = [sequence] * (Feed.NEWER + 1)
        for part in (Feed.LOOK, Feed.STANDBY, Feed.TRIAL):
            sources[part] = canvas.origin(part) + canvas.stretches(prop, part)[0][0], sequence[1]
        for feed, stretches in enumerate(canvas.protocol_stretches):
            if stretches[prop.number]:
                sources[feed] = self._source(prop, Feed(feed), channels)
        return sources

    def _source(self, prop: Prop, feed: Feed, channels: tuple[int, ...] | None) -> tuple[int, int]:
        """Where its first channel is, and where its map. `channels` are those of a pixel that each LED takes."""
        stretches = self._canvas.stretches(prop, feed)
        first = stretches[0][0]
        shape = tuple([(place - first, length) for place, length in stretches])
        if isinstance(prop, RigStrip) and channels:
            config, on_grid = prop.config, prop.grid is not None and not self._canvas.is_painted(prop, feed)
            wiring = config.lit_leds, config.zigzag, config.reverse, prop.number if on_grid else None
            shown = led_cells if on_grid else led_pixels
            map_at = self._maps.start_of((channels, wiring, shape), _strip_map, prop, shown, shape, channels)
        else:
            map_at = self._maps.start_of(shape, _places, shape)
        return self._canvas.origin(feed) + first, map_at

    def _curve(self, gamma: float, scales: tuple[float, ...]) -> tuple[int, int]:
        scales = scales[:1] if len(set(scales)) == 1 else scales
        return self._curves.start_of((gamma, scales), curve_levels, gamma, scales), len(scales)

    def _power(self, gamma: float, bits: int) -> int:
        return self._powers.start_of((gamma, bits), powers_of, gamma, bits)


def spread_strides(leds: int) -> tuple[int, int]:
    """The LEDs that dimming rounds up are each so far on from the last, failing that so far back, or else both.

    That is the three-gap theorem, and for the golden ratio the two are the last Fibonacci numbers below `leds`.
    """
    forward = back = 1
    while forward + back < leds:
        forward, back = (forward + back, back) if forward <= back else (forward, forward + back)
    return forward, back


def _places(stretches: Stretches) -> NDArray[np.uint32]:
    return np.concatenate([np.arange(place, place + length, dtype=np.uint32) for place, length in stretches])


def _strip_map(
    strip: RigStrip, shown: Callable[[RigStrip], NDArray[np.intp]], stretches: Stretches, channels: tuple[int, ...]
) -> NDArray[np.uint32]:
    """It looks up only the channels that it takes, which on a grid are a small part of the stretches."""
    wanted = (shown(strip)[:, None] * len(channels) + channels).ravel()
    if len(stretches) > 1:
        starts, lengths = np.array(stretches).T
        ends = lengths.cumsum()
        wanted += (starts + lengths - ends)[ends.searchsorted(wanted, "right")]
    return wanted.astype(np.uint32)
