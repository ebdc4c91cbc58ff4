import socket
import sys

import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from tests.support.bridge import one_strip
from tests.support.pi_trees import CONFIG_TXT, THROTTLED
from tests.support.programs import pixelspan

on_one_board = pytest.mark.parametrize("board", ["pi4"])
UNIT = "etc/systemd/system/pixelspan.service"


@pytest.mark.parametrize(
    ("name", "content", "level"),
    [
        (THROTTLED, "50005\n", "fault"),
        (THROTTLED, "50000\n", "warning"),
        ("sys/class/hwmon/hwmon1/in0_lcrit_alarm", "1\n", "fault"),
        ("usr/bin/vcgencmd", "#!/bin/sh\necho throttled=0x50000\n", "warning"),
    ],
)
def test_under_voltage(pi, troubles, name, content, level):
    pi.write(name, content, 0o755)
    assert [(each.code, each.level) for each in troubles(pi).values()] == [("under_voltage", level)]


def test_the_stock_buffer_cap_suits_a_small_rig_only(pi, troubles):
    pi.write("proc/sys/net/core/rmem_max", "212992\n")
    assert troubles(pi) == {}
    large = {"output": 'driver = "ddp"\nhost = "127.0.0.1"\nport = 9', "pixels": 170 * 512}
    command = troubles(pi, **large)["receive_buffer"].lines[-1]
    pi.write("proc/sys/net/core/rmem_max", command.removeprefix("sudo sysctl net.core.rmem_max="))
    assert troubles(pi, **large) == {}


def hold(tree, table, address, command, cgroup="0::/user.slice"):
    tree.append(f"proc/net/{table}", f" 1: {address} 00000000:0000 0A 0:0 0:0 0 105 0 777 2 0 0\n")
    tree.write("proc/42/cmdline", "\0".join(command.split()))
    tree.write("proc/42/comm", command.split()[0] + "\n")
    tree.write("proc/42/cgroup", cgroup + "\n")
    (tree.root / "proc/42/fd").mkdir()
    (tree.root / "proc/42/fd/3").symlink_to("socket:[777]")


def test_a_port_held_by_a_service_gets_the_command_that_stops_it(pi, troubles):
    hold(pi, "udp", "00000000:1936", "olad --syslog", "0::/system.slice/ola.service")
    finding = troubles(pi)["port_taken"]
    assert finding.message == "UDP port 6454 (Art-Net) is held by olad (process 42)."
    assert finding.lines == ("sudo systemctl disable --now ola.service",)
    assert finding.level == "warning"  # no strip takes Art-Net
    pi.remove("proc/42")
    assert troubles(pi)["port_taken"].lines == ("sudo ss -lpun sport = :6454",)


@on_one_board
def test_a_port_on_another_address_is_free(pi, troubles):
    hold(pi, "tcp", f"{int.from_bytes(bytes([127, 0, 0, 2]), sys.byteorder):08X}:1F90", "nginx")
    assert troubles(pi, top='[web]\nhost = "127.0.0.1"') == {}
    assert troubles(pi)["port_taken"].lines == ("sudo kill 42",)


def test_real_ports_are_a_fault_unless_pixelspan_has_them(start_bridge):
    bridge = start_bridge(one_strip(), forked=False)  # the doctor knows it by its command line
    done = pixelspan("doctor", bridge.path)
    assert (done.returncode, "A running Pixelspan has ports" in done.stdout) == (0, True)
    bridge.stop()
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", bridge.ports["sacn"]))
        done = pixelspan("doctor", bridge.path)
    assert done.returncode == 1
    assert f"FAULT    UDP port {bridge.ports['sacn']} (sACN) is held by " in done.stdout


@on_one_board
def test_an_address_or_interface_that_the_machine_lacks(pi, troubles):
    assert troubles(pi, top='[network]\nbind = "203.0.113.7"')["address"].lines == ('bind = "0.0.0.0"',)
    assert '"nosuch0" is missing' in troubles(pi, top='[network]\ninterface = "nosuch0"')["address"].message


@on_one_board
def test_a_unit_that_the_config_has_outgrown(pi, troubles, tmp_path):
    troubles(pi, 'driver = "virtual"')
    pi.write(UNIT, CliRunner().invoke(main, ["install-service", "--print", str(tmp_path / "show.toml")]).stdout)
    assert troubles(pi, 'driver = "virtual"') == {}
    finding = troubles(pi, top='[xlights]\nupload_from = "10.0.0.1"')["unit"]
    assert "DeviceAllow=char-spi rw" in finding.message
    assert "modprobe@spidev.service" in finding.message
    assert "CAP_NET_BIND_SERVICE" in finding.message
    assert finding.lines[0].endswith("show.toml --force")
    assert f"against {tmp_path}/show.toml" in CliRunner().invoke(main, ["doctor", "--root", pi.root]).stdout


def test_the_command_exits_1_for_a_fault_and_changes_nothing(pi):
    assert CliRunner().invoke(main, ["doctor", "--root", pi.root]).exit_code == 0
    pi.remove("dev/spidev0.0")
    pi.write(CONFIG_TXT, "")
    before = pi.contents()
    done = CliRunner().invoke(main, ["doctor", "--root", pi.root], catch_exceptions=False)
    assert done.exit_code == 1
    assert "\n             dtparam=spi=on\n" in done.stdout
    assert pi.contents() == before
