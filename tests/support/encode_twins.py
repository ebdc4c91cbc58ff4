"""Has the kernel and the reference draw the same frames for `dpi`, and compares all of their memory."""

from random import Random

from pixelspan_outputs.drivers.dpi.encoder import Encoder
from pixelspan_outputs.drivers.dpi.mode import ROW_BYTES, mode_for
from pixelspan_outputs.drivers.dpi.picture import Picture
from tests.oracles.encode import DpiEncoder


def drawn(kind, ports, mode, padding, pictures):
    """All of the memory, which ends with the last pixel, so that a sanitiser sees any write beyond."""
    pitch = 4 * (mode.width + padding)
    memory = bytearray(b"\xa5" * (pitch * (mode.rows - 1) + 4 * mode.width))
    picture, encoder = Picture(memory, mode, pitch), kind(ports, mode)
    for frames in pictures:
        encoder.draw(frames, picture)
        yield bytes(memory)


def compare_dpi_encoders(ports, family, spare_rows, padding, seed):
    lengths = [port.frame_bytes for port in ports]
    mode = mode_for(family, 40)._replace(rows=-(-max(lengths) // ROW_BYTES) + spare_rows)
    pictures = [b"\xff" * sum(lengths), Random(seed).randbytes(sum(lengths)), bytes(sum(lengths))]
    ours, reference = (drawn(kind, ports, mode, padding, pictures) for kind in (Encoder, DpiEncoder))
    assert [one == other for one, other in zip(ours, reference, strict=True)] == [True] * len(pictures)
