"""`python -m tests.support.on_board ROOT ...` is `pixelspan ...` on a folder that imitates a Pi's files."""

import runpy
import sys
from pathlib import Path

from pixelspan.host.machine import Machine


def start_packaged(start_bridge, system, config, env=None, **options):
    """A service on the same folder as the root service."""
    state = system.path("/var/lib/pixelspan")
    state.mkdir(parents=True, exist_ok=True)
    program = (sys.executable, "-m", "tests.support.on_board", str(system.root))
    return start_bridge(config, program=program, env={"STATE_DIRECTORY": str(state), **(env or {})}, **options)


if __name__ == "__main__":
    Machine.__init__.__defaults__ = (Path(sys.argv.pop(1)),)
    runpy.run_module("pixelspan", run_name="__main__")
