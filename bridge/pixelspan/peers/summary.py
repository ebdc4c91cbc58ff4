"""What this Pi tells the others of itself."""

import asyncio
import hashlib
import time
import zlib
from math import inf

from pixelspan import __version__
from pixelspan.diagnosis.pictures import pictures_of
from pixelspan.host.identity import run_id, service_name
from pixelspan.interop.xlights.importer import remembered_controller
from pixelspan.peers.copies import look_to_keep
from pixelspan.peers.models import PICTURE_COLUMNS, PICTURE_ROWS, Setting, Summary
from pixelspan.peers.parts import Parts
from pixelspan.web.routes.preview import screen_colors

_FRESH_SECONDS = 0.5


class Summariser:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._controller = ("", "")
        self._maps: tuple[object, str] = None, ""
        self._refreshing = asyncio.Lock()
        self._refreshed_at = -inf
        self._view: tuple[list[str], float, list[str]] = [], 0, []

    @property
    def config_tag(self) -> str:
        """Empty for a stand-in, which must never take the place of a good copy."""
        config = self._parts.config
        if config.is_stand_in:
            return ""
        if self._maps[0] is not config.rig:
            self._maps = config.rig, _digest([zlib.crc32(content) for content in config.rig.maps.values()])
        rest = self._maps[1], look_to_keep(config.rig, self._parts.master), service_name(config.rig)
        return f"{config.tag} {_digest(rest)}"

    def brief(self) -> Summary:
        parts, rig = self._parts, self._parts.config.rig
        if self._controller[0] is not rig.text:
            self._controller = rig.text, remembered_controller(rig.text) or ""
        problems = parts.notices.listed(with_fixes=False)
        worst, severities = next(iter(problems), None), {problem["severity"] for problem in problems}
        return Summary(
            name=service_name(rig),
            version=__version__,
            run=run_id(),
            setup=parts.config.setup,
            state="error" if "error" in severities else "warning" if "warning" in severities else "ok",
            code=worst["code"] if worst else None,
            headline=worst["headline"] if worst else None,
            master=Setting(on=parts.master.on, brightness=parts.master.brightness),
            controller=self._controller[1],
            config=self.config_tag,
        )

    async def full(self) -> Summary:
        """With what only a page needs."""
        summary, reports = self.brief(), self._parts.reports
        async with self._refreshing:
            if time.monotonic() - self._refreshed_at > _FRESH_SECONDS:
                snapshot = await reports.snapshot()
                count = len(snapshot.rig.strips)
                numbers = sorted({row * count // PICTURE_ROWS for row in range(PICTURE_ROWS)})
                rows = [screen_colors(each.levels, PICTURE_COLUMNS).hex() for each in pictures_of(snapshot, numbers)]
                amps = round(sum(output["amps"] for output in reports.figures()["outputs"]), 2)
                self._view = rows, amps, await asyncio.to_thread(self._parts.library.names)
                self._refreshed_at = time.monotonic()
        summary.picture, summary.amps, summary.songs = self._view
        summary.songs_digest = _digest(summary.songs)
        return summary


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]
