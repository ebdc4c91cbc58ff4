"""The running config and its file, kept in step through reloads, saves and rehearsals: one change at a time."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from pixelspan.config.hidden_token import PublicConfig
from pixelspan.config.history import ConfigHistory, Origin
from pixelspan.config.import_note import before_import
from pixelspan.config.load import read_config_text
from pixelspan.config.rig import Rig
from pixelspan.config.save import save_config, text_on_disk
from pixelspan.config.store import Changed, Guard, tag_of
from pixelspan.diagnosis.notices import Notices
from pixelspan.engine.engine import Engine
from pixelspan.errors import BadInput, Failure
from pixelspan.loader import parse_rig
from pixelspan.playback.file import Identity, identity_of
from pixelspan.status import ConfigStatus

_LONGEST_REASON = 2000
log = logging.getLogger(__name__)

_Switch = Callable[[], tuple[Rig, Changed]]


class LiveConfig:
    """A ConfigStore, for use on the event loop's thread only."""

    def __init__(
        self, path: Path | None, engine: Engine, notices: Notices, follow: Callable[[], Awaitable[None]]
    ) -> None:
        """`follow` brings the rest of the service up to date after each change, while the next is locked out."""
        self.rig = engine.rig
        self.path = path
        self.history = ConfigHistory(path)
        self.lock = asyncio.Lock()
        self._engine = engine
        self._notices = notices
        self._follow = follow
        self.token: str | None = None
        self._tag = self._public_text = ""
        self._is_edited = self._is_switching = self._reload_waits = False
        self._compared: tuple[Identity | None] | None = None
        """The file as it was when `_is_edited` was worked out. In a tuple, since a missing file is None too."""
        self._tasks: set[asyncio.Task[None]] = set()

    def status(self) -> ConfigStatus:
        """The file is read only when it has changed."""
        if self.path and not self._is_switching and (identity := (identity_of(self.path),)) != self._compared:
            self._compared, self._is_edited = identity, text_on_disk(self.path) != self.rig.text
        return ConfigStatus(tag=self._tag, edited=self._is_edited)

    async def read(self) -> str:
        text = await asyncio.to_thread(text_on_disk, self.path) if self.path else None
        return self.rig.text if text is None else text

    def public(self, text: str) -> PublicConfig:
        return PublicConfig(text, [self.token], self.rig.config.web.token)

    async def hide(self, token: str | None) -> None:
        """The first call also notes what was edited while the service was stopped."""
        if not self._tag or token != self.token:
            self.token = token
            public = (await asyncio.to_thread(self.public, self.rig.text)).text
            if not self._tag:
                await asyncio.to_thread(self._record_start, public)
            self._tag, self._public_text = tag_of(public), public

    async def change(self, edit: Callable[[str], str], origin: Origin, guard: Guard = nullcontext) -> Changed:
        # Shielded, so that a browser that goes away cannot leave the file and the show disagreeing.
        return await asyncio.shield(self._change(lambda: self._edit_and_save(edit, origin, guard)))

    async def apply_file(self, check: Callable[[str], object], guard: Guard) -> Changed:
        return await asyncio.shield(self._change(lambda: self._load_file(check, guard)))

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

    async def _change(self, switch: _Switch) -> Changed:
        async with self.lock:
            changed = await self._switch(switch)
        self._in_background(self._follow_soon())
        return changed

    async def _switch(self, switch: _Switch) -> Changed:
        self._is_switching = True
        try:
            self.rig, changed = await asyncio.to_thread(switch)
        finally:
            self._is_switching, self._compared = False, None
        self._tag = changed.tag
        self._notices.clear("reload_failed")
        return changed

    async def _follow_soon(self) -> None:
        await asyncio.sleep(0.05)  # the request that made the change is answered first
        async with self.lock:
            await self._follow()

    async def _reload(self) -> None:
        async with self.lock:
            self._reload_waits = False
            try:
                await self._switch(lambda: self._load_file(lambda _: None, nullcontext))
            except (BadInput, Failure) as error:
                reason = " ".join(str(error).splitlines())[:_LONGEST_REASON]
                message = f"The config was not reloaded, and the show goes on as before. {reason}"
                log.error("%s", message)
                self._notices.report("reload_failed", message, "error", logged=True)
            else:
                await self._follow()

    def _in_background(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    # The rest runs on a worker, while other changes are locked out.

    def _edit_and_save(self, edit: Callable[[str], str], origin: Origin, guard: Guard) -> tuple[Rig, Changed]:
        old = text_on_disk(self.path) if self.path else None
        text = edit(self.rig.text if old is None else old)
        rig = parse_rig(text, self.path.name if self.path else "config", self.rig.folder)
        by_hand = self._edits_of_file(old) if old and old != self.rig.text and self._is_valid(old) else []
        with guard(rig):
            if self.path:
                save_config(self.path, text, old, lambda: self._engine.load(rig), lambda: self._engine.load(self.rig))
            else:
                self._engine.load(rig)
        return rig, self._record(self._public_text or self.public(self.rig.text).text, [*by_hand, (text, origin)])

    def _load_file(self, check: Callable[[str], object], guard: Guard) -> tuple[Rig, Changed]:
        text = read_config_text(self.path) if self.path else self.rig.text
        check(text)
        rig = parse_rig(text, self.path, self.rig.folder) if self.path else self.rig
        with guard(rig):
            self._engine.load(rig)
        if text == self.rig.text:
            return rig, Changed(self._tag, None)
        return rig, self._record(self._public_text or self.public(self.rig.text).text, self._edits_of_file(text))

    def _record_start(self, public: str) -> None:
        if (latest := self.history.latest()) == public:
            return
        edits = self._edits_of_file(self.rig.text)
        if latest is None and len(edits) == 1:
            self.history.begin(public)
        else:
            self._record(self.public(edits[0][0]).text if latest is None else latest, edits)

    def _edits_of_file(self, text: str) -> list[tuple[str, Origin]]:
        """The steps by which the file came to hold `text`, as far as they can be told."""
        replaced = before_import(self.path, text) if self.path else None
        return [(replaced, "file"), (text, "import")] if replaced and self._is_valid(replaced) else [(text, "file")]

    def _is_valid(self, text: str) -> bool:
        with suppress(BadInput):
            return bool(parse_rig(text, "", self.rig.folder))
        return False

    def _record(self, before: str, steps: list[tuple[str, Origin]]) -> Changed:
        undo = None
        for text, origin in steps:
            after = self.public(text).text
            undo, before = self.history.record(before, after, origin) or undo, after
        self._public_text = before
        return Changed(tag_of(before), undo)
