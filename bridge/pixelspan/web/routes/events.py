"""Reading the record of events."""

import asyncio

from aiohttp import web

from pixelspan.events.listing import Listing
from pixelspan.events.record import MAX_EVENTS
from pixelspan.roles import Reporter
from pixelspan.web.routes.config import ConfigRoutes
from pixelspan.web.server.messages import json_response, whole_number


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
