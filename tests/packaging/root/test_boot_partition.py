import errno
import os
import re
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from pixelspan_root.boot_partition import DROP_IN, take_files
from tests.support.programs import ROOT
from tests.support.root_service import FolderSystem

BOOT, STATE = Path("/boot/firmware"), Path("/var/lib/pixelspan")


@pytest.fixture
def system(tmp_path):
    return FolderSystem(tmp_path)


def names(system, folder):
    return sorted(path.name for path in system.path(folder).iterdir())


def test_the_newest_backup_is_handed_over_once(system):
    for age, name in enumerate(["._garage-backup-3.zip", "Garage-Backup-2027-01-02 (1).ZIP", "pixelspan.zip"]):
        system.write(BOOT / name, name)
        os.utime(system.path(BOOT / name), (0, 9 - age))
    take_files(system)
    assert system.read(STATE / "restore.zip") == "Garage-Backup-2027-01-02 (1).ZIP"
    assert names(system, BOOT)[1:] == ["Garage-Backup-2027-01-02 (1).ZIP.used", "pixelspan.zip.unused"]
    system.remove(STATE / "restore.zip")
    take_files(system)
    assert names(system, STATE) == []


def test_a_new_token_leaves_the_boot_partition_and_follows_no_link(system):
    system.write(BOOT / "pixelspan-token.txt.txt", "a new token" + "\n" * 9000)
    system.write("/etc/shadow", "secret")
    system.path(STATE).mkdir(parents=True)
    system.path(STATE / "new-token").symlink_to(system.path("/etc/shadow"))
    take_files(system)
    given = system.path(STATE / "new-token")
    assert (given.read_text().strip(), given.stat().st_size, given.lstat().st_mode) == ("a new token", 4096, 0o100600)
    assert (system.read("/etc/shadow"), names(system, BOOT)) == ("secret", [])


def test_a_backup_that_cannot_be_marked_as_used_is_not_restored(system, monkeypatch, caplog):
    def replace(path, target, real=Path.replace):
        if "firmware" in path.parts:
            raise OSError(errno.EROFS, "Read-only file system", str(path))
        return real(path, target)

    system.write(BOOT / "a-backup.zip", "zip")
    monkeypatch.setattr(Path, "replace", replace)
    take_files(system)
    assert names(system, STATE) == []
    assert "a-backup.zip could not be used: Read-only file system." in caplog.text


def test_the_service_is_root_for_as_long_as_the_card_says_so(system):
    system.write(STATE / "pixelspan-run-as-root", "")
    take_files(system)
    assert not system.path(DROP_IN).exists()
    system.write(BOOT / "pixelspan-run-as-root.txt", "")
    take_files(system)
    take_files(system)
    assert "User=root" in system.read(DROP_IN)
    system.remove(BOOT / "pixelspan-run-as-root.txt")
    take_files(system)
    assert not system.path(DROP_IN).exists()
    assert system.commands == [("systemctl", "daemon-reload")] * 2


@pytest.mark.parametrize(
    "name",
    ["pixelspan.zip", "a-backup.zip", "pixelspan-token.txt", "pixelspan-reset-network.txt", "pixelspan-run-as-root"],
)
def test_the_unit_starts_for_a_file_with_any_capitals(name):
    unit = (ROOT / "packaging/units/pixelspan-boot.service").read_text()
    patterns = re.findall(r"^ConditionPathExistsGlob=\|(.*)", unit, re.M)
    for spelling in (name, name.upper()):
        assert any(fnmatchcase(str(BOOT / spelling), pattern) for pattern in patterns)
