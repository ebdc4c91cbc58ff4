"""Adalight controllers and DMX adapters on the far end of a pseudo-terminal."""

import fcntl
import os
import pty
import struct
import termios
from contextlib import contextmanager, suppress
from typing import NamedTuple

from tests.support.bridge import wait_until
from tests.support.repeating import repeating


class _FarEnd:
    """Plugged in as the link `path`, as a USB port is under /dev/serial/by-id. It reads only when asked.

    A pseudo-terminal is Linux's real tty layer. It begins as a terminal program might leave it: slow, translating,
    with flow control, and with its output suspended.
    """

    def __init__(self, path):
        self.path = path
        self.descriptor, self.port = pty.openpty()
        os.set_blocking(self.descriptor, False)
        inputs, outputs, control, local, _, _, characters = termios.tcgetattr(self.port)
        inputs |= termios.IXON | termios.IXOFF
        outputs |= termios.OPOST | termios.OLCUC | termios.OCRNL | termios.TAB3
        control |= termios.CRTSCTS | termios.HUPCL | termios.CSTOPB
        termios.tcsetattr(
            self.port, termios.TCSANOW, [inputs, outputs, control, local, *[termios.B300] * 2, characters]
        )
        termios.tcflow(self.port, termios.TCOOFF)
        path.symlink_to(os.ttyname(self.port))
        self._received = b""
        self._frames = []

    def _read(self):
        with suppress(BlockingIOError):
            while True:
                self._received += os.read(self.descriptor, 65536)

    def wait_for_frame(self, expected):
        wait_until(
            lambda: self.frames()[-1:] == [expected], lambda: f"{expected!r:.100}, not {self._frames[-1:]!r:.100}"
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.path.unlink()
        os.close(self.port)
        os.close(self.descriptor)


def ignore_settings(monkeypatch, *, baud=None, one_stop_bit=False):
    """Makes every port report other settings than it was given, as a driver does that cannot take them."""
    real = fcntl.ioctl

    def ioctl(descriptor, request, *arguments):
        answer = real(descriptor, request, *arguments)
        if request != 0x802C542A:
            return answer
        before, control, between, taken = struct.unpack("8sI28sI", answer)
        return struct.pack("8sI28sI", before, control & ~(termios.CSTOPB * one_stop_bit), between, baud or taken)

    monkeypatch.setattr(fcntl, "ioctl", ioctl)


class AdalightController(_FarEnd):
    def frames(self):
        """Every whole frame so far. A byte out of step fails the test."""
        self._read()
        while len(self._received) >= 6:
            magic, (high, low, check) = self._received[:3], self._received[3:6]
            assert (magic, check) == (b"Ada", high ^ low ^ 0x55)
            end = 6 + 3 * (high * 256 + low + 1)
            if len(self._received) < end:
                break
            self._frames.append(self._received[6:end])
            self._received = self._received[end:]
        return self._frames


class EnttecWidget(_FarEnd):
    def __init__(self, path):
        super().__init__(path)
        self.messages = []
        """Each whole, with its framing."""

    def frames(self):
        """The levels of every message that sends DMX. A byte out of step fails the test."""
        self._read()
        while len(self._received) >= 4:
            start, label, length = struct.unpack_from("<BBH", self._received)
            assert start == 0x7E
            if len(self._received) < length + 5:
                break
            message, self._received = self._received[: length + 5], self._received[length + 5 :]
            assert message[-1] == 0xE7
            self.messages.append(message)
            if label == 6:
                assert message[4] == 0
                self._frames.append(message[5:-1])
            elif answer := {3: bytes([44, 1, 9, 1, 40]), 10: bytes([1, 2, 3, 4])}.get(label):  # parameters; serial
                os.write(self.descriptor, struct.pack("<BBH", 0x7E, label, len(answer)) + answer + b"\xe7")
        return self._frames

    @contextmanager
    def answering(self):
        """Reads on a thread, for a program that will not wait for its answers."""
        with repeating(self.frames, 0.005):
            yield


class DmxPacket(NamedTuple):
    began: float
    break_seconds: float
    mark_seconds: float
    slots: bytes


class Uart(_FarEnd):
    """Takes the ioctls that a pseudo-terminal ignores, and times the line by a clock that only `sleep` moves.

    Like a USB adapter, it hides the bytes that are still to leave, and a break before they have fails the test.
    """

    def __init__(self, path, monkeypatch):
        super().__init__(path)
        self.time, self.rts = 0.0, True
        self.in_break = True
        """As a program leaves it that is killed in the middle of one."""
        self._packets, self._break, self._busy_until = [], [], 0.0
        real = fcntl.ioctl

        def ioctl(descriptor, request, *arguments):
            if request == termios.TIOCMBIC:
                self.rts &= not struct.unpack("i", arguments[0])[0] & termios.TIOCM_RTS
                return 0
            if request == 0x5427:
                assert self.time >= self._busy_until, "A break cut a packet short."
                self._break, self.in_break = [self.time], True
            elif request == 0x5428:
                self._break.append(self.time)
                self.in_break = False
            return real(descriptor, request, *arguments)

        def write(descriptor, data, real_write=os.write):
            if os.isatty(descriptor):
                (began, ended), self._break = self._break, []
                self._packets.append(DmxPacket(began, ended - began, self.time - ended, bytes(data)))
                self._busy_until = self.time + len(data) * 11 / self.settings()[0]
            return real_write(descriptor, data)

        monkeypatch.setattr(fcntl, "ioctl", ioctl)
        monkeypatch.setattr(os, "write", write)

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds

    def settings(self):
        """The baud rate, and c_cflag."""
        control, baud = struct.unpack("8xI28xI", fcntl.ioctl(self.port, 0x802C542A, bytes(44)))
        return baud, control

    def packets(self):
        wait_until(lambda: self._read() or self._received == b"".join(packet.slots for packet in self._packets))
        return self._packets
