"""Decides where one of a sender's frames ends and the next begins.

A frame is open from its first packet until it is released, and only released data is ever shown.

While sync packets come, they alone release a frame, but for what `syncing.py` allows on a network that has shown itself
to lose or delay packets. If they stop, a timer does, and the rest of this applies again.

Without sync, a frame is released when the first of these happens:

- every universe that the sender is sending has come. This is the usual way, and costs no delay;
- a universe comes a second time;
- the sender goes quiet. So a universe that stops, or is sent only on change, delays the others by one quiet gap;
- the universe that opens the sender's frames comes, after the gap that it usually follows.

Only a gap shows where a frame truly starts: the first two rules can settle on a boundary in the middle of a burst. So a
frame that brings a new universe waits for the quiet gap, and `gaps.py` learns both kinds of gap from the traffic.
A sender whose frames have been whole gets more patience, so that a hiccup within a burst does not tear the picture.
"""

from collections.abc import Sequence
from math import inf
from operator import attrgetter

from pixelspan.core.inputs.framing.cadence import Cadence
from pixelspan.core.inputs.framing.gaps import LEAST_LEAD, QUIET, STANDS_OUT, Opener, QuietGap
from pixelspan.core.inputs.framing.rates import RateSorter
from pixelspan.core.inputs.framing.syncing import SyncRecord
from pixelspan.core.inputs.views import SenderView

COPY_SECONDS = 0.004
"""The same packet again within this time is the network's doing."""
_LONGEST_PATIENCE = 0.04
_WHOLE_FRAMES_FOR_TRUST, _WHOLE_FRAMES_TO_REGAIN_TRUST = 3, 200
_STEADY_FRAMES_A_LESSON = 16
_MOST_OF_A_PERIOD = 0.6
_ROUNDING = 1e-6
_VIEWED = attrgetter(
    *SenderView._fields[:6],
    *(f"cadence.{name}" for name in ("number", "address", "name", "frames", "last_at", "period", "steady_period")),
)


