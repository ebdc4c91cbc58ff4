"""The kernel's encoders give the reference's bytes."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import Port
from pixelspan_outputs.drivers.dpi.encoder import Encoder
from pixelspan_outputs.drivers.dpi.mode import PINS, mode_for, slots_of_a_one
from pixelspan_outputs.drivers.dpi.picture import Picture
from pixelspan_outputs.encode import OneWireEncoder
from pixelspan_outputs.waveform import spi_waveform
from tests.oracles.encode import DpiEncoder, SpiEncoder
from tests.support.encode_twins import compare_dpi_encoders, drawn

ONE_WIRE = [chip for chip in CHIPS.values() if chip.timing]
ON_DPI = [chip for chip in ONE_WIRE if slots_of_a_one(chip)]
WS2812B = CHIPS["ws2812b"]
seeds = st.integers(0, 2**32)


@st.composite
def dpi_ports(draw):
    gpios = draw(st.permutations(PINS))[: draw(st.just(len(PINS)) | st.integers(1, len(PINS)))]
    return [
        Port(draw(st.sampled_from(ON_DPI)), draw(st.integers(1, 70)), draw(st.sampled_from([3, 4])), gpio)
        for gpio in gpios
    ]


@given(st.sampled_from(ONE_WIRE), st.integers(0, 700), st.sampled_from([bytes, bytearray, memoryview]), seeds)
def test_spi(chip, length, kind, seed):
    arguments, random = (chip, spi_waveform(chip.timing), length), Random(seed)
    ours, reference = OneWireEncoder(*arguments), SpiEncoder(*arguments)
    for frame in (random.randbytes(length), b"\xff" * length, bytes(length)):
        assert bytes(ours.encode(kind(frame))) == bytes(reference.encode(kind(frame)))


@given(dpi_ports(), st.sampled_from(["pi3", "pi4"]), st.integers(0, 2), st.sampled_from([0, 1, 2, 66]), seeds)
def test_dpi(ports, family, spare_rows, padding, seed):
    compare_dpi_encoders(ports, family, spare_rows, padding, seed)


@pytest.mark.parametrize("family", ["pi4", "pi5"])
def test_dpi_with_24_full_lines(family):
    ports, frames = [Port(WS2812B, 800, 3, gpio) for gpio in PINS], Random(1).randbytes(24 * 2400)
    assert len({next(drawn(kind, ports, mode_for(family, 40), 2, [frames])) for kind in (Encoder, DpiEncoder)}) == 1


@pytest.mark.parametrize("length", [0, 29, 31])
def test_a_frame_of_the_wrong_length_is_refused(length):
    with pytest.raises(ValueError):
        OneWireEncoder(WS2812B, spi_waveform(WS2812B.timing), 30).encode(bytes(length))
    with pytest.raises(ValueError, match="not 30"):
        next(drawn(Encoder, [Port(WS2812B, 10, 3, 4)], mode_for("pi3", 40), 0, [bytes(length)]))


def test_a_picture_that_is_too_small_is_refused():
    ports, mode = [Port(WS2812B, 10, 3, 4)], mode_for("pi3", 40)._replace(rows=2)
    with pytest.raises(ValueError, match="3 rows do not fit"):
        next(drawn(Encoder, ports, mode, 0, [bytes(30)]))
    narrow = Picture(bytearray(8 * mode.width), mode, 4 * mode.width)
    with pytest.raises(ValueError, match="a picture for"):
        Encoder(ports, mode_for("pi4", 40)).draw(bytes(30), narrow)
