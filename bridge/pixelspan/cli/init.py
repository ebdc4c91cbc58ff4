"""`pixelspan init`: a commented config to start from."""

import shlex
from pathlib import Path

import click

from pixelspan.cli.options import STANDARD_OUTPUT, OutputPath, hat_option, root_option
from pixelspan.errors import printable
from pixelspan.files import write_new
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.starter import hat_config, starter_config
from pixelspan_outputs.hats import Hat


@click.command()
@click.argument("file", type=OutputPath(), default=Path("pixelspan.toml"))
@hat_option
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
@root_option
def command(file: Path, hat: Hat | None, force: bool, root: Path) -> None:
    """Writes a commented config that suits this board, or a hat.

    FILE is pixelspan.toml unless given; "-" prints the config.
    """
    machine = Machine(root)
    text = hat_config(machine, hat) if hat else starter_config(machine)
    if file == STANDARD_OUTPUT:
        click.echo(text, nl=False)
        return
    write_new(file, text, overwrite=force)
    name = printable(shlex.quote(str(file)))
    board = f"the {hat.title}" if hat else printable(machine.board.name)
    click.echo(f"Wrote {name} for {board}. Set its pixels and max_amps, then run:")
    click.echo(f"  pixelspan doctor {name}\n  pixelspan run {name}")
