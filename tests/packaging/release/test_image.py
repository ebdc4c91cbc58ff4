import hashlib
import json
import lzma
import struct

import pytest
from click.testing import CliRunner

from pixelspan_build import deb
from pixelspan_build.__main__ import main
from pixelspan_build.host import BuildError, run
from pixelspan_build.image import INSTALLER, PACKAGE_ON_CARD, build_image
from tests.support.programs import require_program

START = 2**20
LITE = "dpkg python3.13 libc6 libgcc-s1 libstdc++6 zlib1g openssh-client systemd tzdata"


@pytest.fixture
def package(tree, tmp_path):
    return deb.pack(tree, tmp_path, "1.2.3", None, quick=True)


def base_image(folder, packages=LITE, architecture="arm64", megabytes=28, units="multi-user.target.wants"):
    root, image = folder / "root", folder / "Pi OS (lite).img"
    for path in (f"etc/systemd/system/{units}", "var/cache", "var/lib/dpkg", "usr/lib/NetworkManager/conf.d"):
        (root / path).mkdir(parents=True)
    entries = [
        f"Package: {name}\nStatus: install ok installed\nArchitecture: {architecture}\n" for name in packages.split()
    ]
    (root / "var/lib/dpkg/status").write_text("\n".join(entries))
    table = struct.pack("<4xB3xII4xB3xII", 0xC, 8, 8, 0x83, START // 512, megabytes * 2048)
    image.write_bytes((bytes(446) + table).ljust(510, b"\0") + b"\x55\xaa" + b"boot" * 4096)
    options = ("-q", "-F", "-O", "^has_journal", "-E", f"offset={START}", "-d", root)
    run(require_program("mkfs.ext4"), *options, image, f"{megabytes}M")
    return image


def test_the_image_is_the_base_with_the_package_and_its_installer(package, tmp_path):
    base = base_image(tmp_path)
    before = base.read_bytes()
    (compressed := tmp_path / "lite.img.xz").write_bytes(lzma.compress(before, preset=0))
    options = {"base": compressed, "package": package, "folder": tmp_path / "out", "url": "https://example.org/a/"}
    done = CliRunner().invoke(main, ["image", *(f"--{key}={value}" for key, value in options.items())])
    assert done.exit_code == 0, done.output

    image = tmp_path / "out/pixelspan-1.2.3.img.xz"
    (tmp_path / "card").write_bytes(card := lzma.decompress(image.read_bytes()))
    assert (card[:START], len(card)) == (before[:START], len(before))

    def ask(request):
        return run("debugfs", "-R", request, f"card?offset={START}", folder=tmp_path)

    ask(f"dump {PACKAGE_ON_CARD} back")
    assert (tmp_path / "back").read_bytes() == package.read_bytes()
    assert PACKAGE_ON_CARD in ask(f"cat /etc/systemd/system/{INSTALLER.name}")
    assert "Type: symlink" in ask(f"stat /etc/systemd/system/multi-user.target.wants/{INSTALLER.name}")

    manifest = json.loads((tmp_path / "out/pixelspan-1.2.3.rpi-imager-manifest").read_text())
    (entry,) = manifest["os_list"]
    assert (entry["url"], entry["init_format"]) == (f"https://example.org/a/{image.name}", "cloudinit-rpi")
    assert (entry["extract_size"], entry["extract_sha256"]) == (len(card), hashlib.sha256(card).hexdigest())
    assert entry["image_download_size"] == image.stat().st_size
    assert [tag for board in manifest["imager"]["devices"] for tag in board["tags"]] == entry["devices"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"architecture": "armhf"}, "is not a system for 64-bit ARM"),
        ({"packages": LITE.replace("3.13", "3.11")}, "lacks python3.13"),
        ({"packages": f"{LITE} pixelspan"}, "holds Pixelspan already"),
        ({"megabytes": 8}, "MB free, and Pixelspan needs"),
        ({"units": "other"}, "could not be made in the image"),
    ],
)
def test_a_base_that_could_not_install_it_is_refused(options, cause, package, tmp_path):
    with pytest.raises(BuildError, match=cause):
        build_image(base_image(tmp_path, **options), package, tmp_path / "out", None, quick=True)
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda image: b"", "is not a card's image"),
        (lambda image: image[: 2 * START], "is cut short"),
        (lambda image: lzma.compress(image[:START])[:-20], "is damaged or cut short"),
        (lambda image: image[:START].ljust(len(image), b"\0"), "has a damaged file system"),
    ],
)
def test_a_damaged_download_is_refused(damage, cause, package, tmp_path):
    base = base_image(tmp_path)
    base.write_bytes(damage(base.read_bytes()))
    with pytest.raises(BuildError, match=cause):
        build_image(base, package, tmp_path / "out", None, quick=True)
