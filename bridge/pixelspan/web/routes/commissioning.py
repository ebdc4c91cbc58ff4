"""Test patterns, trials of sequences, and saving what a search has found."""

import asyncio
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from aiohttp import web
from pydantic import BaseModel, ValidationError

from pixelspan.commission.patterns import Pattern
from pixelspan.commission.refusals import BadTest, NoTarget, OverLimit
from pixelspan.commission.runner import Commissioning
from pixelspan.commission.search_results import SearchResult, length_offer, order_offer, wiring_offer
from pixelspan.commission.targets import find_grid, find_target
from pixelspan.config.file.store import ConfigStore
from pixelspan.errors import BadInput, Failure, printable
from pixelspan.library.folder import Library
from pixelspan.web.routes.library import no_such_sequence
from pixelspan.web.routes.uploads import as_refusal
from pixelspan.web.server.messages import Refusal, faulty_key, json_response, read_json

Body = TypeVar("Body", bound=BaseModel)


class CommissioningRoutes:
    def __init__(self, tests: Commissioning, config: ConfigStore, library: Library) -> None:
        self._tests = tests
        self._config = config
        self._library = library

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/test", self._get),
            web.put("/api/test", self._put),
            web.delete("/api/test", self._delete),
            web.post("/api/test/result", self._offer),
        ]

    async def _get(self, _: web.Request) -> web.Response:
        return json_response({"test": self._tests.describe()})

    async def _delete(self, request: web.Request) -> web.Response:
        await self._tests.stop()
        return await self._get(request)

    async def _put(self, request: web.Request) -> web.Response:
        body = await read_json(request)
        with _answering_refusals():
            await (self._try_sequence(body) if "sequence" in body else self._show_pattern(body))
        return await self._get(request)

    async def _show_pattern(self, body: dict[str, Any]) -> None:
        try:
            await self._tests.show_pattern(_validated(Pattern, body))
        except BadInput as error:
            raise Refusal(422, f"This test cannot run. {error.faults[0]}") from None

    async def _try_sequence(self, body: dict[str, Any]) -> None:
        name = body["sequence"]
        if len(body) > 1 or not isinstance(name, str):
            raise Refusal(400, 'Send a name in the library, and no other key: {"sequence": "show.fseq"}.')
        if not name.strip():
            raise Refusal(400, 'The name is empty. Send one in the library, such as {"sequence": "show.fseq"}.')
        with as_refusal():
            path = await asyncio.to_thread(self._library.path, name)
        if not await asyncio.to_thread(os.path.exists, path):
            raise await no_such_sequence(self._library, name)
        try:
            await self._tests.try_sequence(name, path)
        except BadInput as error:
            raise Refusal(422, f"{printable(name)} {error.faults[0]}") from None

    async def _offer(self, request: web.Request) -> web.Response:
        found, rig = _validated(SearchResult, await read_json(request)), self._config.rig
        with _answering_refusals():
            output, strips = find_target(rig, found.strip, found.output)
            grid = None if found.grid is None else find_grid(rig, found.grid)
        try:
            if grid:
                offer = await asyncio.to_thread(wiring_offer, rig, grid, found)
            elif output and found.order and not found.pixels and found.null_end is None:
                offer = await asyncio.to_thread(order_offer, rig, output, strips, found.order)
            elif output and found.strip and found.pixels and not found.order:
                offer = await asyncio.to_thread(length_offer, rig, output, strips[0], found.pixels, found.null_end)
            else:
                raise Refusal(400, "Send a strip with its pixels, a strip or an output with its order, or a grid.")
        except BadInput as error:
            raise Refusal(422, f"That cannot be saved. {error.faults[0]}") from None
        return json_response(offer)


@contextmanager
def _answering_refusals() -> Iterator[None]:
    try:
        yield
    except BadTest as error:
        raise Refusal(400, str(error)) from None
    except NoTarget as error:
        raise Refusal(404, str(error)) from None
    except OverLimit as error:
        most = {} if error.most is None else {"most": error.most}
        raise Refusal(422, str(error), limit=error.limit, **most) from None
    except Failure as error:
        raise Refusal(409, str(error)) from None


def _validated(model: type[Body], body: dict[str, Any]) -> Body:
    try:
        return model.model_validate(body)
    except ValidationError as error:
        causes = (f"{faulty_key(detail['loc']) or 'An empty key'}: {detail['msg']}" for detail in error.errors()[:10])
        raise Refusal(400, f"{'. '.join(causes)}.") from None
