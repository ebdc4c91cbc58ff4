"""`on_loss = "play"`: loops the [playback] file or playlist on the strips whose senders have gone quiet."""

import asyncio
from pathlib import Path
from typing import TYPE_CHECKING

from pixelspan.config.rig import Rig
from pixelspan.diagnosis.notices import Notices
from pixelspan.playback.channels import places_played_on_loss

if TYPE_CHECKING:
    from pixelspan.playback.looper import Lights, Looper


class LossPlayer:
    def __init__(self, lights: "Lights", notices: Notices) -> None:
        self._lights = lights
        self._notices = notices
        self._looper: Looper | None = None
        self._source: tuple[Path, str | None] | None = None

    async def configure(self, rig: Rig) -> None:
        playback = rig.config.playback
        plays = (playback.playlist or playback.file) and places_played_on_loss(rig)
        source = (rig.library_folder, None if playback.playlist else playback.file) if plays else None
        if source != self._source:
            await self.close()
        self._source = source
        if self._looper:
            self._looper.rig = rig  # so that a change to the playlist does not cut its song short
        elif source:
            from pixelspan.playback.looper import Looper

            self._looper = Looper(self._lights, self._notices, rig, asyncio.get_running_loop())
            self._looper.start()

    async def close(self) -> None:
        if looper := self._looper:
            self._looper = None
            looper.stopping.set()
            self._lights.set_sequence_failed(False)
            self._notices.clear("sequence_unreadable", "sequence_incomplete")
