"""The frame thread's end of a device. `engine/writers.py` has the other."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from math import inf

from pixelspan.status import OutputState
from pixelspan_outputs.device import Frames

Load = Sequence[int]
"""For each of a device's ports, the most that the levels of its frame add up to."""


class Writer(ABC):
    can_repeat = False

    def __init__(self, wires: Sequence[Hashable], frame_bytes: Sequence[int], wire_seconds: float) -> None:
        self.key = object()
        """The same for a writer that takes over from this one."""
        self.wires = wires
        """Where each port's LEDs hang, by which a chain is known from one config to the next. None if unknown."""
        self.wire_seconds = wire_seconds
        self.free_at = -inf
        """No frame is to be sent before this."""
        self.frames = 0
        self.late_frames = 0
        """Frames that a newer one replaced before the device could take them."""
        self.last: Frames = [bytes(length) for length in frame_bytes]
        """What was last written. A memoryview is the renderer's own, and may have moved on to the next picture."""
        self.loads: tuple[Load, ...] = ([0] * len(wires),)
        """Of all that the LEDs may be showing or be about to, the newest last."""
        self.sent: Load = self.loads[0]
        """The newest load that it has taken. Those in `loads` may be the most of several, port by port."""
        self.is_open = False
        self.is_repeating = False
        """Whether its device, if it `can_repeat`, has frames that it sends again by itself."""
        self.failure = ""
        """Why the device last failed, until it has taken a frame again."""

    @property
    def is_gone(self) -> bool:
        """If so, whatever its LEDs show stays."""
        return not self.is_open and self.failure != ""

    @property
    def measured_hz(self) -> float | None:
        return None

    def count_on_from(self, old: "Writer") -> None:
        self.key, self.frames, self.late_frames = old.key, old.frames, old.late_frames

    def most_steps(self, port: int) -> int:
        return max(load[port] for load in self.loads)

    @abstractmethod
    def send(self, frames: Frames, load: Load) -> bool:
        """Returns at once. False if it has taken nothing, and wants the newest frames at `free_at`."""

    @abstractmethod
    def state(self, now: float) -> tuple[OutputState, str]: ...
