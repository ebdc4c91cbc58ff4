"""Fits a layout to a config. It changes what the layout speaks for, and leaves the rest as its owner wrote it."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from pixelspan.config.rig import Prop, Rig, RigStrip
from pixelspan.config.schema.model import PROTOCOL_TITLES, PROTOCOLS
from pixelspan.config.xlights.attributes import Unreadable, parse_whole, shown
from pixelspan.devices.shared.checks import misfits
from pixelspan.errors import BadInput, Fault
from pixelspan.interop.xlights.channels import BlockMap
from pixelspan.interop.xlights.fit.colours import fit_colours, usual_order
from pixelspan.interop.xlights.fit.config_text import ConfigText
from pixelspan.interop.xlights.fit.fixtures import dmx_outputs, fixture_ports, make_fixtures
from pixelspan.interop.xlights.fit.names import Names, entry_name, follow_renames
from pixelspan.interop.xlights.fit.outputs import Lines, out_of_reach, port_name, share_out, spoken_for
from pixelspan.interop.xlights.fit.rates import fit_rates
from pixelspan.interop.xlights.fit.remarks import Entry
from pixelspan.interop.xlights.fit.report import Report
from pixelspan.interop.xlights.fit.strips import OPTIONS, StripMaker, keep_own_options
from pixelspan.interop.xlights.layout import Layout

_XLIGHTS_KEYS = {"name", "output", "channels", "address", "order", "fseq", "shape", "points", *PROTOCOLS, *OPTIONS}


class Fitted(NamedTuple):
    rig: Rig
    """Its `text` is the config."""
    notes: list[str]


class OutsideInputs(BadInput):
    """The props do not fit the inputs. The other half of the upload may yet mend that."""

    def __init__(self, source: object, entries: Iterable[str]) -> None:
        cause = "its channels are not all in the controller's universes"
        fix = 'In xLights, check the controller\'s universes, then press both "Upload Input" and "Upload Output"'
        super().__init__(source, [Fault(entry, cause, fix) for entry in entries])


def fit_layout(layout: Layout, config: ConfigText, report: Report) -> Fitted:
    """Raises BadInput if a port has no output, or if the result would not be valid, or would disturb other props."""
    lines, missing = share_out(layout, config)
    _check_outputs(layout, config, missing)
    _check_grids(config, lines)
    channels, before = BlockMap(layout.blocks), [] if layout.imported else xlights_props(config)
    try:
        replaced = {
            "strip": _replace(config, "strip", *_make_strips(layout, config, lines, channels, report), report),
            "fixture": _replace(config, "fixture", *make_fixtures(layout, config, channels, report), report),
        }
    except Unreadable as error:
        fault = Fault("the controller", str(error), "Share its models among several controllers")
        raise BadInput(config.source, [fault]) from None
    for kind, names in replaced.items():
        left = config.entries(kind).keys() - names
        others = [(prop, entry) for prop, entry in before if prop.kind == kind and prop.name in left]
        config.change(kind, _follow_inputs(layout, config, others, channels, report))
        for name in sorted(left - _on_grids(config).keys()) if kind == "strip" else ():
            report.tell(f"Kept the strip {shown(name)}, since the show has no port for its output.")
    rig = fit_rates(config, report)
    report.notes += (f'"pixelspan check" will refuse {fault}' for fault in misfits(rig))
    return Fitted(rig, report.notes)


def xlights_props(config: ConfigText) -> list[tuple[Prop, Entry]]:
    """The strips and fixtures of the old rig that came from xLights."""
    rig, closed, outputs = config.old_rig, out_of_reach(config), config.outputs_of("strip")
    strips, fixtures, ports = config.entries("strip"), config.entries("fixture"), fixture_ports(config)
    # Uploads to earlier releases left no remark, but always wrote an order.
    names = {name for name in strips if strips[name].remark} or {name for name in strips if strips[name].text("order")}
    found: list[tuple[Prop, Entry]] = []
    if rig:
        found += ((each, strips[each.name]) for each in rig.strips if each.name in names and not each.grid)
        found = [(strip, entry) for strip, entry in found if outputs[strip.name] not in closed]
        found += ((each, fixtures[each.name]) for each in rig.fixtures if each.name in ports)
    return [(prop, entry) for prop, entry in found if prop.config.fseq]


def _check_outputs(layout: Layout, config: ConfigText, missing: list[int]) -> None:
    faults, names = [], config.drivers()
    for port in missing:
        add = "Add" if port_name(port) in names else f'Add an output named "{port_name(port)}", add'
        fix = f"{add} {port} to an output's xlights_ports, or move its models"
        faults.append(Fault(f"port {port}", "has pixels, but the config has no output for it", fix))
    for port in sorted(layout.dmx_ports.keys() - dmx_outputs(config).keys()):
        fix = f'Add an output with driver = "dmx", or one named "dmx-{port}", or move its models'
        faults.append(Fault(f"DMX port {port}", "has models, but the config has no output for it", fix))
    if faults:
        raise BadInput(config.source, faults)


def _on_grids(config: ConfigText) -> dict[str, str]:
    """Each such strip's grid. They are the owner's own, since a show sends its pixels in wiring order."""
    return {name: str(entry.keys["grid"]) for name, entry in config.entries("strip").items() if "grid" in entry.keys}


def _check_grids(config: ConfigText, lines: Lines) -> None:
    homes = config.outputs_of("strip")
    clashes = {homes[strip]: grid for strip, grid in _on_grids(config).items() if lines.get(homes[strip])}
    fix = (
        "To keep the grid, take those models off the port in xLights, or set xlights_ports = [] on the output and give"
        " the port to another. To use the show's models, remove the grid and its strips first"
    )
    faults = [
        Fault(f"port {min(lines[output])}", f"has models, but {shown(output)} carries the grid {shown(grid)}", fix)
        for output, grid in clashes.items()
    ]
    if faults:
        raise BadInput(config.source, faults)


def _make_strips(
    layout: Layout, config: ConfigText, lines: Lines, channels: BlockMap, report: Report
) -> tuple[list[Entry], set[str]]:
    """The new strips, and the names of those that they replace."""
    homes, old, closed = config.outputs_of("strip"), config.entries("strip"), out_of_reach(config)
    incoming = {entry_name(string.name) for strings in layout.ports.values() for string in strings}
    theirs, by_place = spoken_for(layout, config)
    # An output that is an empty port's only by its place in the file may be meant for something else, such as a desk.
    replaced = {
        name
        for name, output in homes.items()
        if output in theirs or output in lines or (output in by_place and old[name].remark)
    }
    replaced |= {name for name in incoming if name in homes and homes[name] not in closed}
    replaced -= _on_grids(config).keys()
    names = Names(homes.keys() - replaced)
    named = {
        output: [[replace(string, name=names.take(string.name)) for string in port] for port in line.values()]
        for output, line in lines.items()
    }
    places = {
        each.name: (output, each.start, each.pixels) for output in named for port in named[output] for each in port
    }
    replaced = follow_renames(config, "strip", replaced, places)
    old, outputs = config.entries("strip"), config.entries("output")
    maker, strips = StripMaker(channels, names, report, imported=layout.imported), []
    for output, line in named.items():
        for strings in fit_colours(line, usual_order(outputs[output]), old, report):
            for keys, remark in maker.chain(strings):
                strip = Entry({"name": keys["name"], "output": output, **keys}, remark)
                strips.append(keep_own_options(strip, old[keys["name"]], report) if keys["name"] in old else strip)
    return strips, replaced


def _replace(config: ConfigText, kind: str, new: list[Entry], replaced: Collection[str], report: Report) -> set[str]:
    """Returns the names of `new`."""
    old, names = config.entries(kind), {entry.keys["name"] for entry in new}
    for name in (name for name in old if name in replaced and name not in names):
        gone = f"Removed the {kind} {shown(name)}, which the show does not have there"
        if own := [key for key in old[name].keys if key not in _XLIGHTS_KEYS]:
            report.warn(f"{gone}, and with it your {', '.join(own)}.")
        else:
            report.tell(f"{gone}.")
    config.replace(kind, replaced, [_on_one_input(each, old.get(each.keys["name"]), report) for each in new])
    return names


def _on_one_input(new: Entry, old: Entry | None, report: Report) -> Entry:
    """Removes the input that xLights used before. Any other stays, since a desk may send to it."""
    if old is None or old.protocol == new.protocol:
        return new
    lost = new.protocol if old.protocol and new.protocol in old.keys else "" if "fseq" in old.keys else old.protocol
    if lost:
        report.warn(f"Replaced your {PROTOCOL_TITLES[lost]} input of {shown(str(old.keys['name']))} with the show's.")
    return new._replace(keys={**new.keys, old.protocol: None}) if old.protocol else new


def _follow_inputs(
    layout: Layout, config: ConfigText, props: list[tuple[Prop, Entry]], channels: BlockMap, report: Report
) -> dict[str, Entry]:
    """The props that an upload does not list keep their absolute channels, wherever its inputs put those."""
    changes, outside = {}, []
    for prop, old in props:
        start, length = prop.fseq_start + 1, prop.channels
        if isinstance(prop, RigStrip) and old.remark and (sent := parse_whole(old.remark.sent.get("pixels", ""))):
            length = min(length, max(sent, 1) * prop.pixel_channels)  # the Length test may have found more
        if next(channels.stretches(start, 1, length)).reachable:
            protocol, address = channels.address(start, length)
            remark = old.remark._replace(protocol=protocol) if old.remark and old.remark.protocol else None
            changes[prop.name] = _on_one_input(Entry({protocol: address}, remark), old, report)
        elif isinstance(prop, RigStrip) and not layout.ports:
            outside.append(shown(prop.name))
        else:
            report.warn(f"Left the {prop.kind} {shown(prop.name)} alone: its channels are not in the inputs.")
    if outside:
        raise OutsideInputs(config.source, outside)
    return changes
