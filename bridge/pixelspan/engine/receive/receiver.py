"""Reads the three sockets into the inputs, waking as seldom as it safely can.

A wake-up costs more than many packets. So while no clock wants frames at once and the buffers have room, the receiver
is deaf until the next flush, and then reads the whole burst in one call; the kernel's time stamps keep the timing.
Otherwise it wakes for the first packet of a burst, and naps until the rest should be there.
"""

import select
import socket
import time
from collections.abc import Mapping
from contextlib import suppress
from math import inf
from typing import Any

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import PROTOCOLS, Protocol
from pixelspan.core.inputs.base import Input
from pixelspan.core.snapshot import SocketView
from pixelspan.engine.receive.listener import UdpListener, packets_per_frame, wanted_buffer
from pixelspan.errors import Failure

Inputs = Mapping[Protocol, Input[Any]]

_LONGEST_NAP, _SHORTEST_NAP = 0.03, 0.00015
_NAP_AMONG_JUNK, _JUNK_PACKETS_A_SECOND = 0.004, 2000
_FASTEST_PACKET = 5.6e-6  # a full sACN packet on gigabit Ethernet
_BUSY_SECONDS = _JUNK_SECONDS = 0.25
_CROWDED_SHARE, _CROWDED_SECONDS = 0.75, 5
"""A read that found a buffer this full shortens the naps for so long."""
_SELECT_LIMIT = 1024


