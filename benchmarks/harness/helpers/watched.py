"""watched.py FOLDER ARGUMENT...: Pixelspan, which keeps four figures of CPU time in FOLDER/figures, in seconds.

They are the longest stretch of work on the event loop, the longest for which other threads kept the GIL, all that was
used outside the frame thread, and the diagnosis's part of that. The reader sets the first two back to zero.

It lists its routes in FOLDER/served, and those that it has answered in FOLDER/answered. If there is a
FOLDER/board, that stands in for the Pi's files.
"""

import asyncio
import sys
import threading
import time
from functools import cache
from pathlib import Path

import numpy as np

from pixelspan import cli
from pixelspan.app.service import Service
from pixelspan.diagnosis.survey import Survey
from pixelspan.host.machine import Machine
from pixelspan.host.realtime import prefer_this_thread
from pixelspan.web.server.site import GuardedSite

LOOK_SECONDS = 0.004
folder = Path(sys.argv.pop(1))
figures = np.memmap(folder / "figures", float, "r+").view(np.ndarray)
serve, update, start_site = Service.serve, Survey.update, GuardedSite.start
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


@cache
def note(name, route):
    if route.resource and route.method != "HEAD":
        with (folder / name).open("a") as file:
            print(route.method, route.resource.canonical, file=file)


async def note_answer(request, response):
    if response.status < 400:
        note("answered", request.match_info.route)


async def start_site_watched(site):
    for route in site.app.router.routes():
        note("served", route)
    site.app.on_response_prepare.append(note_answer)
    await start_site(site)


Service.serve, Survey.update, GuardedSite.start = serve_watched, update_watched, start_site_watched
if (folder / "board").exists():
    Machine.__init__.__defaults__ = (folder / "board",)
cli.main()
