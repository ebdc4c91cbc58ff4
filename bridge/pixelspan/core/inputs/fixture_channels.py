"""When each channel that a fixture takes was last sent.

A strip is live while any packet comes for its universe. That is not enough for a fog machine: packets may stop short of
its channel, and a desk that has died stays in the merge for a while. So these channels are timed one by one. So is
the first channel of a strip that begins inside a universe, since short packets may miss all of it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.core.inputs.views import NEVER


class Sent(NamedTuple):
    """The arrays have a column for each of the canvas's `fixture_channels` in one protocol."""

    levels: NDArray[np.uint8]
    times: NDArray[np.float64]
    """Both have a row for each source that may have a say: what it last sent on the channel, and when. For sACN and
    Art-Net the last row is what is remembered of earlier packets and sources."""
    oldest: NDArray[np.float64]
    """No level above zero that was sent before this time can be on the canvas."""


class FixtureChannels:
    """The last level and time of each, where the streams of a universe no longer have them. For DDP, every time."""

    def __init__(self) -> None:
        self.places: NDArray[np.intp] = np.zeros(0, np.intp)
        self._numbers = self.places
        self.levels: NDArray[np.uint8] = np.zeros(0, np.uint8)
        self.times: NDArray[np.float64] = np.zeros(0)
        self.left_after: NDArray[np.float64] = np.zeros(0)
        """When the channel's universe had last been heard, as of the last time that a source left its merge."""

    def moved_to(self, places: NDArray[np.intp], numbers: NDArray[np.intp]) -> "FixtureChannels":
        """For a new canvas, with what is known of the channels that stay."""
        moved = FixtureChannels()
        moved.places, moved._numbers = places, numbers
        moved.levels = np.zeros(len(places), np.uint8)
        moved.times, moved.left_after = np.full((2, len(places)), NEVER)
        _, old, new = np.intersect1d(self._numbers, numbers, assume_unique=True, return_indices=True)
        moved.levels[new], moved.times[new] = self.levels[old], self.times[old]
        moved.left_after[new] = self.left_after[old]
        return moved

    def between(self, start: int, end: int) -> slice:
        """The columns of the channels at these places."""
        return slice(*self.places.searchsorted((start, end)).tolist())
