"""Encoding 24 `dpi` lines of 800 pixels, from cold caches."""

import time
from statistics import median

from benchmarks.harness import pattern
from benchmarks.harness.display import PIXELS, TITLE
from benchmarks.harness.show import FPS
from benchmarks.results import Row
from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import Port
from pixelspan_outputs.drivers.dpi.encoder import Encoder
from pixelspan_outputs.drivers.dpi.mode import PINS, ROW_BYTES, mode_for
from pixelspan_outputs.drivers.dpi.picture import Picture


def run(effort):
    for family, board in (("pi5", "a Pi 3 or 5"), ("pi4", "a Pi 4")):
        ours, copying = _encoding_seconds(family, round(effort.seconds * FPS))
        measured = f"{ours * 1000:.2f} ms; {ours / copying:.1f} x copying the picture alone"
        yield Row(TITLE, f"encoding for {board} takes at most 1 ms a frame", measured, ours <= 0.001)


def _encoding_seconds(family, frames):
    """Into a buffer, after a frame's sleep, and the same for the copy alone."""
    mode = mode_for(family, FPS)
    encoder = Encoder([Port(CHIPS["ws2812b"], PIXELS, 3, gpio) for gpio in PINS], mode)
    lines = [pattern.channels()[gpio * PIXELS * 3 :][: PIXELS * 3] for gpio in PINS]
    pictures = [Picture(bytearray(mode.rows * mode.row_clocks * 4), mode, mode.row_clocks * 4) for _ in range(2)]
    encoder.draw(b"".join(lines), pictures[0])
    rows = pictures[0].pixels()[: PIXELS * 3 // ROW_BYTES].copy()
    costs = [], []
    for frame in range(2 * frames):
        time.sleep(1 / FPS)
        picture, started = pictures[frame // 2 % 2], time.thread_time()
        if frame % 2:
            picture.pixels()[: len(rows)] = rows
        else:
            encoder.draw(b"".join(lines), picture)
        costs[frame % 2].append(time.thread_time() - started)
    return map(median, costs)
