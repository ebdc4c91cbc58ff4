"""One DDP sender, with the pieces of its open frame."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from pixelspan.core.inputs.framing.assembly import COPY_SECONDS, Assembler
from pixelspan.core.inputs.framing.cadence import Cadence


class Pieces(dict[tuple[int, int], bytes]):
    """By where each starts and ends on the canvas, in order of arrival."""

    runs: tuple[tuple[int, int, int], ...] = ()
    """The start and end of those that were several packets, and the length of each packet."""

    def packet_at(self, key: tuple[int, int]) -> bytes | None:
        for start, end, length in () if key in self else self.runs:
            if key[0] in range(start, end, length) and key[1] == key[0] + length:
                return self[start, end][key[0] - start : key[1] - start]
        return self.get(key)


class DdpSender(Assembler):
    """Its keys are offsets. Any frame may be longer than the last, so none is complete before its push."""

    def __init__(self, address: str, now: float) -> None:
        super().__init__(Cadence(address), now)
        self.address = address
        self.held = Pieces()
        self.held_bytes = 0
        self.siblings = [self]
        """The senders of its address, one for each rate, in a list that they share. New offsets go to the first."""
        self.unheard: set[int] = set()
        """Members that no frame has had since the last sweep."""
        self.swept_at = now
        self.rows: set[int] = set()
        """Every row that it has written."""
        self.last_shape: list[tuple[int, int]] = []
        self.last_rows: NDArray[np.intp] = np.zeros(0, np.intp)
        self.last_columns = self.last_rows
        """Which of the fixtures' channels its last frame had."""

    @property
    def complete(self) -> bool:
        return self._stragglers_until < inf and len(self.arrived) == len(self.members)

    def is_copy(self, offset: int, place: int, data: bytes, at: float, shown: NDArray[np.uint8]) -> bool:
        """Whether it has just had this packet, which would now pass for the start of a frame."""
        end = place + len(data)
        if offset in self.arrived:
            may_repeat = at < self.synced_until and self._stragglers_until == inf
            return not may_repeat and at - self.last_at < COPY_SECONDS and self.held.packet_at((place, end)) == data
        return at < self.copies_until and offset in self._last_keys and shown[place:end].tobytes() == data

    def hold(self, place: int, data: bytes) -> None:
        key = (place, place + len(data))
        self.held_bytes += len(data) - len(self.held.pop(key, b""))
        self.held[key] = data
