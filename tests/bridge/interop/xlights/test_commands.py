import shutil
from xml.etree import ElementTree

import pytest

from pixelspan.loader import load_rig, parse_rig
from tests.support.bridge import one_strip
from tests.support.programs import pixelspan
from tests.support.simulation import rig_of
from tests.support.xlights import SHOWS, ddp_controller, element, model, ports_of, write_show


def test_with_no_controller_named_they_are_listed():
    result = pixelspan("import-xlights", SHOWS / "start-channels")
    assert result.returncode == 0
    rows = [line.split() for line in result.stdout.splitlines()]
    assert ["Façade", "Pi", "192.168.1.40", "E131", "1052", "4-6", "9"] in rows
    assert ["Dimmers", "COM3", "DMX", "100", "-", "-"] in rows


@pytest.mark.parametrize(
    ("other", "status"),
    [
        ("", 0),
        (ddp_controller("Same box"), 0),
        (element("Controller", Name="Player", Protocol="Player Only", IP="10.0.0.9"), 0),
        (ddp_controller("Shed", address="10.0.0.3"), 2),
    ],
    ids=["alone", "one address", "a player", "two"],
)
def test_the_only_controller_needs_no_name(tmp_path, other, status):
    show = write_show(tmp_path / "show", model("eaves"), controllers=ddp_controller() + other)
    assert pixelspan("import-xlights", show, "-o", tmp_path / "show.toml").returncode == status
    assert status or ports_of(load_rig(tmp_path / "show.toml")) == {"port-1": [(1, 10)]}


def test_the_config_is_printed_apart_from_the_report():
    result = pixelspan("import-xlights", SHOWS / "legacy", "--controller", "192.168.1.40")
    assert len(parse_rig(result.stdout).strips) == 3
    assert "assigns no ports" in result.stderr
    assert "35 pixels in 3 strips" in result.stderr


def test_the_result_passes_check_and_replaces_a_file_only_if_forced(tmp_path):
    for path in (SHOWS / "model-types").iterdir():
        shutil.copy(path, tmp_path / path.name.upper())
    target = tmp_path / "show.toml"
    target.write_text("mine")
    command = "import-xlights", tmp_path, "--controller", "Pi", "--output", target
    refused = pixelspan(*command)
    assert (refused.returncode, target.read_text()) == (2, "mine")
    assert "--force" in refused.stderr
    assert pixelspan(*command, "--force").returncode == 0
    assert pixelspan("check", target).returncode == 0


def test_into_changes_the_config_in_place_and_keeps_a_private_backup(tmp_path):
    show = write_show(tmp_path / "show", model("eaves"))
    target = tmp_path / "show.toml"
    old = '# façade\r\n[[output]]\r\nname = "roof"\r\ndriver = "virtual"\r\n'.encode("utf-16")
    target.write_bytes(old)
    target.chmod(0o600)
    assert pixelspan("import-xlights", show, "--controller", "Pi", "--into", target).returncode == 0
    assert ports_of(load_rig(target)) == {"roof": [(1, 10)]}
    assert "# façade" in load_rig(target).text
    backup = tmp_path / "show.toml.bak"
    assert (backup.read_bytes(), backup.stat().st_mode, target.stat().st_mode) == (old, 0o100600, 0o100600)


def test_a_refused_import_leaves_the_config_alone(tmp_path):
    target = tmp_path / "show.toml"
    target.write_text("# mine\n")
    circle = write_show(tmp_path / "show", model("a", ">a:1"))
    for folder, cause in ((circle, "circular"), (tmp_path, "has no xlights_networks.xml"), (target, "as a folder")):
        result = pixelspan("import-xlights", folder, "--controller", "Pi", "--into", target)
        assert (result.returncode, target.read_text()) == (2, "# mine\n")
        assert cause in result.stderr


def two_controllers(folder, name="Pi"):
    controllers = ddp_controller("Shed", 300, address="10.0.0.3") + ddp_controller(name, 300)
    return write_show(folder, model("shed"), model("eaves", 301), controllers=controllers)


