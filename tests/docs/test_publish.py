"""The benchmarks' figures on the performance page."""

import re
import shutil
from pathlib import Path

import click
import pytest

from benchmarks.publish import FIGURES, PAGE, publish
from benchmarks.results import Effort, Results, Row

ROWS = [
    Row("sACN, 12 universes", "none; CPU beside the `sacn` library", "0.2 x", None),
    Row("sACN, 12 universes", "CPU at most 1.5 x `olad`", "9.99 x", False),
]


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copy(PAGE, tmp_path))


def test_a_part_replaces_its_own_figure_and_nothing_else(copy):
    machine, rounds, seconds = re.search(
        r"Measured on (.*), with `--rounds (.*) --seconds (.*)`", PAGE.read_text()
    ).groups()
    publish(Results(machine, Effort(int(rounds), float(seconds)), ROWS), copy)
    before, after = PAGE.read_text().splitlines(), copy.read_text().splitlines()
    changed = [new for old, new in zip(before, after, strict=True) if old != new]
    assert changed == [f"| {next(iter(FIGURES))} | 9.99 x | `sacn-12` |"]


def test_figures_from_two_machines_are_never_mixed(copy):
    with pytest.raises(click.ClickException, match="Run sacn-128 too"):
        publish(Results("another machine", Effort(), ROWS), copy)
    assert copy.read_text() == PAGE.read_text()
