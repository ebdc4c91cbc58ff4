"""Imports one controller's layout into a config, new or existing, and gives it the outputs that it needs."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pixelspan.config.rig import RigOutput
from pixelspan.config.xlights.attributes import shown
from pixelspan.devices.shared.checks import misfits
from pixelspan.errors import BadInput, printable
from pixelspan.install.doctor.starter import starting_amps
from pixelspan.interop.xlights.fit.colours import chip_for
from pixelspan.interop.xlights.fit.config_text import ConfigText
from pixelspan.interop.xlights.fit.fixtures import dmx_outputs
from pixelspan.interop.xlights.fit.hat import list_displaced_ports, put_on_hat
from pixelspan.interop.xlights.fit.names import Names, entry_name
from pixelspan.interop.xlights.fit.outputs import named_port, port_name, port_outputs, share_out, spoken_for
from pixelspan.interop.xlights.fit.remarks import Entry
from pixelspan.interop.xlights.fit.report import Report
from pixelspan.interop.xlights.fit.step import Fitted, fit_layout
from pixelspan.interop.xlights.layout import Layout
from pixelspan.phrases import first_sentences, span
from pixelspan_outputs.hats import Hat
from pixelspan_protocols import sacn

_NOTES_IN_FILE = 200
_CONTROLLER = '# The xLights controller {}, written by "pixelspan import-xlights".\n'
_CONTROLLER_LINE = re.compile(re.escape(_CONTROLLER).replace(r"\{\}", '(".*")'))
_HEADING = """\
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
# or upload. "pixelspan doctor FILE" says what this machine needs. Frames are dimmed to stay under each output's
# max_amps: set it to what the fuse, wire and supply carry."""


def remembered_controller(text: str) -> str | None:
    """The controller that a config was last imported from, as `controller_title` gives it."""
    found = _CONTROLLER_LINE.search(text)
    return found and found[1]


def controller_title(name: str) -> str:
    return printable(shown(name))


def new_config(
    layout: Layout, source: object = "the imported config", hat: Hat | None = None, max_amps: float | None = None
) -> Fitted:
    """Raises BadInput if no valid config can hold the layout."""
    text = "fps = 40\n"
    if layout.sync_universe in sacn.UNIVERSES:
        text += f"\n[sacn]\nsync_universe = {layout.sync_universe}  # xLights' data does not name it\n"
    config = ConfigText(text, source)
    if hat:
        config.add_outputs({"name": port_name(port), "driver": "dpi", "gpio": hat.gpio(port)} for port in hat.ports)
    rig, notes = _import(layout, config, hat, max_amps, is_new=True)

    outputs = _HAT_OUTPUTS.format(hat=hat.title) if hat else _VIRTUAL_OUTPUTS
    heading = _CONTROLLER.format(controller_title(layout.controller)) + _HEADING.format(outputs=outputs)
    if notes:
        lines = first_sentences(notes, _NOTES_IN_FILE)
        heading += "#\n# At the first import:\n" + "".join(f"#   {printable(line)}\n" for line in lines)
    return Fitted(replace(rig, text=f"{heading}\n{rig.text}"), notes)


def update_config(
    layout: Layout, text: str, source: object, folder: Path, hat: Hat | None = None, max_amps: float | None = None
) -> Fitted:
    """Raises BadInput if `text` is not a config, or would not be a valid one with these strips."""
    rig, notes = _import(layout, ConfigText(text, source, folder), hat, max_amps, is_new=False)
    if layout.sync_universe and layout.sync_universe != rig.config.sacn.sync_universe:
        notes.append(f"The show has a sync universe. To use it, set sync_universe = {layout.sync_universe} in [sacn].")
    line = _CONTROLLER.format(controller_title(layout.controller))
    text, count = _CONTROLLER_LINE.subn(lambda _: line, rig.text, count=1)
    return Fitted(replace(rig, text=text if count else f"{line}\n{text}"), notes)


