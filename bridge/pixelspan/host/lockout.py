"""Refuses a config that would move the dashboard to where nobody can reach it."""

import errno
import os
import socket
from ipaddress import IPv4Address

from pixelspan.config.schema.model import Web
from pixelspan.errors import Failure, Fault
from pixelspan.host.interfaces import list_interfaces

_EVERY_ADDRESS = "0.0.0.0"
# Those of the Fetch standard's "bad ports" that need no privilege.
_BLOCKED_BY_BROWSERS = {1719, 1720, 1723, 2049, 3659, 4045, 4190, 5060, 5061, 6000, 6566, 6679, 6697, 10080}
_BLOCKED_BY_BROWSERS |= set(range(6665, 6670))
_CAUSES = {errno.EADDRINUSE: "is taken by another program", errno.EACCES: "needs a privilege that the service lacks"}


class LockOut(Failure):
    def __init__(self, key: str, cause: str, fix: str) -> None:
        self.fault = Fault(f"[web]: {key}", f"{cause}, so the dashboard could not be reached", fix, ("web", key))
        super().__init__(f"{self.fault} Nothing was changed.")


def check_reachable(new: Web, running: Web, spare_port: int | None = None) -> None:
    """Raises LockOut. Turning the dashboard off is a choice, and no mistake. The service gives up its `spare_port`."""
    if not new.enabled or (new.host, new.port) == (running.host, running.port):
        return
    own = [interface.address for interface in list_interfaces()]
    if new.host not in (_EVERY_ADDRESS, *own) and not IPv4Address(new.host).is_loopback:
        fix = f'Use "{_EVERY_ADDRESS}" for all of them, or one of {", ".join(own[:8])}'
        raise LockOut("host", f"{new.host} is not one of this controller's addresses", fix)
    keep = f"Choose another port above 1023, or keep {running.port}"
    if new.port != running.port and new.port in _BLOCKED_BY_BROWSERS:
        raise LockOut("port", f"{new.port} is a port that browsers refuse to open", keep)
    for host in _addresses_to_gain(new, running, own) if new.port != spare_port else ():
        try:
            socket.create_server((host, new.port)).close()
        except OSError as error:
            number = error.errno or 0
            cause = _CAUSES.get(number, f"cannot be opened on {host} ({os.strerror(number)})")
            raise LockOut("port", f"{new.port} {cause}", keep) from None


def _addresses_to_gain(new: Web, running: Web, own: list[str]) -> list[str]:
    """Where the dashboard listens already, a trial would only find the dashboard itself."""
    if new.port != running.port:
        return [new.host]
    if running.host == _EVERY_ADDRESS:
        return []
    return [host for host in (own if new.host == _EVERY_ADDRESS else [new.host]) if host != running.host]
