"""Paces writes, so that they do not wear out an SD card."""

from dataclasses import dataclass
from math import inf


@dataclass
class RateLimit:
    """Allows a `burst` of writes, each after its `delay`, and from then on one every `interval`."""

    delay: float
    burst: int
    interval: float
    _recovered_at: float = -inf

    def seconds_to_wait(self, now: float) -> float:
        return max(self.delay, self._recovered_at - (self.burst - 1) * self.interval - now)

    def count(self, now: float) -> None:
        self._recovered_at = max(self._recovered_at, now) + self.interval
