"""An output that goes nowhere, for the dashboard's preview. It keeps a real chain's wire time."""

from pixelspan_outputs.device import Device, Frames


class VirtualDevice(Device):
    is_virtual = True

    def open(self) -> None:
        pass

    def write(self, frames: Frames) -> None:
        pass

    def close(self) -> None:
        pass
