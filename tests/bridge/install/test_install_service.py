"""Units go to a temporary folder, and `systemctl` is a script that notes its arguments."""

import os
import pwd
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from tests.support.bridge import one_strip
from tests.support.programs import require_program

DRIVERS = {
    "virtual": "",
    "file": 'path = "frames/out.bin"',
    "spi": 'device = "/dev/spidev0.0"',
    "pio": 'device = "/dev/leds0"',
    "ws281x": "gpio = 18",
    "adalight": 'device = "/dev/serial/by-id/usb-1a86 USB-if00"',
    "ddp": 'host = "127.0.0.1"\nport = 9',
}


def config_for(driver, top=""):
    return one_strip(top=top).replace('"file"\npath = "out.bin"', f'"{driver}"\n{DRIVERS[driver]}')


class Installer:
    def __init__(self, folder):
        self.config = folder / "show" / "show.toml"
        self.unit = folder / "units" / "pixelspan.service"
        self.systemctl = folder / "bin" / "systemctl"
        for path in (self.config, self.unit, self.systemctl):
            path.parent.mkdir()
        self.systemctl.write_text('#!/bin/sh\necho "$@" >> "$0.log"\n')
        self.systemctl.chmod(0o755)

    def run(self, config, *options):
        self.config.write_text(config)
        arguments = ["install-service", str(self.config), "--unit-dir", str(self.unit.parent), *options]
        return CliRunner().invoke(main, arguments, env={"PATH": str(self.systemctl.parent)}, catch_exceptions=False)

    def lines(self, config, *options):
        done = self.run(config, "--print", *options)
        assert done.exit_code == 0, done.output
        return done.stdout.splitlines()

    @property
    def calls(self):
        log = self.systemctl.with_suffix(".log")
        return log.read_text().splitlines() if log.exists() else []

    def verified(self):
        """The unit as systemd understood it."""
        command = [require_program("systemd-analyze"), "verify", "--man=no", str(self.unit)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert (done.returncode, done.stderr) == (0, "")
        return subprocess.run(command, capture_output=True, text=True, env={"SYSTEMD_LOG_LEVEL": "debug"}).stdout


@pytest.fixture
def installer(tmp_path):
    return Installer(tmp_path)


@pytest.mark.parametrize("driver", DRIVERS)
def test_systemd_accepts_the_unit_for_each_driver(installer, driver):
    assert installer.run(config_for(driver)).exit_code == 0
    understood = installer.verified()
    assert "Type: notify" in understood
    assert "Restart: always" in understood
    assert installer.calls == ["daemon-reload", f"enable {installer.unit}", "restart pixelspan.service"]


def test_systemd_rates_the_unit_as_hardened(installer):
    installer.run(config_for("spi"), "--user", "daemon", "--no-start")
    command = [require_program("systemd-analyze"), "security", "--offline=true", "--threshold=30", installer.unit]
    rated = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert rated.returncode == 0, rated.stdout
    assert installer.calls == []


@pytest.mark.parametrize(
    ("driver", "devices"),
    [
        ("virtual", []),
        ("ddp", []),
        ("spi", ["/dev/spidev0.0", "char-spi"]),
        ("pio", ["/dev/leds0", "char-ws2812-pio-rp1"]),
        ("adalight", ['"/dev/serial/by-id/usb-1a86 USB-if00"', "char-ttyACM", "char-ttyUSB"]),
    ],
)
def test_a_driver_gets_its_devices_and_no_capability(installer, driver, devices):
    lines = installer.lines(config_for(driver), "--user", "daemon")
    assert {"User=daemon", "CapabilityBoundingSet=", "DevicePolicy=closed"} <= set(lines)
    assert [line for line in lines if line.startswith("DeviceAllow")] == [f"DeviceAllow={each} rw" for each in devices]
    assert not installer.unit.exists()
    assert installer.calls == []


@pytest.mark.parametrize(
    ("keys", "modules"),
    [
        ('driver = "dpi"\ngpio = 4', ["drm", "raspberrypi_gpiomem"]),
        ('driver = "ws281x"\ngpio = 18', ["raspberrypi_gpiomem"]),
        ('driver = "pio"\ndevice = "/dev/leds0"', ["rp1_mailbox", "ws2812_pio_rp1"]),
        ('driver = "spi"\ndevice = "/dev/spidev0.0"', ["spidev"]),
        ('driver = "dmx"\ndevice = "/dev/serial/by-id/usb-widget"', ["cdc_acm", "usbserial"]),
    ],
)
def test_the_unit_waits_for_the_modules_that_make_its_devices(installer, keys, modules):
    lines = installer.lines(config_for("virtual").replace('driver = "virtual"', keys))
    units = " ".join(f"modprobe@{module}.service" for module in modules)
    assert {f"After=network.target {units}", f"Wants={units}"} <= set(lines)


def test_only_ws281x_needs_root(installer):
    lines = installer.lines(config_for("ws281x"))
    assert {"User=root", "DeviceAllow=/dev/mem rw", "DeviceAllow=/dev/vcio rw"} <= set(lines)
    assert "CAP_SYS_RAWIO" in next(line for line in lines if line.startswith("CapabilityBoundingSet"))
    assert "needs root" in installer.run(config_for("ws281x"), "--user", "daemon").stderr


def test_the_xlights_port_gets_the_right_to_bind_it(installer):
    lines = installer.lines(config_for("virtual", '[xlights]\nupload_from = ["10.0.0.1"]'), "--user", "daemon")
    assert {"CapabilityBoundingSet=CAP_NET_BIND_SERVICE", "AmbientCapabilities=CAP_NET_BIND_SERVICE"} <= set(lines)


def test_it_runs_as_the_owner_of_the_configs_folder(installer):
    if os.geteuid() == 0:
        os.chown(installer.config.parent, pwd.getpwnam("daemon").pw_uid, -1)
        assert "CAP_CHOWN CAP_DAC_OVERRIDE CAP_FOWNER CAP_SYS_RAWIO" in "".join(installer.lines(config_for("ws281x")))
    assert f"User={installer.config.parent.owner()}" in installer.lines(config_for("spi"))


def test_only_folders_that_are_written_to_are_writable(installer):
    def writable(config):
        return re.findall(r"ReadWritePaths=-(.*)", "\n".join(installer.lines(config)))

    folder = installer.config.parent
    assert writable(config_for("file")) == [str(folder), str(folder / "frames")]
    assert writable(config_for("virtual", "[web]\nenabled = false")) == []
    assert writable(config_for("file").replace("frames/out.bin", "/etc/out.bin")) == ["/etc/out.bin", str(folder)]


def test_a_program_under_home_stays_visible(installer, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/home/pi/pixelspan/bin/python")
    assert "ProtectHome=read-only" in installer.lines(config_for("spi"))


def test_the_mqtt_password_file_stays_visible(installer):
    assert "ProtectHome=read-only" in installer.lines(config_for("spi", '[mqtt]\npassword_file = "/home/pi/secret"'))


def test_odd_paths_stay_text(installer, tmp_path, monkeypatch):
    folder = tmp_path / 'Bob\'s "best" 100%h $HOME \\ ; show'
    folder.mkdir()
    installer.config = folder / "show.toml"
    (folder / "python").symlink_to(sys.executable)
    monkeypatch.setattr(sys, "executable", str(folder / "python"))
    assert installer.run(config_for("virtual")).exit_code == 0
    understood = installer.verified()
    assert f"ReadWritePaths: -{folder}\n" in understood
    assert f"RequiresMountsFor: {folder} " in understood


def test_a_path_cannot_add_a_line(installer):
    installer.config = installer.config.with_name("a\nUser=root")
    done = installer.run(config_for("virtual"))
    assert (done.exit_code, installer.unit.exists()) == (2, False)
    assert "Rename it" in done.stderr


@pytest.mark.parametrize(("before", "after"), [(212992, 8 * 2**20), (2**30, 2**30)])
def test_the_buffer_cap_is_raised_and_never_lowered(installer, tmp_path, before, after):
    (line,) = (line for line in installer.lines(config_for("virtual")) if line.startswith("ExecStartPre=-+"))
    cap = tmp_path / "rmem_max"
    cap.write_text(f"{before}\n")
    command = line.removeprefix("ExecStartPre=-+").replace("$$", "$").replace("/proc/sys/net/core", str(tmp_path))
    subprocess.run(command, shell=True, check=True)
    assert int(cap.read_text()) == after


def test_a_different_unit_is_replaced_only_with_force(installer):
    installer.unit.write_text("mine")
    assert installer.run(config_for("spi")).exit_code == 2
    assert (installer.unit.read_text(), installer.calls) == ("mine", [])
    assert installer.run(config_for("spi"), "--force").exit_code == 0
    assert installer.run(config_for("spi")).exit_code == 0


def test_a_linked_unit_is_replaced_and_its_target_kept(installer, tmp_path):
    (tmp_path / "other").write_text("mine")
    installer.unit.symlink_to(tmp_path / "other")
    assert installer.run(config_for("spi"), "--force").exit_code == 0
    assert (tmp_path / "other").read_text() == "mine"


def test_failures_are_told_in_words(installer):
    assert installer.run("fps = 0").exit_code == 2
    assert 'no user "no such one"' in installer.run(config_for("spi"), "--user", "no such one").stderr
    installer.systemctl.write_text("#!/bin/sh\necho 'Failed to connect to bus.' >&2; exit 1\n")
    done = installer.run(config_for("spi"))
    assert done.exit_code == 1
    assert '"systemctl daemon-reload" failed: Failed to connect to bus.' in done.stderr
    installer.systemctl.unlink()
    assert "no systemd" in installer.run(config_for("spi")).stderr


def test_a_library_outside_the_configs_folder_is_made_and_opened_to_the_service(tmp_path):
    installer = Installer(tmp_path)
    assert not any("sequences" in line for line in installer.lines(one_strip()))
    assert installer.run(one_strip(top='playback.folder = "../stick/songs"')).exit_code == 0
    assert f"ReadWritePaths=-{tmp_path}/stick/songs" in installer.unit.read_text().splitlines()
    assert (tmp_path / "stick/songs").is_dir()
    assert "ReadWritePaths=-/etc" not in installer.lines(one_strip(top='playback.folder = "/etc"'))


def test_a_first_run_needs_no_config_and_its_unit_is_unattended(installer):
    arguments = ["install-service", str(installer.config), "--print"]
    assert "does not exist" in CliRunner().invoke(main, arguments).output
    unit = CliRunner().invoke(main, [*arguments, "--first-run"]).stdout
    assert f" run {installer.config} --unattended\n" in unit
    assert not installer.config.exists()
