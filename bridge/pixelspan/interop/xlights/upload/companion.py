"""Opens the port for uploads from xLights while the config names someone who may upload.

Otherwise an unattended service takes that port, if it may, to lead browsers to the dashboard and to notice xLights.
"""

import errno
from typing import TYPE_CHECKING

from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Rig
from pixelspan.diagnosis.notices import Notices
from pixelspan.library.folder import Library
from pixelspan.web.server.port import PortKeeper, Trouble

if TYPE_CHECKING:
    from pixelspan.web.server.site import GuardedSite

_FIXES = {
    errno.EADDRINUSE: "Stop the web server that has the port, since xLights calls no other",
    errno.EACCES: 'Run "pixelspan install-service --force" with this config, which gives the service that right',
}


class UploadServer:
    def __init__(self, config: ConfigStore, notices: Notices, library: Library, *, redirects: bool = False) -> None:
        self._redirects = redirects
        self._takes_uploads = False
        self._library = library
        self._config = config
        self._notices = notices
        self._site: GuardedSite | None = None
        self._port = PortKeeper(self._tell_of_port)

    async def configure(self, rig: Rig) -> None:
        settings, web = rig.config.xlights, rig.config.web
        takes_uploads, address = bool(settings.upload_from), None
        if takes_uploads:
            address = rig.config.network.bind, settings.port
        elif self._redirects and web.enabled and web.port != settings.port:
            address = web.host, settings.port
        if (address, takes_uploads) == (self._port.address, self._takes_uploads):
            return
        self._takes_uploads = takes_uploads
        await self.close()
        self._notices.clear("upload_port", "upload_refused", "upload_adjusted")
        if address:
            self._site = self._new_site()
            await self._site.start()
            await self._port.open(self._site.listener, *address, retries=takes_uploads)

    async def give_way(self, rig: Rig) -> None:
        """Before the dashboard follows `rig`, which may move it to this port."""
        if self._port.address and rig.config.web.enabled and self._port.address[1] == rig.config.web.port:
            await self.close()

    def _new_site(self) -> "GuardedSite":
        if self._takes_uploads:
            from pixelspan.interop.xlights.upload.site import UploadSite

            return UploadSite(self._config, self._notices, self._library)
        from pixelspan.interop.xlights.upload.refusals import NoUploadsSite

        return NoUploadsSite(self._config, self._notices)

    async def close(self) -> None:
        self._port.close()
        self._config.offer_port(None)
        if self._site:
            await self._site.close()
        self._site = None

    def _tell_of_port(self, trouble: Trouble | None) -> None:
        if trouble is None and self._port.address:
            self._config.offer_port(self._port.address[1])
        if trouble is None or not self._takes_uploads:
            self._notices.clear("upload_port")
            return
        fix = _FIXES.get(trouble.errno, "Check bind under [network], and port under [xlights]")
        message = f"xLights cannot upload: {trouble.address} is not open: {trouble.cause}. {fix}."
        self._notices.report("upload_port", message)
