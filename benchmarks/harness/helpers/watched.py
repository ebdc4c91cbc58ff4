"""watched.py FILE ARGUMENT...: Pixelspan, which keeps three figures of CPU time in FILE, in seconds.

They are the longest stretch of work on the event loop, the longest for which another thread kept the GIL, and all that
was used outside the frame thread. The reader sets the first two back to zero.
"""

import asyncio
import sys
import threading
import time

import numpy as np

from pixelspan import cli
from pixelspan.app.service import Service
from pixelspan.host.realtime import prefer_this_thread

LOOK_SECONDS = 0.004
figures = np.memmap(sys.argv.pop(1), float, "r+").view(np.ndarray)
serve = Service.serve


def watch_loop(last):
    now = time.thread_time()
    figures[0] = max(figures[0], now - last)
    asyncio.get_running_loop().call_later(LOOK_SECONDS, watch_loop, now)


def watch_gil():
    prefer_this_thread()
    frames = time.pthread_getcpuclockid(next(each.ident for each in threading.enumerate() if "frame" in each.name))
    while True:
        time.sleep(LOOK_SECONDS)
        try:
            used = time.process_time() - time.thread_time() - time.clock_gettime(frames)
        except OSError:
            return  # the frame thread has ended
        figures[1:] = max(figures[1], used - figures[2]), used


async def serve_watched(service):
    async def watch():
        await service.ready.wait()
        watch_loop(time.thread_time())
        threading.Thread(target=watch_gil, daemon=True).start()

    watching = asyncio.create_task(watch())
    await serve(service)
    watching.cancel()


Service.serve = serve_watched
cli.main()
