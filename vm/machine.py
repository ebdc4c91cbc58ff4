"""A machine with a display card and three USB serial ports."""

from collections.abc import Sequence

from vm.card import Card

_HARDWARE = """
    -device virtio-gpu-pci
    -device qemu-xhci
    -chardev file,id=strip,path=strip.bin -device usb-serial,chardev=strip,always-plugged=true,port=1,serial=strip
    -chardev file,id=pro,path=pro.bin -device usb-serial,chardev=pro,always-plugged=true,port=2,serial=pro,id=pro
    -chardev file,id=open,path=open.bin -device usb-serial,chardev=open,always-plugged=true,port=3,serial=open,id=open
"""


def serial_device(port: str) -> str:
    """The guest's name for one of the serial ports, whichever number it gets."""
    return f"/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_{port}-if00-port0"


class Machine(Card):
    """Its folder gets what the serial ports send."""

    def boot(self, *kernel_options: str) -> None:
        super().boot(*kernel_options)
        self.run("sudo udevadm settle")

    def _devices(self) -> Sequence[str]:
        return _HARDWARE.split()

    def serial_bytes(self, port: str) -> bytes:
        """All that the port `strip`, `pro` or `open` has sent since the boot."""
        return (self.folder / f"{port}.bin").read_bytes()

    def unplug(self, port: str) -> None:
        self._ask_qemu("device_del", id=port)

    def plug_in(self, port: str) -> None:
        self._ask_qemu(
            "device_add", driver="usb-serial", id=port, chardev=port, serial=port, **{"always-plugged": True}
        )

    def screendump(self) -> bytes:
        """What the card shows, as a PPM file."""
        self._ask_qemu("screendump", filename="screen.ppm")
        return (self.folder / "screen.ppm").read_bytes()
