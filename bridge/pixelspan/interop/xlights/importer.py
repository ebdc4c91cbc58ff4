"""Turns one controller's layout into a config, new or existing, that passes `check`."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pixelspan.config.rig import Rig
from pixelspan.devices.shared.checks import misfits
from pixelspan.errors import BadInput, Fault, printable
from pixelspan.interop.xlights.attributes import Unreadable, shown
from pixelspan.interop.xlights.channels import BlockMap
from pixelspan.interop.xlights.colours import fit_colours
from pixelspan.interop.xlights.config_text import ConfigText
from pixelspan.interop.xlights.fixtures import imported_ports, match_dmx_outputs, place_fixtures
from pixelspan.interop.xlights.hat_outputs import pins_of_others, put_on_hat
from pixelspan.interop.xlights.outputs import (
    Listed,
    dmx_port_name,
    in_chain_order,
    match_outputs,
    named_port,
    port_name,
)
from pixelspan.interop.xlights.rates import fit_rates
from pixelspan.interop.xlights.show import Layout
from pixelspan.interop.xlights.strips import TOO_LARGE_FIX, NewEntry, unused_name
from pixelspan.loader import parse_rig
from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.hats import Hat
from pixelspan_protocols import sacn

_NOTES_IN_FILE = 200
_HEADING = """\
# The xLights controller {name}, written by "pixelspan import-xlights".
#
{outputs}
# After a change in xLights, import again with --into and this file. That replaces the models and keeps the rest.
"""
_VIRTUAL_OUTPUTS = """\
# Each port is a "virtual" output, which shows in the dashboard only. To light real pixels, give it a driver and the
# rating of its fuse, such as:
#     driver = "spi"
#     device = "/dev/spidev0.0"
#     max_amps = 5"""
_HAT_OUTPUTS = """\
# Each port of the {hat} is a "dpi" output. One with no strips is not opened, and waits for a later import
# or upload. "pixelspan doctor FILE" says what this machine needs. Give each output the rating of its fuse, such as:
#     max_amps = 5"""


class Imported(NamedTuple):
    rig: Rig
    """Its `text` is the config."""
    notes: list[str]


def new_config(layout: Layout, source: object = "the imported config", hat: Hat | None = None) -> Imported:
    """Raises BadInput if no valid config can hold the layout."""
    outputs = _HAT_OUTPUTS.format(hat=hat.title) if hat else _VIRTUAL_OUTPUTS
    text = _HEADING.format(name=printable(shown(layout.controller.name)), outputs=outputs)
    if layout.notes:
        more = len(layout.notes) - _NOTES_IN_FILE
        lines = [*layout.notes[:_NOTES_IN_FILE], *[f"And {more} more."] * (more > 0)]
        text += "#\n# At the first import:\n" + "".join(f"#   {printable(line)}\n" for line in lines)
    text += "\nfps = 40\n"
    if layout.sync_universe in sacn.UNIVERSES:
        text += f"\n[sacn]\nsync_universe = {layout.sync_universe}  # xLights' data does not name it\n"
    config = ConfigText(text, source)
    ports = sorted({*layout.ports, *(hat.ports if hat else ())})
    config.add_outputs(_new_output(layout, port, port_name(port)) for port in ports)
    chains = {port_name(port): layout.ports.get(port, []) for port in ports}
    if hat:
        put_on_hat(config, hat, chains)
    config.replace_strips(chains)
    notes = layout.notes + _import_fixtures(config, None, layout)
    return Imported(fit_rates(config, Path(), notes), notes)


