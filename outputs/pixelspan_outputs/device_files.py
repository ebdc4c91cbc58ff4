"""What the drivers of device files share."""

import errno
import fcntl
import os
import struct
from pathlib import Path

from pixelspan_outputs.device import DOCTOR, DeviceError


def join_group(group: str) -> str:
    return f"This user must be in its group, usually {group}; {DOCTOR} has the fix"


def open_device(path: Path, flags: int, *, if_missing: str, if_denied: str) -> int:
    """Raises DeviceError with the cause, and the fix given for it."""
    try:
        # Without O_NONBLOCK, a serial port would wait for its carrier and a FIFO for a reader.
        return os.open(path, flags | os.O_NONBLOCK | os.O_NOCTTY)
    except FileNotFoundError:
        raise DeviceError(f"{path} does not exist. {if_missing}") from None
    except PermissionError as error:
        if error.errno == errno.EPERM:  # from a unit's list of devices; a file's own permissions give EACCES
            fix = f"Restart the service, in case the device came late. If that does not help, run {DOCTOR}"
            raise DeviceError(f"systemd does not let the service open {path}. {fix}") from None
        raise DeviceError(f"this user may not open {path}. {if_denied}") from None
    except OSError as error:
        fix = "Stop the program that is using it" if error.errno == errno.EBUSY else "Check the output's device"
        raise DeviceError(f"cannot open {path}: {error.strerror}. {fix}") from None


def queued_bytes(descriptor: int, request: int) -> int:
    """The answer to an ioctl that counts the bytes waiting in the kernel."""
    return int(struct.unpack("i", fcntl.ioctl(descriptor, request, bytes(4)))[0])


class RecordStream:
    """Whole records on a descriptor that never waits, and so may take only part of one."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._unsent = memoryview(b"")

    def finish(self) -> bool:
        """Sends what it can of the last record, which a reader needs to stay in step. True once none is left."""
        if self._unsent:
            try:
                self._unsent = self._unsent[os.write(self.descriptor, self._unsent) :]
            except BlockingIOError:
                return False
        return not self._unsent

    def start(self, record: bytes) -> bool:
        """False, having dropped `record`, if the device takes no part of it."""
        if not self.finish():
            return False
        try:
            self._unsent = memoryview(record)[os.write(self.descriptor, record) :]
        except BlockingIOError:
            return False
        return True
