"""Plays one of the library's sequences as a test pattern, so that it shows whatever else drives the strips."""

import threading
from collections.abc import Callable
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig, RigStrip
from pixelspan.core.render.colour import with_white
from pixelspan.errors import BadInput, Fault, printable
from pixelspan.library.file import SequenceFile
from pixelspan.playback.beat import OwnTime
from pixelspan.playback.channels import describe_missing, holds_any, places_of
from pixelspan.playback.player import Player


class Trial:
    steps_a_second = 1000
    """No sequence has more, so each flush takes the newest frame."""

    def __init__(self, path: Path, rig: Rig) -> None:
        """Blocks, and raises BadInput."""
        with SequenceFile(path) as sequence:
            header = sequence.header
        places = places_of(rig)[: len(rig.strips)]
        missing = describe_missing(places, header.ranges)
        if not holds_any(places, header.ranges):
            cause, _, fix = (missing or "").rstrip(".").rpartition(". ")
            raise BadInput(path.name, [Fault("", cause, fix)])
        self.seconds = header.seconds
        self.warning = missing and f"{printable(path.name)} {missing}"
        self._path, self._rig = path, rig
        starts = list(accumulate((strip.channels for strip in rig.strips), initial=0))
        self._places = {strip.name: slice(*starts[n : n + 2]) for n, strip in enumerate(rig.strips)}
        self._newest = self._painting = np.zeros(starts[-1], np.uint8)
        self._painting_at: float | None = None
        self._stopping = threading.Event()

    def start(self, on_fault: Callable[[BadInput], None]) -> None:
        """`on_fault` is called on the player's thread, which is never joined: a dead disk can hold it for minutes."""
        threading.Thread(target=self._play, args=(on_fault,), name="trial", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def paint(self, strip: RigStrip, now: float) -> NDArray[np.uint8]:
        """On the frame thread. A test pattern has a byte for each colour of the LEDs."""
        if now != self._painting_at:  # so that all the strips show one frame
            self._painting, self._painting_at = self._newest, now
        channels, pixels = self._painting[self._places[strip.name]], strip.config.pixels
        if len(channels) != strip.channels:  # a reload has changed it, and is about to end this
            return np.zeros((pixels, len(strip.order)), np.uint8)
        sent = channels[:: strip.config.bits // 8].reshape(pixels, -1)
        return sent if strip.white == "sent" else with_white(strip, sent)

    def _play(self, on_fault: Callable[[BadInput], None]) -> None:
        time_base = OwnTime(self._stopping.wait, lambda: not self._stopping.is_set())
        try:
            with SequenceFile(self._path, verify=False) as sequence:
                for _ in Player(sequence, lambda: self._rig, self._show).play(time_base):
                    pass
        except BadInput as error:
            on_fault(error)

    def _show(self, channels: NDArray[np.uint8]) -> None:
        self._newest = channels
