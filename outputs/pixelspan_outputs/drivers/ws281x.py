"""Strips on the PWM or PCM unit of a Raspberry Pi up to the 4, through the rpi_ws281x library.

The two PWM channels leave in one transfer, so they are the two ports of one device.
"""

import time
from collections.abc import Sequence

from pixelspan_outputs.board import Family
from pixelspan_outputs.chips import LEAST_RESET_US
from pixelspan_outputs.device import Device, DeviceError, Frames, Port
from pixelspan_outputs.waveform import waveform_warnings
from pixelspan_outputs.ws281x_clock import choose_clock
from pixelspan_outputs.ws281x_library import Hardware, buffer_seconds, timings_of

MAX_LEDS: dict[str, int] = {"PWM": 2700, "PCM": 5400}
"""What fits in one DMA transfer of 64 kB."""
SAFE_DMA = 10
CORRUPTING_DMA = 5
"""The SD card's driver uses it on some boards."""

_LONGEST_PAUSE_SECONDS = 3600
_CRYSTALS: dict[Family, str] = {"pi3": "up to a Pi 3,", "pi4": "on a Pi 4,"}


def transfer_seconds(leds: int) -> float:
    return buffer_seconds(leds) + LEAST_RESET_US / 1e6


class Ws281xDevice(Device):
    blocks = sets_pace = True
    stall_advice = "No wiring can cause that. Stop any other program that uses the Pi's DMA, and reboot if it lasts"
    _hardware: Hardware

    def __init__(self, ports: Sequence[Port], dma: int) -> None:
        super().__init__(*ports)
        self._dma = dma
        self._refusal = ""
        self._pause = 0.25
        self._next_try = 0.0

    def frame_seconds(self, port: Port) -> float:
        return transfer_seconds(port.leds)

    def warnings(self, port: Port) -> Sequence[str]:
        timings = timings_of(self.ports)
        on_pi3, on_pi4 = (
            waveform_warnings(f"{boards} the ws281x driver's nearest", choose_clock(family, timings).pulses, port.chip)
            for family, boards in _CRYSTALS.items()
        )
        warnings = on_pi3 or on_pi4
        if self._dma != SAFE_DMA:
            warnings.append(
                f"only DMA channel {SAFE_DMA} is known to be safe; if the kernel uses {self._dma}, sharing it"
                " can corrupt the SD card. Keep a backup, or move this output to the spi driver"
            )
        return warnings

    def open(self) -> None:
        # Each failed start leaks a little and prints to the log from C, so they come ever further apart.
        if time.monotonic() < self._next_try:
            raise DeviceError(self._refusal)
        try:
            self._hardware = Hardware(self.ports, self._dma)
        except DeviceError as error:
            self._refusal, self._next_try = str(error), time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
            raise
        time.sleep(LEAST_RESET_US / 1e6)  # until now the pin may have been high, or carried another program's pulses

    def write(self, frames: Frames) -> None:
        self._hardware.send(frames)
        time.sleep(self.wire_seconds)  # also before a stop, which cuts off what is still in the unit's FIFO

    def close(self) -> None:
        self._hardware.stop()
