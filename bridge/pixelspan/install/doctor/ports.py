"""Whether the config's ports are free, and who holds them if not. It only reads /proc."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv4Address
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import ANY_ADDRESS, PROTOCOL_TITLES, PROTOCOLS
from pixelspan.engine.receive.listener import USUAL_HOLDERS, packets_per_frame
from pixelspan.host.finding import Finding, Level
from pixelspan.host.machine import Machine

_LISTENING = "0A"


class _Port(NamedTuple):
    title: str
    table: str
    transport: str
    address: str
    number: int
    usual_holder: str
    needed: bool = True
    """The service runs without the port of a protocol that no strip takes."""


class _Socket(NamedTuple):
    uid: int
    inode: str


def check_ports(machine: Machine, rig: Rig) -> Iterator[Finding]:
    free: list[str] = []
    ours: list[str] = []
    for port in _wanted_ports(rig):
        holders = [_holder(machine, each) for each in _holding_sockets(machine, port)]
        strangers = [each for each in holders if each is None or not _is_pixelspan(machine, each)]
        if strangers:
            yield _taken(machine, port, strangers[0])
        else:
            (ours if holders else free).append(f"{port.number} ({port.title})")
    if free:
        yield Finding("ok", "ports", f"Free ports: {', '.join(free)}.")
    if ours:
        yield Finding("ok", "ports", f"A running Pixelspan has ports {', '.join(ours)}.")


def _wanted_ports(rig: Rig) -> Iterator[_Port]:
    config = rig.config
    for protocol in PROTOCOLS:
        place, needed = (config.network.bind, getattr(config, protocol).port), packets_per_frame(rig, protocol) > 0
        yield _Port(PROTOCOL_TITLES[protocol], protocol, "udp", *place, USUAL_HOLDERS[protocol], needed)
    if config.multisync.enabled:
        yield _Port("MultiSync", "multisync", "udp", config.network.bind, config.multisync.port, "FPP")
    if config.web.enabled:
        yield _Port("dashboard", "web", "tcp", config.web.host, config.web.port, "another web application")
    if config.xlights.upload_from:
        yield _Port("xLights uploads", "xlights", "tcp", config.network.bind, config.xlights.port, "Apache or nginx")


def _holding_sockets(machine: Machine, port: _Port) -> list[_Socket]:
    tables = machine.read(f"/proc/net/{port.transport}") + machine.read(f"/proc/net/{port.transport}6")
    found = []
    for fields in map(str.split, tables.splitlines()):
        if len(fields) > 9 and fields[1].endswith(f":{port.number:04X}"):
            address = _address(fields[1].partition(":")[0])
            clashes = address is not None and (ANY_ADDRESS in (address, port.address) or address == port.address)
            if clashes and (port.transport == "udp" or fields[3] == _LISTENING):
                found.append(_Socket(int(fields[7]), fields[9]))
    return found


def _address(digits: str) -> str | None:
    """None for an IPv6 address. "::" takes the IPv4 port too."""
    if int(digits, 16) == 0:
        return ANY_ADDRESS
    return str(IPv4Address(int(digits, 16).to_bytes(4, sys.byteorder))) if len(digits) == 8 else None


def _holder(machine: Machine, held: _Socket) -> Path | None:
    """The process's folder in /proc."""
    hidden = None
    for process in machine.path("/proc").glob("[0-9]*"):
        try:
            for descriptor in (process / "fd").iterdir():
                with suppress(FileNotFoundError):
                    if str(descriptor.readlink()) == f"socket:[{held.inode}]":
                        return process
        except PermissionError:
            # Only root may see the sockets of a process with privileges, so a Pixelspan of the same user must do.
            uid = re.search(r"^Uid:\s+(\d+)", machine.read(f"/proc/{process.name}/status"), re.MULTILINE)
            if uid and int(uid[1]) == held.uid and _is_pixelspan(machine, process):
                hidden = process
        except OSError:
            continue
    return hidden


def _is_pixelspan(machine: Machine, process: Path) -> bool:
    words = [word.rpartition("/")[2] for word in machine.read(f"/proc/{process.name}/cmdline").split("\0")]
    return any(pair in (("pixelspan", "run"), ("pixelspan", "demo")) for pair in pairwise(words))


def _taken(machine: Machine, port: _Port, process: Path | None) -> Finding:
    subject = f"{port.transport.upper()} port {port.number} ({port.title})"
    level: Level = "fault" if port.needed else "warning"
    other_port = f"Or set another port under [{port.table}]."
    if process is None:
        message = f"{subject} is in use, usually by {port.usual_holder}."
        lookup = f"sudo ss -lp{port.transport[0]}n sport = :{port.number}"
        return Finding(level, "port_taken", message, f"Stop the program that this names. {other_port}", (lookup,))
    name = machine.read(f"/proc/{process.name}/comm").strip()
    unit = re.search(r"/system\.slice/([\w.@-]+\.service)$", machine.read(f"/proc/{process.name}/cgroup"), re.MULTILINE)
    stop = f"sudo systemctl disable --now {unit[1]}" if unit else f"sudo kill {process.name}"
    message = f"{subject} is held by {name} (process {process.name})."
    return Finding(level, "port_taken", message, f"Stop it with this command. {other_port}", (stop,))
