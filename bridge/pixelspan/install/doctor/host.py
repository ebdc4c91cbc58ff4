"""The machine as a whole: its model, boot files, native kernel, network and installed unit."""

from collections.abc import Iterator
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import ANY_ADDRESS, PROTOCOL_TITLES, PROTOCOLS
from pixelspan.core.kernel import load_kernel
from pixelspan.devices.privileges import find_needs
from pixelspan.engine.receive.listener import KERNEL_BYTES_PER_PACKET, packets_per_frame, wanted_buffer
from pixelspan.errors import Failure
from pixelspan.files import named_path
from pixelspan.host.finding import Finding
from pixelspan.host.interfaces import list_interfaces
from pixelspan.host.machine import Machine
from pixelspan.host.needs import Needs
from pixelspan.install.unit import beyond_the_package, config_of, grants, install_command, module_units

_GRANTS = ("DeviceAllow", "ReadWritePaths", "ExecStopPost")


def check_board(machine: Machine) -> Iterator[Finding]:
    if not machine.board.family:
        message = "This is not a Raspberry Pi. The virtual, file, serial and network drivers work here."
        yield Finding("ok", "board", f"{machine.board.model}: {message}" if machine.board.model else message)
        return
    yield Finding("ok", "board", f"{machine.board.name}.")
    for path, cause in machine.boot.unreadable.items():
        fix = "Its settings are taken to be the defaults. Mount the boot partition, or run this with sudo."
        yield Finding("warning", "boot_file", f"{path} {cause}.", fix)
    for path in machine.boot.wide:
        convert = f"sudo iconv -f utf-16 -t utf-8 -o {path} {path}"
        yield Finding("fault", "boot_file", f"{path} is saved as UTF-16, not as plain text.", "Convert it:", (convert,))


def check_kernel() -> Iterator[Finding]:
    try:
        load_kernel()
    except Failure as failure:
        message, *commands = map(str.strip, str(failure).splitlines())
        yield Finding("fault", "native_kernel", message, lines=tuple(commands))
    else:
        yield Finding("ok", "native_kernel", "The native kernel is built, and loads.")


def check_buffers(machine: Machine, rig: Rig) -> Iterator[Finding]:
    cap = machine.number("/proc/sys/net/core/rmem_max")
    if cap is None:
        return
    packets, protocol = max((packets_per_frame(rig, protocol), protocol) for protocol in PROTOCOLS)
    wanted = wanted_buffer(rig, protocol)
    # Linux grants twice the cap, so this is room for two frames. The service asks for more, but does not need it.
    if cap >= min(wanted, packets * KERNEL_BYTES_PER_PACKET):
        yield Finding("ok", "receive_buffer", f"Receive buffers may be {cap} bytes, which is enough for this rig.")
        return
    message = (
        f"Receive buffers are capped at {cap} bytes, and this rig's {PROTOCOL_TITLES[protocol]} wants {wanted}."
        " Packets may be lost when the machine is busy."
    )
    setting = f"net.core.rmem_max={wanted}"
    lines = (f"echo {setting} | sudo tee /etc/sysctl.d/90-pixelspan.conf", f"sudo sysctl {setting}")
    yield Finding("warning", "receive_buffer", message, 'Use "install-service", which raises the cap, or run:', lines)


def check_addresses(rig: Rig) -> Iterator[Finding]:
    config, interfaces = rig.config, list_interfaces()
    addresses = {interface.address for interface in interfaces}
    here = ", ".join(f"{each.name} ({each.address})" for each in interfaces)
    for table, key, address in (("network", "bind", config.network.bind), ("web", "host", config.web.host)):
        in_use = table == "network" or config.web.enabled
        if in_use and address not in (*addresses, ANY_ADDRESS) and not address.startswith("127."):
            message = f"[{table}] {key} is {address}, and this machine has {here}."
            yield Finding("fault", "address", message, "Listen on every address:", (f'{key} = "0.0.0.0"',))
    wanted = config.network.interface
    if wanted and not any(wanted in (each.name, each.address) and each.running for each in interfaces):
        message = f'[network] interface "{wanted}" is missing or down. This machine has {here}.'
        yield Finding("warning", "address", message, "Plug it in, or remove the key to use every interface.")


def installed_config(machine: Machine) -> Path | None:
    return next(filter(None, map(config_of, machine.unit_values("ExecStart"))), None)


def check_unit(machine: Machine, rig: Rig, path: Path) -> Iterator[Finding]:
    """A unit allows only what its config needed when it was written."""
    installed, path = installed_config(machine), named_path(path)
    if installed is None:
        return
    if machine.has_packaged_unit:
        yield _check_packaged_unit(machine, find_needs(rig, path), path, installed)
        return
    again = (f"{install_command(path)} --force",)
    if installed != path:
        yield Finding("warning", "unit", f"The installed service runs {installed}.", "To run this config:", again)
        return
    needs = find_needs(rig, path)
    lacking = [line for line in grants(needs, machine.account) if line.startswith(_GRANTS) and line not in machine.unit]
    lacking += sorted(needs.capabilities - set(" ".join(machine.unit_values("CapabilityBoundingSet")).split()))
    lacking += (unit for unit in module_units(needs) if unit not in " ".join(machine.unit_values("After")).split())
    lacking += ["User=root"] * bool(needs.root_for and machine.account.uid != 0)
    if lacking and "DevicePolicy=closed" in machine.unit:
        message = f"The installed service lacks what this config now needs: {', '.join(lacking)}."
        yield Finding("fault", "unit", message, "Write it again:", again)
    else:
        yield Finding("ok", "unit", f"The installed service runs this config as {machine.account.name}.")


def _check_packaged_unit(machine: Machine, needs: Needs, path: Path, installed: Path) -> Finding:
    if path not in (installed, machine.path(installed)):
        fix = "To run this config, paste it under Config on the page."
        return Finding("warning", "unit", f"The installed service runs {installed}.", fix)
    needs.writable.discard(path.parent)
    if lacking := [line for line in beyond_the_package(needs) if line not in machine.unit]:
        fix = 'Run "sudo systemctl edit pixelspan", add these lines, and restart the service:'
        return Finding("fault", "unit", "The service may not use a path in this config.", fix, ("[Service]", *lacking))
    return Finding("ok", "unit", f"The installed service runs this config as {machine.account.name}.")
