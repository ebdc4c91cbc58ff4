"""`pixelspan check`: validates a config, and prints its patch sheet and what each output can do."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import click

from pixelspan.cli.coming_week import coming_week
from pixelspan.cli.patch_sheet import patch_sheet
from pixelspan.cli.patch_warnings import patch_warnings
from pixelspan.cli.setting_warnings import setting_warnings
from pixelspan.cli.text import counted, paragraph, table
from pixelspan.config.rig import Rig, RigOutput
from pixelspan.devices.shared.checks import misfits
from pixelspan.devices.shared.driver import build_device
from pixelspan.errors import BadInput, printable
from pixelspan.loader import load_rig
from pixelspan.phrases import first_few, plural, span
from pixelspan_outputs.device import Device

_MOST_NAMES = 5
_WHITES = {"sent": "", "off": ", W off", "extract": ", W extracted", "add": ", W added"}


@click.command()
@click.argument("config", type=click.Path(path_type=Path))
def command(config: Path) -> None:
    """Validates CONFIG and prints its channel map, timing and current.

    It touches no hardware, so it runs on any machine.
    """
    rig = load_rig(config)
    if faults := misfits(rig):
        raise BadInput(config, faults)
    devices: dict[str, Device] = {}
    for outputs, _, _ in rig.devices:
        device = build_device(outputs, rig)
        devices |= {output.name: device for output in outputs}
    leds = sum(output.leds for output in rig.outputs)
    props = counted(len(rig.strips), "strip")
    if rig.fixtures:
        props += f" and {counted(len(rig.fixtures), 'fixture')}"
    summary = f"{props} on {counted(len(rig.outputs), 'output')}, {counted(leds, 'LED')}"
    sections = [
        *patch_sheet(rig),
        _strips(rig) if rig.strips else "",
        _grids(rig),
        _timing(rig, devices),
        _current(rig) if rig.strips else "",
        _supplies(rig),
        coming_week(rig.config, time.time()),
        "\n".join(_warnings(rig, devices)),
        f"{printable(str(config))} is valid: {summary}.",
    ]
    click.echo("\n\n".join(filter(None, sections)))


def _strips(rig: Rig) -> str:
    rows = (
        (
            strip.name,
            output.name,
            strip.config.pixels,
            span(strip.first_led + 1, strip.first_led + strip.config.chain_leds),
            strip.order + _WHITES[strip.white],
            "its grid's" if strip.grid else span(strip.fseq_start + 1, strip.fseq_start + strip.channels),
        )
        for output in rig.outputs
        for strip in output.strips
    )
    return "Wiring\n" + table(("Strip", "Output", ">Pixels", ">LEDs", "Wire order", ">FSEQ channels"), rows)


def _grids(rig: Rig) -> str:
    rows = []
    for grid in rig.grids:
        config, strips = grid.config, rig.strips_of(grid)
        wiring = config.map or f"{config.wiring} from {config.start}{', snake' * config.snake}"
        channels = span(strips[0].fseq_start + 1, strips[0].fseq_start + strips[0].channels)
        for strip in strips:
            own = ("",) * 4 if strip.follows else (grid.name, grid.layout.size, wiring, channels)
            rows.append((*own, strip.name, span(strip.first_on_grid + 1, strip.first_on_grid + strip.config.pixels)))
    headings = ("Grid", "Size", "Wiring", ">FSEQ channels", "Strip", ">Grid's LEDs")
    return f"Grids (send each row by row from the top left, holes included)\n{table(headings, rows)}" if rows else ""


def _timing(rig: Rig, devices: dict[str, Device]) -> str:
    rows = []
    for output in rig.outputs:
        device, seconds = devices.get(output.name), 0.0
        if device:  # the pace that a device sets follows its fps, and says nothing of the room that is left
            seconds = device.frame_seconds(output.port) if device.sets_pace else device.wire_seconds
        wire = (f"{seconds * 1000:.2f} ms", f"{math.floor(10 / seconds) / 10:.1f}") if seconds else ("-", "-")
        rows.append((output.name, output.config.driver, output.config.chip, output.leds, f"{output.fps:g}", *wire))
    notes = (paragraph(note) for device in dict.fromkeys(devices.values()) for note in device.notes())
    headings = ("Output", "Driver", "Chip", ">LEDs", ">fps", ">Wire time", ">Top fps")
    return "\n".join(["Timing", table(headings, rows), *notes])


def _white_amps(output: RigOutput) -> float:
    steps = 0
    for strip in output.strips:
        config = strip.config
        balance = (*(config.balance or ()), 100, 100, 100, 100)[: len(strip.order)]
        levels = [round(255 * config.brightness * part / 10_000) for part in balance]
        if strip.white == "off":
            levels = levels[:3]
        elif strip.white == "extract":  # white is then one LED, and a mix such as yellow draws more
            levels = max(sorted(levels[:3])[1:], levels[3:], key=sum)
        steps += config.lit_leds * sum(levels)
    return output.idle_amps + steps * output.amps_per_step


def _against_limit(idle: float, white: float, limit: float | None) -> tuple[str, str, str, str]:
    if limit is None:
        return f"{idle:.2f} A", f"{white:.2f} A", "none", "not limited"
    verdict = "fits" if white <= limit else f"dimmed to {math.floor(100 * (limit - idle) / (white - idle))} %"
    return f"{idle:.2f} A", f"{white:.2f} A", f"{limit:g} A", verdict


_CURRENT_HEADINGS = (">Dark", ">Full white", ">Limit", "At full white")


def _current(rig: Rig) -> str:
    rows = []
    for output in rig.outputs:
        *amps, verdict = _against_limit(output.idle_amps, _white_amps(output), output.config.max_amps)
        rows.append((output.name, *amps, "see its supply" if output.supply and not output.config.max_amps else verdict))
    return "Current (an estimate, and no substitute for a fuse)\n" + table(("Output", *_CURRENT_HEADINGS), rows)


def _supplies(rig: Rig) -> str:
    fed: dict[str, list[RigOutput]] = defaultdict(list)
    for output in rig.outputs:
        if output.supply:
            fed[output.supply.name].append(output)
    rows: list[tuple[str, ...]] = []
    for supply in rig.config.supply:
        outputs = fed[supply.name]
        idle = sum(output.idle_amps for output in outputs)
        white = sum(min(_white_amps(output), output.config.max_amps or math.inf) for output in outputs)
        first, *others = [output.name for output in outputs] or ["-"]
        rows.append((supply.name, *_against_limit(idle, white, supply.max_amps), first))
        rows += (("", "", "", "", "", name) for name in others)
    return "Supplies\n" + table(("Supply", *_CURRENT_HEADINGS, "Feeds"), rows) if rows else ""


def _warnings(rig: Rig, devices: dict[str, Device]) -> Iterator[str]:
    """Each warning once, with all that it is about."""
    subjects: dict[tuple[str, str], list[str]] = defaultdict(list)
    open_anyway = {output.config.shared_device() for output in rig.lit_outputs} - {None}
    for output in rig.outputs:
        device = devices.get(output.name)
        if not device and output.config.shared_device() in open_anyway:  # such as a hat's spare port
            continue
        for warning in device.warnings(output.port) if device else ["No strip is on it, so it is not opened."]:
            subjects["output", warning].append(f'"{output.name}"')
    for kind, name, warning in (*patch_warnings(rig), *setting_warnings(rig)):
        subjects[kind, warning] += [f'"{name}"'] if name else []
    for (kind, warning), names in subjects.items():
        title = f"{plural(kind, len(names))} {first_few(names, _MOST_NAMES)}" if names else kind
        yield paragraph(f"{title}: {warning}", "Warning: ")
