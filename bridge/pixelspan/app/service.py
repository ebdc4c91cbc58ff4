"""The running service: the engine, its config and its companions."""

import asyncio
import logging
import signal
import sys
from pathlib import Path
from typing import Protocol

from pixelspan import __version__
from pixelspan.app.boot_files import BootFiles
from pixelspan.app.events import EventKeeper
from pixelspan.app.first_light import FirstLight
from pixelspan.app.health import HealthKeeper
from pixelspan.app.live_config import LiveConfig
from pixelspan.app.network import NetworkKeeper
from pixelspan.app.reports import Reports
from pixelspan.app.routes import more_routes
from pixelspan.app.unattended import Unattended
from pixelspan.app.update_outcome import UpdateOutcome
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import PROTOCOL_TITLES, PROTOCOLS
from pixelspan.diagnosis.rules.faders import master_off
from pixelspan.events.file import EventFile
from pixelspan.host.notify import Notifier
from pixelspan.host.realtime import Collector
from pixelspan.interop.mdns.announcer import Announcer
from pixelspan.interop.mqtt.companion import HomeAssistant
from pixelspan.interop.multisync.companion import MultiSync
from pixelspan.interop.xlights.upload.companion import UploadServer
from pixelspan.library.folder import Library
from pixelspan.library.keeper import LibraryKeeper
from pixelspan.peers.companion import Peers
from pixelspan.peers.parts import Parts
from pixelspan.phrases import plural
from pixelspan.playback.fallback import LossPlayer
from pixelspan.web.companion import WebServer

_CLOSE_SECONDS = 2.0
_SAVE_SECONDS = 5.0
log = logging.getLogger(__name__)


class Companion(Protocol):
    """Work beside the engine. When it cannot do its job it reports a problem, and the lights run on.

    Both methods run while changes are locked out, so neither may wait for a change or a rehearsal of the config.
    """

    async def configure(self, rig: Rig) -> None:
        """Called at the start and after each reload."""

    async def close(self) -> None: ...


