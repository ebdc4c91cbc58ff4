import heapq
from itertools import count, pairwise

import pytest

from pixelspan.engine.receive.reply_pacer import ReplyPacer

DESK, OTHER = ("10.0.0.1", 6454), ("10.0.0.2", 6454)
PAGES = [bytes([number]) for number in range(255)]


class Loop:
    """An event loop's timers, in simulated time."""

    def __init__(self):
        self.now, self.timers, self.sent, self._order = 0.0, [], [], count()
        self.pacer = ReplyPacer(self, lambda reply, destination: self.sent.append((self.now, reply, destination)))

    def time(self):
        return self.now

    def call_at(self, when, callback, *arguments):
        heapq.heappush(self.timers, (when, next(self._order), callback, arguments))

    def run(self):
        while self.timers:
            self.now, _, callback, arguments = heapq.heappop(self.timers)
            callback(*arguments)

    def replies_to(self, destination):
        return [reply for _, reply, to in self.sent if to == destination]


@pytest.mark.parametrize("pages", [1, 2, 40, 255])
def test_replies_start_at_once_are_spread_and_end_while_xlights_still_listens(pages):
    loop = Loop()
    loop.pacer.add(PAGES[:pages], DESK)
    loop.run()
    times = [at for at, _, _ in loop.sent]
    assert loop.replies_to(DESK) == PAGES[:pages]
    assert times[0] == 0
    assert times[-1] < 0.75
    assert all(later - earlier > 0.0025 for earlier, later in pairwise(times))


def test_a_flood_of_polls_is_answered_once_more_in_order_and_delays_nobody_else():
    loop = Loop()
    for _ in range(1000):
        loop.pacer.add(PAGES.copy(), DESK)
    loop.pacer.add(PAGES, OTHER)
    assert len(loop.timers) == 2
    loop.run()
    assert (loop.replies_to(DESK), loop.replies_to(OTHER)) == (PAGES * 2, PAGES)
    assert max(at for at, _, to in loop.sent if to == OTHER) < 0.75


def test_a_flood_of_different_targeted_polls_cannot_pile_up():
    loop = Loop()
    for first in range(200):
        loop.pacer.add(PAGES[first : first + 2], DESK)
    loop.run()
    assert len(loop.sent) == 8


def test_a_reply_that_cannot_be_sent_does_not_block_later_polls():
    def refuse(reply, destination):
        tried.append(reply)
        raise BlockingIOError

    loop, tried = Loop(), []
    pacer = ReplyPacer(loop, refuse)
    for _ in range(2):
        pacer.add(PAGES[:2], DESK)
        loop.run()
    assert tried == PAGES[:2] * 2
