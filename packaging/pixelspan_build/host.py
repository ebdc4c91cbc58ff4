"""What a build needs from the computer it runs on."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

PACKAGING = Path(__file__).parent.parent
CHECKOUT = PACKAGING.parent
KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
# An ordinary user's PATH lacks debugfs, mkfs.ext4 and depmod.
PATH = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"


class BuildError(Exception):
    """The message names the cause and the fix."""


def require_packages(programs: dict[str, str], files: dict[Path, str]) -> None:
    """Each comes with the name of the Debian package that has it."""
    missing = [package for program, package in programs.items() if not shutil.which(program, path=PATH)]
    missing += [package for path, package in files.items() if not path.exists()]
    if missing:
        raise BuildError(f"This needs more packages. Run: sudo apt install {' '.join(dict.fromkeys(missing))}")


def run(*command: str | Path, folder: Path | None = None, **environment: str) -> str:
    """A program's output. Raises BuildError, with the program's own words, unless it succeeds."""
    variables = os.environ | {"PATH": PATH} | environment
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, errors="replace", check=False)
    if done.returncode:
        raise BuildError(f"{Path(command[0]).name} failed:\n{done.stdout}{done.stderr}".strip())
    return done.stdout


def pip(*arguments: str | Path, **environment: str) -> None:
    run(sys.executable, "-m", "pip", "--quiet", *arguments, folder=None, **environment)


def cached(kind: str, made_from: bytes, make: Callable[[Path], object]) -> Path:
    """A folder that `make` fills, once for each `made_from`. Only the newest of a kind is kept."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pixelspan"
    folder = cache / f"{kind}-{hashlib.sha256(made_from).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / f"{kind}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # another build would clear this one's half-made folder
        if not folder.exists():
            for old in cache.glob(f"{kind}-*"):
                shutil.rmtree(old)
            partial = folder.with_suffix(".partial")
            partial.mkdir()
            make(partial)
            partial.rename(folder)
    return folder


def debian_mirror() -> str:
    if mirror := os.environ.get("DEBIAN_MIRROR"):
        return mirror
    if mirrors := run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split():
        return mirrors[0]
    raise BuildError("apt knows no Debian mirror. Run `sudo apt update`, or set DEBIAN_MIRROR to the address of one.")
