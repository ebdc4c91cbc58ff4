"""The pixel path's C code. It works on arrays, allocates nothing and decides nothing."""

import ctypes
from pathlib import Path

from pixelspan.errors import Failure
from pixelspan_outputs.kernel import CannotLoad, load


def load_kernel() -> ctypes.CDLL:
    """Raises Failure."""
    try:
        load()  # the encoders' library too, so that no show starts that its devices cannot send
        return load(Path(__file__).parent)
    except CannotLoad as error:
        raise Failure(str(error)) from None
