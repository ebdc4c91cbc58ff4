"""Looks after the master while the service runs: it brings it back at a start, runs the schedule, and saves it."""

import asyncio
from collections.abc import Callable

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import Config
from pixelspan.control import long_stretches
from pixelspan.control.master import Master
from pixelspan.control.master_file import MasterFile, Stored
from pixelspan.control.saver import Saver
from pixelspan.control.scheduler import Prepared, Scheduler
from pixelspan.control.wall_clock import WallTime, read_wall_clock
from pixelspan.diagnosis.notices import Notices


class MasterKeeper:
    """For use on the event loop's thread only."""

    def __init__(
        self, file: MasterFile | None, notices: Notices, read_clock: Callable[[], WallTime] = read_wall_clock
    ) -> None:
        """With no `file`, the master starts at full and is not saved."""
        stored = file.read() if file else Stored()
        self.master = Master(**stored.setting._asdict(), last_brightness=stored.last_brightness)
        self._notices = notices
        self._scheduler = Scheduler(self.master, stored.by_hand, read_clock)
        self._saver = Saver(file, stored, notices) if file else None
        self._looking: asyncio.Task[None] | None = None
        self._finding: asyncio.Task[None] | None = None
        self._stretch_message: str | None = None
        self.master.listen(self._save)

    async def configure(self, rig: Rig) -> None:
        prepared = await asyncio.to_thread(self._scheduler.prepare, rig.config) if rig.config.schedule else None
        self._stop_looking()
        self._scheduler.configure(rig.config, prepared)
        seconds = self._look()
        if rig.config.schedule:
            self._looking = asyncio.create_task(self._keep_looking(rig.config, seconds))

    async def close(self) -> None:
        self._stop_looking()
        self._look()
        self._stop_finding()
        if self._saver:
            await self._saver.close()

    async def _keep_looking(self, config: Config, seconds: float) -> None:
        scheduler = self._scheduler
        while True:
            await asyncio.sleep(seconds)
            prepared = await asyncio.to_thread(scheduler.prepare, config) if scheduler.must_catch_up else None
            seconds = self._look(prepared)

    def _look(self, prepared: Prepared | None = None) -> float:
        seconds = self._scheduler.look(prepared)
        if find := self._scheduler.stretch_finder():
            self._stop_finding()
            self._finding = asyncio.create_task(self._report_long_stretches(find))
        self._save()  # setting the clock moves the time of a person's change
        return seconds

    async def _report_long_stretches(self, find: Callable[[], list[str]]) -> None:
        message = None
        if stretches := await asyncio.to_thread(find):
            more = f" The coming week has {len(stretches) - 1} more like it." if len(stretches) > 1 else ""
            message = f"{stretches[0]}{more} {long_stretches.ADVICE}"
        if message != self._stretch_message:
            self._stretch_message = message
            self._notices.report("schedule_long_on", message, "info")

    def _stop_looking(self) -> None:
        if self._looking:
            self._looking.cancel()

    def _stop_finding(self) -> None:
        if self._finding:
            self._finding.cancel()

    def _save(self) -> None:
        if self._saver:
            self._saver.save_soon(Stored(self.master.setting, self._scheduler.by_hand, self.master.last_brightness))
