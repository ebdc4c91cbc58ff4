"""Compiles the kernel: `python -m pixelspan_outputs.kernel.build`. It imports only the standard library."""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from pixelspan_outputs.kernel.target import ANY_LIBRARY, NEON_FLAGS, has_optional_neon, library_names, sources

# A fused multiply and add rounds otherwise than numpy does.
FLAGS = ("-std=c11", "-O3", "-ffp-contract=off", "-fPIC", "-shared")
PACKAGES = ("pixelspan_outputs.kernel", "pixelspan.core.kernel")
"""Those that hold C code. Each gets a library of its own."""
_NO_COMPILER = 'Pixelspan needs a working C compiler: run "sudo apt install gcc libc6-dev", and try again.'


class BuildFailed(Exception):
    """The message names the cause and the fix."""


def compile_library(path: Path, compiler: Sequence[str], files: Sequence[Path]) -> None:
    """`compiler` is a command, perhaps with more flags."""
    command: list[str | Path] = [*compiler, *FLAGS, "-o", path, *files]
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    except OSError:
        raise BuildFailed(_NO_COMPILER) from None
    if done.returncode or not path.exists():
        raise BuildFailed(f"{done.stderr}{_NO_COMPILER}")


def source_folder(package: str) -> Path:
    """Found without importing the package, whose dependencies a build does not have."""
    top, *below = package.split(".")
    return Path(import_module(top).__path__[0], *below)


def build(source: Path, folder: Path) -> Path:
    """For this processor. Only once that has worked does it replace the other libraries in `folder`."""
    try:
        compiler = shlex.split(os.environ.get("CC", "")) or ["cc"]
    except ValueError as error:
        raise BuildFailed(f"CC is not a command: {error}. Correct it, or unset it.") from None
    library = folder / library_names(source)[0]
    with tempfile.TemporaryDirectory(prefix=".build-", dir=folder) as scratch:
        new = Path(scratch, library.name)
        compile_library(new, [*compiler, *(NEON_FLAGS if has_optional_neon() else ())], sources(source))
        new.chmod(0o755)  # the service's user is seldom the one who builds
        with new.open("rb") as file:
            os.fsync(file.fileno())  # half a library, as a power cut would leave, crashes whatever loads it
        new.replace(library)
    for old in set(folder.glob(ANY_LIBRARY)) - {library}:
        old.unlink()
    return library


if __name__ == "__main__":
    for folder in map(source_folder, PACKAGES):
        try:
            print(build(folder, folder))
        except BuildFailed as failure:
            sys.exit(str(failure))
        except OSError as error:
            sys.exit(f"Cannot write to {folder}: {error.strerror}. Run this as its owner, or with sudo.")