class Assembler:
    """Keys are any numbers that tell a sender's universes apart."""

    def __init__(self, cadence: Cadence, now: float) -> None:
        self.members: set[int] = set()
        self.arrived: set[int] = set()
        self.cadence = cadence
        self.rates = RateSorter()
        self.packets = 0
        self.sync_address = 0
        self.born_at = now
        self.first_at = self.last_at = -inf
        self.synced_until = -inf
        self.sync_lost_at = -inf
        """When a frame was last released because its sync did not come."""
        self.copies_until = -inf
        """Until then, a packet that is not in the open frame may still be a copy of one in the frame before."""
        self.lit_at_packet = -1
        """What `packets` was when the open frame was last found not to be black."""
        self._syncs = SyncRecord()
        self._stragglers_until = inf
        """Finite while the open frame has had its sync, and waits for packets that the sync overtook."""
        self._burst = 0.0
        self._learning = False
        self._first_key = 0
        self._last_keys: set[int] = set()
        self._gap_before = self._widest_gap = 0.0
        self._gaps, self._opener = QuietGap(), Opener()
        self._patient_until = -inf
        self._whole_frames = 0
        self._whole_frames_needed = _WHOLE_FRAMES_FOR_TRUST

    @property
    def complete(self) -> bool:
        if len(self.arrived) < len(self.members):
            return False
        return self._stragglers_until < inf or (not self._learning and self.last_at >= self.synced_until)

    @property
    def deadline(self) -> float:
        """When the open frame is to be released if nothing more comes."""
        if self._stragglers_until < inf:
            return self._stragglers_until
        if self.last_at >= self.synced_until:
            quiet_at = self.last_at + self._gaps.quiet
            return max(quiet_at, self._patient_until) if len(self.arrived) < len(self.members) else quiet_at
        if self.first_at < self._syncs.network.lossy_until:
            return min(self.last_at + self._syncs.lag + QUIET, self.synced_until)
        return self.synced_until

    @property
    def blackout_at(self) -> float:
        """When the open frame, which waits for a sync, is to be released without one if it is black."""
        is_whole = len(self.arrived) == len(self.members)
        if is_whole and self.last_at < self.synced_until and self.packets != self.lit_at_packet:
            return self.last_at + self._syncs.longest_pause
        return inf

    @property
    def likely_end(self) -> float:
        """When the open frame's last packet will come, going by the frame before."""
        return self.first_at + self._burst

    def is_mid_frame(self, at: float) -> bool:
        return len(self.arrived) < len(self.members) == len(self._last_keys) and at < self.likely_end

    def view(self) -> SenderView:
        return SenderView._make(_VIEWED(self))

    def admit_one(self, key: int, at: float) -> bool:
        """Adds a packet to the open frame. False if it belongs to the next one: release this frame, then try again."""
        if not self.arrived:
            self._open(key, at)
        elif at < self.deadline and (self._fits_synced if at < self.synced_until else self._fits)(key, at):
            self._widest_gap = max(self._widest_gap, at - self.last_at)
        else:
            return False
        self.arrived.add(key)
        self.last_at = at
        self.packets += 1
        return True

    def admit_run(self, keys: Sequence[int], first_at: float, last_at: float, widest_gap: float) -> bool:
        """`admit_one` for each of a run of members, in their order, which are all different and not in `arrived`.

        False, with nothing changed, if a release or any other rule might come before or between them.
        """
        if self.arrived:
            since, gap_before = self.last_at, self._gap_before
            widest_gap = max(widest_gap, first_at - self.last_at)
        else:
            since, gap_before = first_at, first_at - self.last_at
        if first_at < self.copies_until or self._stragglers_until < inf or since < self.synced_until <= last_at:
            return False
        gap = widest_gap + _ROUNDING
        if last_at < self.synced_until:
            is_telling = gap >= QUIET
        else:
            is_telling = gap >= self._gaps.quiet or gap >= self._opener.gap or gap >= self.rates.telling_gap
            is_telling |= gap >= STANDS_OUT * gap_before + LEAST_LEAD
        if is_telling:
            return False
        if not self.arrived:
            self._open(keys[0], first_at)
        if widest_gap > self._widest_gap:
            self._widest_gap = widest_gap
        self.arrived.update(self.members if len(keys) == len(self.members) else keys)
        self.last_at = last_at
        self.packets += len(keys)
        return True

    def join(self, key: int) -> None:
        """Makes a member of a key that has just been admitted."""
        self.members.add(key)
        self._learning = True

    def leave(self, key: int) -> None:
        self.members.discard(key)
        self.arrived.discard(key)
        if not self.arrived:
            self._stragglers_until = inf

    def hand_over(self, keys: set[int], other: "Assembler") -> None:
        """Gives members to another sender of the same source. Call with no frame open in either."""
        self.members -= keys
        other.members |= keys
        other.last_at, other.synced_until = max(self.last_at, other.last_at), self.synced_until
        self._syncs.share_with(other._syncs)
        self._gaps, self._opener = QuietGap(), Opener()
        self.cadence.start_again()

    def take_sync(self, at: float, sequence: int | None) -> bool:
        """True if the open frame is to be released now. Call `hold_for_sync` after that, in either case."""
        if self._stragglers_until < inf:
            return at >= self._stragglers_until
        lacks = len(self.arrived) < len(self.members)
        rests = self._gap_before >= QUIET
        wait = self._syncs.note_sync(
            at, at - self.last_at if self.arrived else None, sequence, lacks=lacks, rests=rests
        )
        if wait and at < self.deadline:
            self._stragglers_until = at + wait
            return False
        return True

    def hold_for_sync(self, until: float) -> None:
        self.synced_until = until
        self.sync_lost_at = -inf

    def close(self, at: float) -> set[int]:
        """Ends the open frame, and returns its keys."""
        keys, self.arrived = self.arrived, set()
        is_synced = self.last_at < self.synced_until
        if not is_synced:
            self._learn(keys, at)
        elif (
            self.first_at < self._syncs.network.lossy_until
            and self._stragglers_until == inf
            and self.deadline <= at < self.synced_until
        ):
            self._syncs.is_overdue = True
        self._last_keys = keys
        if self.cadence.last_at < self.synced_until <= at and (
            is_synced or self.first_at < self._syncs.network.lossy_until
        ):
            self.sync_lost_at = at
        if len(keys) < len(self.members) or self.rates.telling_gap < inf:
            self.rates.note(keys, self.first_at)
        self._learning, self._stragglers_until = False, inf
        self._burst = self.last_at - self.first_at
        early = self._gap_before / STANDS_OUT
        self.copies_until = self.last_at + (early if early < COPY_SECONDS else COPY_SECONDS)
        self.cadence.mark(at, min(at, self.last_at + self._syncs.lag) if is_synced else self.first_at)
        return keys

    def _open(self, key: int, at: float) -> None:
        self._first_key, self.first_at = key, at
        self._gap_before, self._widest_gap = at - self.last_at, 0.0
        self._patient_until = -inf
        trusted = self._whole_frames >= self._whole_frames_needed
        if trusted and self._gap_before >= self._gaps.quiet and self.cadence.period:
            patience = 1.5 * self.cadence.period
            self._patient_until = at + (patience if patience < _LONGEST_PATIENCE else _LONGEST_PATIENCE)

    def _fits(self, key: int, at: float) -> bool:
        gap = at - self.last_at
        if key in self.arrived or (key == self._opener.key and gap >= self._opener.gap):
            return False
        if gap > STANDS_OUT * self._gap_before + LEAST_LEAD:
            self._opener.suspects[key] = gap
        if gap >= self.rates.telling_gap:
            self.rates.note_gap(self.arrived, at)
        return True

    def _fits_synced(self, key: int, at: float) -> bool:
        if self._stragglers_until < inf:
            if key in self.arrived:
                return False
            self._syncs.note_stragglers(at)
        elif at - self.last_at >= QUIET and self._syncs.is_just_after_cut(self.last_at):
            if self.arrived.isdisjoint(self._last_keys):
                self._syncs.note_stragglers(at)
        elif key in self.arrived and at - self.first_at > _MOST_OF_A_PERIOD * (self.cadence.period or inf):
            if key not in self._last_keys and self._syncs.is_just_after_cut(self.first_at):
                return True  # the first time, it was a straggler
            self._syncs.is_overdue = True
            return self.first_at >= self._syncs.network.lossy_until
        return True

    def _learn(self, keys: set[int], at: float) -> None:
        if is_whole := len(keys) == len(self.members):
            self._whole_frames += 1
            is_steady = self._whole_frames > _STEADY_FRAMES_A_LESSON and not self._opener.suspects
            if is_steady and self._whole_frames % _STEADY_FRAMES_A_LESSON:
                return
        else:
            if self._whole_frames >= self._whole_frames_needed:
                self._whole_frames_needed = _WHOLE_FRAMES_TO_REGAIN_TRUST
            self._whole_frames = 0
            if at < self.last_at + self._gaps.quiet:
                self._gaps.shorten()
        if len(self.members) > 1:
            self._gaps.observe(keys, len(self.members), self._gap_before, self._widest_gap)
            self._opener.observe(self._first_key, self._gap_before, self._widest_gap, is_whole=is_whole)
