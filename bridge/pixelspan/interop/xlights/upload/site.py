"""The HTTP routes that xLights calls to upload, and who may call them.

xLights cannot send a token, so its address is all that admits it. A browser on the same computer has that address too,
and must not be able to upload on a web page's behalf.
"""

import asyncio
import logging
import socket
from collections.abc import Sequence
from ipaddress import IPv4Network, ip_address
from typing import Any

from aiohttp import web

from pixelspan.config.file.store import Change, ConfigStore
from pixelspan.config.rig import Rig
from pixelspan.diagnosis.notices import Notices
from pixelspan.errors import BadInput, Failure
from pixelspan.events.record import asker
from pixelspan.interop.xlights.channels import Block
from pixelspan.interop.xlights.fit.step import OutsideInputs
from pixelspan.interop.xlights.upload.connect_routes import SEQUENCES, ConnectRoutes, name_of_chunk
from pixelspan.interop.xlights.upload.fpp_json import (
    MAX_UPLOAD_BYTES,
    DmxRun,
    read_dmx_ports,
    read_inputs,
    read_strings,
)
from pixelspan.interop.xlights.upload.layout import Ports, apply_upload
from pixelspan.interop.xlights.upload.refusals import GREETING, NOT_ALLOWED, tell_of_refusal
from pixelspan.library.folder import Library
from pixelspan.phrases import first_sentences
from pixelspan.web.redirect import redirect_route
from pixelspan.web.server.hosts import is_own_name
from pixelspan.web.server.messages import Refusal, json_response, read_body
from pixelspan.web.server.site import GuardedSite

MAX_WAITING_UPLOADS = 4

_STRINGS = "/api/channel/output/co-pixelStrings"
_INPUTS = "/api/channel/output/universeInputs"
_SERIAL = "/api/configfile/co-other.json"
_BROWSER_HEADERS = ("Origin", "Referer", "Sec-Fetch-Site")
_LINES_SHOWN = 5
_FIXED_ANSWERS: dict[str, Any] = {
    # For DDP, xLights sends its inputs only if they seem to be off, and nothing else tells us that it uses DDP.
    "/api/configfile/ci-universes.json": {"channelInputs": [{"type": "universes", "enabled": 0, "universes": []}]},
    # xLights would copy unset options from any string listed here. Its colour order is all that tells RGB nodes from
    # RGBW ones, so none is listed, and the fit keeps the options that xLights has not changed.
    _STRINGS: {"channelOutputs": [{"type": "Pixelspan", "subType": "Pixelspan", "enabled": 1, "outputs": []}]},
    _SERIAL: {"channelOutputs": []},
    "/api/channel/output/co-other": {"channelOutputs": []},
    "/api/system/fppd/restart": {"status": "OK"},  # an upload is live without one
    # FPP Connect reports an error if it cannot read these. It does not look at how its writing them goes.
    "/api/channel/output/universeOutputs": {},
    "/api/proxies": [],
    "/api/models": [],
}

log = logging.getLogger(__name__)


