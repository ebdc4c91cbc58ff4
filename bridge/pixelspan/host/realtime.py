"""What a Python process can do to be punctual."""

import ctypes
import gc
import os
import sys
from collections import deque
from contextlib import suppress

CHECKS_BEFORE_COLLECTING = 180
"""A reload holds two rigs for a moment, and a test for two minutes, which is no growth."""
_PRIORITY = 20  # below the kernel's own interrupt threads, at 50


def prefer_this_thread() -> None:
    """Runs the calling thread ahead of ordinary ones, where that is allowed. Threads that it starts are ordinary."""
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(_PRIORITY))


class Collector:
    """A full garbage collection holds the GIL for longer than a frame, and Python would start one at each large reload.

    So one runs only when what stays allocated has grown by half.
    """

    def __init__(self) -> None:
        gc.freeze()  # every module's objects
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


def return_free_memory() -> None:
    """A change holds two rigs for a moment, and glibc would keep their room in each worker's heap."""
    with suppress(AttributeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)


def share_interpreter_promptly() -> None:
    """By default a busy thread keeps the frame clock waiting for 5 ms each time that it wants to run."""
    sys.setswitchinterval(0.0001)
