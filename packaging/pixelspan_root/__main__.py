"""What the root units run: `python -I -m pixelspan_root JOB`."""

import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pixelspan_root.boot_partition import take_files
from pixelspan_root.network import trial
from pixelspan_root.requests import MAX_REQUEST_BYTES, answer
from pixelspan_root.system import System
from pixelspan_root.update.install import install


def serve(system: System) -> None:
    """systemd hands over one connection as the standard input and output."""
    reply = answer(system, sys.stdin.buffer.readline(MAX_REQUEST_BYTES + 1))
    with suppress(ConnectionError), sys.stdout.buffer as connection:  # an update stops the service that asked
        connection.write(reply)


def take_over(system: System) -> None:
    from pixelspan_root.take_over import take_over  # no request needs its imports

    take_over(system)


JOBS: dict[str, Callable[[System], None]] = {
    "serve": serve,
    "boot": take_files,
    "update": install,
    "take-over": take_over,
    trial.JOB: trial.try_network,
}


def main() -> None:
    # Only our units set this, so a slip in a shell or a test changes nothing on the machine.
    if os.environ.get("PIXELSPAN_ROOT_UNIT") != "1" or len(sys.argv) != 2 or sys.argv[1] not in JOBS:
        sys.exit("This is run by Pixelspan's systemd units, and not by hand.")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    JOBS[sys.argv[1]](System(Path("/")))


if __name__ == "__main__":
    main()
