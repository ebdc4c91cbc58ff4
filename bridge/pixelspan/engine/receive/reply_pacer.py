"""Spreads the replies to a poll over time, since a burst of 255 overflows a small controller's receive buffer."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

_LONGEST_SPREAD = 0.7  # xLights listens for a second
_WIDEST_GAP = 0.02
_MOST_QUEUED = 3

Destination = tuple[str, int]


class ReplyPacer:
    """Each destination gets one series of replies at a time, so they come in order. It runs on the event loop."""

    def __init__(self, loop: asyncio.AbstractEventLoop, send: Callable[[bytes, Destination], object]) -> None:
        self._loop = loop
        self._send = send
        self._queues: dict[Destination, deque[Sequence[bytes]]] = {}
        """For each destination that is being answered, the series that come next."""

    def add(self, replies: Sequence[bytes], destination: Destination) -> None:
        """The first reply goes at once. Replies that are already queued, or that find the queue full, are dropped."""
        if not replies:
            return
        if (queue := self._queues.get(destination)) is None:
            self._queues[destination] = deque()
            self._send_from(replies, 0, destination, self._loop.time())
        elif replies not in queue and len(queue) < _MOST_QUEUED:
            queue.append(replies)

    def _send_from(self, replies: Sequence[bytes], number: int, destination: Destination, due: float) -> None:
        with suppress(OSError):  # no route back, or no room to send: the asker will ask again
            self._send(replies[number], destination)
        due += min(_LONGEST_SPREAD / len(replies), _WIDEST_GAP)
        if number + 1 < len(replies):
            self._loop.call_at(due, self._send_from, replies, number + 1, destination, due)
        elif queue := self._queues[destination]:
            self._loop.call_at(due, self._send_from, queue.popleft(), 0, destination, due)
        else:
            del self._queues[destination]
