"""This Pi's part of the sheet to hand over. It is all text, so that a page of any version can print it."""

import asyncio
import socket
from collections.abc import Iterable, Iterator
from typing import Any

from aiohttp import web

from pixelspan import __version__
from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Prop, Rig
from pixelspan.config.schema.model import PROTOCOL_TITLES, PROTOCOLS, UNIVERSE_PROTOCOLS, Fader
from pixelspan.config.schema.times import DAYS
from pixelspan.control.entry_words import what_it_does, when_it_is_due
from pixelspan.devices.shared.driver import Driver
from pixelspan.host.identity import service_name
from pixelspan.host.interfaces import list_interfaces, mac_address
from pixelspan.host.machine import Machine
from pixelspan.phrases import span
from pixelspan.web.routes.machine import zone_name
from pixelspan.web.server.messages import json_response

_MOST_INTERFACES = 8
Row = tuple[str, ...]


def sheet_routes(config: ConfigStore) -> list[web.RouteDef]:
    one_reader = asyncio.Lock()  # anyone may ask, and must not take every thread with it

    async def get(_: web.Request) -> web.Response:
        async with one_reader:
            return await asyncio.to_thread(lambda: json_response(sheet_of(config.rig, Machine())))

    return [web.get("/api/sheet", get)]


def sheet_of(rig: Rig, machine: Machine) -> dict[str, Any]:
    """A table with no rows is left out, and so is a column with nothing in it."""
    supplies = [(supply.name, _amps(supply.max_amps)) for supply in rig.config.supply]
    tables = [
        _table(
            "Outputs and fuses", ("Output", "Connector", "Driver", "LEDs", "Fuse", "Supply"), _outputs(rig, machine)
        ),
        _table("Strips", ("Strip", "Output", "LEDs", "Pixels", "Order", "Takes"), _strips(rig)),
        _table("Fixtures", ("Fixture", "Output", "DMX address", "Takes"), _fixtures(rig)),
        _table("Faders", ("Fader", "Takes"), _faders(rig)),
        _table("Supplies", ("Supply", "Limit"), supplies),
        _table(f"Schedule ({zone_name()})", ("Time", "Days", "Does"), _schedule(rig)),
    ]
    return {"name": service_name(rig), "facts": list(_facts(rig, machine)), "tables": list(filter(None, tables))}


def _table(title: str, headings: Row, rows: Iterable[Row]) -> dict[str, Any] | None:
    columns = [column for column in zip(headings, *rows, strict=True) if any(column[1:])]
    if not columns:
        return None
    used, *cells = zip(*columns, strict=True)
    return {"title": title, "headings": used, "rows": cells}


def _facts(rig: Rig, machine: Machine) -> Iterator[Row]:
    config = rig.config
    yield "Page", f"http://{socket.gethostname().partition('.')[0]}.local:{config.web.port}"
    for each in [each for each in list_interfaces() if not each.loopback][:_MOST_INTERFACES]:
        yield each.name, f"{each.address}, MAC {mac_address(each.address).hex(':')}"
    used = [protocol for protocol in PROTOCOLS if any(getattr(prop.config, protocol) for prop in rig.props)]
    ports = [f"{PROTOCOL_TITLES[protocol]} {getattr(config, protocol).port}" for protocol in used]
    if config.multisync.enabled:
        ports.append(f"MultiSync {config.multisync.port}")
    yield "UDP ports", ", ".join(ports) or "none"
    yield "Runs", f"Pixelspan {__version__}" + (f" on a {machine.board.model}" if machine.board.model else "")


def _amps(amps: float | None) -> str:
    return f"{amps:g} A" if amps else "no limit"


def _outputs(rig: Rig, machine: Machine) -> Iterator[Row]:
    for output in (each for each in rig.outputs if each.props):
        config, connector = output.config, Driver.of(output).connector(output, machine)
        leds, fuse = (f"{output.leds} {config.chip}", _amps(config.max_amps)) if output.leds else ("", "")
        yield output.name, connector, config.driver, leds, fuse, output.supply.name if output.supply else ""


def _strips(rig: Rig) -> Iterator[Row]:
    for output in rig.outputs:
        for strip in output.strips:
            leds = span(strip.first_led + 1, strip.first_led + strip.config.chain_leds)
            inputs = f"{strip.addressed}: {_inputs(strip.lead)}" if strip.grid else _inputs(strip)
            yield strip.name, output.name, leds, str(strip.config.pixels), strip.order, inputs


def _fixtures(rig: Rig) -> Iterator[Row]:
    for output in rig.outputs:
        for fixture in output.fixtures:
            yield fixture.name, output.name, span(fixture.start + 1, fixture.start + fixture.channels), _inputs(fixture)


def _inputs(prop: Prop) -> str:
    """Such as `sACN 1/1 to 2/90`, in universes and channels."""
    inputs = []
    for protocol in UNIVERSE_PROTOCOLS:
        if pieces := list(prop.pieces(protocol)):
            first, last = pieces[0], pieces[-1]
            ends = f"{first.universe}/{first.start + 1} to {last.universe}/{last.start + last.length}"
            inputs.append(f"{PROTOCOL_TITLES[protocol]} {ends}")
    if ddp := prop.config.ddp:
        inputs.append(f"DDP {span(ddp.offset + 1, ddp.offset + prop.channels)}")
    return "; ".join(inputs) or f"Sequence {span(prop.fseq_start + 1, prop.fseq_start + prop.channels)}"


def _faders(rig: Rig) -> Iterator[Row]:
    faders: list[tuple[str, Fader | None]] = [("Master", rig.config.master)]
    faders += [(f"Dimmer of {strip.name}", strip.config.dimmer) for strip in rig.strips]
    for name, fader in faders:
        for protocol in UNIVERSE_PROTOCOLS:
            if address := getattr(fader, protocol, None):
                yield name, f"{PROTOCOL_TITLES[protocol]} {address.universe}/{address.channel}"


def _schedule(rig: Rig) -> Iterator[Row]:
    for entry in rig.config.schedule:
        days = "Every day" if entry.days == DAYS else ", ".join(entry.days).title()
        yield when_it_is_due(entry), f"{days}, {entry.dates}" if entry.dates else days, what_it_does(entry)
