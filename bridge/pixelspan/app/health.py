"""Puts what `doctor` would say of the machine's health in the status."""

import asyncio
from math import inf
from pathlib import Path
from typing import cast

from pixelspan.config.rig import Rig
from pixelspan.diagnosis.notices import Notices
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.health import SUPPLY_FIX, check_health, voltage_alarm

_ALARM_SECONDS = 2
"""Linux shows a dip of the supply for this long."""
_ALARMS_PER_CHECK = 5
_DIP_SHOWN_SECONDS = 600
_NETWORK_GRACE_SECONDS = 30
"""An address takes a while to come at a boot, and after a change."""
_LOW_VOLTAGE = (
    f"The Pi's supply voltage has been too low within the last {_DIP_SHOWN_SECONDS // 60} minutes."
    " That slows the Pi, and can restart it or damage its card."
)


class HealthKeeper:
    _rig: Rig

    def __init__(self, config: Path | None, notices: Notices, root: Path = Path("/")) -> None:
        self._config = config
        self._notices = notices
        self._machine = Machine(root)
        self._alarm: str | None = None
        self._dipped_at = -inf
        self._since: dict[str, float] = {}
        """When each finding that stands was first made."""
        self._task: asyncio.Task[None] | None = None

    async def configure(self, rig: Rig) -> None:
        await self.close()
        self._rig = rig
        self._task = asyncio.create_task(self._watch())

    async def close(self) -> None:
        if self._task:
            self._task.cancel()

    async def _watch(self) -> None:
        now = asyncio.get_running_loop().time
        while True:
            await self.check(now())
            for _ in range(_ALARMS_PER_CHECK):
                await asyncio.sleep(_ALARM_SECONDS)
                self.read_alarm(now())

    def read_alarm(self, now: float) -> None:
        # Its driver is a module, which may load after the service has started.
        self._alarm = self._alarm or (voltage_alarm(self._machine) if self._machine.board.family else None)
        if self._alarm:
            self._dipped_at = now if self._machine.number(self._alarm) else self._dipped_at
            if now - self._dipped_at < _DIP_SHOWN_SECONDS:
                self._notices.report_problem(Problem("under_voltage", "warning", _LOW_VOLTAGE, advice=SUPPLY_FIX))
            elif "under_voltage" in self._notices.reported:
                self._notices.clear("under_voltage")

    async def check(self, now: float) -> None:
        findings: list[Finding] = await asyncio.to_thread(list, check_health(self._machine, self._rig, self._config))
        since = {finding.code: self._since.get(finding.code, now) for finding in findings}
        self._notices.clear(*(cast(Code, code) for code in self._since if code not in since))
        self._since = since
        for _, code, message, fix, *_ in findings:
            if code != "no_network" or now - since[code] >= _NETWORK_GRACE_SECONDS:
                self._notices.report_problem(Problem(cast(Code, code), "warning", message, advice=fix))
