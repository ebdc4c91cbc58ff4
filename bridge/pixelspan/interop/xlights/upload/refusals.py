"""Tells the owner of an upload that was refused, also while nobody may upload."""

from aiohttp import web

from pixelspan.config.file.store import ConfigStore
from pixelspan.diagnosis.notices import Notices
from pixelspan.web.redirect import RedirectSite
from pixelspan.web.server.messages import Refusal

GREETING = "/config.php"
"""xLights asks for it before every upload, and not when it only looks for controllers."""
NOT_ALLOWED = (
    'that address may not upload. If it is yours, add it to "Accept uploads from" under Config, xLights,'
    " which is upload_from in the file."
)


def tell_of_refusal(notices: Notices, request: web.Request, refusal: Refusal) -> None:
    message = f"An upload from xLights at {request.remote} was refused, and nothing changed: {refusal}"
    notices.report("upload_refused", message, "error" if refusal.status == 422 else "warning")


class NoUploadsSite(RedirectSite):
    def __init__(self, config: ConfigStore, notices: Notices) -> None:
        super().__init__(config)
        self._notices = notices

    async def admit(self, request: web.Request) -> None:
        # Scanners ask for that path too, and must not raise a problem on a rig that has no use for xLights.
        if request.path == GREETING and request.headers.get("User-Agent", "").startswith("xLights"):
            refusal = Refusal(403, NOT_ALLOWED)
            tell_of_refusal(self._notices, request, refusal)
            raise refusal
