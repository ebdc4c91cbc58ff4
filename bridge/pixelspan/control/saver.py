"""Saves the master as it changes, without wearing out an SD card."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

from pixelspan.control.master_file import MasterFile, Stored
from pixelspan.diagnosis.notices import Notices
from pixelspan.rate_limit import RateLimit


class Saver:
    def __init__(
        self,
        file: MasterFile,
        saved: Stored,
        notices: Notices,
        now: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], Awaitable[None]] = asyncio.sleep,
    ) -> None:
        self._file = file
        self._saved = self._tried = self._wanted = saved
        self._notices = notices
        self._now, self._sleep = now, sleep
        # People switch off and then pull the plug, so a switch never waits behind changes of brightness.
        self._switches = RateLimit(delay=0, burst=30, interval=10)
        self._others = RateLimit(delay=1, burst=5, interval=60)
        self._writing = asyncio.Lock()
        self._task: asyncio.Task[None] | None = None

    def save_soon(self, stored: Stored) -> None:
        before, self._wanted = self._wanted, stored
        if self._task and _is_switch(before, stored) and not self._writing.locked():
            self._task.cancel()
            self._task = None
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._save_in_time()) if stored != self._saved else None

    async def close(self) -> None:
        async with self._writing:
            if self._task:
                self._task.cancel()
            await self._write()

    async def _save_in_time(self) -> None:
        while self._wanted != self._saved:
            limit = self._switches if _is_switch(self._tried, self._wanted) else self._others
            await self._sleep(limit.seconds_to_wait(self._now()))
            limit.count(self._now())
            async with self._writing:
                await self._write()

    async def _write(self) -> None:
        stored = self._tried = self._wanted
        try:
            if stored != self._saved:
                await asyncio.to_thread(self._file.write, stored)
        except OSError as error:
            where = f" in {Path(error.filename).parent}" if error.filename else ""
            self._notices.report(
                "master_not_saved",
                f"The master cannot be saved{where}: {error.strerror}. It works, but a restart will lose this setting."
                " Make the state folder writable, with room to spare.",
            )
        else:
            self._saved = stored
            self._notices.clear("master_not_saved")


def _is_switch(old: Stored, new: Stored) -> bool:
    """Dimming to 0 %, or up from it, counts as one, and so does another look."""
    was, now = old.setting, new.setting
    return was.on != now.on or bool(was.brightness) != bool(now.brightness) or was.look != now.look
