"""Starts the service anew once it has stopped in the ordinary way."""

import os
import sys
from typing import NoReturn

from pixelspan.errors import printable

EXIT_STATUS = 75
"""EX_TEMPFAIL. Not 0, so that a unit with `Restart=on-failure` comes back too."""


class Restart(Exception):
    """Raised by a service that has stopped, and wants to start again."""


def start_again() -> NoReturn:
    """systemd has been told that we stop, so it must see us end. It then also looks at devices and groups afresh."""
    if not os.environ.get("NOTIFY_SOCKET"):
        try:
            os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
        except OSError as error:
            message = f"{sys.executable} cannot be run again: {error.strerror}. Start Pixelspan by hand."
            os.write(2, f"{printable(message)}\n".encode(errors="replace"))
    os._exit(EXIT_STATUS)
