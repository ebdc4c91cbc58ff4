"""The thread that paints the chosen look, and fades from the one before.

It works a picture out ahead of its time, and then waits for that time. While live data hides the look it only keeps
the files checked, and with no look it sleeps. Times are whole milliseconds since 1970.
"""

import time
from collections.abc import Callable
from math import inf
from pathlib import Path
from typing import NamedTuple

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import Look
from pixelspan.core.priority import Priority
from pixelspan.engine.engine import Engine
from pixelspan.library.folder import Library
from pixelspan.playback.channels import dark_frame
from pixelspan.playback.looks.pictures import Mixer, Picture, colour_picture, loss_picture
from pixelspan.playback.looks.playlist import ClockedPlaylist

_MS_BETWEEN_CHECKS = 500
_SECONDS_ASLEEP = 3600


class _Choice(NamedTuple):
    color: tuple[int, ...] | None = None
    playlist: tuple[str, ...] = ()
    folder: Path = Path()


_NONE = _Choice()


class _Still:
    """Has the methods of a playlist."""

    def __init__(self, paint: Callable[[Rig], Picture]) -> None:
        self._paint = paint
        self._painted: tuple[Rig, Picture] | None = None

    def picture(self, rig: Rig, at: int) -> tuple[Picture, float]:
        if not self._painted or self._painted[0] is not rig:
            self._painted = rig, self._paint(rig)
        return self._painted[1], inf

    def check(self) -> bool:
        return False

    def trouble(self, rig: Rig) -> None:
        return None

    def close(self) -> None:
        pass


class _Fade(NamedTuple):
    old: _Still | ClockedPlaylist
    start: int
    end: int


class LookPlayer:
    """It is never joined: a dead disk can hold it in a read for minutes."""

    def __init__(
        self,
        engine: Engine,
        look: Look,
        fade_seconds: float,
        on_trouble: Callable[[str | None], None],
        clock: Callable[[], float] = time.time,
    ) -> None:
        """`on_trouble` is called on its thread, with words that follow the look's name."""
        self._engine, self._on_trouble, self._clock = engine, on_trouble, clock
        self._is_closed = False
        self._woken = engine.runtime.event()
        self._wanted = _NONE, 0.0
        self._choice = _NONE
        self._source = self._source_of(_NONE)
        self._fade: _Fade | None = None
        self._mixer: Mixer | None = None
        self._shown: Picture | None = None
        self._shown_on: Rig | None = None
        """None while what was shown last is out of date."""
        self._checked_at = 0
        self._trouble: str | None = None
        engine.pipeline.on_look_shown = self._woken.set
        self.choose(look, fade_seconds)
        engine.runtime.spawn("look", self._run)

    def choose(self, look: Look | None, fade_seconds: float) -> None:
        """Call it after a reload too. A look that has only been renamed plays on."""
        choice = _Choice(look.color, look.playlist, self._engine.rig.library_folder) if look else _NONE
        if choice != self._wanted[0]:
            self._wanted = choice, fade_seconds
        self._woken.set()

    def close(self) -> None:
        """The look stays on the strips, since `on_loss` must not flash at a stop."""
        self._is_closed = True
        self._woken.set()

    def _now(self) -> int:
        return round(self._clock() * 1000)

    def _run(self) -> None:
        due = 0.0
        while not self._is_closed:
            self._woken.clear()
            choice, fade_seconds = self._wanted
            if choice != self._choice:
                self._change_to(choice, fade_seconds)
                due = 0
            now = self._now()
            due = self._show_at(int(min(max(due, now), now + _MS_BETWEEN_CHECKS)))
        self._end_fade()
        self._source.close()

    def _change_to(self, choice: _Choice, fade_seconds: float) -> None:
        old, source = self._source, self._source_of(choice)
        if self._fade and (shown := self._shown) is not None:  # one that is cut short goes on from where it has got to
            old.close()
            old = _Still(lambda rig: _if_it_fits(shown, rig))
        self._end_fade()
        self._trouble = self._trouble and ""  # so that it is told again, even if the new look has the same
        now = self._now()
        self._choice, self._source, self._fade = choice, source, _Fade(old, now, now + round(fade_seconds * 1000))

    def _source_of(self, choice: _Choice) -> _Still | ClockedPlaylist:
        if choice.playlist:
            return ClockedPlaylist(Library(choice.folder), choice.playlist)
        if colour := choice.color:
            return _Still(lambda rig: colour_picture(rig, colour))
        return _Still(lambda rig: _if_it_fits(loss_picture(self._engine.loop.latest), rig))

    def _show_at(self, at: int) -> float:
        """Returns when the next picture is due."""
        rig = self._engine.rig
        if self._fade and not self._fade.start <= at < self._fade.end:
            self._end_fade()
        self._check_files(rig)
        if self._choice == _NONE and not self._fade:
            self._source, self._shown = self._source_of(_NONE), None  # so that the next fade looks at the strips anew
            self._engine.show_sequence(None, Priority.LOOK)
            self._woken.wait(_SECONDS_ASLEEP)
            return 0
        is_hidden = not self._engine.pipeline.shows_look
        if is_hidden and self._shown_on is rig and not self._fade:
            self._woken.wait(_MS_BETWEEN_CHECKS / 1000)
            return 0
        picture, due = self._picture(rig, at)
        if self._woken.wait(min(max(0, at / 1000 - self._clock()), _MS_BETWEEN_CHECKS / 1000)):
            return 0
        if picture is not self._shown:
            self._engine.show_sequence(picture, Priority.LOOK)
        self._shown, self._shown_on = picture, rig
        return inf if is_hidden and self._fade else due

    def _picture(self, rig: Rig, at: int) -> tuple[Picture, float]:
        picture, due = self._source.picture(rig, at)
        if not (fade := self._fade):
            return picture, due
        if not self._mixer or self._mixer.rig is not rig:
            self._mixer = Mixer(rig)
        old, old_due = fade.old.picture(rig, at)
        # A fade keeps a playlist's beat, or else that of the slowest output.
        step = 1000 / min(output.fps for output in rig.outputs)
        due = next((each for each in (due, old_due) if each <= at + 2 * step), at + step)
        return self._mixer.mix(old, picture, (at - fade.start) / (fade.end - fade.start)), min(due, fade.end)

    def _end_fade(self) -> None:
        if self._fade:
            self._fade.old.close()
        self._fade = self._mixer = self._shown_on = None

    def _check_files(self, rig: Rig) -> None:
        if abs((now := self._now()) - self._checked_at) >= _MS_BETWEEN_CHECKS:
            self._checked_at = now
            if self._source.check():
                self._shown_on = None
        if (trouble := self._source.trouble(rig)) != self._trouble:
            self._trouble = trouble
            self._on_trouble(trouble)


def _if_it_fits(picture: Picture, rig: Rig) -> Picture:
    """A reload may have come since it was made."""
    dark = dark_frame(rig)
    return picture if len(picture) == len(dark) else dark
