import errno
import os
import pty
import re
import shlex
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from pixelspan.errors import Failure
from pixelspan.host.accounts import Account, find_account
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.edits import Edit
from pixelspan.install.doctor.saving import save_edits
from tests.support.pi_trees import CMDLINE_TXT, CONFIG_TXT, STOCK_CMDLINE, STOCK_CONFIG_TXT
from tests.support.programs import PIXELSPAN

SPI = 'driver = "spi"\ndevice = "/dev/spidev0.0"'
PIO = 'driver = "pio"\ndevice = "/dev/leds0"'
ADDED = b"# Added by pixelspan doctor --fix\n[all]\ndtparam=spi=on\n"
RULES = "etc/udev/rules.d/99-pixelspan.rules"
on_a_pi5 = pytest.mark.parametrize("board", ["pi5"])


def read(tree, name):
    return (tree.root / name).read_bytes()


def test_a_new_pi_is_left_needing_only_a_reboot(new, doctor, fix):
    assert "--fix" in doctor(new, [SPI]).stdout.splitlines()[-1]
    done = fix(new, SPI)
    assert done.exit_code == 0
    assert "\n+dtparam=spi=on\n" in done.stdout
    assert done.stdout.endswith("sudo reboot\n")
    assert "Still to do" not in done.stdout
    assert read(new, CONFIG_TXT).startswith(STOCK_CONFIG_TXT.encode() + b"\n" + ADDED)
    assert read(new, CMDLINE_TXT).decode() == f"{STOCK_CMDLINE} spidev.bufsiz=65536\n"
    assert doctor(new, [SPI]).exit_code == 1


@on_a_pi5
def test_the_commands_given_undo_each_run_and_no_backup_is_overwritten(new, fix):
    def without_backups():
        return {path: content for path, content in new.contents().items() if path.suffix != ".bak"}

    runs = [(without_backups(), fix(new, output).stdout) for output in (SPI, 'driver = "dpi"\ngpio = 22')]
    for before, printed in reversed(runs):
        assert without_backups() != before
        for command in re.findall(r"^    sudo ((?:cp|rm) .*)", printed, re.MULTILINE):
            subprocess.run(shlex.split(command), check=True)
        assert without_backups() == before


@on_a_pi5
@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"", ADDED),
        (b"a=1", b"a=1\n\n" + ADDED.rstrip()),
        (b"\xef\xbb\xbfa=1\r\n\r\n", b"\xef\xbb\xbfa=1\r\n\r\n" + ADDED.replace(b"\n", b"\r\n")),
        (b"# caf\xe9\n[none]\n\x1a", b"# caf\xe9\n[none]\n\n" + ADDED + b"\x1a"),
    ],
)
def test_config_txt_keeps_its_bytes(new, fix, before, after):
    new.write(CONFIG_TXT, before)
    fix(new, SPI)
    assert read(new, CONFIG_TXT) == after
    assert read(new, f"{CONFIG_TXT}.pixelspan-1.bak") == before


@on_a_pi5
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("root=a", "root=a NEW"),
        ("\ufeffroot=a  b \r\n", "\ufeffroot=a  b NEW \r\n"),
        ("spidev.bufsiz=1 root=a\n", "NEW root=a\n"),
        ("root=a\nspidev.bufsiz=65536\n", "root=a NEW\n"),
        ("\nroot=a\nspidev.bufsiz=9 b\n", "\nroot=a NEW\nb\n"),
        ('root=a b="c -- d" -- single\n', 'root=a b="c -- d" NEW -- single\n'),
    ],
)
def test_cmdline_txt_gains_no_line(new, fix, before, after):
    new.write(CMDLINE_TXT, before)
    fix(new, SPI)
    assert read(new, CMDLINE_TXT).decode() == after.replace("NEW", "spidev.bufsiz=65536")


