"""The machine's date and time, which may be set, or moved to another zone, at any moment."""

import time
from collections.abc import Hashable
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple


class WallTime(NamedTuple):
    now: float
    booted_at: float
    """When the machine started, going by `now`. It moves only when the clock is set, and by as much."""
    zone_key: Hashable = None
    """Changes with the machine's time zone."""
    zone: tzinfo | None = None
    """None for the machine's."""


def boot_id() -> str:
    """It is new each time that the machine starts."""
    return Path("/proc/sys/kernel/random/boot_id").read_text()[:13]


def read_wall_clock() -> WallTime:
    time.tzset()  # or the C library keeps the zone that the process started in
    now = time.time()
    since_boot = time.clock_gettime(time.CLOCK_BOOTTIME)  # unlike the monotonic clock, it runs on during sleep
    return WallTime(now, now - since_boot, (time.tzname, time.timezone, time.altzone))
