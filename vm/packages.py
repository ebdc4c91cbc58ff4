"""Pixelspan's sdist, with what the guest needs to install it, since it reaches no index."""

import sys
import tarfile
import tempfile
import tomllib
from pathlib import Path

from pixelspan_build import target
from pixelspan_build.host import CHECKOUT, pip, run
from pixelspan_build.libraries import cached_libraries

_BACKEND = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["build-system"]["requires"]


def build_sdist(source: Path, folder: Path) -> Path:
    """pip makes only wheels, so this calls the build backend itself."""
    with tempfile.TemporaryDirectory() as backend:
        pip("install", "--target", backend, *_BACKEND)
        command = [sys.executable, "-m", "hatchling", "build", "--target", "sdist", "--directory"]
        run(*command, folder, folder=source, PYTHONPATH=backend)
    return next(folder.glob("pixelspan-*.tar.gz"))


def write_sources(archive: Path) -> None:
    """A tar file. The libraries come installed, since pip would take ten minutes of emulation over them."""
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(archive, "w") as tar:
        build_sdist(CHECKOUT, Path(scratch))
        pip("download", *target.PIP_OPTIONS, "--dest", scratch, *_BACKEND)
        tar.add(scratch, "packages")
        tar.add(cached_libraries(), "libraries")
        tar.add(CHECKOUT / "tests/oracles", "tests/oracles")
