"""`pixelspan demo`: the service, a sender and a preview, with no hardware and nothing leaving the machine."""

import asyncio
import logging
import math
import secrets
from itertools import islice

import click
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from pixelspan.app.first_light import FirstLight
from pixelspan.app.service import Service
from pixelspan.cli.options import Number
from pixelspan.cli.preview import first_pixels, strip_rows
from pixelspan.cli.sender.demo import LOOPBACK, demo_looks, demo_rig
from pixelspan.cli.sender.transmit import Transmitter, ticks
from pixelspan.diagnosis.pictures import pictures
from pixelspan.errors import printable
from pixelspan.host import process
from pixelspan.status import Status

_PREVIEW_FPS = 20
_MOST_STRIPS, _MOST_IN_A_LINE = 8, 5
_MOST_PROBLEMS = 3


@click.command()
@click.option("--seconds", type=Number(0.001), help="Stop after this long.  [default: at Ctrl-C]")
def command(seconds: float | None) -> None:
    """Shows Pixelspan at work, with no hardware.

    A built-in sender drives three virtual strips over loopback. They show here and in the dashboard.
    """
    process.run(_demo(seconds or math.inf))


async def _demo(seconds: float) -> None:
    console = Console(highlight=False, markup=False)
    on_screen = console.is_terminal and console.file.isatty() and not console.is_dumb_terminal
    # Output that is not a terminal may be a log, where no token belongs. The service then uses its stored one.
    token = f"demo-{secrets.token_hex(6)}" if on_screen else None
    if on_screen:  # the preview shows problems, and log lines would tear it
        logging.disable(logging.WARNING)
    lights = FirstLight(demo_rig(token))
    await lights.start()
    service = Service(lights, None)
    serving = asyncio.create_task(service.serve())
    showing = asyncio.create_task(_show(service, console if on_screen else None, seconds))
    await asyncio.wait((serving, showing), return_when=asyncio.FIRST_COMPLETED)
    showing.cancel()
    await asyncio.wait((showing,))
    service.stop()
    await serving
    if not showing.cancelled():
        showing.result()


async def _show(service: Service, console: Console | None, seconds: float) -> None:
    await service.ready.wait()
    config = service.config.rig.config
    click.echo(f"Dashboard: http://{LOOPBACK}:{config.web.port}")
    token = f"{config.web.token}  (for this demo only)" if config.web.token else 'run "pixelspan token"'
    click.echo(f"Token for changes: {token}\nCtrl-C stops the demo.\n")
    sending = asyncio.create_task(Transmitter(demo_looks(service.config.rig), LOOPBACK).run(ticks(config.fps)))
    try:
        await (_draw(service, console, seconds) if console else _narrate(service, seconds))
    finally:
        sending.cancel()
        await asyncio.wait((sending,))


async def _draw(service: Service, console: Console, seconds: float) -> None:
    with Live(console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False) as live:
        async for _ in ticks(_PREVIEW_FPS, seconds):
            snapshot = await service.reports.snapshot()
            status = service.reports.status(snapshot)
            rows = strip_rows(pictures(snapshot, 0, _MOST_STRIPS), console)
            problems = (Text(printable(each["message"]), "yellow") for each in status["problems"])
            parts = [*(line for row in rows for line in (row, Text())), Text(_counts(status), "dim")]
            live.update(Group(*parts, *islice(problems, _MOST_PROBLEMS)), refresh=True)


async def _narrate(service: Service, seconds: float) -> None:
    async for elapsed in ticks(1, seconds):
        if elapsed:
            click.echo(await _line(service))
    click.echo(await _line(service))


async def _line(service: Service) -> str:
    snapshot = await service.reports.snapshot()
    pixels = first_pixels(pictures(snapshot, 0, _MOST_IN_A_LINE))
    return f"{_counts(service.reports.status(snapshot))}; first pixels: {pixels}"


def _counts(status: Status) -> str:
    packets = sum(entry["packets"] for entry in status["inputs"].values())
    frames = max(output["frames"] for output in status["outputs"])
    amps = sum(output["amps"] for output in status["outputs"])
    return f"{packets} packets in, {frames} frames out, {amps:.1f} A"
