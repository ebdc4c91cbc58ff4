"""Reading and changing the config."""

import asyncio
import re
from collections.abc import Awaitable, Collection, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any, TypeVar

from aiohttp import web

from pixelspan.config.file.edits import BadEdit, Edit, apply_edits, read_edits
from pixelspan.config.file.history import Origin
from pixelspan.config.file.keep import Unkept
from pixelspan.config.file.outline import line_numbers
from pixelspan.config.file.save import EditedMeanwhile
from pixelspan.config.file.secrets import mask
from pixelspan.config.file.store import Change, Changed, ConfigFile, ConfigStore, Files, Preview, tag_of
from pixelspan.config.parse import parse_toml
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import MAX_FILE_BYTES, MAX_NAME, Table
from pixelspan.config.schema.tables import read_table
from pixelspan.config.steps import with_long_lists
from pixelspan.errors import MAX_FAULTS, MAX_FAULTS_SHOWN, BadInput, Failure, Fault
from pixelspan.files import decode_text
from pixelspan.host.lockout import LockOut
from pixelspan.library.maps import putting_back
from pixelspan.web.routes.form import driver_keys, form_fault, form_fields, form_values, outline
from pixelspan.web.routes.uploads import as_refusal
from pixelspan.web.server.access import carries_token
from pixelspan.web.server.messages import Refusal, json_response, read_body, read_json

_SOURCE = "config"
_LINE = re.compile(r"line (\d+)")
_ONLY_WITH_TOKEN = "The config file has a fault, and may show a secret. Until it is mended, reading it needs the token."
_NOT_RUNNING = "The config file has changed, and is not what runs. Apply the file first, and then try again."

T = TypeVar("T")
TableT = TypeVar("TableT", bound=Table)


class ConfigRoutes:
    def __init__(self, config: ConfigStore) -> None:
        self._config = config
        self._one_form = asyncio.Lock()  # anyone may ask for it, and parsing is slow

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/config", self._get),
            web.put("/api/config", self._put),
            web.patch("/api/config", self._patch),
            web.get("/api/config/form", self._form),
            web.post("/api/config/outline", self._outline),
            web.post("/api/config/reload", self._reload),
            web.post("/api/config/revert", self._revert),
        ]

    async def secrets(self) -> Collection[object]:
        """For `mask`."""
        return (await self._config.read()).secrets

    async def commit(self, request: web.Request | None, change: Change) -> Changed:
        """Raises Refusal."""
        return await self._refusing(self._config.commit(change._replace(expected=_expected(request))), change)

    async def restore_files(self, request: web.Request, files: Files) -> Changed:
        """Takes the library back, and leaves the config file alone. Raises Refusal."""
        try:
            return await self._config.commit_files("restore", files, _expected(request))
        except Failure as error:
            raise _conflict(error) from None

    async def edit(self, request: web.Request, rig: Rig, edits: Sequence[Edit], files: Files | None = None) -> Changed:
        """For edits that were worked out from the running `rig`, and so fit no other text. Raises Refusal."""

        def apply(text: str) -> str:
            if text != rig.text:
                raise EditedMeanwhile(_NOT_RUNNING)
            return apply_edits(text, edits)

        accept = switch(request, "accept", False)
        try:
            return await self.commit(
                request, Change(_origin(request), apply, keep=True, ask=True, accept=accept, files=files)
            )
        except BadEdit as error:
            raise Refusal(400, str(error)) from None

    async def check(self, request: web.Request | None, change: Change) -> None:
        """Raises the Refusal that `commit` would meet now, short of applying and saving the change."""
        await self._refusing(self._config.check(change._replace(expected=_expected(request))), change)

    async def preview(self, request: web.Request, change: Change) -> Preview:
        """Raises Refusal, as `check` does."""
        return await self._refusing(self._config.preview(change._replace(expected=_expected(request))), change)

    def answer(self, changed: Changed, *, notes: Sequence[str] = (), **more: Any) -> web.Response:
        content = {"applied": True, "saved": self._config.path is not None, "undo": changed.undo}
        response = json_response({**content, "notes": [*changed.notes, *notes], **more})
        response.headers["ETag"] = changed.tag
        return response

    async def _get(self, request: web.Request) -> web.Response:
        text = (await self._readable(request)).shown
        return web.Response(text=text, headers={"ETag": tag_of(text)})

    async def _form(self, request: web.Request) -> web.Response:
        file = await self._readable(request)
        async with self._one_form:
            response = await asyncio.to_thread(_form_response, file)
        response.headers["ETag"] = tag_of(file.shown)
        return response

    async def _outline(self, request: web.Request) -> web.Response:
        body = await read_body(request, MAX_FILE_BYTES)
        async with self._one_form:
            return json_response(await asyncio.to_thread(_outline_of, body))

    async def _readable(self, request: web.Request) -> ConfigFile:
        file = await self._config.read()
        if not (file.loads or carries_token(request, self._config.token)):
            raise Refusal(401, _ONLY_WITH_TOKEN)
        return file

    async def _put(self, request: web.Request) -> web.Response:
        try:
            text = await asyncio.to_thread(decode_text, await read_body(request, MAX_FILE_BYTES), _SOURCE)
        except BadInput as error:
            raise refusal_for(error.faults, "") from None
        return await self._change(request, Change(_origin(request), text))

    async def _patch(self, request: web.Request) -> web.Response:
        try:
            edits = read_edits((await read_json(request)).get("edits"))
            return await self._change(request, Change(_origin(request), edits))
        except BadEdit as error:
            raise Refusal(400, str(error)) from None

    async def _reload(self, request: web.Request) -> web.Response:
        return await self._change(request, Change(_origin(request), None))

    async def _revert(self, request: web.Request) -> web.Response:
        if self._config.is_stand_in:
            raise Refusal(409, "No config runs, so there is none to go back to.")
        stack = ExitStack()
        try:
            with as_refusal():
                maps = await asyncio.to_thread(stack.enter_context, putting_back(self._config.rig))
            change = Change("restore", lambda _: self._config.rig.text, files=maps)
            return self.answer(await self.commit(request, change))
        finally:
            await asyncio.to_thread(stack.close)

    async def _change(self, request: web.Request, change: Change) -> web.Response:
        # A program gets just what it asks for. The dashboard asks first, and its edits move only what they name.
        is_person = change.origin == "dashboard"
        keep = switch(request, "keep", is_person and request.method == "PATCH")
        ask, accept = switch(request, "ask", is_person), switch(request, "accept", False)
        return self.answer(await self.commit(request, change._replace(keep=keep, ask=ask, accept=accept)))

    async def _refusing(self, work: Awaitable[T], change: Change) -> T:
        try:
            return await work
        except Unkept as error:
            risks = [str(fault) for fault in error.faults[:MAX_FAULTS_SHOWN]]
            message = f"This would move what it does not name, so nothing was changed. {risks[0]}"
            raise Refusal(409, message, risks=risks) from None
        except BadInput as error:
            raise await self._refusal_for(error.faults, change) from None
        except LockOut as error:
            raise Refusal(409, str(error), **(await self._refusal_for([error.fault], change)).details) from None
        except Failure as error:
            raise _conflict(error) from None

    async def _refusal_for(self, faults: list[Fault], change: Change) -> Refusal:
        file = await self._config.read()
        return await asyncio.to_thread(lambda: refusal_for(faults, _as_seen(change, file.shown), file.secrets))


