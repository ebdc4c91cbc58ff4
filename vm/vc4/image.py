"""The guest's kernel and its files: Debian's packages, only unpacked, and Pixelspan as pip installs it."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from pixelspan_build import host, target
from pixelspan_build.host import CHECKOUT
from pixelspan_build.libraries import cached_libraries

PROGRAMS = target.PROGRAMS | {
    "qemu-system-aarch64": "qemu-system-arm",
    "depmod": "kmod",
    "cpio": "cpio",
    "xz": "xz-utils",
    "dtc": "device-tree-compiler",
}
PACKAGES = "usr/local/lib/python3.13/dist-packages"
OLD_CODE = "275034b"
"""The last release whose `dpi` driver set its mode without a probe. It is put in /opt/old."""
_HERE = Path(__file__).parent
_RECIPE = _HERE / "build-base.sh"


class Image(NamedTuple):
    kernel: Path
    initrd: Path
    overlay: Path
    """As the installed package has it."""


def build_image(folder: Path, commit: str | None) -> Image:
    """With the package of that commit, or else of the working tree."""
    base, root = _cached_base(), folder / "root"
    source = _check_out(commit, folder / "source") if commit else CHECKOUT
    host.pip("install", "--no-deps", "--no-compile", "--target", root / PACKAGES, source, CC=target.COMPILER)
    _check_out(OLD_CODE, root / "opt/old", "outputs", "protocols")
    target.compile_bytecode(root, Path("/"))
    shutil.copytree(_HERE / "guest", root, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(_HERE.parent / "guest/agent.py", root)
    (root / "usr/local/bin").mkdir()
    shutil.copy(_HERE.parent / "guest/pinctrl", root / "usr/local/bin")
    initrd = Path(shutil.copy(base / "initrd", folder))
    _append(root, initrd)
    return Image(base / "vmlinuz", initrd, next(root.rglob("pixelspan-dpi.dtbo")))


def _cached_base() -> Path:
    """All but Pixelspan itself."""
    libraries = cached_libraries()

    def make(base: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            root = Path(scratch, "root")
            host.run("sh", "-eu", _RECIPE, base, root, host.debian_mirror(), host.KEYRING)
            target.compile_bytecode(root, Path("/"))
            shutil.copytree(libraries, root / PACKAGES)
            _append(root, base / "initrd")

    return host.cached("vc4", _RECIPE.read_bytes() + libraries.name.encode(), make)


def _check_out(commit: str, folder: Path, *parts: str) -> Path:
    folder.mkdir(parents=True)
    archive = subprocess.run(["git", "-C", CHECKOUT, "archive", commit, *parts], capture_output=True, check=False)
    if archive.returncode:
        raise host.BuildError(f"This checkout lacks commit {commit}. Clone the repository with its history.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def _append(root: Path, initrd: Path) -> None:
    """Linux unpacks one archive after another."""
    with initrd.open("ab") as file:
        subprocess.run("find . | cpio --quiet -o -H newc -R 0:0", shell=True, cwd=root, stdout=file, check=True)
