"""Scripts that run inside a namespace. Each prints a line once it is ready, and ends when its input closes."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from tests.support.network import BRIDGE_ADDRESS
from tests.support.programs import require_program


@contextmanager
def helper(namespace, name, *arguments, prefix=(), wait=True):
    command = [*namespace.prefix, *prefix, sys.executable, Path(__file__).with_name(f"{name}.py"), *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        if wait and not process.stdout.readline():
            raise RuntimeError(f"{name} did not start")
        yield process


def dashboard(namespace, view="", *, wait=True):
    """Chromium, showing the dashboard of the service at the other end of the cable."""
    return helper(namespace, "browser", require_program("chromium"), f"http://{BRIDGE_ADDRESS}:8080/{view}", wait=wait)
