"""When to flush. Deadlines are absolute, so nothing drifts, and a stall is skipped, never caught up.

Two free-running 40 fps clocks slide past each other, and double or skip a frame each time they cross. So the fixed
clock locks to a sender that is near its rate, or a half, third or quarter of it: it takes the sender's period, and
steers its beat to just after each frame is whole. A frame that is late delays its beat instead of missing it.
"""

from abc import ABC, abstractmethod
from collections.abc import Set
from math import inf

from pixelspan.core.inputs.framing.cadence import Cadence

LOCK_RANGE, _UNLOCK_RANGE = 0.022, 0.03
_MOST_BEATS_A_FRAME = 4
_MARGIN = 0.0015
_EARLY_GAIN, _LATE_GAIN, _LARGEST_NUDGE = 0.1, 0.2, 0.025
_WAIT_FOR_LATE_FRAME, _WAIT_FOR_DOUBTFUL_FRAME = 0.9, 0.15
"""In periods. A refresh after a long wait is in the next frame's way, so a sender that often sends none gets less."""
_OFTEN_LEFT_OUT = 1.15


class Clock(ABC):
    def __init__(self, fps: float, beat: float) -> None:
        self.beat = beat
        """The next flush, unless a frame moves it."""
        self._nominal = 1 / fps

    @property
    @abstractmethod
    def locked(self) -> bool: ...

    @property
    @abstractmethod
    def due_at(self) -> float: ...

    @abstractmethod
    def wants_frames_at_once(self, now: float) -> bool:
        """Whether a frame that becomes whole now would bring the flush forward."""

    @abstractmethod
    def frame(self, sender: Cadence, at: float) -> None: ...

    @abstractmethod
    def flushed(self, now: float) -> None: ...

    def _advance(self, period: float, now: float) -> None:
        if now - self.beat > period / 2:
            self.beat = now
        self.beat += period


class FixedClock(Clock):
    def __init__(self, fps: float, beat: float) -> None:
        super().__init__(fps, beat)
        self._period = self._nominal
        self._leader: Cadence | None = None
        self._beats_a_frame = 1
        self._whole_at: float | None = None
        self._empty_beats = 0
        self._wait = 0.0
        self._waited = False
        self._locked_to: tuple[Cadence, float | None, float | None] | None = None

    @property
    def locked(self) -> bool:
        return self._leader is not None

    @property
    def _frame_is_awaited(self) -> bool:
        return (
            self._whole_at is None and self._leader is not None and (self._empty_beats + 1) % self._beats_a_frame == 0
        )

    @property
    def due_at(self) -> float:
        return self.beat + self._wait if self._frame_is_awaited else self.beat

    def wants_frames_at_once(self, now: float) -> bool:
        return now >= self.beat and self._frame_is_awaited

    def frame(self, sender: Cadence, at: float) -> None:
        if self._leader not in (None, sender):
            return
        if (measured := (sender, sender.grid_period, sender.steady_period)) == self._locked_to:
            self._waited, self._whole_at = at > self.beat and self._frame_is_awaited, at
            return
        self._locked_to = measured
        reach = _UNLOCK_RANGE if self.locked else LOCK_RANGE
        for period in (sender.grid_period or 0, sender.steady_period or 0):
            beats = round(period / self._nominal)
            if 1 <= beats <= _MOST_BEATS_A_FRAME and abs(self._nominal * beats / period - 1) <= reach:
                self._waited = self._frame_is_awaited and at > self.beat
                self._leader, self._period, self._beats_a_frame, self._whole_at = sender, period / beats, beats, at
                is_doubtful = (sender.steady_period or 0) > _OFTEN_LEFT_OUT * period
                self._wait = self._period * (_WAIT_FOR_DOUBTFUL_FRAME if is_doubtful else _WAIT_FOR_LATE_FRAME)
                return
        self._unlock()

    def flushed(self, now: float) -> None:
        if self._whole_at is not None:
            margin, most = _MARGIN if self._period > 4 * _MARGIN else self._period / 4, _LARGEST_NUDGE * self._period
            error = self._whole_at + margin - self.beat
            nudge = error * (_LATE_GAIN if error > 0 else _EARLY_GAIN)
            nudge = most if nudge > most else -most if nudge < -most else nudge
            if self._waited and now - self.beat < self._wait:
                self.beat += self._period + nudge  # the next frame will be on time, so the beat stays where it is
            else:
                self._advance(self._period + nudge, now)
            self._whole_at, self._empty_beats, self._waited = None, 0, False
            return
        if self._frame_is_awaited and now - self.beat < self._period:
            self.beat += self._period  # a frame was lost or left out, and the next will be on time
        else:
            self._advance(self._period, now)
        self._empty_beats += 1
        if self._leader and self._empty_beats > 4 * self._beats_a_frame:
            self._unlock()

    def _unlock(self) -> None:
        self._leader, self._period, self._whole_at, self._locked_to = None, self._nominal, None, None


class FollowClock(Clock):
    """Flushes each frame at once, and refreshes at `fps` in between unless that would be in the next frame's way."""

    def __init__(self, fps: float, beat: float, senders: Set[Cadence], clearance: float, *, capped: bool) -> None:
        """A refresh starts at least `clearance` before the next frame is expected. `capped` makes `fps` a ceiling."""
        super().__init__(fps, beat)
        self._senders = senders
        self._clearance = max(clearance, self._nominal / 2)
        self._capped = capped
        self._frame_waits = False
        self._earliest = -inf

    @property
    def locked(self) -> bool:
        return any(sender.period and self.beat - sender.last_at < 1 for sender in self._senders)

    @property
    def due_at(self) -> float:
        if self._frame_waits:
            return self._earliest
        due = self.beat
        for sender in self._senders:
            if sender.period and due + self._clearance > sender.last_at + sender.period:
                due = max(due, sender.last_at + sender.period + min(sender.period, self._nominal) * 0.75)
        return due

    def wants_frames_at_once(self, now: float) -> bool:
        return True

    def frame(self, sender: Cadence, at: float) -> None:
        self._frame_waits = True

    def flushed(self, now: float) -> None:
        self.beat = now if self._frame_waits else self.due_at
        self._advance(self._nominal, now)
        self._frame_waits = False
        if self._capped:
            self._earliest = max(self._earliest + self._nominal, now + self._nominal / 2)
