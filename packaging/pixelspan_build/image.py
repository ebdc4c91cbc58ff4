"""The card: Raspberry Pi OS Lite, with the package and a unit that installs it at the first boot.

Nothing is mounted, so this needs no root. The partitions stay as they are, since the first boot grows the second.
"""

import hashlib
import json
import lzma
import math
import re
import shutil
import struct
import tempfile
from datetime import date
from email.parser import HeaderParser
from pathlib import Path

from pixelspan_build.deb import NETWORK_DEFAULTS
from pixelspan_build.host import CHECKOUT, PACKAGING, BuildError, require_packages, run

INSTALLER = PACKAGING / "card/pixelspan-install.service"
PACKAGE_ON_CARD = "/var/cache/pixelspan.deb"
_UNITS = "/etc/systemd/system"
_USE_LITE = "Use the 64-bit Raspberry Pi OS Lite that is based on Debian 13 (Trixie), as a .img or .img.xz file."
_SECTOR, _LINUX, _XZ = 512, 0x83, b"\xfd7zXZ\0"
_SPARE_BYTES = 20 * 2**20
_BOARDS = {"Raspberry Pi 5": "pi5-64bit", "Raspberry Pi 4": "pi4-64bit", "Raspberry Pi 3 or Zero 2 W": "pi3-64bit"}


class _RootPartition:
    """debugfs ends with status 0 whatever happens, so what it writes must be read back."""

    def __init__(self, folder: Path, base: Path) -> None:
        """The image is `card.img` in `folder`, so that no path has to be quoted for debugfs."""
        self._folder = folder
        with (folder / "card.img").open("rb") as file:
            record = file.read(_SECTOR).ljust(_SECTOR)
        kind, start, sectors = struct.unpack_from("<4xB3xII", record, 462)
        if record[510:] != b"\x55\xaa" or kind != _LINUX:
            raise BuildError(f"{base} is not a card's image with Linux on its second partition. {_USE_LITE}")
        if (start + sectors) * _SECTOR > (folder / "card.img").stat().st_size:
            raise BuildError(f"{base} is cut short. Download it again.")
        self._name = f"card.img?offset={start * _SECTOR}"
        try:
            self.check()
        except BuildError:
            raise BuildError(f"{base} has a damaged file system. Download it again.") from None

    def ask(self, request: str, *options: str) -> str:
        return run("debugfs", *options, "-R", request, self._name, folder=self._folder)

    def free_bytes(self) -> int:
        return math.prod(map(int, re.findall(r"^(?:Free blocks|Block size): +(\d+)$", self.ask("stats -h"), re.M)))

    def put(self, source: Path, path: str) -> None:
        copy, back = self._folder / "file", self._folder / "back"
        shutil.copyfile(source, copy)
        copy.chmod(0o644)
        back.write_bytes(b"")
        self.ask(f"write {copy.name} {path}", "-w")
        self.ask(f"dump {path} {back.name}")
        if back.read_bytes() != source.read_bytes():
            raise BuildError(f"{path} could not be written to the image. {_USE_LITE}")

    def link(self, path: str, destination: str) -> None:
        self.ask(f"symlink {path} {destination}", "-w")
        if "Type: symlink" not in self.ask(f"stat {path}"):
            raise BuildError(f"{path} could not be made in the image. {_USE_LITE}")

    def check(self) -> None:
        run("e2fsck", "-fn", self._name, folder=self._folder)


