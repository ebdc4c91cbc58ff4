"""How arrays are handed to the kernel."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray


def addresses_of(*arrays: NDArray[Any]) -> ctypes.Array[ctypes.c_void_p]:
    """A C struct of pointers, which keeps the arrays alive."""
    struct = (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))
    vars(struct)["arrays"] = arrays
    return struct


def struct_of_uint32(fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.uint32) for name in fields.split()])
