"""An uneven rig of any size, with some of everything: grids, fixtures, dimmers, looks and a schedule."""

import random
from collections import defaultdict
from dataclasses import dataclass

from benchmarks.harness.show import UNIVERSE_CHANNELS, UNIVERSE_PIXELS, Show
from tests.support.bridge import TOKEN
from tests.support.fseq import counting_frames, fseq
from tests.support.xlights import ddp_controller, model, strings_body, virtual_string

SIZES = (3, 200, 2000)
FPS = 20
_STRIPS_AN_OUTPUT, _STRIPS_A_PORT = 7, 84
_SHAPES = ("", "", "reverse = true\n", "gamma = 2.2\n", "zigzag = 10\n", "brightness = 70\n", "null_start = 1\n")


@dataclass(frozen=True)
class MixedRig:
    strips: int

    @property
    def lengths(self):
        """A hundred come again and again, so that ten times the strips are ten times the pixels."""
        hundred = random.Random(7).choices(range(30, 160, 10), k=100)
        lengths = [hundred[number % 100] for number in range(self.strips)]
        lengths[-1] += -sum(lengths) % UNIVERSE_PIXELS  # or the sender would light channels that no strip takes
        return lengths

    @property
    def universes(self):
        return sum(self.lengths) // UNIVERSE_PIXELS

    def config(self):
        parts, offset = [f'fps = {FPS}\n[web]\ntoken = "{TOKEN}"\n[sacn]\nmulticast = false\n'], 0
        for number, pixels in enumerate(self.lengths):
            output = f"line-{number // _STRIPS_AN_OUTPUT}"
            if number % _STRIPS_AN_OUTPUT == 0:
                parts.append(f'[[output]]\nname = "{output}"\ndriver = "virtual"\nmax_amps = 60\n')
            universe, channel = divmod(offset, UNIVERSE_CHANNELS)
            keys = f"sacn = {{ universe = {universe + 1}, channel = {channel + 1} }}\nddp = {{ offset = {offset} }}\n"
            if number % 100 == 2:
                parts.append(f'[[grid]]\nname = "grid-{number}"\nwidth = 10\nheight = {pixels // 10}\n{keys}')
                keys = f'grid = "grid-{number}"\n'
            else:
                keys += _SHAPES[number % 100 % len(_SHAPES)]
            if number % 50 == 10:
                keys += f"dimmer = {{ sacn = {{ universe = 9000, channel = {number // 50 + 1} }} }}\n"
                parts.append(f'[[fixture]]\nname = "par-{number}"\noutput = "{output}"\nchannels = 6\naddress = 4000')
                parts.append(f"sacn = {{ universe = 9001, channel = {number // 50 * 6 + 1} }}\n")
            parts.append(f'[[strip]]\nname = "strip-{number}"\noutput = "{output}"\npixels = {pixels}\n{keys}')
            offset += 3 * pixels
        return "\n".join([*parts, '[[look]]\nname = "warm"\ncolor = "#ff8020"\n', *self._schedule()])

    def _schedule(self):
        yield "[location]\nlatitude = 52\nlongitude = 5\n"
        for number in range(self.strips // 200 * 25):
            at = '"sunset"' if number % 5 == 0 else f'"{number % 24:02}:{number % 60:02}"'
            dates = f'dates = "{number % 12 + 1:02}-03..{number % 12 + 1:02}-20"\n' if number % 5 < 3 else ""
            does = "on = false" if number % 2 else f"on = true\nbrightness = {50 + number % 50}"
            yield f"[[schedule]]\nat = {at}\n{does}\n{dates}"

    def packets(self, first_universe=0):
        return Show(self.universes, first_universe=first_universe).sacn()

    def song(self, frames=10):
        return fseq(counting_frames(frames, 3 * sum(self.lengths)))

    def xlights_show(self):
        """The models and the controller of a show as large."""
        models = [model(name, start + 1, pixels, port) for name, start, pixels, port in self._models()]
        return models, ddp_controller(channels=3 * sum(self.lengths))

    def xlights_upload(self):
        ports = defaultdict(list)
        for *string, port in self._models():
            ports[port].append(virtual_string(*string, brightness=50))
        return strings_body(ports)

    def _models(self):
        start = 0
        for number, pixels in enumerate(self.lengths):
            yield f"strip-{number}", start, pixels, number // _STRIPS_A_PORT + 1
            start += 3 * pixels