@pytest.mark.parametrize("first", ["-o", "--into"])
def test_into_remembers_its_controller_and_takes_another_only_if_forced(tmp_path, first):
    name = 'Pi "\\1" é'
    show, path = two_controllers(tmp_path / "show", name), tmp_path / "show.toml"
    if first == "--into":
        pixelspan("init", path)
    assert pixelspan("import-xlights", show, "--controller", "10.0.0.2", first, path).returncode == 0
    text, again = path.read_text(), ("import-xlights", show, "--into", path)
    assert pixelspan(*again).returncode == pixelspan(*again, "--controller", "10.0.0.2").returncode == 0
    refused = pixelspan(*again, "--controller", "Shed")
    assert (refused.returncode, path.read_text()) == (2, text)
    assert '"Shed" would replace its strips' in refused.stderr
    assert pixelspan(*again, "--controller", "Shed", "--force").returncode == pixelspan(*again).returncode == 0
    assert [strip.name for strip in load_rig(path).strips] == ["shed"]


def test_a_controller_that_has_left_the_show_has_to_be_named(tmp_path):
    show, path = write_show(tmp_path / "show", model("other"), controllers=ddp_controller("New")), tmp_path / "a.toml"
    # As the first releases wrote it.
    path.write_text(f'# The xLights controller "Pi", written by "pixelspan import-xlights".\n#\n{one_strip()}')
    refused = pixelspan("import-xlights", show, "--into", path)
    assert (refused.returncode, '"Pi", which this show does not have' in refused.stderr) == (2, True)
    assert pixelspan("import-xlights", show, "--into", path, "--controller", "New").returncode == 0
    assert path.read_text().count("The xLights controller") == path.read_text().count('controller "New"') == 1


def offered(*arguments):
    result = pixelspan("xlights-definition", *arguments)
    models = ElementTree.fromstring(result.stdout)
    return {each.get("Name"): int(each.findtext("Variant/MaxPixelPort")) for each in models}, result.stderr


def test_the_definition_offers_no_more_ports_than_a_pi_or_a_hat_has():
    models, _ = offered()
    assert (models["Pixelspan"], models["Pixelspan pihat"], models["Pixelspan pi-expansion"]) == (24, 2, 16)
    assert max(models.values()) == 24


def test_the_definition_for_a_config_offers_the_ports_that_it_carries(tmp_path):
    path = tmp_path / "show.toml"
    path.write_text(rig_of(*["pixels = 1\nddp = {}"] * 3))
    assert offered(path) == ({"Pixelspan": 3}, "")
    path.write_text(one_strip(output="xlights_ports = [1, 2, 30]"))
    models, warning = offered(path)
    assert models == {"Pixelspan": 30}
    assert "no usable output for 27 ports below that, first port 3" in warning
    path.write_text(one_strip(output="xlights_ports = []"))
    refused = pixelspan("xlights-definition", path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "none carries a port" in refused.stderr


@pytest.mark.parametrize("lit", [1, 14])
def test_fourteen_pio_outputs_are_offered_the_four_that_a_board_has(tmp_path, lit):
    outputs = (f'[[output]]\nname = "{n}"\ndriver = "pio"\ndevice = "/dev/leds{n}"\n' for n in range(14))
    strips = (f'[[strip]]\nname = "{n}"\noutput = "{n}"\npixels = 1\nddp = {{}}\n' for n in range(lit))
    (path := tmp_path / "show.toml").write_text("".join([*outputs, *strips]))
    models, warning = offered(path)
    assert models == {"Pixelspan": 4}
    assert "14 outputs use pio" in warning

    show = write_show(tmp_path / "show", *(model(f"m{port}", 30 * port, port=port) for port in range(1, 6)))
    assert (
        'check" will refuse output "4"'
        in pixelspan("import-xlights", show, "--controller", "Pi", "--into", path).stdout
    )


def test_the_definition_sends_xlights_down_the_route_that_is_served(tmp_path):
    assert pixelspan("xlights-definition", "--output", tmp_path).returncode == 0
    text = (tmp_path / "pixelspan.xcontroller").read_text()
    assert text == pixelspan("xlights-definition").stdout
    vendor = ElementTree.fromstring(text)
    assert (vendor.get("Name"), vendor.find("Controller").get("Name")) == ("Pixelspan", "Pixelspan")
    settings = {child.tag: child.text for child in vendor.find("Controller/Variant")}
    assert {
        "ConfigDriver": "FPP",
        "fppStringFileName": "co-pixelStrings",
        "MaxSerialPort": "4",
    }.items() <= settings.items()
    assert {"SupportsUpload", "SupportsInputOnlyUpload", "NeedsDDPInputUpload"} <= settings.keys()
    assert pixelspan("xlights-definition", "-o", tmp_path).returncode == 2
