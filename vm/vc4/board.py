"""An emulated Pi 3 or Pi 4, with the service on it, as far as its display goes."""

import json
import mmap
import re
import socket
import urllib.request
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vm.qemu import Qemu
from vm.vc4 import scanout
from vm.vc4.hardware import AT_POWER_ON, GammaTable, Refresher
from vm.vc4.image import Image
from vm.vc4.tree import HVS, PI3, RAM_BYTES, Model, write_tree
from vm.waiting import wait_for

_SIZE = ["-m", f"{RAM_BYTES}B", "-smp", "1"]
_FORWARDED = {"sacn": ("udp", 5568), "ddp": ("udp", 4048), "web": ("tcp", 8080)}


class Board(Qemu):
    def __init__(self, folder: Path, model: Model, image: Image) -> None:
        super().__init__(folder)
        self.model, self._image = model, image
        write_tree(folder / "tree.dtb", model, image.overlay, _SIZE)

    def boot(self) -> None:
        with (self.folder / "ram").open("w+b") as file:
            self._stack.callback(Path(file.name).unlink)
            file.truncate(RAM_BYTES)
            self.memory = scanout.Memory(mmap.mmap(file.fileno(), RAM_BYTES))
        for address, value in AT_POWER_ON.items():
            self.memory[address] = value
        (qtest, their_qtest), (stub, their_stub) = socket.socketpair(), socket.socketpair()
        self._stack.enter_context(qtest)
        self._stack.enter_context(stub)
        forwards = ",".join(f"hostfwd={kind}:127.0.0.1:0-:{port}" for kind, port in _FORWARDED.values())
        hardware = f"""
            -accel tcg -object memory-backend-file,id=ram,mem-path=ram,size={RAM_BYTES},share=on -M memory-backend=ram
            -dtb tree.dtb -qtest chardev:qtest -qtest-log none -gdb chardev:gdb
            -netdev user,id=net,restrict=on,ipv6=off,{forwards} -device virtio-net-pci,netdev=net,romfile=
        """.split()
        files = ["-kernel", str(self._image.kernel), "-initrd", str(self._image.initrd)]
        self._start([*_SIZE, *hardware, *files], ["no_hash_pointers"], qtest=their_qtest, gdb=their_stub)
        table = self._ask_qemu("human-monitor-command", **{"command-line": "info usernet"})
        forwarded = {int(inner): int(outer) for outer, inner in re.findall(r"127.0.0.1 +(\d+) +\S+ +(\d+)", table)}
        self._ports = {name: forwarded[port] for name, (_, port) in _FORWARDED.items()}
        self.refresher, self.gamma = Refresher(qtest, self.memory, self.model.crystal_hz), GammaTable(stub, self.memory)
        if self.model is PI3:
            self.gamma.watch(int(self.run(f"grep phys=0x0*{HVS:x} /run/vmallocinfo").partition("-")[0], 16))

    def start_service(self, config: str) -> None:
        self.run("cat >show.toml", config.encode())
        self.run("python3 -m pixelspan run show.toml >log 2>&1 & echo $! >pid")
        wait_for("the service to answer", self.status)

    def reload(self, config: str) -> None:
        self.run("cat >show.toml; kill -HUP $(cat pid)", config.encode())

    def stop_service(self) -> None:
        """Gives it time to take its pins off. The guest's first process reaps nothing, so it ends as a zombie."""
        self.run("[ ! -e pid ] || { kill $(cat pid); while [ -e /proc/$(cat pid)/exe ]; do sleep 0.2; done; rm pid; }")

    def status(self) -> Any:
        """None until the service answers."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"http://127.0.0.1:{self._ports['web']}/api/status", timeout=10) as answer:
                return json.load(answer)
        except OSError:
            return None

    def send(self, protocol: str, packets: list[bytes]) -> None:
        with socket.socket(type=socket.SOCK_DGRAM) as channel:
            for packet in packets:
                channel.sendto(packet, ("127.0.0.1", self._ports[protocol]))

    def connected(self) -> set[int]:
        """The pins that the stand-in for `pinctrl` has been told to give to the display."""
        return {int(gpio) for gpio in re.findall(r"(\d+): a2", self.run("pinctrl get 4-27 2>/dev/null"))}

    def waveforms(self) -> dict[int, NDArray[np.uint8]]:
        return scanout.waveforms(self.memory, self.model, self.gamma.levels)
