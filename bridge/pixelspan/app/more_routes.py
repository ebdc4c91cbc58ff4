"""The dashboard's routes that need more than `web/` may import."""

from typing import TYPE_CHECKING

from pixelspan.config.file.store import ConfigStore
from pixelspan.roles import Reporter

if TYPE_CHECKING:
    from aiohttp import web

    from pixelspan.web.routes.config import ConfigRoutes


def more_routes(config: ConfigStore, changes: "ConfigRoutes", reports: Reporter) -> "list[web.RouteDef]":
    from pixelspan.app.doctor_routes import doctor_routes  # aiohttp is imported only once the lights run
    from pixelspan.app.setup_routes import setup_routes
    from pixelspan.interop.routes import interop_routes

    return [*doctor_routes(config, reports), *setup_routes(config, changes), *interop_routes(config, changes)]
