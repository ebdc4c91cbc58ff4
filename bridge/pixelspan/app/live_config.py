"""The running config and its file, kept in step through reloads, saves and rehearsals: one change at a time."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection, Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Any

from pixelspan.app.commit import Committer
from pixelspan.app.unattended import Unattended
from pixelspan.config.file.history import Origin
from pixelspan.config.file.keep import Unkept
from pixelspan.config.file.save import text_on_disk
from pixelspan.config.file.secrets import mask
from pixelspan.config.file.store import Change, Changed, ConfigFile, Files, Preview
from pixelspan.config.rig import Rig
from pixelspan.diagnosis.notices import Notices
from pixelspan.engine.engine import Engine
from pixelspan.errors import BadInput, Failure
from pixelspan.files import sweep_state, sweep_temporary
from pixelspan.library.file import Identity, identity_of
from pixelspan.status import ConfigStatus, Setup
from pixelspan.web.token_store import store_token

_LONGEST_REASON = 2000
_TO_ACCEPT = 'If that is meant, choose "Apply the file" in the dashboard.'
log = logging.getLogger(__name__)


class LiveConfig:
    """A ConfigStore, for use on the event loop's thread only."""

    def __init__(
        self,
        path: Path | None,
        engine: Engine,
        notices: Notices,
        follow: Callable[[], Awaitable[None]],
        unattended: Unattended | None,
    ) -> None:
        """`follow` brings the rest of the service up to date after each change, while the next is locked out."""
        self.rig = engine.rig
        self.path = path
        self._unattended = unattended
        self._committer = Committer(
            path, engine.rig, engine.load, is_stand_in=bool(unattended and unattended.is_stand_in)
        )
        self.history = self._committer.history
        self.lock = asyncio.Lock()
        self._engine = engine
        self._notices = notices
        self._follow = follow
        self.token: str | None = None
        self._tag = ""
        self._reading = asyncio.Lock()
        self._is_edited = self._is_switching = self._reload_waits = False
        self._compared: tuple[Identity | None] | None = None
        """The file as it was when `_is_edited` was worked out. In a tuple, since a missing file is None too."""
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def is_stand_in(self) -> bool:
        return self._committer.is_stand_in

    @property
    def is_unattended(self) -> bool:
        return self._unattended is not None

    @property
    def tag(self) -> str:
        return self._tag

    @property
    def setup(self) -> Setup:
        if self._unattended is None or self._unattended.fault or not self.is_stand_in:
            return "done"
        return "unclaimed" if self._unattended.is_claimable else "empty"

    def offer_port(self, port: int | None) -> None:
        self._committer.spare_port = port

    async def claim(self, token: str) -> bool:
        async def locked() -> bool:
            async with self.lock:
                if self._unattended is None or self.setup != "unclaimed":
                    return False
                await asyncio.to_thread(store_token, token)
                await self.hide(token)
                with suppress(OSError):  # the token's file closes it too
                    await asyncio.to_thread(self._unattended.close_claim)
                return True

        return await asyncio.shield(locked())

    def status(self) -> ConfigStatus:
        """The file is read only when it has changed."""
        if self.path and not self._is_switching and (identity := (identity_of(self.path),)) != self._compared:
            expected = self.rig.text if self.setup == "done" else None
            self._compared, self._is_edited = identity, text_on_disk(self.path) != expected
        status = ConfigStatus(tag=self._tag, edited=self._is_edited)
        if self.is_stand_in:
            status["stand_in"] = True
        if self._is_edited and self._compared and (file := self._compared[0]):
            status["edited_at"] = file[-1] / 1e9
        return status

    async def read(self) -> ConfigFile:
        async with self._reading:  # anyone may ask, and must not take every thread with it
            return await asyncio.to_thread(self._committer.read)

    async def hide(self, token: str | None) -> None:
        """The first call also notes what was edited while the service was stopped."""
        if not self._tag:
            await asyncio.to_thread(self._begin)
            await self._tell_if_broken()
        if not self._tag or token != self.token:
            self.token = self._committer.token = token
            self._tag = await asyncio.to_thread(lambda: self._committer.tag)

    async def commit(self, change: Change) -> Changed:
        # Shielded, so that a browser that goes away cannot leave the file and the show disagreeing.
        return await asyncio.shield(self._commit(change))

    async def check(self, change: Change) -> None:
        await asyncio.to_thread(self._committer.prepare, change)

    async def preview(self, change: Change) -> Preview:
        return await asyncio.to_thread(self._committer.preview, change)

    async def commit_files(self, origin: Origin, files: Files, expected: Collection[str] | None = None) -> Changed:
        async def locked() -> Changed:
            async with self.lock:
                changed = await asyncio.to_thread(self._committer.commit_files, origin, files, expected)
                if self.rig is not self._committer.rig:
                    self.rig = self._committer.rig
                    self._in_background(self._follow_soon())
                    await asyncio.to_thread(self._remember)
                    if await asyncio.to_thread(self._committer.file_runs):  # a broken map has been replaced
                        self._notices.clear("reload_failed", "config_broken")
                return changed

        return await asyncio.shield(locked())

    async def rehearse(self, rig: Rig | None) -> None:
        async with self.lock:
            if (rig or self.rig) is not self._engine.rig:
                await asyncio.to_thread(self._engine.load, rig or self.rig)

    def reload_soon(self) -> None:
        if not self._reload_waits:
            self._reload_waits = True
            self._in_background(self._reload())

    async def close(self, timeout: float) -> None:
        with suppress(TimeoutError):  # a change that is under way is finished first
            await asyncio.wait_for(self.lock.acquire(), timeout)
        for task in self._tasks:
            task.cancel()

    def _begin(self) -> None:
        if self.path:
            sweep_temporary(self.path.resolve().parent, self.path.resolve().name)
            sweep_temporary(self.path.parent, self.path.name)
        sweep_state()
        self._committer.begin()
        self._remember()

    def _remember(self) -> None:
        if self._unattended and not self.is_stand_in:
            self._unattended.remember(self._committer.rig)

    async def _tell_if_broken(self) -> None:
        if self._unattended and (fault := self._unattended.fault):
            instead = "no lights are driven" if self.is_stand_in else "the last good one runs"
            message = f"The config file does not load, so {instead}. {await self._reason(fault)}"
            self._notices.report("config_broken", message, "error")

    async def _reason(self, error: Exception) -> str:
        return mask(" ".join(str(error).splitlines()), (await self.read()).secrets)[:_LONGEST_REASON]

    async def _commit(self, change: Change) -> Changed:
        async with self.lock:
            before = self.rig
            changed = await self._switch(change)
        if self.rig is not before:
            self._in_background(self._follow_soon())
        return changed

    async def _switch(self, change: Change) -> Changed:
        self._is_switching = True
        try:
            changed = await asyncio.to_thread(self._committer.commit, change)
        finally:
            self._is_switching, self._compared, self.rig = False, None, self._committer.rig
        self._tag = changed.tag
        self._notices.clear("reload_failed", "config_broken")
        await asyncio.to_thread(self._remember)
        return changed

    async def _follow_soon(self) -> None:
        await asyncio.sleep(0.05)  # the request that made the change is answered first
        async with self.lock:
            await self._follow()

    async def _reload(self) -> None:
        async with self.lock:
            self._reload_waits = False
            log.info("Reloading the config, as asked by SIGHUP")
            try:
                changed = await self._switch(Change("file", None))
            except (BadInput, Failure) as error:
                reason = await self._reason(error)
                way_on = f" {_TO_ACCEPT}" if isinstance(error, Unkept) else ""
                message = f"The config was not reloaded, and the show goes on as before. {reason}{way_on}"
                log.error("%s", message)
                self._notices.report("reload_failed", message, "error", logged=True)
            else:
                for note in changed.notes:
                    log.warning("%s", note)
                await self._follow()

    def _in_background(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