class UploadSite(GuardedSite):
    def __init__(self, config: ConfigStore, notices: Notices, library: Library) -> None:
        self._config = config
        self._notices = notices
        self._inputs: Sequence[Block] | None = None
        self._addresses = _addresses_of(config.rig)
        """As the last upload left them."""
        self._ports_without_inputs: Ports | None = None
        self._dmx_ports: dict[int, DmxRun] = {}
        """Those that came with the last strings."""
        self._serial_body: bytes | None = None
        """It waits for the strings that follow it."""
        self._strings_refused = False
        self._one_at_a_time = asyncio.Lock()
        self._waiting = 0
        self._connect = ConnectRoutes(config, library, self._tell_of_sequence)
        self._refused_sequence: str | None = None
        """The one that the problem is about, if it is about one."""
        super().__init__(
            [
                *(web.get(path, _fixed_answer) for path in _FIXED_ANSWERS),
                redirect_route(config),  # where xLights' Open button leads, too
                web.get(GREETING, _nothing),
                *self._connect.routes(),
                web.post(_STRINGS, self._upload),
                web.post(_INPUTS, self._upload),
                web.post(_SERIAL, self._keep_serial),
                web.put("/api/settings/restartFlag", _nothing),
            ]
        )

    async def close(self) -> None:
        await super().close()
        self._connect.close()

    async def admit(self, request: web.Request) -> None:
        if (request.method, request.path) == ("GET", "/"):
            return
        asker.set(f"xLights at {request.remote}")
        allowed = self._config.rig.config.xlights.upload_from
        peer = ip_address(request.remote or "0.0.0.0")
        if not any(peer in IPv4Network(entry, strict=False) for entry in allowed):
            raise Refusal(403, NOT_ALLOWED)
        if any(header in request.headers for header in _BROWSER_HEADERS):
            raise Refusal(403, "it came from a web page. This port is for xLights only.")
        hosts = self._config.rig.config.web.hosts
        if not is_own_name(request.headers.get("Host", "localhost"), socket.gethostname(), hosts):
            fix = "Use its IP address or .local name, or add the name to [web] hosts"
            raise Refusal(403, f"it used a host name that is not this controller's. {fix}.")
        # No web page can send this type to another site without asking first.
        if request.method == "POST" and request.content_type != "application/json":
            raise Refusal(415, "it is not application/json, which xLights sends.")

    def refuse(self, request: web.Request, refusal: Refusal) -> web.Response:
        # xLights says "uploaded" whatever the answer, so the refusal has to show here.
        if request.path in (GREETING, _STRINGS, _INPUTS, SEQUENCES):
            self._refused_sequence = name_of_chunk(request) if request.path == SEQUENCES else None
            tell_of_refusal(self._notices, request, refusal)
        response = super().refuse(request, refusal)
        response.force_close()
        return response

    def _tell_of_sequence(self, name: str, trouble: str | None) -> None:
        """One that arrives does not hide that another was refused."""
        if trouble or name == self._refused_sequence:
            self._refused_sequence = name if trouble else None
            self._notices.report("upload_refused", trouble)

    async def _upload(self, request: web.Request) -> web.Response:
        if self._waiting >= MAX_WAITING_UPLOADS:
            raise Refusal(503, "other uploads are under way. Try again.")
        self._waiting += 1
        try:
            body = await read_body(request, MAX_UPLOAD_BYTES)
            async with self._one_at_a_time:
                await (self._take_strings(body) if request.path == _STRINGS else self._take_inputs(body))
        except (BadInput, Failure) as error:
            lines = list(map(str, error.faults)) if isinstance(error, BadInput) else [str(error)]
            raise Refusal(422, _first_few(lines)) from None
        finally:
            self._waiting -= 1
        # Inputs that follow refused strings go well enough, but the layout is still the old one.
        if not self._strings_refused and self._refused_sequence is None:
            self._notices.clear("upload_refused")
        return json_response({"status": "OK"})

    async def _keep_serial(self, request: web.Request) -> web.Response:
        self._serial_body = await read_body(request, MAX_UPLOAD_BYTES)
        return json_response({"status": "OK"})

    async def _take_strings(self, body: bytes) -> None:
        self._ports_without_inputs, self._strings_refused = None, True
        serial_body, self._serial_body = self._serial_body, None
        ports = await asyncio.to_thread(read_strings, body, serial_body)
        self._dmx_ports = await asyncio.to_thread(read_dmx_ports, body, serial_body)
        if _addresses_of(self._config.rig) != self._addresses:
            self._inputs = None  # an import or a fix has said since where xLights sends
        await self._apply(ports)

    async def _take_inputs(self, body: bytes) -> None:
        self._inputs = await asyncio.to_thread(read_inputs, body)
        await self._apply(self._ports_without_inputs)

    async def _apply(self, ports: Ports | None) -> None:
        notes: list[str] = []

        def edit(text: str) -> str:
            dmx_ports = None if ports is None else self._dmx_ports
            applied = apply_upload(text, ports, self._inputs, self._config.rig.folder, dmx_ports)
            notes.extend(applied.notes)
            return applied.rig.text

        self._ports_without_inputs = None
        try:
            changed = await self._config.commit(Change("xlights", edit, keep=True, ask=True))
        except OutsideInputs:
            self._ports_without_inputs = ports
            raise
        finally:
            self._addresses = _addresses_of(self._config.rig)
        if changed.undo is not None:
            log.info("An upload from xLights changed the strips")
        if ports is not None:
            self._strings_refused = False
            self._notices.clear("upload_adjusted")
        if notes:
            self._notices.report("upload_adjusted", f"The upload from xLights was adjusted. {_first_few(notes)}")


def _addresses_of(rig: Rig) -> list[object]:
    return [(strip.sacn, strip.artnet, strip.ddp) for strip in rig.config.strip if strip.fseq]


def _first_few(lines: list[str]) -> str:
    return " ".join(first_sentences(lines, _LINES_SHOWN))


async def _nothing(_: web.Request) -> web.Response:
    return web.Response(text="")


async def _fixed_answer(request: web.Request) -> web.Response:
    return web.json_response(_FIXED_ANSWERS[request.path])
