"""Tells systemd that the service is ready, and feeds its watchdog for as long as the frame clock runs."""

import logging
import os
import socket
import threading
from collections.abc import Callable

from pixelspan.config.rig import Rig

log = logging.getLogger(__name__)
_FEEDS_PER_TIMEOUT = 4


class Notifier:
    def __init__(self, beats: Callable[[], int]) -> None:
        """`beats` grows for as long as the frame clock runs."""
        self._beats = beats
        self._address = os.environ.get("NOTIFY_SOCKET", "")
        self._feeding: threading.Thread | None = None
        self._stopping = threading.Event()
        self._warned = False

    async def configure(self, rig: Rig) -> None:
        if not self._address:
            return
        self._send(f"READY=1\nSTATUS=Outputs: {len(rig.outputs)}, LEDs: {sum(output.leds for output in rig.outputs)}")
        if self._feeding is None and (timeout := _watchdog_seconds()):
            # Not on the event loop, where a crowd of requests would starve it while the frames flow.
            self._feeding = threading.Thread(target=self._feed, args=[timeout], name="watchdog", daemon=True)
            self._feeding.start()

    async def close(self) -> None:
        self._stopping.set()
        if self._feeding:
            self._feeding.join()
        if self._address:
            self._send("STOPPING=1")

    def _feed(self, timeout: float) -> None:
        fed_at = None
        while not self._stopping.is_set():
            if (beats := self._beats()) != fed_at:
                fed_at = beats
                self._send("WATCHDOG=1")
            self._stopping.wait(timeout / _FEEDS_PER_TIMEOUT)

    def _send(self, message: str) -> None:
        address = "\0" + self._address[1:] if self._address.startswith("@") else self._address
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto(message.encode(), address)
        except OSError as error:
            if not self._warned:
                log.warning("Cannot notify systemd at %s: %s", self._address, error.strerror or error)
            self._warned = True


def _watchdog_seconds() -> float:
    """0 unless systemd watches this very process."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(microseconds) / 1e6 if ours and microseconds.isdecimal() else 0
