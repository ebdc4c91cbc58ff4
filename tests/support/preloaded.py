"""Imported by the process that `forking` forks, to do once what every command and service would do as it starts."""

import gc
import importlib
import pkgutil

import pixelspan
import pixelspan_outputs.drivers
from pixelspan.loader import parse_rig

for package in (pixelspan, pixelspan_outputs.drivers):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
# multiprocessing runs pytest's script again in each fork.
for name in ("pytest", "tests.support.forking", "tomlrt", "uvloop"):
    importlib.import_module(name)

# pydantic builds its validators at their first use.
parse_rig('[[output]]\nname = "a"\ndriver = "virtual"\n[[strip]]\nname = "a"\noutput = "a"\npixels = 1\nddp = {}')
gc.freeze()
