"""Makes the outputs that carry xLights' ports `dpi` outputs on a hat's pins.

A socket is a port of the hat. It has the number of xLights' port, unless its output lists its ports.
"""

from collections.abc import Container, Mapping, Sized
from typing import Any

from pixelspan.config.rig import Rig
from pixelspan.config.xlights.attributes import shown
from pixelspan.devices.shared.driver import Driver
from pixelspan.devices.table import DRIVERS
from pixelspan.errors import BadInput, Fault
from pixelspan.interop.xlights.fit.config_text import ConfigText
from pixelspan.interop.xlights.fit.outputs import named_port, pixel_outputs, port_name, port_outputs, share_out
from pixelspan.interop.xlights.fit.remarks import Entry
from pixelspan.interop.xlights.layout import Layout
from pixelspan.phrases import first_few, plural
from pixelspan_outputs.hats import Hat

_NAMES_SHOWN = 8


def _pins_of_others(rig: Rig, hat: Hat, changing: Container[str]) -> set[int]:
    """The hat's GPIOs that the outputs which stay as they are need."""
    others = [(Driver.of(output), output) for output in rig.outputs if output.name not in changing]
    claims = {claim for driver, output in others for _, claim in driver.claims(output)}
    beside = {gpio for driver, output in others if output.props for gpio in driver.side_pins(output)}
    return {gpio for gpio in map(hat.gpio, hat.ports) if gpio in beside or f"GPIO {gpio}" in claims}


def list_displaced_ports(config: ConfigText, hat: Hat, layout: Layout) -> list[str]:
    """Lists each port that cannot have the socket of its number on an output that can have another. Returns notes."""
    lines, missing = share_out(layout, config)
    listed, drivers, homes = config.listed_ports(), config.drivers(), config.outputs_of("strip")
    outputs = {port: name for port, name in port_outputs(config).items() if listed[name] is None}
    # A spare port of the hat has its fuse's limit already, and the name that is printed beside its socket.
    spare = {
        name: socket
        for socket in hat.ports
        if (name := outputs.get(socket)) and drivers[name] == "dpi" and named_port(name) and name not in lines
    }
    held = [gpio for name, gpio in config.output_values("gpio").items() if listed[name]]
    waiting = [port for port in missing if port not in hat.ports or hat.gpio(port) in held]
    moves = dict(zip(sorted(spare, key=set(homes.values()).__contains__), waiting, strict=False))
    notes = [
        f"Put xLights' port {port} on the hat's port {spare[name]}, GPIO {hat.gpio(spare[name])}: wire it there."
        for name, port in moves.items()
    ]
    moves |= {name: port for port, name in outputs.items() if port not in hat.ports and name in lines}
    config.change("output", {name: Entry({"xlights_ports": [port]}) for name, port in moves.items()})
    return notes


def put_on_hat(config: ConfigText, hat: Hat, chains: Mapping[str, Sized]) -> list[str]:
    """Returns notes. Raises BadInput if the hat is too small.

    `chains` has the strips of the outputs to change. Spare ports are left off the GPIOs that others need.
    """
    drivers, gpios = config.drivers(), config.output_values("gpio")
    taken = _pins_of_others(config.old_rig, hat, chains) if config.old_rig else ()
    held = [*taken, *(gpio for name, gpio in gpios.items() if name not in chains)]
    free = [socket for socket in hat.ports if hat.gpio(socket) not in held]
    sockets = _choose_sockets(config, hat, chains, free)

    changes: dict[str, dict[str, Any]] = {}
    notes = []
    for name, driver in drivers.items():
        old_keys = dict.fromkeys(DRIVERS[driver].driver_keys() if driver in DRIVERS else ())
        if socket := sockets.get(name):
            gpio = hat.gpio(socket)
            if (driver, gpios[name]) == ("dpi", gpio):
                continue
            changes[name] = {"gpio": gpio} if driver == "dpi" else old_keys | {"driver": "dpi", "gpio": gpio}
            if driver != "virtual" or named_port(name) != socket:
                was = f"on GPIO {gpios[name]}" if driver == "dpi" else driver
                notes.append(f"Put {shown(name)} on the hat's port {socket}, GPIO {gpio}. It was {was}.")
        elif driver == "dpi" and name in chains:
            changes[name] = old_keys | {"driver": "virtual"}
            notes.append(f"Made {shown(name)} virtual: it has no strips, and the hat has no port left for it.")
    config.change("output", {name: Entry(keys) for name, keys in changes.items()})

    listed = pixel_outputs(config)
    carried = {*map(named_port, listed), *(port for ports in listed.values() for port in ports or ())}
    config.add_outputs(
        {"name": port_name(socket), "driver": "dpi", "gpio": hat.gpio(socket)}
        for socket in free
        if socket not in carried and socket not in sockets.values()
    )
    return notes


def _choose_sockets(config: ConfigText, hat: Hat, chains: Mapping[str, Sized], free: list[int]) -> dict[str, int]:
    listed, drivers, gpios = pixel_outputs(config), config.drivers(), config.output_values("gpio")
    own = {name: named_port(name) or place for place, name in enumerate(listed, 1) if name in chains}
    plain = [name for name in own if listed[name] is None]
    lists = {name: ports for name in own if (ports := listed[name])}
    sockets = {name: own[name] for name in plain if chains[name] and own[name] in hat.ports}

    def take(name: str, socket: int | None) -> None:
        if socket and socket in free and name not in sockets and socket not in sockets.values():
            sockets[name] = socket

    by_gpio = {hat.gpio(socket): socket for socket in hat.ports}
    for name in lists:
        take(name, named_port(name))
    for name in lists:
        take(name, by_gpio.get(gpios[name]) if drivers[name] == "dpi" and isinstance(gpios[name], int) else None)
    # All or none, so that lines which outnumber their first ports stay in the order of the file.
    if all(ports[0] in hat.ports for ports in lists.values()):
        for name, ports in lists.items():
            take(name, ports[0])
    for name in sorted(lists, key=lambda name: not chains[name]):
        for socket in free:
            take(name, socket)
    for name in plain:
        take(name, own[name])

    if left := [name for name in own if chains[name] and name not in sockets]:
        titles = [f"port {own[name]}" if named_port(name) else f"output {shown(name)}" for name in left]
        raise BadInput(config.source, [_too_small(hat, titles)])
    return sockets


def _too_small(hat: Hat, left: list[str]) -> Fault:
    ports = f"{len(hat.ports)} {plural('port', len(hat.ports))}"
    cause = f"has {ports}, which leaves no place for the pixels of {first_few(left, _NAMES_SHOWN)}"
    fix = (
        "Use fewer ports in xLights, or name a larger hat. To chain several ports on one line, list"
        f' them as xlights_ports in a config from "pixelspan init --hat {hat.name}", and import with --into'
    )
    return Fault(f"hat {hat.name}", cause, fix)
