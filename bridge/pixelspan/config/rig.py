"""A valid config with its defaults and references worked out. Everything after loading works from this."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple

from pixelspan.config.grid_layout import Layout, composed
from pixelspan.config.schema.model import (
    UNIVERSE_PROTOCOLS,
    Config,
    Fader,
    Fixture,
    Grid,
    Look,
    Output,
    Strip,
    Supply,
    UniverseAddress,
    UniverseProtocol,
    White,
)
from pixelspan.errors import Fault
from pixelspan_outputs.chips import CHIPS, Chip
from pixelspan_outputs.device import Port

PropKind = Literal["strip", "fixture"]


def entry_fault(table: str, number: int, name: str, key: str, cause: str, fix: str) -> Fault:
    """A fault at one key of a named entry, such as a [[strip]], or at all of it if `key` is empty."""
    entry = f'{table} "{name}"'
    return Fault(f"{entry}: {key}" if key else entry, cause, fix, (table, number, *filter(None, key.split("."))))


class Addressed(NamedTuple):
    """The entry of the config that has a prop's inputs: its own, or its grid's."""

    table: str
    number: int
    name: str

    def __str__(self) -> str:
        return f'{self.table} "{self.name}"'

    @property
    def path(self) -> tuple[str, int]:
        return self.table, self.number

    def fault(self, key: str, cause: str, fix: str) -> Fault:
        return entry_fault(*self, key, cause, fix)


class Piece(NamedTuple):
    """The part of a strip that lies in one universe."""

    universe: int
    start: int
    """The first channel, from 0."""
    length: int
    size: int
    """How many of the universe's channels the config says the sender fills."""


def pieces(address: UniverseAddress, channels: int) -> Iterator[Piece]:
    start, step = address.channel - 1, 0
    while channels > 0:
        size = address.size[min(step, len(address.size) - 1)]
        length = min(size - start, channels)
        yield Piece(address.universe + step, start, length, size)
        start, step, channels = 0, step + 1, channels - length


