"""Keeps the dashboard's mDNS name announced on whichever interfaces reach it, as they come and go."""

import asyncio
import importlib
import logging
from ipaddress import IPv4Address
from typing import TYPE_CHECKING

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import ANY_ADDRESS
from pixelspan.diagnosis.notices import Notices
from pixelspan.host.interfaces import list_interfaces

if TYPE_CHECKING:
    from pixelspan.interop.mdns.browser import Browser, Heard

log = logging.getLogger(__name__)
_LOOK_SECONDS = 3
_MAX_INTERFACES = 8


class Announcer:
    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._endpoint: tuple[str, int, str | None] | None = None
        self._task: asyncio.Task[None] | None = None
        self._browser: Browser | None = None

    async def listen(self) -> "list[Heard]":
        """The other Pis that announce themselves. The list is empty while this one does not."""
        return await self._browser.listen() if self._browser else []

    async def configure(self, rig: Rig) -> None:
        web = rig.config.web
        wanted = web.enabled and web.mdns and not web.host.startswith("127.")
        endpoint = (web.host, web.port, rig.config.name) if wanted else None
        if endpoint != self._endpoint:
            await self.close()
            self._endpoint = endpoint
            self._task = asyncio.create_task(self._follow(*endpoint)) if endpoint else None

    async def close(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])
            self._task = None
            self._notices.clear("mdns_failed")

    async def _follow(self, host: str, port: int, name: str | None) -> None:
        while True:
            if addresses := _addresses(host):
                try:
                    await self._announce(host, port, name, addresses)
                    continue
                except OSError as error:
                    self._notices.report(
                        "mdns_failed",
                        f"The dashboard has no .local name: {error.strerror or error}. Open it by its address, such as"
                        f" http://{addresses[0]}:{port}, or set mdns = false under [web].",
                        "info",
                    )
            await asyncio.sleep(_LOOK_SECONDS)

    async def _announce(self, host: str, port: int, name: str | None, addresses: list[str]) -> None:
        """Returns when the addresses change, or another machine turns out to have a better claim to the name."""
        # Importing zeroconf takes seconds on a small Pi.
        await asyncio.to_thread(importlib.import_module, "pixelspan.interop.mdns.browser")
        from pixelspan.interop.mdns.browser import Browser
        from pixelspan.interop.mdns.responder import announcing

        async with announcing(addresses, port, name) as claim:
            self._notices.clear("mdns_failed")
            log.info("The dashboard is announced as http://%s:%d", claim.name, port)
            self._browser = Browser(list(claim.responders.values()))
            try:
                while _addresses(host) == addresses and not claim.is_lost():
                    await asyncio.sleep(_LOOK_SECONDS)
            finally:
                self._browser = None


def _addresses(host: str) -> list[str]:
    """One address for each working interface on which the web server listens."""
    found: dict[int, str] = {}
    # A second address, for Art-Net desks, has a wider network than the one that phones are on.
    for interface in sorted(list_interfaces(), key=lambda each: IPv4Address(each.netmask), reverse=True):
        if interface.running and not interface.loopback and host in (ANY_ADDRESS, interface.address):
            found.setdefault(interface.index, interface.address)
    return list(found.values())[:_MAX_INTERFACES]
