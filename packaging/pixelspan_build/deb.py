"""The Debian package: a tree of files, and then one file."""

import gzip
import hashlib
import shutil
import tempfile
from email.utils import formatdate
from pathlib import Path
from string import Template

from pixelspan import __version__
from pixelspan.config.file import history, named
from pixelspan.control import master_file
from pixelspan.events import file as events_file
from pixelspan.host.machine import PACKAGED_UNIT_FOLDER, UNIT_NAME
from pixelspan.install.unit import PACKAGED_PYTHON, packaged_unit
from pixelspan.library.backup import layout
from pixelspan.peers import folder as peers
from pixelspan_build import libraries, target
from pixelspan_build.host import CHECKOUT, PACKAGING, BuildError, pip, require_packages, run
from pixelspan_build.libraries import SITE_PACKAGES
from pixelspan_root.update.signature import KEYS_FOLDER, sign

MAX_BYTES = 40 * 10**6
FORMATS = {
    "peers": peers.FORMAT,
    "backup": layout.FORMAT,
    "history": history.FORMAT,
    "master": master_file.FORMAT,
    "named": named.FORMAT,
    "events": events_file.FORMAT,
}
"""The version of each stored format. An update with an older one is refused."""
NETWORK_DEFAULTS = "network/90-pixelspan.conf", "usr/lib/NetworkManager/conf.d/90-pixelspan.conf"
_DEBIAN = PACKAGING / "debian"
_DOCS = "usr/share/doc/pixelspan"
_SCRIPTS = ("postinst", "prerm", "postrm")
_COPIES = {
    "debian/pixelspan": "usr/bin/pixelspan",
    "debian/sysusers.conf": "usr/lib/sysusers.d/pixelspan.conf",
    "debian/lintian-overrides": "usr/share/lintian/overrides/pixelspan",
    NETWORK_DEFAULTS[0]: NETWORK_DEFAULTS[1],
}


def build_package(folder: Path, key: Path | None, quick: bool) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        tree = Path(scratch, "tree")
        stage(tree, key)
        return pack(tree, folder, __version__, key, quick)


def stage(tree: Path, key: Path | None) -> None:
    """Everything that is installed. `key` is the private key whose signature later updates must have."""
    require_packages(target.PROGRAMS | {"ssh-keygen": "openssh-client"}, target.FILES)
    if key:
        if not key.is_file():
            raise BuildError(f"The key {key} does not exist. Make one with: ssh-keygen -t ed25519 -f {key}")
        _write(inside(tree, KEYS_FOLDER) / "release.pub", run("ssh-keygen", "-y", "-f", key))
    code = inside(tree, SITE_PACKAGES)
    pip("install", "--no-deps", "--no-compile", "--target", code, CHECKOUT, CC=f"{target.COMPILER} -s")
    shutil.rmtree(code / "bin")
    libraries.forget_the_installer(code)
    target.compile_bytecode(code, SITE_PACKAGES)
    shutil.copytree(libraries.cached_libraries(), code, dirs_exist_ok=True)
    stage_system_files(tree, libraries.licences(code))


def stage_system_files(tree: Path, licences: dict[str, list[Path]]) -> None:
    python = inside(tree, PACKAGED_PYTHON)
    python.parent.mkdir(parents=True)
    python.symlink_to(f"../../../bin/{target.PYTHON}")
    _write(python.parent.parent / "pyvenv.cfg", "home = /usr/bin\ninclude-system-site-packages = false\n")
    for name, path in _COPIES.items():
        _write(tree / path, (PACKAGING / name).read_text())
    units = Path(shutil.copytree(PACKAGING / "units", inside(tree, PACKAGED_UNIT_FOLDER)))
    _write(units / UNIT_NAME, packaged_unit())
    enabled = " ".join(unit.name for unit in sorted(units.iterdir()) if "[Install]" in unit.read_text())
    for name in _SCRIPTS:
        _write(tree / "DEBIAN" / name, (_DEBIAN / name).read_text().replace("@UNITS@", enabled))
    listed = "".join(f"\n{name}\n" + "".join(f"  {path}\n" for path in paths) for name, paths in licences.items())
    others = f"The package also holds these libraries. Their licences are in\n{SITE_PACKAGES}:\n{listed}"
    _write(tree / _DOCS / "copyright", f"{(CHECKOUT / 'LICENSE').read_text()}\n{others}")
    _write(tree / _DOCS / "NEWS.gz", (CHECKOUT / "CHANGELOG.md").read_text())


def pack(tree: Path, folder: Path, version: str, key: Path | None, quick: bool) -> Path:
    """`quick` makes a larger file in a tenth of the time."""
    target.require_arm_code(tree)
    _describe(tree, version)
    package = folder / f"pixelspan_{version}_arm64.deb"
    folder.mkdir(parents=True, exist_ok=True)
    run("dpkg-deb", "--root-owner-group", *(("-Zzstd", "-z3") if quick else ("-Zxz",)), "--build", tree, package)
    if (size := package.stat().st_size) > MAX_BYTES and not quick:
        package.unlink()
        raise BuildError(f"The package would be {size / 1e6:.1f} MB, of {MAX_BYTES / 1e6:g}. Leave something out.")
    if key:
        sign(package, key)
    return package


def inside(tree: Path, path: Path) -> Path:
    return tree / path.relative_to("/")


def _describe(tree: Path, version: str) -> None:
    """Writes what dpkg reads, and gives each file the permissions that Debian expects."""
    fields = {"version": version, "date": formatdate(), "python": target.PYTHON}
    _write(tree / _DOCS / "changelog.gz", Template((_DEBIAN / "changelog").read_text()).substitute(fields))
    sums, size = [], 0
    for path in sorted(path for path in (tree, *tree.rglob("*")) if not path.is_symlink()):
        is_control = path.parent == tree / "DEBIAN"
        runs = path.name in _SCRIPTS if is_control else path.parent == tree / "usr/bin"
        path.chmod(0o755 if runs or path.is_dir() else 0o644)
        if path.is_file() and not is_control:
            content = path.read_bytes()
            sums.append(f"{hashlib.md5(content, usedforsecurity=False).hexdigest()}  {path.relative_to(tree)}\n")
            size += len(content) // 1024 + 1
    _write(tree / "DEBIAN/md5sums", "".join(sums))
    formats = ", ".join(f"{name}={number}" for name, number in FORMATS.items())
    control = Template((_DEBIAN / "control").read_text()).substitute(fields, size=size, formats=formats)
    _write(tree / "DEBIAN/control", control)


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(text.encode(), mtime=0) if path.suffix == ".gz" else text.encode())
    path.chmod(0o644)
