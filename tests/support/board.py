"""A stand-in Raspberry Pi below the real drivers: board.c, preloaded into the process under test.

    board = StandInBoard(tmp_path)
    spidev = Spidev(board)                       # or PioDevice(board, ...), or Dma(board)
    bridge = start_bridge(config, **board.options)
    spidev.wait_for_frame(b"...")

`options` starts the service only after confirming, in the same process, that the stand-in is loaded.
"""

import os
import struct
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.support.bridge import wait_until
from tests.support.programs import c_library

_RECORD = struct.Struct("<QQIIII")
_CONFIRM = "import ctypes; ctypes.CDLL(None).stand_in_root\n"


class Model(NamedTuple):
    name: str
    processor: str
    revision: int
    peripherals: int
    oscillator_hz: int


PI3 = Model("Raspberry Pi 3 Model B Rev 1.2", "bcm2837", 0xA02082, 0x3F000000, 19_200_000)
PI4 = Model("Raspberry Pi 4 Model B Rev 1.4", "bcm2711", 0xC03114, 0xFE000000, 54_000_000)
PI5 = Model("Raspberry Pi 5 Model B Rev 1.0", "bcm2712", 0xC04170, 0xFE000000, 54_000_000)


class StandInBoard:
    def __init__(self, folder, model=PI4):
        self.root = Path(folder) / "board"
        self.model = model
        self.put("proc/cpuinfo", f"Revision\t: {model.revision:x}\nModel\t\t: {model.name}\n")
        self.put("proc/device-tree/model", f"{model.name}\0")
        self.put("proc/device-tree/compatible", f"raspberrypi,board\0brcm,{model.processor}\0")
        self.put("proc/device-tree/system/linux,revision", model.revision.to_bytes(4))
        self.put("peripherals", str(model.peripherals))
        self.put("oscillator", str(model.oscillator_hz))
        self.env = {"LD_PRELOAD": c_library("board"), "STAND_IN_ROOT": str(self.root)}

    def put(self, name, content=b""):
        path = self.root / name.lstrip("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    @property
    def options(self):
        """For `start_bridge`."""
        start = f"{_CONFIRM}import runpy; runpy.run_module('pixelspan', run_name='__main__')"
        return {"env": self.env, "program": (sys.executable, "-c", start)}

    def run(self, script):
        """Runs Python on the board, and gives what it printed. It must end well: a crash at exit fails the test."""
        command = [sys.executable, "-c", _CONFIRM + textwrap.dedent(script)]
        done = subprocess.run(command, env=os.environ | self.env, capture_output=True, text=True, timeout=60)
        assert done.returncode == 0, (done.returncode, done.stderr)
        return done.stdout


class Record(NamedTuple):
    start_ns: int
    end_ns: int
    settings: tuple[int, int, int]
    data: bytes


class Device:
    """A file of the stand-in, with what was sent to it."""

    def __init__(self, board, name, *, present=True):
        self.name = name
        self.board = board
        self.path = board.root / name.lstrip("/")
        if present:
            self.plug_in()

    def plug_in(self):
        self.board.put(self.name)

    def unplug(self):
        self.path.unlink()

    def deny(self):
        self.board.put(f"{self.name}.denied")

    @contextmanager
    def blocked(self):
        flag = self.board.put(f"{self.name}.hold")
        try:
            yield
        finally:
            flag.unlink()

    def records(self):
        content = self.path.read_bytes() if self.path.exists() else b""
        records, at = [], 0
        while at + _RECORD.size <= len(content):
            start, end, *settings, length = _RECORD.unpack_from(content, at)
            at += _RECORD.size + length
            if at <= len(content):
                records.append(Record(start, end, tuple(settings), content[at - length : at]))
        return records

    def shown(self, record):
        """The bytes that a strip would take from a record, in wire order."""
        raise NotImplementedError

    def last_frame(self):
        records = self.records()
        return self.shown(records[-1]) if records else None

    def wait_for_frame(self, expected):
        wait_until(lambda: self.last_frame() == expected, lambda: f"{expected!r:.200}, not {self.last_frame()!r:.200}")
