"""The `dmx` driver's two adapters on the kernel's FTDI driver, inside the unit's sandbox. QEMU shows no break."""

import random

from vm import service
from vm.machine import Machine, serial_device
from vm.waiting import wait_for

_ADAPTERS = {"pro": "enttec-pro", "open": "open"}
_CHANNELS = 512
_PARAMETERS = bytes.fromhex("7e 04 0500 0000 11 02 28 e7")
_AROUND_LEVELS = {"pro": (bytes.fromhex("7e 06 0102 00"), b"\xe7"), "open": (b"\0", b"")}


def _show(pixels: int) -> str:
    """Whatever the strip's length, the fixture takes the rest of the universe."""
    return "fps = 20\n" + "".join(
        f"""
[[output]]
name = "{port}"
driver = "dmx"
device = "{serial_device(port)}"
adapter = "{adapter}"
loss_timeout = 3600  # the levels are sent once, and must outlast a slow reload

[[strip]]
name = "tape on {port}"
output = "{port}"
pixels = {pixels}
ddp = {{ offset = 0 }}

[[fixture]]
name = "heads on {port}"
output = "{port}"
address = {3 * pixels + 1}
channels = {_CHANNELS - 3 * pixels}
ddp = {{ offset = {3 * pixels} }}
"""
        for port, adapter in _ADAPTERS.items()
    )


def send_through_both_adapters(vm: Machine) -> None:
    service.write_config(vm, _show(pixels=10))
    vm.run("sudo systemctl restart pixelspan")
    assert "FAULT" not in vm.run("sudo pixelspan doctor")
    _expect_new_levels(vm)
    for port in _ADAPTERS:
        _packets(vm, port)
    assert vm.serial_bytes("pro").startswith(_PARAMETERS)


def reload_with_no_jerk(vm: Machine) -> None:
    levels = _expect_new_levels(vm)
    before = {port: len(_packets(vm, port)) for port in _ADAPTERS}
    reloads = service.journal(vm).lower().count("reloaded")
    service.write_config(vm, _show(pixels=20))
    vm.run("sudo systemctl reload pixelspan")
    wait_for("the reload", lambda: service.journal(vm).lower().count("reloaded") > reloads, 60)
    reloaded = len(_packets(vm, "open"))
    wait_for("packets after the reload", lambda: len(_packets(vm, "open")) > reloaded + 40, 60)
    for port, count in before.items():
        assert set(_packets(vm, port)[count:]) == {levels}, f"The levels on {port} changed during the reload."


def unplug_and_plug_in(vm: Machine) -> None:
    for port in _ADAPTERS:
        vm.unplug(port)
    wait_for("both outputs to fail", lambda: service.output_states(vm) == {"failed"}, 60)
    for port in _ADAPTERS:
        vm.plug_in(port)
    wait_for("both outputs to be ok", lambda: service.output_states(vm) == {"ok"}, 60)
    _expect_new_levels(vm)


def stop_with_zeros(vm: Machine) -> None:
    vm.run("sudo systemctl stop pixelspan")
    for port in _ADAPTERS:
        assert vm.serial_bytes(port).endswith(_wrapped(port, bytes(_CHANNELS))), f"{port} was left with levels."
    vm.run("sudo systemctl start pixelspan")


def _wrapped(port: str, levels: bytes) -> bytes:
    head, tail = _AROUND_LEVELS[port]
    return head + levels + tail


def _packets(vm: Machine, port: str) -> list[bytes]:
    """The levels of each, as long as the adapter has not been unplugged. The last may be on its way still."""
    sent, size = vm.serial_bytes(port).removeprefix(_PARAMETERS), len(_wrapped(port, bytes(_CHANNELS)))
    head = len(_AROUND_LEVELS[port][0])
    packets = [sent[start : start + size] for start in range(0, len(sent) - size + 1, size)]
    levels = [packet[head : head + _CHANNELS] for packet in packets]
    assert [_wrapped(port, each) for each in levels] == packets, f"{port} sent a torn packet."
    return levels


def _expect_new_levels(vm: Machine) -> bytes:
    levels = random.randbytes(_CHANNELS)

    def is_sent() -> bool:
        service.send_ddp(vm, levels)
        return all(3 * _wrapped(port, levels) in vm.serial_bytes(port) for port in _ADAPTERS)

    wait_for("both adapters to send the levels", is_sent, 60)
    return levels
