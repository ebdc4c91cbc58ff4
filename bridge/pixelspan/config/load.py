"""From parsed TOML to a Rig, with the faults of its single keys."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pixelspan.config.checks import look_faults, schedule_faults
from pixelspan.config.grid_layout import Staged
from pixelspan.config.grids.grids import lay_out_grids
from pixelspan.config.rig import Rig, RigFixture, RigGrid, RigOutput, RigStrip, entry_fault
from pixelspan.config.schema import model
from pixelspan.config.schema.model import Config, Fixture, Output, Strip, Supply, White
from pixelspan.config.schema.outputs import OutputReader
from pixelspan.config.schema.tables import T, did_you_mean, lower_keys, read_table
from pixelspan.errors import BadInput, Fault

DEFAULT_CONFIG = """\
[[output]]
name = "preview"
driver = "virtual"

[[strip]]
name = "strip"
output = "preview"
pixels = 170
sacn = { universe = 1 }
artnet = { universe = 0 }
ddp = { offset = 0 }
"""

_LISTS = {
    "output": model.MAX_OUTPUTS,
    "grid": model.MAX_GRIDS,
    "strip": model.MAX_STRIPS,
    "fixture": model.MAX_FIXTURES,
    "supply": model.MAX_OUTPUTS,
    "look": model.MAX_LOOKS,
    "schedule": model.MAX_SCHEDULE_ENTRIES,
}
_SERVICE_TABLES = {
    "network": model.Network,
    "sacn": model.Sacn,
    "artnet": model.Artnet,
    "ddp": model.Ddp,
    "web": model.Web,
    "xlights": model.Xlights,
    "playback": model.Playback,
    "multisync": model.Multisync,
    "master": model.Fader,
    "location": model.Location,
    "mqtt": model.Mqtt,
}


def read_rig(
    text: str, parsed: dict[str, Any], source: object, folder: Path, read_output: OutputReader, staged: Staged
) -> tuple[Rig, list[Fault]]:
    """The rig without its wrong keys, and their faults. The rules between keys are yet to be checked."""
    faults: list[Fault] = []
    document = lower_keys(parsed, "", (), faults)
    lists = {table: _entries(document.pop(table, []), table, source, faults) for table in _LISTS}
    for table in ("output", *(() if lists["fixture"] else ("strip",))):
        if not lists[table] and (table,) not in (fault.path for fault in faults):
            fix = f'Add at least one [[{table}]]; "pixelspan init" writes a config to start from'
            faults.append(Fault(f"[[{table}]]", "is missing", fix, (table,)))
    tables = {
        name: read_table(kind, document.pop(name), f"[{name}]", (name,), faults) or kind()
        for name, kind in _SERVICE_TABLES.items()
        if name in document
    }
    outputs = _read_entries(read_output, lists["output"], "output", faults)
    grids = _read_entries(partial(read_table, model.Grid), lists["grid"], "grid", faults)
    strips = _read_entries(partial(read_table, Strip), lists["strip"], "strip", faults)
    fixtures = _read_entries(partial(read_table, Fixture), lists["fixture"], "fixture", faults)
    supplies = _read_entries(partial(read_table, Supply), lists["supply"], "supply", faults)
    schedule = _read_entries(partial(read_table, model.ScheduleEntry), lists["schedule"], "schedule", faults)
    looks = _read_entries(partial(read_table, model.Look), lists["look"], "look", faults)
    faults += look_faults(looks, {fault.path[:2] for fault in faults})
    look_names = _Names("look", lists["look"], faults)
    for number, entry in schedule.items():
        if entry.look and (look := look_names.find(entry.look, "schedule", number, entry.at)) in looks:
            schedule[number] = entry.model_copy(update={"look": looks[look].name})
    config = (read_table(Config, document, "", (), faults) or Config()).model_copy(
        update={
            **tables,
            "output": tuple(outputs.values()),
            "grid": tuple(grids.values()),
            "strip": tuple(strips.values()),
            "fixture": tuple(fixtures.values()),
            "supply": tuple(supplies.values()),
            "look": tuple(looks.values()),
            "schedule": tuple(schedule.values()),
        }
    )
    faults += schedule_faults(schedule, config.location, {fault.path[:2] for fault in faults})

    output_names = _Names("output", lists["output"], faults)
    supply_names = _Names("supply", lists["supply"], faults)
    _Names("strip", lists["strip"], faults)
    _Names("fixture", lists["fixture"], faults)
    grid_names = _Names("grid", lists["grid"], faults)
    rig_grids = lay_out_grids(grids, folder / config.playback.folder, staged, faults)
    chains = _chain_strips(strips, outputs, output_names, _grids_of(strips, rig_grids, grid_names, faults))
    rig_strips = sorted((strip for chain in chains.values() for strip in chain), key=lambda strip: strip.number)
    placed = _place_fixtures(fixtures, outputs, output_names, chains, rig_strips)
    rig_outputs = []
    for number, output in outputs.items():
        chain = tuple(chains[number])
        supply = supply_names.find(output.supply, "output", number, output.name) if output.supply else None
        channels = len(chain[0].order if chain else output.default_order())
        fps, fed_by = output.fps or config.fps, None if supply is None else supplies.get(supply)
        rig_outputs.append(
            RigOutput(output, number, chain, fps, channels, fed_by, folder, tuple(placed.get(number, ())))
        )
    rig_fixtures = sorted((fixture for each in placed.values() for fixture in each), key=lambda each: each.number)
    return Rig(
        config,
        tuple(rig_outputs),
        tuple(rig_strips),
        folder,
        text,
        tuple(rig_fixtures),
        grids=tuple(rig_grids.values()),
    ), faults


def _entries(raw: Any, table: str, source: object, faults: list[Fault]) -> list[Any]:
    if not isinstance(raw, list):
        fix = f"Start each one with [[{table}]], in double brackets"
        faults.append(Fault(table, "is not a list of tables", fix, (table,)))
        return [raw] if isinstance(raw, dict) else []
    if len(raw) > _LISTS[table]:
        cause = f"there are {len(raw)}, and the limit is {_LISTS[table]}"
        fixes = {"schedule": "Give one entry several days", "look": "Remove those that you no longer use"}
        fix = fixes.get(table, "Share the rig among several Pis")
        raise BadInput(source, [Fault(f"[[{table}]]", cause, fix, (table,))])
    return raw


def _name_of(raw: Any) -> str | None:
    values = raw.items() if isinstance(raw, dict) else ()
    return next((value for key, value in values if key.lower() == "name" and isinstance(value, str)), None)


def _read_entries(read: Callable[..., T | None], entries: list[Any], table: str, faults: list[Fault]) -> dict[int, T]:
    found = {}
    for number, raw in enumerate(entries):
        name = _name_of(raw)
        title = f'{table} "{name[: model.MAX_NAME]}"' if name else f"{table} number {number + 1}"
        if entry := read(raw, title, (table, number), faults):
            found[number] = entry
    return found


class _Names:
    """The names in one list of entries, also those of entries that are at fault."""

    _MOST_SUGGESTIONS = 20

    def __init__(self, table: str, entries: list[Any], faults: list[Fault]) -> None:
        self._table = table
        self._faults = faults
        self._exact: dict[str, int] = {}
        for number, name in enumerate(map(_name_of, entries)):
            if name is not None and self._exact.setdefault(name, number) != number:
                cause = f"is already the name of {table} number {self._exact[name] + 1}"
                faults.append(entry_fault(table, number, name, "name", cause, f"Give each {table} its own name"))
        self._folded = {name.strip().casefold(): number for name, number in self._exact.items()}

    def find(self, name: str, user_table: str, user_number: int, user_name: str) -> int | None:
        number = self._exact.get(name, self._folded.get(name.strip().casefold()))
        if number is None:
            close = did_you_mean(name, self._exact) if len(self._faults) < self._MOST_SUGGESTIONS else None
            fix = f'Did you mean "{close}"?' if close else f"Use the name of one of the [[{self._table}]] tables"
            cause = f'no {self._table} is named "{name}"'
            self._faults.append(entry_fault(user_table, user_number, user_name, self._table, cause, fix))
        return number


def _grids_of(
    strips: dict[int, Strip], grids: dict[int, RigGrid], names: _Names, faults: list[Fault]
) -> dict[int, RigGrid]:
    """By the number of each strip that has one."""
    found = {}
    for number, strip in strips.items():
        if strip.grid is None:
            continue
        if key := next((key for key in model.INPUT_KEYS if getattr(strip, key)), None):
            fix = "Remove it; the strip takes its picture from the grid's inputs"
            faults.append(entry_fault("strip", number, strip.name, key, "is set beside grid", fix))
        if (grid := names.find(strip.grid, "strip", number, strip.name)) in grids:
            found[number] = grids[grid]
    return found


def _chain_strips(
    strips: dict[int, Strip], outputs: dict[int, Output], names: _Names, grids: dict[int, RigGrid]
) -> dict[int, list[RigStrip]]:
    chains: dict[int, list[RigStrip]] = defaultdict(list)
    last_on_grid: dict[RigGrid | None, RigStrip] = {}
    fseq_start = 0
    for number, strip in strips.items():
        output = names.find(strip.output, "strip", number, strip.name)
        if output is None or output not in outputs:
            continue
        chain = chains[output]
        first_led = chain[-1].first_led + chain[-1].config.chain_leds if chain else 0
        order, white = _order_and_white(strip, outputs[output].default_order())
        if grid := grids.get(number):
            strip = strip.model_copy(update={key: getattr(grid.config, key) for key in model.INPUT_KEYS})
        if last := last_on_grid.get(grid):
            on_grid = grid, last.first_on_grid + last.config.pixels, last.lead
            chain.append(RigStrip(strip, number, order, first_led, last.fseq_start, white, *on_grid))
        else:
            fseq_start = strip.fseq.channel - 1 if strip.fseq else fseq_start
            chain.append(RigStrip(strip, number, order, first_led, fseq_start, white, grid))
            fseq_start += chain[-1].channels
        if grid:
            last_on_grid[grid] = chain[-1]
    return chains


def _order_and_white(strip: Strip, usual: str) -> tuple[str, White]:
    """On RGBW LEDs, three letters leave out the W."""
    order = strip.order or usual
    if len(order) < len(usual):
        return order + "W", strip.white or "off"
    return order, strip.white or "sent"


def _place_fixtures(
    fixtures: dict[int, Fixture],
    outputs: dict[int, Output],
    names: _Names,
    chains: dict[int, list[RigStrip]],
    strips: list[RigStrip],
) -> dict[int, list[RigFixture]]:
    """On an output and in a sequence, they follow the strips."""
    placed: dict[int, list[RigFixture]] = defaultdict(list)
    ends = (strip.fseq_start + strip.channels for strip in reversed(strips) if strip.channels)
    number, fseq_start = len(strips), next(ends, 0)
    for entry, fixture in fixtures.items():
        output = names.find(fixture.output, "fixture", entry, fixture.name)
        if output is None or output not in outputs:
            continue
        if fixture.address:
            start = fixture.address - 1
        elif placed[output]:
            start = placed[output][-1].start + placed[output][-1].channels
        else:
            start = sum(strip.config.chain_leds * len(strip.order) for strip in chains[output])
        if fixture.fseq:
            fseq_start = fixture.fseq.channel - 1
        output_holds = "on_loss" in outputs[output].model_fields_set and outputs[output].on_loss == "hold"
        holds = fixture.on_loss == "hold" if fixture.on_loss else output_holds
        placed[output].append(RigFixture(fixture, number, entry, start, fseq_start, holds))
        number, fseq_start = number + 1, fseq_start + fixture.channels
    return placed
