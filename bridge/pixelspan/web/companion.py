"""Keeps the web server in step with the config. Whatever goes wrong here, the lights run on."""

import asyncio
import errno
from collections.abc import Callable
from typing import TYPE_CHECKING

from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import Web
from pixelspan.control.master import Master
from pixelspan.diagnosis.notices import Notices
from pixelspan.diagnosis.problems import Problem
from pixelspan.errors import BadInput
from pixelspan.library.folder import Library
from pixelspan.roles import Lights, Reporter
from pixelspan.web.server.port import PortKeeper, Trouble
from pixelspan.web.token_store import load_or_create_token, token_is_damaged, waits_for_owners_token

if TYPE_CHECKING:
    from pixelspan.web.site import MoreRoutes, OtherPis, Site

_NEW_TOKEN = Problem(
    "web_token",
    "warning",
    "The stored token was damaged, so the service made a new token. The old one is refused.",
    headline="The dashboard has a new token",
    advice=(
        "On a Pixelspan card, choose another by putting it in pixelspan-token.txt on the boot partition. Otherwise"
        ' "sudo pixelspan token" prints it.'
    ),
)
_NO_TOKEN = "This card has restored itself from a backup, which holds no token. Without one, nothing can be changed."
_PORT_FIXES = {
    errno.EADDRINUSE: "Stop the program that has the port, or set another [web] port",
    errno.EACCES: "Set a [web] port above 1023",
    errno.EADDRNOTAVAIL: 'Set [web] host to one of this machine\'s addresses, or to "0.0.0.0"',
}


class WebServer:
    def __init__(
        self,
        config: ConfigStore,
        lights: Lights,
        master: Master,
        reports: Reporter,
        notices: Notices,
        library: Library,
        restart: Callable[[], None] | None,
        more_routes: "MoreRoutes",
        others: "OtherPis",
    ) -> None:
        self._served = config, lights, master, reports, library, restart, more_routes, others
        self._config = config
        self._notices = notices
        self._site: Site | None = None
        self._port = PortKeeper(self._tell_of_port)

    async def configure(self, rig: Rig) -> None:
        settings = rig.config.web
        if not settings.enabled:
            await self.close()
            self._notices.clear("web_port", "web_token")
            await self._config.hide(None)
            return
        await self._config.hide(None if self._config.setup == "unclaimed" else await self._find_token(settings))
        if self._site is None:
            from pixelspan.web.site import Site

            self._site = Site(*self._served)
            await self._site.start()
        self._site.commissioning.follow_reload(rig)
        address = (settings.host, settings.port)
        if address != self._port.address:
            await self._port.open(self._site.listener, *address)

    async def close(self) -> None:
        self._port.close()
        if self._site:
            await self._site.close()
        self._site = None

    async def _find_token(self, settings: Web) -> str | None:
        try:
            if not settings.token and await asyncio.to_thread(waits_for_owners_token):
                self._notices.report("no_token", _NO_TOKEN, "error")
                return None
            was_damaged = not settings.token and await asyncio.to_thread(token_is_damaged)
            token = settings.token or await asyncio.to_thread(load_or_create_token)
        except (OSError, BadInput) as error:
            cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else str(error).rstrip(".")
            self._notices.report(
                "web_token",
                f"The dashboard is read-only, because its token cannot be stored ({cause})."
                " Make that folder writable, or set token under [web] in the config, and reload.",
            )
            return None
        self._notices.clear("no_token")
        if was_damaged:
            self._notices.report_problem(_NEW_TOKEN)
        else:
            self._notices.clear("web_token")
        return token

    def _tell_of_port(self, trouble: Trouble | None) -> None:
        if trouble is None:
            self._notices.clear("web_port")
            return
        fix = _PORT_FIXES.get(trouble.errno, "Check [web] host and port")
        self._notices.report("web_port", f"The dashboard cannot listen on {trouble.address}: {trouble.cause}. {fix}.")
