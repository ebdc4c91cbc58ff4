"""`doctor` for the running config, and its fixes."""

import asyncio
from collections.abc import Iterator
from typing import Any

from aiohttp import web

from pixelspan.config.file.secrets import mask
from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Rig
from pixelspan.devices.remote_limits import device_is_of_kind
from pixelspan.devices.shared.driver import Driver
from pixelspan.host.finding import REBOOT, Finding
from pixelspan.host.machine import Machine
from pixelspan.host.root_service import is_packaged
from pixelspan.roles import Reporter
from pixelspan.status import Status
from pixelspan.web.routes.root import ask_root
from pixelspan.web.server.messages import Refusal, json_response, read_json

_WIRING_KEYS = {"device", "adapter", "gpio", "dma", "baud", "clock_hz"}


def doctor_routes(config: ConfigStore, reports: Reporter) -> list[web.RouteDef]:
    one_at_a_time = asyncio.Lock()

    def find(rig: Rig) -> list[Finding]:
        from pixelspan.install.doctor.examine import examine  # here, so that the start does not wait for it

        return list(examine(Machine(), rig, config.path))

    async def get_doctor(_: web.Request) -> web.Response:
        async with one_at_a_time:
            rig = config.rig
            findings = await asyncio.to_thread(find, rig)
            fix: dict[str, Any] = {"changes": [], "plan": None, "command": None, "error": None}
            is_fixable = any(finding.changes for finding in findings)
            if is_fixable and not is_packaged():
                from pixelspan.install.unit import sudo_command

                fix["command"] = sudo_command(
                    "doctor", *([str(config.path.absolute())] if config.path else []), "--fix"
                )
            elif is_fixable and (outputs := list(_wiring(rig))):
                try:
                    fix |= await ask_root("show_boot_changes", {"outputs": outputs})
                except Refusal as refusal:
                    fix["error"] = str(refusal)
        reboot = any(finding.lines == REBOOT for finding in findings)
        return json_response({"findings": [_described(finding) for finding in findings], **fix, "reboot": reboot})

    async def post_fix(request: web.Request) -> web.Response:
        arguments = {"plan": (await read_json(request)).get("plan"), "outputs": list(_wiring(config.rig))}
        if not arguments["outputs"]:
            raise Refusal(409, "No output of this config needs a change to the boot files.")
        return json_response(await ask_root("make_boot_changes", arguments))

    def write_report(rig: Rig, status: Status) -> str:
        from pixelspan.install.doctor.report import report_text

        return mask(report_text(Machine(), rig, find(rig), lambda _: status), [config.token])

    async def get_report(_: web.Request) -> web.Response:
        async with one_at_a_time:
            status = reports.status(reports.latest)
            return json_response({"report": await asyncio.to_thread(write_report, config.rig, status)})

    return [
        web.get("/api/system/doctor", get_doctor),
        web.post("/api/system/fix", post_fix),
        web.get("/api/system/report", get_report),
    ]


def _described(finding: Finding) -> dict[str, Any]:
    words = {"level": finding.level, "code": finding.code, "message": finding.message, "fix": finding.fix}
    return {**words, "lines": list(finding.lines), "fixable": bool(finding.changes)}


def _wiring(rig: Rig) -> Iterator[dict[str, Any]]:
    """All that the root service is told of a config: the outputs that are on a pin or a usual device."""
    for output in rig.lit_outputs:
        driver = Driver.of(output)
        keys = {key: getattr(driver, key) for key in _WIRING_KEYS & driver.model_fields_set}
        if device_is_of_kind(driver.driver, keys["device"]) if keys.get("device") else "gpio" in keys:
            chain = {"chip": driver.chip, "fps": output.fps, "leds": output.leds, "rgbw": output.channels_per_led == 4}
            yield {"driver": driver.driver, **chain, **keys}
