"""An input as it was at one moment. The frame thread only copies; what takes work is left to whoever reads."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.core.inputs.strays import Stray

NEVER = -1e12
"""The time of something that has not happened. Finite, so that it can be subtracted from itself."""

Standing = Literal["merging", "driving", "outranked"]
LENGTH_REMEMBERED_SECONDS = 5.0


class SenderView(NamedTuple):
    """The fields of an Assembler, and then of its Cadence."""

    packets: int
    born_at: float
    last_at: float
    synced_until: float
    sync_lost_at: float
    sync_address: int
    number: int
    address: str
    name: str
    frames: int
    frame_at: float
    period: float | None
    steady_period: float | None


class StreamView(NamedTuple):
    """The fields of a Stream."""

    index: int  # type: ignore[assignment]
    universe: int
    name: str
    priority: int
    rank: int
    standing: Standing
    shown: bool
    born_at: float
    slots: int
    most_slots: int
    most_slots_at: float
    source: int
    address: str

    def longest(self, now: float) -> int:
        """The most slots that it has sent lately."""
        return self.slots if now - self.most_slots_at > LENGTH_REMEMBERED_SECONDS else self.most_slots


class StreamFields(list[tuple[Any, ...]]):
    """Each stream's. Snapshots share one until a stream changes."""

    @cached_property
    def by_universe(self) -> dict[int, list[StreamView]]:
        found: dict[int, list[StreamView]] = {}
        for stream in map(StreamView._make, self):
            found.setdefault(stream.universe, []).append(stream)
        return found


class SourceView(NamedTuple):
    number: int
    address: str
    senders: list[SenderView]
    cid: bytes = b""
    missed: int = 0
    """How many packets its sequence numbers say were lost."""
    pieces: Sequence[tuple[int, int]] = ()
    """For DDP: where on its part of the canvas its last frame went."""
    reach: tuple[int, int] = (0, 0)
    """For DDP: the lowest and highest offset of its recent packets."""


@dataclass(frozen=True)
class InputView:
    packets: int
    dropped: dict[str, int]
    heard_at: NDArray[np.float64]
    live_until: NDArray[np.float64]
    row_senders: NDArray[np.int64]
    unmapped: Collection[Stray]
    refused: Collection[Stray]
    crowded_out: Collection[Stray]
    watched: dict[int, bytes]
    watched_at: dict[int, float]
    sources: list[SourceView] = field(default_factory=list)
    stream_fields: StreamFields = field(default_factory=StreamFields)
    stream_last_at: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    """By a stream's index."""
    stream_sequence: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))
    stream_serial: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    """The sequence number of each stream's last packet, and that packet's place among all."""
    drops: dict[str, Collection[Stray]] = field(default_factory=dict)
    """By reason, for those that have no table of their own here."""
    previews: Collection[Stray] = ()
    written: bytes = b""
    """For DDP: 1 for each place that any sender has written."""
    spills: Collection[Stray] = ()
    """For DDP: packets of which props take only a part, with their levels."""

    @property
    def streams_of(self) -> dict[int, list[StreamView]]:
        """By universe, oldest first."""
        return self.stream_fields.by_universe

    @cached_property
    def senders(self) -> dict[int, SenderView]:
        return {sender.number: sender for source in self.sources for sender in source.senders}
