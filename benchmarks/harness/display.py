"""24 `dpi` lines of 800 pixels on a stand-in card: their config, their sender's packets, and what the card shows."""

import sys
import tempfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from benchmarks.harness import pattern, receivers
from benchmarks.harness.show import FPS, UNIVERSE_CHANNELS, UNIVERSE_PIXELS, Show
from pixelspan_outputs.drivers.dpi.mode import PINS
from tests.support.bridge import TOKEN
from tests.support.display import lay_out

PIXELS, _LINE_UNIVERSES = 800, 5
UNIVERSES = len(PINS) * _LINE_UNIVERSES
TITLE = f"`dpi`, {len(PINS)} x {PIXELS} pixels from {UNIVERSES} universes"
_CONFIG = f'fps = {FPS}\n[web]\ntoken = "{TOKEN}"\n' + "".join(
    f'[[output]]\nname = "{gpio}"\ndriver = "dpi"\ngpio = {gpio}\nmax_amps = 20\n'
    f'[[strip]]\nname = "{gpio}"\noutput = "{gpio}"\npixels = {PIXELS}\ngamma = {pattern.GAMMA}\n'
    f"sacn = {{ universe = {1 + line * _LINE_UNIVERSES} }}\n"
    for line, gpio in enumerate(PINS)
)


def packets(*, past_the_ends):
    """Every universe is sent whole. Unless `past_the_ends`, it is dark where no strip takes it."""
    packets = Show(UNIVERSES).sacn()
    for last in () if past_the_ends else range(_LINE_UNIVERSES - 1, UNIVERSES, _LINE_UNIVERSES):
        packets[last] = replace(packets[last], dark=_LINE_UNIVERSES * UNIVERSE_CHANNELS - 3 * PIXELS)
    return packets


@contextmanager
def service(namespace, commit=None, **options):
    """With the card's `screen`. A commit runs on its own stand-in, which knows the calls that its driver makes."""
    with tempfile.TemporaryDirectory(prefix="pixelspan-bench-") as folder:
        screen = lay_out(Path(folder), "pi5")
        screen.tree.write("quiet", "")
        program = [sys.executable, *["-P"] * bool(commit), "-m", "tests.support.display", folder]
        with receivers.pixelspan(namespace, _CONFIG, commit=commit, program=program, **options) as running:
            running.screen = screen
            yield running


def wrong_lines(screen):
    """How many do not show the same frame of the sender's as the first does. The card must be at rest."""
    frames = [
        pattern.frame_number(data[1::3], pattern.RED, line * _LINE_UNIVERSES * UNIVERSE_PIXELS)
        for line, data in enumerate(screen.lines().values())
    ]
    return len(PINS) - (0 if frames[0] is None else frames.count(frames[0]))
