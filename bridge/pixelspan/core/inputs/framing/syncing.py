"""What a sender's syncs have shown of the network.

On a clean network a sync releases exactly what came before it, and nothing else releases anything: the sender may load
as much as it likes, as early as it likes. The one exception is a whole black frame after which the syncs stop, which is
how xLights turns its output off. Two faults of a network each relax the rule further for a minute, once seen.

- Stragglers: packets land just after the sync that was sent behind them. A frame that lacks members at its sync then
  waits a moment for them.
- Lost syncs: a sender that syncs nearly every frame seems to have left one out, and other packets are missing too. A
  frame is then released when its sync is overdue, before the next can overwrite it.
"""

from dataclasses import dataclass
from math import inf

STRAGGLER_SECONDS = 0.003
_REMEMBERED_SECONDS, _LACK_REMEMBERED_SECONDS = 60.0, 10.0
_PUNCTUAL_SYNCS_FOR_HABIT, _MOST_CREDIT, _COST_OF_A_MISS = 8, 40, 4
_LAG_STEP, _LONGEST_LAG = 0.001, 0.05
_INTERVALS_UNTIL_STOPPED, _LEAST_UNTIL_STOPPED = 2, 0.05


@dataclass(slots=True)
class Network:
    """A source's senders share one, since a sync for one rate can hide that another's was lost."""

    lossy_until: float = -inf
    straggling_until: float = -inf


class SyncRecord:
    def __init__(self) -> None:
        self.lag = 0.0
        """From a frame's last packet to its sync. It grows slowly, so that one stray sync does not set it."""
        self.network = Network()
        self.is_overdue = False
        """Whether a frame has begun, since the last sync, with the one before it still waiting for its own."""
        self._lacked_at = -inf
        self._cut_at = -inf
        """When a sync last came on the heels of a frame that lacked members."""
        self._credit = 0
        """Grows with each frame that has a sync of its own, and shrinks faster with each that has none."""
        self._sequence = 0
        self._last_at = self._second_last_at = self._third_last_at = -inf

    @property
    def longest_pause(self) -> float:
        """After this long without a sync, the sender has stopped sending them. Infinite until it has sent three."""
        if self._third_last_at == -inf:
            return inf
        interval = min(self._last_at - self._second_last_at, self._second_last_at - self._third_last_at)
        return max(_INTERVALS_UNTIL_STOPPED * interval, _LEAST_UNTIL_STOPPED)

    def share_with(self, other: "SyncRecord") -> None:
        vars(other).update(vars(self))

    def note_sync(self, at: float, lag: float | None, sequence: int | None, *, lacks: bool, rests: bool) -> float:
        """Returns how long to wait for stragglers.

        `lag` is None if no frame is open. A sender `rests` if its next frame will not come straight after the sync.
        """
        step = 0 if sequence is None else (sequence - self._sequence) % 256
        self._sequence = sequence or 0
        self._last_at, self._second_last_at, self._third_last_at = at, self._last_at, self._second_last_at
        if lacks:
            self._lacked_at = at
        if self.is_overdue:
            has_lost = step == 2 or (step != 1 and at - self._lacked_at < _LACK_REMEMBERED_SECONDS)
            if has_lost and self._credit >= _PUNCTUAL_SYNCS_FOR_HABIT:
                self.network.lossy_until = at + _REMEMBERED_SECONDS
            self._credit, self.is_overdue = max(self._credit - _COST_OF_A_MISS, 0), False
        elif self._credit < _MOST_CREDIT:
            self._credit += 1
        if lag is None:
            return 0.0
        self.lag = min(lag, self.lag + _LAG_STEP, _LONGEST_LAG)
        if not lacks or lag >= STRAGGLER_SECONDS:
            return 0.0
        self._cut_at = at
        return STRAGGLER_SECONDS if rests and at < max(self.network.straggling_until, self.network.lossy_until) else 0.0

    def is_just_after_cut(self, at: float) -> bool:
        """Whether a packet of that time may have been overtaken by the last sync."""
        return at - self._cut_at <= STRAGGLER_SECONDS

    def note_stragglers(self, at: float) -> None:
        if self._credit >= _PUNCTUAL_SYNCS_FOR_HABIT:
            self.network.straggling_until = at + _REMEMBERED_SECONDS
