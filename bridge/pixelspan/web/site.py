"""The dashboard's port: all its routes, behind the access rules."""

import asyncio
from collections.abc import Callable
from typing import Any, Protocol

from aiohttp import web

from pixelspan.commission.runner import Commissioning
from pixelspan.config.file.store import ConfigStore
from pixelspan.control.master import Master
from pixelspan.library.folder import Library
from pixelspan.roles import Lights, Reporter
from pixelspan.web.routes import feed as feed_routes
from pixelspan.web.routes.backup import BackupRoutes
from pixelspan.web.routes.claim import claim_routes
from pixelspan.web.routes.commissioning import CommissioningRoutes
from pixelspan.web.routes.config import ConfigRoutes
from pixelspan.web.routes.events import event_routes, note_request
from pixelspan.web.routes.history import HistoryRoutes
from pixelspan.web.routes.library import LibraryRoutes
from pixelspan.web.routes.looks import LookRoutes
from pixelspan.web.routes.machine import machine_routes
from pixelspan.web.routes.maps import MapRoutes
from pixelspan.web.routes.master import master_routes
from pixelspan.web.routes.named import NamedRoutes
from pixelspan.web.routes.network import NetworkRoutes
from pixelspan.web.routes.page import page_routes
from pixelspan.web.routes.repatch import repatch_routes
from pixelspan.web.routes.schedule import schedule_routes
from pixelspan.web.routes.sheet import sheet_routes
from pixelspan.web.routes.status import StatusRoutes
from pixelspan.web.routes.system import system_routes
from pixelspan.web.routes.trends import INTERVAL, Trends
from pixelspan.web.routes.update import UpdateRoutes
from pixelspan.web.routes.views import ViewRoutes
from pixelspan.web.server.access import check_access
from pixelspan.web.server.guesses import Guesses
from pixelspan.web.server.messages import Refusal, whole_number
from pixelspan.web.server.site import GuardedSite

MoreRoutes = Callable[[ConfigStore, ConfigRoutes, Reporter], list[web.RouteDef]]


class OtherPis(Protocol):
    def routes(self, guesses: Guesses) -> list[web.RouteDef]: ...
    async def set_master(self, body: dict[str, Any]) -> list[dict[str, str]]: ...


class Site(GuardedSite):
    def __init__(
        self,
        config: ConfigStore,
        lights: Lights,
        master: Master,
        reports: Reporter,
        library: Library,
        restart: Callable[[], None] | None,
        more_routes: MoreRoutes,
        others: OtherPis,
    ) -> None:
        self._reports = reports
        self._config = config
        self._guesses = Guesses()
        self._trends = Trends()
        self._sampling: asyncio.Task[None] | None = None
        self.commissioning = Commissioning(config, lights, reports)
        config_routes = ConfigRoutes(config)
        super().__init__(
            [
                *page_routes(),
                *StatusRoutes(reports).routes(),
                *claim_routes(config),
                *more_routes(config, config_routes, reports),
                *others.routes(self._guesses),
                *master_routes(master, config, others.set_master),
                *ViewRoutes(config, reports, self._trends).routes(),
                *config_routes.routes(),
                *HistoryRoutes(config, config_routes, library).routes(),
                *NamedRoutes(config, config_routes).routes(),
                *repatch_routes(config, config_routes),
                *LookRoutes(config, config_routes, reports, library).routes(),
                *schedule_routes(master, config),
                *BackupRoutes(config, config_routes, master).routes(),
                *NetworkRoutes(config).routes(),
                *system_routes(config_routes, reports, restart, is_unattended=config.is_unattended),
                *event_routes(config_routes, reports),
                *CommissioningRoutes(self.commissioning, config, library).routes(),
                *machine_routes(),
                *sheet_routes(config),
                *UpdateRoutes(config, reports).routes(),
                *LibraryRoutes(library, config).routes(),
                *MapRoutes(config).routes(),
                *feed_routes.routes(lights),
                web.post("/api/token/check", _token_is_right),
            ]
        )
        self.app.on_response_prepare.append(self._note)

    async def start(self) -> None:
        await super().start()
        self._sampling = asyncio.create_task(self._sample_trends())

    async def close(self) -> None:
        if self._sampling:
            self._sampling.cancel()
        await super().close()
        self.commissioning.clear()

    async def admit(self, request: web.Request) -> None:
        await check_access(request, self._config.token, self._config.rig.config.web.hosts, self._guesses)
        before = request.query.get("before")
        if before is not None and self._reports.uptime > whole_number(before, "before", range(10**10)):
            raise Refusal(409, "That took too long to reach the controller, so nothing was changed.")

    def refuse(self, request: web.Request, refusal: Refusal) -> web.Response:
        response = super().refuse(request, refusal)
        if refusal.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        elif refusal.status == 429:
            response.headers["Retry-After"] = "1"
        return response

    async def _note(self, request: web.Request, response: web.StreamResponse) -> None:
        note_request(self._reports.events, request, response)

    async def _sample_trends(self) -> None:
        while True:
            await asyncio.sleep(INTERVAL)
            self._trends.sample(self._reports.figures())


async def _token_is_right(_: web.Request) -> web.Response:
    """Changes nothing. It is a POST so that it is reached only with the token."""
    return web.Response(status=204)
