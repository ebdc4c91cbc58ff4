"""Reading and changing the config."""

import asyncio
import re
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext, suppress
from typing import Any

from aiohttp import web

from pixelspan.config.edits import BadEdit, apply_edits, read_edits
from pixelspan.config.hidden_token import PublicConfig
from pixelspan.config.history import Origin
from pixelspan.config.load import parse_toml
from pixelspan.config.model import MAX_FILE_BYTES, MAX_NAME
from pixelspan.config.outline import line_numbers
from pixelspan.config.rig import Rig
from pixelspan.config.save import EditedMeanwhile
from pixelspan.config.steps import with_long_lists
from pixelspan.config.store import Changed, ConfigStore, Guard, tag_of
from pixelspan.errors import MAX_FAULTS, BadInput, Failure, Fault
from pixelspan.files import decode_text
from pixelspan.loader import parse_rig
from pixelspan.web.form import DRIVER_KEYS, form_fields, form_values
from pixelspan.web.http.messages import Refusal, json_response, read_body, read_json
from pixelspan.web.lockout import LockOut, check_reachable
from pixelspan.web.remote_limits import remote_faults

_SOURCE = "config"
_LINE = re.compile(r"line (\d+)")


class ConfigRoutes:
    def __init__(self, config: ConfigStore) -> None:
        self._config = config
        # Anyone may read, and parsing is slow; so readers take turns, and share the result.
        self._reading = asyncio.Lock()
        self._last_read: tuple[object, PublicConfig] | None = None

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/config", self._get),
            web.put("/api/config", self._put),
            web.patch("/api/config", self._patch),
            web.get("/api/config/form", self._form),
            web.post("/api/config/reload", self._reload),
        ]

    async def read(self) -> PublicConfig:
        text = await self._config.read()
        key = (text, self._config.token)
        if self._last_read is None or self._last_read[0] != key:
            self._last_read = key, await asyncio.to_thread(self._config.public, text)
        return self._last_read[1]

    async def change(
        self, request: web.Request, edit: Callable[[str], str], origin: Origin, guard: Guard = nullcontext
    ) -> Changed:
        """`edit` makes the new text from the old; neither holds the token. Raises Refusal."""
        edited = ""

        def edit_private(private: str) -> str:
            nonlocal edited
            public = self._as_expected(request, private)
            edited = edit(public.text)
            # Programs have always been able to send a whole file, token and all. A person is told.
            return self._to_save(edited, public, private, refuse_token=origin == "dashboard")

        def guard_dashboard(rig: Rig) -> AbstractContextManager[object]:
            self._keep_dashboard(rig)
            return guard(rig)

        async with self._refusing(lambda: edited):
            return await self._config.change(edit_private, origin, guard_dashboard)

    async def try_out(self, request: web.Request, text: str) -> None:
        """Raises the Refusal that a change to `text` would meet now, short of applying and saving it."""

        def check(private: str) -> None:
            saved = self._to_save(text, self._as_expected(request, private), private)
            self._keep_dashboard(parse_rig(saved, _SOURCE, self._config.rig.folder))

        async with self._refusing(lambda: text):
            await asyncio.to_thread(check, await self._config.read())

    async def apply_file(self, request: web.Request) -> Changed:
        """The file is its owner's own, so it may name what a config sent over HTTP may not. Raises Refusal."""
        shown = ""

        def check(private: str) -> None:
            nonlocal shown
            shown = self._as_expected(request, private).text

        async with self._refusing(lambda: shown):
            return await self._config.apply_file(check, self._keep_dashboard)

    def answer(self, changed: Changed, **more: Any) -> web.Response:
        saved = self._config.path is not None
        response = json_response({"applied": True, "saved": saved, "undo": changed.undo, **more})
        response.headers["ETag"] = changed.tag
        return response

    async def _get(self, _: web.Request) -> web.Response:
        async with self._reading:
            text = (await self.read()).text
        return web.Response(text=text, headers={"ETag": tag_of(text)})

    async def _form(self, _: web.Request) -> web.Response:
        async with self._reading:
            text = (await self.read()).text
            response = await asyncio.to_thread(_form_response, text)
        response.headers["ETag"] = tag_of(text)
        return response

    async def _put(self, request: web.Request) -> web.Response:
        body = await read_body(request, MAX_FILE_BYTES)
        return self.answer(await self.change(request, lambda _: decode_text(body, _SOURCE), _origin(request)))

    async def _patch(self, request: web.Request) -> web.Response:
        def edit(text: str) -> str:
            parse_toml(text, _SOURCE)
            return apply_edits(text, edits)

        try:
            edits = read_edits((await read_json(request)).get("edits"))
            return self.answer(await self.change(request, edit, _origin(request)))
        except BadEdit as error:
            raise Refusal(400, str(error)) from None

    async def _reload(self, request: web.Request) -> web.Response:
        return self.answer(await self.apply_file(request))

    def _as_expected(self, request: web.Request, private: str) -> PublicConfig:
        public = self._config.public(private)
        if not _matches(request.headers.get("If-Match", "*"), tag_of(public.text)):
            raise Refusal(412, "The config has changed since it was read. Read it again, and redo the change.")
        return public

    def _to_save(self, edited: str, public: PublicConfig, private: str, *, refuse_token: bool = False) -> str:
        saved = public.restore(edited, _SOURCE, refuse_token=refuse_token)
        self._check_remote_limits(saved, private)
        return saved

    def _keep_dashboard(self, rig: Rig) -> AbstractContextManager[object]:
        check_reachable(rig.config.web, self._config.rig.config.web)
        return nullcontext()

    @asynccontextmanager
    async def _refusing(self, text: Callable[[], str]) -> AsyncIterator[None]:
        """`text` gives the config in which a fault's line is sought."""
        try:
            yield
        except BadInput as error:
            raise await asyncio.to_thread(refusal_for, error.faults, text(), (await self.read()).mask) from None
        except LockOut as error:
            listed = await asyncio.to_thread(refusal_for, [error.fault], text())
            raise Refusal(409, str(error), **listed.details) from None
        except Failure as error:
            raise Refusal(412 if isinstance(error, EditedMeanwhile) else 409, str(error)) from None

    def _check_remote_limits(self, text: str, on_disk: str) -> None:
        rig = self._config.rig
        trusted = []
        for old in {rig.text, on_disk}:
            with suppress(BadInput):
                trusted.append(parse_toml(old, _SOURCE))
        faults = list(remote_faults(parse_toml(text, _SOURCE), trusted, rig.folder))
        if faults:
            try:
                parse_rig(text, _SOURCE, rig.folder)
            except BadInput as error:
                faults += error.faults
            raise BadInput(_SOURCE, faults)


