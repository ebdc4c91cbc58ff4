"""From xLights' DMX ports to [[fixture]] entries.

A port is a run of the show's channels, whose first is DMX address 1. A fixture is xLights' to change if its remark
names a port. Any other is its owner's, and keeps its channels even where the show wants them.
"""

import re
from collections.abc import Collection

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import MAX_FIXTURES
from pixelspan.config.xlights.attributes import Unreadable, shown
from pixelspan.interop.xlights.channels import BlockMap
from pixelspan.interop.xlights.fit.config_text import ConfigText
from pixelspan.interop.xlights.fit.names import Names, entry_name, follow_renames
from pixelspan.interop.xlights.fit.outputs import named_dmx_port, out_of_reach
from pixelspan.interop.xlights.fit.remarks import Entry, Remark
from pixelspan.interop.xlights.fit.report import Report
from pixelspan.interop.xlights.layout import DmxModel, Layout
from pixelspan.phrases import consecutive
from pixelspan_outputs.drivers.dmx import MAX_CHANNELS

_PORT_IN_REMARK = re.compile(r"DMX port ([1-9][0-9]{0,5})\b")


def fixture_ports(config: ConfigText) -> dict[str, int]:
    """The fixtures that are xLights' to change, by name, with their ports."""
    closed, outputs = out_of_reach(config), config.outputs_of("fixture")
    return {
        name: int(match[1])
        for name, (_, remark) in config.entries("fixture").items()
        if remark and (match := _PORT_IN_REMARK.match(remark.words)) and outputs[name] not in closed
    }


def dmx_outputs(config: ConfigText) -> dict[int, str]:
    """By port: where its fixtures are now, or else the output named `dmx-N`, or else the Nth `dmx` output."""
    closed, drivers, homes = out_of_reach(config), config.drivers(), config.outputs_of("fixture")
    names = [name for name in drivers if name not in closed]
    known = {port: name for name in reversed(names) if (port := named_dmx_port(name))}
    known |= {port: homes[name] for name, port in reversed(fixture_ports(config).items()) if homes[name] in drivers}
    adapters = enumerate((name for name in names if drivers[name] == "dmx"), 1)
    return {port: name for port, name in adapters if name not in known.values() and not named_dmx_port(name)} | known


def own_addresses(rig: Rig | None, output: str, replaced: Collection[str]) -> set[int]:
    """Those of the first universe that the output's strips and its owner's fixtures have."""
    taken: set[int] = set()
    for each in rig.outputs if rig else ():
        if each.name == output:
            spans = [(one.start, one.channels) for one in each.fixtures if one.name not in replaced]
            for start, channels in ((0, each.led_bytes), *spans):
                taken.update(range(start + 1, min(start + channels, MAX_CHANNELS) + 1))
    return taken


def make_fixtures(
    layout: Layout, config: ConfigText, channels: BlockMap, report: Report
) -> tuple[list[Entry], set[str]]:
    """The new fixtures, and the names of those that they replace. Raises Unreadable for too many."""
    ports = layout.dmx_ports
    outputs, homes = dmx_outputs(config), config.outputs_of("fixture")
    replaced = {name for name, port in fixture_ports(config).items() if layout.imported or port in ports}
    replaced |= {
        name for port in ports for model in ports[port] if homes.get(name := entry_name(model.name)) == outputs[port]
    }
    names, fixtures = Names(homes.keys() - replaced), list[Entry]()
    for port, models in ports.items():
        taken = own_addresses(config.old_rig, outputs[port], replaced) if models else set()
        for part in (part for model in models for part in _parts(model, taken, channels, report)):
            protocol, address = channels.address(part.start, part.channels)
            keys = {"name": names.take(part.name), "output": outputs[port], "channels": part.channels}
            keys |= {"address": part.address, protocol: address, "fseq": {"channel": part.start}}
            fixtures.append(Entry(keys, Remark(", ".join(filter(None, (f"DMX port {port}", part.remark))), protocol)))
            if len(fixtures) > MAX_FIXTURES:
                raise Unreadable(f"it would take more than the limit of {MAX_FIXTURES} fixtures")
    # Another fixture at the same address may be a fog machine, so only a name shows that it is the same one.
    return fixtures, follow_renames(config, "fixture", replaced, {each.keys["name"]: None for each in fixtures})


def _parts(model: DmxModel, taken: set[int], channels: BlockMap, report: Report) -> list[DmxModel]:
    """It takes several fixtures where its channels are not in consecutive universes. Adds them to `taken`."""
    wanted = range(model.address, min(model.address + model.channels, MAX_CHANNELS + 1))
    shift = model.start - model.address
    parts = [
        model._replace(start=run.start + first + shift, channels=length, address=run.start + first)
        for run in consecutive(address for address in wanted if address not in taken)
        for first, length, reachable in channels.stretches(run.start + shift, len(run), 1)
        if reachable
    ]
    if lost := model.channels - sum(part.channels for part in parts):
        if not taken.isdisjoint(wanted):
            cause = "another model, or a strip or fixture of your own, has their DMX addresses"
        elif len(wanted) < model.channels:
            cause = f"they lie past DMX address {MAX_CHANNELS}"
        else:
            cause = "they are not sent to this controller"
        report.warn(f"Skipped {lost} of the {model.channels} channels of {shown(model.name)}: {cause}.")
    taken.update(wanted)
    return parts
