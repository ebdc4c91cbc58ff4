"""A microcontroller on a serial port that speaks Adalight, as WLED does."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

from pixelspan_outputs.device import Device, Frames, Port
from pixelspan_outputs.encode import adalight_header
from pixelspan_outputs.serial_line import SerialLine

MAX_LEDS = 65536
SETTLE_SECONDS = 3.0
"""How long frames are black after each open. A board that has just been plugged in or reset starts to listen in the
middle of a frame, and WLED takes bytes outside one as commands: 0xB0 to 0xB7 change its baud rate."""

_HEADER_BYTES = 6
_BITS_PER_BYTE = 10  # with a start and a stop bit
_USUAL_BAUDS = (115_200, 230_400, 460_800, 921_600, 1_000_000, 1_500_000, 2_000_000)


class AdalightDevice(Device):
    blocks = True
    bound_by_wire = False
    _line: SerialLine
    _settled_at: float

    def __init__(
        self, device: Path, port: Port, baud: int, fps: float, now: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__(port)
        self._device = device
        self._baud = baud
        self._leds = port.leds
        self._fps = fps
        self._now = now

    def frame_seconds(self, port: Port) -> float:
        return _frame_bytes(port.leds) * _BITS_PER_BYTE / self._baud

    def warnings(self, port: Port) -> Sequence[str]:
        needed = _frame_bytes(self._leds) * _BITS_PER_BYTE * self._fps
        if needed <= self._baud:
            return []
        reached = math.floor(10 / self.wire_seconds) / 10
        enough = next((baud for baud in _USUAL_BAUDS if baud >= needed), None)
        fix = f"Set baud = {enough} here and on the controller" if enough else "Share the pixels among several ports"
        return [f"{self._baud} baud carries {self._leds} pixels at {reached:g} fps, not {self._fps:g}. {fix}"]

    def open(self) -> None:
        if_unfit = "Check the output's device and baud"
        self._line = SerialLine(self._device, self._baud, plugged="controller", if_unfit=if_unfit)
        self._settled_at = self._now() + SETTLE_SECONDS

    def take_over(self, old: Self) -> None:
        self._line, self._settled_at = old._line, old._settled_at
        try:
            if old._leds > self._leds:
                old.write([bytes(old.ports[0].frame_bytes)])
        except BaseException:
            self.close()
            raise

    def write(self, frames: Frames) -> None:
        frame = frames[0] if self._now() >= self._settled_at else bytes(len(frames[0]))
        # At most a frame is ahead, so that a controller slower than its port gets no queue of old ones.
        self._line.wait_for_queue(_frame_bytes(self._leds), self.wire_seconds)
        self._line.send(adalight_header(self._leds) + frame, self.wire_seconds)

    def close(self) -> None:
        self._line.close(self.wire_seconds)


def _frame_bytes(leds: int) -> int:
    return _HEADER_BYTES + 3 * leds