def _import(layout: Layout, config: ConfigText, hat: Hat | None, max_amps: float | None, *, is_new: bool) -> Fitted:
    report, lit = Report(layout), set(config.outputs_of("strip").values())
    _keep_on_pins(layout, config, report)
    if hat:
        report.notes += list_displaced_ports(config, hat, layout)
    added = _add_outputs(layout, config, hat, report)
    lines, _ = share_out(layout, config)
    if hat:
        report.notes += put_on_hat(config, hat, dict.fromkeys(spoken_for(layout, config)[0], ()) | lines)
    elif not is_new:
        report.notes += (f'Added the virtual output "{name}": give it a driver to light it.' for name in added)
    # A hat's spare port gets the show's chip when it is first used, as a new output does.
    drivers, chips = config.drivers(), config.output_values("chip")
    for name, line in lines.items():
        if name in added or (drivers.get(name) == "dpi" and name not in lit and chips[name] is None):
            port, strings = next(iter(line.items()))
            chips[name] = chip_for(port, layout.chips.get(port), strings, report)
    config.change("output", {name: Entry({"chip": chip}) for name, chip in chips.items()})

    rig, notes = fit_layout(layout, config, report)
    if hat and (faults := misfits(rig)):
        raise BadInput(config.source, faults)
    carrying = {*port_outputs(config).values(), *lines}
    outputs = [output for output in rig.outputs if output.name in carrying]
    limits: Mapping[str, float] = {}
    if max_amps:
        limits = {output.name: max_amps for output in outputs}
    elif hat:
        limits = _starting_limits(outputs, report)
    config.change("output", {name: Entry({"max_amps": amps}) for name, amps in limits.items()})
    return Fitted(config.new_rig() if limits else rig, notes)


def _starting_limits(outputs: list[RigOutput], report: Report) -> dict[str, int]:
    bare = (each for each in outputs if each.config.driver == "dpi" and not (each.config.max_amps or each.supply))
    if limits := {output.name: starting_amps(output.chip, output.leds) for output in bare}:
        report.tell(
            f"Set max_amps = {span(min(limits.values()), max(limits.values()))} on each output that had no limit, so"
            " bright frames are dimmed. Give the rating of the fuses with --max-amps, or in the config."
        )
    return limits


def _add_outputs(layout: Layout, config: ConfigText, hat: Hat | None, report: Report) -> list[str]:
    """A virtual one for each port that has none. Returns the names of those for pixels."""
    names, homes, outputs = Names(config.drivers()), config.outputs_of("strip"), []
    for port in share_out(layout, config)[1]:
        name = names.take(port_name(port))
        needs_list = not named_port(name) or (hat and port not in hat.ports)
        outputs.append({"name": name, "driver": "virtual", "xlights_ports": [port] if needs_list else None})
        # A strip that leaves for a new output was most likely chained by hand.
        strips = (entry_name(string.name) for string in layout.ports[port])
        if not layout.ports_guessed and (moved := next((strip for strip in strips if strip in homes), None)):
            report.tell(
                f"Moved the strip {shown(moved)} from {shown(homes[moved])} to {shown(name)}. If port {port} is"
                f" chained on {shown(homes[moved])}, list it in that output's xlights_ports and import again."
            )
    added = [str(output["name"]) for output in outputs]
    for port in sorted(layout.dmx_ports.keys() - dmx_outputs(config).keys()):
        outputs.append({"name": (name := names.take(f"dmx-{port}")), "driver": "virtual"})
        report.tell(
            f'DMX port {port} is the virtual output "{name}". To light it, give it driver = "dmx" and a device.'
        )
    config.add_outputs(outputs)
    return added


def _keep_on_pins(layout: Layout, config: ConfigText, report: Report) -> None:
    """A renamed `dpi` output loses its port when one above it is deleted. Its strips say which port that was."""
    listed, drivers, homes = config.listed_ports(), config.drivers(), config.outputs_of("strip")
    lines, missing = share_out(layout, config)
    idle = {name for name in listed if drivers[name] == "dpi" and listed[name] is None and not named_port(name)}
    found: dict[str, list[int]] = {}
    for port in missing:
        if (name := homes.get(entry_name(layout.ports[port][0].name), "")) in idle and name not in lines:
            found.setdefault(name, []).append(port)
    config.change("output", {name: Entry({"xlights_ports": ports}) for name, ports in found.items()})
    for name, ports in found.items():
        report.tell(f"Set xlights_ports = {ports} on {shown(name)}, where those strips are.")
