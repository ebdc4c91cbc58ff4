"""Packets to the installed service, and pulses from the registers. What is expected comes from neither."""

import time
from random import Random
from typing import NamedTuple

import numpy as np
import pytest

from pixelspan_outputs.chips import CHIPS
from pixelspan_protocols import ddp, sacn
from tests.support.programs import require_samples
from tests.support.pulses import Trace, samples_of
from tests.support.sample_shows import FALCON_2026, wire_bytes
from tests.support.xlights import DPIPIXELS_GPIOS
from vm.vc4 import scanout
from vm.vc4.tree import PI3
from vm.waiting import wait_for

ORDERS = {
    "ws2812b": "GRB",
    "ws2811": "RGB",
    "sk6812-rgbw": "GRBW",
    "ws2813": "GRB",
    "ws2812b-legacy": "GRB",
    "ws2812c-2020": "GRB",
    "ws2814": "WRGB",
    "ws2812e": "GRB",
    "ws2812": "GRB",
    "ucs1903": "RGB",
    "ws2815": "GRB",
}
UNIVERSE, LINE_UNIVERSES = 510, 5
PATIENCE_SECONDS = 180


class Line(NamedTuple):
    gpio: int
    chip: str
    pixels: int

    @property
    def config(self):
        first = LINE_UNIVERSES * self.gpio
        return (
            f'[[output]]\nname = "{self.gpio}"\ndriver = "dpi"\ngpio = {self.gpio}\nchip = "{self.chip}"\n'
            f'[[strip]]\nname = "{self.gpio}"\noutput = "{self.gpio}"\npixels = {self.pixels}\n'
            f"sacn = {{ universe = {first}, size = {UNIVERSE} }}\nddp = {{ offset = {first * UNIVERSE} }}\n"
        )

    def wire_bytes(self, levels):
        order = ORDERS[self.chip]
        return np.frombuffer(levels, np.uint8).reshape(-1, len(order))[:, [*map("RGBW".index, order)]].tobytes()


def mixed(seed, gpios=range(4, 28)):
    """One chain is as long as 40 fps allows, and the rest end all over a row."""
    random, chips = Random(seed), list(ORDERS)
    lines = [Line(gpio, chips[(gpio + seed) % len(chips)], random.randint(1, 400)) for gpio in gpios]
    return [lines[0]._replace(chip="ws2812b", pixels=812), *lines[1:]]


def config_of(lines, fps=40):
    return f"fps = {fps}\n" + "".join(line.config for line in lines)


def ddp_packets(pieces):
    cut = [(start + at, data[at : at + 1440]) for start, data in pieces for at in range(0, len(data), 1440)]
    return [ddp.build_data(ddp.Data(start, data, push=(start, data) == cut[-1])) for start, data in cut]


