"""The Pi's addresses and Wi-Fi, by way of the root service.

A browser keeps the token for one address only. So a change answers with a code, which the page puts in its link to the
new address. The token is never in the link, since a mistyped address may be someone else's.
"""

import hmac
import logging
import secrets
from ipaddress import ip_address

from aiohttp import web

from pixelspan.config.file.store import ConfigStore
from pixelspan.web.routes.root import ask_root
from pixelspan.web.server.access import HANDOVER_ROUTE
from pixelspan.web.server.messages import Refusal, json_response, read_json

_STALE_CODE = "This link has been used, or its change is over. Enter the token instead."
log = logging.getLogger(__name__)


class NetworkRoutes:
    def __init__(self, config: ConfigStore) -> None:
        self._config = config
        self._code: str | None = None

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/network", self._read),
            web.put("/api/network/interfaces/{name}", self._change),
            web.post("/api/network/confirm", self._confirm),
            web.post("/api/network/revert", self._revert),
            web.post(HANDOVER_ROUTE, self._hand_over),
            web.post("/api/network/scan", self._scan),
            web.put("/api/network/country", self._set_country),
        ]

    async def _read(self, _: web.Request) -> web.Response:
        return json_response(await ask_root("network"))

    async def _change(self, request: web.Request) -> web.Response:
        change = await ask_root("network_change", await read_json(request) | {"interface": request.match_info["name"]})
        log.info("Trying new settings for %s, as asked from %s", change["interface"], request.remote)
        self._code = secrets.token_urlsafe(16)
        return json_response(change | {"code": self._code})

    async def _confirm(self, request: web.Request) -> web.Response:
        address = _reached_at(request)
        change = await ask_root("network_confirm", {"reached_at": address})
        log.info("The new settings for %s are kept, as confirmed at %s", change["interface"], address)
        return json_response(change)

    async def _revert(self, _: web.Request) -> web.Response:
        self._code = None
        return json_response(await ask_root("network_cancel"))

    async def _hand_over(self, request: web.Request) -> web.Response:
        """Gives the token once, while the change is being tried, at an address of the interface that it changed."""
        offered, code, address = str((await read_json(request)).get("code")), self._code, _reached_at(request)
        if not (code and offered.isascii() and hmac.compare_digest(offered, code)):
            raise Refusal(403, _STALE_CODE)
        self._code = None
        network = await ask_root("network")
        change = network["change"]
        is_open = change and change["state"] in ("starting", "trying")
        changed = (each for each in network["interfaces"] if is_open and each["name"] == change["interface"])
        if not any(own.startswith(f"{address}/") for each in changed for own in each["addresses"]):
            raise Refusal(403, _STALE_CODE)
        return json_response({"token": self._config.token})

    async def _scan(self, _: web.Request) -> web.Response:
        return json_response(await ask_root("wifi_scan"))

    async def _set_country(self, request: web.Request) -> web.Response:
        return json_response(await ask_root("wifi_country", await read_json(request)))


def _reached_at(request: web.Request) -> str:
    """From the socket, since a header can say anything."""
    address = str(request.get_extra_info("sockname", ("127.0.0.1",))[0])
    if ip_address(address).is_loopback:
        raise Refusal(409, "This must be asked at the Pi's new address, and not from the Pi itself.")
    return address
