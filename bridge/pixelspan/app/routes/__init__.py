"""The dashboard's routes that need more than `web/` may import."""

from typing import TYPE_CHECKING

from pixelspan.config.file.store import ConfigStore
from pixelspan.roles import Reporter

if TYPE_CHECKING:
    from aiohttp import web

    from pixelspan.web.routes.config import ConfigRoutes


def more_routes(config: ConfigStore, changes: "ConfigRoutes", reports: Reporter) -> "list[web.RouteDef]":
    from pixelspan.app.routes.doctor import doctor_routes  # aiohttp is imported only once the lights run
    from pixelspan.app.routes.interop import interop_routes
    from pixelspan.app.routes.setup import setup_routes

    return [*doctor_routes(config, reports), *setup_routes(config, changes), *interop_routes(config, changes)]
