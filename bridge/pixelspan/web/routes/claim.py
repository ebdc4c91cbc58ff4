"""The first visitor of a new controller chooses its token."""

import logging

from aiohttp import web

from pixelspan.config.file.store import ConfigStore
from pixelspan.web.server.access import CLAIM_ROUTE
from pixelspan.web.server.messages import Refusal, json_response, read_json
from pixelspan.web.token_store import TOKEN_RULE, is_token

_CLAIMED = "This controller has an owner already, and cannot be claimed. Enter its token."
log = logging.getLogger(__name__)


def claim_routes(config: ConfigStore) -> list[web.RouteDef]:
    async def claim(request: web.Request) -> web.Response:
        if config.setup != "unclaimed":
            raise Refusal(403, _CLAIMED)
        token = (await read_json(request)).get("token")
        if not (isinstance(token, str) and is_token(token := token.strip())):
            raise Refusal(400, TOKEN_RULE)
        try:
            if not await config.claim(token):
                raise Refusal(403, _CLAIMED)
        except OSError as error:
            fix = "Check that the card is not full or read-only"
            raise Refusal(409, f"The token cannot be stored: {error.strerror}. {fix}.") from None
        log.info("The controller was claimed from %s", request.remote)
        return json_response({"setup": config.setup})

    return [web.post(CLAIM_ROUTE, claim)]
