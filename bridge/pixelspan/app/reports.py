"""What the service knows about itself: the engine's snapshots, the diagnosis of them, and the status."""

import asyncio
import time
from collections.abc import Callable
from copy import copy
from math import inf

from pixelspan import __version__
from pixelspan.app.events import EventKeeper
from pixelspan.app.live_config import LiveConfig
from pixelspan.config.schema.model import Protocol
from pixelspan.control.master import Master
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import report
from pixelspan.diagnosis.notices import Notices
from pixelspan.diagnosis.survey import Survey
from pixelspan.engine.frame_loop import FrameLoop
from pixelspan.host.identity import service_name
from pixelspan.status import Figures, MultiSyncStatus, Status

_FEW_PROPS = 32
"""Up to this, waking a thread would be a large part of what a diagnosis costs."""


class Reports:
    """For use on the event loop's thread only."""

    def __init__(
        self,
        loop: FrameLoop,
        master: Master,
        notices: Notices,
        multisync: Callable[[], MultiSyncStatus | None],
        config: LiveConfig,
        events: EventKeeper,
    ) -> None:
        self.events = events.record
        self._event_keeper = events
        self._multisync = multisync
        self._config = config
        self._loop = loop
        self._master = master
        self._notices = notices
        self._survey = Survey()
        self._memory, self._surveyed = copy(self._survey.memory), self._survey.rig
        """As the last whole round left them."""
        self._asking = asyncio.Lock()
        self._asked_at = -inf
        self._started_at = time.monotonic()

    @property
    def latest(self) -> Snapshot:
        return self._loop.latest

    @property
    def uptime(self) -> float:
        return time.monotonic() - self._started_at

    async def diagnose(self) -> None:
        """One call at a time. Finding a mistake in a large rig takes seconds on a Pi, and no request waits for it."""
        snapshot, survey = self.latest, self._survey
        if len(snapshot.rig.props) <= _FEW_PROPS:
            survey.update(snapshot, self._config.rig)
        else:
            await asyncio.to_thread(survey.update, snapshot, self._config.rig)
        self._memory, self._surveyed = copy(survey.memory), survey.rig
        self._notices.post(survey.problems)
        self._event_keeper.follow(snapshot, survey.memory)

    async def snapshot(self) -> Snapshot:
        """A new one. Those who wait together share it."""
        wanted_at = time.monotonic()
        async with self._asking:
            if self._asked_at < wanted_at:
                self._asked_at = time.monotonic()
                await asyncio.to_thread(self._loop.snapshot)
        return self.latest

    def watch(self, protocol: Protocol, universe: int) -> None:
        self._loop.watch(protocol, universe)

    def figures(self) -> Figures:
        snapshot, memory = self.latest, self._memory
        return Figures(inputs=report.inputs(snapshot, memory), outputs=report.outputs(snapshot, memory))

    def status(self, snapshot: Snapshot) -> Status:
        memory = self._memory
        outputs = report.outputs(snapshot, memory)
        config = snapshot.rig.config
        running = self._config.status()
        # A fix names entries by their place, so it holds only for the text that it was worked out from.
        with_fixes = self._surveyed is self._config.rig and not running["edited"]
        desk = snapshot.fader(config.master)
        return Status(
            name=service_name(snapshot.rig),
            version=__version__,
            uptime=round(self.uptime, 1),
            setup=self._config.setup,
            config=running,
            age=round(time.monotonic() - snapshot.at, 1),
            clock=config.clock,
            kernel="native",
            kernel_advice=None,
            master=self._master.status(has_looks=bool(config.look)),
            master_set_by=self._master.by,
            desk_master=round(desk[0] / 2.55, 1) if desk else None,
            multisync=self._multisync(),
            inputs=report.inputs(snapshot, memory),
            sources=report.sources(snapshot, memory),
            outputs=outputs,
            strips=report.strips(snapshot),
            fixtures=report.fixtures(snapshot),
            supplies=report.supplies(snapshot, outputs),
            problems=self._notices.listed(with_fixes=with_fixes),
        )
