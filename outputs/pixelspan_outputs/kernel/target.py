"""Which library suits these sources and this processor."""

import ctypes
import os
import sys
import zlib
from pathlib import Path

FOLDER = Path(__file__).parent
ANY_LIBRARY = "kernel-*.so"
NEON_FLAGS = ("-march=armv7-a", "-mfpu=neon")
"""Compilers for 32-bit ARM leave NEON off, since a Pi 1 or Zero has none. On 64-bit ARM it is always on."""
_AT_HWCAP, _HWCAP_NEON = 16, 1 << 12


def sources(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.c"))


def has_optional_neon() -> bool:
    # A 32-bit Raspberry Pi OS often runs on a 64-bit Linux, and then calls its machine aarch64.
    if sys.maxsize > 2**32 or not os.uname().machine.startswith(("arm", "aarch64")):
        return False
    return bool(ctypes.CDLL(None).getauxval(_AT_HWCAP) & _HWCAP_NEON)


def library_names(folder: Path) -> list[str]:
    """Those that are safe to load, best first: none is from other sources, or needs what this processor lacks."""
    checksum = zlib.crc32(b"".join(map(Path.read_bytes, sources(folder))))
    variants = ("-neon", "") if has_optional_neon() else ("",)
    return [f"kernel-{checksum:08x}{variant}.so" for variant in variants]
