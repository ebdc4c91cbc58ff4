"""When a member was last heard, what it said, and when to ask it next."""

import asyncio
import random
import time
from dataclasses import dataclass, field
from math import inf

from pixelspan.peers.link import Unreached
from pixelspan.peers.models import Summary

ABSENT_SECONDS = 15
PATIENCE_SECONDS = 2.0
IDLE_SECONDS = 60
"""Between two questions to a member, while no page is open."""


@dataclass
class Presence:
    summary: Summary | None = None
    """None also if it could not be read."""
    other_address: str | None = None
    """Where it has called from, or where another member has it. It is tried when the usual one fails."""
    songs: frozenset[str] | None = None
    songs_digest: str = ""
    heard_at: float = -inf
    asked_at: float = inf
    """When the question that is now out was sent."""
    failure: Unreached | None = None
    failures: int = 0
    """In a row."""
    wake: asyncio.Event = field(default_factory=asyncio.Event)
    is_fresh: asyncio.Event = field(default_factory=asyncio.Event)

    def hurry(self) -> None:
        self.wake.set()
        self.is_fresh.clear()

    def hear(self) -> None:
        self.heard_at, self.failure, self.failures = time.monotonic(), None, 0

    @property
    def is_failing(self) -> bool:
        return self.failure is not None or time.monotonic() - self.asked_at >= PATIENCE_SECONDS

    @property
    def is_stranger(self) -> bool:
        return self.failure is not None and self.failure.is_stranger

    @property
    def is_absent(self) -> bool:
        """Silence alone is not enough, since it may not have been asked for a while."""
        return self.is_failing and time.monotonic() - self.heard_at > ABSENT_SECONDS

    def pause(self, often: float | None) -> float:
        """Spread, so that Pis which started together do not all ask at once. A failure is soon tried again."""
        usual = min(IDLE_SECONDS, 2 ** min(self.failures, 10)) if self.failures else IDLE_SECONDS
        return float(often or usual) * random.uniform(0.75, 1.25)
