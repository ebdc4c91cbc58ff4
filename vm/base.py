"""The image that stands in for Raspberry Pi OS Lite, built once and cached."""

import os
from pathlib import Path

from pixelspan_build import host
from vm.namespace import run_as_root

_HERE = Path(__file__).parent
_BINFMT = Path("/usr/lib/binfmt.d/qemu-aarch64.conf")
_PROGRAMS = {
    "qemu-system-aarch64": "qemu-system-arm",
    "mmdebstrap": "mmdebstrap",
    "arch-test": "arch-test",
    "mkfs.ext4": "e2fsprogs",
    "sfdisk": "fdisk",
    "mcopy": "mtools",
    "dtc": "device-tree-compiler",
    "depmod": "kmod",
    "cpio": "cpio",
    "xz": "xz-utils",
    "unshare": "util-linux",
    "chromium": "chromium",
} | ({} if os.geteuid() == 0 else {"newuidmap": "uidmap"})


def cached_base() -> Path:
    host.require_packages(_PROGRAMS, {_BINFMT: "qemu-user-static", host.KEYRING: "debian-archive-keyring"})
    root, recipe, guest = _cached_root(), _HERE / "build-base.sh", _HERE / "guest"
    made_from = b"".join(path.read_bytes() for path in (recipe, *sorted(guest.iterdir())) if path.is_file())
    return host.cached("base", made_from + bytes(root), lambda out: run_as_root(recipe, out, root, guest)) / "base.img"


def _cached_root() -> Path:
    recipe = _HERE / "build-root.sh"

    def make(out: Path) -> None:
        run_as_root(recipe, out / "root.tar", host.debian_mirror(), host.KEYRING, _BINFMT)

    return host.cached("root", recipe.read_bytes(), make) / "root.tar"
