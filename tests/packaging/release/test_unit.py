import subprocess

import pytest

from pixelspan.devices.privileges import find_needs
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.host import check_unit, installed_config
from pixelspan.install.unit import PACKAGED_CONFIG, beyond_the_package, module_units, packaged_unit
from pixelspan.loader import parse_rig
from tests.support.programs import ROOT, require_program

PIPE = '[[output]]\nname = "a"\ndriver = "file"\npath = "/srv/pipes/a"\n'
PIPE += '[[strip]]\nname = "a"\noutput = "a"\npixels = 1\nsacn = { universe = 1 }\n'


def rig_of(text):
    return parse_rig(text, "show.toml", PACKAGED_CONFIG.parent)


@pytest.mark.parametrize("config", sorted(ROOT.glob("configs/*.toml")), ids=lambda path: path.name)
def test_the_packaged_unit_allows_every_example_that_needs_no_root(config):
    needs, unit = find_needs(rig_of(config.read_text()), PACKAGED_CONFIG), packaged_unit()
    kinds = [f"DeviceAllow={device} rw" for device in needs.devices if device.startswith(("char-", "/dev/gpiomem"))]
    assert [each for each in (*kinds, *module_units(needs)) if each not in unit] == []
    assert beyond_the_package(needs) == []
    assert "/dev/mem" not in unit


def test_systemd_rates_the_packaged_unit_as_hardened(tree):
    unit = tree / "usr/lib/systemd/system/pixelspan.service"
    command = [require_program("systemd-analyze"), "security", "--offline=true", "--threshold=30", unit]
    rated = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert rated.returncode == 0, rated.stdout


def test_doctor_names_the_line_that_a_path_needs_and_sees_it_in_a_drop_in(tree):
    assert installed_config(Machine(tree)) == PACKAGED_CONFIG
    (finding,) = check_unit(Machine(tree), rig_of(PIPE), PACKAGED_CONFIG)
    assert (finding.level, finding.lines) == ("fault", ("[Service]", "ReadWritePaths=-/srv/pipes"))

    (drop_in := tree / "etc/systemd/system/pixelspan.service.d/override.conf").parent.mkdir(parents=True)
    drop_in.write_text("\n".join([*finding.lines, "User=root"]))
    (finding,) = check_unit(Machine(tree), rig_of(PIPE), PACKAGED_CONFIG)
    assert (finding.level, finding.message) == ("ok", "The installed service runs this config as root.")
