"""`pixelspan run`: the service."""

from pathlib import Path

import click

from pixelspan.app.service import Service
from pixelspan.config.load import DEFAULT_CONFIG
from pixelspan.config.rig import Rig
from pixelspan.control.master_file import MasterFile
from pixelspan.host import process
from pixelspan.host.restart import Restart
from pixelspan.loader import load_rig, parse_rig


@click.command()
@click.argument("config", required=False, type=click.Path(path_type=Path, readable=False))
def command(config: Path | None) -> None:
    """Listen for senders and drive the strips.

    Without CONFIG there is one virtual strip, on sACN 1, Art-Net 0 and DDP 0. SIGHUP reloads the config. SIGTERM and
    Ctrl-C blank the strips and exit.
    """
    rig = load_rig(config) if config else parse_rig(DEFAULT_CONFIG)
    path = config.absolute() if config else None
    process.run(_serve(rig, path))


async def _serve(rig: Rig, path: Path | None) -> None:
    service = Service(rig, path, MasterFile(path), may_restart=True)
    await service.serve()
    if service.wants_restart:
        raise Restart
