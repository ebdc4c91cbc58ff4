"""Who may ask what of the dashboard's port."""

import hashlib
import hmac
import socket
from collections.abc import Collection

from aiohttp import web

from pixelspan.web.server.guesses import Guesses
from pixelspan.web.server.hosts import is_own_name
from pixelspan.web.server.messages import Refusal

READING_METHODS = frozenset({"GET", "HEAD"})
PRIVATE_ROUTES = frozenset(
    {"/api/backup", "/api/log", "/api/network", "/api/setup", "/api/system/doctor", "/api/system/report"}
)
"""Even reading these takes the token."""
CLAIM_ROUTE = "/api/claim"
HANDOVER_ROUTE = "/api/network/handover"
PAIRING_ROUTE, MESSAGE_ROUTE = "/api/peers/pairing", "/api/peers/message"
_OPEN_ROUTES = frozenset({CLAIM_ROUTE, HANDOVER_ROUTE, PAIRING_ROUTE, MESSAGE_ROUTE})
"""These are how a browser comes by the token, and how Pis talk. They have checks of their own."""
_MORE_WITH_TOKEN = frozenset({"/api/config", "/api/config/form"})
"""Their answer can tell a right token from a wrong one."""


def check_host(request: web.Request, hosts: Collection[str]) -> None:
    """Raises Refusal."""
    host = request.headers.get("Host")
    if host is not None and not is_own_name(host, socket.gethostname(), hosts):
        fix = "Use its IP address or its .local name, or add this name to [web] hosts in the config"
        raise Refusal(403, f"This host name is not one of the controller's. {fix}.")


async def check_access(request: web.Request, token: str | None, hosts: Collection[str], guesses: Guesses) -> None:
    """Raises Refusal. With no `token`, nothing may change."""
    check_host(request, hosts)
    if _is_from_another_site(request):
        raise Refusal(403, "Requests from other web pages are refused.")
    resource = request.match_info.route.resource  # and not the path, which can be spelled in many ways
    route = resource.canonical if resource is not None else None
    needs_token = route not in _OPEN_ROUTES and (request.method not in READING_METHODS or route in PRIVATE_ROUTES)
    is_tried = "Authorization" in request.headers and (needs_token or route in _MORE_WITH_TOKEN)
    is_right = is_tried and await guesses.judge(request, lambda: carries_token(request, token))
    if needs_token and not is_right:
        raise Refusal(
            401, 'This needs the header "Authorization: Bearer TOKEN". With a shell, "pixelspan token" prints it.'
        )


def _is_from_another_site(request: web.Request) -> bool:
    headers = request.headers
    if "Origin" in headers and headers["Origin"].lower().partition("://")[2] != headers.get("Host", "-").lower():
        return True
    follows_a_link = request.method == "GET" and headers.get("Sec-Fetch-Dest") == "document"
    return headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not follows_a_link


def carries_token(request: web.Request, token: str | None) -> bool:
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    return token is not None and scheme.lower() == "bearer" and hmac.compare_digest(_digest(offered), _digest(token))


def _digest(token: str) -> bytes:
    """Digests are all of one length, so comparing them does not tell the token's."""
    return hashlib.sha256(token.strip().encode(errors="surrogateescape")).digest()
