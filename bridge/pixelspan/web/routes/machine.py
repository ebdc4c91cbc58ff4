"""The Pi itself: its name and time, its LED, rebooting and shutting down."""

import logging
import os
import socket
import time
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from aiohttp import web

from pixelspan.host.machine import Machine
from pixelspan.host.root_service import is_packaged
from pixelspan.web.routes.root import ask_root
from pixelspan.web.server.messages import json_response, read_json

log = logging.getLogger(__name__)


def machine_routes() -> list[web.RouteDef]:
    return [
        web.get("/api/system", _describe),
        web.put("/api/system/name", _set_name),
        web.put("/api/system/time", _set_time),
        web.post("/api/system/identify", _identify),
        web.post("/api/system/reboot", partial(_power, "reboot")),
        web.post("/api/system/shutdown", partial(_power, "shutdown")),
    ]


async def _describe(_: web.Request) -> web.Response:
    machine = Machine()
    time.tzset()
    return json_response(
        {
            "packaged": is_packaged(),
            "as_root": os.geteuid() == 0,
            "board": machine.board.model,
            "name": socket.gethostname(),
            "time": datetime.now().astimezone().isoformat(timespec="seconds"),
            "timezone": zone_name(),
            "time_server": machine.has("/run/systemd/timesync/synchronized"),
        }
    )


def zone_name() -> str:
    with suppress(OSError):
        return str(Path("/etc/localtime").readlink()).rpartition("zoneinfo/")[2]
    return time.tzname[0]


async def _set_name(request: web.Request) -> web.Response:
    answer = await ask_root("set_name", await read_json(request))
    log.info('The Pi is now named "%s", as asked from %s', answer["name"], request.remote)
    return json_response(answer)


async def _set_time(request: web.Request) -> web.Response:
    return json_response(await ask_root("set_time", {**await read_json(request), "asked_at": time.monotonic()}))


async def _identify(request: web.Request) -> web.Response:
    return json_response(await ask_root("identify", await read_json(request) if request.body_exists else {}))


async def _power(verb: str, request: web.Request) -> web.Response:
    await ask_root(verb)
    log.info("A %s was asked for from %s", verb, request.remote)
    return json_response({verb: True})
