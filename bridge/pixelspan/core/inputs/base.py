"""What the three protocols' inputs have in common."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from math import inf
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import Protocol
from pixelspan.core.canvas import SLOTS, Canvas
from pixelspan.core.inputs.admission import QueryLimit, allow_list
from pixelspan.core.inputs.batch import Batch
from pixelspan.core.inputs.drops import NO_NUMBER, Dropped, Drops
from pixelspan.core.inputs.fixture_channels import FixtureChannels, Sent
from pixelspan.core.inputs.framing.assembly import Assembler
from pixelspan.core.inputs.framing.cadence import Cadence
from pixelspan.core.inputs.strays import MAX_OWN_STRAYS, MAX_STRAYS, Strays
from pixelspan.core.inputs.views import InputView
from pixelspan_protocols import artnet, ddp
from pixelspan_protocols.rejected import Rejected

PROOF_OF_LIFE = 1.2
"""A backup takes over from a silent source only if it was heard this much later. Otherwise both went together, as when
a cable is pulled, and the picture on the strips is the one to hold. Senders repeat a still look every second."""

MOST_RATES = 4
"""How many senders one source may be split into, for each sync address."""
_SAME_RATE = 0.98

Selector = slice | NDArray[np.intp]
SenderT = TypeVar("SenderT", bound=Assembler)


class Query(NamedTuple):
    packet: artnet.Poll | ddp.Query
    address: str
    port: int


class Input(ABC, Generic[SenderT]):
    """Keeps its part of the canvas up to date. A row is a universe, or for DDP a stretch of bytes."""

    protocol: ClassVar[Protocol]
    live_seconds: ClassVar[float]
    """How long after its last frame the protocol keeps a strip from those after it."""
    sync_timeout: ClassVar[float]
    senders: dict[Any, SenderT]

    def __init__(self) -> None:
        self.packets = 0
        self.parsed = 0
        """How many packets took the plain parser."""
        self.dropped: Counter[str] = Counter()
        self.heard_at: NDArray[np.float64] = np.zeros(0)
        self.live_until: NDArray[np.float64] = np.zeros(0)
        self.released: list[tuple[Cadence, float]] = []
        """Frames that have become whole, and when. The reader empties it, as it does `queries`."""
        self.queries: list[Query] = []
        self.has_woken = False
        """Whether channels have been heard after a silence that could change a feed. The reader clears it."""
        self._silence = self.live_seconds
        self._fixture_channels = FixtureChannels()
        self.version = 0
        """Changes when a row's senders do."""
        self.unmapped, self.refused, self.crowded_out = Strays(), Strays(), Strays()
        self.drops = Drops()
        self.watched: dict[int, bytearray | None] = {}
        """Unmapped universes that someone is monitoring."""
        self.watched_at: dict[int, float] = {}
        """When each of those was last heard."""
        self.is_own: Callable[[str, int], bool] = lambda address, port: False
        self.on_first_packet: Callable[[], None] = lambda: None
        self._allow: tuple[str, ...] = ()
        self._allowed = allow_list(())
        self._query_limit = QueryLimit()
        self._open: set[SenderT] = set()
        self._to_split: list[SenderT] = []
        self._splits: list[tuple[SenderT, SenderT]] = []
        self._next_expiry = inf
        self._longest_hold = self.sync_timeout

    def configure(self, rig: Rig, canvas: Canvas) -> None:
        """Moves to a new canvas, keeping the sources and levels that it still has a place for."""
        self._allow = rig.config.network.allow
        self._allowed = allow_list(self._allow)
        # Data that waits for a lost sync must be shown before its strip is taken to have none.
        self._longest_hold = min(self.sync_timeout, 0.8 * rig.shortest_loss_timeout)
        self._silence = min(self.live_seconds, rig.shortest_loss_timeout)
        packets = sum(len(rows) for rows in canvas.rows.values()) + canvas.ddp.size // (SLOTS - 2)
        self.unmapped.room = MAX_STRAYS + min(packets, MAX_OWN_STRAYS)
        self._fixture_channels = self._fixture_channels.moved_to(*canvas.fixture_channels[self.protocol])
        self.unmapped.clear()
        self.refused.clear()
        self.version += 1

    def feed(self, datagram: bytes, address: str, port: int, at: float) -> None:
        """One packet, by the plain parser."""
        self.packets += 1
        if (packet := self.read(datagram, address, port, at)) is not None:
            self.handle(packet, address, port, at)

    @abstractmethod
    def feed_batch(self, batch: Batch) -> None: ...

    def read(self, datagram: bytes, address: str, port: int, at: float) -> Any:
        """The packet, or None if it has been counted as dropped."""
        self.parsed += 1
        if self.parsed == 1:
            self.on_first_packet()
        if self.is_own(address, port):
            self._drop(Dropped.OWN_OUTPUT, address, at)
        elif self._allow and not self._allowed(address):
            self.dropped[Dropped.NOT_ALLOWED.value] += 1
            self.refused.note(address, 0, at)
        elif isinstance(packet := self._parse(datagram), Rejected):
            self.dropped[packet.value] += 1
            self.drops.note_rejected(self.protocol, packet, datagram, address, at)
        else:
            return packet
        return None

    def _drop(self, reason: Dropped, address: str, at: float, number: int = NO_NUMBER, name: str = "") -> None:
        self.dropped[reason.value] += 1
        self.drops.note(reason, address, at, number, name)

    def tick(self, now: float) -> None:
        """Runs the timers. Every packet that arrived before `now` must have been fed."""
        if self._open and (due := [(at, each) for each in self._open if (at := self._release_time(each, now)) <= now]):
            # In order, since in DDP the last to write a byte has it.
            for at, sender in sorted(due, key=lambda each: (each[0], each[1].cadence.address)):
                self.release(sender, at)
        while self._to_split:
            self._split_off_slower(self._to_split.pop(), now)
        if now >= self._next_expiry:
            self._rejoin(now)
            self._next_expiry = self._expire(now)

    def _release_time(self, sender: SenderT, now: float) -> float:
        """Looks at the levels only once a sync is overdue, so that a steady frame pays nothing for it."""
        if (blackout_at := sender.blackout_at) <= now:
            if self._is_black(sender):
                return min(blackout_at, sender.deadline)
            sender.lit_at_packet = sender.packets
        return sender.deadline

    @property
    def deadline(self) -> float:
        """When `tick` may next have something to do."""
        soonest = self._next_expiry
        for sender in self._open:
            soonest = min(soonest, sender.deadline, sender.blackout_at)
        return soonest

    @property
    def likely_end(self) -> float:
        """When the first of the open frames is likely to be whole."""
        return min((sender.likely_end for sender in self._open), default=inf)

    def release(self, sender: SenderT, at: float) -> None:
        """Shows the sender's open frame, if it has one."""
        self._open.discard(sender)
        if sender.arrived:
            deadline = sender.deadline
            at = deadline if deadline < at else at
            self._commit(sender, sender.close(at), at)
            self.released.append((sender.cadence, at))
            if sender.rates.slower and sender not in self._to_split:
                self._to_split.append(sender)

    def watch(self, numbers: list[int]) -> None:
        """From now on keeps the levels of these unmapped universes, and of no others."""
        self.watched = {number: self.watched.get(number) for number in numbers}
        self.watched_at = {number: at for number, at in self.watched_at.items() if number in self.watched}

    def view(self, now: float) -> InputView:
        watched = {number: bytes(levels) for number, levels in self.watched.items() if levels}
        strays = self.unmapped.recent(now), self.refused.recent(now), self.crowded_out.recent(now)
        rows = self.heard_at.copy(), self.live_until.copy(), self.row_senders()
        monitored = watched, dict(self.watched_at)
        return InputView(self.packets, dict(self.dropped), *rows, *strays, *monitored, drops=self.drops.recent(now))

    def _hear(self, rows: NDArray[np.intp], at: float) -> None:
        self.heard_at[rows] = heard = np.maximum(self.heard_at[rows], at)
        self.live_until[rows] = heard + self.live_seconds

    def _sync(self, senders: Sequence[SenderT], at: float, sequence: int | None = None) -> None:
        """Takes a sync for the senders, one for each rate, that a source has for it."""
        for sender in _meant_by_sync(senders, at) if len(senders) > 1 else senders:
            if sender.take_sync(at, sequence if len(senders) == 1 else None):
                self.release(sender, at)
        for sender in senders:
            sender.hold_for_sync(at + self._longest_hold)

    def _split_off_slower(self, sender: SenderT, now: float) -> None:
        keys, sender.rates.slower = sender.rates.slower & sender.members, set()
        if keys and keys != sender.members and (other := self._add_sibling(sender, now)):
            self._move_members(sender, keys, other, now)
            self._splits += [(each, other) for each in self._siblings(other) if each is not other]

    def _rejoin(self, now: float) -> None:
        """Makes one sender again of two that have come to the same rate."""
        for first, other in self._splits:
            periods = [each.cadence.grid_period or each.cadence.steady_period or 0 for each in (first, other)]
            if first.members and other.members and min(periods) > _SAME_RATE * max(periods):
                self.release(first, now)
                self._move_members(other, other.members.copy(), first, now)
        self._splits = [(first, other) for first, other in self._splits if first.members and other.members]

    def _move_members(self, sender: SenderT, keys: set[int], other: SenderT, now: float) -> None:
        self.release(sender, now)
        sender.hand_over(keys, other)
        self._hand_over(sender, keys, other)
        self.version += 1

    def _admit(self, sender: SenderT, key: int, at: float) -> None:
        if not sender.admit_one(key, at):
            self.release(sender, at)
            sender.admit_one(key, at)
        self._open.add(sender)

    def _ask(self, packet: artnet.Poll | ddp.Query, address: str, port: int, at: float) -> None:
        if self._query_limit.allows(address, at):
            self.queries.append(Query(packet, address, port))
        else:
            self._drop(Dropped.TOO_MANY_QUERIES, address, at)

    @abstractmethod
    def _parse(self, datagram: bytes) -> object: ...

    @abstractmethod
    def handle(self, packet: Any, address: str, port: int, at: float) -> object: ...

    @abstractmethod
    def _commit(self, sender: SenderT, keys: set[int], at: float) -> None:
        """Shows a frame, and has its rows heard."""

    @abstractmethod
    def _is_black(self, sender: SenderT) -> bool:
        """Whether its open frame holds nothing but zeros."""

    @abstractmethod
    def _siblings(self, sender: SenderT) -> list[SenderT]:
        """Its source's senders with its sync address, one for each rate."""

    @abstractmethod
    def _add_sibling(self, sender: SenderT, now: float) -> SenderT | None:
        """A new sender of the same source, unless there are enough."""

    @abstractmethod
    def _hand_over(self, sender: SenderT, keys: set[int], other: SenderT) -> None:
        """Sends the keys' next packets to `other`."""

    @abstractmethod
    def _expire(self, now: float) -> float:
        """Forgets silent sources, and returns when the next may be."""

    @abstractmethod
    def resolve(self) -> bool:
        """Brings the canvas up to date with the released frames. True if there were any."""

    @abstractmethod
    def sent_to_fixtures(self) -> Sent: ...

    @abstractmethod
    def row_senders(self) -> NDArray[np.int64]:
        """For each row, the numbers of the senders whose levels it shows, filled up with zeros."""


def _meant_by_sync(senders: Sequence[SenderT], at: float) -> list[SenderT]:
    """A sync that ends a frame at one rate does not cut short a frame at another."""
    opened = [sender for sender in senders if sender.arrived]
    return [sender for sender in opened if not sender.is_mid_frame(at)] or opened
