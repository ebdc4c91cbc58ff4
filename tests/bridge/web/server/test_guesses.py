import asyncio
from unittest.mock import Mock

import pytest

from pixelspan.web.server import guesses
from pixelspan.web.server.messages import Refusal
from tests.support.bridge import one_strip
from tests.support.web import OWNER


class Door:
    """Its clock stands still, and `waits` has how long each token was held back."""

    def __init__(self, monkeypatch):
        self.now, self.waits = 0, []
        self.guesses = guesses.Guesses(lambda: self.now)
        monkeypatch.setattr(asyncio, "sleep", self._sleep)

    async def _sleep(self, seconds):
        self.waits.append(seconds)

    def offer(self, is_right, address="10.0.0.1", request=None):
        try:
            self.guesses.judge(request or Mock(remote=address), lambda: is_right).send(None)
        except StopIteration as done:
            return 200 if done.value else 401
        except Refusal as refusal:
            return refusal.status


@pytest.fixture
def door(monkeypatch):
    return Door(monkeypatch)


def test_a_guesser_waits_its_turn_and_the_owner_does_not(door):
    open_tab = Mock(remote="10.0.0.1")
    assert door.offer(True, request=open_tab) == 200
    assert [door.offer(False) for _ in range(14)] == [401] * 5 + [429] * 9
    assert door.waits == [turn * 0.25 for turn in range(9)]
    assert door.offer(True) == 429  # not looked at, or guessing would be as fast as ever
    assert (door.offer(True, "10.0.0.2"), door.offer(True, request=open_tab), len(door.waits)) == (200, 200, 9)
    door.now += 1
    assert (door.offer(True), door.offer(False)) == (200, 429)
    door.now += 60
    assert door.offer(False) == 401


def test_only_so_many_addresses_are_remembered(door, monkeypatch):
    monkeypatch.setattr(guesses, "MAX_ADDRESSES", 10)
    for number in range(30):
        door.offer(False, f"10.0.0.{number}")
    assert len(door.guesses.records) == 10


def test_the_service_answers_429_wherever_a_token_can_be_tried_and_lets_the_owner_in(start_bridge):
    bridge, wrong = start_bridge(one_strip()), {"Authorization": "Bearer wrong"}
    for route in (("POST", "/api/token/check"), ("GET", "/api/config")):
        answers = (bridge.request(*route, headers=wrong) for _ in range(30))
        assert next(answer for answer in answers if answer.status == 429).headers["Retry-After"] == "1"
    assert bridge.request("POST", "/api/token/check", headers=OWNER).status == 204
    assert bridge.request("GET", "/api/status", headers=wrong).status == 200
