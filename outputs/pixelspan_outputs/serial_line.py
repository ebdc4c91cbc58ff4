"""A serial port that takes whole frames, and never waits long for one that has stopped."""

import fcntl
import os
import select
import struct
import termios
import time
from contextlib import suppress
from pathlib import Path

from pixelspan_outputs.device import DeviceBusy, DeviceError
from pixelspan_outputs.device_files import RecordStream, join_group, open_device, queued_bytes

PATIENCE_SECONDS = 0.25
"""How much longer than its wire time a frame may take before the port counts as stalled."""

# Linux's way to a rate that has no name: struct termios2, of which we change c_cflag and the two speeds.
_TERMIOS2 = struct.Struct("8sI24sII")
_TCGETS2, _TCSETS2, _CBAUD, _BOTHER = 0x802C542A, 0x402C542B, 0o10017, 0o10000
_TIOCSBRK, _TIOCCBRK = 0x5427, 0x5428
_USUAL_DISCIPLINE = struct.pack("i", 0)
_BAUD_TOLERANCE = 0.02


class SerialLine:
    """Making one opens it. Every failure is a DeviceError, and a port that takes nothing is DeviceBusy."""

    def __init__(self, device: Path, baud: int, *, stop_bits: int = 1, plugged: str, if_unfit: str) -> None:
        """`plugged` is what the user plugs in, and `if_unfit` what to do if it cannot send with these settings."""
        self._device = device
        if_missing = f"Plug the {plugged} in, or look for its name in /dev/serial/by-id"
        self._descriptor = open_device(device, os.O_RDWR, if_missing=if_missing, if_denied=join_group("dialout"))
        try:
            self._set_up(baud, stop_bits, if_unfit)
        except DeviceError:
            os.close(self._descriptor)
            raise
        self._stream = RecordStream(self._descriptor)

    def _set_up(self, baud: int, stop_bits: int, if_unfit: str) -> None:
        try:
            # Linux puts the usual line discipline back at the last close, so any other has an owner that still runs.
            if fcntl.ioctl(self._descriptor, termios.TIOCGETD, _USUAL_DISCIPLINE) != _USUAL_DISCIPLINE:
                cause = f"{self._device} is in use by another program, such as Bluetooth's"
                raise DeviceError(f"{cause}. Stop that program, or check the output's device")
            _set_raw(self._descriptor, baud, stop_bits)
            _clear_leftovers(self._descriptor)
            _, control, _, _, taken_baud = _read_termios2(self._descriptor)
        except (termios.error, OSError) as error:
            cause = f"{self._device} is not a serial port that takes {baud} baud: {error.args[-1]}"
            raise DeviceError(f"{cause}. {if_unfit}") from None
        # A driver takes the nearest settings that it can, or keeps its old ones, without an error.
        if abs(taken_baud / baud - 1) > _BAUD_TOLERANCE or bool(control & termios.CSTOPB) != (stop_bits == 2):
            wanted = f"{baud} baud" + " with two stop bits" * (stop_bits == 2)
            raise DeviceError(f"{self._device} cannot send {wanted}. {if_unfit}")

    def clear_rts(self) -> None:
        with suppress(OSError):  # not every port has the line
            fcntl.ioctl(self._descriptor, termios.TIOCMBIC, struct.pack("i", termios.TIOCM_RTS))

    def set_break(self, *, on: bool) -> None:
        """Starting one waits, with no limit, for the bytes before it. Call `wait_for_queue` first."""
        try:
            fcntl.ioctl(self._descriptor, _TIOCSBRK if on else _TIOCCBRK)
        except OSError as error:
            raise self._broken(error) from None

    def wait_for_queue(self, most_bytes: int, wire_seconds: float) -> None:
        deadline = time.monotonic() + wire_seconds + PATIENCE_SECONDS
        try:
            while queued_bytes(self._descriptor, termios.TIOCOUTQ) > most_bytes:
                if time.monotonic() > deadline:
                    raise DeviceBusy
                time.sleep(0.002)
        except OSError as error:
            raise self._broken(error) from None

    def send(self, frame: bytes, wire_seconds: float) -> None:
        try:
            # A far end that greets or logs would in the end be held up by what nobody reads.
            termios.tcflush(self._descriptor, termios.TCIFLUSH)
            if not self._stream.start(frame) or not self._finish(wire_seconds):
                raise DeviceBusy
        except (termios.error, OSError) as error:
            raise self._broken(error) from None

    def close(self, wire_seconds: float) -> None:
        # Closing waits for what is unsent: right for the last, black frame, but half a minute on a stalled port.
        try:
            self.wait_for_queue(0, wire_seconds)
        except (DeviceBusy, DeviceError):
            with suppress(termios.error):
                termios.tcflush(self._descriptor, termios.TCOFLUSH)
        os.close(self._descriptor)

    def _finish(self, wire_seconds: float) -> bool:
        writable = select.poll()
        writable.register(self._descriptor, select.POLLOUT)
        deadline = time.monotonic() + wire_seconds + PATIENCE_SECONDS
        while not self._stream.finish():
            if (left := deadline - time.monotonic()) <= 0:
                return False
            writable.poll(left * 1000)
        return True

    def _broken(self, error: Exception) -> DeviceError:
        return DeviceError(f"cannot write to {self._device}: {error.args[-1]}. Check its cable")


def _read_termios2(descriptor: int) -> tuple[bytes, int, bytes, int, int]:
    return _TERMIOS2.unpack(fcntl.ioctl(descriptor, _TCGETS2, bytes(_TERMIOS2.size)))


def _set_raw(descriptor: int, baud: int, stop_bits: int) -> None:
    """Eight bits, no parity, no flow control, no translation, and no hang-up at close, which resets an Arduino."""
    named = getattr(termios, f"B{baud}", None)
    speed = named or termios.B38400
    control = termios.CS8 | termios.CREAD | termios.CLOCAL | (termios.CSTOPB if stop_bits == 2 else 0)
    termios.tcsetattr(descriptor, termios.TCSANOW, [0, 0, control, 0, speed, speed, termios.tcgetattr(descriptor)[6]])
    if named is None:
        before, control, between, _, _ = _read_termios2(descriptor)
        fcntl.ioctl(descriptor, _TCSETS2, _TERMIOS2.pack(before, control & ~_CBAUD | _BOTHER, between, baud, baud))


def _clear_leftovers(descriptor: int) -> None:
    """Another program may have left bytes unsent, the output suspended or a break on. No termios flag undoes these."""
    termios.tcflush(descriptor, termios.TCOFLUSH)
    termios.tcflow(descriptor, termios.TCOON)
    with suppress(OSError):  # not every port can make a break
        fcntl.ioctl(descriptor, _TIOCCBRK)
