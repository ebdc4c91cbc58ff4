"""Acts on what an owner has left on the card's boot partition: a new token, and a backup.

The root service moves each into the state folder before the service starts. It is deleted here once it has been acted
on, so a power cut only makes that start again.
"""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path

from pixelspan.app.live_config import LiveConfig
from pixelspan.app.unattended import last_good_file
from pixelspan.config.file.save import saving, text_on_disk
from pixelspan.config.file.secrets import TOKEN, remove_secrets, secrets_in, with_secrets
from pixelspan.config.parse import parse_toml
from pixelspan.config.rig import Rig
from pixelspan.control.master import Master
from pixelspan.diagnosis.notices import Notices
from pixelspan.errors import BadInput, Failure
from pixelspan.files import state_folder
from pixelspan.web.token_store import TOKEN_RULE, read_token, store_token

_PIECE_BYTES = 2**18
_LONGEST_REASON = 2000
log = logging.getLogger(__name__)


def _handed_over(name: str) -> Path | None:
    with suppress(OSError):
        if (path := state_folder() / name).is_file():
            return path
    return None


def take_new_token(config: Path) -> str | None:
    """Before the config is loaded, since a token in it would outrank the new one. Returns why it was refused."""
    if (file := _handed_over("new-token")) is None:
        return None
    try:
        if token := read_token(file):
            store_token(token)
            for path in (config, last_good_file(config)):
                _drop_token(path)
        file.unlink()
    except (OSError, BadInput, Failure) as error:
        return f"The new token from the card cannot be stored: {error}"
    return None if token else f"pixelspan-token.txt must hold the new token and nothing else. {TOKEN_RULE}"


def _drop_token(path: Path) -> None:
    text = text_on_disk(path) or ""
    with suppress(BadInput):  # a file that is not TOML does not run
        secrets = secrets_in(parse_toml(text, path))
        if secrets.pop(TOKEN, None) is not None:
            with saving(path, with_secrets(remove_secrets(text), secrets, like=text), text):
                pass


class BootFiles:
    """Restores the backup while the page is up already, since that can take minutes."""

    def __init__(self, config: LiveConfig, master: Master, notices: Notices, token_refusal: str | None) -> None:
        self._config = config
        self._master = master
        self._notices = notices
        self._refusals = [token_refusal] if token_refusal else []
        self._task: asyncio.Task[None] | None = None

    async def configure(self, rig: Rig) -> None:
        self._task = self._task or asyncio.create_task(self._act())

    async def close(self) -> None:
        if self._task:
            self._task.cancel()

    async def _act(self) -> None:
        if backup := _handed_over("restore.zip"):
            await self._restore(backup)
        self._notices.report("boot_file_refused", " ".join(self._refusals)[:_LONGEST_REASON])

    async def _restore(self, backup: Path) -> None:
        from pixelspan.web.routes.backup import BackupRoutes
        from pixelspan.web.routes.config import ConfigRoutes
        from pixelspan.web.server.messages import Refusal

        routes = BackupRoutes(self._config, ConfigRoutes(self._config), self._master)
        try:
            changed, _, notes = await routes.restore(_pieces(backup), backup.stat().st_size)
            log.info("The backup from the boot partition was restored. %s", " ".join([*changed.notes, *notes]))
        except (Refusal, OSError) as error:
            faults = [fault["message"] for fault in getattr(error, "details", {}).get("faults", ())]
            self._refusals += [f"The backup on the card was not used: {error}", *faults]
        with suppress(OSError):
            await asyncio.to_thread(backup.unlink)


async def _pieces(path: Path) -> AsyncIterator[bytes]:
    with path.open("rb") as file:
        while piece := await asyncio.to_thread(file.read, _PIECE_BYTES):
            yield piece