def _form_response(text: str) -> web.Response:
    try:
        values = with_long_lists(form_values(parse_toml(text, _SOURCE)))
    except BadInput as error:
        raise refusal_for(error.faults, text) from None
    return json_response({"values": values, "fields": form_fields(), "drivers": DRIVER_KEYS})


def _origin(request: web.Request) -> Origin:
    """Only a browser sends an origin, and any but our own has been refused."""
    return "dashboard" if "Origin" in request.headers else "api"


def _matches(if_match: str, tag: str) -> bool:
    return not {"*", tag, tag.strip('"')}.isdisjoint(offered.strip() for offered in if_match.split(","))


def refusal_for(faults: list[Fault], text: str, hide: Callable[[str], str] = str) -> Refusal:
    """The 422 that lists `faults`, each with its line in `text`."""
    count = "a fault" if len(faults) == 1 else f"{len(faults)} faults"
    if len(faults) >= MAX_FAULTS:
        count, faults = f"at least {MAX_FAULTS} faults", faults[:MAX_FAULTS]
    lines = {}
    if wanted := {fault.path[: length + 1] for fault in faults for length in range(len(fault.path))}:
        with suppress(BadInput):
            parse_toml(text, _SOURCE)
            lines = line_numbers(text, wanted)

    def describe(fault: Fault) -> dict[str, Any]:
        places = (fault.path[:length] for length in range(len(fault.path), 0, -1))
        named = _LINE.match(fault.entry)
        return {
            "message": hide(str(fault)),
            "cause": hide(fault.cause),
            "fix": hide(fault.fix),
            "path": [hide(part)[:MAX_NAME] if isinstance(part, str) else part for part in fault.path],
            "line": int(named[1]) if named else next((lines[place] for place in places if place in lines), None),
        }

    return Refusal(422, f"The config has {count}. Nothing was changed.", faults=[describe(fault) for fault in faults])
