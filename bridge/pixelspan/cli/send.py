"""`pixelspan send`: test patterns in sACN, Art-Net or DDP."""

import asyncio
import math
import signal
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from pixelspan.cli.options import Address, Number
from pixelspan.cli.sender.addressing import Addresser, Destination, Target, rig_targets
from pixelspan.cli.sender.patterns import COLORS, PATTERNS, Color, Painter
from pixelspan.cli.sender.transmit import Look, Transmitter, ticks
from pixelspan.cli.text import counted
from pixelspan.config.rig import Rig
from pixelspan.config.schema import model
from pixelspan.config.schema.model import (
    ANY_ADDRESS,
    PROTOCOL_TITLES,
    PROTOCOLS,
    UNIVERSE_PROTOCOLS,
    UNIVERSES,
    Config,
    DdpAddress,
    Protocol,
    UniverseAddress,
)
from pixelspan.errors import BadInput, Failure, Fault, printable
from pixelspan.loader import load_rig
from pixelspan.phrases import span
from pixelspan_protocols import ddp, sacn

_ADDRESS_OPTIONS = ("universe", "channel", "size", "offset", "pixels", "rgbw")
_OPTION_PROTOCOLS = {
    "universe": UNIVERSE_PROTOCOLS,
    "channel": UNIVERSE_PROTOCOLS,
    "size": UNIVERSE_PROTOCOLS,
    "offset": ("ddp",),
    "priority": ("sacn",),
    "multicast": ("sacn",),
    "sync_universe": ("sacn",),
}


def _color(_context: click.Context, _parameter: click.Parameter, text: str) -> Color:
    text = text.strip().lower()
    with suppress(ValueError):
        levels = COLORS.get(text) or (
            bytes(map(int, text.split(","))) if "," in text else bytes.fromhex(text.removeprefix("#"))
        )
        if len(levels) in (3, 4):
            return levels[0], levels[1], levels[2], levels[3] if len(levels) == 4 else 0
    raise click.BadParameter(f"use ff7800, 255,120,0, either with a fourth level for white, or {', '.join(COLORS)}")


@click.command(context_settings={"show_default": True})
@click.option("--protocol", type=click.Choice(PROTOCOLS, case_sensitive=False), help="[default: sacn]")
@click.option("--pattern", type=click.Choice(list(PATTERNS), case_sensitive=False), help="[default: rainbow]")
@click.option("--color", default="white", callback=_color, help="A name, RRGGBB or R,G,B. Alone, it means solid.")
@click.option("--brightness", type=Number(0, 100), default=100, help="Percent.")
@click.option("--host", default="127.0.0.1", help="The receiver's name or address.")
@click.option("--port", type=click.IntRange(1, 65535), help="[default: the protocol's]")
@click.option("--config", type=click.Path(path_type=Path), help="Send to every strip of this config.")
@click.option("--pixels", type=click.IntRange(1, model.MAX_LEDS), default=170, help="How many.")
@click.option("--rgbw", is_flag=True, help="Four channels a pixel.")
@click.option("--universe", type=int, help="The first universe.  [default: 1 for sACN, 0 for Art-Net]")
@click.option("--channel", type=click.IntRange(1, 512), default=1, help="The first channel.")
@click.option("--size", type=click.IntRange(1, 512), default=510, help="Channels used in each universe.")
@click.option("--offset", type=click.IntRange(0, ddp.MAX_OFFSET), default=0, help="The first DDP byte.")
@click.option("--fps", type=Number(0.1, 1000), default=40, help="Frames a second.")
@click.option("--seconds", type=Number(0.001), help="Stop after this long.")
@click.option("--frames", type=click.IntRange(1), help="Stop after this many frames.")
@click.option("--priority", type=click.IntRange(0, sacn.MAX_PRIORITY), default=sacn.DEFAULT_PRIORITY, help="For sACN.")
@click.option("--sync", is_flag=True, help="End each frame with a sync packet. DDP always pushes.")
@click.option("--sync-universe", type=click.IntRange(1, sacn.UNIVERSES[-1]), help="Implies --sync.  [default: 63999]")
@click.option("--multicast", is_flag=True, help="Send sACN to its multicast groups, not to --host.")
@click.option("--interface", type=Address("this machine"), help="Send from this address of this machine.")
@click.pass_context
def command(context: click.Context, /, **options: Any) -> None:
    """Sends a test pattern in sACN, Art-Net or DDP, until Ctrl-C."""
    given = {name for name in options if context.get_parameter_source(name) != ParameterSource.DEFAULT}
    rig, targets = _config_targets(options, given) if options["config"] else (None, _option_targets(options))
    config = rig.config if rig else Config()
    _refuse_unused(given, targets)
    pattern = options["pattern"] or ("solid" if "color" in given else "rainbow")
    bind = config.network.bind  # a service that is bound to one address hears no other
    host = _resolve(options["host"] if "host" in given or bind == ANY_ADDRESS else bind)
    looks = []
    for protocol, strips in targets.items():
        destination = Destination(
            host,
            options["port"] or getattr(config, protocol).port,
            options["sync"] or "sync_universe" in given,
            options["multicast"],
            options["priority"],
            options["sync_universe"] or config.sacn.sync_universe or Destination.sync_universe,
        )
        shapes = [strip.shape for strip in strips]
        addresser = Addresser(protocol, strips, destination, rig)
        looks.append(Look(Painter(shapes, pattern, options["color"], options["brightness"]), addresser))
        click.echo(f"Sending {pattern} at {options['fps']:g} fps: {_describe(protocol, strips, addresser)}.")
    if any(look.addresser.holds_faders for look in looks):
        click.echo("Master and dimmer channels in these universes are sent at full.")
    if any(look.addresser.holds_fixtures for look in looks):
        click.echo("Fixtures that share these packets are sent zero.")
    sender = Transmitter(looks, options["interface"])
    asyncio.run(_send(sender, options["fps"], options["seconds"] or math.inf, options["frames"] or math.inf))
    click.echo(f"Sent {counted(sender.frames, 'frame')} in {counted(sender.packets, 'packet')}.")


