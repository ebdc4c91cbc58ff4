"""The route that takes xLights' two show files: `import-xlights`, for a first run or for the rig that runs."""

import asyncio
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError

from pixelspan.config.file.history import MAX_CHANGES
from pixelspan.config.file.store import Change, ConfigStore
from pixelspan.config.xlights.xmlfile import MAX_FILE_BYTES
from pixelspan.errors import MAX_FAULTS_SHOWN, BadInput
from pixelspan.host.interfaces import list_interfaces
from pixelspan.interop.xlights.importer import controller_title, new_config, remembered_controller, update_config
from pixelspan.interop.xlights.layout import Layout
from pixelspan.interop.xlights.show.folder import MODELS_FILE, NETWORKS_FILE, Show, lay_out, only_controller, parse_show
from pixelspan.phrases import first_sentences
from pixelspan.web.routes.config import ConfigRoutes, switch
from pixelspan.web.routes.setup_answers import find_wiring, read_answers
from pixelspan.web.routes.uploads import PIECE_BYTES, PIECE_SECONDS
from pixelspan.web.server.messages import Refusal, json_response

if TYPE_CHECKING:
    from pixelspan.install.first_config import Wiring

MAX_CONTROLLERS = 500
PARTS = {"networks": NETWORKS_FILE, "rgbeffects": MODELS_FILE}
_TWO_FILES = f'Send a multipart form with two parts: {NETWORKS_FILE} as "networks", and {MODELS_FILE} as "rgbeffects".'


async def import_show(request: web.Request, config: ConfigStore, changes: ConfigRoutes) -> web.Response:
    is_preview, accept = switch(request, "preview", False), switch(request, "accept", False)
    answers = read_answers({key: request.query.get(key) for key in ("wiring", "max_amps")}, strict=False)
    wiring = await find_wiring(answers.wiring) if answers.wiring else None
    found: dict[str, Any] = {}
    notes: list[str] = []

    def write(text: str) -> str:
        if wiring or config.is_stand_in:
            text, told = _first_import(layout, config, wiring, answers.max_amps)
        else:
            rig, told = update_config(layout, text, "the config", config.rig.folder, max_amps=answers.max_amps)
            text = rig.text
        notes[:] = first_sentences(told, MAX_FAULTS_SHOWN)
        return text

    try:
        show = await asyncio.to_thread(parse_show, *await read_files(request))
        name = request.query.get("controller") or _likely_controller(show, "" if wiring else config.rig.text)
        found = {"controllers": describe_controllers(show), "controller": name}
        if not found["controllers"]:
            raise Refusal(422, "The show has no controller that is sent DDP, E131 or ArtNet. Add one in xLights.")
        if name is None:
            if is_preview:
                return json_response(found)
            raise Refusal(400, 'Name one of the show\'s controllers with "controller".')
        layout = await asyncio.to_thread(lay_out, show, name)
        found |= _sizes(layout)
        is_update = not wiring  # a new set-up replaces every prop, so there is nothing to keep in place
        change = Change("import", write, keep=is_update, ask=is_update, accept=accept or is_preview)
        if not is_preview:
            return changes.answer(await changes.commit(request, change), notes=notes, **found)
        preview = await changes.preview(request, change)
    except BadInput as error:
        raise bad_show(error, **found) from None
    except Refusal as refusal:
        refusal.details |= found  # another controller may do better
        raise
    listed = preview.changes[:MAX_CHANGES]
    found |= {"changes": listed, "more_changes": len(preview.changes) - len(listed), "risks": preview.risks}
    response = json_response({**found, "notes": [*notes, *preview.notes]})
    response.headers["ETag"] = preview.tag
    return response


def bad_show(error: BadInput, **details: Any) -> Refusal:
    faults = [{"message": line} for line in str(error).splitlines()]
    return Refusal(422, "The show cannot be imported. Nothing was changed.", faults=faults, **details)


def _first_import(
    layout: Layout, config: ConfigStore, wiring: "Wiring | None", max_amps: float | None
) -> tuple[str, list[str]]:
    from pixelspan.install.first_config import at_same_address

    if wiring and not wiring.hat:
        rig, notes = update_config(layout, wiring.text, "the config", config.rig.folder, max_amps=max_amps)
    else:
        rig, notes = new_config(layout, "the config", wiring.hat if wiring else None, max_amps)
    return at_same_address(rig.text, config.rig), notes


def _likely_controller(show: Show, config: str) -> str | None:
    """A config that came from one controller is never given another unasked, since that would replace every strip."""
    controllers = show.networks.controllers
    if remembered := remembered_controller(config):
        return next((each.name for each in controllers if controller_title(each.name) == remembered), None)
    own = {interface.address for interface in list_interfaces() if not interface.loopback}
    return next((each.name for each in controllers if each.blocks and each.address in own), only_controller(show))


def describe_controllers(show: Show) -> list[dict[str, Any]]:
    usable = (each for each in show.networks.controllers if each.blocks and not each.drives_panels)
    return [
        {"name": each.name, "address": each.address, "protocol": each.kind, "channels": each.channels}
        for each in islice(usable, MAX_CONTROLLERS)
    ]


def _sizes(layout: Layout) -> dict[str, Any]:
    strings = [string for chain in layout.ports.values() for string in chain]
    return {
        "controller": layout.controller,
        "ports": len(layout.ports),
        "strips": len(strings),
        "pixels": sum(string.pixels for string in strings),
        "fixtures": sum(map(len, layout.dmx_ports.values())),
    }


async def read_files(request: web.Request) -> list[bytes]:
    """Raises Refusal."""
    files: dict[str, bytes] = {}
    try:
        # aiohttp asserts that the body is multipart, and raises the rest for one that is malformed or cut short.
        with suppress(AssertionError, ValueError, LookupError, RuntimeError, HttpProcessingError):
            async with asyncio.timeout(PIECE_SECONDS) as limit:
                async for part in await request.multipart():
                    if not isinstance(part, BodyPartReader) or part.name not in PARTS or part.name in files:
                        raise Refusal(400, _TWO_FILES)
                    files[part.name] = await _read_part(part, PARTS[part.name], limit)
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise Refusal(408, "The show's files stopped arriving. Check the network, and send them again.") from None
    if len(files) < len(PARTS):
        raise Refusal(400, _TWO_FILES)
    return [files[name] for name in PARTS]


async def _read_part(part: BodyPartReader, name: str, limit: asyncio.Timeout) -> bytes:
    """Each whole piece earns more time, so a sender gains nothing by dribbling bytes."""
    content = bytearray()
    while piece := await part.read_chunk(PIECE_BYTES):
        if (len(content) + len(piece)) // PIECE_BYTES > len(content) // PIECE_BYTES:
            limit.reschedule(asyncio.get_running_loop().time() + PIECE_SECONDS)
        content += piece
        if len(content) > MAX_FILE_BYTES:
            raise Refusal(413, f"{name} is larger than the limit of {MAX_FILE_BYTES // 2**20} MB.")
    return bytes(content)
