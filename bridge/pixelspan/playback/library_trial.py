"""Plays one of the library's sequences on the strips, whatever else drives them."""

import threading
from collections.abc import Callable
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.errors import BadInput, Fault, printable
from pixelspan.library.file import SequenceFile
from pixelspan.playback.beat import OwnTime
from pixelspan.playback.channels import dark_frame, describe_missing, holds_any, places_of
from pixelspan.playback.player import Outlet, Player


class Trial:
    def __init__(self, path: Path, rig: Rig, outlet: Outlet) -> None:
        """The rig must have strips. Blocks, and raises BadInput."""
        with SequenceFile(path) as sequence:
            header = sequence.header
        places = places_of(rig)[: len(rig.strips)]
        missing = describe_missing(places, header.ranges)
        if not holds_any(places, header.ranges):
            cause, _, fix = (missing or "").rstrip(".").rpartition(". ")
            raise BadInput(path.name, [Fault("", cause, fix)])
        self.seconds = header.seconds
        self.warning = missing and f"{printable(path.name)} {missing}"
        self._path, self._rig, self._outlet = path, rig, outlet
        self._stopping = threading.Event()

    def start(self, on_fault: Callable[[BadInput], None]) -> None:
        """`on_fault` is called on the player's thread, which is never joined: a dead disk can hold it for minutes."""
        self._outlet.show(dark_frame(self._rig))
        threading.Thread(target=self._play, args=(on_fault,), name="trial", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        self._outlet.close()

    def _play(self, on_fault: Callable[[BadInput], None]) -> None:
        time_base = OwnTime(self._stopping.wait, lambda: not self._stopping.is_set())
        try:
            with SequenceFile(self._path, verify=False) as sequence:
                for _ in Player(sequence, lambda: self._rig, self._outlet.show).play(time_base):
                    pass
        except BadInput as error:
            on_fault(error)
