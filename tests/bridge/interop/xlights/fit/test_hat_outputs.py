"""`--hat`, for a new config and with `--into`."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from pixelspan.errors import BadInput
from pixelspan.interop.xlights.importer import new_config, update_config
from pixelspan.interop.xlights.upload.fpp_json import read_strings
from pixelspan.interop.xlights.upload.layout import apply_upload
from pixelspan.loader import load_rig, parse_rig
from pixelspan_outputs.hats import HATS
from tests.support.xlights import DPIPIXELS_GPIOS, layout_of, model, strings_body, virtual_string, write_show

BIG, FOUR, TWO = HATS["dpipixels-24"], HATS["rpi-28d-4"], HATS["pihat"]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def models(*ports):
    return [model(f"m{port}", port * 30, port=port) for port in ports]


def output(name, keys='driver = "virtual"'):
    return f'[[output]]\nname = "{name}"\n{keys}\n\n'


def into(text, hat, *models):
    """Also checks that a second import has nothing left to do."""
    first = update_config(layout_of(*models), text, "show.toml", Path(), hat, 2)
    assert update_config(layout_of(*models), first.rig.text, "show.toml", Path(), hat).rig.text == first.rig.text
    return first


def wiring(rig):
    """Each output's GPIO, or its driver if that is not dpi, and then its strips."""
    return {
        out.name: (out.config.gpio if out.config.driver == "dpi" else out.config.driver, *(s.name for s in out.strips))
        for out in rig.outputs
    }


@pytest.mark.parametrize(
    ("protocol", "chip"), [("ucs2904", "ucs2904"), ("ws2814", "ws2814"), ("ws2813", "sk6812-rgbw")]
)
def test_a_port_with_white_keeps_the_shows_chip_if_that_has_white(protocol, chip):
    rig, _ = new_config(layout_of(model("m", connection={"Protocol": protocol}, StringType="RGBW Nodes")), hat=TWO)
    assert rig.outputs[0].config.chip == chip


@pytest.mark.parametrize("hat", [None, FOUR])
def test_a_renamed_line_keeps_its_strips_when_the_spare_ones_above_it_are_deleted(hat):
    text = output("port-1", 'driver = "dpi"\ngpio = 18') + output("tree", 'driver = "dpi"\ngpio = 10')
    text += '[[strip]]\nname = "m4"\noutput = "tree"\npixels = 10\nddp = { offset = 119 }\n'
    rig, notes = into(text, hat, *models(1, 4))
    assert wiring(rig)["tree"] == (10, "m4")
    assert 'Set xlights_ports = [4] on "tree", where those strips are.' in notes


def test_every_port_of_the_hat_is_an_output_and_only_those_in_use_are_opened():
    rig, notes = new_config(layout_of(*models(2, 24)), hat=BIG, max_amps=5)
    assert [(out.name, out.config.gpio) for out in rig.outputs] == [
        (f"port-{port}", gpio) for port, gpio in enumerate(DPIPIXELS_GPIOS, 1)
    ]
    assert [[out.name for out in device.outputs] for device in rig.devices] == [["port-2", "port-24"]]
    assert notes == []

    uploaded = apply_upload(rig.text, read_strings(strings_body({7: [virtual_string("new", 0, 5)]})), None)
    assert {name: on for name, on in wiring(uploaded.rig).items() if on[1:]} == {"port-7": (27, "new")}


@pytest.mark.parametrize("hat", HATS.values(), ids=list(HATS))
def test_init_and_a_full_show_suit_every_hat(hat):
    text = run("init", "-", "--hat", hat.name.upper()).stdout
    pins = {f"port-{port}": hat.gpio(port) for port in hat.ports}
    assert {out.name: out.config.gpio for out in parse_rig(text).outputs} == pins
    wanted = {name: (gpio, f"m{name[5:]}") for name, gpio in pins.items()}
    assert wiring(new_config(layout_of(*models(*hat.ports)), hat=hat).rig) == wanted
    for again in (None, hat):
        rig, _ = into(text, again, *models(*hat.ports))
        assert wiring(rig) == wanted
        assert {out.config.max_amps for out in rig.outputs} == {2}


@pytest.mark.parametrize("command", [("init", "-"), ("import-xlights", ".")])
def test_an_unknown_name_lists_the_rest(command):
    result = run(*command, "--hat", "k8-pi")
    assert result.exit_code == 2
    assert all(name in result.stderr for name in ("k8-pi", *HATS))


def test_the_command_writes_a_config_that_passes_check(tmp_path):
    show, path = write_show(tmp_path / "show", *models(2)), tmp_path / "show.toml"
    result = run("import-xlights", show, "--controller", "Pi", "--hat", "PiHat", "-o", path)
    assert "Set max_amps = 2 on each output" in result.stdout
    assert wiring(load_rig(path)) == {"port-1": (18,), "port-2": (19, "m2")}
    assert run("check", path).exit_code == 0


