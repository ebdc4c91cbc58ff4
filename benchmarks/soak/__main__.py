"""Runs the soak, and judges it."""

import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import click
import numpy as np
import pytest

from benchmarks.harness import machine
from benchmarks.harness.flushes import Flushes
from benchmarks.harness.sender import sending
from benchmarks.harness.show import FPS
from benchmarks.results import Effort, Results, Row, table
from benchmarks.soak.cycle import CYCLE_SECONDS, SHOW, Soak
from tests.support.network import namespace_pair

_MOST_MB_MORE, _FLAT_MB = 3, 1
_CYCLES_TO_SETTLE = 30
"""By then the log is full, and Python's tables have their size."""


def _run(cycles):
    with ExitStack() as stack:
        stage, pi = stack.enter_context(namespace_pair())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pixelspan-soak-")))
        soak = Soak(stack, stage, pi, folder)
        stack.enter_context(sending(stage, SHOW.sacn(multicast=True), fps=FPS, seconds=3 * cycles * CYCLE_SECONDS))
        soak.show_undisturbed()
        since_ns = time.monotonic_ns()  # by now the service has chosen among its sACN sources
        soak.fill_history()
        soak.card.begin_cycles()
        for number in range(cycles):
            soak.cycle()
            usage = soak.usages[-1]
            figures = f"{usage.resident_mb:.1f} MB, {usage.threads} threads, {usage.descriptors} descriptors"
            click.echo(f"cycle {number + 1} of {cycles}: {figures}", err=True)
        (machine.BUILD / "soak.log").write_text(soak.service.log)
        until_ns = soak.cycle_ends_ns[-1]
        flushes = Flushes.read(soak.service, SHOW, since_ns, until_ns, frame_number=soak.levels.frame_number)
        verdicts = [
            *_verdicts(soak, flushes),
            *soak.songs.verdicts(soak.levels),
            *soak.levels.verdicts(flushes),
            *soak.broker.verdicts(),
            *soak.upkeep.verdicts(),
            *soak.peers.verdicts(cycles),
            *soak.card.verdicts(cycles),
        ]
        load = f"{cycles} cycles of {CYCLE_SECONDS} s"
        return [Row(load, target, measured, bool(is_met)) for target, measured, is_met in verdicts]


def _verdicts(soak, flushes):
    cycles = len(soak.usages)
    for title, name, slack in (
        ("MB", "resident_mb", _MOST_MB_MORE),
        ("threads", "threads", 0),
        ("descriptors", "descriptors", 0),
    ):
        values = [getattr(usage, name) for usage in soak.usages]
        early, late = max(values[: cycles // 3]), float(np.median(values[-(cycles // 3) :]))
        target = f"at most {slack} {title} more" if slack else f"no more {title}"
        yield target, f"{early:.4g} in the first third, {late:.4g} in the last", late <= early + slack
    if cycles - cycles // 3 >= _CYCLES_TO_SETTLE:
        yield _flatness([usage.resident_mb for usage in soak.usages[-(cycles // 3) - 1 :]])

    longest = float(flushes.intervals_ms.max())
    measured = f"longest interval {longest:.0f} ms; {len(soak.halted)} outputs halted"
    yield "no healthy output misses a second", measured, longest < 1000 and not soak.halted
    yield "only pixels that were sent", f"{flushes.wrong} wrong of {len(flushes.times_ns)}", not flushes.wrong
    last_seconds = ((flushes.times_ns > end - 10**9) & (flushes.times_ns <= end) for end in soak.cycle_ends_ns)
    moving = sum(len(set(flushes.numbers[second, 0])) > FPS / 2 for second in last_seconds)
    for target, count in (
        ("the show comes back after the link does", moving),
        ("the failing device is noticed, and recovers", soak.device_recoveries),
        ("the dashboard loads", soak.pages_loaded),
    ):
        yield target, f"{count} times of {cycles}", count == cycles


def _flatness(megabytes):
    """By the line that fits best, since single readings stray by half a megabyte."""
    growth, _ = np.polyfit(np.linspace(0, 1, len(megabytes)), megabytes, 1)
    measured = f"{growth:+.2f} MB, between {min(megabytes):.1f} and {max(megabytes):.1f}"
    return f"at most {_FLAT_MB} MB of growth over the last third", measured, growth <= _FLAT_MB


@click.command()
@click.option("--minutes", type=click.FloatRange(1, 120), default=20, show_default=True)
def main(minutes):
    """Runs a show through senders that come and go, reloads, browsers, a bouncing link and a failing device,
    beside MultiSync songs, a broker that restarts, a moving master, saves, backups and other Pis.

    Exits 1 if anything grew, a healthy output stopped, or a pixel was wrong.
    """
    machine.leave_receiver_core()
    try:
        rows = _run(round(minutes * 60 / CYCLE_SECONDS))
    except pytest.skip.Exception as missing:
        raise click.ClickException(str(missing)) from None
    Results(machine.describe(), Effort(1, minutes * 60), rows).save(machine.BUILD / "soak.json")
    click.echo(table(rows))
    sys.exit(0 if all(row.met for row in rows) else 1)


if __name__ == "__main__":
    main()
