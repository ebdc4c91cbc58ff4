"""Updates, with the real ssh-keygen, and the real dpkg kept to a folder."""

import os
import shutil
import subprocess
import tarfile

import pytest

from pixelspan_root.update import install
from tests.support.programs import require_program
from tests.support.root_service import FolderSystem
from tests.support.updates import PAGE, PROGRAM, Appliance, new_key, package


class PowerCut(BaseException):
    pass


@pytest.fixture(scope="module")
def key(tmp_path_factory):
    return new_key(tmp_path_factory.mktemp("keys") / "release")


@pytest.fixture(scope="module")
def newer(key):
    return package("2.0", key, Depends="missing | base (>= 0.9~a), provided (<< 1.1)")


@pytest.fixture
def pi(tmp_path, key):
    pi = Appliance(FolderSystem(tmp_path / "board"), key)
    (pi.state / "show.toml").write_text("old")
    return pi


def test_an_update_is_installed_and_can_be_rolled_back(pi, newer):
    before = pi.files()
    assert pi.status() == {"installed": "1.0", "previous": None, "last": None}
    assert "no earlier version" in pi.system.ask("roll_back", **PAGE)["error"]
    assert pi.upload(newer) == {"result": {"version": "2.0"}}
    pi.run_unit()
    last = {"state": "installed", "from": "1.0", "to": "2.0", "message": "Version 2.0 is installed."}
    assert pi.status() == {"installed": "2.0", "previous": "1.0", "last": last}
    assert (pi.root / PROGRAM).read_text() == "2.0"
    assert os.listdir(pi.state) == ["show.toml"]  # noqa: PTH208
    pi.recover()  # as at every boot
    assert pi.system.ask("roll_back", **PAGE) == {"result": {"version": "1.0"}}
    pi.run_unit()
    assert pi.files() == before
    assert (pi.status()["installed"], pi.status()["previous"]) == ("1.0", "2.0")


def test_what_is_wrong_with_a_package_is_told_and_nothing_changes(pi, key, newer, tmp_path):
    refused = {
        "not a package": b"PK\3\4",
        "not signed": package("2.0"),
        "its end is missing": newer[:-1],
        "altered or damaged": newer.replace(b"2.0", b"2.1", 2),
        "key that this Pi does not know": package("2.0", new_key(tmp_path / "stranger")),
        'is "sudo", and not Pixelspan': package("2.0", key, Package="sudo"),
        "for amd64 machines": package("2.0", key, Architecture="amd64"),
        "installed already": package("1.0", key),
        "too old to read what 1.0 has stored (history)": package(
            "0.9", key, **{"Pixelspan-Formats": "backup=1, history=1"}
        ),
        "it needs base (>> 1.0), python3": package("2.0", key, Depends="base (>> 1.0), python3"),
        "more room": package("2.0", key, **{"Installed-Size": 10**12}),
    }
    before = pi.files("usr"), pi.files("var/lib/dpkg")
    for reason, content in refused.items():
        assert reason in pi.upload(content)["error"]
    assert (pi.files("usr"), pi.files("var/lib/dpkg")) == before
    assert not pi.files("etc") and not pi.files("var/lib/pixelspan-root")
    assert all(command[0] != "systemd-run" for command in pi.system.commands)


def test_an_owner_adds_a_key_on_the_boot_partition_as_windows_saves_it(pi, tmp_path):
    own = new_key(tmp_path / "own")
    pi.system.write("/boot/firmware/Pixelspan.pub.txt", f"{own.with_suffix('.pub').read_text()}\r\n".encode("utf-16"))
    assert pi.upload(package("2.0", own)) == {"result": {"version": "2.0"}}


@pytest.mark.parametrize("make", [os.symlink, os.link, lambda _, name: os.mkfifo(name), lambda _, name: name.mkdir()])
def test_only_an_ordinary_file_is_taken(pi, newer, make):
    pi.system.write("/elsewhere.deb", newer)
    make(pi.root / "elsewhere.deb", pi.state / "update.deb")
    assert "update.deb" in pi.system.ask("update", **PAGE)["error"]


