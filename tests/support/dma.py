"""A DMA channel of a `StandInBoard`, with the buffers that the real rpi_ws281x built for the PWM or PCM unit."""

import importlib.util
import os

import numpy as np

from tests.support.board import Device
from tests.support.programs import skip_or_fail
from tests.support.pulses import Trace, samples_of

_GPIO_REGISTERS, _PWM_REGISTERS = 0x200000, 0x20C000
_ALTERNATE_FUNCTIONS = {4: 0, 5: 1, 6: 2, 7: 3, 3: 4, 2: 5}


class Dma(Device):
    """A frame here is a tuple with the bytes of each data line: two for PWM, one for PCM."""

    def __init__(self, board, channel=10):
        if importlib.util.find_spec("_rpi_ws281x") is None:
            skip_or_fail('rpi_ws281x is not installed; it is in the "pi" extra')
        super().__init__(board, f"/dev/dma{channel}")
        board.put("dev/vcio")
        os.truncate(board.put("dev/mem"), 2**32)  # sparse
        # As a program that dimmed two lamps on GPIO 12 and 19 leaves it.
        self._set_register(_GPIO_REGISTERS + 4, 0b100 << 6 | 0b010 << 27)
        for range_register in (0x10, 0x20):
            self._set_register(_PWM_REGISTERS + range_register, 1024)

    def _set_register(self, offset, value):
        with (self.board.root / "dev/mem").open("r+b") as memory:
            memory.seek(self.board.model.peripherals + offset)
            memory.write(value.to_bytes(4, "little"))

    def traces(self, record):
        hz, to_pwm, faults = record.settings
        assert not faults & 1, "The buffer changed in flight."
        assert not faults & 2, "A PWM channel does not send 32 bits a word."
        # The PWM's channels take words in turn, and each word leaves from its top bit down.
        words = np.frombuffer(record.data, "<u4").reshape(-1, 2 if to_pwm else 1)
        return [Trace(samples_of(line.astype(">u4").tobytes()), hz) for line in words.T]

    def shown(self, record):
        return tuple(trace.data for trace in self.traces(record))

    def alternate_function(self, gpio):
        """Which of ALT0 to ALT5 the pin is switched to, or None."""
        with (self.board.root / "dev/mem").open("rb") as memory:
            memory.seek(self.board.model.peripherals + _GPIO_REGISTERS + gpio // 10 * 4)
            return _ALTERNATE_FUNCTIONS.get(int.from_bytes(memory.read(4), "little") >> gpio % 10 * 3 & 7)
