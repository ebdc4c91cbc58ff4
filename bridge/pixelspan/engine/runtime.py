"""The time, waiting and threads. The engine has them from here alone, so that tests can hand in simulated ones."""

import threading
import time
from collections.abc import Callable

from pixelspan.host.realtime import prefer_this_thread


class Runtime:
    now = staticmethod(time.monotonic)
    sleep = staticmethod(time.sleep)
    event = threading.Event
    lock = staticmethod(threading.Lock)

    def spawn(self, name: str, work: Callable[[], None], *, urgent: bool = False) -> threading.Event:
        """The event is set when `work` has ended. An `urgent` thread runs ahead of ordinary ones."""
        ended = threading.Event()

        def run() -> None:
            if urgent:
                prefer_this_thread()
            try:
                work()
            finally:
                ended.set()

        threading.Thread(target=run, name=name, daemon=True).start()
        return ended
