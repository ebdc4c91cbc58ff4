"""The one player, for `play`, `on_loss`, MultiSync and trials. They differ in priority, and in who keeps the time.

It runs on its caller's thread, never the frame thread, and reads each frame before it waits for it.
"""

import threading
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig
from pixelspan.core.priority import Priority
from pixelspan.errors import BadInput, Fault
from pixelspan.library.file import SequenceFile
from pixelspan.playback.channels import ChannelMap
from pixelspan.playback.recorded_fixtures import places_in
from pixelspan_protocols.fseq.header import Header


class TimeBase(Protocol):
    def next_frame(self, shown: int, header: Header) -> int | None:
        """The frame to show after `shown`, which is -1 at first. None, or one past the last, ends the playing."""

    def wait_for(self, frame: int, header: Header) -> bool:
        """True when it is due. False if it may not be the next after all."""


class Outlet:
    """Passes frames on at one priority. Closing it lets go of the props, and no late frame can take them again."""

    def __init__(self, show: Callable[[NDArray[np.uint8] | None, Priority], None], priority: Priority) -> None:
        self.is_closed = False
        self._show, self._priority = show, priority
        self._lock = threading.Lock()

    def show(self, channels: NDArray[np.uint8] | None) -> None:
        with self._lock:
            if not self.is_closed:
                self._show(channels, self._priority)

    def close(self) -> None:
        with self._lock:
            self.is_closed = True
            self._show(None, self._priority)


class Player:
    def __init__(
        self,
        sequence: SequenceFile,
        rig: Callable[[], Rig],
        show: Callable[[NDArray[np.uint8]], None],
        is_replaced: Callable[[], bool] | None = None,
    ) -> None:
        self.sequence = sequence
        self.shown = -1
        self._rig, self._show = rig, show
        self._is_replaced = is_replaced or sequence.has_changed
        self._mapped: tuple[Rig, ChannelMap] | None = None
        self._channels = [place.channels for place in places_in(rig(), sequence.header)]

    def play(self, time_base: TimeBase) -> Iterator[int]:
        """Yields each frame's number once it is shown. Raises BadInput at damage."""
        header, self.shown = self.sequence.header, -1
        while (number := time_base.next_frame(self.shown, header)) is not None and number < header.frames:
            frame, mapping = self.sequence.frame(number), self._map()
            channels = mapping.to_props(frame)
            if time_base.wait_for(number, header):
                self._show(channels if self._map() is mapping else self._map().to_props(frame))
                self.shown = number
                yield number

    @property
    def has_ended(self) -> bool:
        return self.shown == self.sequence.header.frames - 1

    def _map(self) -> ChannelMap:
        """Follows reloads, without starting the sequence again. Raises BadInput."""
        rig, header = self._rig(), self.sequence.header
        if not self._mapped or self._mapped[0] is not rig:
            places = places_in(rig, header)
            channels = [place.channels for place in places]
            # A restore changes both at once, and the old file would then give the props each other's levels.
            if channels != self._channels and self._is_replaced():
                fault = Fault("", "was replaced or deleted, and the props' channels have changed", "Start it again")
                raise BadInput(self.sequence.path, [fault])
            self._channels, self._mapped = channels, (rig, ChannelMap(places, header.ranges))
        return self._mapped[1]
