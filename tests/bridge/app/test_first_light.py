"""What the first frame waits for."""

import subprocess
import sys

_FIRST_FRAME = """
import sys
import pixelspan.cli.run
from pixelspan.config.load import DEFAULT_CONFIG
from pixelspan.engine.engine import Engine
from pixelspan.loader import parse_rig
Engine(parse_rig(DEFAULT_CONFIG))
print(*sys.modules)
"""


def test_the_first_frame_waits_for_nothing_that_it_does_not_need():
    loaded = subprocess.run([sys.executable, "-c", _FIRST_FRAME], capture_output=True, text=True, check=True).stdout
    later = {"pixelspan.app.service", "pixelspan.diagnosis.survey", "pixelspan.events", "aiohttp", "numpy.ma"}
    assert later.intersection(loaded.split()) == set()
