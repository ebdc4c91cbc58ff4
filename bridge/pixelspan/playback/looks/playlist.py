"""A look's playlist, as if it had been looping since 1970. Pis with the same clock and files show the same frame.

Times are whole milliseconds since then. Everything here blocks.
"""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate, cycle, islice
from math import inf
from typing import NamedTuple

from pixelspan.config.rig import Rig
from pixelspan.errors import BadInput, printable
from pixelspan.library.file import Identity, SequenceFile, identity_of
from pixelspan.library.folder import Library
from pixelspan.phrases import first_few
from pixelspan.playback.channels import dark_frame, describe_missing, places_of
from pixelspan.playback.looks.pictures import Picture
from pixelspan.playback.player import Player
from pixelspan_protocols.fseq.header import Header

_NAMES_A_CHECK = 8
_MOST_NAMED = 10


class _Known(NamedTuple):
    identity: Identity | None
    header: Header | None
    """None for a file that takes no turn."""
    fault: str | None = None


class _Song:
    """An open file, and the time base of its player: whichever frame is asked for."""

    def __init__(self, name: str, sequence: SequenceFile, rig: Rig) -> None:
        self.name, self.sequence, self.rig = name, sequence, rig
        self._wanted = -1
        self._frames = Player(sequence, lambda: rig, self._keep).play(self)

    def frame(self, number: int) -> Picture:
        """Raises BadInput."""
        if number != self._wanted:
            self._wanted = number
            next(self._frames, None)
        return self._picture

    def next_frame(self, shown: int, header: Header) -> int:
        return min(self._wanted, header.frames - 1)  # the file may have been replaced since it was measured

    def wait_for(self, frame: int, header: Header) -> bool:
        return True

    def _keep(self, channels: Picture) -> None:
        self._picture = channels


class ClockedPlaylist:
    def __init__(self, library: Library, names: Sequence[str]) -> None:
        self._library = library
        self._names = names
        self._known: dict[str, _Known] = {}
        self._to_check = cycle(dict.fromkeys(names))
        self._song: _Song | None = None
        self._broken_until = 0
        self._described: tuple[Rig, str | None] | None = None
        self._turns: list[tuple[str, Header]] = []
        self._starts = [0]
        self.check(len(names))

    def check(self, count: int = _NAMES_A_CHECK) -> bool:
        """Looks at the next few files. True if any has come, gone or changed."""
        changed = [name for name in islice(self._to_check, min(count, len(self._names))) if self._measure(name)]
        if changed:
            self.close()
            self._turns = [(name, header) for name in self._names if (header := self._known[name].header)]
            self._starts = [0, *accumulate(header.frames * header.step_ms for _, header in self._turns)]
            self._broken_until, self._described = 0, None
        return bool(changed)

    def picture(self, rig: Rig, at: int) -> tuple[Picture, float]:
        """Also returns when the next frame is due."""
        if not self._turns:
            return dark_frame(rig), inf
        position = at % self._starts[-1]
        turn = bisect_right(self._starts, position) - 1
        name, header = self._turns[turn]
        number, into_frame = divmod(position - self._starts[turn], header.step_ms)
        ends_at = at - position + self._starts[turn + 1]
        if self._broken_until != ends_at:
            try:
                is_still = self._starts[-1] == header.step_ms
                return self._open(name, rig).frame(number), inf if is_still else at - into_frame + header.step_ms
            except BadInput as error:  # The rest of its turn is dark, so that the next song starts in step.
                self.close()
                self._known[name] = self._known[name]._replace(fault=str(error))
                self._broken_until, self._described = ends_at, None
        return dark_frame(rig), ends_at

    def trouble(self, rig: Rig) -> str | None:
        """Words that follow the look's name."""
        if not self._described or self._described[0] is not rig:
            self._described = rig, self._faults() or self._missing_channels(rig)
        return self._described[1]

    def close(self) -> None:
        if self._song:
            self._song.sequence.close()
            self._song = None

    def _open(self, name: str, rig: Rig) -> _Song:
        if not self._song or self._song.name != name or self._song.rig is not rig:
            self.close()
            self._song = _Song(name, SequenceFile(self._library.existing(name), verify=False), rig)
        return self._song

    def _measure(self, name: str) -> bool:
        """True if it differs from what was known. One that could not be opened is tried again."""
        known, identity = self._known.get(name), None
        with suppress(BadInput):
            identity = identity_of(self._library.path(name))
        if known and known.header and known.identity == identity:
            return False
        try:
            with SequenceFile(self._library.existing(name), verify=False) as sequence:
                self._known[name] = _Known(sequence.identity, sequence.header._replace(blocks=(), variables=()))
        except BadInput as error:
            self._known[name] = _Known(identity, None, str(error))
        return self._known[name] != known

    def _faults(self) -> str | None:
        if not (faults := {name: known.fault for name, known in self._known.items() if known.fault}):
            return None
        effect = "goes on without" if self._turns else "is dark, since it cannot play"
        return f"{effect} {printable(first_few(list(faults), _MOST_NAMED))}. {next(iter(faults.values()))}"

    def _missing_channels(self, rig: Rig) -> str | None:
        places = places_of(rig)[: len(rig.strips)]
        for ranges, name in {header.ranges: name for name, header in self._turns}.items():
            if missing := describe_missing(places, ranges):
                return f"plays {printable(name)}, which {missing}"
        return None
