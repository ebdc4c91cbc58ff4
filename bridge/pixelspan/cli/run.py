"""`pixelspan run`: the service."""

from pathlib import Path

import click

from pixelspan.app.boot_files import take_new_token
from pixelspan.app.first_light import FirstLight
from pixelspan.app.unattended import Unattended
from pixelspan.config.load import DEFAULT_CONFIG
from pixelspan.config.rig import Rig
from pixelspan.control.master_file import MasterFile
from pixelspan.host import process
from pixelspan.host.restart import Restart
from pixelspan.loader import load_rig, parse_rig


@click.command()
@click.argument("config", required=False, type=click.Path(path_type=Path, readable=False))
@click.option("--unattended", is_flag=True, help="Come up even if CONFIG is missing or broken, or a port is taken.")
def command(config: Path | None, unattended: bool) -> None:
    """Listen for senders and drive the strips.

    Without CONFIG there is one virtual strip, on sACN 1, Art-Net 0 and DDP 0. SIGHUP reloads the config. SIGTERM and
    Ctrl-C blank the strips and exit.
    """
    path = config.absolute() if config else None
    if not unattended:
        process.run(_serve(load_rig(config) if config else parse_rig(DEFAULT_CONFIG), path))
    elif path is None:
        raise click.UsageError("--unattended needs a CONFIG to save to, though the file need not exist yet.")
    else:
        start = Unattended(path, take_new_token(path))
        process.run(_serve(start.take_rig(), path, start))


async def _serve(rig: Rig, path: Path | None, unattended: Unattended | None = None) -> None:
    lights = FirstLight(rig, MasterFile(path))
    del rig  # or it would stay in memory after a change
    await lights.start(waits_for_ports=bool(unattended))
    try:
        from pixelspan.app.service import Service
        from pixelspan.events.file import EventFile

        service = Service(lights, path, EventFile(path), may_restart=True, unattended=unattended)
        await service.serve()
    finally:
        lights.engine.stop()
    if service.wants_restart:
        raise Restart
