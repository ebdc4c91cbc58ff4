"""The root service, for routes."""

from typing import Any

from pixelspan.errors import Failure
from pixelspan.host import root_service
from pixelspan.web.server.messages import Refusal

_STATUSES: dict[type[Failure], int] = {root_service.InvalidRequest: 400, root_service.NoRootService: 503}


async def ask_root(verb: str, arguments: dict[str, Any] | None = None, *, seconds: float = 120) -> dict[str, Any]:
    """The root service checks the arguments, so a request's body may be passed as it came. Raises Refusal."""
    try:
        return await root_service.ask(verb, arguments, seconds=seconds)
    except Failure as failure:
        raise Refusal(_STATUSES.get(type(failure), 409), str(failure)) from None
