"""A small, bounded memory of packets that were not used, from which the diagnosis can name senders and numbers."""

from collections.abc import Collection, Iterator
from functools import cached_property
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


_Seen = dict[tuple[str, int], tuple[str, float, int, float, int, bytes]]
"""The fields of each Stray: the first two as the key. Plain tuples, since a flood notes every packet."""


class RecentStrays(Collection[Stray]):
    """Made by whoever first reads them. In a flood there are thousands, and the frame thread has no time for that."""

    def __init__(self, seen: _Seen, now: float, fewest_packets: int) -> None:
        self._seen, self._now, self._fewest_packets = seen, now, fewest_packets

    @cached_property
    def _strays(self) -> list[Stray]:
        return [Stray._make(key + seen) for key, seen in _kept(self._seen, self._now, self._fewest_packets).items()]

    def __iter__(self) -> Iterator[Stray]:
        return iter(self._strays)

    def __len__(self) -> int:
        return len(self._strays)

    def __contains__(self, stray: object) -> bool:
        return stray in self._strays


class Strays:
    def __init__(self) -> None:
        self.room = MAX_STRAYS
        self._seen: _Seen = {}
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

    def recent(self, now: float, fewest_packets: int = 1) -> Collection[Stray]:
        """Also forgets the old ones, and in a flood the one-offs, to leave room for a steady sender."""
        if self.is_empty:
            return ()
        found = RecentStrays(self._seen, now, fewest_packets)
        if len(self._seen) >= self.room and now - self._thinned_at > _ONE_OFF_SECONDS:
            self._seen, self._thinned_at = _kept(self._seen, now, 2), now
        else:
            self._seen = _kept(self._seen, now, 1)
        return found

    @property
    def is_empty(self) -> bool:
        return not self._seen

    def clear(self) -> None:
        self._seen = {}


def _kept(table: _Seen, now: float, fewest_packets: int) -> _Seen:
    return {
        key: seen for key, seen in table.items() if seen[2] >= fewest_packets and now - seen[1] < REMEMBERED_SECONDS
    }
