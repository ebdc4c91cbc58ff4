"""The pipeline as it was between two frames. Diagnosis, status, metrics and pictures read this and nothing else."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Prop, Rig, RigOutput
from pixelspan.config.schema.model import Fader, Protocol
from pixelspan.core.canvas import SLOTS, Canvas, Feed, rows_between
from pixelspan.core.inputs.views import NEVER, InputView, SenderView
from pixelspan.status import OutputState


class SocketView(NamedTuple):
    kernel_drops: int
    buffer_bytes: int
    wanted_bytes: int


class PropsView(NamedTuple):
    """The Router's arrays, with an entry for each of `Rig.props`."""

    feeds: NDArray[np.intp]
    protocols: NDArray[np.intp]
    has_protocol: NDArray[np.bool_]
    waiting_since: NDArray[np.float64]
    heard_at: NDArray[np.float64]
    live_until: NDArray[np.float64]
    lost: NDArray[np.bool_]
    silent_from: NDArray[np.float64]
    silent_until: NDArray[np.float64]
    silent_feeds: NDArray[np.intp]
    overridden: NDArray[np.bool_]
    synced: NDArray[np.bool_]
    was_synced: NDArray[np.bool_]
    needs_no_desk: NDArray[np.bool_]


class ClockView(NamedTuple):
    devices: list[int]
    fps: float
    follows: bool
    capped: bool
    locked: bool
    senders: list[int]


class DeviceView(NamedTuple):
    key: Hashable
    """The same for as long as the device carries on."""
    state: OutputState
    detail: str
    is_open: bool
    frames: int
    late_frames: int
    wire_seconds: float
    last: list[bytes]
    loads: tuple[Sequence[int], ...]
    measured_hz: float | None


class FaderView(NamedTuple):
    protocol: Protocol
    level: int
    is_held: bool
    """Whether no sender has its channel now."""
    has_gone: bool
    """Whether that has lasted, so that it no longer scales sequences and loss colours."""


class LeftoverView(NamedTuple):
    name: str
    supplies: frozenset[str]
    amps: float
    is_stuck: bool


class OutputView(NamedTuple):
    output: RigOutput
    device: DeviceView
    clock: ClockView
    frame: bytes
    steps: int
    """The most that its LEDs may be showing."""
    wanted: int
    allowed: int


@dataclass(frozen=True)
class Snapshot:
    at: float
    rig: Rig
    canvas: Canvas
    """With the levels of the three protocols alone."""
    inputs: Mapping[Protocol, InputView]
    sockets: Mapping[Protocol, SocketView]
    props: PropsView
    clocks: list[ClockView]
    """Of two that list a device, the later holds."""
    devices: list[DeviceView]
    wanted: list[int]
    allowed: list[int]
    leftovers: list[LeftoverView]
    regroupings: int
    """Changes when a strip's senders may have."""
    faders: Mapping[Fader, FaderView]
    """Those that have been heard."""
    master: float
    """The level that is set by hand, from 0 to 1, as far as it has faded."""
    sequence_failed: bool
    """Whether nothing that [playback] names can be played."""

    @cached_property
    def outputs(self) -> list[OutputView]:
        """One for each of `rig.lit_outputs`."""
        clocks, found = {number: clock for clock in self.clocks for number in clock.devices}, list[OutputView]()
        for number, (device, (outputs, ports, _)) in enumerate(zip(self.devices, self.rig.devices, strict=True)):
            steps = map(max, zip(*device.loads, strict=True))
            for output, *rest in zip(outputs, device.last, steps, self.wanted[ports], self.allowed[ports], strict=True):
                found.append(OutputView(output, device, clocks[number], *rest))  # type: ignore[arg-type]
        return found

    def senders_of(self, prop: Prop, protocol: Protocol) -> list[SenderView]:
        return self._senders_of_rows(self.canvas.prop_rows[protocol][prop.number], protocol)

    def fader(self, fader: Fader) -> tuple[int, list[SenderView]] | None:
        """Its level from 0 to 255 and those who still send it, or None if it has never been heard."""
        if (view := self.faders.get(fader)) is None:
            return None
        row = self.canvas.rows[view.protocol][getattr(fader, view.protocol).universe]
        return view.level, [] if view.is_held else self._senders_of_rows([row], view.protocol)

    def _senders_of_rows(self, rows: list[int], protocol: Protocol) -> list[SenderView]:
        source = self.inputs[protocol]
        return [
            source.senders[number] for number in {each for row in rows for each in source.row_senders[row]} if number
        ]

    def monitor(self, protocol: Protocol, universe: int) -> bytes | None:
        """A universe's 512 levels, if any have come. For DDP, those from offset 512 times its number."""
        source, levels = self.inputs[protocol], self.canvas.part(Feed.of(protocol))
        watched, start = source.watched.get(universe), universe * SLOTS
        if protocol != "ddp":
            if (row := self.canvas.rows[protocol].get(universe)) is None:
                return watched
            return levels[row * SLOTS :][:SLOTS].tobytes() if source.heard_at[row] > NEVER else None
        parts = list(self.canvas.ddp.overlaps(start, start + SLOTS))
        if not watched and not (parts and source.heard_at.max(initial=NEVER) > NEVER):
            return None
        block = bytearray(watched or bytes(SLOTS))
        for first, last, place in parts:
            block[first - start : last - start] = levels[place : place + last - first].tobytes()
        return bytes(block)

    def silent_for(self, protocol: Protocol, universe: int) -> float | None:
        """Seconds since the levels that `monitor` gives last came, if they ever have."""
        source = self.inputs[protocol]
        times = [source.watched_at.get(universe, NEVER)]
        if protocol == "ddp":
            edges = self.canvas.ddp_edges
            for first, last, place in self.canvas.ddp.overlaps(universe * SLOTS, (universe + 1) * SLOTS):
                times.append(source.heard_at[rows_between(edges, place, place + last - first)].max())
        elif (row := self.canvas.rows[protocol].get(universe)) is not None:
            times.append(source.heard_at[row])
        return max(0.0, self.at - float(max(times))) if max(times) > NEVER else None
