"""Pixelspan's sdist, and the wheels that the guest needs to build and run it, since it has no network."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from vm.host import cache_folder

CHECKOUT = Path(__file__).parent.parent
GUEST = ["--python-version=3.13", *(f"--platform=manylinux{libc}_aarch64" for libc in ("2014", "_2_28", "_2_34"))]


def build_sdist(source: Path, folder: Path) -> Path:
    """pip makes only wheels, so this calls the build backend itself."""
    with tempfile.TemporaryDirectory() as backend:
        pip("install", "--target", backend, *_settings()["build-system"]["requires"])
        command = [sys.executable, "-m", "hatchling", "build", "--target", "sdist", "--directory", str(folder)]
        subprocess.run(
            command, cwd=source, env=os.environ | {"PYTHONPATH": backend}, stdout=subprocess.PIPE, check=True
        )
    return next(folder.glob("pixelspan-*.tar.gz"))


def cached_dependencies() -> list[Path]:
    folder = cache_folder() / f"wheels-{hashlib.sha256((CHECKOUT / 'pyproject.toml').read_bytes()).hexdigest()[:12]}"
    if not folder.exists():
        for old in folder.parent.glob("wheels-*"):
            shutil.rmtree(old)
        partial = folder.with_suffix(".partial")
        wanted = [*_settings()["build-system"]["requires"], *_settings()["project"]["dependencies"]]
        pip("download", "--only-binary=:all:", *GUEST, "--dest", partial, *wanted)
        partial.rename(folder)
    return sorted(folder.iterdir())


def _settings() -> dict[str, Any]:
    return tomllib.loads((CHECKOUT / "pyproject.toml").read_text())


def pip(*arguments: str | Path, **environment: str) -> None:
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *arguments], env=os.environ | environment, check=True)
