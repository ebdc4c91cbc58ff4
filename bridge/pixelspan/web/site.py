"""The dashboard's port: all its routes, behind the access rules."""

import asyncio
from collections.abc import Callable

from aiohttp import web

from pixelspan.config.store import ConfigStore
from pixelspan.control.master import Master
from pixelspan.playback.library import Library
from pixelspan.web import feed_routes
from pixelspan.web.access import check_access
from pixelspan.web.backup.routes import BackupRoutes
from pixelspan.web.commissioning import Commissioning
from pixelspan.web.config_routes import ConfigRoutes
from pixelspan.web.history_routes import HistoryRoutes
from pixelspan.web.http.messages import Refusal
from pixelspan.web.http.site import GuardedSite
from pixelspan.web.library_routes import LibraryRoutes
from pixelspan.web.master_routes import master_routes
from pixelspan.web.page_routes import page_routes
from pixelspan.web.roles import Lights, Reporter
from pixelspan.web.status_routes import StatusRoutes
from pixelspan.web.system_routes import system_routes
from pixelspan.web.trends import INTERVAL, Trends
from pixelspan.web.view_routes import ViewRoutes


class Site(GuardedSite):
    def __init__(
        self,
        config: ConfigStore,
        lights: Lights,
        master: Master,
        reports: Reporter,
        library: Library,
        restart: Callable[[], None] | None,
    ) -> None:
        self._reports = reports
        self._config = config
        self._trends = Trends()
        self._sampling: asyncio.Task[None] | None = None
        self.commissioning = Commissioning(config, lights, reports, library)
        config_routes = ConfigRoutes(config)
        super().__init__(
            [
                *page_routes(),
                *StatusRoutes(reports).routes(),
                *master_routes(master),
                *ViewRoutes(config, reports, self._trends).routes(),
                *config_routes.routes(),
                *HistoryRoutes(config, config_routes, library).routes(),
                *BackupRoutes(config, config_routes, master).routes(),
                *system_routes(config_routes, restart),
                *self.commissioning.routes(),
                *LibraryRoutes(library, config).routes(),
                *feed_routes.routes(lights),
                web.post("/api/token/check", _token_is_right),
            ]
        )

    async def start(self) -> None:
        await super().start()
        self._sampling = asyncio.create_task(self._sample_trends())

    async def close(self) -> None:
        if self._sampling:
            self._sampling.cancel()
        await super().close()
        self.commissioning.clear()

    def admit(self, request: web.Request) -> None:
        check_access(request, self._config.token, self._config.rig.config.web.hosts)

    def refuse(self, request: web.Request, refusal: Refusal) -> web.Response:
        response = super().refuse(request, refusal)
        if refusal.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        return response

    async def _sample_trends(self) -> None:
        while True:
            await asyncio.sleep(INTERVAL)
            self._trends.sample(self._reports.figures())


async def _token_is_right(_: web.Request) -> web.Response:
    """Changes nothing. It is a POST so that it is reached only with the token."""
    return web.Response(status=204)
