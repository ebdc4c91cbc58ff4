"""Reading the log, and restarting the service."""

import logging
from collections.abc import Callable

from aiohttp import web

from pixelspan.config.file.secrets import mask
from pixelspan.config.file.store import Change
from pixelspan.events.listing import Listing, LogLine
from pixelspan.roles import Reporter
from pixelspan.web.routes.config import ConfigRoutes
from pixelspan.web.server.messages import Refusal, json_response

_SHORTEST_MASKED = 4  # the reader has the token already, and a shorter one would blot out parts of every word
log = logging.getLogger(__name__)


def system_routes(
    config: ConfigRoutes, reports: Reporter, restart: Callable[[], None] | None, *, is_unattended: bool
) -> list[web.RouteDef]:
    async def get_log(_: web.Request) -> web.Response:
        secrets = await config.secrets()
        reports.events.take_log()
        lines: list[LogLine] = [
            {**line, "message": mask(line["message"], secrets, _SHORTEST_MASKED)}
            for line in Listing(reports.events).log()
        ]
        return json_response({"lines": lines})

    async def post_restart(request: web.Request) -> web.Response:
        if restart is None:
            raise Refusal(409, "The demo cannot be restarted from here. Stop it with Ctrl-C, and run it again.")
        try:
            # The surest test of whether it would start, its ports included.
            await config.commit(request, Change("api", None))
        except Refusal as refusal:
            if not (is_unattended and refusal.status == 422):  # which comes back even if the file does not load
                would_start = refusal.status == 412 or "risks" in refusal.details
                cause = "" if would_start else ", since it would not come back with the file on disk"
                message = f"The service was not restarted{cause}. {refusal}"
                raise Refusal(refusal.status, message, **refusal.details) from None
        log.info("Restarting, as asked from %s", request.remote)
        response = json_response({"restarting": True})
        response.force_close()
        try:
            await response.prepare(request)
            await response.write_eof()
        finally:
            restart()
        return response

    return [web.get("/api/log", get_log), web.post("/api/restart", post_restart)]
