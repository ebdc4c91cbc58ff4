"""Plays the look that the master has chosen, and reports a problem when it cannot."""

import asyncio
from contextlib import suppress
from typing import TYPE_CHECKING

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import FADE_SECONDS
from pixelspan.control.master import Master
from pixelspan.core.priority import Priority
from pixelspan.diagnosis.notices import Notices
from pixelspan.engine.engine import Engine
from pixelspan.errors import printable
from pixelspan.playback.channels import dark_frame

if TYPE_CHECKING:
    from pixelspan.playback.looks.player import LookPlayer


class LookKeeper:
    """For use on the event loop's thread only. Make it before the first frame, so that `on_loss` never flashes."""

    def __init__(self, engine: Engine, master: Master, notices: Notices) -> None:
        self._engine, self._master, self._notices = engine, master, notices
        self._loop = asyncio.get_running_loop()
        self._player: LookPlayer | None = None
        self._trouble: str | None = None
        if engine.rig.look(master.look):
            engine.show_sequence(dark_frame(engine.rig), Priority.LOOK)
        self._choose(0)
        self._stop_listening = master.listen(lambda: self._choose(master.fade_seconds))

    async def configure(self, rig: Rig) -> None:
        self._choose(FADE_SECONDS)
        self._tell(self._trouble)  # under its new name

    async def close(self) -> None:
        self._stop_listening()
        if self._player:
            self._player.close()

    def _choose(self, fade_seconds: float) -> None:
        name = self._master.look
        look = self._engine.rig.look(name)
        if self._player:
            self._player.choose(look, fade_seconds)
        elif look:
            from pixelspan.playback.looks.player import LookPlayer

            self._player = LookPlayer(self._engine, look, fade_seconds, self._hear_of_trouble)
        missing = f'The look "{printable(name)}" is chosen, but the config no longer has it, so on_loss acts instead.'
        self._notices.report("look_missing", missing if name and not look else None)

    def _hear_of_trouble(self, trouble: str | None) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._tell, trouble)

    def _tell(self, trouble: str | None) -> None:
        self._trouble = trouble
        self._notices.report("look_incomplete", trouble and f'The look "{printable(self._master.look)}" {trouble}')
