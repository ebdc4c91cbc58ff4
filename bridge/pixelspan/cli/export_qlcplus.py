"""`pixelspan export-qlcplus`: a QLC+ workspace, patched to a config."""

from collections.abc import Sized
from itertools import islice
from pathlib import Path

import click

from pixelspan.cli.options import STANDARD_OUTPUT, Address, OutputPath
from pixelspan.cli.text import counted
from pixelspan.config.schema.model import UNIVERSE_PROTOCOLS, UniverseProtocol
from pixelspan.errors import BadInput, Fault, printable
from pixelspan.files import write_new
from pixelspan.interop.qlcplus.patch import MAX_PIXELS, patch_rig
from pixelspan.interop.qlcplus.route import choose_route
from pixelspan.interop.qlcplus.workspace import PARTS_AT_ONCE, workspace_parts
from pixelspan.loader import load_rig


@click.command()
@click.argument("config", type=click.Path(path_type=Path))
@click.option("-o", "--output", type=OutputPath(), help="The .qxw to write. Leave out to print it.")
@click.option("--host", type=Address("the Pi"), help="The Pi's IPv4 address, to send by unicast.")
@click.option("--line", type=click.IntRange(0, 255), help="QLC+'s network interface, from 0, in its own list.")
@click.option("--protocol", type=click.Choice(UNIVERSE_PROTOCOLS, case_sensitive=False), help="Use only this protocol.")
@click.option("--priority", type=click.IntRange(0, 200), help="The sACN priority, such as 90 for a backup desk.")
@click.option("--partial", is_flag=True, help="Leave out what QLC+ cannot address, rather than stop.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
def command(
    config: Path,
    output: Path | None,
    host: str | None,
    line: int | None,
    protocol: UniverseProtocol | None,
    priority: int | None,
    partial: bool,
    force: bool,
) -> None:
    """Writes a QLC+ workspace with CONFIG's universes, its strips, fixtures and faders, and groups for RGB matrices."""
    output = None if output == STANDARD_OUTPUT else output
    rig = load_rig(config)
    if (pixels := sum(strip.sent_pixels for strip in rig.strips)) > MAX_PIXELS:
        cause = f"has {pixels} pixels, and the limit for a workspace is {MAX_PIXELS}"
        raise BadInput(config, [Fault("", cause, "Export a copy that has only the strips for QLC+")])
    patch = patch_rig(rig, (protocol,) if protocol else UNIVERSE_PROTOCOLS)
    if not patch.fixtures:
        raise BadInput(config, patch.faults)
    if patch.faults and not partial:
        rest = Fault("", "nothing was written", "Change those, or add --partial to export the others")
        raise BadInput(config, [*patch.faults, rest])

    protocols = {universe.protocol for universe in patch.universes}
    if priority is not None and "sacn" not in protocols:
        cause = "is exported as Art-Net, which has no priority"
        raise BadInput(config, [Fault("", cause, "Leave out --priority, and name the main desk in [artnet] prefer")])

    route = choose_route(rig, patch.universes, host, line)
    parts = workspace_parts(rig, patch, route, priority)
    if output:
        write_new(output, parts, overwrite=force)
    else:
        while text := "".join(islice(parts, PARTS_AT_ONCE)):
            click.echo(text.encode(), nl=False)

    counts = f"{counted(len(patch.fixtures), 'fixture')} in {counted(len(patch.universes), 'universe')}"
    grids = [strip for strip in rig.strips if strip.grid and strip.name in patch.rows]
    kinds: dict[str, Sized] = {
        "grid": grids,
        "strip": patch.rows.keys() - {strip.name for strip in grids},
        "[[fixture]] table": patch.plain,
        "fader": patch.faders,
    }
    exported = ", ".join(counted(len(found), kind) for kind, found in kinds.items() if found)
    report = [
        *(f"Left out {fault}" for fault in patch.faults),
        f"Exported {exported} as {counts}" + (f" to {output}." if output else "."),
        f"QLC+ will send to {route.host or 'the whole network'}." + ("" if host else " --host names the Pi instead."),
        f"It will use its network line {route.line}, counted from 0. If its Inputs/Outputs tab shows the wrong"
        " interface there, export again with --line.",
    ]
    if priority is not None and "artnet" in protocols:
        report.append("The priority holds for sACN alone. For Art-Net, name the main desk in [artnet] prefer.")
    if patch.faders:
        report.append(
            "The faders are sliders on its Virtual Console. QLC+ holds them at zero, and so the strips dark, until you"
            " enter Operate mode or run a Test scene."
        )
    for sentence in report:
        click.echo(printable(sentence), err=output is None)
