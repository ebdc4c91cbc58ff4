"""Appends each frame to a file or FIFO: the flush time and the length as `<QI`, then the bytes.

Neither kind makes the frame clock wait. Each gets every frame until it falls too far behind, and is then stalled.
"""

import errno
import os
import select
import stat
import struct
import termios
import time
from pathlib import Path

from pixelspan_outputs.device import Device, DeviceBusy, DeviceError, Frames, Port
from pixelspan_outputs.device_files import RecordStream, queued_bytes
from pixelspan_outputs.spool import Spool

FIFO_PATIENCE_SECONDS = 0.25
"""A reader wants the newest frame, so it is not left a pipe full of old ones."""
DISK_PATIENCE_SECONDS = 1.0
"""A recording wants every frame, and an SD card may pause this long."""
HELD_SECONDS = 0.1
"""How long a frame may wait for others to go to the disk with."""

_HEADER = struct.Struct("<QI")


class FileDevice(Device):
    stall_advice = "Check the disk, or the program that reads the FIFO"

    _target: "_Fifo | _Disk"

    def __init__(self, path: Path, port: Port) -> None:
        super().__init__(port)
        self._path = path

    def open(self) -> None:
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NONBLOCK | os.O_NOCTTY
        try:
            descriptor = os.open(self._path, flags, 0o644)
        except OSError as error:
            if error.errno == errno.ENXIO:
                raise self._unread() from None
            raise DeviceError(f"cannot open {self._path}: {error.strerror}. Check its folder and permissions") from None
        self._target = _Fifo(descriptor) if stat.S_ISFIFO(os.fstat(descriptor).st_mode) else _Disk(descriptor)

    def write(self, frames: Frames) -> None:
        try:
            self._target.append(_HEADER.pack(time.monotonic_ns(), len(frames[0])) + frames[0])
        except BrokenPipeError:
            raise self._unread() from None
        except OSError as error:
            raise DeviceError(f"cannot write to {self._path}: {error.strerror}. Check its disk") from None

    def close(self) -> None:
        self._target.close()

    def _unread(self) -> DeviceError:
        return DeviceError(f"nothing is reading the FIFO {self._path}. Start its reader")


class _Fifo:
    def __init__(self, descriptor: int) -> None:
        self._stream = RecordStream(descriptor)
        self._behind_since: float | None = None
        self._hangup = select.poll()
        self._hangup.register(descriptor, 0)

    def append(self, record: bytes) -> None:
        self._stream.finish()
        if not queued_bytes(self._stream.descriptor, termios.FIONREAD):
            self._behind_since = None
        elif self._behind_since is None:
            self._behind_since = time.monotonic()
        elif time.monotonic() - self._behind_since > FIFO_PATIENCE_SECONDS:
            # Only a write would fail for a reader that has gone, and we are making none.
            raise BrokenPipeError if self._hangup.poll(0) else DeviceBusy
        if not self._stream.start(record):
            raise DeviceBusy

    def close(self) -> None:
        os.close(self._stream.descriptor)


class _Disk:
    """Waking the disk's thread costs more than a small rig's whole frame, so it is handed several frames at a time.

    Someone who follows the file still sees at once when the picture starts to move, and where it comes to rest.
    """

    def __init__(self, descriptor: int) -> None:
        os.set_blocking(descriptor, True)
        self._spool = Spool(descriptor)
        self._held: list[bytes] = []
        self._last_frame, self._last_at = b"", 0.0
        self._moves = self._is_behind = False

    def append(self, record: bytes) -> None:
        if self._spool.error:
            raise self._spool.error
        now, frame = time.monotonic(), record[_HEADER.size :]
        moves, next_at = frame != self._last_frame, 2 * now - self._last_at
        # By the clock, so that all files are handed over at the same flush.
        hands_over = moves != self._moves or next_at // HELD_SECONDS != now // HELD_SECONDS
        if hands_over or self._is_behind:
            self._is_behind = self._spool.seconds_behind > DISK_PATIENCE_SECONDS
            if self._is_behind:
                raise DeviceBusy
        self._last_frame, self._last_at, self._moves = frame, now, moves
        self._held.append(record)
        if hands_over:
            self._spool.append(self._held)
            self._held = []

    def close(self) -> None:
        self._spool.append(self._held)
        self._spool.close(DISK_PATIENCE_SECONDS)
