"""What the diagnosis keeps from one round to the next: rates, how long a condition has held, and who was sending."""

from collections.abc import Callable, Hashable
from math import inf
from typing import Any, NamedTuple, TypeVar

from pixelspan.core.snapshot import Snapshot

T = TypeVar("T")


class MainSender(NamedTuple):
    """One that was seen to hide another."""

    rank: int
    """Its priority on a universe, or for a prop its protocol's place in PROTOCOLS."""
    source: int
    address: str
    name: str
    heard_at: float
    gone_at: float | None = None
    has_ended: bool = False


class Memory:
    """Whatever is not asked about in one round is forgotten in the next, so nothing here grows."""

    def __init__(self) -> None:
        self.now = self._before = -inf
        self.rates: dict[Hashable, float] = {}
        """This round's, by key."""
        self.last_senders: dict[tuple[str, str], str] = {}
        """By a prop's kind and name: whose data it shows, or last did."""
        self.main_senders: dict[str, dict[Hashable, MainSender]] = {}
        """By protocol and universe, and under "props" by kind and name."""
        self.regroupings = 0
        self._counts: dict[Hashable, int] = {}
        self._counts_before: dict[Hashable, int] = {}
        self._since: dict[Hashable, float] = {}
        self._since_before: dict[Hashable, float] = {}
        self._seen: dict[Hashable, float] = {}
        self._kept: dict[Hashable, Any] = {}
        self._kept_before: dict[Hashable, Any] = {}

    def begin_round(self, snapshot: Snapshot) -> None:
        self._before, self.now, self.rates = self.now, snapshot.at, {}
        self._counts_before, self._counts = self._counts, {}
        self._since_before, self._since = self._since, {}
        self._kept_before, self._kept = self._kept, {}
        self._seen = {key: until for key, until in self._seen.items() if until > self.now}
        for device in snapshot.devices:
            self.rate(device.key, device.frames)
        for protocol, source in snapshot.inputs.items():
            self.rate(protocol, source.packets)
            for view in source.sources:
                self.rate(("packets", view.number), sum(sender.packets for sender in view.senders))

    def rate(self, key: Hashable, count: int) -> float:
        """How fast the counter grew since the last round."""
        self._counts[key] = count
        grown = count - self._counts_before.get(key, count)
        self.rates[key] = grown / (self.now - self._before) if grown > 0 else 0.0
        return self.rates[key]

    def lasted(self, key: Hashable, holds: bool, seconds: float) -> bool:
        """Whether it has held in every round for that long."""
        if not holds:
            return False
        since = self._since[key] = self._since_before.get(key, self.now)
        return self.now - since >= seconds

    def lately(self, key: Hashable, holds: bool, seconds: float) -> bool:
        """Whether it has held in any round in that time."""
        if holds:
            self._seen[key] = self.now + seconds
        return self.held_lately(key)

    def held_lately(self, key: Hashable) -> bool:
        """What `lately` would say, without this round."""
        return key in self._seen

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """The same thing as in the last round, if it was asked for then."""
        thing: T = self._kept_before.pop(key) if key in self._kept_before else make()
        self._kept[key] = thing
        return thing
