"""A frame's CPU on a grid, beside plain strips that take the same packets and light as many LEDs.

The real engine runs in simulated time. That leaves out Linux's work, which is the same for both and would hide a gap.
"""

import random
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.results import Row
from pixelspan_protocols import sacn
from tests.support.grids import FACADE_SIZE, as_csv, facade, grid_config, write_map
from tests.support.simulation import CID_A
from tests.support.steady import FPS, SteadyShow

_LINE = 600
_INPUT = "sacn = { universe = 1 }"


def run(effort):
    width, height = FACADE_SIZE
    levels = random.Random(1).randbytes(3 * width * height)
    starts = enumerate(range(0, len(levels), 510), 1)
    packets = {
        "sacn": [sacn.build_data(sacn.Data(CID_A, universe, levels[at : at + 510], 1)) for universe, at in starts]
    }
    with tempfile.TemporaryDirectory(prefix="pixelspan-bench-") as folder:
        write_map(Path(folder), "facade.csv", as_csv(width, height, facade()))
        for name, keys, leds in (
            ("wired in columns", f'width = {width}\nheight = {height}\nwiring = "columns"', width * height),
            ("with 20 windows", 'map = "facade.csv"', len(facade())),
        ):
            lines = leds // _LINE
            grid = grid_config(f"{keys}\n{_INPUT}", *[_LINE] * lines) + f'[playback]\nfolder = "{folder}/sequences"'
            shows = [SteadyShow(config, packets).run(2 * FPS) for config in (grid, _plain(lines, width * height))]
            rounds = [[_microseconds(show) for show in shows] for _ in range(10 * effort.rounds)]
            for show in shows:
                show.engine.stop()
            ratio = median(ours / plain for ours, plain in rounds)
            ours, plain = map(median, zip(*rounds, strict=True))
            measured = f"{ratio:.2f} x ({ours:.0f} against {plain:.0f} µs a frame)"
            yield Row(f"a grid of {width} x {height} {name}", "CPU at most 1.1 x plain strips", measured, ratio <= 1.1)


def _plain(lines, sent_pixels):
    """They are spread over all that is sent, as the facade's own strips would be."""
    text = ""
    for line in range(lines):
        universe, channel = divmod(3 * (line * (sent_pixels - _LINE) // (lines - 1)), 510)
        text += f'[[output]]\nname = "{line}"\ndriver = "virtual"\n[[strip]]\nname = "{line}"\noutput = "{line}"\n'
        text += f'pixels = {_LINE}\norder = "RGB"\nsacn = {{ universe = {universe + 1}, channel = {channel + 1} }}\n'
    return text


def _microseconds(show):
    started = time.process_time()
    show.run(FPS)
    return (time.process_time() - started) / FPS * 1e6