def test_a_show_with_more_ports_than_the_hat_is_refused_and_the_fix_works(tmp_path):
    show, path = write_show(tmp_path / "show", *models(1, 2, 3, 7)), tmp_path / "show.toml"
    command = "import-xlights", show, "--controller", "Pi", "--hat", "pihat"
    refused = run(*command, "-o", path)
    assert (refused.exit_code, path.exists()) == (2, False)
    assert f"{show}: hat pihat: has 2 ports, which leaves no place for the pixels of port 3, port 7." in refused.stderr

    assert run("init", path, "--hat", "pihat").exit_code == 0
    text = path.read_text()
    assert (run(*command, "--into", path).exit_code, path.read_text()) == (2, text)
    path.write_text(text.replace("gpio = 19", "gpio = 19\nxlights_ports = [7, 2, 3]"))
    assert run(*command, "--into", path).exit_code == 0
    assert wiring(load_rig(path)) == {"port-1": (18, "m1"), "port-2": (19, "m7", "m2", "m3")}


def test_into_changes_the_drivers_of_the_shows_ports_and_nothing_else():
    text = output("roof", 'driver = "SPI"\ndevice = "/dev/spidev0.0"\nchip = "ws2815"\nmax_amps = 5  # the fuse')
    text += output("stage", 'driver = "file"\npath = "stage.bin"')
    rig, notes = update_config(layout_of(*models(1, 4)), text, "show.toml", Path(), FOUR)
    assert wiring(rig) == {
        "roof": (18, "m1"),
        "stage": ("file",),
        "port-4": (10, "m4"),
        "port-2": (19,),
        "port-3": (11,),
    }
    assert 'chip = "ws2815"\nmax_amps = 5  # the fuse' in rig.text
    assert notes[:-1] == ['Put "roof" on the hat\'s port 1, GPIO 18. It was spi.']
    assert [out.config.max_amps for out in rig.outputs] == [5, None, 2, 2, 2]


def test_a_config_moves_to_a_smaller_hat_and_back():
    first = new_config(layout_of(*models(1, 2)), hat=BIG).rig
    rig, notes = into(first.text, TWO, *models(1, 2))
    assert wiring(rig) == {"port-1": (18, "m1"), "port-2": (19, "m2")} | {
        f"port-{n}": ("virtual",) for n in range(3, 25)
    }
    assert notes[0] == 'Put "port-1" on the hat\'s port 1, GPIO 18. It was on GPIO 14.'
    assert wiring(into(rig.text, BIG, *models(1, 2)).rig) == wiring(first)


@pytest.mark.parametrize(("hat", "gpios"), [(BIG, [14, 18, 9]), (FOUR, [18, 19, 11])])
def test_a_shared_line_takes_its_first_port_or_else_the_next_free_one(hat, gpios):
    text = "".join(output(f"line {n}", f'driver = "virtual"\nxlights_ports = [{n}, {n + 1}]') for n in (1, 3, 5))
    rig, notes = into(text, hat, *models(*range(1, 7)))
    assert [wiring(rig)[out.name] for out in rig.lit_outputs] == [
        (gpio, f"m{n}", f"m{n + 1}") for gpio, n in zip(gpios, (1, 3, 5), strict=True)
    ]
    assert len(notes) == 3
    with pytest.raises(BadInput, match=r'show\.toml: hat pihat: .* pixels of output "line 5"\.'):
        into(text, TWO, *models(*range(1, 7)))


def test_a_shared_line_that_is_on_the_hat_stays_on_its_pin():
    rig, notes = into(output("roof", 'driver = "dpi"\ngpio = 19\nxlights_ports = [1, 2]'), TWO, *models(1, 2))
    assert (wiring(rig), notes) == ({"roof": (19, "m1", "m2")}, [])


def test_a_spare_port_leaves_its_pin_to_an_output_that_has_it():
    text = output("port-1") + output("sign", 'driver = "dpi"\ngpio = 19\nxlights_ports = []')
    assert wiring(into(text, TWO, *models(1)).rig) == {"port-1": (18, "m1"), "sign": (19,)}


def test_the_pins_of_another_outputs_spi_bus_are_no_spare_ports_and_no_place_for_pixels():
    text = output("sign", 'driver = "spi"\ndevice = "/dev/spidev0.0"\nxlights_ports = []')
    text += '[[strip]]\nname = "own"\noutput = "sign"\npixels = 1\nddp = {}\n'
    assert wiring(into(text, FOUR, *models(1)).rig) == {"sign": ("spi", "own"), "port-1": (18, "m1"), "port-2": (19,)}
    for port, gpio in ((3, 11), (4, 10)):
        with pytest.raises(BadInput, match=rf'"port-{port}": gpio: GPIO {gpio} .*output "sign"'):
            into(text, FOUR, *models(port))


