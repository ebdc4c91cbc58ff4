"""Keeps the service's library on the config's folder."""

import asyncio
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.library.folder import Library
from pixelspan.library.upload import sweep


class LibraryKeeper:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._swept: set[Path] = set()

    async def configure(self, rig: Rig) -> None:
        folder = self._library.folder = rig.library_folder
        if folder not in self._swept:  # only once, since later an upload may be under way there
            self._swept.add(folder)
            await asyncio.to_thread(sweep, folder)

    async def close(self) -> None:
        """Each upload clears up after itself."""