def count_universes(channels: int, sizes: Sequence[int]) -> int:
    """How many universes the channels fill, without listing them. The last of `sizes` repeats."""
    for step, size in enumerate(sizes):
        if channels <= 0:
            return step
        channels -= size
    return len(sizes) + max(0, -(-channels // sizes[-1]))


@dataclass(frozen=True, eq=False)
class RigGrid:
    config: Grid
    number: int
    """Its place among the file's grids, from 0."""
    layout: Layout
    map_file: bytes = field(default=b"", repr=False)

    @property
    def name(self) -> str:
        return self.config.name


@dataclass(frozen=True)
class RigStrip:
    """The first strip of a grid takes the whole picture's channels. The others take none, and show parts of those."""

    kind: ClassVar[PropKind] = "strip"
    config: Strip
    """On a grid, with the grid's inputs."""
    number: int
    """Its place among the file's strips, from 0."""
    order: str
    """On the wire."""
    first_led: int
    """Where it starts on its output's chain, from 0."""
    fseq_start: int
    """Its first channel in a sequence file, from 0."""
    white: White = "sent"
    grid: RigGrid | None = None
    first_on_grid: int = 0
    """The first of its grid's LEDs that it takes, from 0."""
    follows: "RigStrip | None" = None
    """The first strip of its grid, if that is another."""

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def lead(self) -> "RigStrip":
        """The strip that has its channels."""
        return self.follows or self

    @property
    def sent_pixels(self) -> int:
        if self.grid is None:
            return self.config.pixels
        return 0 if self.follows else self.grid.layout.width * self.grid.layout.height

    @property
    def channels(self) -> int:
        """How many channels it takes from a sender."""
        return self.sent_pixels * self.pixel_channels

    @property
    def addressed(self) -> Addressed:
        if self.grid:
            return Addressed("grid", self.grid.number, self.grid.name)
        return Addressed("strip", self.number, self.name)

    @property
    def colours(self) -> str:
        """Those that a sender sends for each pixel."""
        return "RGBW" if len(self.order) == 4 and self.white == "sent" else "RGB"

    @property
    def pixel_channels(self) -> int:
        return len(self.colours) * self.config.bits // 8

    def __del__(self) -> None:
        """Any Python that runs here lets the frame thread have its turn while a large rig is freed."""

    def pieces(self, protocol: UniverseProtocol) -> Iterator[Piece]:
        address = self.config.sacn if protocol == "sacn" else self.config.artnet
        return pieces(address, self.channels) if address else iter(())

    def fault(self, key: str, cause: str, fix: str) -> Fault:
        return entry_fault("strip", self.number, self.name, key, cause, fix)


@dataclass(frozen=True)
class RigFixture:
    kind: ClassVar[PropKind] = "fixture"
    config: Fixture
    number: int
    """Its place in `Rig.props`, after every strip."""
    entry: int
    """Its place among the file's fixtures, from 0."""
    start: int
    """Its first channel on its output, from 0."""
    fseq_start: int
    """Without an `fseq` key, this is only where a recording puts it."""
    holds: bool = False
    """Whether it keeps its levels when its data stops, and does not go to zero."""

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def channels(self) -> int:
        return self.config.channels

    @property
    def lead(self) -> "RigFixture":
        return self

    @property
    def addressed(self) -> Addressed:
        return Addressed("fixture", self.entry, self.name)

    def pieces(self, protocol: UniverseProtocol) -> Iterator[Piece]:
        address = self.config.sacn if protocol == "sacn" else self.config.artnet
        return pieces(address, self.channels) if address else iter(())

    def fault(self, key: str, cause: str, fix: str) -> Fault:
        return entry_fault("fixture", self.entry, self.name, key, cause, fix)


Prop = RigStrip | RigFixture


@dataclass(frozen=True)
class RigOutput:
    config: Output
    number: int
    """Its place among the file's outputs, from 0."""
    strips: tuple[RigStrip, ...]
    fps: float
    channels_per_led: int
    supply: Supply | None
    folder: Path
    """Where relative paths start."""
    fixtures: tuple[RigFixture, ...] = ()

    @property
    def props(self) -> tuple[Prop, ...]:
        return self.strips + self.fixtures

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def chip(self) -> Chip:
        return CHIPS[self.config.chip]

    @cached_property
    def leds(self) -> int:
        return sum(strip.config.chain_leds for strip in self.strips)

    @property
    def port(self) -> Port:
        return Port(self.chip, self.leds, self.channels_per_led, plain_channels=self.frame_bytes - self.led_bytes)

    @property
    def led_bytes(self) -> int:
        """The first part of a frame, which alone draws current."""
        return self.leds * self.channels_per_led

    @cached_property
    def frame_bytes(self) -> int:
        return max([self.led_bytes, *(fixture.start + fixture.channels for fixture in self.fixtures)])

    @cached_property
    def idle_amps(self) -> float:
        return self.leds * self.chip.idle_ma / 1000

    @cached_property
    def amps_per_step(self) -> float:
        """What one channel draws for each of its 255 steps."""
        return (self.config.ma_per_channel or self.chip.ma_per_channel) / 255 / 1000

    def amps(self, steps: float) -> float:
        """The estimate, to the milliamp, for a frame whose levels add up to `steps`."""
        return round(self.idle_amps + steps * self.amps_per_step, 3)

    def fault(self, key: str, cause: str, fix: str) -> Fault:
        return entry_fault("output", self.number, self.name, key, cause, fix)


class RigDevice(NamedTuple):
    outputs: tuple[RigOutput, ...]
    """One for each of its ports."""
    ports: slice
    """Where they are in `Rig.lit_outputs`."""
    fps: float


@dataclass(frozen=True, eq=False)
class Rig:
    config: Config
    outputs: tuple[RigOutput, ...]
    strips: tuple[RigStrip, ...]
    folder: Path
    text: str
    """The TOML that it came from, token and all."""
    fixtures: tuple[RigFixture, ...] = ()
    adjustments: Mapping[str, str] = field(default_factory=dict)
    """By output: how it differs from what a config of an earlier release says, and what to do about that."""
    grids: tuple[RigGrid, ...] = ()

    @cached_property
    def patched_strips(self) -> tuple[RigStrip, ...]:
        """As a sender sees them: the first strip of a grid stands for all of it."""
        return tuple(strip for strip in self.strips if not strip.follows)

    @property
    def maps(self) -> dict[str, bytes]:
        """By name, as they were read. The library's may have been edited or deleted since."""
        return {composed(grid.config.map): grid.map_file for grid in self.grids if grid.config.map}

    def strips_of(self, grid: RigGrid) -> list[RigStrip]:
        return self._strips_by_grid.get(grid, [])

    @cached_property
    def _strips_by_grid(self) -> dict[RigGrid | None, list[RigStrip]]:
        found: dict[RigGrid | None, list[RigStrip]] = {}
        for strip in self.strips:
            found.setdefault(strip.grid, []).append(strip)
        return found

    @cached_property
    def props(self) -> tuple[Prop, ...]:
        """All that takes channels from a sender: the strips, and then the fixtures."""
        return self.strips + self.fixtures

    def look(self, name: str) -> Look | None:
        """By its name, or else by that in any letter case."""
        looks, folded = self.config.look, name.strip().casefold()
        found = [look for look in looks if look.name.strip().casefold() == folded]
        return next((look for look in found if look.name == name), found[0] if found else None)

    @property
    def listed_sequences(self) -> list[str]:
        """The names in the playlists of [playback] and of the looks, each once."""
        playlists = self.config.playback.playlist, *(look.playlist for look in self.config.look)
        return list(dict.fromkeys(name for playlist in playlists for name in playlist))

    @property
    def library_folder(self) -> Path:
        return self.folder / self.config.playback.folder

    @cached_property
    def faders(self) -> list[Fader]:
        """The master's and the strips' dimmers, each once."""
        named = (self.config.master, *(strip.config.dimmer for strip in self.strips))
        return [fader for fader in dict.fromkeys(named) if fader and (fader.sacn or fader.artnet)]

    @cached_property
    def lit_outputs(self) -> tuple[RigOutput, ...]:
        """The outputs that have props, device by device. The others are never opened."""
        return tuple(output for device in self.devices for output in device.outputs)

    @cached_property
    def devices(self) -> tuple[RigDevice, ...]:
        groups: dict[str | int, list[RigOutput]] = {}
        for output in self.outputs:
            if output.strips or output.fixtures:
                groups.setdefault(output.config.shared_device() or output.number, []).append(output)
        starts = accumulate(map(len, groups.values()), initial=0)
        return tuple(
            RigDevice(tuple(group), slice(start, start + len(group)), max(output.fps for output in group))
            for group, start in zip(groups.values(), starts, strict=False)
        )

    @cached_property
    def shortest_loss_timeout(self) -> float:
        return min(output.config.loss_timeout for output in self.outputs)

    def universes(self, protocol: UniverseProtocol) -> list[int]:
        return self._universes[protocol]

    @cached_property
    def _universes(self) -> dict[str, list[int]]:
        return {
            protocol: sorted(
                {piece.universe for prop in self.props for piece in prop.pieces(protocol)}
                | {channel.universe for fader in self.faders if (channel := getattr(fader, protocol))}
            )
            for protocol in UNIVERSE_PROTOCOLS
        }
