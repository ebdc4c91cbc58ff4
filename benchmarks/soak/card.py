"""What the service writes to the card, going by Linux's count of the pages that it has changed."""

import re
import time
from pathlib import Path

_SETTLE_SECONDS, _HEALTHY_SECONDS = 6, 10


class Card:
    def __init__(self, service, state_folder):
        self._service, self._state_folder = service, state_folder
        self._while_healthy = self._before_cycles = None

    def watch_healthy_show(self, meanwhile):
        self._wait(_SETTLE_SECONDS, meanwhile)
        before = self._stored()
        self._wait(_HEALTHY_SECONDS, meanwhile)
        self._while_healthy = sum(size for _, size, _ in self._stored() - before)

    def begin_cycles(self):
        self._before_cycles = self._written(), self._record_bytes()

    def verdicts(self, cycles):
        measured = f"{self._while_healthy} bytes in {_HEALTHY_SECONDS} s"
        yield "a healthy show writes nothing to the card", measured, not self._while_healthy
        written, recorded = self._before_cycles
        total, record = (self._written() - written) / cycles, (self._record_bytes() - recorded) / cycles
        measured = f"{total / 1024:.0f} kB a cycle; the record of events grows by {record / 1024:.1f} kB of that"
        yield "the bytes written to the card are counted", measured, total > 0

    def _written(self):
        """Without the frames that are kept for checking and the log, which a Pi would not write."""
        counts = Path(f"/proc/{self._service.process.pid}/io").read_text()
        ours = [*self._service.folder.glob("*.bin"), self._service.folder / "service.log"]
        return int(re.search(r"^write_bytes: (\d+)", counts, re.M)[1]) - sum(path.stat().st_size for path in ours)

    def _record_bytes(self):
        return sum(path.stat().st_size for path in self._state_folder.glob("events-*"))

    def _stored(self):
        paths = [*self._state_folder.rglob("*"), *self._service.folder.rglob("*")]
        kept = (path for path in paths if path.is_file() and path.suffix not in (".bin", ".log"))
        return {(path, path.stat().st_size, path.stat().st_mtime_ns) for path in kept}

    @staticmethod
    def _wait(seconds, meanwhile):
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            meanwhile()
            time.sleep(0.05)
