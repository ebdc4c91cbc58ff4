import subprocess
from pathlib import Path

import pytest

from pixelspan.devices.dpi import overlay
from pixelspan_outputs.drivers.dpi.mode import mode_for
from tests.support.programs import require_program

SOURCE = Path(overlay.__file__).with_name("pixelspan-dpi.dts")
SHIPPED = SOURCE.with_suffix(".dtbo")
PANEL, DPI = "/pixelspan-panel", "/soc/dpi"
BASE = """/dts-v1/;
/ { soc { pins: pins { }; dpi: dpi { status = "disabled"; pinctrl-0 = <&pins>; }; }; };
"""


def run(program, *arguments):
    done = subprocess.run([require_program(program), *arguments], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@pytest.fixture
def applied(tmp_path):
    """Reads a property of a tree with the shipped overlay on it."""
    (tmp_path / "base.dts").write_text(BASE)
    run("dtc", "-@", "-o", tmp_path / "base.dtb", tmp_path / "base.dts")
    run("fdtoverlay", "-i", tmp_path / "base.dtb", "-o", tmp_path / "tree.dtb", SHIPPED)
    return lambda node, name: run("fdtget", tmp_path / "tree.dtb", node, name)


def test_the_source_compiles_with_no_warning_to_what_is_shipped(tmp_path):
    run("dtc", "-@", "-I", "dts", "-O", "dtb", "-o", tmp_path / "new.dtbo", SOURCE)
    # As text, since versions of dtc may lay out the same tree differently.
    new, shipped = (run("dtc", "-qs", "-I", "dtb", "-O", "dts", each) for each in (tmp_path / "new.dtbo", SHIPPED))
    assert new == shipped
    assert overlay.compiled() == SHIPPED.read_bytes()


def test_it_links_a_24_bit_panel_to_the_dpi_and_claims_no_pin(applied):
    assert (applied(DPI, "status"), applied(DPI, "pinctrl-0")) == ("okay", "")
    assert (applied(PANEL, "compatible"), int(applied(PANEL, "bus-format"))) == ("panel-dpi", 0x100A)
    assert int(applied(DPI, "default_bus_fmt")) == 0x100A
    for one, other in ((PANEL, DPI), (DPI, PANEL)):
        assert applied(f"{one}/port/endpoint", "remote-endpoint") == applied(f"{other}/port/endpoint", "phandle")


def test_its_timing_is_the_drivers_and_is_where_doctor_looks(applied):
    def timing(name):
        return int(applied(overlay.TIMING_NODE.removeprefix("/proc/device-tree"), name))

    mode = mode_for("pi3", 40)
    assert {name: timing(name) for name in ("clock-frequency", "hactive")} == overlay.timing("pi3")
    assert timing("vactive") == mode.rows
    clocks, rows = (
        sum(timing(axis + part) for part in ("active", "front-porch", "sync-len", "back-porch")) for axis in "hv"
    )
    assert clocks * rows / timing("clock-frequency") == pytest.approx(mode.refresh_seconds)


@pytest.mark.parametrize("name", overlay.timing("pi4"))
def test_each_parameter_of_a_pi_4_sets_its_property(name):
    target = int(run("fdtget", SHIPPED, f"/fragment@0/__overlay__{PANEL}/panel-timing", "phandle")).to_bytes(4)
    given = bytes(map(int, run("fdtget", "-t", "bu", SHIPPED, "/__overrides__", name).split()))
    assert given == target + f"{name}:0\0".encode()