async def _send(sender: Transmitter, fps: float, seconds: float, frames: float) -> None:
    sending = asyncio.create_task(sender.run(ticks(fps, seconds, frames)))
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, sending.cancel)
    with suppress(asyncio.CancelledError):
        await sending


def _config_targets(options: dict[str, Any], given: set[str]) -> tuple[Rig, dict[Protocol, list[Target]]]:
    for name in _ADDRESS_OPTIONS:
        if name in given:
            raise click.UsageError(f"--{name} and --config both say where the pixels are. Leave one out.")
    rig = load_rig(options["config"])
    targets = rig_targets(rig, options["protocol"])
    if not rig.strips:
        cause = "has only fixtures, and a pattern could set them off"
        raise BadInput(options["config"], [Fault("", cause, "Try them from a desk")])
    if not targets:
        wanted = options["protocol"] or "sacn, artnet or ddp"
        raise BadInput(options["config"], [Fault("", f"no strip has {wanted}", "Add that input, or change --protocol")])
    if len(targets) > 1 and "port" in given:
        raise click.UsageError("This config takes several protocols, so --port needs --protocol.")
    return rig, targets


def _option_targets(options: dict[str, Any]) -> dict[Protocol, list[Target]]:
    protocol: Protocol = options["protocol"] or "sacn"
    pixels, colors = options["pixels"], 4 if options["rgbw"] else 3
    if protocol == "ddp":
        if options["offset"] + pixels * colors > ddp.MAX_OFFSET + 1:
            raise click.UsageError("The pixels would run past the highest DDP offset. Use a lower --offset.")
        return {protocol: [Target(pixels, colors, DdpAddress(offset=options["offset"]))]}
    valid, channel, size = UNIVERSES[protocol], options["channel"], options["size"]
    first = valid[0] if options["universe"] is None else options["universe"]
    count = math.ceil((channel - 1 + pixels * colors) / size)
    if channel > size:
        raise click.UsageError(f"--channel {channel} lies past the {size} channels in use. Raise --size.")
    if count > model.MAX_UNIVERSES:
        raise click.UsageError(f"That takes {count} universes, and the limit is {model.MAX_UNIVERSES}. Raise --size.")
    if first not in valid or first + count - 1 not in valid:
        raise click.UsageError(
            f"{PROTOCOL_TITLES[protocol]} universes are {valid[0]} to {valid[-1]}, and these pixels would take"
            f" {span(first, first + count - 1)}. Change --universe."
        )
    return {protocol: [Target(pixels, colors, UniverseAddress(universe=first, channel=channel, size=(size,)))]}


def _refuse_unused(given: set[str], targets: dict[Protocol, list[Target]]) -> None:
    for name, protocols in _OPTION_PROTOCOLS.items():
        if name in given and not targets.keys() & protocols:
            raise click.UsageError(f"--{name.replace('_', '-')} needs --protocol {' or '.join(protocols)}.")
    if {"multicast", "host"} <= given and len(targets) == 1:
        raise click.UsageError("--multicast sends to each universe's group, not to --host. Leave one out.")


def _resolve(host: str) -> str:
    try:
        if host.strip():
            return socket.gethostbyname(host.strip())
    except UnicodeError:
        pass
    except OSError as error:
        raise Failure(f'Cannot find "{printable(host)}": {error.strerror}. Check --host, or use an address.') from None
    raise click.UsageError("--host needs a host name or an IPv4 address.")


def _describe(protocol: Protocol, strips: list[Target], addresser: Addresser) -> str:
    first, last, to = min(addresser.places), max(addresser.places), addresser.destination
    where = f"from offset {first}" if protocol == "ddp" else f"universe{'s' * (first != last)} {span(first, last)}"
    host = "multicast" if to.multicast and protocol == "sacn" else to.host
    pixels = counted(sum(strip.pixels for strip in strips), "pixel")
    return f"{pixels}, {PROTOCOL_TITLES[protocol]} {where}, to {host} port {to.port}"
