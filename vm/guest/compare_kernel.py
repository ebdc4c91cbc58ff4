"""Drives the installed package with its native kernel and with the reference, and fails unless the bytes are equal."""

import sys
from contextlib import nullcontext
from random import Random

from pixelspan.core.inputs.batch import Batch
from pixelspan.core.pipeline import Pipeline
from pixelspan.core.writer import Writer
from pixelspan.loader import parse_rig
from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import Port
from pixelspan_outputs.drivers.dpi.encoder import Encoder
from pixelspan_outputs.drivers.dpi.mode import PINS, mode_for, slots_of_a_one
from pixelspan_outputs.drivers.dpi.picture import Picture
from pixelspan_outputs.encode import OneWireEncoder
from pixelspan_outputs.waveform import spi_waveform
from pixelspan_protocols import artnet, ddp, sacn
from tests.oracles import plain_pipelines
from tests.oracles.encode import DpiEncoder, SpiEncoder

FPS, FRAMES, UNIVERSES = 40, 60, range(1, 25)
LOOKS = (
    'order = "RGB"',
    'order = "BGR"\ngamma = 2.2\nbalance = [100, 90, 80]',
    "reverse = true\nzigzag = 7\ngroup = 2\nnull_start = 3\nnull_end = 1",
    "gamma = 2.8\nbrightness = 40\ndither = true",
    'order = "GRBW"\ngamma = 1.8\nreverse = true\nbalance = [70, 100, 85, 50]',
    "gamma = 2.2\nzigzag = 16\ndither = true\ninterpolate = true",
)
INPUTS = ("sacn = {{ universe = {universe} }}", "artnet = {{ universe = {universe} }}", "ddp = {{ offset = {offset} }}")
SUPPLY = '[[supply]]\nname = "shared"\nmax_amps = 8\n'
LIMITS = ("max_amps = 60", "max_amps = 1.5", 'supply = "shared"', "max_amps = 60")


class Keeper(Writer):
    def __init__(self, frame_bytes: int) -> None:
        super().__init__([None], [frame_bytes], 0.0)
        self.is_open = True
        self.kept: list[bytes] = []

    def send(self, frames, load):
        self.kept.append(bytes(frames[0]))
        self.last, self.loads = frames, (load,)
        return True

    def state(self, now):
        return "ok", ""


def spi(is_reference: bool):
    random, kind = Random(1), SpiEncoder if is_reference else OneWireEncoder
    for chip in filter(lambda chip: chip.timing, CHIPS.values()):
        for length in (3, 48, 100, 2400):
            yield bytes(kind(chip, spi_waveform(chip.timing), length).encode(random.randbytes(length)))


def dpi(is_reference: bool):
    random, chips = Random(2), [chip for chip in CHIPS.values() if slots_of_a_one(chip)]
    for family, lines in (("pi3", 24), ("pi4", 24), ("pi4", 5), ("pi5", 1)):
        ports = [Port(random.choice(chips), random.randint(1, 800), 3, gpio) for gpio in random.sample(PINS, lines)]
        mode = mode_for(family, FPS)
        pitch = 4 * (mode.width + 18)
        memory = bytearray(pitch * mode.rows)
        frames = random.randbytes(sum(port.frame_bytes for port in ports))
        (DpiEncoder if is_reference else Encoder)(ports, mode).draw(frames, Picture(memory, mode, pitch))
        yield bytes(memory)


def config() -> str:
    text = f"fps = {FPS}\n{SUPPLY}"
    for number, (source, look) in enumerate((source, look) for source in INPUTS for look in LOOKS):
        place = number % len(LOOKS)
        text += f'[[output]]\nname = "{number}"\ndriver = "virtual"\n{LIMITS[number % len(LIMITS)]}\n'
        text += 'chip = "sk6812-rgbw"\n' * ("GRBW" in look)
        text += f'[[strip]]\nname = "{number}"\noutput = "{number}"\npixels = {361 + number}\n{look}\n'
        text += source.format(universe=1 + 4 * place, offset=1700 * place) + "\n"
    return text


def datagrams(protocol: str, frame: int, random: Random) -> list[bytes]:
    if protocol == "sacn":
        return [sacn.build_data(sacn.Data(bytes(range(16)), each, random.randbytes(510), frame)) for each in UNIVERSES]
    if protocol == "artnet":
        return [artnet.build_dmx(artnet.Dmx(each, random.randbytes(510), 1 + frame)) for each in UNIVERSES]
    return [ddp.build_data(ddp.Data(1440 * each, random.randbytes(1440), push=each == 7)) for each in range(8)]


def pipeline(is_reference: bool):
    rig, random = parse_rig(config()), Random(3)
    writers = [Keeper(output.port.frame_bytes) for output in rig.outputs]
    with plain_pipelines() if is_reference else nullcontext():
        line = Pipeline(rig, writers, 0.0)
    batches = {protocol: Batch(protocol) for protocol in line.inputs}
    for frame in range(FRAMES):
        for protocol, batch in batches.items():
            batch.count = 0
            for datagram in datagrams(protocol, frame, random):
                batch.append(datagram, "127.0.0.1", 5000, frame / FPS)
            line.inputs[protocol].feed_batch(batch)
        for fifth in range(5):
            now = (frame + fifth / 5) / FPS
            line.step(now, now)
    for writer in writers:
        assert len(set(writer.kept)) > FRAMES / 2, "An output showed too few of the frames for this to mean much."
        yield from writer.kept


def main() -> None:
    for stage in (spi, dpi, pipeline):
        results = [list(stage(is_reference)) for is_reference in (False, True)]
        if results[0] != results[1]:
            sys.exit(f"{stage.__name__}: the kernel's bytes differ from the reference's.")
        print(f"{stage.__name__}: {sum(map(len, results[0]))} bytes are equal")


if __name__ == "__main__":
    main()
