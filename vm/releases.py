"""Packages of the working tree, signed with a throwaway key: as it is, as later versions, and as one that is broken."""

import shutil
import tempfile
from functools import cache
from pathlib import Path

from pixelspan import __version__
from pixelspan_build import deb
from pixelspan_build.host import CHECKOUT, run
from pixelspan_build.libraries import SITE_PACKAGES

FOLDER = CHECKOUT / "build" / "vm"
_KEY, _TREE = FOLDER / "key", FOLDER / "tree"


@cache
def current() -> Path:
    if not _KEY.exists():
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", _KEY)
    shutil.rmtree(_TREE, ignore_errors=True)
    deb.stage(_TREE, _KEY)
    return deb.pack(_TREE, FOLDER, __version__, _KEY, quick=True)


@cache
def later(version: str, *, starts: bool = True) -> Path:
    current()
    with tempfile.TemporaryDirectory() as scratch:
        tree = shutil.copytree(_TREE, Path(scratch, "tree"), symlinks=True)
        code = deb.inside(tree, SITE_PACKAGES) / "pixelspan"
        _rewrite(code / "__init__.py", f'__version__ = "{version}"\n')
        if not starts:
            _rewrite(code / "__main__.py", 'raise SystemExit("This version does not start.")\n')
        return deb.pack(tree, FOLDER, version, _KEY, quick=True)


def _rewrite(module: Path, text: str) -> None:
    module.write_text(text)
    next(module.parent.glob(f"__pycache__/{module.stem}.*")).unlink()
