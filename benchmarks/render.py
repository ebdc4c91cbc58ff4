"""Render and encode time per 100,000 pixels for each driver, beside plain numpy doing the same work.

It times the service's own renderer, current limiter and encoders, up to the call that hands a device its bytes. So it
leaves out the kernel's work, and rpi_ws281x's own C loop. The plain version is first checked to give the same bytes.
"""

import struct
import time
from functools import partial

import numpy as np

from pixelspan.core.bank import Bank
from pixelspan.core.canvas import Canvas, Feed
from pixelspan.core.flusher import Flusher
from pixelspan.core.power.budgets import Budgets
from pixelspan.core.power.ledger import Ledger
from pixelspan.core.render.blending import Blender
from pixelspan.core.render.faders import Faders, MasterLevel
from pixelspan.core.render.renderer import Controls, best_renderer
from pixelspan.core.render.tables import Tables
from pixelspan.core.writer import Writer
from pixelspan.devices.shared.driver import build_device
from pixelspan.loader import parse_rig
from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.encode import ClockedEncoder, OneWireEncoder, PioEncoder, WordEncoder, adalight_header
from pixelspan_outputs.waveform import spi_waveform
from pixelspan_protocols import artnet, ddp, sacn

OUTPUTS, PIXELS = 125, 800
GAMMA = 2.2
TARGET_MS = 1.5
ROUNDS = 60
CHIP = CHIPS["ws2812b"]
# Random levels draw about 12.5 A an output, so every fourth is dimmed.
LIMITS = [8 if output % 4 == 0 else 20 for output in range(OUTPUTS)]


def make_rig():
    return parse_rig(
        "".join(
            f'[[output]]\nname = "{number}"\ndriver = "virtual"\nmax_amps = {limit}\n'
            f'[[strip]]\nname = "{number}"\noutput = "{number}"\npixels = {PIXELS}\ngamma = {GAMMA}\n'
            f"sacn = {{ universe = {1 + 5 * number} }}\n"
            for number, limit in enumerate(LIMITS)
        )
    )


class EncodingWriter(Writer):
    def __init__(self, encode):
        super().__init__([None], [PIXELS * 3], 0.0)
        self._encode = encode

    def send(self, frames, load):
        self.last = self._encode(frames[0])
        return True

    def state(self, now):
        return "ok", ""


def network_encoder(driver, keys):
    rig = parse_rig(
        f'[[output]]\nname = "far"\ndriver = "{driver}"\nhost = "127.0.0.1"\n{keys}\n'
        f'[[strip]]\nname = "far"\noutput = "far"\npixels = {PIXELS}\nddp = {{ offset = 0 }}'
    )
    return build_device(rig.outputs, rig).make_packetiser().pack


def plain_render(canvas, places):
    """Index, look up, add and scale, an output at a time."""
    table = np.round(255 * (np.arange(256) / 255) ** GAMMA).astype(np.uint8)
    frames = []
    for where, limit in zip(places, LIMITS, strict=True):
        pixels = table[canvas[where].reshape(-1, 3)[:, [1, 0, 2]]]
        amps, spare = pixels.sum() * CHIP.ma_per_channel / 255_000, limit - PIXELS * CHIP.idle_ma / 1000
        frames.append((pixels * (spare / amps)).astype(np.uint8) if amps > spare else pixels)
    return frames


def plain_spi(pixels):
    ticks = np.where(np.unpackbits(pixels), 0b1110, 0b1000).astype(np.uint8)
    return bytes(128) + (ticks[0::2] << 4 | ticks[1::2]).tobytes() + bytes(128)


