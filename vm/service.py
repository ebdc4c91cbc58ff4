"""What an owner can see of the installed service, and do to it."""

import json
from typing import Any

from vm.qemu import Qemu
from vm.waiting import wait_for

OWN_CONFIG, CONFIG = "/home/pi/show/show.toml", "/var/lib/pixelspan/show.toml"
"""Of an install from source, and of the package."""
HELPERS = "/usr/local/lib/vm"


def write_config(vm: Qemu, text: str) -> None:
    vm.run(f"sudo tee {CONFIG}", text.encode())


def setting(vm: Qemu, name: str) -> str:
    return vm.run(f"systemctl show pixelspan --value --property {name}")


def wait_until_ready(vm: Qemu, restarts: int = 0) -> None:
    wait_for(
        f"the service to be ready after {restarts} restarts",
        lambda: setting(vm, "NRestarts") == str(restarts) and setting(vm, "ActiveState") == "active",
    )


def journal(vm: Qemu) -> str:
    """Since the boot."""
    return vm.run("sudo journalctl --sync; sudo journalctl --boot --unit 'pixelspan*' --output short-monotonic")


def logged_at(vm: Qemu, words: str) -> list[float]:
    """When each line with those words was logged, in seconds since the boot."""
    return [float(line[1:].partition("]")[0]) for line in journal(vm).splitlines() if words in line]


def status(vm: Qemu) -> Any:
    return json.loads(vm.run("busybox wget -qO- http://127.0.0.1:8080/api/status"))


def output_states(vm: Qemu) -> set[str]:
    return {output["state"] for output in status(vm)["outputs"]}


def tell_the_memory(vm: Qemu) -> str:
    resident_kb = int(vm.run(f"grep VmHWM /proc/{setting(vm, 'MainPID')}/status").split()[1])
    return (
        f"The guest's memory in use peaked at {vm.peak_kb // 1024} MB, and this service's at {resident_kb // 1024} MB."
    )


def send_ddp(vm: Qemu, frame: bytes) -> None:
    vm.run(f"python3 {HELPERS}/send_ddp.py", frame)


def call_command(method: str, path: str) -> str:
    """Its input is the request's body, and its output the answer's."""
    return f'python3 {HELPERS}/call_api.py {method} {path} "$(sudo cat /var/lib/pixelspan/token)"'


def call(vm: Qemu, method: str, path: str, body: bytes = b"") -> Any:
    return json.loads(vm.run(call_command(method, path), body))
