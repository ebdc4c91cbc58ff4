"""All that this package uses of the service."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, NamedTuple

from pixelspan.config.file.store import ConfigStore
from pixelspan.control.master import Master
from pixelspan.diagnosis.notices import Notices
from pixelspan.library.folder import Library
from pixelspan.roles import Reporter

if TYPE_CHECKING:
    from pixelspan.interop.mdns.browser import Heard


class Parts(NamedTuple):
    config: ConfigStore
    master: Master
    reports: Reporter
    notices: Notices
    library: Library
    listen: Callable[[], Awaitable["list[Heard]"]]
