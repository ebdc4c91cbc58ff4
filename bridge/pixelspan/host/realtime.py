"""What a Python process can do to be punctual."""

import ctypes
import gc
import os
import sys
from collections import deque
from contextlib import suppress

CHECKS_BEFORE_COLLECTING = 180
"""A reload holds two rigs for a moment, and a test for two minutes, which is no growth."""
FEW_OBJECTS = 10_000
"""About as many as Python's young collections look at."""
_PRIORITY = 20  # below the kernel's own interrupt threads, at 50
_M_ARENA_MAX = -8  # from malloc.h
_libc = ctypes.CDLL(None)


def prefer_this_thread() -> None:
    """Runs the calling thread ahead of ordinary ones, where that is allowed. Threads that it starts are ordinary."""
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(_PRIORITY))


class Collector:
    """A full garbage collection holds the GIL for longer than a frame, and Python would start one at each large reload.

    So one runs only when what stays allocated has grown by half, or after a reload that leaves it little to look at.
    """

    def __init__(self) -> None:
        self._freeze_modules()
        gc.set_threshold(*gc.get_threshold()[:2], 2**31 - 1)
        self._least_blocks = sys.getallocatedblocks()
        self._blocks: deque[int] = deque(maxlen=CHECKS_BEFORE_COLLECTING)

    def check(self) -> None:
        """Call it about once a second."""
        self._blocks.append(sys.getallocatedblocks())
        self._least_blocks = min(self._least_blocks, self._blocks[-1])
        if min(self._blocks) > 1.5 * self._least_blocks:
            gc.collect()
            self._least_blocks = sys.getallocatedblocks()

    def follow_reload(self) -> None:
        """Only a full collection frees the cycles that libraries leave of a connection, and Python's spare tuples."""
        if len(sys.modules) != self._modules:
            self._freeze_modules()
        elif len(gc.get_objects()) <= FEW_OBJECTS:
            gc.collect()
        with suppress(AttributeError):  # another C library
            _libc.malloc_trim(0)  # a change holds two rigs for a moment, and glibc would keep their room

    def _freeze_modules(self) -> None:
        """No collection looks at what is here now. Many modules are imported only when they are first needed."""
        self._modules = len(sys.modules)
        gc.freeze()


def share_one_heap() -> None:
    """Call it before any thread starts.

    glibc would give threads heaps of their own. Each grows to the most that any worker on it ever needed, and
    `malloc_trim` does not give back their ends. With the GIL, threads seldom allocate at the same time anyway.
    """
    with suppress(AttributeError):  # another C library
        _libc.mallopt(_M_ARENA_MAX, 1)


def share_interpreter_promptly() -> None:
    """By default a busy thread keeps the frame clock waiting for 5 ms each time that it wants to run."""
    sys.setswitchinterval(0.0001)
