"""Whole shows, from the folder to the wire. The expected values do not come from the importer."""

import random

import pytest

from pixelspan.interop.xlights.importer import new_config
from pixelspan.interop.xlights.show.folder import lay_out, read_show
from pixelspan.loader import load_rig
from tests.support.bridge import wait_until
from tests.support.programs import pixelspan, require_samples
from tests.support.sample_shows import (
    BOX_2017,
    FALCON_2020,
    FALCON_2026,
    WINGS_2026,
    Run,
    ddp_at,
    universes,
    wire_bytes,
)
from tests.support.simulation import Simulation
from tests.support.xlights import DPIPIXELS_GPIOS, SHOWS, ddp_controller, model, universe_controller, write_show


@pytest.fixture
def check_show(start_bridge, tmp_path):
    def check(folder, controller, ports, count, send, first_channel):
        config = tmp_path / "imported.toml"
        result = pixelspan("import-xlights", folder, "--controller", controller, "-o", config)
        assert result.returncode == 0, result.stderr
        rig = new_config(lay_out(read_show(folder), controller)).rig
        assert {
            int(output.name[5:]): [
                (strip.fseq_start + 2 - first_channel, strip.config.pixels) for strip in output.strips
            ]
            for output in rig.outputs
        } == {port: [run[:2] for run in runs] for port, runs in ports.items()}

        text = config.read_text()
        for port in ports:
            name = f'name = "port-{port}"\n'
            text = text.replace(f'{name}driver = "virtual"', f'{name}driver = "file"\npath = "{port}.bin"')
        bridge = start_bridge(text)
        # Multiples of 20 come out whole at every brightness here.
        channels = bytes(random.Random(1).choices(range(20, 256, 20), k=count))
        wanted = {port: wire_bytes(runs, channels) for port, runs in ports.items()}
        wrong = []

        def all_ports_match():
            send(bridge, channels)
            wrong[:] = [port for port in ports if bridge.last_frame(f"{port}.bin") != wanted[port]]
            return not wrong

        wait_until(all_ports_match, lambda: f"ports {wrong}\n{bridge.log}")

    return check


@pytest.mark.parametrize(
    ("sample", "controller", "ports", "count", "send", "first_channel"),
    [
        ("ddp-2026", "Falcon-16V4-01", FALCON_2026, 12849, ddp_at(236118), 236119),
        ("ddp-2026", "FPP Wings", WINGS_2026, 3000, ddp_at(304408), 304409),
        ("e131-512-2020", "F16V3 v2.56_50_b8", FALCON_2020, 10240, universes(dict.fromkeys(range(1, 21), 512)), 1),
        ("legacy-2017", "192.168.61.20", BOX_2017, 1512, universes({9: 288, 10: 288, 11: 477, 12: 459}), 1721),
    ],
    ids=["2026", "2026-pi", "2020", "2017"],
)
def test_a_sample_shows_pixels_land_in_their_places(check_show, sample, controller, ports, count, send, first_channel):
    check_show(require_samples("xlights", sample), controller, ports, count, send, first_channel)


@pytest.fixture(params=["pi3", "pi4", "pi5"])
def check_on_hat(request, new_card, tmp_path):
    """Through the real `dpi` driver to the pulses on each pin."""

    def check(folder, controller, ports, count, offset):
        path = tmp_path / "imported.toml"
        options = "--controller", controller, "--hat", "dpipixels-24", "--max-amps", "100"
        result = pixelspan("import-xlights", folder, *options, "-o", path)
        assert result.returncode == 0, result.stderr
        assert pixelspan("check", path).returncode == 0
        assert [output.fps for output in load_rig(path).outputs] == [40] * 24

        card = new_card(request.param)
        stage, refreshes = Simulation(path.read_text(), card=card), []
        request.addfinalizer(stage.engine.stop)
        card.on_refresh = lambda: refreshes.append(stage.now)
        pictures = [bytes(random.Random(seed).choices(range(20, 256, 20), k=count)) for seed in (1, 2)]

        def send(channels):
            for start in range(0, count, 1440):
                stage.ddp(offset + start, channels[start : start + 1440], push=start + 1440 >= count)

        for channels in pictures:
            stage.show(1, lambda _, channels=channels: send(channels))
            assert card.lines() == {DPIPIXELS_GPIOS[port - 1]: wire_bytes(ports[port], channels) for port in ports}
        stage.show(2, lambda frame: send(pictures[frame % 2]))  # a still picture needs no flips
        assert 39 <= sum(at > stage.now - 1 for at in refreshes) <= 41
        assert stage.problems == {}

    return check


def test_a_sample_falcon_moves_to_a_hat_with_each_model_on_its_own_pin(check_on_hat):
    check_on_hat(require_samples("xlights", "ddp-2026"), "Falcon-16V4-01", FALCON_2026, 12849, 236118)


def test_a_show_of_24_ports_moves_to_a_hat_with_each_model_on_its_own_pin(check_on_hat, tmp_path):
    models, ports, channel = [], {}, 1
    for port in (*range(24, 0, -1), 11, 3):
        run = Run(channel, 800 if port == 7 else 20 + 9 * port, "GRB" if port % 3 else "BRG", 50, nulls_after=port % 2)
        options = {"colorOrder": run.order, "brightness": run.brightness, "endNullNodes": run.nulls_after}
        models.append(model(f"from {channel}", f"!Pi:{channel}", run.pixels, port, options))
        ports.setdefault(port, []).append(run)
        channel += 3 * run.pixels
    controllers = ddp_controller("Other", 999, address="10.0.0.9") + ddp_controller(channels=channel - 1)
    check_on_hat(write_show(tmp_path / "show", *models, controllers=controllers), "Pi", ports, channel - 1, 999)


def test_the_channels_of_each_controller_add_up_to_the_size_that_xlights_stored():
    show = read_show(require_samples("xlights", "ddp-2026"))
    sized = [
        controller
        for controller in show.networks.controllers
        if 1 < controller.channels < 100_000 and not controller.drives_panels
    ]
    spare = {
        controller.name: controller.channels - sum(prop.channels for prop in rig.props)
        for controller in sized
        if (rig := new_config(lay_out(show, controller.name)).rig)
    }
    assert spare == dict.fromkeys(spare, 0)
    assert len(spare) == 10


def test_one_line_of_a_sample_expands_to_96_universes():
    rig = new_config(lay_out(read_show(require_samples("xlights", "legacy-2017")), "192.168.61.55")).rig
    assert (rig.universes("sacn"), rig.strips[0].fseq_start + 1) == (list(range(300, 396)), 18471)


def test_a_legacy_art_net_show(check_show):
    ports = {1: [Run(4, 15)], 2: [Run(571, 10)], 3: [Run(601, 10)]}
    sizes = {0: 30, 1: 30, 7: 510, 20: 150}
    check_show(SHOWS / "legacy", "192.168.1.40", ports, 720, universes(sizes, "artnet"), 11)


def test_a_show_whose_pixels_straddle_universes(check_show, tmp_path):
    sizes = {7: 512, 8: 100, 9: 512}
    folder = write_show(
        tmp_path / "show",
        model("a", "#7:4", 250, connection={"colorOrder": "BGR", "endNullNodes": 2}),
        model("b", ">a:1", 20, connection={"brightness": 50}),
        controllers=ddp_controller("Other", 999, address="10.0.0.9") + universe_controller(sizes),
    )
    ports = {1: [Run(4, 250, "BGR", nulls_after=2), Run(754, 20, brightness=50)]}
    check_show(folder, "Pi", ports, 1124, universes(sizes), 1000)