class Receiver:
    def __init__(self, inputs: Inputs) -> None:
        self.listeners: dict[Protocol, UdpListener] = {}
        self.unavailable: dict[Protocol, str] = {}
        """Why a protocol has no listener."""
        self._awaited: dict[Protocol, tuple[str, int]] = {}
        self._inputs = inputs
        self._waker, self._woken = socket.socketpair()
        self._waker.setblocking(False)
        self._woken.setblocking(False)
        self._sockets: dict[int, UdpListener | None] = {self._woken.fileno(): None}
        self._frame_packets: dict[Protocol, int] = {}
        self._wanted_buffers: dict[Protocol, int] = {}
        self._heard_until = -inf
        self._safe_nap = 0.0
        self._got_packets = False
        self._to_read: list[int] = []
        self._busy_until: dict[int, float] = {}
        """Sockets that have had packets lately. These are read without asking, and are the ones to be deaf to."""
        self._busy: list[int] = []
        self._others = self._all = list(self._sockets)
        self._junk_until = self._crowded_until = -inf

    def listen(self, rig: Rig, *, waits: bool = False) -> None:
        """Opens or moves the sockets. Raises Failure, with the old ones back, if a port that a strip needs is taken.

        With `waits`, a port that is taken now is no failure, in this call or in later ones.
        """
        before = {protocol: listener.place for protocol, listener in self.listeners.items()}
        wanted = {protocol: (rig.config.network.bind, getattr(rig.config, protocol).port) for protocol in PROTOCOLS}
        packets = {protocol: packets_per_frame(rig, protocol) for protocol in PROTOCOLS}
        unavailable = self._move_to(wanted)
        if waits:
            self._awaited = {protocol: wanted[protocol] for protocol in unavailable}
        new = [protocol for protocol in unavailable if self._awaited.get(protocol) != wanted[protocol]]
        if needed := [unavailable[protocol] for protocol in new if packets[protocol]]:
            self._move_to(before)
            self._size_buffers()
            raise Failure("\n".join(needed))
        self.unavailable, self._frame_packets = unavailable, packets
        self._wanted_buffers = {protocol: wanted_buffer(rig, protocol) for protocol in PROTOCOLS}
        self._size_buffers()

    def _size_buffers(self) -> None:
        for protocol, listener in self.listeners.items():
            listener.ask_for_buffer(self._wanted_buffers[protocol])
        self._safe_nap = min(map(self._safe_nap_of, self.listeners.values()), default=_LONGEST_NAP)

    def _move_to(self, places: Mapping[Protocol, tuple[str, int]]) -> dict[Protocol, str]:
        listeners, unavailable = {}, {}
        for protocol, listener in self.listeners.items():
            if listener.place == places.get(protocol):
                listeners[protocol] = listener
            else:
                listener.socket.close()
        for protocol in places.keys() - listeners.keys():
            try:
                listeners[protocol] = UdpListener(protocol, *places[protocol])
            except Failure as failure:
                unavailable[protocol] = str(failure)
        self.listeners = listeners
        self._sockets = {self._woken.fileno(): None, **{each.socket.fileno(): each for each in listeners.values()}}
        self._busy_until = {each: until for each, until in self._busy_until.items() if each in self._sockets}
        self._sort_sockets()
        return unavailable

    def _sort_sockets(self) -> None:
        self._all, self._busy = sorted(self._sockets), list(self._busy_until)
        self._others = [each for each in self._all if each not in self._busy_until]

    def _safe_nap_of(self, listener: UdpListener) -> float:
        if listener.capacity >= 3 * self._frame_packets[listener.protocol]:
            return _LONGEST_NAP
        return listener.capacity * _FASTEST_PACKET / 2

    def views(self) -> dict[Protocol, SocketView]:
        return {
            protocol: SocketView(each.kernel_drops(), each.buffer_bytes, self._wanted_buffers[protocol])
            for protocol, each in self.listeners.items()
        }

    def wake(self) -> None:
        """Ends a `wait`. Safe from any thread."""
        with suppress(OSError):
            self._waker.send(b".")

    def wait(self, until: float, *, eager: bool) -> None:
        """Returns at `until`, or sooner if there is reason to read."""
        now = time.monotonic()
        busy, nap = self._busy, self._safe_nap
        if not busy and not eager:
            self._to_read = _ready(self._all, until - now)
            return
        if now < self._crowded_until:
            nap = min([nap, *(each.capacity * _FASTEST_PACKET / 2 for each in self.listeners.values())])
        elif now < self._junk_until:
            nap = min(nap, _NAP_AMONG_JUNK)  # so that little is left to parse when the flush is due
        if eager:
            likely_end = inf
            for source in self._inputs.values():
                until, likely_end = min(until, source.deadline), min(likely_end, source.likely_end)
            nap = min(nap, max(likely_end - now if likely_end < inf else 0, _SHORTEST_NAP))
        if busy and (self._got_packets or nap >= _LONGEST_NAP):
            ready = _ready(self._others, nap if nap < until - now else until - now)
            if ready or until <= now + nap:
                self._to_read = ready + busy
                return
        self._to_read = list({*busy, *_ready(self._all, until - time.monotonic())})

    def read(self) -> float:
        """Feeds the inputs, and returns the time up to which every packet has been read."""
        now = time.monotonic()
        self._got_packets = False
        for descriptor in self._to_read:
            if listener := self._sockets[descriptor]:
                if self._drain(listener, now):
                    self._got_packets, self._busy_until[descriptor] = True, now + _BUSY_SECONDS
                elif self._busy_until.get(descriptor, inf) <= now:
                    del self._busy_until[descriptor]
                if (descriptor in self._busy_until) != (descriptor in self._busy):
                    self._sort_sockets()
            else:
                with suppress(OSError):
                    self._woken.recv(4096)
        self._heard_until = now
        return now

    def _drain(self, listener: UdpListener, now: float) -> bool:
        source, batch = self._inputs[listener.protocol], listener.batch
        packets, parsed, floor = source.packets, source.parsed, self._heard_until
        while True:
            listener.reader.read(floor)
            source.feed_batch(batch)
            # In a flood there is always more, so only what was there when we began is read.
            if batch.count < batch.shape.rows or (floor := batch.times.item(-1)) > now:
                break
        if source.packets - packets > listener.capacity * _CROWDED_SHARE:
            self._crowded_until = now + _CROWDED_SECONDS
        if source.parsed - parsed > 5 + _JUNK_PACKETS_A_SECOND * (now - self._heard_until):
            self._junk_until = now + _JUNK_SECONDS
        return source.packets > packets

    def close(self) -> None:
        self._move_to({})
        self._waker.close()
        self._woken.close()


def _ready(descriptors: list[int], timeout: float) -> list[int]:
    """`descriptors` are in rising order."""
    timeout = timeout if timeout > 0 else 0.0
    if descriptors[-1] < _SELECT_LIMIT:
        return select.select(descriptors, (), (), timeout)[0]
    poll = select.poll()  # takes any descriptor, but only whole milliseconds
    for descriptor in descriptors:
        poll.register(descriptor, select.POLLIN)
    if timeout < 0.001:
        time.sleep(timeout)
    return [descriptor for descriptor, _ in poll.poll(int(timeout * 1000))]
