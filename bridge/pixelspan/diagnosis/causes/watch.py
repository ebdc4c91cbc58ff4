"""Follows one sender from round to round, and reads its traffic once that has stopped changing."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.schema.model import Protocol
from pixelspan.core.canvas import SLOTS, Feed
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis.causes.choice import Reading, readings
from pixelspan.diagnosis.causes.fit import fit_of
from pixelspan.diagnosis.causes.guesses import adds_up_as_rgbw
from pixelspan.diagnosis.causes.traffic import PIXELS_ONLY, Traffic, lit_now, live_elsewhere, traffic_of
from pixelspan.diagnosis.facts.heard import Heard
from pixelspan.diagnosis.facts.places import Masks

_KEEP_ALIVE_SECONDS = 1.9
"""A universe that does not change may come only this often."""
_LIT_SECONDS = 4.5
"""A channel counts as lit for between one and two of these."""
_PERIOD_CHANNELS = 240
_SIZE_A_SECOND, _LONGEST_REST = 100, 20.0


class Watch:
    def __init__(self, protocol: Protocol) -> None:
        self.readings: list[Reading] = []
        self.is_unsure = False
        """Whether the traffic is too new to be read."""
        self._traffic: Traffic | None = None
        self._protocol = protocol
        self._shape: Hashable = None
        self._since = self._lit_since = self._odd_at = self._odd_since = self._rests_until = -inf
        self._is_wrong = False
        self._first_rgbw: int | None = None
        self._after_ends = self._crossed = np.zeros(0, np.intp)
        self._lit: tuple[Masks, Masks] = {}, {}
        self._padded: set[int] = set()
        self._last_read: tuple[Traffic, list[Reading]] | None = None

    def update(self, snapshot: Snapshot, heard: Heard, others: Sequence[Heard], former_pixels: dict[str, int]) -> None:
        elsewhere = live_elsewhere(snapshot, self._protocol).tobytes()
        shape = snapshot.rig, hash((*sorted(heard.stretches), *(tuple(other.mapped) for other in others), elsewhere))
        if shape != self._shape:
            self._shape, self._since, self._traffic, self._last_read = shape, snapshot.at, None, None
            self._lit, self._padded = ({}, {}), set()
        # What a sender has stopped sending is remembered for a while, but never heard again.
        self.readings, self.is_unsure = [], heard.oldest_at <= self._since
        if self.is_unsure:
            return
        traffic = self._traffic or self._begin(
            snapshot, traffic_of(snapshot, self._protocol, heard, others, former_pixels)
        )
        levels = snapshot.canvas.part(Feed.of(self._protocol))
        padded = self._padded_now(snapshot, levels)
        looks_rgb = self._first_rgbw is not None and _period(snapshot, self._protocol, self._first_rgbw) == 3
        if self._is_wrong or heard.spills or padded or looks_rgb or levels[self._after_ends].any():
            self._odd_at = snapshot.at
        if snapshot.at - self._odd_at >= 2 * _LIT_SECONDS:
            self._lit, self._last_read = ({}, {}), None
            return
        if not self._last_read:
            self._odd_since = snapshot.at
        traffic = self._with_levels(traffic, lit_now(snapshot, self._protocol, heard), padded, snapshot.at)
        traffic = replace(traffic, looks_rgb=looks_rgb)
        if not self._last_read or (snapshot.at >= self._rests_until and self._last_read[0] != traffic):
            self._last_read = traffic, readings(traffic, partial(_period, snapshot, self._protocol))
            # Lit channels change all night. A large rig, or one that has long been the same, is read less often.
            rest = max(traffic.size / _SIZE_A_SECOND, (snapshot.at - self._odd_since) / 4)
            self._rests_until = snapshot.at + min(rest, _LONGEST_REST)
        self.readings = self._last_read[1]
        if snapshot.at - self._since < _KEEP_ALIVE_SECONDS:
            self.readings = [reading for reading in self.readings if reading.rank.against <= -1]
            self.is_unsure = True

    def _begin(self, snapshot: Snapshot, traffic: Traffic) -> Traffic:
        """Notes the few channels that tell of a mistake, so that a healthy rig costs no more than a look at them."""
        self._traffic = traffic
        fit = fit_of(traffic.places, traffic)
        self._first_rgbw = next((each for each, place in traffic.places.items() if place.part_channels == 4), None)
        # Mirrors may be meant, or may leave data unused.
        self._is_wrong = bool(fit.wrong or fit.shared) or adds_up_as_rgbw(traffic, fit)
        if self._protocol == "ddp":
            return traffic
        rows, after_ends, crossed = snapshot.canvas.rows[self._protocol], [], []
        for place in traffic.places.values():
            stretches = list(place.stretches())
            if place.part_channels == 3:
                crossed += [rows[end // SLOTS - 1] for _, end in stretches[:-1] if not end % SLOTS]
            for _, end in stretches:
                block, first = divmod(end, SLOTS)
                channels = range(first, min(first + place.part_channels, SLOTS)) if first else ()
                taken = fit.wanted.get(block, 0) | traffic.reserved.get(block, 0)
                after_ends += [rows[block] * SLOTS + each for each in channels if not taken >> each & 1]
        self._after_ends, self._crossed = np.array(after_ends, np.intp), np.array(crossed, np.intp)
        return traffic

    def _padded_now(self, snapshot: Snapshot, levels: NDArray[np.uint8]) -> set[int]:
        """Universes that an RGB strip takes whole, but whose picture goes on across two dark channels at the end."""
        if self._protocol == "ddp" or not len(self._crossed):
            return set()
        edges = levels[(self._crossed * SLOTS)[:, np.newaxis] + np.arange(PIXELS_ONLY - 6, SLOTS + 6)]
        lit = np.delete(edges, (6, 7), axis=1) > 0
        goes_on = lit.any(axis=1) & (lit == np.tile(lit[:, :3], 4)).all(axis=1)
        is_padded = goes_on & ~edges[:, 6:8].any()
        universes = snapshot.rig.universes(self._protocol)
        return {universes[row] for row in self._crossed[is_padded].tolist()}

    def _with_levels(self, traffic: Traffic, lit: Masks, padded: set[int], now: float) -> Traffic:
        if now - self._lit_since >= _LIT_SECONDS:
            self._lit, self._lit_since = (self._lit[1], {}), now
        older, newer = self._lit
        for block, mask in lit.items():
            newer[block] = newer.get(block, 0) | mask
        lit = {block: mask | older.get(block, 0) for block, mask in newer.items()}
        # One look may be a picture that happens to be dark there.
        twice, self._padded = padded & self._padded, padded
        is_used = any(mask >> PIXELS_ONLY for block, mask in lit.items() if block in twice)
        return traffic.with_levels(lit, set() if is_used else twice)


def _period(snapshot: Snapshot, protocol: Protocol, number: int) -> int | None:
    """Neighbouring pixels are mostly alike."""
    levels = snapshot.canvas.channels(snapshot.rig.props[number], Feed.of(protocol))[0]
    levels = np.trim_zeros(levels[:_PERIOD_CHANNELS], "b").astype(np.int16)
    if len(levels) < 12:
        return None
    three, four = (float(np.abs(levels[step:] - levels[:-step]).mean()) for step in (3, 4))
    return 3 if 3 * three < four else 4 if 3 * four < three else None
