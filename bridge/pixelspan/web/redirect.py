"""Leads a browser from port 80 to the dashboard, so that the controller's name alone is enough."""

import re

from aiohttp import web

from pixelspan.config.file.store import ConfigStore
from pixelspan.web.server.access import check_host
from pixelspan.web.server.site import GuardedSite


def redirect_route(config: ConfigStore) -> web.RouteDef:
    async def to_dashboard(request: web.Request) -> web.Response:
        settings = config.rig.config.web
        check_host(request, settings.hosts)
        host = re.sub(r":[0-9]*$", "", request.host)
        return web.Response(status=302, headers={"Location": f"http://{host}:{settings.port}/"})

    return web.get("/", to_dashboard)


class RedirectSite(GuardedSite):
    """Has the port while xLights' uploads do not."""

    def __init__(self, config: ConfigStore) -> None:
        super().__init__([redirect_route(config)])

    async def admit(self, request: web.Request) -> None:
        """Anyone may ask the way."""
