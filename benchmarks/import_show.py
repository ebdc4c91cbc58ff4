"""Import time for a very large xLights show, beside a bare parse of the same XML.

The show is ten times the largest real one that the importer has read: 14 controllers, 184 models and half a megabyte.
"""

import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

from pixelspan.interop.xlights.importer import new_config
from pixelspan.interop.xlights.show.folder import lay_out, read_show
from tests.support.programs import PIXELSPAN
from tests.support.xlights import ddp_controller, model, write_show

CONTROLLERS = 140
MODELS = 1840
MODELS_ON_THE_PI = 400
ROUNDS = 5

_NODES = 550
_PLACEMENT = {f"{key}{axis}": "123.4567" for key in ("WorldPos", "Scale", "Rotate") for axis in "XYZ"}


def write_large_show(folder):
    """Half of its models are custom ones, whose lists of nodes make up most of a real file."""
    chance = random.Random(1)
    homes = [0] * MODELS_ON_THE_PI + sorted(1 + n % (CONTROLLERS - 1) for n in range(MODELS - MODELS_ON_THE_PI))
    models = []
    for number, home in enumerate(homes):
        place = number - homes.index(home)
        start = f">model {number - 1}:1" if place else f"!box {home}:1"
        cells = (f"{node + 1},{chance.randrange(200)},{chance.randrange(200)}" for node in range(_NODES))
        custom = {"DisplayAs": "Custom", "CustomModelCompressed": ";".join(cells)} if number % 2 else {}
        models.append(model(f"model {number}", start, 100, place // 2 + 1, {"Brightness": 30}, **_PLACEMENT, **custom))
    controllers = (
        ddp_controller(f"box {home}", homes.count(home) * _NODES * 3, address=f"10.0.0.{home + 1}")
        for home in range(CONTROLLERS)
    )
    return write_show(folder, *models, controllers="".join(controllers))


def _median_seconds(*steps):
    """In turns, so that a busy spell of the machine falls on all alike."""
    rounds = []
    for _ in range(ROUNDS):
        rounds.append([])
        for step in steps:
            started = time.perf_counter()
            step()
            rounds[-1].append(time.perf_counter() - started)
    return map(statistics.median, zip(*rounds, strict=True))


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_large_show(Path(scratch) / "show")
        files = sorted(folder.iterdir())
        bare_script = "import sys, xml.etree.ElementTree as tree; [tree.parse(path) for path in sys.argv[1:]]"
        command = [*PIXELSPAN, "import-xlights", folder, "--controller", "box 0"]
        rig = new_config(lay_out(read_show(folder), "box 0")).rig
        assert len(rig.strips) == MODELS_ON_THE_PI
        bare, importing, bare_process, process = _median_seconds(
            lambda: [ElementTree.parse(path) for path in files],
            lambda: new_config(lay_out(read_show(folder), "box 0")),
            lambda: subprocess.run([sys.executable, "-c", bare_script, *files], check=True),
            lambda: subprocess.run(command, check=True, capture_output=True),
        )
        megabytes = sum(path.stat().st_size for path in files) / 1e6
    print(f"{CONTROLLERS} controllers, {MODELS} models, {megabytes:.1f} MB; {len(rig.strips)} strips imported")
    print(f"Import:        {importing:.2f} s, {importing / bare:.1f} x a bare XML parse ({bare:.3f} s)")
    print(f"Whole command: {process:.2f} s, {process / bare_process:.1f} x a bare process ({bare_process:.2f} s)")


if __name__ == "__main__":
    main()
