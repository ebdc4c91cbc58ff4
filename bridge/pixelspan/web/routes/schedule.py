"""What the schedule will do."""

import asyncio
import time

from aiohttp import web

from pixelspan.config.file.store import ConfigStore
from pixelspan.control.master import Master
from pixelspan.control.week import week_of
from pixelspan.web.server.messages import json_response


def schedule_routes(master: Master, config: ConfigStore) -> list[web.RouteDef]:
    one_reader = asyncio.Lock()  # anyone may ask, and must not take every thread with it

    async def get(_: web.Request) -> web.Response:
        async with one_reader:
            week = await asyncio.to_thread(
                week_of, config.rig.config, master.setting, master.last_brightness, time.time()
            )
        return json_response(week)

    return [web.get("/api/schedule", get)]
