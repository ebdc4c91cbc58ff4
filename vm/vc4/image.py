"""The guest's kernel and its files: Debian's packages, only unpacked, and Pixelspan as pip installs it."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from vm import host
from vm.packages import CHECKOUT, GUEST, cached_dependencies, pip

PROGRAMS = {name: host.PROGRAMS[name] for name in ("qemu-system-aarch64", "mmdebstrap", "depmod", "cpio", "xz")} | {
    "dtc": "device-tree-compiler",
    "aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
}
PACKAGES = "usr/local/lib/python3.13/dist-packages"
OLD_CODE = "275034b"
"""The last release whose `dpi` driver set its mode without a probe. It is put in /opt/old."""
_HERE = Path(__file__).parent
_RECIPE = _HERE / "build-base.sh"
_INSTALL = ("install", "--no-deps", "--no-compile")


class Image(NamedTuple):
    kernel: Path
    initrd: Path
    overlay: Path
    """As the installed package has it."""


def build_image(folder: Path, commit: str | None) -> Image:
    """With the package of that commit, or else of the working tree."""
    base, root = _cached_base(), folder / "root"
    source = _check_out(commit, folder / "source") if commit else CHECKOUT
    pip(*_INSTALL, "--target", root / PACKAGES, source, CC="aarch64-linux-gnu-gcc")
    _check_out(OLD_CODE, root / "opt/old", "outputs", "protocols")
    _compile(base, root)
    shutil.copytree(_HERE / "guest", root, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(_HERE.parent / "guest/agent.py", root)
    (root / "usr/local/bin").mkdir()
    shutil.copy(_HERE.parent / "guest/pinctrl", root / "usr/local/bin")
    initrd = Path(shutil.copy(base / "initrd", folder))
    _append(root, initrd)
    return Image(base / "vmlinuz", initrd, next(root.rglob("pixelspan-dpi.dtbo")))


def _cached_base() -> Path:
    """All but Pixelspan itself, named after what it is made from."""
    wheels = cached_dependencies()
    made_from = _RECIPE.read_bytes() + " ".join(wheel.name for wheel in wheels).encode()
    base = host.cache_folder() / f"vc4-{hashlib.sha256(made_from).hexdigest()[:12]}"
    if not base.exists():
        for old in base.parent.glob("vc4-*"):
            shutil.rmtree(old)
        partial = base.with_suffix(".partial")
        with tempfile.TemporaryDirectory() as scratch:
            root = Path(scratch, "root")
            recipe = ["sh", "-eu", _RECIPE, partial, root, host.debian_mirror(), host.KEYRING]
            subprocess.run(recipe, env=os.environ | {"PATH": host.PATH}, check=True)
            pip(*_INSTALL, "--ignore-requires-python", *GUEST, "--target", root / PACKAGES, *wheels)
            _compile(partial, root)
            _append(root, partial / "initrd")
        partial.rename(base)
    return base


def _check_out(commit: str, folder: Path, *parts: str) -> Path:
    folder.mkdir(parents=True)
    archive = subprocess.run(["git", "-C", CHECKOUT, "archive", commit, *parts], capture_output=True, check=False)
    if archive.returncode:
        raise host.HostError(f"This checkout lacks commit {commit}. Clone the repository with its history.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def _compile(base: Path, root: Path) -> None:
    """With the guest's version of Python, built for the host. The guest itself would take minutes."""
    [loader] = base.glob("host/usr/lib/*-linux-gnu/ld-linux*")
    python = [loader, "--library-path", loader.parent, base / "host/usr/bin/python3.13", "-I"]
    options = ["-qq", "--invalidation-mode=unchecked-hash", "-x", "/tests?/", "-s", root, "-p", "/", root]
    subprocess.run([*python, "-m", "compileall", *options], check=True)


def _append(root: Path, initrd: Path) -> None:
    """Linux unpacks one archive after another."""
    with initrd.open("ab") as file:
        subprocess.run("find . | cpio --quiet -o -H newc -R 0:0", shell=True, cwd=root, stdout=file, check=True)
