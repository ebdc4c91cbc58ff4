"""Opens the port for uploads from xLights while the config names someone who may upload."""

import errno
from typing import TYPE_CHECKING

from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Rig
from pixelspan.diagnosis.notices import Notices
from pixelspan.library.folder import Library
from pixelspan.web.server.port import PortKeeper, Trouble

if TYPE_CHECKING:
    from pixelspan.interop.xlights.upload.site import UploadSite

_FIXES = {
    errno.EADDRINUSE: "Stop the web server that has the port, since xLights calls no other",
    errno.EACCES: 'Run "pixelspan install-service --force" with this config, which gives the service that right',
}


class UploadServer:
    def __init__(self, config: ConfigStore, notices: Notices, library: Library) -> None:
        self._library = library
        self._config = config
        self._notices = notices
        self._site: UploadSite | None = None
        self._port = PortKeeper(self._tell_of_port)

    async def configure(self, rig: Rig) -> None:
        settings = rig.config.xlights
        address = (rig.config.network.bind, settings.port) if settings.upload_from else None
        if address == self._port.address:
            return
        await self.close()
        self._notices.clear("upload_port", "upload_refused", "upload_adjusted")
        if address:
            from pixelspan.interop.xlights.upload.site import UploadSite

            self._site = UploadSite(self._config, self._notices, self._library)
            await self._site.start()
            await self._port.open(self._site.listener, *address)

    async def close(self) -> None:
        self._port.close()
        if self._site:
            await self._site.close()
        self._site = None

    def _tell_of_port(self, trouble: Trouble | None) -> None:
        if trouble is None:
            self._notices.clear("upload_port")
            return
        fix = _FIXES.get(trouble.errno, "Check bind under [network], and port under [xlights]")
        message = f"xLights cannot upload: {trouble.address} is not open: {trouble.cause}. {fix}."
        self._notices.report("upload_port", message)
