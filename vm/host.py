"""What the emulated machine needs from the computer it runs on."""

import os
import shutil
import subprocess
from pathlib import Path

BINFMT = Path("/usr/lib/binfmt.d/qemu-aarch64.conf")
KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
# An ordinary user's PATH lacks mkfs.ext4 and depmod.
PATH = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"
PROGRAMS = {
    "qemu-system-aarch64": "qemu-system-arm",
    "mmdebstrap": "mmdebstrap",
    "arch-test": "arch-test",
    "mkfs.ext4": "e2fsprogs",
    "depmod": "kmod",
    "cpio": "cpio",
    "xz": "xz-utils",
    "unshare": "util-linux",
} | ({} if os.geteuid() == 0 else {"newuidmap": "uidmap"})
FILES = {BINFMT: "qemu-user-static", KEYRING: "debian-archive-keyring"}


class HostError(Exception):
    """This computer cannot build the machine; the message says what to do."""


def require_packages(programs: dict[str, str], files: dict[Path, str]) -> None:
    """Each comes with the name of the Debian package that has it."""
    missing = [package for program, package in programs.items() if not shutil.which(program, path=PATH)]
    missing += [package for path, package in files.items() if not path.exists()]
    if missing:
        raise HostError(f"The emulated machine needs more packages. Run: sudo apt install {' '.join(missing)}")


def cache_folder() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pixelspan" / "vm"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def debian_mirror() -> str:
    if mirror := os.environ.get("DEBIAN_MIRROR"):
        return mirror
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    if mirrors := subprocess.run(query, capture_output=True, text=True).stdout.split():
        return mirrors[0]
    raise HostError("apt knows no Debian mirror. Run `sudo apt update`, or set DEBIAN_MIRROR to the address of one.")
