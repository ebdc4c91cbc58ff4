"""Keeps the MultiSync port and the remote in step with the config. A song plays on through a change of port."""

import asyncio
import errno
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from pixelspan.config.rig import Rig
from pixelspan.core.inputs.admission import QueryLimit, allow_list
from pixelspan.diagnosis.notices import Notices
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.engine.engine import Engine
from pixelspan.interop.multisync.port import SyncPort, bound_socket, overhearing_socket
from pixelspan.status import MultiSyncStatus
from pixelspan_protocols import multisync

if TYPE_CHECKING:
    from pixelspan.interop.multisync.discovery import Discovery
    from pixelspan.interop.multisync.remote import Remote

_SECONDS_BETWEEN_TRIES = 2.0
_SECONDS_BETWEEN_PINGS = 600.0
_UNFOLLOWED_SECONDS = 30.0
_OF_THE_REMOTE: tuple[Code, ...] = (
    "multisync_missing",
    "multisync_damaged",
    "multisync_channels",
    "multisync_short",
    "multisync_masters",
)


class MultiSync:
    def __init__(self, engine: Engine, notices: Notices) -> None:
        self._engine, self._notices, self._rig = engine, notices, engine.rig
        self._remote: Remote | None = None
        self._port: SyncPort | None = None
        self._discovery: Discovery | None = None
        self._place: tuple[object, ...] = ()
        self._allows = allow_list(())
        self._queries = QueryLimit()
        self._timers: dict[str, asyncio.TimerHandle] = {}

    async def configure(self, rig: Rig) -> None:
        settings, network, self._rig = rig.config.multisync, rig.config.network, rig
        self._allows = allow_list(network.allow)
        self._notices.clear("multisync_refused")
        if not settings.enabled:
            self._stop_remote()
        elif not self._remote:
            self._start_remote()
        before, self._discovery = self._discovery, None
        if self._remote:
            from pixelspan.interop.multisync.discovery import Discovery

            self._discovery = Discovery(rig)
            self._remote.set_offset(settings.offset_ms / 1000)
        if (place := (settings.enabled, settings.port, network.bind, network.interface)) != self._place:
            self._place = place
            self._close_port()
            self._notices.clear("multisync_port", "multisync_off")
            self._open_port()
        elif before and self._discovery and before.ping != self._discovery.ping:
            self._announce()

    async def close(self) -> None:
        self._close_port()
        self._stop_remote()

    def status(self) -> MultiSyncStatus | None:
        port = self._rig.config.multisync.port
        return self._remote.status(port, listening=self._port is not None) if self._remote else None

    def _start_remote(self) -> None:
        from pixelspan.interop.multisync.remote import Remote

        loop = asyncio.get_running_loop()

        def on_the_loop(code: Code, problem: Problem | None) -> None:
            if self._remote is remote and problem:
                self._notices.report(code, problem.message, problem.severity)
            elif self._remote is remote:
                self._notices.clear(code)

        def tell(code: Code, problem: Problem | None) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(on_the_loop, code, problem)

        self._remote = remote = Remote(self._engine, tell)
        remote.start()

    def _stop_remote(self) -> None:
        if remote := self._remote:
            self._remote = None
            remote.stop()
            self._notices.clear(*_OF_THE_REMOTE)

    def _open_port(self) -> None:
        rig = self._rig
        address, port = rig.config.network.bind, rig.config.multisync.port
        if not self._remote:
            with suppress(OSError):
                self._port = SyncPort(overhearing_socket(address, port), rig, self._hear)
            return
        try:
            self._port = SyncPort(bound_socket(address, port), rig, self._hear, self._announce)
        except OSError as error:
            self._notices.report("multisync_port", _closed(port, error), "error")
            self._after(_SECONDS_BETWEEN_TRIES, "open", self._open_port)
        else:
            self._notices.clear("multisync_port")
            self._announce()

    def _close_port(self) -> None:
        while self._timers:
            self._timers.popitem()[1].cancel()
        if port := self._port:
            self._port = None
            port.close()

    def _announce(self) -> None:
        if self._port and self._discovery:
            self._discovery.announce(self._port)
            self._after(_SECONDS_BETWEEN_PINGS, "announce", self._announce)

    def _hear(self, datagram: bytes, address: str, source_port: int) -> None:
        packet, is_allowed = multisync.parse(datagram), self._allows(address)
        if isinstance(packet, multisync.Ping):
            asks = packet.discover and is_allowed
            if asks and self._port and self._discovery and self._queries.allows(address, self._engine.runtime.now()):
                self._discovery.answer(self._port, address, source_port)
        elif self._remote and is_allowed and isinstance(packet, multisync.Sync | multisync.Blank):
            self._remote.hear(packet, address)
        elif isinstance(packet, multisync.Sync) and self._remote:
            fix = "but allow under [network] does not list it. Add it there, if it is this show's master"
            self._tell_of_unfollowed("multisync_refused", address, fix)
        elif isinstance(packet, multisync.Sync) and is_allowed:
            fix = "but MultiSync is off here. To follow it, set enabled = true under [multisync]"
            self._tell_of_unfollowed("multisync_off", address, fix)

    def _tell_of_unfollowed(self, code: Code, address: str, fix: str) -> None:
        self._notices.report(
            code, f"The MultiSync master {address} is playing, {fix}.", "info" if code == "multisync_off" else "warning"
        )
        self._after(_UNFOLLOWED_SECONDS, code, lambda: self._notices.clear(code))

    def _after(self, seconds: float, purpose: str, work: Callable[[], None]) -> None:
        if purpose in self._timers:
            self._timers[purpose].cancel()
        self._timers[purpose] = asyncio.get_running_loop().call_later(seconds, work)


def _closed(port: int, error: OSError) -> str:
    start = f"Cannot listen for MultiSync on UDP port {port}"
    if error.errno == errno.EADDRINUSE:
        return (
            f"{start}: it is in use, usually by FPP (fppd), xLights, xSchedule or another Pixelspan. Stop that program"
            f' ("sudo ss -ulpn sport = :{port}" names it). The port is taken as soon as it is free.'
        )
    return f"{start}: {error.strerror}. Check port under [multisync], and bind under [network]."