@on_a_pi5
def test_an_overlay_is_changed_in_the_file_and_section_where_it_applies(new, fix):
    line = "dtoverlay=ws2812-pio,gpio=22,num_leds=5"
    new.append(CONFIG_TXT, "[all]\ninclude leds.txt\n")
    new.write("boot/firmware/leds.txt", f"[pi4]\r\n{line}\r\n[pi5]\r\n{line} # roof\r\na=1\r\n")
    config = read(new, CONFIG_TXT)
    fix(new, PIO)
    changed = f"[pi4]\r\n{line}\r\n[pi5]\r\n#{line} # roof\r\n{line}00,dev_name=leds0\r\na=1\r\n"
    assert read(new, "boot/firmware/leds.txt").decode() == changed
    assert read(new, CONFIG_TXT) == config


@on_a_pi5
def test_a_change_that_a_later_line_would_undo_stays_advice(new, fix):
    new.boot_with("dtoverlay=ws2812-pio\ndtparam=num_leds=5")
    before = new.contents()
    done = fix(new, PIO)
    assert (done.exit_code, new.contents()) == (1, before)
    assert "take num_leds out" in done.stdout


@pytest.mark.parametrize("board", ["pi4"])
def test_audio_and_the_serial_port(new, fix):
    new.append("proc/modules", "snd_bcm2835 24576 0 - Live 0x0\n")
    fix(new, 'driver = "ws281x"\ngpio = 18')
    assert read(new, "etc/modprobe.d/pixelspan.conf") == b"blacklist snd_bcm2835\n"
    fix(new, serial := 'driver = "adalight"\ndevice = "/dev/serial0"\nbaud = 2000000')
    assert read(new, CONFIG_TXT).endswith(b"\nenable_uart=1\n")
    new.write("dev/serial0", "", 0o666)
    fix(new, serial)
    assert read(new, CMDLINE_TXT).decode() == STOCK_CMDLINE.removeprefix("console=serial0,115200 ") + "\n"


@on_a_pi5
def test_a_udev_rule_is_added_and_joining_its_group_is_left_to_do(new, fix, monkeypatch):
    monkeypatch.setattr(Machine, "account", Account("guest", 54321, frozenset()))
    new.add_pio("leds0", 500)
    new.write("dev/leds0", "", 0o600)
    new.write(RULES, "# mine\n")
    done = fix(new, PIO)
    assert read(new, RULES) == b'# mine\nKERNEL=="leds0", GROUP="gpio", MODE="0660"\n'
    assert "sudo usermod -aG gpio guest" in done.stdout.partition("Still to do")[2]
    assert done.exit_code == 1


@on_a_pi5
@pytest.mark.parametrize("name", ['a\\", MODE=\\"0666', "*", "a b", "a" * 90])
def test_an_odd_device_name_reaches_no_file(new, fix, name):
    before = new.contents()
    done = fix(new, f'driver = "pio"\ndevice = "/dev/{name}"')
    assert (done.exit_code, new.contents()) == (2, before)
    assert "short name of letters and digits" in done.stderr


@on_a_pi5
@pytest.mark.parametrize("name", ['a", MODE="0666', "tty*"])
def test_an_odd_device_name_gets_no_rule(new, fix, monkeypatch, name):
    monkeypatch.setattr(Machine, "account", Account("guest", 54321, frozenset()))
    new.write(f"dev/{name}", "", 0o600)
    assert "No udev rule can name it" in fix(new, f"driver = 'adalight'\ndevice = '/dev/{name}'\nbaud = 2000000").stdout
    assert not (new.root / RULES).exists()


@on_a_pi5
@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        (CMDLINE_TXT, None, "does not exist"),
        (CMDLINE_TXT, b"\n", "is empty"),
        (CONFIG_TXT, "a=1\n".encode("utf-16"), "is not plain text"),
    ],
)
def test_a_boot_file_that_cannot_be_trusted_stops_every_change(new, fix, name, content, words):
    new.remove(name) if content is None else new.write(name, content)
    before = new.contents()
    done = fix(new, SPI)
    assert (done.exit_code, new.contents()) == (2, before)
    assert f"{name}: {words}" in done.stderr


