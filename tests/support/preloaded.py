"""Imported by the process that `forking` forks, to do once what every command and service would do as it starts."""

import gc
import importlib
import pkgutil

from pydantic import BaseModel

import pixelspan
import pixelspan_outputs.drivers
from pixelspan.loader import parse_rig
from pixelspan.web.routes import page

for package in (pixelspan, pixelspan_outputs.drivers):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        # The native kernel only looks like a module.
        if not module.name.rpartition(".")[2].startswith(("__main__", "kernel-")):
            importlib.import_module(module.name)
# multiprocessing runs pytest's script again in each fork.
for name in ("pytest", "tests.support.forking", "tomlrt", "uvloop"):
    importlib.import_module(name)

# pydantic builds its validators at their first use.
models = BaseModel.__subclasses__()
for model in models:
    models += model.__subclasses__()
    if model.__module__.startswith("pixelspan"):
        model.model_rebuild(raise_errors=False)
parse_rig('[[output]]\nname = "a"\ndriver = "virtual"\n[[strip]]\nname = "a"\noutput = "a"\npixels = 1\nddp = {}')
for path in page._FOLDER.rglob("*.*"):
    page._compressed(path)
gc.freeze()
