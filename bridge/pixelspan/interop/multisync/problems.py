"""The remote's problems. They outlast their songs, so that someone who comes to look later still finds them."""

from collections.abc import Callable
from typing import NamedTuple

from pixelspan.config.rig import Rig
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.interop.multisync import songs
from pixelspan.library.file import Identity

SONG_PROBLEM_SECONDS = 600.0
"""How long a song's problem outlasts its cause."""
_MOST_PROBLEMS = 16


class _Kept(NamedTuple):
    problem: Problem
    lapses_at: float
    rig: Rig
    file: Identity | None
    """With `rig`, what it was found in."""


class SongProblems:
    """For the remote's thread only. A problem that is about no song has the name ""."""

    def __init__(self, tell: Callable[[Code, Problem | None], None]) -> None:
        self._tell = tell
        self._kept: dict[tuple[Code, str], _Kept] = {}
        """By code and song, oldest first. The newest of each code is the one that is told."""

    def __bool__(self) -> bool:
        return bool(self._kept)

    def has(self, code: Code, name: str) -> bool:
        return (code, name) in self._kept

    def add(self, problem: Problem, name: str, lapses_at: float, rig: Rig, file: Identity | None) -> None:
        if self._newest(problem.code) != problem:
            self._tell(problem.code, problem)
        self._kept.pop((problem.code, name), None)
        self._kept[problem.code, name] = _Kept(problem, lapses_at, rig, file)
        if len(self._kept) > _MOST_PROBLEMS:
            self._clear(*next(iter(self._kept)))

    def clear_song(self, name: str, keeping: Code | None) -> None:
        for code, each in list(self._kept):
            if each == name and code != keeping:
                self._clear(code, name)

    def review(self, rig: Rig, now: float, asked_for: str | None) -> None:
        """Clears those that have lapsed or been mended. Those of the song that is `asked_for` stay."""
        for (code, name), kept in list(self._kept.items()):
            if name == asked_for:
                self._kept[code, name] = kept._replace(lapses_at=now + SONG_PROBLEM_SECONDS)
            elif now >= kept.lapses_at or self._is_mended(name, kept, rig):
                self._clear(code, name)

    def _is_mended(self, name: str, kept: _Kept, rig: Rig) -> bool:
        code, file = kept.problem.code, songs.identity(rig, name)
        if code != "multisync_channels":
            return file != kept.file
        if rig is kept.rig and file == kept.file:
            return False
        self._kept[code, name] = kept._replace(rig=rig, file=file)
        return not songs.lacks_channels(rig, name)

    def _clear(self, code: Code, name: str) -> None:
        told = self._newest(code)
        del self._kept[code, name]
        if self._newest(code) != told:
            self._tell(code, self._newest(code))

    def _newest(self, code: Code) -> Problem | None:
        return next((each.problem for each in reversed(self._kept.values()) if each.problem.code == code), None)