def _conflict(error: Failure) -> Refusal:
    return Refusal(412 if isinstance(error, EditedMeanwhile) else 409, str(error))


def _as_seen(change: Change, shown: str) -> str:
    """The new config as its sender has it, in which a fault's line is sought."""
    if isinstance(edit := change.edit, str):
        return edit
    if edit and not callable(edit):
        with suppress(BadInput, BadEdit):
            parse_toml(shown, _SOURCE)
            return apply_edits(shown, edit)
    return shown


def switch(request: web.Request, name: str, usual: bool) -> bool:
    if (value := request.query.get(name, str(int(usual)))) not in ("0", "1"):
        raise Refusal(400, f'"{name}" must be 1 or 0.')
    return value == "1"


def _form_response(file: ConfigFile) -> web.Response:
    try:
        values = with_long_lists(form_values(parse_toml(file.shown, _SOURCE)))
    except BadInput as error:
        raise refusal_for(error.faults, file.shown) from None
    return json_response(
        {"values": values, "fields": form_fields(), "drivers": driver_keys(), "has_password": file.has_password}
    )


def _outline_of(body: bytes) -> dict[str, Any]:
    try:
        return outline(form_values(parse_toml(decode_text(body, _SOURCE), _SOURCE)))
    except BadInput:
        return {"web": None, "shape": None}


def _origin(request: web.Request) -> Origin:
    """Only a browser sends an origin, and any but our own has been refused."""
    return "dashboard" if "Origin" in request.headers else "api"


def _expected(request: web.Request | None) -> set[str] | None:
    header = "*" if request is None else request.headers.get("If-Match", "*")
    offered = {each.strip() for each in header.split(",")}
    return None if "*" in offered else offered | {f'"{each}"' for each in offered}


def table_from(model: type[TableT], body: object) -> TableT:
    """A part of a request, read as that table of a config is. Raises Refusal."""
    faults: list[Fault] = []
    table = read_table(model, body, "", (), faults)
    if faults or table is None:
        raise Refusal(400, str(faults[0]))
    return table


def refusal_for(faults: list[Fault], text: str, secrets: Collection[object] = ()) -> Refusal:
    """The 422 that lists `faults`, each with its line in `text`."""
    count = "a fault" if len(faults) == 1 else f"{len(faults)} faults"
    if len(faults) >= MAX_FAULTS:
        count, faults = f"at least {MAX_FAULTS} faults", faults[:MAX_FAULTS]
    lines = {}
    if wanted := {fault.path[: length + 1] for fault in faults for length in range(len(fault.path))}:
        with suppress(BadInput):
            parse_toml(text, _SOURCE)
            lines = line_numbers(text, wanted)

    def shown(path: Sequence[str | int]) -> list[str | int]:
        return [mask(part, secrets)[:MAX_NAME] if isinstance(part, str) else part for part in path]

    def describe(fault: Fault) -> dict[str, Any]:
        places = (fault.path[:length] for length in range(len(fault.path), 0, -1))
        named = _LINE.match(fault.entry)
        field, advice = form_fault(replace(fault, cause=mask(fault.cause, secrets), fix=mask(fault.fix, secrets)))
        return {
            "message": mask(str(fault), secrets),
            "cause": mask(fault.cause, secrets),
            "fix": mask(fault.fix, secrets),
            "path": shown(fault.path),
            "form": {"path": shown(field), "advice": advice},
            "line": int(named[1]) if named else next((lines[place] for place in places if place in lines), None),
        }

    return Refusal(422, f"The config has {count}. Nothing was changed.", faults=[describe(fault) for fault in faults])
