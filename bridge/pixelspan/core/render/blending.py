"""Keeps the last two frames of strips that `interpolate`, and how far each has got from the older to the newer."""

import ctypes
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig, RigStrip
from pixelspan.core.canvas import Canvas, Feed
from pixelspan.core.inputs.framing.cadence import Cadence
from pixelspan.core.kernel import load_kernel

FULL_WEIGHT = 2**15
_LONGEST_BLEND = 0.5
_MOST_OF_AN_INTERVAL = 1.5
"""A desk that has been repeating a still look starts a fade long before its period shows that."""


class _Group:
    """Strips that have the same senders."""

    def __init__(self, number: int, copies: list[tuple[int, int, int]]) -> None:
        self.number = number
        self.copies = np.array(copies, np.uint32)
        """Those that take a new frame: where to on the canvas, where from, and how many."""
        self.copies_address = ctypes.c_void_p(self.copies.ctypes.data)
        self.is_new = self.is_moving = True
        self.heard: dict[Cadence, tuple[float, float]] = {}
        """Since the last flush: when each sender's frame came, and how long a blend to it would take."""
        self.last_at: dict[Cadence, float] = {}
        self.sender: Cadence | None = None
        """Whose frame is being blended to."""
        self.frame_at, self.seconds = -inf, 0.0


class Blender:
    def __init__(self, rig: Rig, canvas: Canvas) -> None:
        self.strips = [strip for strip in rig.strips if strip.config.interpolate]
        self.groups = np.zeros(len(rig.props), np.uint32)
        """For each prop, its place in `weights`."""
        self.weights = np.full(len(self.strips) + 1, FULL_WEIGHT, np.uint32)
        """The newer frame's share."""
        self.is_moving = False
        self._canvas, self._weights = canvas, self.weights.data
        self._canvas_address = ctypes.c_void_p(canvas.levels.ctypes.data)
        self._kernel, self._older_by = load_kernel(), canvas.origin(Feed.OLDER) - canvas.origin(Feed.NEWER)
        self._blends = np.zeros(len(rig.props), bool)
        self._blends[[strip.number for strip in self.strips]] = True
        self._shown: Sequence[tuple[int, frozenset[Cadence]]] = ()
        self._all: list[_Group] = []
        self._groups_of: dict[Cadence, list[_Group]] = {}

    def redirect(self, feeds: NDArray[np.intp]) -> NDArray[np.intp]:
        """The feeds to render from. Only what a sender, a sequence or a look sends is blended."""
        return np.where(self._blends & (feeds <= Feed.LOOK), Feed.NEWER, feeds)

    def regroup(self, shown: Sequence[tuple[int, frozenset[Cadence]]]) -> None:
        """Takes the feed and the senders of each of `strips`."""
        if shown == self._shown:
            return
        members: dict[frozenset[Cadence], list[tuple[RigStrip, Feed]]] = defaultdict(list)
        for strip, (feed, senders) in zip(self.strips, shown, strict=True):
            if feed <= Feed.LOOK:
                members[senders].append((strip, Feed(feed)))
        self._shown, self._all, self._groups_of, self.is_moving = shown, [], {}, True
        for number, (senders, strips) in enumerate(members.items(), 1):
            # A grid's strips share a picture, which must be taken once.
            pictures = {self._canvas.stretches(each[0], Feed.NEWER)[0]: each for each in strips}.values()
            self._all.append(_Group(number, [copy for strip, feed in pictures for copy in self._copies(strip, feed)]))
            self.groups[[strip.number for strip, _ in strips]] = number
            for sender in senders:
                self._groups_of.setdefault(sender, []).append(self._all[-1])

    def frame(self, sender: Cadence, at: float) -> None:
        for group in self._groups_of.get(sender, ()):
            period = sender.grid_period or sender.steady_period or sender.period or 0
            interval, group.last_at[sender] = at - group.last_at.get(sender, -inf), at
            group.heard[sender] = at, min(period, _MOST_OF_AN_INTERVAL * interval, _LONGEST_BLEND)
            self.is_moving = True

    def advance(self, now: float) -> None:
        """Call before each flush while `is_moving`, with the canvas up to date."""
        self.is_moving = False
        for group in self._all:
            if group.heard or group.is_new:
                self._start_blend(group)
            if group.is_moving:
                group.is_moving = 0 <= now - group.frame_at < group.seconds
                share = (now - group.frame_at) / group.seconds if group.is_moving else 1
                self._weights[group.number] = int(share * FULL_WEIGHT)
                self.is_moving |= group.is_moving

    def _start_blend(self, group: _Group) -> None:
        """A frame that changes nothing ends its own sender's blend, and leaves another's alone."""
        if self._take_frame(group) and not group.is_new:
            if group.sender not in group.heard:
                group.sender = next(iter(group.heard))
            (group.frame_at, group.seconds), group.is_moving = group.heard[group.sender], True
        elif group.sender in group.heard:
            group.seconds = 0
        group.heard, group.is_new = {}, False

    def _take_frame(self, group: _Group) -> bool:
        """If the feed differs from the newer frame, that becomes the older."""
        copies = group.copies_address, len(group.copies)
        return bool(self._kernel.take_frame(self._canvas_address, *copies, self._older_by))

    def _copies(self, strip: RigStrip, feed: Feed) -> Iterator[tuple[int, int, int]]:
        canvas = self._canvas
        newer = canvas.origin(Feed.NEWER) + canvas.stretches(strip, Feed.NEWER)[0][0]
        for place, length in canvas.stretches(strip, feed):
            yield newer, canvas.origin(feed) + place, length
            newer += length
