"""What xLights has for one controller. An import reads it from the show's files, and an upload from its requests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.interop.xlights.channels import Block


@dataclass(frozen=True, eq=False)
class Outline:
    """How a model is drawn."""

    name: str
    start: int
    """The absolute channel of its first point."""
    width: int
    """Channels a point."""
    points: NDArray[np.int64]
    """A column and a row for each node."""
    run: int = 0
    """The nodes in each strand, if strands are slanted lines."""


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
    on_later_receiver: bool = False
    """Whether an upload has it on a port's second smart receiver, or on a later one."""
    outline: Outline | None = field(default=None, compare=False)
    """An upload has none."""

    @property
    def channels(self) -> int:
        return self.pixels * self.width


class DmxModel(NamedTuple):
    name: str
    start: int
    """Its first absolute channel."""
    channels: int
    address: int
    remark: str = ""


@dataclass(frozen=True)
class Layout:
    blocks: Sequence[Block]
    """How the controller's channels arrive."""
    ports: Mapping[int, list[PixelString]]
    """The strings of each port, in wire order."""
    dmx_ports: Mapping[int, list[DmxModel]]
    notes: Sequence[str] = ()
    """What was skipped or guessed at, a sentence each."""
    imported: bool = False
    """An import speaks for every port, so one that it leaves out is empty. An upload speaks for those it lists."""
    controller: str = ""
    chips: Mapping[int, str] = field(default_factory=dict)
    ports_guessed: bool = False
    sync_universe: int = 0