def update_config(layout: Layout, text: str, source: object, folder: Path, hat: Hat | None = None) -> Imported:
    """Raises BadInput if `text` is not a config, or would not be a valid one with these strips."""
    config, notes, old_rig = ConfigText(text, source), list[str](), None
    if hat or config.entry_outputs("fixture") or layout.dmx_ports:
        with suppress(BadInput):  # the import may be what makes the config whole
            old_rig = parse_rig(text, source, folder)
    before = config.entry_outputs("strip")
    notes += _keep_on_pins(config, layout, before)
    chains, added = _share_out(layout, config.listed_ports(), before)
    config.add_outputs(_new_output(layout, port, name) for port, name in added.items())
    if hat:
        notes += put_on_hat(config, hat, chains, pins_of_others(old_rig, hat, chains) if old_rig else ())
    else:
        notes += (f'Added the virtual output "{name}": give it a driver to light it.' for name in added.values())
    notes += _moves(layout, added, before)
    _name_chips(config, layout, set(before.values()))

    layout, chains = _with_colours(config, layout, chains, notes)
    notes[:0] = layout.notes
    lengths = config.entry_values("strip", ["pixels"])
    removed = config.replace_strips(chains)
    notes += _new_lengths(lengths, chains)
    notes += (
        f"Removed the strip {shown(name)}, which the show does not have on {shown(before[name])}." for name in removed
    )
    kept = (name for name, output in config.entry_outputs("strip").items() if output not in chains)
    notes += (f"Kept the strip {shown(name)}, since the show has no port for its output." for name in kept)
    notes += _import_fixtures(config, old_rig, layout)
    rig = fit_rates(config, folder, notes)
    if hat and (faults := misfits(rig)):
        raise BadInput(source, faults)
    notes += (f'"pixelspan check" will refuse {fault}' for fault in misfits(rig))
    if layout.sync_universe and layout.sync_universe != rig.config.sacn.sync_universe:
        notes.append(f"The show has a sync universe. To use it, set sync_universe = {layout.sync_universe} in [sacn].")
    return Imported(rig, notes)


def _new_lengths(before: dict[str, dict[str, Any]], chains: dict[str, list[NewEntry]]) -> Iterator[str]:
    """The old length may have been found on the string itself, by the dashboard's search."""
    for strip in (strip for strips in chains.values() for strip in strips):
        name, new = strip.keys["name"], strip.keys["pixels"]
        if isinstance(old := before.get(name, {}).get("pixels"), int) and old != new:
            yield (
                f"Changed the strip {shown(name)} from {old} pixels to the show's {new}. If the string has {old}, give"
                " its model that many in xLights and import again."
            )


def _with_colours(
    config: ConfigText, layout: Layout, chains: dict[str, list[NewEntry]], notes: list[str]
) -> tuple[Layout, dict[str, list[NewEntry]]]:
    """The layout and the chains again, now that each port's output and old strips are known."""
    homes = {strip.keys["name"]: output for output, strips in chains.items() for strip in strips}
    port_homes = {port: homes[strips[0].keys["name"]] for port, strips in layout.ports.items()}
    carried: dict[str, list[int]] = {}
    for port, output in port_homes.items():
        carried.setdefault(output, []).append(port)
    lines = fit_colours(config, {name: [layout.strings[port] for port in carried[name]] for name in carried}, notes)
    fitted = {port: strings for name in lines for port, strings in zip(carried[name], lines[name], strict=True)}
    if layout.strings | fitted == layout.strings:
        return layout, chains
    try:
        layout = layout.with_strings(layout.strings | fitted)
    except Unreadable as error:
        raise _too_large(config, error) from None
    chains = {name: [] for name in chains}
    for port in in_chain_order(layout.ports, config.listed_ports()):
        for strip in layout.ports[port] if port in port_homes else ():
            chains[homes.get(strip.keys["name"], port_homes[port])].append(strip)
    return layout, chains


def _import_fixtures(config: ConfigText, old_rig: Rig | None, layout: Layout) -> list[str]:
    outputs = match_dmx_outputs(config, layout.dmx_ports)
    added = {
        port: unused_name(dmx_port_name(port), config.output_names) for port in layout.dmx_ports if port not in outputs
    }
    config.add_outputs({"name": name, "driver": "virtual"} for name in added.values())
    notes = [
        f'DMX port {port} is the virtual output "{name}". To light it, give it driver = "dmx" and a device.'
        for port, name in added.items()
    ]
    ports = {**{port: [] for port in imported_ports(config).values()}, **layout.dmx_ports}
    try:
        return notes + place_fixtures(config, old_rig, ports, outputs | added, BlockMap(layout.controller.blocks))
    except Unreadable as error:
        raise _too_large(config, error) from None


