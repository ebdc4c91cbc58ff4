"""The benchmarks' figures on the performance page."""

import re
import shutil
from pathlib import Path

import click
import pytest

from benchmarks.publish import PAGE, TABLES, publish
from benchmarks.results import Effort, Results, Row

ROWS = [
    Row("sACN, 2048 universes", "CPU at most 1.0 x plain sACN at 512", "0.2 x", True),
    Row("sACN, 2048 universes", "no loss", "9 of 99 packets", False),
]


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copy(PAGE, tmp_path))


def test_a_part_replaces_its_own_figure_and_nothing_else(copy):
    machine, rounds, seconds = re.findall(r"Measured on (.*), with `--rounds (.*) --seconds (.*)`", PAGE.read_text())[
        -1
    ]
    publish(Results(machine, Effort(int(rounds), float(seconds)), ROWS), copy)
    before, after = PAGE.read_text().splitlines(), copy.read_text().splitlines()
    changed = [new for old, new in zip(before, after, strict=True) if old != new]
    assert changed == [f"| {next(iter(TABLES['punctuality']))} | 9 of 99 packets | `sacn-2048` |"]


def test_figures_from_two_machines_are_never_mixed(copy):
    with pytest.raises(click.ClickException, match="Run small-buffer too"):
        publish(Results("another machine", Effort(), ROWS), copy)
    assert copy.read_text() == PAGE.read_text()
