"""Reading the record of events, and noting in it the requests that change the Pi or take over its lights."""

import asyncio

from aiohttp import web

from pixelspan.events.listing import Listing
from pixelspan.events.record import MAX_EVENTS, Record
from pixelspan.roles import Reporter
from pixelspan.web.routes.config import ConfigRoutes
from pixelspan.web.server.messages import json_response, who, whole_number

_NOTED = {
    "/api/claim": ("system_changed", "The controller was claimed"),
    "/api/restart": ("system_changed", "A restart was asked for"),
    "/api/system/reboot": ("system_changed", "A reboot was asked for"),
    "/api/system/shutdown": ("system_changed", "A shutdown was asked for"),
    "/api/system/name": ("system_changed", "The Pi was renamed"),
    "/api/system/time": ("system_changed", "The time or its zone was set"),
    "/api/system/fix": ("system_changed", "The doctor's fixes were applied"),
    "/api/network/interfaces/{name}": ("network_changed", "New network settings were tried"),
    "/api/network/confirm": ("network_changed", "The new network settings were kept"),
    "/api/network/revert": ("network_changed", "The new network settings were taken back"),
    "/api/network/country": ("network_changed", "The Wi-Fi country was set"),
    "/api/test": ("test", "A test pattern was shown"),
}
"""By route. The config, the library, the master and updates say more of their own changes."""


def event_routes(config: ConfigRoutes, reports: Reporter) -> list[web.RouteDef]:
    one_reader = asyncio.Lock()  # anyone may ask, and must not take every thread with it

    async def get(request: web.Request) -> web.Response:
        limit = whole_number(request.query.get("limit", str(MAX_EVENTS)), "limit", range(1, MAX_EVENTS + 1))
        async with one_reader:
            secrets = await config.secrets()  # what was a name then may be the token now
            listing, warning = Listing(reports.events), reports.events.trouble
            return await asyncio.to_thread(
                lambda: json_response({**listing.events(limit, secrets), "warning": warning})
            )

    return [web.get("/api/events", get)]


def note_request(record: Record, request: web.Request, response: web.StreamResponse) -> None:
    resource = request.match_info.route.resource
    if resource and resource.canonical in _NOTED and request.method in ("PUT", "POST") and response.status < 300:
        code, what = _NOTED[resource.canonical]
        record.note(code, f"{what} by {who(request)}", folds=code == "test")
