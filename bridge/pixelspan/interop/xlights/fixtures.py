"""From xLights' DMX ports to [[fixture]] entries. An import and an upload meet here.

A port is a run of the show's channels, whose first is DMX address 1. A fixture is xLights' to change if its remark
names a port. Any other is its owner's, and keeps its channels even where the show wants them.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from pixelspan.config.model import MAX_FIXTURES
from pixelspan.config.rig import Rig, RigFixture
from pixelspan.interop.xlights.attributes import Unreadable, shown
from pixelspan.interop.xlights.channels import BlockMap
from pixelspan.interop.xlights.config_text import ConfigText
from pixelspan.interop.xlights.outputs import named_dmx_port
from pixelspan.interop.xlights.strips import NewEntry, entry_name, unused_name
from pixelspan.phrases import consecutive
from pixelspan_outputs.drivers.dmx import MAX_CHANNELS

_REMARK = "DMX port {port}"
_PORT_IN_REMARK = re.compile(r"DMX port ([1-9][0-9]{0,5})\b")


class DmxModel(NamedTuple):
    name: str
    start: int
    """Its first absolute channel."""
    channels: int
    address: int
    remark: str = ""


DmxPorts = Mapping[int, list[DmxModel]]


def imported_ports(config: ConfigText) -> dict[str, int]:
    """The fixtures that are xLights' to change, by name, with their ports."""
    closed, outputs = _out_of_reach(config), config.entry_outputs("fixture")
    found = ((name, _PORT_IN_REMARK.match(remark)) for name, remark in config.remarks("fixture").items())
    return {name: int(match[1]) for name, match in found if match and outputs[name] not in closed}


def match_dmx_outputs(config: ConfigText, ports: Iterable[int]) -> dict[int, str]:
    """Where a port's fixtures are now, or else the output named `dmx-N`, or else the Nth `dmx` output."""
    closed, drivers, homes = _out_of_reach(config), config.drivers(), config.entry_outputs("fixture")
    names = [name for name in drivers if name not in closed]
    known = {port: name for name in reversed(names) if (port := named_dmx_port(name))}
    known |= {port: homes[name] for name, port in reversed(imported_ports(config).items()) if homes[name] in drivers}
    adapters = enumerate((name for name in names if drivers[name] == "dmx"), 1)
    known = {port: name for port, name in adapters if name not in known.values() and not named_dmx_port(name)} | known
    return {port: known[port] for port in ports if port in known}


def as_model(fixture: RigFixture) -> DmxModel:
    return DmxModel(fixture.name, fixture.fseq_start + 1, fixture.channels, fixture.start + 1)


def own_addresses(rig: Rig | None, output: str, replaced: Collection[str]) -> set[int]:
    """Those of the first universe that the output's strips and its owner's fixtures have."""
    taken: set[int] = set()
    for each in rig.outputs if rig else ():
        if each.name == output:
            spans = [(one.start, one.channels) for one in each.fixtures if one.name not in replaced]
            for start, channels in ((0, each.led_bytes), *spans):
                taken.update(range(start + 1, min(start + channels, MAX_CHANNELS) + 1))
    return taken


def place_fixtures(
    config: ConfigText, rig: Rig | None, ports: DmxPorts, outputs: Mapping[int, str], channels: BlockMap
) -> list[str]:
    """Gives each of `ports` these models and no others, and returns notes. Raises Unreadable for too many.

    `rig` is the config as it was, unless that was not valid.
    """
    homes = config.entry_outputs("fixture")
    replaced = {name for name, port in imported_ports(config).items() if port in ports}
    replaced |= {
        name for port in ports for model in ports[port] if homes.get(name := entry_name(model.name)) == outputs[port]
    }
    names, notes = set(homes) - replaced, list[str]()
    fixtures: list[tuple[str, NewEntry]] = []
    for port, models in ports.items():
        taken = own_addresses(rig, outputs[port], replaced) if models else set()
        for model in models:
            for part in _parts(model, taken, channels, notes):
                name = unused_name(entry_name(part.name), names)
                names.add(name)
                fixtures.append((outputs[port], _fixture(part, port, name, channels)))
            if len(fixtures) > MAX_FIXTURES:
                raise Unreadable(f"it would take more than the limit of {MAX_FIXTURES} fixtures")
    _pin_addresses(config, rig, replaced)
    config.replace_fixtures(replaced, fixtures)
    gone = (name for name in homes if name not in names)
    return notes + [f"Removed the fixture {shown(name)}, which the show does not have there." for name in gone]


def _out_of_reach(config: ConfigText) -> set[str]:
    return {name for name, ports in config.output_values("xlights_ports").items() if ports == []}


def _parts(model: DmxModel, taken: set[int], channels: BlockMap, notes: list[str]) -> list[DmxModel]:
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
        notes.append(f"Skipped {lost} of the {model.channels} channels of {shown(model.name)}: {cause}.")
    taken.update(wanted)
    return parts


def _fixture(part: DmxModel, port: int, name: str, channels: BlockMap) -> NewEntry:
    protocol, address = channels.address(part.start, part.channels)
    keys = {"name": name, "channels": part.channels, "address": part.address, protocol: address}
    remark = ", ".join(filter(None, (_REMARK.format(port=port), part.remark)))
    return NewEntry(keys | {"fseq": {"channel": part.start}}, remark)


def _pin_addresses(config: ConfigText, rig: Rig | None, replaced: Collection[str]) -> None:
    """An owner's fixture with no address follows the one before it, which may be about to change."""
    config.change_entries(
        "fixture",
        {
            fixture.name: {"address": fixture.start + 1}
            for output in (rig.outputs if rig else ())
            for before, fixture in zip(output.fixtures, output.fixtures[1:], strict=False)
            if before.name in replaced and fixture.name not in replaced and fixture.config.address is None
        },
    )
