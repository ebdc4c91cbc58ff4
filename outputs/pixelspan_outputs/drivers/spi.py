"""Strips on a Linux spidev: one-wire chips on the data line alone, clocked chips on data and clock."""

import errno
import fcntl
import os
import re
import struct
import time
from collections.abc import Sequence
from pathlib import Path

from pixelspan_outputs.chips import DEFAULT_CLOCK_HZ, clocked_frame_bytes
from pixelspan_outputs.device import Device, DeviceError, Frames, Port
from pixelspan_outputs.device_files import join_group, open_device
from pixelspan_outputs.encode import ClockedEncoder, OneWireEncoder, one_wire_frame_bytes
from pixelspan_outputs.waveform import slowest_hz, spi_waveform

DEFAULT_BUFSIZ = 4096
MAX_TRANSFER = 65532
"""A Pi splits a longer transfer, and the pause can latch half a frame."""

_BUFSIZ_PARAMETER = Path("/sys/module/spidev/parameters/bufsiz")
_SET_MODE, _SET_BITS_PER_WORD, _SET_SPEED = 0x40016B01, 0x40016B03, 0x40046B04
RAISE_BUFSIZ = "Add spidev.bufsiz=65536 to the one line in /boot/firmware/cmdline.txt, and reboot"
_WITHOUT_DMA_ON_A_PI_4 = re.compile(r"spidev([3-6])\.\d")
_LATCH_MARGIN = 2
"""A WS2801 times its pause by a rough oscillator of its own."""


class SpiDevice(Device):
    blocks = True
    stall_advice = "No wiring can cause that. Stop any other program that uses the Pi's SPI, and reboot if it lasts"
    _descriptor: int
    _encoder: OneWireEncoder | ClockedEncoder | None
    """None for a WS2801, which takes a frame's bytes as they are."""
    _longest_write: int

    def __init__(self, device: Path, port: Port, clock_hz: int = DEFAULT_CLOCK_HZ) -> None:
        """`clock_hz` is for clocked chips; a one-wire chip's timing sets its own."""
        super().__init__(port)
        self._device = device
        self._chip, self._leds, self._channels, *_ = port
        self._waveform = spi_waveform(port.chip.timing) if port.chip.timing else None
        self._request_hz = self._waveform.request_hz if self._waveform else clock_hz
        # Zeros make a one-wire chip's pause, but would be more pixels to a clocked one.
        waits = port.chip.clocked and port.chip.latches_on_pause
        self._latch_seconds = _LATCH_MARGIN * port.chip.reset_seconds if waits else 0.0

    def transfer_bytes(self, leds: int) -> int:
        """A frame's length on the bus. If a pause latches the chip, spidev's `bufsiz` must be at least this."""
        if self._waveform:
            return one_wire_frame_bytes(self._chip, self._waveform, leds * self._channels)
        return leds * self._channels if self._chip.latches_on_pause else clocked_frame_bytes(leds)

    def frame_seconds(self, port: Port) -> float:
        return self.transfer_bytes(port.leds) * 8 / slowest_hz(self._request_hz) + self._latch_seconds

    def warnings(self, port: Port) -> Sequence[str]:
        if not self._chip.latches_on_pause:
            return []
        warnings = []
        if (size := self.transfer_bytes(self._leds)) > DEFAULT_BUFSIZ:
            warnings.append(
                f"a frame is {size} bytes, and spidev takes {DEFAULT_BUFSIZ} unless told otherwise. {RAISE_BUFSIZ}"
            )
        if bus := _WITHOUT_DMA_ON_A_PI_4.fullmatch(self._device.name):
            instead = "bus 0" if self._chip.clocked else 'bus 0, or driver = "dpi"'
            warnings.append(
                f"on a Pi 4, SPI bus {bus[1]} has no DMA, and its pauses under load can garble a frame. Use {instead}"
            )
        return warnings

    def open(self) -> None:
        if_missing = "Enable SPI with dtparam=spi=on in /boot/firmware/config.txt, or this bus's overlay, and reboot"
        self._descriptor = open_device(self._device, os.O_RDWR, if_missing=if_missing, if_denied=join_group("spi"))
        try:
            self._set_up()
        except DeviceError:
            self.close()
            raise

    def _set_up(self) -> None:
        try:
            fcntl.ioctl(self._descriptor, _SET_MODE, struct.pack("B", 0))
            fcntl.ioctl(self._descriptor, _SET_BITS_PER_WORD, struct.pack("B", 8))
            fcntl.ioctl(self._descriptor, _SET_SPEED, struct.pack("I", self._request_hz))
        except OSError as error:
            cause = f"{self._device} does not take SPI settings: {error.strerror}"
            raise DeviceError(f"{cause}. Name an SPI device, such as /dev/spidev0.0") from None
        os.set_blocking(self._descriptor, True)
        bufsiz, size = read_bufsiz(), self.transfer_bytes(self._leds)
        if not self._chip.latches_on_pause:  # so its frame may go in pieces
            self._encoder, self._longest_write = ClockedEncoder(self._leds), bufsiz or DEFAULT_BUFSIZ
        elif bufsiz and size > bufsiz:
            raise self._too_long()
        else:
            frame_bytes = self._leds * self._channels
            self._encoder = OneWireEncoder(self._chip, self._waveform, frame_bytes) if self._waveform else None
            self._longest_write = size

    def write(self, frames: Frames) -> None:
        encoded = self._encoder.encode(frames[0]) if self._encoder else frames[0]
        try:
            for start in range(0, len(encoded), self._longest_write):
                os.write(self._descriptor, encoded[start : start + self._longest_write])
        except OSError as error:
            if error.errno == errno.EMSGSIZE:
                raise self._too_long() from None
            raise DeviceError(f"cannot write to {self._device}: {error.strerror}. See dmesg for why") from None
        if self._latch_seconds:
            time.sleep(self._latch_seconds)  # from the transfer's real end, however late that was

    def close(self) -> None:
        os.close(self._descriptor)

    def _too_long(self) -> DeviceError:
        size = self.transfer_bytes(self._leds)
        return DeviceError(f"a frame of {self._leds} LEDs is {size} bytes, more than spidev's bufsiz. {RAISE_BUFSIZ}")


def read_bufsiz() -> int | None:
    try:
        return int(_BUFSIZ_PARAMETER.read_text())
    except (OSError, ValueError):
        return None
