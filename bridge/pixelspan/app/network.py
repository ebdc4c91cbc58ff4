"""The service's slow network work: following interfaces as they come and go, and answering discovery."""

import asyncio
import socket
from collections.abc import Iterable
from contextlib import suppress

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import ANY_ADDRESS, PROTOCOL_TITLES, Protocol
from pixelspan.core.inputs.base import Query
from pixelspan.diagnosis.notices import Notices
from pixelspan.diagnosis.problems import Problem
from pixelspan.diagnosis.timeline.links import LinkEvents
from pixelspan.engine.engine import Engine
from pixelspan.engine.receive.discovery import poll_replies, query_replies
from pixelspan.engine.receive.listener import packets_per_frame
from pixelspan.engine.receive.multicast import Memberships
from pixelspan.engine.receive.reply_pacer import Destination, ReplyPacer
from pixelspan.errors import Failure
from pixelspan.host.interfaces import Interface, address_seen_by, list_interfaces, watch_interfaces
from pixelspan_protocols import artnet, sacn

_POLL_SECONDS, _CHECK_SECONDS = 1.0, 30.0
_RETRIED = "Stop that program. The port is tried again every second."


class NetworkKeeper:
    def __init__(
        self, engine: Engine, notices: Notices, links: LinkEvents, changing: asyncio.Lock | None = None
    ) -> None:
        """Given the lock that keeps changes of the config out, it keeps trying the ports that are taken."""
        self._changing = changing
        self._notices = notices
        self._links = links
        self._engine = engine
        self._memberships = Memberships()
        self._joined: tuple[list[Interface], set[int]] | None = None
        self._lock = asyncio.Lock()
        self._task: asyncio.Task[None] | None = None
        self._interfaces: list[Interface] = []
        loop = asyncio.get_running_loop()
        self._poll_replies = ReplyPacer(loop, self._send_poll_reply)
        self._engine.loop.on_query = lambda protocol, query: loop.call_soon_threadsafe(self._answer, protocol, query)
        self._changed = asyncio.Event()
        self._engine.loop.on_new_groups = lambda: loop.call_soon_threadsafe(self._changed.set)
        self._watcher = watch_interfaces()
        if self._watcher:
            loop.add_reader(self._watcher.fileno(), self._on_interface_change, self._watcher)

    async def configure(self, rig: Rig) -> None:
        self._tell_of_ports()
        await self._refresh()
        self._changed.set()  # so that a join that has just failed is tried again soon
        self._task = self._task or asyncio.create_task(self._follow())

    async def close(self) -> None:
        async with self._lock:
            if self._task:
                self._task.cancel()
            if self._watcher:
                asyncio.get_running_loop().remove_reader(self._watcher.fileno())
                self._watcher.close()
            self._memberships.close()

    async def _follow(self) -> None:
        while True:
            is_told_of_changes = self._watcher and self._joined and not self._waits_for_ports
            with suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), _CHECK_SECONDS if is_told_of_changes else _POLL_SECONDS)
            self._changed.clear()
            if self._changing and self._waits_for_ports:
                async with self._changing:
                    with suppress(Failure):
                        await asyncio.to_thread(self._engine.listen_again)
                self._tell_of_ports()
            await self._refresh()

    @property
    def _waits_for_ports(self) -> bool:
        return bool(self._changing and self._engine.receiver.unavailable)

    def _tell_of_ports(self) -> None:
        unavailable = self._engine.receiver.unavailable
        causes = " ".join(unavailable.values())
        if any(packets_per_frame(self._engine.rig, protocol) for protocol in unavailable):
            self._notices.report_problem(Problem("port_in_use", "error", causes, advice=_RETRIED))
        else:
            unused = " and ".join(PROTOCOL_TITLES[protocol] for protocol in unavailable)
            self._notices.report("port_in_use", unused and f"{causes} No strip takes {unused}, so the rest runs.")

    def _on_interface_change(self, watcher: socket.socket) -> None:
        with suppress(OSError):  # what changed does not matter, nor that messages were lost
            watcher.recv(1)
        self._changed.set()

    async def _refresh(self) -> None:
        async with self._lock:
            config, everything = self._engine.rig.config, list_interfaces()
            self._links.follow(everything)
            bind, name = config.network.bind, config.network.interface
            chosen = [each for each in everything if name is None or name in (each.name, each.address)]
            joins = config.sacn.multicast and bind == ANY_ADDRESS and "sacn" in self._engine.receiver.listeners
            universes = {number for number in self._engine.multicast_universes() if number in sacn.UNIVERSES}
            wanted = (chosen, universes) if joins else ([], set())
            self._notices.report(
                "interface_missing", _missing(bind, name if joins and not chosen else None, everything)
            )
            if any(each not in self._interfaces for each in chosen):  # at a boot, Wi-Fi may come up long after us
                self._engine.pipeline.sacn.start_sampling(self._engine.runtime.now())
            self._interfaces = chosen
            if wanted != self._joined:
                trouble = await asyncio.to_thread(self._memberships.update, *wanted)
                self._joined = None if trouble else wanted
                fix = "Send unicast, or name the show's interface under [network]"
                self._notices.report(
                    "multicast_failed", trouble and f"Not all sACN groups could be joined on {trouble}. {fix}."
                )

    def _answer(self, protocol: Protocol, query: Query) -> None:
        listener, rig = self._engine.receiver.listeners.get(protocol), self._engine.rig
        if listener is None:
            return
        (bound, own_port), port = listener.place, query.port
        with suppress(OSError):  # no route back, or no room to send: the asker will ask again
            if isinstance(query.packet, artnet.Poll):
                address = address_seen_by(query.address) if bound == ANY_ADDRESS else bound
                replies = poll_replies(rig, query.packet, address, self._engine.pipeline.artnet.describe)
                self._poll_replies.add(list(replies), (query.address, artnet.PORT if own_port == artnet.PORT else port))
            else:
                for reply in query_replies(rig, query.packet):
                    listener.socket.sendto(reply, (query.address, port))

    def _send_poll_reply(self, reply: bytes, destination: Destination) -> None:
        if listener := self._engine.receiver.listeners.get("artnet"):  # a reload may have closed it since the poll
            listener.socket.sendto(reply, destination)


def _missing(bind: str, absent_interface: str | None, interfaces: Iterable[Interface]) -> str | None:
    present = {each.address: each.name for each in interfaces if not each.loopback}
    if absent_interface:
        cause = f'[network] interface is "{absent_interface}", which is not there or has no address, so no multicast'
    elif bind != ANY_ADDRESS and not bind.startswith("127.") and bind not in present:
        cause = f"[network] bind is {bind}, which no interface has, so no data"
    else:
        return None
    there = ", ".join(f"{name} ({address})" for address, name in list(present.items())[:8]) or "none"
    return f"{cause} arrives. It is used as soon as it appears. Check the cable and the setting; present now: {there}."
