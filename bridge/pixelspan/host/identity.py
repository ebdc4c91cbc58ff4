"""What a service is called, and what tells it from every other."""

import hashlib
import os
import socket
from contextlib import suppress
from functools import cache
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.files import named_path

FIRST_CONFIG = "PIXELSPAN_FIRST_CONFIG"
"""In the environment: where the config was before the package took it over, so that the id stays."""
# A Pi's serial number comes first, since copies of one SD card share a machine id.
_MACHINE_FILES = (Path("/sys/firmware/devicetree/base/serial-number"), Path("/etc/machine-id"))


@cache
def run_id() -> str:
    """New at each start, so it tells apart even two Pis with copies of one card."""
    return os.urandom(8).hex()


def service_name(rig: Rig) -> str:
    return rig.config.name or socket.gethostname()


def service_id(config_path: Path) -> str:
    """The same for as long as this machine runs a config at this path, whatever it holds."""
    place = os.environ.get(FIRST_CONFIG) or named_path(config_path)
    return hashlib.sha256(b"\0".join((b"pixelspan", _machine_id(), os.fsencode(place)))).hexdigest()[:12]


def _machine_id() -> bytes:
    for path in _MACHINE_FILES:
        with suppress(OSError):
            if (found := path.read_bytes().strip(b"\0\n")).strip(b"0"):
                return found
    return os.fsencode(socket.gethostname())
