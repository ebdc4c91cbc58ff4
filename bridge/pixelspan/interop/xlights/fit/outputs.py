"""Which output a port of xLights means: the one that lists it, or else the one named `port-N`, or else the Nth."""

import re

from pixelspan.interop.xlights.fit.config_text import ConfigText
from pixelspan.interop.xlights.fit.names import entry_name
from pixelspan.interop.xlights.layout import Layout, PixelString

Lines = dict[str, dict[int, list[PixelString]]]
"""The strings of each output, by port, in wire order."""

_PORT_NAME = re.compile(r"\s*port-([1-9][0-9]{0,5})\s*", re.IGNORECASE)
_DMX_PORT_NAME = re.compile(r"\s*dmx-([1-9][0-9]{0,5})\s*", re.IGNORECASE)


def port_name(port: int) -> str:
    return f"port-{port}"


def named_port(output: str) -> int | None:
    match = _PORT_NAME.fullmatch(output)
    return int(match[1]) if match else None


def named_dmx_port(output: str) -> int | None:
    match = _DMX_PORT_NAME.fullmatch(output)
    return int(match[1]) if match else None


def pixel_outputs(config: ConfigText) -> dict[str, tuple[int, ...] | None]:
    """The outputs that can take pixel ports, in the order of the file, each with its `xlights_ports`.

    An output for fixtures does not count as the Nth, though it can ask for a port by name or by list.
    """
    drivers = config.drivers()
    only_fixtures = set(config.outputs_of("fixture").values()) - set(config.outputs_of("strip").values())
    return {
        name: ports
        for name, ports in config.listed_ports().items()
        if ports or named_port(name) or not (drivers[name] == "dmx" or named_dmx_port(name) or name in only_fixtures)
    }


def port_outputs(config: ConfigText) -> dict[int, str]:
    """The output of each port that has one."""
    outputs = pixel_outputs(config)
    found = {port: name for name, listed in outputs.items() for port in listed or ()}
    unlisted = [(place, name) for place, name in enumerate(outputs, 1) if outputs[name] is None]
    for _, name in unlisted:
        if port := named_port(name):
            found.setdefault(port, name)
    # An output that bears another port's number is on another wire, whatever its place in the file.
    return {place: name for place, name in unlisted if not named_port(name) and place not in found} | found


def out_of_reach(config: ConfigText) -> set[str]:
    return {name for name, ports in config.listed_ports().items() if ports == ()}


def share_out(layout: Layout, config: ConfigText) -> tuple[Lines, list[int]]:
    """The lines, and the ports that have strings but no output."""
    outputs, listed, homes = port_outputs(config), config.listed_ports(), config.outputs_of("strip")
    places = {port: place for ports in listed.values() for place, port in enumerate(ports or ())}
    lines: Lines = {}
    missing = set()
    for port in sorted(layout.ports, key=lambda port: (places.get(port, 0), port)):
        for string in layout.ports[port]:
            # Where the show has no ports, the owner's choice stands: a list of ports, or else each strip's output.
            chosen = homes.get(entry_name(string.name)) if layout.ports_guessed and port not in places else None
            if output := chosen or outputs.get(port):
                lines.setdefault(output, {}).setdefault(port, []).append(string)
            else:
                missing.add(port)
    return lines, sorted(missing)


def spoken_for(layout: Layout, config: ConfigText) -> tuple[set[str], set[str]]:
    """The outputs of the ports that a layout speaks for: those that name or list one, and those that are the Nth."""
    listed = config.listed_ports()
    # An output named for a port counts even if another lists that port, so that it loses the port's old strips.
    asked = {name: (named_port(name),) if ports is None else ports for name, ports in listed.items()}
    theirs = {name for name in asked if any(port and (layout.imported or port in layout.ports) for port in asked[name])}
    carrying = {name for port, name in port_outputs(config).items() if layout.imported or port in layout.ports}
    return theirs, carrying - theirs
