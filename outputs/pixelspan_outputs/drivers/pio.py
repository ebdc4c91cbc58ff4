"""Strips on a Raspberry Pi 5, through the kernel's ws2812-pio driver and its /dev/ledsN.

That driver has a fixed length, shows a frame at once only if it is exactly that long, applies a gamma curve of its
own unless told not to, and neither waits for the wire nor says when it is free. It keeps the last program's picture
and brightness, and sends that picture again whenever the brightness is set.
"""

import errno
import os
import platform
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pixelspan_outputs.board import detect_board
from pixelspan_outputs.chips import BIT_SECONDS
from pixelspan_outputs.device import DOCTOR, Device, DeviceError, Frames, Port
from pixelspan_outputs.device_files import open_device
from pixelspan_outputs.encode import PioEncoder
from pixelspan_outputs.waveform import Pulses, waveform_warnings

PULSES = Pulses(375, 875, 875, 375)
_GAP_SECONDS = 1e-3
"""The kernel's own gap is shorter than a reset, and starts while 16 pixels may still be in its FIFO."""
_IN_CONFIG_TXT = " in /boot/firmware/config.txt, and reboot"


class PioOverlay(NamedTuple):
    """One `dtoverlay=ws2812-pio` line, as the kernel has it."""

    dev_name: str
    """Such as "leds%d", where the kernel fills in the number."""
    leds: int
    channels: int

    def may_be(self, device: Path) -> bool:
        name = Path(os.path.realpath(device)).name  # Path.resolve raises for a loop of links
        return re.fullmatch(re.escape(self.dev_name).replace("%d", r"\d+"), name) is not None


def read_overlays(root: Path = Path("/")) -> list[PioOverlay]:
    overlays = []
    for node in (root / "proc/device-tree").glob("ws2812_pio@*"):
        name = (node / "dev-name").read_text(errors="replace").rstrip("\0")
        leds = int.from_bytes((node / "rpi,num-leds").read_bytes())
        overlays.append(PioOverlay(name, leds, 4 if (node / "rpi,rgbw").exists() else 3))
    return overlays


def kernel_passes_through(release: str) -> bool:
    """Whether brightness 0 surely turns the gamma curve off in this Raspberry Pi kernel. In others it means black.

    The series between 6.12 and 6.18 came out before that change, so their higher numbers prove nothing.
    """
    version = tuple(map(int, re.findall(r"\d+", release)[:3]))
    return (6, 12, 55) < version < (6, 13) or version >= (6, 18)


class PioDevice(Device):
    blocks = True
    stall_advice = "No wiring can cause that. Stop any other program that uses the Pi's PIO, and reboot if it lasts"
    _descriptor: int
    _encoder: PioEncoder
    _device_leds: int

    def __init__(self, device: Path, port: Port, pass_through: bool | None = None) -> None:
        """`pass_through` is found from the kernel's version unless given."""
        super().__init__(port)
        self._device = device
        _, self._leds, self._channels, *_ = port
        self._pass_through = pass_through
        self._free_at = 0.0

    def frame_seconds(self, port: Port) -> float:
        return port.frame_bytes * 8 * BIT_SECONDS + _GAP_SECONDS

    def warnings(self, port: Port) -> Sequence[str]:
        return waveform_warnings("the pio driver's fixed", PULSES, port.chip)

    def open(self) -> None:
        line = f"dtoverlay=ws2812-pio,gpio=18,{self._parameters},dev_name={self._device.name}"
        if_missing = f'On a Pi 5, add "{line}", with the strip\'s GPIO,{_IN_CONFIG_TXT}'
        if_denied = f"Add the udev rule that {DOCTOR} gives"
        self._descriptor = open_device(self._device, os.O_WRONLY, if_missing=if_missing, if_denied=if_denied)
        pass_through = self._pass_through
        if pass_through is None:
            pass_through = detect_board().family != "pi5" or kernel_passes_through(platform.release())
        try:
            self._device_leds = self._find_length()
            self._send(bytes(4 * self._device_leds))  # or a picture that was left dimmed would come back at full
            self._send(b"\x00" if pass_through else b"\xff")  # one byte alone is the brightness
        except (DeviceError, OSError):
            self.close()
            raise
        self._encoder = PioEncoder(self._leds, self._channels, self._device_leds, undo_gamma=not pass_through)

    def write(self, frames: Frames) -> None:
        self._send(self._encoder.encode(frames[0]))

    def close(self) -> None:
        os.close(self._descriptor)

    def _find_length(self) -> int:
        overlays = [overlay for overlay in read_overlays() if overlay.may_be(self._device)]
        if not overlays:
            return self._leds
        # Nothing says which overlay became which numbered device, but a device refuses more than its length.
        shortest, *longer = sorted({overlay.leds for overlay in overlays})
        length = next((leds for leds in reversed(longer) if self._takes_black(leds)), shortest)
        if length < self._leds or not any(overlay[1:] == (length, self._channels) for overlay in overlays):
            raise self._wrong_overlay()
        return length

    def _takes_black(self, leds: int) -> bool:
        try:
            self._write_when_free(bytes(4 * leds), leds)
        except OSError as error:
            if error.errno != errno.EFBIG:
                raise
            return False
        return True

    def _send(self, data: bytes | memoryview) -> None:
        try:
            self._write_when_free(data, self._device_leds)
        except OSError as error:
            if error.errno == errno.EFBIG:
                raise self._wrong_overlay() from None
            cause = f"cannot write to {self._device}: {error.strerror}"
            raise DeviceError(f"{cause}. Check that it is a ws2812-pio device, such as /dev/leds0") from None

    def _write_when_free(self, data: bytes | memoryview, leds: int) -> None:
        """Every write sends all `leds`, even one that is refused as too long."""
        time.sleep(max(0.0, self._free_at - time.monotonic()))
        try:
            os.pwrite(self._descriptor, data, 0)  # the device cannot seek, and a plain write would run off its end
        finally:
            self._free_at = time.monotonic() + self.frame_seconds(self.ports[0]._replace(leds=leds))

    @property
    def _parameters(self) -> str:
        return f"num_leds={self._leds}" + (",rgbw" if self._channels == 4 else "")

    def _wrong_overlay(self) -> DeviceError:
        cause = f"{self._device} is not set up for {self._leds} {'RGBW'[: self._channels]} LEDs"
        rgbw = "" if self._channels == 4 else " and no rgbw"
        return DeviceError(f"{cause}. Give its dtoverlay=ws2812-pio line {self._parameters}{rgbw}{_IN_CONFIG_TXT}")
