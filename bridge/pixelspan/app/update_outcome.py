"""Records how an update went. The process that started the update has usually ended by then."""

import asyncio
from contextlib import suppress

from pixelspan.config.rig import Rig
from pixelspan.errors import Failure
from pixelspan.events.record import Record
from pixelspan.host import root_service

_CHECK_SECONDS = 10


class UpdateOutcome:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._task: asyncio.Task[None] | None = None

    async def configure(self, rig: Rig) -> None:
        if self._task is None and root_service.is_packaged():
            self._task = asyncio.create_task(self._watch())

    async def close(self) -> None:
        if self._task:
            self._task.cancel()

    async def check(self) -> None:
        """Each question costs a root process, so it asks only while an outcome is due. Raises Failure."""
        codes = (event.code for event in reversed(self._record.events.values()) if event.code.startswith("update"))
        if next(codes, None) != "update_started":
            return
        last = (await root_service.ask("update_status"))["last"]
        if last is None:
            self._record.note("update_failed", "Nothing is known of how the update went", "warning")
        elif last["state"] == "installed":
            self._record.note("updated", f"Pixelspan was updated from {last['from']} to {last['to']}")
        elif last["state"] != "installing":
            self._record.note("update_failed", f"The update to {last['to']} failed", "error", last["message"])

    async def _watch(self) -> None:
        while True:
            with suppress(Failure):
                await self.check()
            await asyncio.sleep(_CHECK_SECONDS)
