"""The routes that tell how the service is doing."""

import asyncio

from aiohttp import web

from pixelspan.errors import printable
from pixelspan.roles import Reporter
from pixelspan.status import Status
from pixelspan.web.server.messages import json_response


class StatusRoutes:
    def __init__(self, reports: Reporter) -> None:
        self._reports = reports
        # Anyone may ask, and the text is slow to make; so askers take turns, and those that waited share one.
        self._making = asyncio.Lock()
        self._made, self._metrics_text = 0, b""

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/status", self._status),
            web.get("/healthz", self._health),
            web.get("/metrics", self._metrics),
        ]

    async def _read_status(self) -> Status:
        return self._reports.status(await self._reports.snapshot())

    async def _status(self, _: web.Request) -> web.Response:
        return json_response(await self._read_status())

    async def _health(self, _: web.Request) -> web.Response:
        unwell = [view for view in (await self._reports.snapshot()).outputs if view.device.state != "ok"]
        lines = [f"{printable(view.output.name)}: {view.device.state}\n" for view in unwell]
        return web.Response(text="".join(lines) or "ok\n", status=503 if unwell else 200)

    async def _metrics(self, _: web.Request) -> web.Response:
        from pixelspan.diagnosis.metrics import CONTENT_TYPE, metrics_text

        made = self._made
        async with self._making:
            if self._made == made:
                self._metrics_text = await asyncio.to_thread(metrics_text, await self._read_status())
                self._made += 1
        return web.Response(body=self._metrics_text, headers={"Content-Type": CONTENT_TYPE})
