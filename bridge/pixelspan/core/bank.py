"""Devices that are flushed at one moment, with what a flush needs worked out beforehand."""

from collections.abc import Sequence

from pixelspan.config.rig import Rig
from pixelspan.core.writer import Writer


class Bank:
    """Devices are numbered as in `Rig.devices`."""

    def __init__(self, rig: Rig, writers: Sequence[Writer], devices: list[int]) -> None:
        """`devices` are in rising order."""
        self.devices = devices
        self.stretches: list[tuple[int, int]] = []
        """Of `Rig.lit_outputs`. Neighbours are rendered in one pass."""
        self.writers = [writers[device] for device in devices]
        for device in devices:
            ports = rig.devices[device].ports
            follows = self.stretches and self.stretches[-1][1] == ports.start
            self.stretches.append((self.stretches.pop()[0] if follows else ports.start, ports.stop))
        self.picture = -1
        """The number of the one that was last rendered for it."""

    def is_free(self, now: float) -> bool:
        """False if any of its wires may be busy."""
        for writer in self.writers:  # noqa: SIM110 (a call for each)
            if writer.free_at > now:
                return False
        return True
