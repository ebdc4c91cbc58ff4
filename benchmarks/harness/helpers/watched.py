"""watched.py FILE ARGUMENT...: Pixelspan, which keeps four figures of CPU time in FILE, in seconds.

They are the longest stretch of work on the event loop, the longest for which other threads kept the GIL, all that was
used outside the frame thread, and the diagnosis's part of that. The reader sets the first two back to zero.
"""

import asyncio
import sys
import threading
import time

import numpy as np

from pixelspan import cli
from pixelspan.app.service import Service
from pixelspan.diagnosis.survey import Survey
from pixelspan.host.realtime import prefer_this_thread

LOOK_SECONDS = 0.004
figures = np.memmap(sys.argv.pop(1), float, "r+").view(np.ndarray)
serve, update = Service.serve, Survey.update
diagnosed = (0.0, None)
"""The diagnosis has used the first, plus the time on the clock of the thread that runs it now."""


def diagnosis_seconds():
    seconds, clock = diagnosed
    return seconds + (time.clock_gettime(clock) if clock else 0)


def update_watched(*arguments):
    global diagnosed
    diagnosed = diagnosis_seconds() - time.thread_time(), time.pthread_getcpuclockid(threading.get_ident())
    update(*arguments)
    diagnosed = diagnosis_seconds(), None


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
        figures[1:] = max(figures[1], used - figures[2]), used, diagnosis_seconds()


async def serve_watched(service):
    async def watch():
        await service.ready.wait()
        watch_loop(time.thread_time())
        threading.Thread(target=watch_gil, daemon=True).start()

    watching = asyncio.create_task(watch())
    await serve(service)
    watching.cancel()


Service.serve, Survey.update = serve_watched, update_watched
cli.main()