def sacn_packets(pieces, sequence):
    return [
        sacn.build_data(
            sacn.Data(bytes(range(16)), (start + at) // UNIVERSE, data[at : at + UNIVERSE], sequence=sequence)
        )
        for start, data in pieces
        for at in range(0, len(data), UNIVERSE)
    ]


def expect(board, protocol, pieces, wanted):
    """Sends the `pieces`, each a channel and its levels, until every pin carries its `wanted` chip's bytes."""
    deadline, sequence = time.monotonic() + PATIENCE_SECONDS, 0
    while True:
        for _ in range(5):
            sequence = (sequence + 1) % 256
            board.send(protocol, sacn_packets(pieces, sequence) if protocol == "sacn" else ddp_packets(pieces))
            time.sleep(0.2)
        try:
            traces = {gpio: Trace(each, board.model.crystal_hz) for gpio, each in board.waveforms().items()}
        except scanout.Unsupported as error:
            seen = str(error)
        else:
            right = [gpio for gpio, (_, data) in wanted.items() if np.array_equal(traces[gpio].bits, samples_of(data))]
            if len(right) == len(wanted):
                break
            seen = f"{len(right)} of {len(wanted)} pins carry their own strip"
            seen += f", on a port of {scanout.port_bits(board.memory)} bits"
        if time.monotonic() > deadline:
            pytest.fail(f"{seen}. The status says {states(board)}.", pytrace=False)
    assert board.connected() == set(wanted)
    for gpio, (name, _) in wanted.items():
        for pulses, window in zip(traces[gpio].pulses(), CHIPS[name].timing, strict=True):
            assert ((window.shortest <= pulses) & (pulses <= window.longest)).all(), (gpio, name)
        assert traces[gpio].tail >= CHIPS[name].reset_seconds * 1e9


def expect_own_colours(board, protocol, lines, seed):
    levels = {line: Random(100 * seed + line.gpio).randbytes(line.pixels * len(ORDERS[line.chip])) for line in lines}
    pieces = [(LINE_UNIVERSES * UNIVERSE * line.gpio, data) for line, data in levels.items()]
    expect(board, protocol, pieces, {line.gpio: (line.chip, line.wire_bytes(data)) for line, data in levels.items()})


def outputs(board):
    return wait_for("the status", board.status)["outputs"]


def states(board):
    return {output["state"] for output in outputs(board)}


def refresh_hz(board):
    return board.model.crystal_hz / scanout.timing(board.memory).refresh_cycles


class TestFromAFreshBoot:
    def test_each_pin_has_its_own_strip_through_a_reload_and_a_change_of_rate(self, board):
        lines = mixed(1)
        board.start_service(config_of(lines))
        expect_own_colours(board, "sacn", lines, 1)
        expect_own_colours(board, "ddp", lines, 2)
        assert board.status()["kernel"] == "native"
        assert refresh_hz(board) == pytest.approx(40, abs=0.07)
        assert wait_for("a rate", lambda: outputs(board)[0].get("measured_hz")) == pytest.approx(40, rel=0.05)

        lines = mixed(2, range(27, 6, -1))
        board.reload(config_of(lines))
        expect_own_colours(board, "ddp", lines, 3)

        lines = [lines[0]._replace(pixels=850), *mixed(3)[1:-1]]
        board.reload(config_of(lines, fps=20))
        expect_own_colours(board, "sacn", lines, 4)
        assert refresh_hz(board) == pytest.approx(20, abs=0.03)

    def test_a_falcons_show_on_a_hat(self, board):
        for name in ("xlights_networks.xml", "xlights_rgbeffects.xml"):
            board.run(f"cat >{name}", require_samples("xlights", "ddp-2026", name).read_bytes())
        options = "--controller Falcon-16V4-01 --hat dpipixels-24 --max-amps 100 -o falcon.toml"
        board.run(f"python3 -m pixelspan import-xlights . {options}")
        board.start_service(board.run("cat falcon.toml"))
        channels = bytes(Random(5).choices(range(20, 256, 20), k=12849))
        wanted = {
            DPIPIXELS_GPIOS[port - 1]: ("ws2811", wire_bytes(runs, channels)) for port, runs in FALCON_2026.items()
        }
        expect(board, "ddp", [(236118, channels)], wanted)


class TestAfterOtherPrograms:
    def test_the_old_code_and_then_our_own_mode_set_without_a_probe(self, board):
        board.run("PYTHONPATH=/opt/old/outputs:/opt/old/protocols python3 /earlier_program.py driver")
        assert scanout.port_bits(board.memory) == 18
        wait_for("the old code's pins to be taken off", lambda: not board.connected())
        board.run("python3 /earlier_program.py unprobed")
        assert scanout.port_bits(board.memory) == 18
        board.start_service(config_of(mixed(4)))
        expect_own_colours(board, "ddp", mixed(4), 5)

    def test_a_stale_gamma_table_a_mirrored_plane_and_another_over_it(self, board):
        if board.model is PI3:
            board.run("python3 /earlier_program.py gamma")
            assert board.gamma.levels[:, 128].tolist() == [56] * 3
        board.run("python3 /earlier_program.py planes")
        with pytest.raises(scanout.Unsupported, match="mirroring"):
            board.waveforms()
        board.start_service(config_of(mixed(5)))
        expect_own_colours(board, "sacn", mixed(5), 6)

    def test_a_display_that_runs_too_fast_gets_no_pin(self, board):
        """By far more than a lost clock, and at a low rate: a busy host delays interrupts by many milliseconds."""
        board.refresher.crystal_hz = board.model.crystal_hz * 1.05
        try:
            board.start_service(config_of(mixed(6), fps=5))
            wait_for("the figures", lambda: "ppm off" in outputs(board)[0]["detail"], PATIENCE_SECONDS)
            assert (states(board), board.connected()) == ({"failed"}, set())
        finally:
            board.refresher.crystal_hz = board.model.crystal_hz
        expect_own_colours(board, "ddp", mixed(6), 7)
