"""Sets a process up to serve: a log that cannot block, enough file descriptors, the event loop, and a prompt end."""

import asyncio
import logging
import os
import queue
import resource
import sys
import threading
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

import uvloop

from pixelspan.errors import printable
from pixelspan.files import discard_unfinished
from pixelspan.host.realtime import share_one_heap
from pixelspan.host.recent_log import recent_log
from pixelspan.host.restart import Restart, start_again

_MOST_LINES_WAITING = 1000
_DESCRIPTORS = 65536
_SECONDS_FOR_WORKERS = 0.5
log = logging.getLogger(__name__)

T = TypeVar("T")


class _Log(logging.Handler):
    """Writes from a thread of its own, and drops lines rather than wait for a terminal or pipe that is not read."""

    def __init__(self) -> None:
        super().__init__()
        stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
        self.setFormatter(logging.Formatter(f"{stamp}%(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        self._lines: queue.Queue[str | None] = queue.Queue(_MOST_LINES_WAITING)
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        record.msg, record.args = printable(record.getMessage()), None
        with suppress(queue.Full):
            self._lines.put_nowait(self.format(record))

    def close(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(None)
        self._writer.join(1)
        super().close()

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            # Not through sys.stderr, whose lock a stuck write would hold while Python exits.
            left = f"{line}\n".encode(sys.stderr.encoding, "backslashreplace")
            with suppress(OSError):
                while left:
                    left = left[os.write(2, left) :]


def run(work: Coroutine[Any, Any, T]) -> T:
    """Ends the process instead of returning if a worker thread is still busy soon after `work` is done.

    If `work` raises Restart, the process starts again.
    """
    share_one_heap()
    handler = _Log()
    logging.getLogger().addHandler(handler)
    logging.getLogger().addHandler(recent_log)
    logging.getLogger("pixelspan").setLevel(logging.INFO)
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(OSError, ValueError):  # every 20 multicast groups take one
        most = _DESCRIPTORS if hard == resource.RLIM_INFINITY else min(hard, _DESCRIPTORS)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
    runner = asyncio.Runner(loop_factory=uvloop.new_event_loop)
    try:
        return runner.run(work)
    finally:
        deadline = threading.Timer(_SECONDS_FOR_WORKERS, _exit_now, [handler, sys.exception()])
        deadline.start()
        try:
            runner.close()  # waits for every `asyncio.to_thread`, which cannot be cancelled
        finally:
            deadline.cancel()
        logging.getLogger().removeHandler(recent_log)
        logging.getLogger().removeHandler(handler)
        handler.close()
        if isinstance(sys.exception(), Restart):
            start_again()


def _exit_now(handler: _Log, error: BaseException | None) -> None:
    """Not by daemon threads: Python's own exit would end them inside an extension, which can abort the process."""
    restarts = isinstance(error, Restart)
    log.warning("Stopped without waiting for work that was under way.", exc_info=None if restarts else error)
    handler.close()
    discard_unfinished()
    if restarts:
        start_again()
    os._exit(1 if error else 0)