@on_a_pi5
def test_a_link_out_of_the_root_is_not_followed(new, fix, tmp_path):
    (new.root / CMDLINE_TXT).rename(tmp_path / "other.txt")
    (new.root / CMDLINE_TXT).symlink_to(tmp_path / "other.txt")
    assert "which is outside" in fix(new, SPI).stderr
    assert (tmp_path / "other.txt").read_text() == f"{STOCK_CMDLINE}\n"


@on_a_pi5
def test_without_a_terminal_or_yes_it_only_shows(new, doctor):
    before = new.contents()
    done = doctor(new, [SPI], "--fix")
    assert (done.exit_code, new.contents()) == (1, before)
    assert "+dtparam=spi=on" in done.stdout
    assert "Add --yes" in done.stderr
    assert doctor(new, [SPI], "--yes").exit_code == 2


@on_a_pi5
@pytest.mark.parametrize(("answer", "changes"), [(b"y\n", True), (b"\n", False)])
def test_in_a_terminal_it_asks(new, answer, changes):
    ours, theirs = pty.openpty()
    with os.fdopen(ours, "wb", 0) as keyboard, os.fdopen(theirs, "rb") as terminal:
        keyboard.write(answer)
        command = [*PIXELSPAN, "doctor", "--fix", "--root", new.root]
        done = subprocess.run(command, stdin=terminal, capture_output=True, text=True, timeout=120, check=False)
    assert "Change 1 file? [y/N]" in done.stdout
    assert (ADDED in read(new, CONFIG_TXT)) == changes


@on_a_pi5
@pytest.mark.parametrize(
    ("call", "result", "words"),
    [
        ("access", False, r"needs root.* sudo .* -m pixelspan doctor .*show.toml .*--fix --yes"),
        ("statvfs", SimpleNamespace(f_flag=os.ST_RDONLY), r"mounted read-only.* sudo mount -o remount,rw /"),
    ],
)
def test_it_says_why_it_may_not_write(new, fix, monkeypatch, call, result, words):
    real, before = getattr(os, call), new.contents()
    monkeypatch.setattr(os, call, lambda path, *rest: result if "boot/firmware" in str(path) else real(path, *rest))
    done = fix(new, SPI)
    assert (done.exit_code, new.contents()) == (1, before)
    assert re.search(words, done.stderr)


@on_a_pi5
@pytest.mark.parametrize("failing", [CMDLINE_TXT, f"{CONFIG_TXT}.pixelspan-1.bak", CONFIG_TXT])
def test_a_full_partition_leaves_every_file_as_it_was(new, fix, monkeypatch, failing):
    def fsync(descriptor):
        if re.fullmatch(rf"\.{Path(failing).name}\.\w+\.tmp", Path(f"/proc/self/fd/{descriptor}").readlink().name):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    before = new.contents()
    done = fix(new, SPI)
    assert (done.exit_code, new.contents()) == (1, before)
    assert "is full. Nothing was changed." in done.stderr


def test_a_file_edited_while_the_question_stood_is_left_alone(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    first.write_text("old")
    second.write_text("edited")
    with pytest.raises(Failure, match="second was edited meanwhile"):
        save_edits([Edit(first, b"old", b"new"), Edit(second, b"old", b"new")])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"first": "old", "second": "edited"}


@on_a_pi5
def test_under_sudo_access_is_judged_for_the_caller_or_the_units_user(new, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setenv("SUDO_UID", str(find_account("nobody").uid))
    assert Machine(new.root).account.name == "nobody"
    new.write("etc/systemd/system/pixelspan.service", "User=daemon\n")
    assert Machine(new.root).account.name == "daemon"
