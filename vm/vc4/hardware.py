"""The two things that the display hardware does and plain memory does not: it refreshes, and it keeps a gamma table."""

import itertools
import re
import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np

from vm.vc4 import scanout
from vm.vc4.scanout import GAMMA_ADDRESS, GAMMA_DATA, NEXT_LIST, SHOWN_LIST, Memory
from vm.vc4.tree import CLOCKS, DPI, HVS, PIXEL_VALVE, PIXEL_VALVE_INTERRUPT

AT_POWER_ON = {CLOCKS + 0x114: 0x1F00, CLOCKS + 8: 0x11, CLOCKS + 0xC: 0x1000, DPI + 4: 0x647069, HVS + 0x48: 1 << 28}
"""Locked PLLs, a core clock from the crystal, the DPI's name, and an empty FIFO."""
_INTERRUPTS_ENABLED, _INTERRUPTS_RAISED, _FRONT_PORCH = PIXEL_VALVE + 0x24, PIXEL_VALVE + 0x28, 0x80
_SET_PENDING, _FIRST_SHARED_INTERRUPT = 0x0800_0200, 32
_TABLE_WRITES = 3 * 256
_STORED_REGISTER = 0b11111
"""Of an ARM store instruction."""


class Refresher:
    """Ends each refresh when the registers say, through QEMU's qtest protocol. It runs until QEMU ends."""

    def __init__(self, qtest: socket.socket, memory: Memory, crystal_hz: int) -> None:
        self.crystal_hz = crystal_hz
        self._qtest, self._memory = qtest, memory
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        word, bit = divmod(_FIRST_SHARED_INTERRUPT + PIXEL_VALVE_INTERRUPT, 32)
        due, memory = time.monotonic(), self._memory
        with suppress(OSError):
            while self._qtest.fileno() >= 0:
                mode = scanout.timing(memory)
                period = mode.refresh_cycles / self.crystal_hz if mode else 0.01
                due += period * (1 + max(time.monotonic() - due, 0) // period)
                time.sleep(max(due - time.monotonic(), 0))
                memory[SHOWN_LIST] = memory[NEXT_LIST]
                if mode and memory[_INTERRUPTS_ENABLED] & _FRONT_PORCH:
                    memory[_INTERRUPTS_RAISED] = _FRONT_PORCH
                    self._qtest.sendall(f"writel {_SET_PENDING + 4 * word:#x} {1 << bit:#x}\n".encode())
                    self._qtest.recv(64)


class GammaTable:
    """A Pi 3 takes its table through one register, so a watchpoint in QEMU's gdb stub catches each write to it."""

    def __init__(self, stub: socket.socket, memory: Memory) -> None:
        self.levels = np.zeros((3, 256), np.uint8)
        self._stub, self._memory, self._unread = stub, memory, ""

    def watch(self, hvs: int) -> None:
        """`hvs` is where Linux has mapped those registers."""
        self._stub.sendall(b"\3")
        self._ask(f"Z2,{hvs + GAMMA_DATA - HVS:x},4", "OK")
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        """The guest stops just before each write. That is done for it, since a single step costs QEMU all its code."""
        resume = "c"
        with suppress(OSError):
            for writes in itertools.count():
                self._ask(resume, "T05.*watch:.*")
                *registers, counter = struct.unpack_from("<33Q", bytes.fromhex(self._ask("g", "[0-9a-f]+")))
                store = bytes.fromhex(self._ask(f"m{counter:x},4", "[0-9a-f]+"))
                if self._memory[GAMMA_ADDRESS] & 0xFFFF == 0:  # the first channel's, which feeds the DPI
                    self.levels.flat[writes % _TABLE_WRITES] = registers[store[0] & _STORED_REGISTER]
                resume = f"c{counter + 4:x}"

    def _ask(self, command: str, answer: str) -> str:
        """Gives the next packet that matches `answer`."""
        self._stub.sendall(f"+${command}#{sum(command.encode()) % 256:02x}".encode())
        while not (found := re.search(rf"\$({answer})#..", self._unread)):
            if not (more := self._stub.recv(4096)):
                raise ConnectionError("QEMU has ended.")
            self._unread += more.decode()
        self._unread = self._unread[found.end() :]
        return found[1]
