"""The service's side of `pixelspan record`: streams every input frame, with its time, to a few clients."""

import asyncio
import threading
import time
from contextlib import suppress

from aiohttp import web

from pixelspan.playback.channels import places_of
from pixelspan.playback.messages import CONTENT_TYPE, ROUTE, Kind, Manifest, Message
from pixelspan.roles import Lights
from pixelspan.web.server.messages import Refusal

MAX_CLIENTS = 4
MAX_WAITING_BYTES = 16 * 2**20
MAX_STUCK_SECONDS = 30
# Frames carry their own times, so they can travel in batches, and the engine's thread need not wake the loop.
_SECONDS_BETWEEN_WRITES = 0.1
_BYTES_TO_HOLD_A_FRAME = 200


def routes(lights: Lights) -> list[web.RouteDef]:
    clients: set[Backlog] = set()

    async def feed(request: web.Request) -> web.StreamResponse:
        if len(clients) >= MAX_CLIENTS:
            raise Refusal(503, f"{MAX_CLIENTS} recordings are running, which is the limit. Stop one.")
        backlog = Backlog()
        tap = backlog.add
        response = web.StreamResponse(headers={"Content-Type": CONTENT_TYPE, "Cache-Control": "no-store"})
        response.force_close()
        clients.add(backlog)
        lights.add_tap(tap)
        try:
            with suppress(ConnectionError):
                await response.prepare(request)
                await _stream(lights, backlog, response)
        except TimeoutError:
            if request.transport:
                request.transport.abort()  # closing would wait for the client to read
        finally:
            lights.remove_tap(tap)
            clients.remove(backlog)
        return response

    return [web.get(ROUTE, feed, allow_head=False)]


class Backlog:
    """The frames that one client has not been sent. Past its limit it takes no more, so what it holds has no gap."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._frames: list[Message] = []
        self._bytes = 0
        self._overflowed = False

    def add(self, seconds: float, channels: bytes) -> None:
        with self._lock:
            self._bytes += len(channels) + _BYTES_TO_HOLD_A_FRAME
            self._overflowed |= self._bytes > MAX_WAITING_BYTES
            if not self._overflowed:
                self._frames.append(Message(Kind.FRAME, seconds, channels))

    def take(self) -> tuple[list[Message], bool]:
        """The frames, and whether any came after them that were not kept."""
        with self._lock:
            frames, self._frames, self._bytes = self._frames, [], 0
            return frames, self._overflowed


async def _stream(lights: Lights, backlog: Backlog, response: web.StreamResponse) -> None:
    async def send(message: Message) -> None:
        async with asyncio.timeout(MAX_STUCK_SECONDS):
            await response.write(bytes(message))

    rig = lights.rig
    places = places_of(rig)
    length = sum(place.channels.length for place in places)
    await send(Message(Kind.LAYOUT, time.monotonic(), Manifest(rig.config.fps, places).to_json()))
    while True:
        await asyncio.sleep(_SECONDS_BETWEEN_WRITES)
        now = time.monotonic()
        frames, overflowed = backlog.take()
        if rig is not lights.rig:
            rig = lights.rig
            if [place.channels for place in places_of(rig)] != [place.channels for place in places]:
                reason = "the service's strips have changed"
                break
        frames.reverse()
        if not frames:
            await send(Message(Kind.TICK, now))
        while frames:  # each is let go as it is sent
            frame = frames.pop()
            if len(frame.body) == length:
                await send(frame)
        if overflowed:
            reason = "the frames came faster than they could be saved"
            break
    await send(Message(Kind.END, time.monotonic(), reason.encode()))
