"""The encoders' C code, and how any folder of C code is built and loaded.

PIXELSPAN_KERNEL may be the absolute path of one library, built for debugging, to load in place of every folder's own.
"""

import ctypes
import os
import shlex
import shutil
import sys
from functools import cache
from pathlib import Path

from pixelspan_outputs.kernel.target import ANY_LIBRARY, FOLDER, library_names


class CannotLoad(Exception):
    """The message names the cause and the fix. A command to type is on a line of its own."""


@cache
def load(folder: Path = FOLDER) -> ctypes.CDLL:
    if Path(chosen := os.environ.get("PIXELSPAN_KERNEL", "")).is_absolute():
        return _open(chosen, "Unset PIXELSPAN_KERNEL.")
    # It is built in place, since pip would only install again the wheel that it has cached.
    sudo = ["sudo"] if folder.stat().st_uid == 0 and shutil.which("sudo") else []
    fix = f"Build it again with:\n    {shlex.join([*sudo, sys.executable, '-m', f'{__name__}.build'])}"
    for name in library_names(folder):
        if (folder / name).exists():
            return _open(str(folder / name), fix)
    cause = "was built from other sources or for another processor" if any(folder.glob(ANY_LIBRARY)) else "is missing"
    raise CannotLoad(f"Pixelspan's compiled code {cause}. {fix}")


def _open(path: str, fix: str) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(path)
    except OSError as error:
        raise CannotLoad(f"Pixelspan's compiled code cannot be loaded ({error}). {fix}") from None
