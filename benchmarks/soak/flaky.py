"""An output whose device fails."""

import os
from contextlib import suppress

CONFIG = (
    '[[output]]\nname = "flaky"\ndriver = "file"\npath = "flaky.fifo"\n'
    '[[strip]]\nname = "flaky"\noutput = "flaky"\npixels = 680\nsacn = { universe = 1 }\n'
)


class FlakyDevice:
    """The reader of an output's FIFO, which can go away or stop reading."""

    def __init__(self, path):
        self._path = path
        self._descriptor = None
        self._stuck = False
        os.mkfifo(path)
        self.plug()

    def plug(self):
        self._descriptor = os.open(self._path, os.O_RDONLY | os.O_NONBLOCK)

    def unplug(self):
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor = None

    def toggle_stuck(self):
        self._stuck = not self._stuck

    def drain(self):
        if self._descriptor is not None and not self._stuck:
            with suppress(BlockingIOError):
                os.read(self._descriptor, 2**20)
