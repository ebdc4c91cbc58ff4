"""`make bench`. docs/contributing/performance.md has the method."""

import os
import re
import subprocess
import sys
import time
import traceback
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import click
import pytest

from benchmarks.harness import machine
from benchmarks.parts import (
    commands,
    comparisons,
    crowds,
    editing,
    encoding,
    failover,
    flood,
    grids,
    instructions,
    lock,
    looks,
    multisync,
    peers,
    requests,
    restore,
    scale,
    seek,
    skew,
    timing,
    upload,
    views,
)
from benchmarks.profiling import profile
from benchmarks.publish import TABLES, publish
from benchmarks.results import Effort, Results, Row, beside_row, table
from tests.support.programs import ROOT

PARTS = {
    "encoding": encoding.run,
    "interval": timing.interval,
    "dashboard": timing.with_dashboard,
    "reload": timing.through_reloads,
    "idle": timing.idle,
    "dpi-idle": timing.idle_on_dpi,
    "lock": lock.run,
    "skew": skew.run,
    "multisync": multisync.run,
    "looks": looks.run,
    "peers": peers.run,
    "junk": flood.run,
    "scale": scale.run,
    "requests": requests.run,
    "commands": commands.run,
    "views": views.run,
    "lengths": crowds.lengths,
    "strips": crowds.many_strips,
    "watchdog": crowds.watchdog,
    "failover": failover.run,
    "editing": editing.run,
    "seek": seek.run,
    "upload": upload.run,
    "restore": restore.run,
    "grids": grids.run,
    "instructions": instructions.run,
}
REPORTS = ("render", "import_show", "playback")
"""Modules whose `main()` prints figures of its own."""
_RENDER_ROW = re.compile(r"\| ([\d.]+) \| ([\d.]+) \| [\d.]+ \|")
NAMES = (*comparisons.LOADS, *PARTS, *REPORTS)


@click.command(epilog=f"Names: {', '.join(NAMES)}. {' and '.join(TABLES)} stand for a table's parts.")
@click.argument("names", nargs=-1, type=click.Choice([*NAMES, *TABLES]), metavar="[NAME]...")
@click.option("--rounds", type=click.IntRange(1, 100), help=f"Rounds of each comparison. [default: {Effort.rounds}]")
@click.option(
    "--seconds",
    type=click.FloatRange(0.5, 200),
    help=f"Length of a round; the other parts scale with it. [default: {Effort.seconds}]",
)
@click.option("--quick", is_flag=True, help="One round of one second.")
@click.option("--beside", metavar="COMMIT", help="Also measure that commit's CPU, in the same rounds.")
@click.option("--profile", "profiled", type=click.Choice(comparisons.LOADS), help="Only run py-spy under this load.")
@click.option("--publish", "publishing", is_flag=True, help="Write the figures and plot into the performance page.")
@click.option(
    "--saved", type=click.Path(exists=True, dir_okay=False, path_type=Path), help="Use an earlier run's JSON."
)
def main(names, rounds, seconds, quick, beside, profiled, publishing, saved):
    """Measures the service against its targets and its peers: the named parts, or all.

    Exits 1 if a part could not be measured. A missed target only shows in the table.
    """
    machine.leave_receiver_core()
    if profiled:
        try:
            click.echo(profile(profiled, max(seconds or 15, 1)))
        except pytest.skip.Exception as missing:
            raise click.ClickException(str(missing)) from None
        return

    complete = True
    if saved:
        results = Results.load(saved)
    else:
        effort = Effort(1, 1) if quick else Effort()
        effort = replace(effort, rounds=rounds or effort.rounds, seconds=seconds or effort.seconds, beside=beside)
        results = Results(machine.describe(), effort)
        # A part run alone must not replace the last whole run.
        path = machine.BUILD / ("partial.json" if names or quick else "results.json")
        parts = [part for name in names for part, _ in TABLES.get(name, {}).values()]
        complete = _measure([*names, *parts] or NAMES, results, partial(results.save, path))
        click.echo(f"saved {path}", err=True)

    click.echo(f"\n{results.machine}\n\n{table(results.rows)}")
    for name, text in results.reports.items():
        click.echo(f"\n{name}:\n{text}")
    if publishing:
        publish(results)
    sys.exit(0 if complete else 1)


def _measure(names, results, save):
    """Whether every part ran. One that fails does not cost the others their results."""
    steps = {}
    if loads := [name for name in comparisons.LOADS if name in names]:
        steps["comparisons"] = partial(comparisons.run, loads, results.effort, results, save)
    steps |= {name: partial(part, results.effort) for name, part in PARTS.items() if name in names}
    steps |= {name: partial(_report, name, results) for name in REPORTS if name in names}
    complete = True
    for name, step in steps.items():
        started = time.monotonic()
        try:
            results.rows += step()
        except pytest.skip.Exception as missing:
            results.rows.append(Row(name, "", f"not run: {missing}", None))
            complete = False
        except Exception:
            traceback.print_exc()
            results.rows.append(Row(name, "", "failed with an error", False))
            complete = False
        save()
        click.echo(f"{name}: {time.monotonic() - started:.0f} s", err=True)
    return complete


def _report(name, results):
    # A process of its own, so that its memory is its own.
    command = [sys.executable, "-c", f"from benchmarks.{name} import main; main()"]
    cores = machine.on_core(",".join(map(str, machine.CORES)))
    finished = subprocess.run([*cores, *command], cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
    results.reports[name] = finished.stdout.rstrip()
    if name == "render" and (commit := results.effort.beside):
        options = {"cwd": machine.checkout(commit), "env": os.environ | machine.environment_of(commit)}
        theirs = subprocess.run([*cores, *command], stdout=subprocess.PIPE, text=True, check=True, **options).stdout
        # Each is taken as a share of the plain numpy that ran in turn with it, which cancels the host's moods.
        ours, theirs = (
            median(float(a) / float(b) for a, b in _RENDER_ROW.findall(each)) for each in (finished.stdout, theirs)
        )
        return [beside_row("render and encode, the median driver", commit, [ours], [theirs], "of plain numpy's time")]
    return []


if __name__ == "__main__":
    main()
