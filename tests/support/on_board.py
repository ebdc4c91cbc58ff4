"""`python -m tests.support.on_board ROOT ...` is `pixelspan ...` on a folder that imitates a Pi's files."""

import runpy
import sys
from pathlib import Path

from pixelspan.host.machine import Machine

if __name__ == "__main__":
    Machine.__init__.__defaults__ = (Path(sys.argv.pop(1)),)
    runpy.run_module("pixelspan", run_name="__main__")
