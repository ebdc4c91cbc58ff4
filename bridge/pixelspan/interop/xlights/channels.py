"""Where a show's absolute channels, which count from 1 across all its controllers, arrive on the network."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

from pixelspan.config.schema.model import Protocol


class Block(NamedTuple):
    """One universe, or all of a DDP controller's channels."""

    start: int
    size: int
    protocol: Protocol
    number: int
    """The universe, or the DDP offset of its first channel."""

    @property
    def end(self) -> int:
        return self.start + self.size

    def runs_into(self, following: "Block") -> bool:
        step = self.size if self.protocol == "ddp" else 1
        return (following.start, following.protocol, following.number) == (self.end, self.protocol, self.number + step)


class Stretch(NamedTuple):
    """Pixels of a string that one strip can address, or that none can."""

    first: int
    pixels: int
    reachable: bool


class BlockMap:
    def __init__(self, blocks: Iterable[Block]) -> None:
        self._blocks = sorted({block for block in blocks if block.size})
        self._starts = [block.start for block in self._blocks]
        # A strip runs on through consecutive universes only.
        self._runs: list[range] = []
        for index, block in enumerate(self._blocks):
            joined = index and self._blocks[index - 1].runs_into(block)
            self._runs.append(range(self._runs.pop().start if joined else block.start, block.end))
        self._run_starts = [run.start for run in self._runs]
        self._totals = [0, *accumulate(run.stop - run.start for run in self._runs)]

    def count(self, start: int, channels: int) -> int:
        """How many of these channels arrive."""
        return self._count_before(start + channels) - self._count_before(start)

    def stretches(self, start: int, pixels: int, width: int) -> Iterator[Stretch]:
        done = 0
        for part in self._parts(start, pixels * width):
            first, end = max(done, -((start - part.start) // width)), (part.stop - start) // width
            if end > first:
                if first > done:
                    yield Stretch(done, first - done, False)
                yield Stretch(first, end - first, True)
                done = end
        if done < pixels:
            yield Stretch(done, pixels - done, False)

    def address(self, start: int, channels: int) -> tuple[Protocol, dict[str, Any]]:
        """A strip's input key and its value, for channels within one reachable stretch."""
        first = bisect_right(self._starts, start) - 1
        block = self._blocks[first]
        if block.protocol == "ddp":
            return "ddp", {"offset": block.number + start - block.start}
        sizes = [block.size for block in self._blocks[first : bisect_right(self._starts, start + channels - 1)]]
        while len(sizes) > 1 and sizes[-1] == sizes[-2]:
            sizes.pop()
        size = sizes if len(sizes) > 1 else sizes[0]
        return block.protocol, {"universe": block.number, "channel": start - block.start + 1, "size": size}

    def _count_before(self, channel: int) -> int:
        runs = bisect_right(self._run_starts, channel)
        return self._totals[runs] - max(0, self._runs[runs - 1].stop - channel) if runs else 0

    def _parts(self, start: int, channels: int) -> Iterator[range]:
        first = max(0, bisect_right(self._run_starts, start) - 1)
        for run in self._runs[first : bisect_right(self._run_starts, start + channels - 1)]:
            if part := range(max(start, run.start), min(start + channels, run.stop)):
                yield part
