"""Programs and files that a test needs and a machine may lack."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import pytest

from tests.support.forking import start_module

ROOT = Path(__file__).parents[2]
PIXELSPAN = (sys.executable, "-m", "pixelspan")


def skip_or_fail(reason):
    """Skips for a missing system program or privilege, except in CI, which must have them all."""
    if os.environ.get("PIXELSPAN_REQUIRE_PROGRAMS"):
        pytest.fail(reason)
    pytest.skip(reason)


def require_program(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    return found or skip_or_fail(f"{name} is not installed")


@cache
def c_library(name):
    """The path of `name`.c from this folder, built for LD_PRELOAD."""
    folder = tempfile.mkdtemp(prefix=f"pixelspan-{name}-")
    atexit.register(shutil.rmtree, folder)
    source, library = Path(__file__).with_name(f"{name}.c"), f"{folder}/{name}.so"
    subprocess.run([require_program("gcc"), "-shared", "-fPIC", "-O1", "-pthread", source, "-o", library], check=True)
    return library


def require_chromium():
    """The shell is the same engine without a browser around it, and opens a page for a third of the CPU."""
    return shutil.which("chromium-headless-shell") or require_program("chromium")


def require_samples(*parts):
    """A path among other people's show files, which are not ours to ship."""
    path = Path(os.environ.get("PIXELSPAN_SAMPLES", ROOT.parent / "shared" / "samples")).joinpath(*parts)
    if not path.exists():
        pytest.skip(f"the sample {'/'.join(parts)} is absent; PIXELSPAN_SAMPLES names the folder of samples")
    return path


def pixelspan(*arguments, env=None):
    """Runs a command to its end, as a user would."""
    with tempfile.TemporaryDirectory() as folder:
        stdout, stderr = Path(folder, "stdout"), Path(folder, "stderr")
        process = start_module("pixelspan", arguments, stdout=stdout, stderr=stderr, env=env)
        try:
            return subprocess.CompletedProcess(arguments, process.wait(120), stdout.read_text(), stderr.read_text())
        finally:
            process.kill()
