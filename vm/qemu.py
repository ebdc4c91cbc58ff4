"""A running QEMU, with `guest/agent.py` inside it to run commands."""

import base64
import json
import socket
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

_PATIENCE_SECONDS = 1200  # pip takes minutes under emulation
_HARDWARE = """
    -M virt -cpu cortex-a53 -nodefaults -display none -no-reboot -serial file:console.log -device virtio-rng-pci
    -device virtio-serial-pci -device virtserialport,chardev=agent,name=agent -mon qmp,mode=control
"""


class _Channel:
    """Lines of JSON, to and from QEMU."""

    def __init__(self, stack: ExitStack) -> None:
        self._ours, self.theirs = map(stack.enter_context, socket.socketpair())
        self._ours.settimeout(_PATIENCE_SECONDS)
        self._lines = stack.enter_context(self._ours.makefile("rb"))

    def send(self, **message: object) -> None:
        self._ours.sendall(json.dumps(message).encode() + b"\n")

    def receive(self) -> Any:
        if line := self._lines.readline():
            return json.loads(line)
        raise ConnectionError("QEMU has ended.")


class Qemu:
    def __init__(self, folder: Path) -> None:
        """QEMU runs in `folder`, which gets the console's log."""
        self.folder = folder
        self.peak_kb = 0
        """The most memory that the guest has had in use, not counting caches that it can drop."""
        self._stack = ExitStack()

    def close(self) -> None:
        self._stack.close()

    def run(self, command: str, stdin: bytes = b"", status: int = 0) -> str:
        """Runs a shell command as the ordinary user, and gives its output."""
        self._agent.send(command=command, input=base64.b64encode(stdin).decode())
        done = self._agent.receive()
        self.peak_kb = max(self.peak_kb, done["peak_kb"])
        assert done["status"] == status, f"`{command}` gave status {done['status']}:\n{done['output']}{done['errors']}"
        return str(done["output"]).strip()

    def _start(self, hardware: Sequence[str], kernel_options: Sequence[str], **more_ends: socket.socket) -> None:
        """Each of `more_ends` becomes a character device of that name."""
        self._agent, self._qmp = _Channel(self._stack), _Channel(self._stack)
        ends = {"agent": self._agent.theirs, "qmp": self._qmp.theirs, **more_ends}
        command = ["qemu-system-aarch64", "-append", " ".join(["console=ttyAMA0 quiet panic=-1", *kernel_options])]
        for name, end in ends.items():
            command += ["-chardev", f"socket,id={name},fd={end.fileno()}"]
        descriptors = [end.fileno() for end in ends.values()]
        self._qemu = subprocess.Popen([*command, *_HARDWARE.split(), *hardware], cwd=self.folder, pass_fds=descriptors)
        self._stack.callback(self._qemu.wait)
        self._stack.callback(self._qemu.kill)
        for end in ends.values():
            end.close()
        self._ask_qemu("qmp_capabilities")
        self._agent.receive()

    def _end_with(self, command: str) -> None:
        self._agent.send(command=command, input="")
        self._await_the_end()

    def _await_the_end(self) -> None:
        self._qemu.wait(_PATIENCE_SECONDS)
        self._stack.close()

    def _ask_qemu(self, command: str, **arguments: object) -> Any:
        self._qmp.send(execute=command, arguments=arguments)
        while "return" not in (answer := self._qmp.receive()):
            assert "error" not in answer, f"QEMU refused {command}: {answer}"
        return answer["return"]
