"""Where a Pi keeps its key, its members, their configs and its outbox. No backup holds any of it."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Final, TypeVar

from pixelspan.errors import BadInput
from pixelspan.files import read_bytes, state_folder, state_name, write_state

if TYPE_CHECKING:
    from pixelspan.peers.models import Model

FORMAT: Final = 1
ROSTER = "members.json"
_LARGEST_FILE = 16 * 2**20
log = logging.getLogger(__name__)

T = TypeVar("T")
Stored = TypeVar("Stored", bound="Model")


class Folder:
    def __init__(self, config: Path | None) -> None:
        self._name = state_name("peers", config)
        self._writing = asyncio.Lock()
        self.troubles: dict[str, str] = {}
        """Why a file could not be read or written, by its name."""

    def path(self, name: str = "") -> Path:
        """Raises OSError."""
        return state_folder() / self._name / name

    def has(self, name: str) -> bool:
        with suppress(OSError):
            return self.path(name).is_file()
        return False

    def load(self, name: str, model: type[Stored]) -> Stored | None:
        """Blocks."""
        try:
            return model.model_validate_json(read_bytes(self.path(name), _LARGEST_FILE)) if self.has(name) else None
        except (BadInput, ValueError):
            fix = "Pair the Pis again" if name == ROSTER else "Send any missing change again"
            self._tell(name, f"{self.path(name)} is damaged or from a later version, and is not used. {fix}.")
        return None

    async def write(self, name: str, content: bytes | None) -> bool:
        """None removes the file. False if that failed, and `troubles` says why."""
        try:
            await self._in_turn(partial(self._write, name, content))
        except OSError as error:
            fix = "Check that the card is not full or read-only"
            self._tell(name, f"This Pi cannot store what it knows of the others: {error.strerror}. {fix}.")
            return False
        self.troubles.pop(name, None)
        return True

    async def keep_only(self, pattern: str, kept: set[str]) -> None:
        """Removes the other files that match."""
        with suppress(OSError):
            for name in await self._in_turn(lambda: {path.name for path in self.path().glob(pattern)} - kept):
                await self.write(name, None)

    async def _in_turn(self, work: Callable[[], T]) -> T:
        """A thread goes on when its task is cancelled, so the next must still wait for it."""

        async def locked() -> T:
            async with self._writing:
                return await asyncio.to_thread(work)

        return await asyncio.shield(locked())

    def _write(self, name: str, content: bytes | None) -> None:
        if content is None:
            self.path(name).unlink(missing_ok=True)
        else:
            write_state(self.path(name), content)

    def _tell(self, name: str, trouble: str) -> None:
        if trouble not in self.troubles.values():
            log.warning("%s", trouble)
        self.troubles[name] = trouble
