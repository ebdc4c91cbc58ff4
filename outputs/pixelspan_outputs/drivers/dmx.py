"""One DMX512 universe on a serial port, within the timing of ANSI E1.11.

An Enttec Pro widget makes the signal itself, and repeats the last levels that it was given. On a bare UART we make
each packet: a break, a mark, and then the slots.
"""

import math
import struct
import time
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from pixelspan_outputs.device import Device, DeviceBusy, DeviceError, Frames, Port
from pixelspan_outputs.serial_line import SerialLine

MAX_CHANNELS = 512

_LEAST_CHANNELS = 24  # which keeps a packet above the standard's 1204 µs
_MOST_FPS = 44  # that of a full universe. Shorter packets may come faster, but many fixtures cannot keep up
_START_CODE = b"\0"
_TAIL_SECONDS = 1.0
"""How long zeros go to the channels that a reload has dropped. A receiver keeps what a packet does not reach."""

_WIDGET_BAUD, _WIDGET_FPS = 115_200, 40
_SET_PARAMETERS, _SEND_DMX = 4, 6
# No user data; a break of 181 µs and a mark of 21 µs, in steps of 10.67 µs; the rate.
_PARAMETERS = bytes([0, 0, 17, 2, _WIDGET_FPS])

_BAUD, _SLOT_SECONDS = 250_000, 44e-6
_BREAK_SECONDS, _MARK_SECONDS = 176e-6, 24e-6  # about twice the least, and a sleep only ever adds to them
_USB_DELAY_SECONDS = 0.001
_LAST_REPEATS = 2


class DmxDevice(Device):
    blocks = True
    bound_by_wire = False
    _line: SerialLine

    def __init__(
        self,
        device: Path,
        port: Port,
        fps: float,
        now: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        super().__init__(port)
        self._device = device
        self._fps = fps
        self._now, self._sleep = now, sleep
        self._channels = max(port.frame_bytes, _LEAST_CHANNELS)
        self._tail_channels, self._tail_until = 0, -math.inf

    def take_over(self, old: Self) -> None:
        """Sends nothing, so that moving heads stay where they are."""
        self._line = old._line
        self._tail_channels, self._tail_until = old._packet_channels(), self._now() + _TAIL_SECONDS

    def write(self, frames: Frames) -> None:
        self._send(_START_CODE + bytes(frames[0]).ljust(self._packet_channels(), b"\0"))

    def close(self) -> None:
        self._line.close(self.wire_seconds)

    @abstractmethod
    def _send(self, slots: bytes) -> None: ...

    def _packet_channels(self) -> int:
        return max(self._channels, self._tail_channels if self._now() < self._tail_until else 0)

    def _too_fast(self, most_fps: int) -> list[str]:
        warning = f"its DMX line carries {most_fps} fps, not {self._fps:g}. Set fps = {most_fps} on this output"
        return [warning] if self._fps > most_fps else []


class EnttecProDevice(DmxDevice):
    def frame_seconds(self, port: Port) -> float:
        return 1 / _MOST_FPS

    def warnings(self, port: Port) -> Sequence[str]:
        return self._too_fast(_WIDGET_FPS)

    def open(self) -> None:
        self._line = SerialLine(self._device, _WIDGET_BAUD, plugged="adapter", if_unfit="Check the output's device")
        try:
            # A widget keeps whatever another program has set, and allows a mark that is too short.
            self._line.send(_message(_SET_PARAMETERS, _PARAMETERS), self.wire_seconds)
        except BaseException:
            self.close()
            raise

    def _send(self, slots: bytes) -> None:
        message = _message(_SEND_DMX, slots)
        self._line.wait_for_queue(len(message), self.wire_seconds)
        self._line.send(message, self.wire_seconds)


class OpenDmxDevice(DmxDevice):
    _free_at = -math.inf
    _last_sent = b""

    def frame_seconds(self, port: Port) -> float:
        return max(_BREAK_SECONDS + _MARK_SECONDS + _sending_seconds(1 + port.frame_bytes), 1 / _MOST_FPS)

    def warnings(self, port: Port) -> Sequence[str]:
        if self._fps < 2:
            return ["fixtures take a second with no packet for a lost signal. Set fps = 2 or more on this output"]
        return self._too_fast(math.floor(round(1 / self.wire_seconds, 6)))

    def open(self) -> None:
        if_unfit = "DMX needs an FTDI cable, or a Pi's /dev/ttyAMA port"
        self._line = SerialLine(self._device, _BAUD, stop_bits=2, plugged="adapter", if_unfit=if_unfit)
        self._line.clear_rts()  # which switches an Open DMX cable to sending

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self._free_at = old._free_at

    def close(self) -> None:
        """Nothing repeats the last packet but us, and a fog machine that missed its zero would stay on."""
        with suppress(DeviceBusy, DeviceError):
            for _ in range(_LAST_REPEATS if self._last_sent else 0):
                self._send(self._last_sent)
        self._wait_for_wire()
        super().close()

    def _send(self, slots: bytes) -> None:
        self._last_sent = b""
        self._wait_for_wire()
        self._line.wait_for_queue(0, self.wire_seconds)
        self._line.set_break(on=True)
        self._sleep(_BREAK_SECONDS)
        self._line.set_break(on=False)
        self._sleep(_MARK_SECONDS)
        try:
            self._line.send(slots, self.wire_seconds)
        finally:
            self._free_at = self._now() + _sending_seconds(len(slots))
        self._last_sent = slots

    def _wait_for_wire(self) -> None:
        """The kernel does not count the bytes in a USB adapter's own buffer, which a break would cut off."""
        if (wait := self._free_at - self._now()) > 0:
            self._sleep(wait)


def _message(label: int, data: bytes) -> bytes:
    return struct.pack("<BBH", 0x7E, label, len(data)) + data + b"\xe7"


def _sending_seconds(slots: int) -> float:
    return _USB_DELAY_SECONDS + slots * _SLOT_SECONDS
