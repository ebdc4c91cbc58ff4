"""Reading and setting the master."""

from collections.abc import Awaitable, Callable
from typing import Any

from aiohttp import web

from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import MAX_FADE_SECONDS, MAX_NAME
from pixelspan.config.schema.tables import did_you_mean
from pixelspan.control.master import Master
from pixelspan.web.server.messages import Refusal, json_response, read_json, who

SetOthers = Callable[[dict[str, Any]], Awaitable[list[dict[str, str]]]]


def master_routes(master: Master, config: ConfigStore, set_others: SetOthers) -> list[web.RouteDef]:
    def answer(**more: object) -> web.Response:
        return json_response({**master.status(has_looks=bool(config.rig.config.look)), **more})

    async def get(_: web.Request) -> web.Response:
        return answer()

    async def put(request: web.Request) -> web.Response:
        body = await read_json(request)
        if not isinstance(everywhere := body.pop("everywhere", False), bool):
            raise Refusal(400, '"everywhere" must be true or false, without quotes.')
        if not body.keys() - {"fade_seconds"} or body.keys() - {"on", "brightness", "look", "fade_seconds"}:
            keys = '"on", "brightness" or "look", perhaps with "fade_seconds" or "everywhere", and no other key'
            raise Refusal(400, f'Send {keys}: {{"on": true, "brightness": 100}}.')
        if not isinstance(body.get("on", True), bool):
            raise Refusal(400, '"on" must be true or false, without quotes.')
        for key, most in (("brightness", 100), ("fade_seconds", MAX_FADE_SECONDS)):
            if type(number := body.get(key, 0)) not in (int, float) or not 0 <= number <= most:
                raise Refusal(400, f'"{key}" must be a number from 0 to {most}, without quotes.')
        if "look" in body:
            body["look"] = _look_named(body["look"], config.rig)
        master.set(**body, by=who(request))
        return answer(missed=await set_others(body)) if everywhere else answer()

    return [web.get("/api/master", get), web.put("/api/master", put)]


def _look_named(name: object, rig: Rig) -> str:
    """As the config spells it."""
    if name in ("", None):
        return ""
    if not isinstance(name, str):
        raise Refusal(400, '"look" must be the name of a look, or "" for none.')
    if look := rig.look(name):
        return look.name
    close = did_you_mean(name, (look.name for look in rig.config.look))
    fix = f'Did you mean "{close}"?' if close else "Make it under Sequences."
    raise Refusal(400, f'The config has no look named "{name[:MAX_NAME]}". {fix}')
