"""A small, bounded memory of packets that were not used, from which the diagnosis can name senders and numbers."""

from math import inf
from typing import NamedTuple

MAX_STRAYS = 256
MAX_OWN_STRAYS = 4096
"""More room, as far as this, for a whole rig's packets sent to the wrong address."""
REMEMBERED_SECONDS = 5.0
_ONE_OFF_SECONDS = 0.9


class Stray(NamedTuple):
    address: str
    number: int
    """A universe, or a DDP offset."""
    name: str
    last_at: float
    packets: int
    first_at: float
    length: int
    """How many channels its last packet had, where that is of use."""
    levels: bytes
    """Those of a recent packet, where they may be a prop's."""


class Strays:
    def __init__(self) -> None:
        self.room = MAX_STRAYS
        self._seen: dict[tuple[str, int], tuple[str, float, int, float, int, bytes]] = {}
        """The fields of a Stray: the first two as the key. Plain tuples, since a flood notes every packet."""
        self._thinned_at = -inf

    def note(
        self,
        address: str,
        number: int,
        at: float,
        name: str = "",
        packets: int = 1,
        length: int = 0,
        levels: bytes = b"",
    ) -> None:
        if before := self._seen.get((address, number)):
            if before[1] > at:
                name, at, _, _, length, levels = before
            self._seen[address, number] = name, at, before[2] + packets, before[3], length, levels or before[5]
        elif len(self._seen) < self.room:
            self._seen[address, number] = name, at, packets, at, length, levels

    def recent(self, now: float) -> list[Stray]:
        """Also forgets the old ones, and in a flood the one-offs, to leave room for a steady sender."""
        self._seen = {key: seen for key, seen in self._seen.items() if now - seen[1] < REMEMBERED_SECONDS}
        found = [Stray._make(key + seen) for key, seen in self._seen.items()]
        if len(found) >= self.room and now - self._thinned_at > _ONE_OFF_SECONDS:
            self._seen, self._thinned_at = {key: seen for key, seen in self._seen.items() if seen[2] > 1}, now
        return found

    def clear(self) -> None:
        self._seen = {}
