"""What an owner can see of the installed service, and do to it."""

import json
from typing import Any

from vm.machine import Machine
from vm.waiting import wait_for

CONFIG = "/home/pi/show/show.toml"
HELPERS = "/usr/local/lib/vm"


def write_config(vm: Machine, text: str) -> None:
    vm.run(f"cat > {CONFIG}", text.encode())


def setting(vm: Machine, name: str) -> str:
    return vm.run(f"systemctl show pixelspan --value --property {name}")


def wait_until_ready(vm: Machine, restarts: int = 0) -> None:
    wait_for(
        f"the service to be ready after {restarts} restarts",
        lambda: setting(vm, "NRestarts") == str(restarts) and setting(vm, "ActiveState") == "active",
    )


def journal(vm: Machine) -> str:
    """Since the boot."""
    return vm.run("sudo journalctl --sync; sudo journalctl --boot --unit pixelspan --output short-monotonic")


def logged_at(vm: Machine, words: str) -> list[float]:
    """When each line with those words was logged, in seconds since the boot."""
    return [float(line[1:].partition("]")[0]) for line in journal(vm).splitlines() if words in line]


def status(vm: Machine) -> Any:
    return json.loads(vm.run("busybox wget -qO- http://127.0.0.1:8080/api/status"))


def output_states(vm: Machine) -> set[str]:
    return {output["state"] for output in status(vm)["outputs"]}


def peak_kb(vm: Machine) -> int:
    """The most that the service has had resident."""
    return int(vm.run(f"grep VmHWM /proc/{setting(vm, 'MainPID')}/status").split()[1])


def send_ddp(vm: Machine, frame: bytes) -> None:
    vm.run(f"python3 {HELPERS}/send_ddp.py", frame)


def call_command(method: str, path: str) -> str:
    """Its input is the request's body, and its output the answer's."""
    return f'python3 {HELPERS}/call_api.py {method} {path} "$(sudo pixelspan token)"'


def call(vm: Machine, method: str, path: str, body: bytes = b"") -> Any:
    return json.loads(vm.run(call_command(method, path), body))
