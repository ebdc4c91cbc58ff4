"""Runs one test pattern or trial of a sequence at a time, and always comes back to the show."""

import asyncio
import logging
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from pixelspan.commission import rehearsal
from pixelspan.commission.patterns import MAX_SECONDS, Pattern, PatternPainter
from pixelspan.commission.refusals import DeviceFailed
from pixelspan.commission.rehearser import Rehearser
from pixelspan.commission.targets import check_fit, check_has_strips, pattern_target
from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Rig
from pixelspan.core.priority import Priority
from pixelspan.core.render.override import Override
from pixelspan.core.snapshot import Snapshot
from pixelspan.errors import BadInput, Failure
from pixelspan.playback.library_trial import Trial
from pixelspan.playback.player import Outlet
from pixelspan.roles import Lights, Reporter

_MOST_UNSENT = 20
log = logging.getLogger(__name__)


class Commissioning:
    def __init__(self, config: ConfigStore, lights: Lights, reports: Reporter) -> None:
        self._reports = reports
        self._trial: Trial | None = None
        self._config = config
        self._lights = lights
        self._changing = asyncio.Lock()
        self._running: dict[str, Any] | None = None
        self._tested_output: str | None = None
        """None while the test is of every strip."""
        self._until = 0.0
        self._timer: asyncio.Task[None] | None = None
        self._tested_rig: Rig | None = None
        self._rehearser = Rehearser(config, lights, reports)

    def follow_reload(self, rig: Rig) -> None:
        """A reload has already ended any rehearsal. This must not wait: the service's lock is held."""
        if rig is not self._tested_rig:
            self.clear()

    def clear(self) -> None:
        self._set_timer(None)
        self._set_trial(None)
        self._running = self._tested_rig = None
        self._rehearser.forget()
        self._lights.set_override(None)

    async def stop(self) -> None:
        async with self._changing:
            try:
                await self._rehearser.end()
            finally:
                self.clear()

    def describe(self) -> dict[str, Any] | None:
        """The test that is running."""
        if not self._running:
            return None
        left = round(max(0.0, self._until - time.monotonic()), 1)
        return {**self._running, "seconds_left": left, **_delivery(self._reports.latest, self._tested_output)}

    async def show_pattern(self, pattern: Pattern) -> None:
        """Raises BadInput, Failure, or one of `refusals`."""
        async with self._changing:
            try:
                await self._start(pattern)
            except DeviceFailed:
                self.clear()
                raise

    async def try_sequence(self, name: str, path: Path) -> None:
        """Raises BadInput for a file that cannot be played, NoTarget and Failure."""
        async with self._changing:
            await self._try(name, path)

    async def _start(self, pattern: Pattern) -> None:
        rig = self._config.rig
        output, strips = pattern_target(rig, pattern)
        check_fit(pattern, output, strips)
        running, painter = pattern.model_dump(), await asyncio.to_thread(PatternPainter, pattern, strips)
        # The string may be longer than it is set to be, and the show on the rest of the chain would look like its end.
        covered = output.strips if output and pattern.pattern in ("length", "order") else strips
        if output and pattern.pattern == "length":
            await self._rehearser.lengthen(rig, output, strips[0], pattern.pixel)
            running["fps"] = rehearsal.fps_for_length(rig, output, strips[0], pattern.pixel)
        elif output and pattern.channels and pattern.channels != output.channels_per_led:
            await self._rehearser.set_channels(rig, output, pattern.channels)
        else:
            await self._rehearser.end()
        await self._check_still_runs(rig)
        self._tested_rig, self._running, self._until = rig, running, time.monotonic() + pattern.seconds
        self._tested_output = output.name if output else None
        names = frozenset(strip.name for strip in covered)
        self._lights.set_override(Override(names, painter, self._until, painter.steps_a_second))
        self._set_trial(None)
        self._set_timer(asyncio.create_task(self._stop_after(pattern.seconds)))

    async def _try(self, name: str, path: Path) -> None:
        rig, loop = self._config.rig, asyncio.get_running_loop()
        check_has_strips(rig)
        trial = await asyncio.to_thread(Trial, path, rig, Outlet(self._lights.show_sequence, Priority.TRIAL))
        await self._rehearser.end()
        await self._check_still_runs(rig)

        def on_fault(error: BadInput) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self._end_damaged_trial, trial, error)

        seconds = min(trial.seconds, MAX_SECONDS)
        self._tested_rig, self._until = rig, time.monotonic() + seconds
        self._running, self._tested_output = {"sequence": name, "warning": trial.warning}, None
        self._set_trial(trial)
        trial.start(on_fault)
        self._lights.set_override(None)
        self._set_timer(asyncio.create_task(self._stop_after(seconds)))

    async def _check_still_runs(self, rig: Rig) -> None:
        if rig is not self._config.rig:
            await self._rehearser.end()
            raise Failure("The config changed while the test was being set up. Try again.")

    def _end_damaged_trial(self, trial: Trial, error: BadInput) -> None:
        if trial is self._trial:
            log.warning("The trial of a sequence has ended early: %s", error)
            self.clear()

    def _set_trial(self, trial: Trial | None) -> None:
        if self._trial:
            self._trial.stop()
        self._trial = trial

    async def _stop_after(self, seconds: float) -> None:
        await asyncio.sleep(seconds)
        await self.stop()

    def _set_timer(self, timer: asyncio.Task[None] | None) -> None:
        if self._timer and self._timer is not asyncio.current_task():
            self._timer.cancel()
        self._timer = timer


def _delivery(snapshot: Snapshot, output: str | None) -> dict[str, Any]:
    """Whether the test reaches any LEDs, and the outputs on which it does not."""
    tested = [view for view in snapshot.outputs if view.output.strips and output in (None, view.output.name)]
    unsent = [
        {"output": view.output.name, "detail": view.device.detail} for view in tested if view.device.state != "ok"
    ]
    return {"sent": len(unsent) < len(tested), "unsent": unsent[:_MOST_UNSENT]}