def build_image(base: Path, package: Path, folder: Path, url: str | None, quick: bool) -> tuple[Path, Path]:
    """Gives the image and its manifest. `url` is the folder where they will be published. `quick` does not compress."""
    require_packages({"debugfs": "e2fsprogs", "xz": "xz-utils"}, {})
    control = dict(HeaderParser().parsestr(run("dpkg-deb", "--field", package)))
    image = folder / f"pixelspan-{control['Version']}.img{'' if quick else '.xz'}"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        card = Path(scratch, "card.img")
        _unpack(base, card)
        root = _RootPartition(card.parent, base)
        _require_room_and_dependencies(root, base, control, package.stat().st_size)
        root.put(package, PACKAGE_ON_CARD)
        # NetworkManager starts before the package is installed, and the first boot may find no DHCP server.
        root.put(PACKAGING / NETWORK_DEFAULTS[0], f"/{NETWORK_DEFAULTS[1]}")
        root.put(INSTALLER, f"{_UNITS}/{INSTALLER.name}")
        root.link(f"{_UNITS}/multi-user.target.wants/{INSTALLER.name}", f"{_UNITS}/{INSTALLER.name}")
        root.check()
        with card.open("rb") as file:
            unpacked = {
                "extract_size": card.stat().st_size,
                "extract_sha256": hashlib.file_digest(file, "sha256").hexdigest(),
            }
        if not quick:
            run("xz", "--threads=0", "-3", card)
        next(card.parent.glob("card.img*")).replace(image)
    return image, _write_manifest(image, control["Version"], unpacked, url)


def _unpack(base: Path, card: Path) -> None:
    try:
        with base.open("rb") as file:
            is_compressed = file.read(len(_XZ)) == _XZ
        if is_compressed:
            with lzma.open(base) as source, card.open("wb") as copy:
                shutil.copyfileobj(source, copy)
        else:
            run("cp", "--sparse=always", "--no-preserve=mode", "--", base, card)
    except (EOFError, lzma.LZMAError):
        raise BuildError(f"{base} is damaged or cut short. Download it again.") from None
    except OSError as error:
        raise BuildError(f"{base} cannot be unpacked: {error.strerror}. Check the path, and the free space.") from None


def _require_room_and_dependencies(root: _RootPartition, base: Path, control: dict[str, str], size: int) -> None:
    """The first boot may have no network."""
    installed = re.findall(
        r"^Package: (\S+)$.*?^Architecture: (\S+)$", root.ask("cat /var/lib/dpkg/status"), re.M | re.S
    )
    if ("dpkg", control["Architecture"]) not in installed:
        raise BuildError(f"{base} is not a system for 64-bit ARM. {_USE_LITE}")
    names = {name for name, _ in installed}
    if missing := [name for each in control["Depends"].split(",") if (name := each.split()[0]) not in names]:
        raise BuildError(f"{base} lacks {', '.join(missing)}. {_USE_LITE}")
    if control["Package"] in names or root.ask(f"stat {PACKAGE_ON_CARD}"):
        raise BuildError(f"{base} holds Pixelspan already. {_USE_LITE}")
    if (free := root.free_bytes()) < (wanted := size + 1024 * int(control["Installed-Size"]) + _SPARE_BYTES):
        raise BuildError(f"{base} has {free >> 20} MB free, and Pixelspan needs {wanted >> 20}. {_USE_LITE}")


def _write_manifest(image: Path, version: str, unpacked: dict[str, object], url: str | None) -> Path:
    """Imager offers its settings for Wi-Fi and the host name only for an image that a manifest describes."""
    icon = Path(shutil.copyfile(CHECKOUT / "bridge/pixelspan/web/page/icon.svg", image.with_name("pixelspan.svg")))
    place = (url or image.absolute().parent.as_uri()).rstrip("/")
    about = {"description": "A pixel controller for sACN, Art-Net and DDP", "icon": f"{place}/{icon.name}"}
    boards = [{"name": name, "tags": [tag], "matching_type": "exclusive", **about} for name, tag in _BOARDS.items()]
    entry = {
        "name": f"Pixelspan {version}",
        **about,
        "url": f"{place}/{image.name}",
        "release_date": date.today().isoformat(),
        "image_download_size": image.stat().st_size,
        **unpacked,
        "init_format": "cloudinit-rpi",
        "devices": list(_BOARDS.values()),
    }
    manifest = image.with_name(f"pixelspan-{version}.rpi-imager-manifest")
    manifest.write_text(json.dumps({"imager": {"devices": boards}, "os_list": [entry]}, indent=2) + "\n")
    return manifest