class Service:
    """For use on the event loop's thread only."""

    def __init__(
        self,
        lights: FirstLight,
        path: Path | None,
        event_file: EventFile | None = None,
        *,
        may_restart: bool = False,
        unattended: Unattended | None = None,
    ) -> None:
        """`lights` are running. With `may_restart`, the caller starts anew if it ends with `wants_restart` set."""
        self.wants_restart = False
        self._may_restart = may_restart
        self._unattended = unattended
        self._lights, self.engine = lights, lights.engine
        self.ready = asyncio.Event()
        self._events = EventKeeper(event_file)
        self._notices = lights.notices
        self._notices.on_change = self._events.problems.follow
        self._master_keeper = lights.master_keeper
        self.master = lights.master
        self._multisync = MultiSync(self.engine, self._notices)
        self.config = LiveConfig(path, self.engine, self._notices, self._follow_reload, unattended)
        self.reports = Reports(
            self.engine.loop, self.master, self._notices, self._multisync.status, self.config, self._events
        )
        self.library = Library(self.engine.rig.library_folder)
        self._uploads = UploadServer(self.config, self._notices, self.library, redirects=bool(unattended))
        self._companions: list[Companion] = []
        self._collector: Collector | None = None
        self._stopping = lights.stopping
        self._snapshot_came = asyncio.Event()

    async def serve(self) -> None:
        """Runs until `stop`, SIGINT or SIGTERM."""
        loop, engine, config, notices = asyncio.get_running_loop(), self.engine, self.config, self._notices
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, self._stop_for_good)
        loop.add_signal_handler(signal.SIGHUP, config.reload_soon)
        engine.loop.on_snapshot = lambda _: loop.call_soon_threadsafe(self._snapshot_came.set)
        engine.loop.stopped.add_done_callback(lambda _: loop.call_soon_threadsafe(self.stop))
        config.history.on_entry = lambda *entry: loop.call_soon_threadsafe(self._events.note_change, *entry)
        self._events.follow_master(self.master, self._lights.stored_setting)
        self.master.listen(self._tell_of_master)
        restart = self._restart if self._may_restart else None
        try:
            await self._events.open()
            announcer = Announcer(notices)
            peers = Peers(Parts(config, self.master, self.reports, notices, self.library, announcer.listen))
            async with config.lock:
                self._companions = [
                    NetworkKeeper(engine, notices, self._events.links, config.lock if self._unattended else None),
                    LibraryKeeper(self.library),
                    WebServer(
                        config, engine, self.master, self.reports, notices, self.library, restart, more_routes, peers
                    ),
                    self._uploads,
                    LossPlayer(engine, notices),
                    self._lights.looks,
                    self._multisync,
                    announcer,
                    peers,
                    HealthKeeper(config.path, notices),
                    UpdateOutcome(self._events.record),
                    HomeAssistant(config.path, self.master, lambda: self.reports.status(self.reports.latest), notices),
                    Notifier(lambda: engine.loop.beats),
                ]
                if self._unattended:
                    self._companions.append(BootFiles(config, self.master, notices, self._unattended.token_refusal))
                await self._configure_companions()
            self._collector = Collector()
            diagnosing = asyncio.create_task(self._diagnose(self._collector))
            log.info("Pixelspan %s is ready: %s", __version__, self._summary())
            self.ready.set()
            await self._stopping.wait()
            diagnosing.cancel()
        finally:
            await self._shut_down(sys.exception())
        engine.loop.stopped.result(_CLOSE_SECONDS)

    def stop(self) -> None:
        self._stopping.set()

    def _stop_for_good(self) -> None:
        self.wants_restart = False
        self.stop()

    def _restart(self) -> None:
        if not self._stopping.is_set():
            self.wants_restart = True
            self.stop()

    async def _diagnose(self, collector: Collector) -> None:
        self._snapshot_came.clear()  # while the service loads, frames may well be late
        while await self._snapshot_came.wait():
            self._snapshot_came.clear()
            try:
                await self.reports.diagnose()
            except Exception:
                log.exception("The diagnosis broke, so some problems may not be shown. Please report this")
            collector.check()

    def _tell_of_master(self) -> None:
        master = self.master
        self._notices.report("master_off", master_off(self.config.rig, master.on, master.brightness, master.by), "info")

    async def _follow_reload(self) -> None:
        await self._master_keeper.configure(self.config.rig)
        await self._uploads.give_way(self.config.rig)
        await self._configure_companions()
        log.info("The config is reloaded: %s", self._summary())
        if self._collector:
            self._collector.follow_reload()

    async def _configure_companions(self) -> None:
        self._tell_of_master()
        for companion in self._companions:
            await companion.configure(self.config.rig)

    async def _shut_down(self, error: BaseException | None) -> None:
        await self.config.close(_CLOSE_SECONDS)
        closing = [asyncio.create_task(companion.close()) for companion in self._companions]
        await asyncio.to_thread(self.engine.stop)
        if closing:
            await asyncio.wait(closing, timeout=_CLOSE_SECONDS)
        # Last, when nobody can change the master any more.
        saving = self._master_keeper.close(), self._close_events(error)
        await asyncio.wait([asyncio.create_task(each) for each in saving], timeout=_SAVE_SECONDS)

    async def _close_events(self, error: BaseException | None) -> None:
        frames = self.engine.loop.stopped
        if error := error or (frames.exception() if frames.done() else None):
            log.error("Pixelspan stops for a fault: %r", error)
        await self._events.close(None if error else f"Pixelspan stopped{', to restart' if self.wants_restart else ''}")

    def _summary(self) -> str:
        rig, listeners = self.config.rig, self.engine.receiver.listeners
        listening = [
            f"{PROTOCOL_TITLES[protocol]} on port {listeners[protocol].place[1]}"
            for protocol in PROTOCOLS
            if protocol in listeners
        ]
        if (multisync := self._multisync.status()) and multisync["listening"]:
            listening.append(f"MultiSync on port {multisync['port']}")
        ports = ", ".join(listening)
        if rig.config.web.enabled and "web_port" not in self._notices.reported:
            ports += f"; dashboard on port {rig.config.web.port}"
        if self.config.setup != "done":
            return f"it waits to be set up in a browser; {ports}"
        pixels = sum(strip.config.pixels for strip in rig.strips)
        fixtures = f" and {len(rig.fixtures)} {plural('fixture', len(rig.fixtures))}" if rig.fixtures else ""
        return f"{pixels} pixels{fixtures} on {len(rig.outputs)} {plural('output', len(rig.outputs))}; {ports}"
