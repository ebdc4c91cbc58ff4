"""`pixelspan import-xlights`: a config from an xLights show folder."""

from bisect import bisect_left
from collections.abc import Iterator
from pathlib import Path

import click

from pixelspan.cli.options import STANDARD_OUTPUT, Number, OutputPath, hat_option
from pixelspan.cli.text import counted, table
from pixelspan.config.file.save import saving
from pixelspan.config.parse import read_config_text
from pixelspan.errors import BadInput, Fault, printable
from pixelspan.files import write_new
from pixelspan.interop.xlights.importer import controller_title, new_config, remembered_controller, update_config
from pixelspan.interop.xlights.show.folder import (
    NETWORKS_FILE,
    Show,
    find_controller,
    lay_out,
    only_controller,
    read_show,
)
from pixelspan.phrases import span
from pixelspan_outputs.hats import Hat


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--controller", metavar="NAME_OR_ADDRESS", help="The controller that this Pi is, if there are several.")
@click.option("-o", "--output", type=OutputPath(), help="The config to write. Leave out to print it.")
@click.option("--into", type=click.Path(path_type=Path), metavar="CONFIG", help="Update the strips of this config.")
@hat_option
@click.option(
    "--max-amps", type=Number(0.001, 100_000), metavar="AMPS", help="The current limit of each output for pixels."
)
@click.option("--force", is_flag=True, help="Replace the file named by --output, or the controller of --into.")
def command(
    folder: Path,
    controller: str | None,
    output: Path | None,
    into: Path | None,
    hat: Hat | None,
    max_amps: float | None,
    force: bool,
) -> None:
    """Writes a config for one controller of the xLights show in FOLDER.

    Port N becomes the output port-N, which is virtual unless --hat is given, and its models become strips. DMX port N
    becomes dmx-N, and its models become fixtures. With --into, the config keeps its controller, its limits, its
    comments and, without --hat, its drivers. It is changed in place unless --output is given. If several controllers
    could be meant, they are listed.
    """
    show = read_show(folder)
    text = read_config_text(into) if into else ""
    if (remembered := remembered_controller(text)) and not (force and controller):
        controller = _same_controller(show, remembered, controller, into)
    if controller is None and (controller := only_controller(show)) is None:
        click.echo(_controller_list(show))
        if output or into or hat:
            raise BadInput(folder, [Fault("", "no controller is named", "Add --controller with one of those listed")])
        return

    layout = lay_out(show, controller)
    if into:
        rig, notes = update_config(layout, text, into, into.absolute().parent, hat, max_amps)
    else:
        rig, notes = new_config(layout, f"the config for {folder}", hat, max_amps)
    destination = None if output == STANDARD_OUTPUT else output or into
    if destination is None:
        click.echo(rig.text.encode(), nl=False)
    elif output:
        write_new(destination, rig.text, overwrite=force)
    elif rig.text != text:
        with saving(destination, rig.text, text):
            pass

    strings = [string for chain in layout.ports.values() for string in chain]
    pixels = counted(sum(string.pixels for string in strings), "pixel")
    summary = f"Imported {pixels} in {counted(len(strings), 'strip')} on {counted(len(layout.ports), 'port')}"
    if models := sum(map(len, layout.dmx_ports.values())):
        summary += f", and {counted(models, 'model')} on {counted(len(layout.dmx_ports), 'DMX port')}"
    for line in [*notes, f"{summary} into {destination}." if destination else f"{summary}."]:
        click.echo(printable(line), err=destination is None)


def _same_controller(show: Show, remembered: str, asked: str | None, config: Path | None) -> str:
    """Raises BadInput unless it is the one that the config came from, since another would replace every strip."""
    name = next((each.name for each in show.networks.controllers if controller_title(each.name) == remembered), None)
    if asked and name and name.casefold() not in find_controller(show, asked).names:
        cause = f"was imported from the controller {remembered}, and {controller_title(asked)} would replace its strips"
        raise BadInput(config, [Fault("", cause, "Leave out --controller, or add --force if that is meant")])
    if chosen := asked or name:
        return chosen
    click.echo(_controller_list(show))
    cause = f"was imported from the controller {remembered}, which this show does not have"
    raise BadInput(config, [Fault("", cause, "Check the show folder, or add --controller with the new name")])


def _controller_list(show: Show) -> str:
    if not show.networks.controllers:
        raise BadInput(show.folder / NETWORKS_FILE, [Fault("", "has no controllers", "Add one in xLights and save")])
    headings = ("Controller", "Address", "Protocol", ">Channels", ">Universes", ">Models")
    hint = "Import one with --controller NAME_OR_ADDRESS. Pixelspan takes DDP, E131 and ArtNet."
    return f"{table(headings, _controller_rows(show))}\n\n{hint}"


def _controller_rows(show: Show) -> Iterator[tuple[object, ...]]:
    starts = sorted(model.first_channel for model in show.models)
    for controller in show.networks.controllers:
        numbers = [block.number for block in controller.blocks if block.protocol != "ddp"]
        models = sum(bisect_left(starts, block.end) - bisect_left(starts, block.start) for block in controller.blocks)
        universes = span(min(numbers), max(numbers)) if numbers else "-"
        shown_models = models if controller.blocks else "-"
        yield (
            controller.name[:80],
            controller.address[:80],
            controller.kind[:20],
            controller.channels,
            universes,
            shown_models,
        )
