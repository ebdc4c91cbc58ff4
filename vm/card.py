"""A Zero 2 W's core and memory, which boots `card.img` as a Pi's firmware would."""

import socket
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from pixelspan_build.host import run
from vm.qemu import Qemu

LEASED, FIXED = "192.168.76.15", "192.168.76.50"
"""The address that QEMU's DHCP server gives, and another. The host reaches the page at each, from its loopback only."""
SIZE = ("-m", "512", "-smp", "2")
_BOOT_PARTITION = ("-i", "card.img@@8M")


class Card(Qemu):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.image = folder / "card.img"
        with ExitStack() as stack:
            self.ports = {
                address: stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
                for address in (LEASED, FIXED)
            }

    def boot(self, *kernel_options: str) -> None:
        run("mcopy", "-n", *_BOOT_PARTITION, "::kernel8.img", "::initramfs8", ".", folder=self.folder)
        forwards = ",".join(f"hostfwd=tcp:127.0.0.1:{port}-{address}:8080" for address, port in self.ports.items())
        # The restricted network reaches nothing. A killed QEMU loses only what the guest had not yet written.
        hardware = f"""
            -kernel kernel8.img -initrd initramfs8 -drive file=card.img,format=raw,if=virtio,cache=unsafe
            -netdev user,id=net,restrict=on,ipv6=off,net=192.168.76.0/24,dhcpstart={LEASED},{forwards}
            -device virtio-net-pci,netdev=net,romfile=
        """.split()
        self._start([*SIZE, *hardware, *self._devices()], [*self.boot_file("cmdline.txt").split(), *kernel_options])

    def reboot(self, *kernel_options: str) -> None:
        """QEMU ends where the guest would start again, so that the boot files are read anew."""
        self._end_with("sudo systemctl reboot")
        self.boot(*kernel_options)

    def follow_a_reboot(self) -> None:
        """For one that the guest has begun by itself."""
        self._await_the_end()
        self.boot()

    def cut_the_power(self) -> None:
        self._stack.close()

    def shut_down(self) -> None:
        self._end_with("sudo systemctl poweroff")

    def boot_file(self, name: str) -> str:
        return run("mtype", *_BOOT_PARTITION, f"::{name}", folder=self.folder)

    def write_boot_file(self, file: Path) -> None:
        run("mcopy", "-o", *_BOOT_PARTITION, file, "::", folder=self.folder)

    def put(self, file: Path) -> str:
        """Copies a file into the guest by way of the boot partition, and gives its path there."""
        self.run("sudo umount /boot/firmware")
        self.write_boot_file(file)
        self.run("sudo blockdev --flushbufs /dev/vda1; sudo mount /boot/firmware")
        return f"/boot/firmware/{file.name}"

    def _devices(self) -> Sequence[str]:
        raise NotImplementedError
