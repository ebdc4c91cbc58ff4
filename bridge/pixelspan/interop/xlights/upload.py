"""Applies an upload from xLights to a config's text. It changes strips and fixtures.

xLights sends strings, in absolute channels, and inputs, which say in what universes those channels arrive. They are two
requests, in either order, and each may come alone. The half that is missing is read from the config, where the `fseq`
key holds a strip's absolute channel.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pixelspan.config.rig import Prop, Rig, RigStrip
from pixelspan.errors import BadInput, Fault
from pixelspan.interop.xlights.attributes import Unreadable, shown
from pixelspan.interop.xlights.channels import Block, BlockMap
from pixelspan.interop.xlights.colours import Line, fit_colours
from pixelspan.interop.xlights.config_text import ConfigText
from pixelspan.interop.xlights.fixtures import imported_ports
from pixelspan.interop.xlights.fpp_json import ALL_DDP, SOURCE, DmxRun, sent_order
from pixelspan.interop.xlights.outputs import Listed, in_chain_order, match_outputs, named_port, port_name
from pixelspan.interop.xlights.strips import TOO_LARGE_FIX, PixelString, StripMaker
from pixelspan.interop.xlights.upload_fixtures import ports_outside, upload_fixtures
from pixelspan.loader import parse_rig

Ports = Mapping[int, list[PixelString]]
_Chains = dict[str, Line]
"""By output."""
_UPLOAD_BOTH = 'In xLights, check the controller\'s universes, then press both "Upload Input" and "Upload Output"'


class Applied(NamedTuple):
    text: str
    notes: list[str]


class OutsideInputs(BadInput):
    """The strings do not fit the inputs. The other half of the upload may yet mend that."""


def apply_upload(
    text: str,
    ports: Ports | None,
    inputs: Sequence[Block] | None,
    folder: Path = Path(),
    dmx_ports: Mapping[int, DmxRun] | None = None,
) -> Applied:
    """`dmx_ports` come with `ports`. Raises BadInput. The caller still has to check the new text as a config."""
    config = ConfigText(text, "the config")
    imported = imported_ports(config)
    runs = {port: run for port, run in (dmx_ports or {}).items() if run.channels or port in imported.values()}
    rig = None
    if ports is None or inputs is None or imported or runs:
        rig = parse_rig(text, "the config", folder)
        inputs = inputs or _inputs_of(rig, imported)
    if ports is not None:
        chains = _assign(ports, config.listed_ports(), config.drivers())
    else:
        chains = _chains_of(rig) if rig else {}

    channels = BlockMap(inputs)
    faults = [
        Fault(
            shown(string.name), f"its channels {_span(string)} are not all in the controller's universes", _UPLOAD_BOTH
        )
        for chain in chains.values()
        for strings in chain
        for string in strings
        if channels.count(string.start, string.channels) < string.channels
    ]
    faults += [
        Fault(f"DMX port {port}", "its channels are not all in the controller's universes", _UPLOAD_BOTH)
        for port in ports_outside(runs, channels)
    ]
    if faults:
        raise OutsideInputs(SOURCE, faults)
    if not (chains or imported or runs):
        return Applied(text, [])
    notes: list[str] = []
    maker = StripMaker(channels, notes)
    chains = fit_colours(config, chains, notes)
    try:
        config.replace_strips(
            {name: [strip for strings in chain for strip in maker.chain(strings)] for name, chain in chains.items()}
        )
        if rig and (imported or runs):
            strings = [string for each in (ports or {}).values() for string in each]
            notes += upload_fixtures(config, rig, runs, strings, channels)
    except Unreadable as error:
        raise BadInput(SOURCE, [Fault("", str(error), TOO_LARGE_FIX)]) from None
    return Applied(str(config), notes)


def _span(string: PixelString) -> str:
    return f"{string.start}-{string.start + string.channels - 1}"


def _assign(ports: Ports, listed: Listed, drivers: Mapping[str, str]) -> _Chains:
    used = [port for port, strings in ports.items() if strings]
    # On a hat, an output that bears another port's number is the wrong socket, whatever its place in the file.
    outputs = {
        port: name
        for port, name in match_outputs(used, listed).items()
        if drivers[name] != "dpi" or listed[name] or named_port(name) in (None, port)
    }
    faults = [
        Fault(f"port {port}", "has pixels, but the config has no output for it", _fix_for(port, listed))
        for port in used
        if port not in outputs
    ]
    if faults:
        raise BadInput(SOURCE, faults)
    chains: _Chains = {name: [] for name in match_outputs(ports, listed).values()}
    # An output whose port has gone to another's list must not keep that port's old strips.
    moved = {port for each in listed.values() for port in each or () if port in ports}
    chains |= {name: [] for name in listed if listed[name] is None and named_port(name) in moved}
    for port in in_chain_order(used, listed):
        chains.setdefault(outputs[port], []).append(ports[port])
    return chains


def _fix_for(port: int, listed: Listed) -> str:
    add = "Add" if port_name(port) in listed else f'Add an [[output]] named "{port_name(port)}", add'
    return f"{add} {port} to an output's xlights_ports, or move its models"


def _chains_of(rig: Rig) -> _Chains:
    """The outputs whose strips all came from xLights, as far as one can tell."""
    return {
        output.name: [list(map(_as_string, output.strips))]
        for output in rig.outputs
        if output.strips and all(strip.config.fseq for strip in output.strips)
    }


def _as_string(strip: RigStrip) -> PixelString:
    options = {"group", "zigzag", "reverse", "null_start", "null_end", "brightness", "gamma", "pixels"}
    values = strip.config.model_dump(include=options)
    width, bits = len(strip.colours), 16 if strip.config.bits == 16 else None
    return PixelString(strip.name, strip.fseq_start + 1, width=width, order=sent_order(strip), bits=bits, **values)


def _inputs_of(rig: Rig, imported: Container[str]) -> Sequence[Block]:
    blocks: list[Block] = []
    props: list[Prop] = [*rig.strips, *(fixture for fixture in rig.fixtures if fixture.name in imported)]
    for block in sorted({block for prop in props if prop.config.fseq for block in _universes_of(prop)}):
        if not blocks or block.start >= blocks[-1].end:
            blocks.append(block)
    return blocks or ALL_DDP


def _universes_of(prop: Prop) -> Iterator[Block]:
    channel = prop.fseq_start + 1
    for piece in prop.pieces("sacn" if prop.config.sacn else "artnet"):
        yield Block(channel - piece.start, piece.size, "sacn" if prop.config.sacn else "artnet", piece.universe)
        channel += piece.length
