"""Acts on what an owner has left on the card's boot partition: a new token, and a backup.

The root service moves each into the state folder before the service starts. It is deleted here once it has been acted
on, so a power cut only makes that start again.
"""

import asyncio
import logging
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from pixelspan.app.unattended import last_good_file
from pixelspan.config.file.edits import BadEdit, Edit, apply_edits
from pixelspan.config.file.save import saving, text_on_disk
from pixelspan.config.file.secrets import TOKEN, remove_secrets, secrets_in, with_secrets
from pixelspan.config.parse import parse_toml
from pixelspan.config.rig import Rig
from pixelspan.config.values import value_of
from pixelspan.control.master import Master
from pixelspan.diagnosis.notices import Notices
from pixelspan.errors import BadInput, Failure
from pixelspan.files import state_folder
from pixelspan.peers.folder import ROSTER, Folder
from pixelspan.web.token_store import TOKEN_RULE, leave_token_to_owner, read_token, store_token

if TYPE_CHECKING:
    from pixelspan.app.live_config import LiveConfig

_LONGEST_REASON = 2000
_TOKEN_LINE = re.compile(r"^[ \t]*token[ \t]*=.*\n?", re.MULTILINE | re.IGNORECASE)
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
            Folder(config).path(ROSTER).unlink(missing_ok=True)  # whoever had the old one may have paired a Pi
            for path in (config, last_good_file(config)):
                _let_owner_in(path)
        file.unlink()
    except (OSError, BadInput, Failure) as error:
        return f"The new token from the card cannot be stored: {error}"
    return None if token else f"pixelspan-token.txt must hold the new token and nothing else. {TOKEN_RULE}"


def _let_owner_in(path: Path) -> None:
    """Takes out the config's own token, and what hides the dashboard: nothing else can undo that without a shell."""
    text = text_on_disk(path) or ""
    try:
        document = parse_toml(text, path)
    except BadInput:
        opened = _TOKEN_LINE.sub("", text)  # the stand-in for a broken file would use it
    else:
        secrets, web = secrets_in(document), value_of(document, "web")
        opened = with_secrets(remove_secrets(text), secrets, like=text) if secrets.pop(TOKEN, None) else text
        hiding = {"enabled": value_of(web, "enabled") is False, "host": str(value_of(web, "host")).startswith("127.")}
        if edits := [Edit(("web", key), None) for key, hides in hiding.items() if hides]:
            with suppress(BadEdit):
                opened = apply_edits(opened, edits)
    if opened != text:
        with saving(path, opened, text):
            pass


class BootFiles:
    """Restores the backup while the page is up already, since that can take minutes."""

    def __init__(self, config: "LiveConfig", master: Master, notices: Notices, token_refusal: str | None) -> None:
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
        from pixelspan.web.routes.uploads import file_pieces
        from pixelspan.web.server.messages import Refusal

        routes = BackupRoutes(self._config, ConfigRoutes(self._config), self._master)
        try:
            if self._config.setup == "unclaimed":  # the restore ends the claim, since its owner may never open the page
                await asyncio.to_thread(leave_token_to_owner)
            changed, _, notes = await routes.restore(file_pieces(backup), backup.stat().st_size)
            log.info("The backup from the boot partition was restored. %s", " ".join([*changed.notes, *notes]))
        except (Refusal, OSError) as error:
            faults = [fault["message"] for fault in getattr(error, "details", {}).get("faults", ())]
            self._refusals += [f"The backup on the card was not used: {error}", *faults]
        with suppress(OSError):
            await asyncio.to_thread(backup.unlink)
