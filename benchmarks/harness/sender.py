"""Runs sender.c, which repeats a list of packets once a frame."""

import struct
import subprocess
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from ipaddress import IPv4Address
from pathlib import Path

import numpy as np

from benchmarks.harness import machine, pattern
from tests.support.network import BRIDGE_ADDRESS, SENDER_ADDRESS

NOISE_BYTES = 128
_PLAN = struct.Struct("=8q")
_PACKET = struct.Struct(f"=12q{NOISE_BYTES}s")
_LOG_ENTRY = np.dtype([("first_ns", "i8"), ("last_ns", "i8"), ("sent", "i8")])
_ETHERNET_OVERHEAD = 66  # preamble, gap, checksum, and the Ethernet, IP and UDP headers
_GIGABIT_NS_PER_BYTE = 8


@dataclass(frozen=True)
class Packet:
    template: bytes
    port: int
    to: str = BRIDGE_ADDRESS
    source: str = SENDER_ADDRESS
    sequence_at: int = -1
    sequence_cycle: int = 256
    data_at: int = -1
    """From here on, each frame replaces the template with the pattern, starting at its `channel`."""
    channel: int = 0
    dark: int = 0
    """So many bytes at its end keep the template's."""
    noise: bytes = b""
    """A mask of the template's bits that are random each time."""
    source_noise: int = 0
    """The same, for the source address."""


class Sender:
    def __init__(self, process, log):
        self._process = process
        self._log = log

    def wait(self):
        if self._process.wait():
            raise RuntimeError(f"the sender ended with status {self._process.returncode}")

    def stop(self):
        """Ends after the frame in progress."""
        self._process.terminate()
        self._process.wait()

    def frames(self):
        """For each frame so far: when its first and last packets left, on the monotonic clock, and how many did."""
        content = self._log.read_bytes()
        return np.frombuffer(content, _LOG_ENTRY, len(content) // _LOG_ENTRY.itemsize)


@contextmanager
def sending(
    namespace,
    packets,
    *,
    fps,
    seconds,
    colours=pattern.ALL_COLOURS,
    shuffle=False,
    spread=False,
    phase=0.0,
    core=machine.SENDER_CORE,
):
    """Sends each frame back to back, as on gigabit Ethernet, or with `spread`, evenly over the frame's period.

    Frames start `phase` of a period after a multiple of the period, so that two senders can be kept apart.
    """
    period_ns = round(1e9 / fps)
    if spread:
        due_ns = np.linspace(0, period_ns, len(packets), endpoint=False, dtype=int)
    else:
        due_ns = np.cumsum([0] + [(len(p.template) + _ETHERNET_OVERHEAD) * _GIGABIT_NS_PER_BYTE for p in packets])[:-1]
    program = machine.compiled("sender")
    content = pattern.channels(colours)
    body = content + b"".join(_encode(packet, due) for packet, due in zip(packets, due_ns, strict=True))
    start_ns = (time.monotonic_ns() // period_ns + 2) * period_ns + round(phase * period_ns)
    head = _PLAN.pack(
        start_ns, period_ns, round(seconds * fps), len(packets), len(content), pattern.CYCLE_PIXELS * 3, 3, shuffle
    )
    with tempfile.TemporaryDirectory(prefix="pixelspan-sender-") as folder:
        plan, log = Path(folder, "plan"), Path(folder, "log")
        plan.write_bytes(head + body)
        log.touch()
        sender = Sender(subprocess.Popen([*namespace.prefix, *machine.on_core(core), program, plan, log]), log)
        try:
            yield sender
        finally:
            sender.stop()


def _encode(packet, due_ns):
    header = _PACKET.pack(
        due_ns,
        len(packet.template),
        int(IPv4Address(packet.to)),
        packet.port,
        int(IPv4Address(packet.source)),
        packet.source_noise,
        packet.sequence_at,
        packet.sequence_cycle,
        packet.data_at,
        packet.channel,
        packet.dark,
        any(packet.noise),
        packet.noise,
    )
    return header + packet.template
