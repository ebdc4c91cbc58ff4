"""Turns each port's bytes into rows of display pixels."""

from collections.abc import Sequence
from math import ceil

from pixelspan_outputs.device import Port
from pixelspan_outputs.drivers.dpi.mode import PINS, ROW_BYTES, Mode, slots_of_a_one
from pixelspan_outputs.drivers.dpi.picture import Picture
from pixelspan_outputs.kernel.encode import DpiKernel


class Encoder:
    def __init__(self, ports: Sequence[Port], mode: Mode) -> None:
        lengths = {PINS.index(port.gpio): port.frame_bytes for port in ports}
        long_ones = sum(1 << PINS.index(port.gpio) for port in ports if slots_of_a_one(port.chip) == 3)
        self._mode, self._rows = mode, ceil(max(lengths.values()) / ROW_BYTES)
        self._kernel = DpiKernel(lengths, long_ones, mode.width, mode.clocks_per_slot)

    def draw(self, frames: bytes, picture: Picture) -> None:
        """`frames` are the ports' own, joined end to end."""
        if picture.mode != self._mode:
            raise ValueError(f"a picture for {picture.mode}, not {self._mode}")
        picture.use_rows(self._rows)
        self._kernel.encode(frames, picture.address, picture.pitch)
