"""The first run: what there is to choose from, and the config that the answers make."""

import asyncio
from typing import Any

from aiohttp import web

from pixelspan.config.file.edits import Edit, apply_edits
from pixelspan.config.file.store import Change, ConfigStore
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import UNIVERSE_PROTOCOLS, Config
from pixelspan.host.interfaces import list_interfaces
from pixelspan.host.machine import Machine
from pixelspan.web.routes.config import ConfigRoutes
from pixelspan.web.routes.setup_answers import find_wiring, read_answers
from pixelspan.web.server.messages import json_response, read_json


def setup_routes(config: ConfigStore, changes: ConfigRoutes) -> list[web.RouteDef]:
    async def get(request: web.Request) -> web.Response:
        return json_response({**await asyncio.to_thread(_facts, config), "visitor": request.remote})

    async def put(request: web.Request) -> web.Response:
        from pixelspan.install.first_config import at_same_address, first_config

        answers = read_answers(await read_json(request))
        wiring = await find_wiring(answers.wiring)

        def write(_: str) -> str:
            text = first_config(wiring, answers.pixels, answers.max_amps)
            if answers.upload_from:
                text = apply_edits(text, [Edit(("xlights", "upload_from"), list(answers.upload_from))])
            return at_same_address(text, config.rig)

        changed = await changes.commit(request, Change("setup", write))
        fps = config.rig.config.fps
        slow = f"A wire this long takes only {fps:g} frames a second. If it is shorter, raise that under Config."
        is_slowed = answers.pixels and fps < Config.model_fields["fps"].default
        return changes.answer(changed, notes=[slow] if is_slowed else [])

    return [web.get("/api/setup", get), web.put("/api/setup", put)]


def _facts(config: ConfigStore) -> dict[str, Any]:
    from pixelspan.install.first_config import wirings
    from pixelspan.install.unit import install_command, sudo_command

    machine, path = Machine(), config.path
    return {
        "board": machine.board.name if machine.board.family else None,
        "wirings": [
            {"name": name, "group": each.group, "title": each.title} for name, each in wirings(machine).items()
        ],
        "addresses": [each.address for each in list_interfaces() if each.running and not each.loopback],
        "inputs": _inputs(config.rig),
        "commands": [sudo_command("doctor", str(path), "--fix"), install_command(path, "--force")] if path else [],
    }


def _inputs(rig: Rig) -> dict[str, Any]:
    """What to type into a sender."""
    inputs: dict[str, Any] = {}
    if ends := [prop.config.ddp.offset + prop.channels for prop in rig.props if prop.config.ddp]:
        inputs["ddp"] = {"channels": max(ends)}
    for protocol in UNIVERSE_PROTOCOLS:
        if addresses := [address for prop in rig.props if (address := getattr(prop.config, protocol))]:
            universes = rig.universes(protocol)
            inputs[protocol] = {"first": min(universes), "last": max(universes), "size": addresses[0].size[0]}
    return inputs