def _too_large(config: ConfigText, error: Unreadable) -> BadInput:
    return BadInput(config.source, [Fault("the controller", str(error), TOO_LARGE_FIX)])


def _keep_on_pins(config: ConfigText, layout: Layout, before: dict[str, str]) -> list[str]:
    """A renamed `dpi` output loses its port when one above it is deleted. Its strips say which port that was."""
    listed, drivers = config.listed_ports(), config.drivers()
    matched = match_outputs(layout.ports, listed)
    idle = {name for name in listed if drivers[name] == "dpi" and listed[name] is None and not named_port(name)}
    idle -= set(matched.values())
    found: dict[str, list[int]] = {}
    for port, strips in layout.ports.items():
        if strips and port not in matched and (name := before.get(strips[0].keys["name"], "")) in idle:
            found.setdefault(name, []).append(port)
    config.change_entries("output", {name: {"xlights_ports": ports} for name, ports in found.items()})
    return [f"Set xlights_ports = {ports} on {shown(name)}, where those strips are." for name, ports in found.items()]


def _share_out(
    layout: Layout, listed: Listed, before: dict[str, str]
) -> tuple[dict[str, list[NewEntry]], dict[int, str]]:
    """The new strips of each output that is xLights' to fill, and the names of the outputs that ports still need."""
    # An output that bears another port's number is on another wire, even if that port is unused now.
    outputs = {
        port: name
        for port, name in match_outputs(layout.ports, listed).items()
        if listed[name] or named_port(name) in (None, port)
    }
    chains: dict[str, list[NewEntry]] = {
        name: [] for name, ports in listed.items() if ports or (ports is None and named_port(name))
    }
    added: dict[int, str] = {}
    for port in in_chain_order(layout.ports, listed):
        output = outputs.get(port)
        # Where the show has no ports, the owner's choice stands: a list of ports, or else each strip's output.
        placed = before if layout.ports_guessed and not (output and listed[output]) else {}
        for strip in layout.ports[port]:
            name = (
                placed.get(strip.keys["name"]) or output or added.setdefault(port, unused_name(port_name(port), listed))
            )
            chains.setdefault(name, []).append(strip)
    return chains, added


def _moves(layout: Layout, added: dict[int, str], before: dict[str, str]) -> Iterator[str]:
    """A strip that leaves for a new output was most likely chained by hand."""
    for port, name in added.items():
        strips = (strip.keys["name"] for strip in layout.ports[port])
        if not layout.ports_guessed and (moved := next((strip for strip in strips if strip in before), None)):
            yield (
                f"Moved the strip {shown(moved)} from {shown(before[moved])} to {shown(name)}. If port {port} is"
                f" chained on {shown(before[moved])}, list it in that output's xlights_ports and import again."
            )


def _name_chips(config: ConfigText, layout: Layout, lit: set[str]) -> None:
    """A hat's spare port gets the show's chip when it is first used, as a new output would."""
    drivers, chips = config.drivers(), config.output_values("chip")
    config.change_entries(
        "output",
        {
            name: {"chip": chip}
            for port, name in match_outputs(layout.ports, config.listed_ports()).items()
            if drivers[name] == "dpi" and name not in lit and chips[name] is None and (chip := _chip(layout, port))
        },
    )


def _new_output(layout: Layout, port: int, name: str) -> dict[str, Any]:
    keys: dict[str, Any] = {"name": name, "driver": "virtual"}
    if port in layout.ports and (chip := _chip(layout, port)):
        keys["chip"] = chip
    if not named_port(name):
        keys["xlights_ports"] = [port]
    return keys


def _chip(layout: Layout, port: int) -> str | None:
    chip = layout.chips.get(port)
    names_a_white_chip = chip is not None and len(CHIPS[chip].order) == 4
    return "sk6812-rgbw" if len(layout.ports[port][0].keys["order"]) == 4 and not names_a_white_chip else chip