def plain_apa102(pixels):
    return bytes(4) + np.insert(pixels, 0, 255, axis=1).tobytes() + bytes(4 + (PIXELS + 15) // 16)


def plain_words(columns, pixels):
    words = np.zeros((PIXELS, 4), np.uint8)
    words[:, columns] = pixels
    return words.tobytes()


def plain_packets(size, build, pixels):
    data = pixels.tobytes()
    return [build(number, data[start : start + size]) for number, start in enumerate(range(0, len(data), size))]


def record(frame):
    return struct.pack("<QI", 0, len(frame)) + frame


def adalight(frame):
    return adalight_header(PIXELS) + frame


# For each driver: what makes one output's encoder, and the plain way.
ENCODERS = {
    "virtual": (lambda: lambda frame: frame, lambda pixels: pixels),
    "file": (lambda: record, lambda pixels: record(pixels.tobytes())),
    "spi": (lambda: OneWireEncoder(CHIP, spi_waveform(CHIP.timing), PIXELS * 3).encode, plain_spi),
    "spi, apa102": (lambda: ClockedEncoder(PIXELS).encode, plain_apa102),
    "pio": (lambda: PioEncoder(PIXELS, 3, PIXELS, undo_gamma=False).encode, partial(plain_words, [1, 0, 2])),
    "ws281x": (lambda: WordEncoder(np.zeros(PIXELS * 4, np.uint8), (0, 1, 2)).encode, partial(plain_words, [0, 1, 2])),
    "adalight": (lambda: adalight, lambda pixels: adalight(pixels.tobytes())),
    "ddp": (
        partial(network_encoder, "ddp", ""),
        partial(plain_packets, 1440, lambda number, data: ddp.build_data(ddp.Data(number * 1440, data))),
    ),
    "sacn": (
        partial(network_encoder, "sacn", "universe = 1"),
        partial(plain_packets, 510, lambda number, data: sacn.build_data(sacn.Data(bytes(16), 1 + number, data))),
    ),
    "artnet": (
        partial(network_encoder, "artnet", "universe = 0"),
        partial(plain_packets, 510, lambda number, data: artnet.build_dmx(artnet.Dmx(number, data))),
    ),
}


def check_same(ours, plain):
    """Packets are compared by the end of their levels, since their headers differ in names and numbers."""
    if isinstance(plain, list):
        assert all(bytes(packet[-300:]) == other[-300:] for packet, other in zip(ours, plain, strict=False))
    else:
        assert bytes(ours) == bytes(plain)


def median_ms(*jobs):
    """The jobs take turns, so that a busy machine slows them alike."""
    times = np.zeros((ROUNDS, len(jobs)))
    for round_number, job_number in np.ndindex(times.shape):
        jobs[job_number]()  # warms the cache that the other has just used
        started = time.thread_time()
        jobs[job_number]()
        times[round_number, job_number] = time.thread_time() - started
    return np.median(times, axis=0) * 1000


def measure(rig, canvas, make_encoder, plain_encode):
    writers = [EncodingWriter(make_encoder()) for _ in rig.outputs]
    budgets, blender = Budgets(rig), Blender(rig, canvas)
    controls = Controls(MasterLevel().level, Faders(rig, canvas).places, blender.groups, blender.weights)
    renderer = best_renderer()(Tables(rig, canvas), canvas, controls, budgets.fuses)
    renderer.point(np.full(OUTPUTS, Feed.SACN))
    flusher = Flusher(rig, renderer, writers, budgets, Ledger(rig, writers, None))
    places = [
        np.concatenate([np.arange(at, at + length) for at, length in runs])
        for runs in canvas.protocol_stretches[Feed.SACN]
    ]
    banks = [Bank(rig, writers, list(range(OUTPUTS)))]

    def ours():
        flusher.render(banks, banks[0].picture + 1)
        flusher.flush(banks, 0.0)

    def plain():
        return [plain_encode(pixels) for pixels in plain_render(canvas.levels, places)]

    ours()
    check_same(writers[1].last, plain()[1])  # one that is not dimmed, since the two round differently
    assert renderer.steps[0] < renderer.sums[0]
    return median_ms(ours, plain)


def main():
    rig = make_rig()
    canvas = Canvas(rig)
    canvas.levels[: canvas.held_at] = np.random.default_rng(1).integers(0, 256, canvas.held_at)
    print(f"CPU time for {OUTPUTS} outputs of {PIXELS} pixels, with gamma and current limits; every fourth is dimmed.")
    print("`virtual` is rendering alone.\n")
    print(f"| Driver | Render and encode, ms | Plain numpy, ms | Times faster | Aim of {TARGET_MS} ms |")
    print("| --- | --: | --: | --: | --- |")
    for name, (make_encoder, plain_encode) in ENCODERS.items():
        ours, plain = measure(rig, canvas, make_encoder, plain_encode)
        print(
            f"| {name} | {ours:.2f} | {plain:.2f} | {plain / ours:.1f} | {'met' if ours <= TARGET_MS else 'missed'} |"
        )


if __name__ == "__main__":
    main()