def test_an_upload_to_a_port_that_the_hat_lacks_lights_no_other_socket():
    text = into(output("preview"), TWO, *models(2)).rig.text
    assert list(wiring(parse_rig(text))) == ["preview", "port-2", "port-1"]
    with pytest.raises(BadInput, match="port 3: has pixels, but the config has no output for it"):
        apply_upload(text, read_strings(strings_body({3: [virtual_string("new", 0, 5)]})), None)


def test_a_spare_port_takes_the_chip_of_its_first_strips():
    text = new_config(layout_of(*models(1)), hat=TWO).rig.text
    white = model("white", 100, port=2, StringType="RGBW Nodes")
    rig, _ = into(text, None, model("m1", connection={"Protocol": "sk6812"}), white)
    assert [out.config.chip for out in rig.outputs] == ["ws2812b", "sk6812-rgbw"]


@pytest.mark.parametrize(("pixels", "fps"), [(812, 40), (813, 30), (1600, 20)])
def test_the_longest_line_sets_the_rate_of_all(pixels, fps):
    both = model("short"), model("long", 100, pixels, port=2)
    rig, notes = new_config(layout_of(*both), hat=FOUR)
    assert {out.fps for out in rig.outputs} == {rig.config.fps} == {fps}
    assert any("every dpi output" in note for note in notes) == (fps < 40)

    rig, _ = into(output("port-1") + output("port-2") + output("preview"), FOUR, *both)
    assert {out.name: out.fps for out in rig.outputs} == {f"port-{n}": fps for n in FOUR.ports} | {"preview": 40}


@pytest.mark.parametrize("ports", [(1,), (1, 2)])
def test_outputs_of_several_rates_take_the_lowest_on_a_hat_and_so_do_its_spare_ports(ports):
    rig, _ = into(output("port-1", 'driver = "virtual"\nfps = 25') + output("port-2"), FOUR, *models(*ports))
    assert [out.fps for out in rig.outputs] == [25] * 4


def test_a_chip_with_a_clock_line_cannot_go_on_a_hat():
    with pytest.raises(BadInput, match=r'"port-1": chip: apa102 needs a clock line'):
        new_config(layout_of(model("dots", connection={"Protocol": "apa102"})), hat=TWO)


HIGH = (*range(1, 13), 15, 16, 17, 20, 25, 26, 33, 36)


@pytest.mark.parametrize("start", ["new", "init", "virtual"])
def test_twenty_ports_numbered_up_to_36_fit_a_hat_of_24(tmp_path, start):
    show, path = write_show(tmp_path / "show", *models(*HIGH)), tmp_path / "show.toml"
    if start == "init":
        run("init", path, "--hat", BIG.name)
    elif start == "virtual":
        run("import-xlights", show, "-o", path)
    result = run("import-xlights", show, "--hat", BIG.name, "-o" if start == "new" else "--into", path)
    assert result.exit_code == 0, result.stderr
    rig, sockets = load_rig(path), {port: port for port in HIGH} | {25: 13, 26: 14, 33: 18, 36: 19}
    pins = {f"m{port}": DPIPIXELS_GPIOS[socket - 1] for port, socket in sockets.items()}
    assert {strip.name: out.config.gpio for out in rig.outputs for strip in out.strips} == pins
    assert [out.config.xlights_ports for out in rig.outputs if out.config.xlights_ports] == [(25,), (26,), (33,), (36,)]
    assert re.search(r"port.36.* on the hat's port 19, GPIO 26", result.stdout)
    assert run("check", path).exit_code == 0

    # A port that comes into use later finds its own socket taken, and moves no other.
    rig, notes = into(rig.text, BIG, *models(13, *HIGH))
    assert {strip.name: out.config.gpio for out in rig.outputs for strip in out.strips} == pins | {"m13": 11}
    assert "the hat's port 21, GPIO 11" in " ".join(notes)


def test_every_real_output_gets_a_limit_and_one_option_sets_all(tmp_path):
    show, path = write_show(tmp_path / "show", model("long", nodes=3000)), tmp_path / "show.toml"
    assert "Set max_amps = 2-4" in run("import-xlights", show, "--hat", "pihat", "-o", path).stdout
    assert [out.config.max_amps for out in load_rig(path).outputs] == [4, 2], "3000 dark LEDs draw 2.1 A"
    run("import-xlights", show, "--into", path, "--max-amps", "7.5")
    run("import-xlights", show, "--into", path, "--hat", "pihat")
    assert [out.config.max_amps for out in load_rig(path).outputs] == [7.5, 7.5]
    for wrong in ("0", "nan", "lots"):
        assert run("import-xlights", show, "--into", path, "--max-amps", wrong).exit_code == 2
