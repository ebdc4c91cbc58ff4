"""The thread that loops the [playback] file or playlist, while any strip wants it."""

import asyncio
import threading
import time
from collections import deque
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig
from pixelspan.diagnosis.notices import Notices
from pixelspan.diagnosis.problems import Code
from pixelspan.errors import BadInput, printable
from pixelspan.library.file import Identity, SequenceFile, identity_of
from pixelspan.library.folder import Library, playback_file
from pixelspan.phrases import first_few
from pixelspan.playback.beat import OwnTime
from pixelspan.playback.channels import dark_frame, describe_missing, places_played_on_loss
from pixelspan.playback.player import Player

UNREADABLE: Code = "sequence_unreadable"
INCOMPLETE: Code = "sequence_incomplete"
_SECONDS_BETWEEN_LOOKS = 0.5
_SECONDS_BETWEEN_TRIES = 2.0
_NAMES_A_LOOK = 8
_MOST_NAMED = 10


class Lights(Protocol):
    sequence_wanted: threading.Event

    @property
    def rig(self) -> Rig: ...
    def set_sequence_failed(self, has_failed: bool) -> None: ...
    def show_sequence(self, channels: NDArray[np.uint8]) -> None: ...


class Looper(threading.Thread):
    """Keeps the files checked while the show is live, so that a fault is known before a file is needed.

    It is never joined: a dead disk can hold it in a read for minutes. Once `stopping` is set it shows and says nothing.
    """

    def __init__(self, lights: Lights, notices: Notices, rig: Rig, loop: asyncio.AbstractEventLoop) -> None:
        super().__init__(name="loss-player", daemon=True)
        self.rig = rig
        self.stopping = threading.Event()
        self._lights = lights
        self._notices = notices
        self._loop = loop
        self._time = self._new_time()
        self._faults: dict[str, tuple[str, Identity | None]] = {}
        """By name, each with the file in which playing found it."""
        self._has_failed = False
        self._checked: dict[str, Identity | None] = {}
        self._to_check: deque[str] = deque()
        self._described: tuple[Rig, SequenceFile] | None = None
        self._told: dict[Code, str | None] = {}

    @property
    def _names(self) -> tuple[str, ...]:
        playback = self.rig.config.playback
        return playback.playlist or (playback.file or "",)

    def run(self) -> None:
        turn = failures = 0
        while not self.stopping.is_set():
            names = self._names
            name = names[turn % len(names)]
            try:
                # Between two songs there is time to open a file, but not to look through it.
                with self._open(name, verify=len(names) == 1 or not self._is_wanted()) as sequence:
                    goes_on = self._serve(name, sequence)
                failures = 0
            except BadInput:
                goes_on, failures = True, failures + 1
            turn = _turn_after(name, turn % len(names), self._names) if goes_on else 0
            if failures >= len(names):
                self._go_dark()
                turn = failures = 0

    def _serve(self, name: str, sequence: SequenceFile) -> bool:
        """False if the playlist is to start again. A file that has been replaced plays to its end."""
        is_replaced = partial(self._is_replaced, name, sequence)
        player = Player(sequence, lambda: self._lights.rig, self._lights.show_sequence, is_replaced)
        while not self._is_wanted():
            if self.stopping.is_set() or is_replaced() or not self._look(name, sequence):
                return False
            self._lights.sequence_wanted.wait(_SECONDS_BETWEEN_LOOKS)
            self._time = self._new_time()
        look_at = 0.0
        while True:
            try:
                for _ in player.play(self._time):
                    if time.monotonic() >= look_at:
                        look_at = time.monotonic() + _SECONDS_BETWEEN_LOOKS
                        if not self._look(name, sequence):
                            return True
            except BadInput as error:  # damage deep in a large file: what comes before it still plays
                if is_replaced():
                    return True
                self._note(name, (str(error), sequence.identity))
                raise
            if not player.has_ended:
                self._time = self._new_time()
                return False
            self._note(name, None)
            if self._names != (name,) or is_replaced():
                return True

    def _is_replaced(self, name: str, sequence: SequenceFile) -> bool:
        """An upload can take the place of a file beside the config without touching it."""
        return sequence.has_changed() or self._path(name) != sequence.path

    def _is_wanted(self) -> bool:
        return self._lights.sequence_wanted.is_set() and not self.stopping.is_set()

    def _new_time(self) -> OwnTime:
        return OwnTime(self.stopping.wait, self._is_wanted)

    def _path(self, name: str) -> Path:
        rig = self.rig
        return (None if rig.config.playback.playlist else playback_file(rig)) or Library(rig.library_folder).path(name)

    def _open(self, name: str, *, verify: bool) -> SequenceFile:
        try:
            rig = self.rig
            path = Library(rig.library_folder).existing(name) if rig.config.playback.playlist else self._path(name)
            sequence = SequenceFile(path, verify=verify)
        except BadInput as error:
            self._note(name, (str(error), None))
            raise
        if name in self._faults and self._faults[name][1] != sequence.identity:
            self._note(name, None)
        return sequence

    def _look(self, name: str, sequence: SequenceFile) -> bool:
        """Keeps the problems up to date. False if the song has left the playlist or the library."""
        rig = self._lights.rig
        if not self._described or self._described[0] is not rig or self._described[1] is not sequence:
            self._described = rig, sequence
            missing = describe_missing(places_played_on_loss(rig), sequence.header.ranges)
            self._tell(INCOMPLETE, missing and f"{printable(str(sequence.path))} {missing}")
        if not (playlist := self.rig.config.playback.playlist):
            return True
        if not self._to_check:
            self._to_check.extend(playlist)
            self._checked = {each: self._checked[each] for each in playlist if each in self._checked}
            self._tell_of_faults()
        for _ in range(min(_NAMES_A_LOOK, len(self._to_check))):
            self._check(self._to_check.popleft())
        return name in playlist and identity_of(sequence.path) is not None

    def _check(self, name: str) -> None:
        with suppress(BadInput):
            found = identity_of(self._path(name))
            if name not in self._checked or self._checked[name] != found:
                self._checked[name] = found
                self._open(name, verify=False).close()

    def _go_dark(self) -> None:
        self._tell(INCOMPLETE, None)
        self._described = None
        if not self.stopping.is_set():
            self._lights.show_sequence(dark_frame(self._lights.rig))
        self.stopping.wait(_SECONDS_BETWEEN_TRIES)
        self._time = self._new_time()

    def _note(self, name: str, fault: tuple[str, Identity | None] | None) -> None:
        if fault:
            self._faults[name] = fault
        else:
            self._faults.pop(name, None)
        self._tell_of_faults()

    def _tell_of_faults(self) -> None:
        names = set(self._names)
        self._faults = faults = {name: fault for name, fault in self._faults.items() if name in names}
        effect = 'Strips with on_loss = "play" go dark instead.'
        if len(faults) < len(names):
            effect = f"The playlist goes on without {len(faults)} of its {len(names)} sequences."
        self._has_failed = len(faults) == len(names)
        if len(faults) > 1:
            effect += f" These cannot be played: {printable(first_few(list(faults), _MOST_NAMED))}."
        self._tell(UNREADABLE, f"{effect} {next(iter(faults.values()))[0]}" if faults else None)

    def _tell(self, code: Code, message: str | None) -> None:
        def on_the_loop() -> None:
            if not self.stopping.is_set():
                self._notices.report(code, message, "error" if code == UNREADABLE else "warning")
                self._lights.set_sequence_failed(self._has_failed)

        if message != self._told.get(code):
            self._told[code] = message
            with suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(on_the_loop)


def _turn_after(name: str, turn: int, names: tuple[str, ...]) -> int:
    """`name` had that turn, but a reload may have moved it since, or taken it out."""
    if names[turn : turn + 1] == (name,):
        return turn + 1
    return names.index(name) + 1 if name in names else turn
