"""Reading and setting the master."""

from aiohttp import web

from pixelspan.control.master import Master
from pixelspan.status import MasterStatus
from pixelspan.web.server.messages import Refusal, json_response, read_json, who


def master_routes(master: Master) -> list[web.RouteDef]:
    async def get(_: web.Request) -> web.Response:
        return json_response(MasterStatus(on=master.on, brightness=master.brightness))

    async def put(request: web.Request) -> web.Response:
        body = await read_json(request)
        if not body or body.keys() - {"on", "brightness"}:
            raise Refusal(400, 'Send "on", "brightness" or both, and no other key: {"on": true, "brightness": 100}.')
        if not isinstance(body.get("on", True), bool):
            raise Refusal(400, '"on" must be true or false, without quotes.')
        if type(brightness := body.get("brightness", 0)) not in (int, float) or not 0 <= brightness <= 100:
            raise Refusal(400, '"brightness" must be a number from 0 to 100, without quotes.')
        master.set(**body, by=who(request))
        return await get(request)

    return [web.get("/api/master", get), web.put("/api/master", put)]
