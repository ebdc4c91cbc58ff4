"""The seam between the service and a device."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, NamedTuple, Self

from pixelspan_outputs.chips import Chip

Frame = bytes | bytearray | memoryview
"""One port's bytes, in wire order."""
Frames = Sequence[Frame]
DOCTOR = 'Doctor (under System, or "pixelspan doctor")'
"""How advice names it, since most owners have only the page."""


class DeviceError(Exception):
    """The device is missing or has failed. The message names the cause and the fix.

    The service closes the device, reports the message once, and keeps trying to open it again.
    """


class DeviceBusy(Exception):
    """The device cannot take this frame, and may take the next. The service reports a stall and keeps it open."""


class Port(NamedTuple):
    """One data line of a device, and the chain of LEDs on it."""

    chip: Chip
    leds: int
    channels: int
    gpio: int = 0
    """For a device whose pins can be chosen."""
    plain_channels: int = 0
    """How many follow the LEDs' bytes in a frame, for fixtures."""

    @property
    def frame_bytes(self) -> int:
        return self.leds * self.channels + self.plain_channels


class Device(ABC):
    """Takes a frame for each of its ports at once. Making one touches no hardware, so a PC can check a config."""

    blocks: ClassVar[bool] = False
    """Whether `write` may wait. Such a device gets a thread; the others are written by the frame thread itself."""

    repeats: ClassVar[bool] = False
    """Whether it sends its last frames again and again by itself. The frame thread then uses `offer`, and may rest."""

    sets_pace: ClassVar[bool] = False
    """Whether it decides when a write begins, which may return with the end of its frame still to leave.

    Otherwise the service leaves the wire time between two.
    """

    is_virtual: ClassVar[bool] = False
    """Whether its frames go nowhere, so that there is nothing to blank or close."""

    bound_by_wire: ClassVar[bool] = True
    """Whether a chain that does not fit its frame is refused. Otherwise it only runs slower."""

    stall_advice: ClassVar[str] = "Check its cable and whatever reads from it"
    """What to do when it is open but takes no frames."""

    source_port: int | None = None
    """The UDP port that an open device sends from, by which the service knows its own packets."""

    measured_hz: float | None = None
    """For a device that runs at a rate of its own, and timed it when it was opened."""

    def __init__(self, *ports: Port) -> None:
        self.ports = ports

    @property
    def wire_seconds(self) -> float:
        """The least time from the start of one write to the start of the next."""
        return max(map(self.frame_seconds, self.ports))

    def frame_seconds(self, port: Port) -> float:
        """What a frame for such a port takes, reset included; 0 for a device that has no wire of its own."""
        return port.chip.frame_seconds(port.leds, port.channels)

    def warnings(self, port: Port) -> Sequence[str]:
        """What may go wrong on real hardware though the config is valid, each as a sentence with its fix."""
        return ()

    def notes(self) -> Iterable[str]:
        """What else `check` should say of its timing, in sentences."""
        return ()

    @abstractmethod
    def open(self) -> None:
        """May wait. Raises DeviceError or OSError, having released whatever it took."""

    def take_over(self, old: Self) -> None:
        """In place of `open`, where the driver has a `handover_key`. Even if it raises, `old` is closed afterwards.

        No chain gets brighter, and what `old` lit beyond this device's ports goes black.
        """
        raise NotImplementedError

    @abstractmethod
    def write(self, frames: Frames) -> None:
        """Sends a frame to each port. They are valid only until the call returns.

        Raises DeviceBusy, DeviceError or OSError.
        """

    def offer(self, frames: Frames) -> float:
        """For a device that `repeats`: a `write` that never waits. It takes frames once the last have begun to leave.

        Returns 0 if it took these. Otherwise, in how many seconds to offer the newest, or infinity if it has the same.
        """
        raise NotImplementedError

    def refit(self, twin: Self) -> None:  # noqa: B027 (most have nothing to take)
        """While open, takes the settings that need no reopening from a device that a reload has made in its place."""

    @abstractmethod
    def close(self) -> None:
        """Called once after each `open` that succeeded, and never during a `write`.

        May wait for the last frame to leave, even where `blocks` is false.
        """