def test_an_upload_that_is_swapped_after_its_check_is_not_what_is_installed(pi, newer):
    pi.upload(newer)
    (pi.state / "update.deb").write_bytes(package("6.6"))
    pi.run_unit()
    assert pi.status()["installed"] == "2.0"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda pi: pi.system.pages.pop("/"), "Its page did not answer."),
        (lambda pi: pi.system.pages.pop("/api/system/update"), "Its root service did not answer."),
        (lambda pi: pi.answer("config_broken"), "It cannot read the config."),
        (
            lambda pi: (pi.system.pages.clear(), pi.system.replies.update({("systemctl", "show"): "3\n"})),
            "It stopped each time that it was started.",
        ),
    ],
)
def test_a_version_that_does_not_work_is_taken_back_with_what_it_stored(pi, newer, spoil, cause):
    def start(_):
        (pi.state / "show.toml").write_text("migrated")
        spoil(pi)
        return ""

    before = pi.files()
    pi.system.replies["systemctl", "start"] = start
    pi.upload(newer)
    pi.run_unit()
    status = pi.status()
    assert (status["installed"], status["previous"], status["last"]["state"]) == ("1.0", None, "rolled_back")
    assert status["last"]["message"] == f"Version 2.0 did not work, so 1.0 is back. {cause}"
    assert pi.files() == before
    assert pi.files("var/lib/pixelspan") == {pi.state / "show.toml": b"old"}
    assert (pi.root.parent / "systemctl.log").read_text().endswith("pixelspan.service\n")


def test_no_sequence_is_copied_for_the_way_back(pi):
    (pi.state / "sequences").mkdir()
    for name in ("song.fseq", "SONG2.FSEQ", "wall.csv"):
        (pi.state / "sequences" / name).write_text("")
    install._save_state(pi.system)
    with tarfile.open(pi.state / ".before-update.tar") as saved:
        assert sorted(saved.getnames()) == [".", "./sequences", "./sequences/wall.csv", "./show.toml"]


def test_a_config_that_was_broken_before_does_not_stop_an_update(pi, newer):
    pi.answer("config_broken")
    pi.upload(newer)
    pi.run_unit()
    assert pi.status()["installed"] == "2.0"


def test_a_cut_after_any_step_ends_in_the_old_version_or_the_new(pi, newer, tmp_path, monkeypatch):
    old = pi.files()
    pi.upload(newer)
    shutil.copytree(pi.root, tmp_path / "card", symlinks=True)
    steps_left, ends = 0, []

    def cutting(step):
        def cut(*arguments, **options):
            nonlocal steps_left
            result = step(*arguments, **options)
            if (steps_left := steps_left - 1) == 0:
                if "--install" in arguments:
                    (pi.root / PROGRAM).write_text("")
                raise PowerCut
            return result

        return cut

    for name in ("run", "write", "remove"):
        monkeypatch.setattr(pi.system, name, cutting(getattr(pi.system, name)))
    while steps_left <= 0:
        shutil.rmtree(pi.root)
        shutil.copytree(tmp_path / "card", pi.root, symlinks=True)
        steps_left = len(ends) + 1
        try:
            install.install(pi.system)
        except PowerCut:
            pi.recover()
        unused, steps_left = steps_left, -1
        status = pi.status()
        ends.append(status["last"]["state"])
        assert (pi.root / PROGRAM).read_text() == status["installed"] == ("2.0" if ends[-1] == "installed" else "1.0")
        assert ends[-1] == "installed" or pi.files() == old
        assert (pi.state / "show.toml").read_text() == "old"
        steps_left = unused
    assert list(dict.fromkeys(ends)) == ["failed", "rolled_back", "installed"]


def test_nothing_interrupts_an_update(pi, newer):
    pi.upload(newer)
    pi.be_busy()
    assert pi.status()["last"]["state"] == "installing"
    for answer in (pi.upload(newer), pi.system.ask("reboot"), pi.system.ask("set_name", name="a")):
        assert "being installed" in answer["error"]
    pi.run_unit()
    assert pi.status()["installed"] == "2.0"


def test_systemd_takes_the_unit_that_recovers(pi, newer):
    pi.upload(newer)
    unit = pi.root / "etc/systemd/system/pixelspan-recover.service"
    checked = subprocess.run([require_program("systemd-analyze"), "verify", "--man=no", unit], capture_output=True)
    assert b"pixelspan-recover" not in checked.stderr
